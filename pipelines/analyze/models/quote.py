"""Finds, in a family of fits, the one that a cell asks for."""

from collections.abc import Iterator
from functools import cached_property
from itertools import product
from math import isfinite, log, nan

import numpy as np

from sap.pipelines.analyze.models.fit import FamilyFit
from sap.pipelines.analyze.models.groups import EVERYONE
from sap.pipelines.analyze.models.part import Lookup, Part, Quote, axis_of
from sap.pipelines.analyze.models.query import At, Query, unknown
from sap.pipelines.analyze.models.timeline import Timeline
from sap.pipelines.analyze.results import Statistic
from sap.pipelines.sql.conditions import Among
from sap.shells.messages import SpecError, did_you_mean, some
from sap.shells.spec.design import ARM, Design, as_text, key_of, values_of
from sap.shells.spec.displays import Level

# What a table may call the response of a curve, which need not be one variable.
TIME = "TIME"


class Quoter:
    """Answers one table's queries of one fit."""

    def __init__(self, name: str, fit: FamilyFit, design: Design) -> None:
        self.name, self.design = name, design
        self.model, self.groups, self.axis = fit.family.model, fit.family.groups, axis_of(fit.family.model)
        self.repeated, self.formula = bool(self.model.visits), self.model.parsed
        self._parts = [Part(part, self.model, design) for part in fit.parts]
        self._axes = {self.axis, *([TIME] if self.model.entry.curve else [])} - {None, *self.groups}

    def picks_by(self, variable: str) -> bool:
        return variable in self.groups or variable in self._axes

    @cached_property
    def _variables(self) -> dict[str, list[str] | None]:
        """Those of the formula that a cell can hold at a value. A factor has its levels, in any fit."""
        found: dict[str, list[str] | None] = {}
        for column in (column for each in self._parts for column in each.fit.columns):
            if column.name in self.formula.variables and column.name != ARM:
                known = [*(found.get(column.name) or ()), *(column.levels or ())]
                found[column.name] = None if column.levels is None else list(dict.fromkeys(known))
        # A covariate LN(BASE) is held at a value of BASE.
        return {name[3:-1]: None for name in found if name.startswith("LN(")} | found

    def holds(self, condition: Among) -> bool:
        """Whether it gives the one value at which to estimate."""
        return (
            condition.variable in self._variables and len(condition.keys) == 1 and None not in condition.keys
        )

    def has_levels(self, term: str, names: tuple[str, ...]) -> bool:
        return {*map(key_of, names)} <= {*map(key_of, self._variables.get(term.strip().upper()) or ())}

    def levels(self, variable: str, at: At, arm: str | None) -> tuple[Level, ...]:
        """The BY groups, a factor's levels, the visits, or the times of an arm's events and censorings."""
        if variable in self.groups:
            return tuple(level for level in self.groups[variable] if level != EVERYONE)
        if variable not in self._axes:
            if variable not in self._variables:
                raise self.no_such(variable)
            if (labels := self._variables[variable]) is None:
                raise self.error(
                    f"has {variable} as a covariate. Give `levels` with the values to estimate at."
                )
            return tuple(Level(label=label) for label in labels)
        if self.repeated:
            visits = dict.fromkeys(label for part in self._parts for label in part.labels)
            return tuple(Level(label=label) for label in visits)
        try:
            groups = self._groups(at)
            parts = [each for each in self._parts if each.fit.group in groups]
            times = {time for each in parts for time in each.times[each.of(arm)].tolist()}
        except SpecError as error:
            raise self.error(str(error)) from None
        return tuple(Level(label=label) for label in dict.fromkeys(map(as_text, sorted(times))))

    def no_such(self, variable: str) -> SpecError:
        if variable in self._variables:
            return self.error(
                f"estimates at one value of {variable} at a time. For a range, give it `subgroups`."
            )
        axis = [self.axis if self.axis.isidentifier() else TIME.lower()] if self.axis else []
        known = [*self.groups, *axis]
        has = f"It has them by {', '.join(known)}." if known else "Give it `by`."
        return self.error(f"has no estimates by {variable}. {has}{did_you_mean(variable, known)}")

    def error(self, problem: str) -> SpecError:
        return SpecError(f"the model {self.name} {problem}")

    def fields(self, query: Query) -> set[str]:
        """Those of the estimates that the query picks."""
        try:
            found = (each for part, pick in self._picked(query) for each in part.estimates_of(pick))
            return {name for each in found for name in each.names}
        except SpecError as error:
            raise self.error(str(error)) from None

    def quote(self, query: Query, names: tuple[str, ...]) -> Quote:
        try:
            quotes = [part.quote(pick, names) for part, pick in self._picked(query)]
            return quotes[0] if len(quotes) == 1 else _all_of(quotes, names)
        except SpecError as error:
            raise self.error(str(error)) from None

    def timeline(self, query: Query, variable: str) -> Timeline | None:
        """If the query reads one arm's curve at a time that the variable gives."""
        if not (self.model.entry.curve and variable in self._axes) or query.compare or query.term:
            return None
        part, pick = next(self._picked(query))
        return None if pick.held else Timeline(part.tally, part.of(query.arm), part.curve(query.arm))

    def _picked(self, query: Query) -> Iterator[tuple[Part, Lookup]]:
        points = dict.fromkeys(key for name, keys in query.at.items() if name in self._axes for key in keys)
        term = self.formula.term(query.term or "") or ""
        if query.levels and not self._variables.get(term):
            raise SpecError(f"has no levels of {query.term} to compare. A number needs factor({query.term}).")
        levels = tuple(self._level(term, key, query) for key in query.levels)
        if levels and term == self.axis:
            points = {}
        for group, point in product(self._groups(query.at), points or (None,)):
            visits = (part := self._part(group, point, query)).fit.visits
            point = key_of(visits[0]) if point is None and len(visits) == 1 else point
            yield part, Lookup(query, point, tuple(self._held(part, query)), levels)

    def _held(self, part: Part, query: Query) -> Iterator[tuple[str, str | float]]:
        for name, keys in query.values.items():
            if not self.holds(Among(name, keys)) or self.picks_by(name):
                continue
            value = (
                self._level(name, keys[0], query)
                if self._variables[name] is not None
                else _number(name, keys[0])
            )
            for held, at in self._terms_at(name, value).items():
                # What is true of every record picks nothing.
                if not (part.sample.columns[held] == at).all():
                    if query.levels and held == self.formula.term(query.term or ""):
                        raise SpecError(
                            f"compares levels of {held}, so the cell cannot be at one. Use `versus` there."
                        )
                    yield held, at

    def _terms_at(self, variable: str, value: str | float) -> dict[str, str | float]:
        """The variable, its logarithm or both, as the formula has them."""
        found = {variable: value} if variable in self.formula.variables else {}
        if (logged := f"LN({variable})") in self.formula.variables:
            if float(value) <= 0:
                raise SpecError(f"has {logged}, so {variable} must be above 0.")
            found[logged] = log(float(value))
        return found

    def _level(self, variable: str, key: str, query: Query) -> str:
        """By its value, or by its label under [levels]. One that is planned may have no record."""
        labels = self._variables[variable] or []
        planned = {
            key_of(name): as_text(values[0])
            for level in self.design.levels_of(None, variable)
            if len(values := values_of(level)) == 1
            for name in (level.label, values[0])
        }
        found = {key_of(label): label for label in labels}
        if key not in found and key in planned:
            return found.get(key_of(planned[key]), planned[key])
        if (
            key not in found
            and labels
            and not (variable in query.listed and query.at.get(variable) == (key,))
        ):
            raise unknown(f"{variable} {key}", key, labels)
        return found.get(key, key)

    def _groups(self, at: At) -> list[tuple[int, ...]]:
        return list(
            product(*(_levels_at(name, levels, at.get(name)) for name, levels in self.groups.items()))
        )

    def _part(self, group: tuple[int, ...], point: str | None, query: Query) -> Part:
        if not (parts := [each for each in self._parts if each.fit.group == group]):
            raise SpecError("takes its subgroups one variable at a time. Put one of the cell's in its `by`.")
        pair = next((p.fit.pair for p in parts if p.fit.pair and {*p.fit.pair} == {*query.compare}), ())
        crossed = self.model.crossed(query.term or "") or ""
        if not (parts := [each for each in parts if (each.fit.pair, each.fit.crossed) == (pair, crossed)]):
            raise SpecError(
                f"tests {query.term} on everyone, over levels that do not overlap. Move the cell out "
                "of any subgroup's `by`, and give an overlapping level tested = false."
            )
        if point is None or not self.repeated:
            return parts[0]
        for each in parts:
            if point in map(key_of, each.labels):
                return each
        raise unknown(f"{self.axis} {point}", point, [label for each in parts for label in each.labels])


