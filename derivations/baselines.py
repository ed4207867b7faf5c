"""Baselines, and changes from them."""

from collections.abc import Sequence

import polars as pl

from sap.derivations.datasets import define, describe, refuse
from sap.derivations.study import Visit
from sap.derivations.values import exact, flag, has
from sap.derivations.visits import SERIES, as_visit, has_result


def at_baseline(name: str, chosen: pl.Expr | str = "_baseline", series: Sequence[str] = SERIES) -> pl.Expr:
    """The variable's value in the record of its series that is chosen as the baseline."""
    return pl.col(name).filter(chosen).first().over(series)


def baseline_flags(domain: pl.DataFrame, prefix: str) -> list[str]:
    return [name for name in (f"{prefix}BLFL", f"{prefix}LOBXFL") if name in domain]


def change_from_baseline(
    records: pl.DataFrame, baseline: str = "Baseline", *, percent: bool = False, after: pl.Expr | None = None
) -> pl.DataFrame:
    """ABLFL on the analysed record of the baseline visit, BASE on every record, and CHG at later visits.

    ANRIND gives BNRIND too, and `percent` adds PCHG. `after` picks records of no visit that get CHG too.

    >>> change_from_baseline(iga, percent=True).select("ABLFL", "BASE", "CHG", "PCHG").rows()
    [('Y', 4.0, None, None), (None, 4.0, -1.0, -25.0), (None, 4.0, -3.0, -75.0)]
    """
    chosen = (pl.col("AVISIT") == baseline) & (pl.col("ANL01FL") == "Y")

    records = records.with_columns(
        define("ABLFL", flag(chosen, otherwise=None), f"Y on the analysed record of {baseline}."),
        define("BASE", at_baseline("AVAL", chosen), f"AVAL at {baseline}."),
        _later=pl.coalesce(
            pl.col("AVISITN") > at_baseline("AVISITN", chosen), False if after is None else after
        ),
    )
    if "ANRIND" in records:
        records = records.with_columns(
            define("BNRIND", at_baseline("ANRIND", chosen), f"ANRIND at {baseline}.")
        )
    change = _changes(pl.col("_later"))
    when = "after" if after is not None else "at the analysis visits after"
    records = records.with_columns(define("CHG", change["CHG"], f"AVAL - BASE, {when} {baseline}."))
    if percent:
        records = records.with_columns(define("PCHG", change["PCHG"], "100 * CHG / BASE, unless BASE is 0."))
    return records.drop("_later")


def _changes(later: pl.Expr) -> dict[str, pl.Expr]:
    change = pl.when(later).then(pl.col("AVAL") - pl.col("BASE"))
    ratio = pl.when(pl.col("BASE") != 0).then(100 * change / pl.col("BASE"))
    return {"CHG": exact(change), "PCHG": exact(ratio)}


def with_added(records: pl.DataFrame, *added: pl.DataFrame) -> pl.DataFrame:
    """With records that were given a visit, and the baseline and changes that they would have had there."""
    whole = pl.concat([records, *added], how="diagonal_relaxed")
    if "ABLFL" not in whole:
        return whole
    new, flagged = pl.int_range(pl.len()) >= records.height, pl.col("ABLFL") == "Y"

    # A record that fills the baseline visit is the baseline of a subject who had none.
    visits = records.filter(flagged)["AVISIT"].unique().implode()
    gained = new & pl.col("AVISIT").is_in(visits) & ~flagged.any().over(SERIES)
    whole = whole.with_columns(
        ABLFL=pl.when(new).then(flag(gained, otherwise=None)).otherwise("ABLFL"), _gained=gained
    )
    rebased = pl.col("_gained").any().over(SERIES)
    whole = whole.with_columns(
        pl.when(rebased).then(at_baseline(source, flagged)).otherwise(name).alias(name)
        for name, source in (("BASE", "AVAL"), ("BNRIND", "ANRIND"))
        if name in whole and source in whole
    )
    early = pl.col("AVISITN") <= at_baseline("AVISITN", flagged)
    changes = _changes(pl.col("AVISITN").is_not_null()) if "BASE" in whole else {}
    return whole.with_columns(
        pl.when(~(new | rebased)).then(name).when(early).then(None).otherwise(pl.coalesce(name, change))
        for name, change in changes.items()
        if name in whole
    ).drop("_gained")


def flagged_baseline(records: pl.DataFrame, variable: str, visit: Visit) -> pl.DataFrame:
    """After `assign_visits`, make the record that SDTM flags, at whatever visit, the one of `visit`.

    >>> flagged = iga.with_columns(QSBLFL=pl.Series([None, "Y", None]))
    >>> values(flagged_baseline(flagged, "QSBLFL", visits[0]), "AVISIT")
    [None, 'Baseline', 'Week 1']
    """
    flagged = has(variable, "Y") & has_result(records)
    refuse(
        f"{variable} can mark one result of a parameter, but marks more (USUBJID, PARAMCD, SRCDTC)",
        records.filter(flagged.sum().over(SERIES) > 1, flagged).select(*SERIES, "SRCDTC"),
    )
    elsewhere = ~has("AVISIT", visit.name)
    chosen = {"AVISIT": visit.name, "AVISITN": float(visit.number), "ANL01FL": "Y"}
    return records.with_columns(
        pl.when(flagged).then(pl.lit(value)).when(elsewhere).then(name).alias(name)
        for name, value in chosen.items()
    )


def change_between(records: pl.DataFrame, first: str, second: str, visit: Visit) -> pl.DataFrame:
    """Add `visit`: a copy of the analysed record of `second`, with that of `first` as its baseline.

    >>> span = change_between(iga, "Baseline", "Week 1", Visit(name="Span", number=9))
    >>> span.filter(AVISIT="Span").select("BASE", "AVAL", "CHG").rows()
    [(4.0, 1.0, -3.0)]
    """
    describe(
        "BASETYPE", f"{first} for {visit.name}, whose BASE is AVAL at {first}; else empty.", "Baseline Type"
    )
    analysed = records.filter(ANL01FL="Y")
    ranges = {"BNRIND": "ANRIND"} if {"BNRIND", "ANRIND"} <= {*records.columns} else {}
    start = analysed.filter(AVISIT=first).select(*SERIES, BASE="AVAL", **ranges)
    changes = {
        name: each for name, each in _changes(pl.lit(True)).items() if name in ("CHG", *records.columns)
    }
    copies = (
        analysed.filter(AVISIT=second)
        .drop("BASE", "ABLFL", *ranges, strict=False)
        .join(start, SERIES, maintain_order="left")
        .with_columns(*as_visit(visit, "COPY"), BASETYPE=pl.lit(first), **changes)
    )
    return pl.concat([records, copies], how="diagonal_relaxed")
