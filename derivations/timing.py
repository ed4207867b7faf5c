"""When a finding was made, against the first dose."""

import polars as pl

from sap.derivations.datasets import define
from sap.derivations.dates import earliest, first_dose, latest, study_day, surely_before, to_date
from sap.derivations.frames import by_distinct
from sap.derivations.relative import DOSE
from sap.derivations.subjects import with_adsl

_BEFORE = rf"(?i)\bPRE\b|\b(PRE|BEFORE\b.*|PRIOR TO\b.*){DOSE}|^-\s*\d|\bTROUGH\b"
AFTER_DOSE = rf"(?i)\bPOST$|\b(POST|AFTER\b|END OF\b|DURING\b).*{DOSE}|\bEOI\b"
_ELAPSED = r"(?i)^\+?\s*[\d.]*[1-9][\d.]*\s*(H|HRS?|HOURS?|MINS?|MINUTES?)$|^(HOUR|HR?)\s*[\d.]*[1-9][\d.]*$"


def with_dose(records: pl.DataFrame, adsl: pl.DataFrame, *variables: str) -> pl.DataFrame:
    """With TRTSDT, TRTSDTM if ADSL has it, and `_dose`: the first dose as ISO 8601 text."""
    timed = [name for name in ("TRTSDTM",) if name in adsl]
    return with_adsl(
        records, adsl.with_columns(_dose=first_dose(adsl)), "TRTSDT", *timed, *variables, "_dose"
    )


def dated(records: pl.DataFrame, adsl: pl.DataFrame, text: str, day: str) -> pl.Expr:
    """The date of `text` if it is complete, else that of SDTM's study day, which counts from RFSTDTC."""
    if day not in records:
        return to_date(text)
    start = pl.coalesce(to_date("RFSTDTC"), "TRTSDT") if "RFSTDTC" in adsl else pl.col("TRTSDT")
    starts = adsl.select(start).to_series()
    first = pl.col("USUBJID").replace_strict(adsl["USUBJID"], starts, default=None, return_dtype=pl.Date)
    days = pl.col(day).cast(pl.Int64, strict=False)
    return pl.coalesce(to_date(text), first + pl.duration(days=days - (days > 0).cast(pl.Int64)))


def with_timing(domain: pl.DataFrame, prefix: str, adsl: pl.DataFrame) -> pl.DataFrame:
    """`_date`, ADY and `_later_day`; `_when`, to sort by; and on day 1 `_postdose`, missing if nothing tells.

    `_predose` says that its time point is before a dose.
    """
    read = ("USUBJID", "TRTSDT", "_dose", *(prefix + name for name in ("DTC", "DY", "TPT", "TPTREF", "ELTM")))
    return by_distinct(with_dose(domain, adsl), read, lambda records: _timed(records, prefix, adsl))


def _timed(records: pl.DataFrame, prefix: str, adsl: pl.DataFrame) -> pl.DataFrame:
    text = f"{prefix}DTC"
    records = records.with_columns(_date=dated(records, adsl, text, f"{prefix}DY"))
    records = records.with_columns(
        define("ADY", study_day("_date"), "The study day of ADT; TRTSDT is day 1.")
    )

    def matches(name: str, pattern: str) -> pl.Expr:
        if prefix + name not in records:
            return pl.lit(False)
        return pl.col(prefix + name).cast(pl.String).str.contains(pattern).fill_null(False)

    from_dose = matches("TPTREF", f"(?i){DOSE}")
    before = matches("TPT", _BEFORE) | (from_dose & matches("ELTM", "^-"))
    after = matches("TPT", AFTER_DOSE) | (from_dose & matches("ELTM", "^P.*[1-9]"))
    # Beside a time point before the dose, a bare 2 HOURS counts from that dose.
    after |= matches("TPT", _ELAPSED) & before.any()
    # Parsing is slow, so each text is parsed only in the records that it can decide.
    on_day_1, dose = (pl.when(pl.col("ADY") == 1).then(name) for name in (text, "_dose"))
    undated = pl.when(pl.col("ADY").is_null()).then(text)
    records = records.with_columns(
        _when=pl.when(to_date(text).is_null()).then(pl.col("_date").cast(pl.String)).fill_null(pl.col(text)),
        _predose=before,
        # A partial date or an interval may still lie wholly on one side of day 1.
        _later_day=pl.coalesce(
            pl.col("ADY") > 1,
            pl.when(earliest(undated) > pl.col("TRTSDT"))
            .then(True)
            .when(latest(undated) <= pl.col("TRTSDT"))
            .then(False),
        ),
    )
    side = (
        pl.when(surely_before(dose, on_day_1))
        .then(True)
        .when(surely_before(on_day_1, dose) | before)
        .then(False)
        .when(after)
        .then(True)
    )
    return records.with_columns(_postdose=pl.when(pl.col("ADY") == 1).then(side))
