"""The standard analysis dataset of a findings domain, such as ADLB from LB."""

import polars as pl

from sap.derivations.baselines import at_baseline, baseline_flags, change_from_baseline
from sap.derivations.datasets import define, describe, warn
from sap.derivations.grades import worst_grade
from sap.derivations.parameters import QUALIFIERS, findings, stack
from sap.derivations.replicates import SITTING, averaged, with_readings
from sap.derivations.results import with_results
from sap.derivations.series import SIDE_BY_SIDE, with_parameters
from sap.derivations.study import Study, Visit
from sap.derivations.timing import with_timing
from sap.derivations.values import flag, has, text
from sap.derivations.visits import (
    SERIES,
    UNSCHEDULED,
    assign_visits,
    in_time_order,
    last_of,
    warn_of_pooling,
    warn_of_strays,
    with_visits,
)

BASELINE = "Baseline"
_ORDER = ("_when", "VISITNUM", "_point", "_reading", "SRCSEQ")
# A subject's parameters that differ only in their time point.
_FAMILY = ("USUBJID", "_family")
_POSTDOSE = pl.col("_postdose").fill_null(False)


def measurements(domain: pl.DataFrame, prefix: str, adsl: pl.DataFrame, study: Study) -> pl.DataFrame:
    """A record for each result, with its visit, its baseline and its place in the normal range."""
    records, replicates = averaged(
        in_time_order(_records(domain, prefix, adsl, study), _ORDER), prefix, study
    )
    records = in_time_order(records, _ORDER)
    if own := [visit for visit in study.visits if visit.name == BASELINE]:
        records = _with_baseline_visit(records, own[0], study)
    else:
        records = _with_last_before_dose(records, prefix, study)
    _warn_of_undated(records, prefix)
    last = flag(last_of(pl.col("_after") & pl.col("ANRIND").is_not_null()), otherwise=None)
    rule = "Y on the last record after baseline that has an ANRIND, scheduled or not."
    records = in_time_order(records, _ORDER).with_columns(define("ANL02FL", last, rule, "Analysis Flag 02"))
    rule = "Y on each record after baseline and the first dose, scheduled or not."
    later = define("APOBLFL", flag(pl.col("_after"), otherwise=None), rule, "Post-Baseline Record Flag")
    records = records.with_columns(later)
    if replicates.height:
        means = records.filter("_after", DTYPE="AVERAGE").select(*SITTING, "APOBLFL")
        replicates = replicates.join(means, SITTING, "left", nulls_equal=True, maintain_order="left")
    if "DTYPE" in records:
        describe(
            "DTYPE", "AVERAGE for a mean of replicates, COPY for another time point's baseline; else empty."
        )
    records = change_from_baseline(stack(records, replicates), BASELINE)
    if (graded := f"{prefix}TOXGR") in records and records[graded].count():
        return worst_grade(records, graded, pl.col("_after"))
    return records


def _warn_of_undated(records: pl.DataFrame, prefix: str) -> None:
    """Where no date tells a record's side of baseline, its visit does, unless that has records on both."""
    read = ("USUBJID", "TRTSDT", "VISITNUM", text(records, "VISIT"), "_after", "_baseline", "_later_day")
    dosed = records.select(read).drop_nulls("TRTSDT")
    if not dosed["_later_day"].has_nulls():
        return
    undated, after = pl.col("_later_day").is_null(), pl.col("_after")
    earlier, later = ((~undated & side).any().over("VISITNUM") for side in (~after, after))
    others = pl.when(after).then(earlier).otherwise(later)
    # A number such as 3.1 places an unscheduled visit, and 99 does not.
    anytime = pl.col("VISIT").str.contains(UNSCHEDULED) & (pl.col("VISITNUM").cast(pl.Float64) % 1 == 0)
    warn(
        f"{prefix}DTC is too incomplete to tell whether a result follows baseline, and its visit does not "
        f"settle that. Check APOBLFL, and complete the date or give {prefix}DY",
        dosed.filter(undated, ~pl.col("_baseline").fill_null(False), others | anytime),
    )


