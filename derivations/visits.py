"""Analysis visits: which record stands for each."""

from collections.abc import Callable, Sequence

import polars as pl

from sap.derivations.datasets import define, describe, running_study, warn
from sap.derivations.frames import sorted_by
from sap.derivations.parameters import QUALIFIERS
from sap.derivations.study import Visit
from sap.derivations.values import flag, text

SERIES = ("USUBJID", "PARAMCD")
TIME_ORDER = ("SRCDTC", "VISITNUM", "SRCSEQ")
UNSCHEDULED = r"(?i)\bunsch|\bunplanned|^uns\b|\bretest"
# No working variable of a study's own is likely to have this name.
_PLACE = "_place among the visits"
DTYPE_RULE = "How a record that was not observed at its visit was made, such as LOCF; else empty."


def has_result(records: pl.DataFrame) -> pl.Expr:
    return pl.any_horizontal(pl.col(name).is_not_null() for name in ("AVAL", "AVALC") if name in records)


def in_time_order(records: pl.DataFrame, order: Sequence[str] = TIME_ORDER) -> pl.DataFrame:
    """By date and time as collected, then visit number and --SEQ. An undated record comes first."""
    return sorted_by(records, ["USUBJID", *(name for name in order if name in records)])


def assign_visits(
    records: pl.DataFrame, visits: Sequence[Visit], order: Sequence[str] = TIME_ORDER
) -> pl.DataFrame:
    """AVISIT and AVISITN by VISITNUM or by a window on ADY, and ANL01FL on one record in each.

    That record is the last with a result, or in a window the nearest to its target, the later on a tie.
    `order` says what is later. Results that fall in no visit give a warning, unless they are unscheduled,
    precede the first visit, or have a VISITNUM that the study knows.

    >>> assign_visits(findings(qs), visits).select("AVISIT", "AVAL", "ANL01FL").rows()
    [('Baseline', 4.0, 'Y'), ('Week 1', 3.0, None), ('Week 1', 1.0, 'Y')]
    """
    records = with_visits(records, visits, order)
    if "VISITNUM" in records:
        warn_of_strays(records.filter(pl.col("AVISIT").is_null(), has_result(records), _astray(visits)))
        warn_of_pooling(records)
    return records


def warn_of_pooling(records: pl.DataFrame) -> None:
    """Two time points or sides under one code pass for repeats, and only one is analysed."""
    for name in (name for name in records.columns if name[2:] in (*QUALIFIERS, "TPTNUM")):
        mixed = pl.col(name).drop_nulls().n_unique().over(*SERIES, "AVISIT", "VISITNUM") > 1
        if records[name].n_unique() > 1:
            warn(
                f"One parameter has results of several {name} at a visit, and ANL01FL marks only one. "
                "Filter on it, or give each its own PARAMCD",
                records.select(*SERIES, "AVISIT", "VISITNUM", name, _result=has_result(records))
                .filter(pl.col("AVISIT").is_not_null(), "_result")
                .filter(mixed),
            )


def _astray(visits: Sequence[Visit]) -> pl.Expr:
    study, number = running_study(), pl.col("VISITNUM").cast(pl.Float64)
    numbered = [n for visit in (*visits, *(study.visits if study else ())) for n in visit.visitnums]
    if not numbered:
        starts = [visit.first_day for visit in visits if visit.first_day is not None]
        return (pl.col("ADY") >= min(starts)).fill_null(True) if starts else pl.lit(bool(visits))
    first = min(numbered)
    screening = (number < first) & (number == first).any()
    return ~(number.is_in([*numbered, *(study.visitnums if study else ())]) | screening).fill_null(False)


