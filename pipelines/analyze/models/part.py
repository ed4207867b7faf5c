"""One fit of a family, ready to give a cell its statistics."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import isnan

import numpy as np

from sap.pipelines.analyze.models.counts import Tally
from sap.pipelines.analyze.models.fit import GroupFit, StoredResult, stored
from sap.pipelines.analyze.models.outcomes import fitted
from sap.pipelines.analyze.models.query import Query, unknown
from sap.pipelines.analyze.results import Positions, Statistic
from sap.pipelines.analyze.subsets.records import Mask
from sap.registry import Outcome, Result, Sample
from sap.registry.inputs import COMPETING, RESPONSE, SUBJECT, subsample
from sap.registry.outputs import Question
from sap.shells.messages import SpecError, did_you_mean, some
from sap.shells.spec.calling import answering_for, call
from sap.shells.spec.design import ARM, Design, key_of
from sap.shells.spec.displays import REST
from sap.shells.spec.fields import split
from sap.shells.spec.models import Model

# The levels of factors, and the values of covariates, that a cell holds them at.
Held = tuple[tuple[str, str | float], ...]
_NOT_ESTIMABLE = "NE = not estimable: a group has no data, or two of the model's terms cannot be told apart."


@dataclass(frozen=True)
class Quote:
    statistics: Mapping[str, Statistic]
    conditions: str
    decimals: int
    # All that the fit used.
    records: Positions
    subjects: Positions
    # Footnotes that any display of these numbers must carry.
    notes: tuple[str, ...] = ()
    # That of the estimate, if one was looked up.
    p: float | None = None
    warnings: tuple[str, ...] = ()


def axis_of(model: Model) -> str | None:
    """The variable that picks a visit or a time."""
    if model.entry.curve:
        return model.parsed.response.upper()
    return model.visits.visit.upper() if model.visits else None


@dataclass(frozen=True)
class Lookup:
    """A query, with its visit or time, and with its levels as the fit spells them."""

    query: Query
    point: str | None
    held: Held = ()
    levels: tuple[str, ...] = ()


class Part:
    def __init__(self, fit: GroupFit, model: Model, design: Design) -> None:
        self.fit, self.model, self.design = fit, model, design
        self.tally, self.arms = Tally(fit, model), np.array(fit.arms, np.intp)
        self.records, self.times = self.tally.records, self.tally.times
        self.everyone, self.repeats = np.unique(self.tally.subjects), model.visits
        self.estimates: dict[tuple[object, ...], list[StoredResult]] = {}
        for e in reversed(fit.estimates):
            self.estimates.setdefault((e.visit and key_of(e.visit), e.arms, e.term), []).append(e)
        # A table asks for the same arm's records and counts in many cells.
        self.of, self._counts = cache(self._of), cache(self._counted)
        self._curves: dict[str | None, Callable[[float | None], Result]] = {}
        self._answers: dict[object, list[StoredResult]] = {}

    @cached_property
    def labels(self) -> tuple[str, ...]:
        average = self.repeats.average if self.repeats and len(self.fit.visits) > 1 else ""
        return (*self.fit.visits, *filter(None, [average]))

    @cached_property
    def sample(self) -> Sample:
        return self.fit.sample(self.model)

    @cached_property
    def _outcome(self) -> Outcome:
        """The same fit once more, since only its numbers can be stored."""
        return fitted(self.model, self.sample)[self.fit.scenario][0]

    def _of(self, arm: str | None) -> Mask:
        members = self.design.members(arm) if arm else (REST,)
        if out := [each for each in members if each != REST and each not in self.model.arms_in(self.design)]:
            raise SpecError(f"leaves out {out[0]}. Give the table the model's `arms`.")
        places = [place for place, label in enumerate(self.design.arm_labels) if label in members]
        return np.isin(self.arms, places) | (REST in members)

    def _counted(
        self, arm: str | None, compare: tuple[str, ...], point: str | None, held: Held
    ) -> dict[str, Statistic]:
        if self.model.formula is None:
            return {}
        there = self._at(held)
        if compare:
            return self.tally.of_several([self.of(one) & there for one in compare], point)
        return self.tally.of_one(self.of(arm) & there, point)

    def _counted_for(self, pick: Lookup) -> dict[str, Statistic]:
        query = pick.query
        if not pick.levels:
            return dict(self._counts(query.arm, query.compare, pick.point, pick.held))
        # Of the two levels, and in an arm's column of that arm.
        term = self._term(query.term or "")
        own = np.logical_or.reduce([self.of(arm) for arm in query.compare or (query.arm,)])
        each = [own & self._at((*pick.held, (term, level))) for level in pick.levels]
        return self.tally.of_several(each, pick.point)

    def _at(self, held: Held) -> Mask:
        """A covariate's value leaves nobody out."""
        there = np.ones(len(self.records), bool)
        for name, level in held:
            there &= self.sample.columns[name] == level if isinstance(level, str) else True
        return there

    def quote(self, pick: Lookup, names: tuple[str, ...]) -> Quote:
        found, p = self._counted_for(pick), None
        notes: tuple[str, ...] = ()
        if "events" in found and {"n", "pct"} <= {*names} and "events" not in names:
            raise SpecError("gives {pct} as a share of {n}. Its count is {events}, as in {events} ({pct}%).")
        if wanted := [name for name in names if name not in found]:
            records, estimates = self.records[self.times >= 0], self.estimates_of(pick)
            for estimate in estimates:
                for name, value, places in zip(estimate.names, estimate.values, estimate.places, strict=True):
                    method = estimate.method + Statistic.suffix(split(name)[1], self.model.alpha)
                    found.setdefault(name, Statistic(value, places, method, self.everyone, records))
            lacking = any(name in found and isnan(found[name].value) for name in wanted)
            reason = self.fit.failure or (_NOT_ESTIMABLE if lacking and not self.model.entry.only_arm else "")
            own = (each.note for each in estimates if {*wanted} & {*each.names})
            notes = tuple(filter(None, (self.fit.fallback, reason, *own)))
            p = found["p"].value if "p" in found else None
        for name in wanted:
            if name not in found:
                given = ", ".join(f"{{{each}}}" for each in found)
                raise SpecError(
                    f"gives no {{{name}}} for {pick.query}. It gives {given}.{did_you_mean(name, found)}"
                )
        statistics = {name: found[name] for name in names}
        used, warnings = (self.records, self.everyone), self.fit.warnings if wanted else ()
        return Quote(statistics, self.fit.conditions, self.fit.decimals, *used, notes, p, warnings)

    def estimates_of(self, pick: Lookup) -> list[StoredResult]:
        """Where two have a field, the first's holds."""
        query, point, every = pick.query, pick.point, self.model.arms_in(self.design)
        if self.model.entry.curve and not query.compare and not query.term:
            return [self._on_curve(query.arm, self.tally.time(point))]
        arms = query.compare or ((query.arm,) if query.arm else ())
        if len(arms) > 2 and set(arms) == set(every):
            arms = every
        term = self._term(query.term) if query.term else None
        timed = self.model.entry.curve and self.fit.answers and point and not term
        overall = self.fit.answers and not (arms or term or self.sample.arms)
        if timed or overall or pick.held or pick.levels or (term and query.units != 1):
            found = self._asked(pick, arms if not term or (pick.levels and len(arms) == 1) else (), term)
        else:
            found = self.estimates.get((point, () if term else arms, term), [])
        # What is of the whole fit, such as a dispersion.
        whole = self.estimates.get((None, (), None), []) if self.fit.answers else []
        if found or (whole and not arms and not term):
            return [*found, *whole]
        raise SpecError(self._why_not(query, point, () if term else arms))

    def _term(self, written: str) -> str:
        formula = self.model.parsed
        if term := self.fit.terms[-1] if self.fit.crossed else formula.term(written):
            return term
        raise unknown(f"term {written}", written, list(formula.terms))

    def _asked(self, pick: Lookup, arms: tuple[str, ...], term: str | None) -> list[StoredResult]:
        if not self.fit.answers and term:
            raise SpecError(f"gives {term} only as it is, with no `units` or levels to compare.")
        visit = next((each for each in self.labels if key_of(each) == pick.point), None)
        needs_visit = self.labels and not visit and (not term or (self.repeats and self.repeats.imputes))
        if not self.fit.answers or needs_visit or not set(arms) <= set(self.sample.arms):
            return []
        key = (arms, term, pick.point, pick.held, pick.levels, pick.query.units)
        if key not in self._answers:
            time = self.tally.time(pick.point) if self.model.entry.curve else None
            at, units = dict(pick.held), pick.query.units
            question = Question(arms, term, visit, np.nan if time is None else time, at, pick.levels, units)
            assert self._outcome.answer
            with answering_for(self.model.entry):
                self._answers[key] = [
                    stored(each, self.model.entry) for each in self._outcome.answer(question)
                ]
        return self._answers[key]

    def curve(self, arm: str | None) -> Callable[[float | None], Result]:
        model, tally = self.model, self.tally
        assert model.entry.curve
        if arm not in self._curves:
            columns = {RESPONSE: self.times, SUBJECT: tally.subjects}
            columns |= {} if tally.competing is None else {COMPETING: tally.competing}
            sample = subsample(Sample(columns, {}, (), (), tally.events), self.of(arm))
            keys = (model.method_keys, model.alpha)
            self._curves[arm] = call(model.entry, model.entry.curve, (sample,), *keys, lambda at: at)
        return self._curves[arm]

    def _on_curve(self, arm: str | None, time: float | None) -> StoredResult:
        curve, entry = self.curve(arm), self.model.entry
        with answering_for(entry):
            return stored(replace(curve(time), arms=(arm or "all arms",)), entry)

    def _why_not(self, query: Query, point: str | None, arms: tuple[str, ...]) -> str:
        lack = f"has no estimate for {query}"
        if not self.model.formula:
            return f"{lack}. Give the table columns that are not arms."
        sizes = {len(each.arms) for each in self.fit.estimates}
        if (sizes == {2} and len(arms) != 2) or (len(arms) == 1 and sizes & {2, 3} and 1 not in sizes):
            return f"{lack}. Compare two arms."
        if arms and ARM not in self.model.parsed.variables:
            return f"{lack}, as its formula has no `arm`."
        if not set(arms) <= set(self.design.arm_labels):
            return f"{lack}. A pool of arms has only counts: leave it out with `only` or `arms`."
        if point is None and self.labels:
            return f"{lack} without a visit. Say which of {some(self.labels)} with `at` or `by`."
        if point and (query.term or not self.repeats):
            return f"{lack} at one value of {axis_of(self.model)}. Move it out of that `by` or `at`."
        return f"{lack}. Give the cell one arm, two arms, all arms, or a `term`."
