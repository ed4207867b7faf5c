"""Warns of cells that are what the study asked for, but hardly what its author meant."""

from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sap.derivations.frames import by_distinct
from sap.pipelines.analyze.results import NOBODY, Positions
from sap.pipelines.analyze.subsets.records import Datasets
from sap.pipelines.analyze.subsets.selection import Selection
from sap.pipelines.analyze.subsets.variables import RESULTS, mixes_parameters
from sap.pipelines.sql.conditions import Among, Picked, variables_in
from sap.pipelines.sql.parsing import names_in_sql
from sap.shells.spec.inputs import ADSL

_ANALYSED = "ANL01FL"
_AT_BASELINE, _FLAGGED = Among("AVISIT", ("BASELINE",)), Among("ABLFL", ("Y",))
_WHOLE = (
    "A percentage is 100 because `where`, `at` and `by` narrow its denominator too. "
    "To count some out of all, use `when` or `count`."
)
_SWITCHED = (
    "TRTA changes within a subject, but the records count under the first treatment. Add TRT02A to ADSL, and "
    "give the population a record_arm"
)


def check_slips(group: Selection, names: tuple[str, ...]) -> None:
    """`names` are the cell's fields. Many cells have the same records, which are looked at once."""
    slot, is_new = group.slot, group.data.is_new
    if slot.arm and len(odd := _switched(group)) and np.isin(group.records, odd).any():
        group.data.warn(_SWITCHED, group.dataset, odd)
    if (pick := group.pick) and is_new("pick", group.dataset, group.steps, slot.options.summarize):
        _check_pick(group, pick)
    if not names:
        return
    if slot.options.summarize:
        if group.summarized == "AVAL" and is_new("baseline", id(group.records)):
            _check_baseline(group)
    elif slot.counted or any(clause.narrows == "counted" for clause in slot.clauses):
        cell = (group.dataset, slot.clauses, tuple(each.variable for each in slot.counted), slot.arm)
        if group.data.owns(group.dataset, "PARAMCD") and is_new("findings", *cell):
            _check_findings(group)
    elif "pct" in names and slot.options.only_narrows and _all_have_records(group):
        group.data.warnings[_WHOLE] = None


def _switched(group: Selection) -> Positions:
    """The records under a later treatment, which ADSL does not know of."""
    if group.design.population(group.slot.options.population).record_arm:
        return NOBODY
    return group.data.shared(group.dataset, ("switched", ""), lambda: _later(group.data, group.dataset))


def _later(data: Datasets, dataset: str) -> Positions:
    first = next((name for name in ("TRT01A", "ACTARM", "TRT01P", "ARM") if data.owns(ADSL, name)), None)
    periods = any(data.owns(ADSL, f"TRT02{kind}") for kind in "AP")
    if periods or not first or dataset == ADSL or not data.owns(dataset, "TRTA"):
        return NOBODY
    frame = data.frame(dataset, ["TRTA", first])
    if not (frame["TRTA"].cast(pl.String) != frame[first].cast(pl.String)).any():
        return NOBODY
    own, arm = (pl.col(name).cast(pl.String).str.to_uppercase() for name in ("TRTA", first))
    # TRTA may just spell the arms in another way.
    other = (own.drop_nulls().n_unique().over("USUBJID") > 1) | own.is_in(arm.implode())
    found = by_distinct(frame, frame.columns, lambda kinds: kinds.with_columns(_later=other & (own != arm)))
    return np.flatnonzero(found["_later"].fill_null(False).to_numpy())


def _all_have_records(group: Selection) -> bool:
    return group.dataset == ADSL or (group.slot.options.of or "N") != "N"