def warn_of_strays(records: pl.DataFrame) -> None:
    """Of those that were scheduled: by VISIT, or without one by a whole VISITNUM."""
    number, name = pl.col("VISITNUM").cast(pl.Float64), text(records, "VISIT")
    strays = records.filter(pl.coalesce(~name.str.contains(UNSCHEDULED), number % 1 == 0, True))
    visits = strays.select(number, VISIT=name).unique().sort(pl.all()).head(10).rows()
    names = (("no VISITNUM" if n is None else f"VISITNUM {n:g}") + (f", {v}" if v else "") for n, v in visits)
    warn(f"Results fall in no visit of study.toml ({'; '.join(names)})", strays)


def with_visits(
    records: pl.DataFrame, visits: Sequence[Visit], order: Sequence[str] = TIME_ORDER
) -> pl.DataFrame:
    """`assign_visits` without its warning."""
    windows = any(visit.visitnum is None for visit in visits)

    def of_visit(value: Callable[[Visit], object], kind: type[pl.DataType]) -> pl.Expr:
        return pl.lit(pl.Series([*map(value, visits), None], dtype=kind)).gather(_PLACE)

    target = of_visit(lambda visit: visit.target if visit.visitnum is None else None, pl.Float64)
    places = (pl.when(_holds(visit)).then(pl.lit(place, pl.UInt16)) for place, visit in enumerate(visits))
    records = in_time_order(records, order).with_columns(pl.coalesce(*places, len(visits)).alias(_PLACE))
    records = records.with_columns(
        define(
            "AVISIT",
            of_visit(lambda visit: visit.name, pl.String),
            "; ".join(f"{visit.name} is {_in_words(visit)}" for visit in visits) + ".",
        ),
        define("AVISITN", of_visit(lambda visit: visit.number, pl.Float64), "The number of AVISIT."),
    )
    near = has_result(records) & pl.col("AVISIT").is_not_null()
    if windows:
        records = records.with_columns(_near=pl.when(near).then((pl.col("ADY") - target).abs().fill_null(0)))
        near = pl.col("_near") == pl.col("_near").min().over(*SERIES, "AVISIT")
    records = records.with_columns(_near=near)
    choice = "the one nearest the target day, the later on a tie" if windows else "the last"
    rule = f"Y on one record with a result for each parameter and analysis visit: {choice}."
    return records.with_columns(
        define("ANL01FL", flag(last_of(pl.col("_near"), "AVISIT"), otherwise=None), rule)
    ).drop(_PLACE, "_near")


def last_of(condition: pl.Expr, *by: str) -> pl.Expr:
    """Whether this is the last record to meet a condition, for its subject, parameter and `by`.

    >>> values(iga, last_of(pl.col("AVAL") > 1))
    [False, True, False]
    """
    met = condition.fill_null(False)
    return met & pl.struct(*dict.fromkeys((*SERIES, *by)), _met=met).is_last_distinct()


def as_visit(visit: Visit, dtype: str | None) -> list[pl.Expr]:
    """The variables that make a copied record the analysed one of a visit. `dtype` says how it came there."""
    describe("DTYPE", DTYPE_RULE)
    return [
        pl.lit(visit.name).alias("AVISIT"),
        pl.lit(visit.number, pl.Float64).alias("AVISITN"),
        pl.lit("Y").alias("ANL01FL"),
        pl.lit(dtype, pl.String).alias("DTYPE"),
    ]


def _holds(visit: Visit) -> pl.Expr:
    if visit.visitnum is not None:
        return pl.any_horizontal(pl.col("VISITNUM") == number for number in visit.visitnums)
    limits = [pl.col("ADY") >= visit.first_day] if visit.first_day is not None else []
    limits += [pl.col("ADY") <= visit.last_day] if visit.last_day is not None else []
    return pl.all_horizontal(limits) if limits else pl.lit(False)


def _in_words(visit: Visit) -> str:
    if visit.visitnum is not None:
        return "VISITNUM " + " or ".join(f"{number:g}" for number in visit.visitnums)
    limits = {"from day": visit.first_day, "up to day": visit.last_day}
    return " ".join(f"{words} {day}" for words, day in limits.items() if day is not None) or "derived"