def _number(variable: str, key: str) -> float:
    try:
        value = float(key)
    except ValueError:
        value = nan
    if not isfinite(value):
        raise SpecError(f"has {variable} as a covariate, so it needs a number, not {key}.")
    return value


def _levels_at(variable: str, levels: tuple[Level, ...], keys: tuple[str, ...] | None) -> list[int]:
    """A cell that says nothing of a BY variable means its overall group, or the only one."""
    values = [set(map(key_of, values_of(level))) for level in levels]
    labels = [level.label or as_text(values_of(level)[0]) for level in levels]
    if keys is None:
        overall = [place for place, level in enumerate(levels) if level.all or len(levels) == 1]
        if not overall:
            raise SpecError(f"is fitted by {variable} ({some(labels)}). Say which with `at` or `by`.")
        return overall[:1]
    if set(keys) in values:
        return [values.index(set(keys))]
    named = [key_of(label) for label in labels]
    for key in keys:
        if {key} not in values and key not in named:
            raise unknown(f"{variable} {key}", key, labels)
    return [values.index({key}) if {key} in values else named.index(key) for key in keys]


def _all_of(quotes: list[Quote], names: tuple[str, ...]) -> Quote:
    """Of several estimates, only a verdict can be asked: that all of them are superior."""
    if names != ("superior",):
        raise SpecError("has several estimates for this cell. A list in `at` goes only with {superior}.")
    verdicts = [quote.statistics["superior"] for quote in quotes]
    records = np.unique(np.concatenate([quote.records for quote in quotes]))
    subjects = np.unique(np.concatenate([quote.subjects for quote in quotes]))
    method = f"Superior in each of {len(quotes)} comparisons: {verdicts[0].method}"
    verdict = Statistic(min(each.value for each in verdicts), "verdict", method, subjects, records)
    conditions = " OR ".join(f"({quote.conditions})" for quote in quotes)
    notes = tuple(note for quote in quotes for note in quote.notes)
    p = max((quote.p for quote in quotes if quote.p is not None), default=None)
    warnings = tuple(warning for quote in quotes for warning in quote.warnings)
    return Quote({"superior": verdict}, conditions, 0, records, subjects, notes, p, warnings)