def _check_pick(group: Selection, pick: Picked) -> None:
    """A pick hides a mixture of parameters, and among tied records it is a guess."""
    data, dataset, place = group.data, group.dataset, group.steps.index(pick)
    before, summarized = group.steps[:place], group.slot.options.summarize
    records = data.select(dataset, before)
    named = {*names_in_sql(summarized or "1")}.union(*map(variables_in, group.steps))
    if mixed := data.mixed_parameters(dataset, named, records):
        data.warnings[f"pick mixes the results of {mixed}. Give a PARAMCD in `at` or `by`."] = None
        return
    leaders, tied = data.leaders(dataset, records, pick, before)
    if not (tied := tied & (leaders != records)).any():
        return

    def read(positions: Positions) -> NDArray[np.float64]:
        met = np.ones(len(positions), dtype=bool)
        for each in group.steps[place + 1 :]:
            met &= data.meet(dataset, positions, each, before)
        return np.where(met, np.fmin(group.numbers[positions], np.inf) if summarized else 0, np.inf)

    message = f"pick has to choose among records that differ, but are tied on {', '.join(variables_in(pick))}"
    if not any(warning.startswith(message) for warning in data.warnings):
        unsure = records[tied][read(records[tied]) != read(leaders[tied])]
        data.warn(f"{message}. Add a variable that decides", dataset, unsure)


def _check_baseline(group: Selection) -> None:
    """ADaM's baseline is the record with ABLFL, which may be at any visit."""
    clauses = group.slot.clauses
    if any(each.condition == _AT_BASELINE for each in clauses) and group.data.owns(group.dataset, "ABLFL"):
        by_flag = (
            replace(each, condition=_FLAGGED) if each.condition == _AT_BASELINE else each for each in clauses
        )
        flagged = replace(group, slot=replace(group.slot, clauses=tuple(by_flag))).measured.records
        message = (
            "AVISIT Baseline leaves out a record with ABLFL at another visit. To take it, go by ABLFL = 'Y'"
        )
        group.data.warn(message, group.dataset, np.setdiff1d(flagged, group.records))


def _check_findings(group: Selection) -> None:
    """A count over several parameters, or over a visit's repeats, counts whoever qualifies in any."""
    data, dataset, slot = group.data, group.dataset, group.slot
    counted = [each.variable for each in slot.counted]
    named = {*counted, *(name for clause in slot.clauses for name in variables_in(clause.condition))}
    if mixes_parameters(named) and (mixed := data.mixed_parameters(dataset, named, group.scope)):
        data.warnings[f"A count mixes the results of {mixed}. Pick a PARAMCD with `at` or `by`."] = None
        return
    if (
        group.counts_records
        or (group.pick and not group.pick.per)
        or any(each.worst for each in slot.counted)
    ):
        return
    if results := [name for name in counted if name in (*RESULTS, "ANRIND")]:
        records = replace(group, slot=replace(slot, counted=())).records
        warn_of_repeats(group, records, f"A count of {results[0]} takes several records of a subject")
    elif (
        named & {"AVISIT", "AVISITN"}
        and not any(name.startswith("ANL") for name in named)
        and _differ(group, _repeated(group, group.scope)) == _ANALYSED
    ):
        warn_of_repeats(group, group.scope, "A count takes several records of a subject at one visit")


def warn_of_repeats(group: Selection, records: Positions, message: str) -> None:
    """Once for each message, with the variable that would tell the records apart."""
    if not any(warning.startswith(message) for warning in group.data.warnings):
        repeated = _repeated(group, records)
        variable = _differ(group, repeated)
        hint = f". They differ in {variable}, so add it to `where` or `at`" if variable else ""
        group.data.warn(message + hint, group.dataset, repeated)


def _repeated(group: Selection, records: Positions) -> Positions:
    owners = group.data.subject_of(group.dataset)[records]
    return records[np.bincount(owners)[owners] > 1]


def _differ(group: Selection, repeated: Positions) -> str | None:
    data, dataset = group.data, group.dataset
    for variable in ("PARAMCD", "AVISIT", _ANALYSED) if len(repeated) else ():
        if data.owns(dataset, variable) and len(data.found(dataset, variable, repeated)) > 1:
            return variable
    return None