def _records(domain: pl.DataFrame, prefix: str, adsl: pl.DataFrame, study: Study) -> pl.DataFrame:
    results = with_results(domain, prefix, study).pipe(with_readings, prefix, study)
    results = with_parameters(results, prefix).pipe(with_timing, prefix, adsl)
    point = pl.col(f"{prefix}TPTNUM") if f"{prefix}TPTNUM" in domain else pl.lit(None, pl.Float64)
    kept = [
        *(
            prefix + name
            for name in ("TESTCD", *QUALIFIERS, *SIDE_BY_SIDE, "REPNUM", "TOXGR", "BLFL", "LOBXFL")
        ),
        *("ATPT", "ANRLO", "ANRHI", "ANRIND", "TRTSDT", "TRTSDTM", "ADY"),
        *("_family", "_reading", "_date", "_when", "_predose", "_postdose", "_later_day"),
    ]
    reported = f"{prefix}STRESC" if f"{prefix}STRESC" in domain else None
    records = findings(
        results.with_columns(_point=point),
        code=pl.col("_code"),
        label=pl.col("_label"),
        value="_value",
        text=reported,
        rule=f"{prefix}.{prefix}STRESN" + (f", or else the number in {reported}." if reported else "."),
        keep=[*(name for name in kept if name in results), "_point"],
    )
    rule = "The date of the assessment, if complete"
    rule += f"; else that of {prefix}DY." if f"{prefix}DY" in domain else "."
    return records.with_columns(define("ADT", pl.col("_date"), rule))


def _with_baseline_visit(records: pl.DataFrame, visit: Visit, study: Study) -> pl.DataFrame:
    """AVISIT, AVISITN, ANL01FL and `_after`, for a study that has a visit named Baseline."""
    late = _POSTDOSE & has("AVISIT", BASELINE)
    records = with_visits(records, study.visits, _ORDER)
    placed = assign_visits(records.filter(~late), study.visits, _ORDER)
    records = in_time_order(stack(placed, records.filter(late).drop("AVISIT", "AVISITN", "ANL01FL")), _ORDER)
    records = records.with_columns(_baseline=has("AVISIT", BASELINE) & has("ANL01FL", "Y"))
    past = pl.col("_baseline").cum_sum(reverse=True).over(SERIES) == 0
    records = records.with_columns(_after=past & (pl.col("_later_day").fill_null(True) | _POSTDOSE))
    return stack(records, _as_baseline(_borrowed(records), visit.number))


