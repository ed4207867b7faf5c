"""What a finding's result says: its number, and its place in the normal range."""

from collections.abc import Iterator

import polars as pl

from sap.derivations.datasets import define, notice, warn
from sap.derivations.study import Study
from sap.derivations.values import exact, has, number, text

_DOMAINS = ("LB", "VS", "EG")
_BOUND = r"^\s*(<=|>=|[<>≤≥])\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*$"


def with_results(domain: pl.DataFrame, prefix: str, study: Study) -> pl.DataFrame:
    """The records that have a result, with `_value`, ANRLO, ANRHI and ANRIND."""
    reported = text(domain, f"{prefix}STRESC")
    found = pl.col(f"{prefix}STRESN").is_not_null() | reported.is_not_null()
    done = ~has(f"{prefix}STAT", "NOT DONE") if f"{prefix}STAT" in domain else pl.lit(True)
    if (original := f"{prefix}ORRES") in domain:
        message = (
            f"{original} has a number that is in neither {prefix}STRESN nor {prefix}STRESC, and is left out"
        )
        written_as_number = number(original).is_finite() | text(domain, original).str.contains(_BOUND)
        warn(message, domain.filter(~found).filter(done, written_as_number))

    ranges = _ranges(domain, prefix, study)
    written = number(reported)
    results = domain.filter(found, done).with_columns(
        *_limits(domain, prefix, ranges),
        _value=pl.coalesce(
            pl.col(f"{prefix}STRESN").cast(pl.Float64), pl.when(written.is_finite()).then(written)
        ),
    )
    # Parsing is slow, so a text is taken for a bound only where no number decides.
    results = results.with_columns(_against=against_range("_value"))
    against = pl.coalesce(
        "_against", _bound_against_range(pl.when(pl.col("_against").is_null()).then(reported))
    )
    rule = "AVAL, or a bound such as >200, against ANRLO and ANRHI"
    if (collected := f"{prefix}NRIND") in results:
        against = pl.coalesce(pl.when(has(f"{prefix}TESTCD", *ranges)).then(against), collected, against)
        rule += f", but {collected} goes first unless the study gives the range"
    results = results.with_columns(define("ANRIND", against, f"{rule}."))

    limited = pl.col("ANRLO").is_not_null() | pl.col("ANRHI").is_not_null()
    unplaced = results.filter(limited, pl.col("ANRIND").is_null())
    if unplaced.height:
        terms = ", ".join(unplaced.select(reported.unique().sort().head(10)).to_series().drop_nulls())
        warn(
            f"{prefix}STRESC cannot be placed in its normal range ({terms}), and is in no shift. "
            f"Map it to a number or a bound under [recode.{prefix}] in study.toml",
            unplaced,
        )
    return results


def against_range(variable: str) -> pl.Expr:
    value, low, high = exact(variable), exact("ANRLO"), exact("ANRHI")
    known = value.is_not_null() & (low.is_not_null() | high.is_not_null())
    outside = pl.when(value < low).then(pl.lit("LOW")).when(value > high).then(pl.lit("HIGH"))
    return outside.when(known).then(pl.lit("NORMAL"))


def _bound_against_range(reported: pl.Expr) -> pl.Expr:
    """Only where every value beyond the bound has the same place. No such result is below zero."""
    sign, bound = reported.str.extract(_BOUND, 1), number(reported.str.extract(_BOUND, 2))
    low, high = exact("ANRLO"), exact("ANRHI")
    above, strict = sign.is_in([">", ">=", "≥"]), sign.is_in(["<", ">"])
    return (
        pl.when(above & ((bound > high) | (strict & (bound == high))))
        .then(pl.lit("HIGH"))
        .when(~above & ((bound < low) | (strict & (bound == low))))
        .then(pl.lit("LOW"))
        .when(
            (above & high.is_null() & (bound >= low)) | (~above & (low.fill_null(0) == 0) & (bound <= high))
        )
        .then(pl.lit("NORMAL"))
    )


def _ranges(domain: pl.DataFrame, prefix: str, study: Study) -> dict[str, tuple[float, float]]:
    given = study.settings.get("normal_ranges", {})
    # Another domain's code may be for the study's own derivations.
    for name in (name for name in given if not (len(name) == 2 and name.isupper())):
        notice(f"normal_ranges in [settings] has {name}, which is none of {', '.join(_DOMAINS)}.")
    ranges = {test: (low, high) for test, (low, high) in given.get(prefix, {}).items()}
    tests = sorted(domain[f"{prefix}TESTCD"].drop_nulls().unique().str.to_uppercase())
    for test in (test for test in ranges if tests and test.upper() not in tests):
        notice(f"normal_ranges in [settings] has {test}, which is no {prefix}TESTCD: {', '.join(tests)}.")
    return ranges


def _limits(domain: pl.DataFrame, prefix: str, ranges: dict[str, tuple[float, float]]) -> Iterator[pl.Expr]:
    unconverted = text(domain, f"{prefix}ORRESU") == text(domain, f"{prefix}STRESU")
    for side, end in enumerate(("LO", "HI")):
        collected, original = f"{prefix}STNR{end}", f"{prefix}ORNR{end}"
        limit = pl.coalesce(
            *(
                pl.when(has(f"{prefix}TESTCD", test)).then(pl.lit(limits[side], pl.Float64))
                for test, limits in ranges.items()
            ),
            pl.col(collected) if collected in domain else pl.lit(None, pl.Float64),
            pl.when(unconverted).then(number(text(domain, original))),
        )
        rule = f"The limit of the study's normal range, else {collected}"
        rule += f", else {original} if it is in the standard unit." if original in domain else "."
        yield define(f"ANR{end}", limit, rule)