def _with_last_before_dose(records: pl.DataFrame, prefix: str, study: Study) -> pl.DataFrame:
    """The same, where baseline is the flagged record or else the last before the first dose."""
    flags = baseline_flags(records, prefix)
    flagged = pl.any_horizontal(pl.lit(False), *(has(name, "Y") for name in flags))
    warn(
        f"{' or '.join(flags)} marks a result from after the first dose, which is no baseline",
        records.filter(flagged, _POSTDOSE) if flags else records.clear(),
    )
    warn(
        f"{' or '.join(flags)} marks a result from a day after the first dose, which is taken for baseline",
        records.filter(flagged, "_later_day") if flags else records.clear(),
    )
    records = records.with_columns(_flagged=flagged & ~_POSTDOSE)
    records = records.with_columns(_could=_could_be_baseline(records))
    records = records.with_columns(_baseline=last_of(pl.col("_could")))
    records = stack(records, _borrowed(records)).with_columns(pl.col("_baseline") & ~_is_idle(records))

    # A flagged baseline that was taken late still comes before all that counts as after it.
    later_point = (pl.col("ADT") == at_baseline("ADT")) & (pl.col("_point") > at_baseline("_point"))
    dosed = pl.col("_later_day") | pl.coalesce("_postdose", (pl.col("ADY") == 1) & later_point, False)
    dated_after = dosed & (pl.col("ADT") >= at_baseline("ADT")).fill_null(True)
    later_visit = pl.col("VISITNUM") > at_baseline("VISITNUM")
    records = records.with_columns(_after=pl.coalesce(dated_after, later_visit, False) & ~pl.col("_could"))

    after = with_visits(records.filter("_after"), study.visits, _ORDER)
    passed_over = [float(number) for number in study.settings.get("unanalysed_visits", ())]
    unlisted = ~pl.col("VISITNUM").cast(pl.Float64).is_in(passed_over).fill_null(False)
    warn_of_strays(after.filter(pl.col("AVISIT").is_null(), pl.col("TRTSDT").is_not_null(), unlisted))
    warn_of_pooling(after)
    source = f"the last record with {' or '.join(flags)} Y, or without one " if flags else ""
    timed = " that is not known to follow the first dose" if records["_postdose"].any() else ""
    describe(
        "AVISIT",
        f"{BASELINE} is {source}the last with ADY up to 1{timed}. Later records have study.toml's visits.",
    )
    number = min([0, *(visit.number - 1 for visit in study.visits)])
    baseline = _as_baseline(records.filter("_baseline"), number)
    return stack(after, baseline, records.filter(~pl.col("_after"), ~pl.col("_baseline")))


def _could_be_baseline(records: pl.DataFrame) -> pl.Expr:
    flagged = pl.col("_flagged")
    undosed = ~pl.col("_later_day").fill_null(True) & ~_POSTDOSE
    if "ATPT" in records:
        # The flag is on another time point for everyone, or a result with a time point came later.
        elsewhere = flagged.any().over(_FAMILY) & ~flagged.any().over("PARAMCD")
        timed_later = (undosed & pl.col("ATPT").is_not_null()).cum_sum(reverse=True).over(_FAMILY) > 0
        undosed &= ~elsewhere & ~(pl.col("ATPT").is_null() & timed_later)
    return pl.when(flagged.any().over(SERIES)).then(flagged).otherwise(undosed)


def _is_idle(records: pl.DataFrame) -> pl.Expr:
    """Whether the parameter lacks the time point of its test's others, and any result after a first dose."""
    if "ATPT" not in records:
        return pl.lit(False)
    dosed = pl.col("_later_day").fill_null(pl.col("TRTSDT").is_not_null()) | _POSTDOSE
    untimed = pl.col("ATPT").is_null()
    return untimed & ~untimed.all().over("_family") & ~dosed.any().over("PARAMCD")


def _borrowed(records: pl.DataFrame) -> pl.DataFrame:
    """For a time point without a baseline, such as 2 hours after the dose, a copy of the test's last one.

    Where most subjects have a baseline at that time point, baselines are matched by time, and none is lent.
    """
    if "ATPT" not in records:
        return records.clear()
    named = [name for name in records.columns if name in ("PARAMCD", "PARAM", "ATPT") or name[2:] == "TPT"]
    own = pl.col("_baseline")
    wanting = (
        records.filter(~_is_idle(records))
        .group_by(*SERIES, maintain_order=True)
        .agg(pl.col("_family", "_predose", *named[1:]).first(), own.any())
        .filter(~own, (own.mean().over("PARAMCD") <= 0.5) | pl.col("ATPT").is_null() | pl.col("_predose"))
    )
    lent = records.filter(own).unique(_FAMILY, keep="last", maintain_order=True).drop(named)
    copies = lent.join(wanting.select(*_FAMILY, *named), _FAMILY, maintain_order="left")
    return copies.with_columns(DTYPE=pl.lit("COPY")) if copies.height else records.clear()


def _as_baseline(records: pl.DataFrame, number: float) -> pl.DataFrame:
    return records.with_columns(
        AVISIT=pl.lit(BASELINE), AVISITN=pl.lit(number, pl.Float64), ANL01FL=pl.lit("Y")
    )
