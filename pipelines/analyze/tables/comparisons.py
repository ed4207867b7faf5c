"""The numbers that compare arms: the groups that a registered comparison is given, and what it gives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sap.methods.rounding import zeroed
from sap.pipelines.analyze.results import NOBODY, Positions, Statistic
from sap.pipelines.analyze.subsets.person_time import at_risk
from sap.pipelines.analyze.subsets.selection import Selection
from sap.pipelines.analyze.subsets.slots import Clause
from sap.pipelines.sql.conditions import Among
from sap.registry import Count, Result
from sap.registry.entries import ComparisonEntry
from sap.registry.inputs import Rate
from sap.registry.options import Paired, chosen
from sap.shells.messages import SpecError, some
from sap.shells.spec.calling import call
from sap.shells.spec.fields import decimals_among, of_part, split
from sap.shells.spec.inputs import ADSL


@dataclass(frozen=True)
class Compared:
    """The `Groups` of a cell. Each is selected only if the comparison asks for it."""

    cell: Selection
    arms: tuple[str, ...]
    # All of the table's arms, and the variables to stratify by.
    every: tuple[str, ...]
    variables: tuple[str, ...]
    # The test is of a block's categories, so all whom it compares have a record.
    by_category: bool = False

    @cached_property
    def groups(self) -> list[Selection]:
        groups = [self.cell.in_arm(arm) for arm in self.arms]
        if len(self.cell.design.population(self.cell.slot.options.population).arm_variables) > 1:
            subjects, times = np.unique(
                np.concatenate([each.population for each in groups]), return_counts=True
            )
            message = "A comparison takes its arms for separate groups, but subjects are in several"
            self.cell.data.warn(message, "adsl", subjects[times > 1])
        return groups

    @property
    def values(self) -> list[NDArray[Any]]:
        return [group.measured.values.copy() for group in self.groups]

    @property
    def counts(self) -> list[Count]:
        return [Count(group.n, len(group.base)) for group in self.groups]

    @property
    def rates(self) -> list[Rate]:
        return [at_risk(group).rate for group in self.groups]

    @cached_property
    def table(self) -> list[list[int]]:
        if self.cell.slot.counted:
            return [[each.n for each in _tested(group)] for group in self.groups]
        return [[n, base - n] for n, base in self.counts]

    @property
    def paired(self) -> list[list[list[int]]]:
        return list(map(_paired, self.groups))

    @property
    def scores(self) -> list[float] | None:
        if not self.cell.slot.counted:
            return None
        counted = self.cell.slot.counted[0]
        counted.require_order("a test of scores")
        keys = [category.keys for category in counted.categories if category.tested]
        numeric = self.cell.data.column(self.cell.dataset, counted.variable).dtype.is_numeric()
        if numeric and all(len(each) == 1 and re.fullmatch(r"-?\d*\.?\d+", each[0]) for each in keys):
            return [float(key) for (key,) in keys]
        return None

    @property
    def family(self) -> "Compared":
        return replace(self, arms=self.every)

    @cached_property
    def strata(self) -> "list[Compared] | None":
        """As in PROC FREQ, a missing value is no stratum."""
        if not self.variables:
            return None
        variable, everyone = self.variables[0], self.cell.in_arm(None)
        data, slot = everyone.data, everyone.slot
        by_category = self.by_category or "table" in vars(self)
        if subjects := data.about_subjects(everyone.dataset, Among(variable, ())):
            dataset, records = ADSL, everyone.population
        elif slot.options.summarize or (slot.options.of or "N") != "N" or (slot.counted and by_category):
            dataset, records = everyone.dataset, everyone.scope
        else:
            raise SpecError(f'strata is {variable}, which a subject without records lacks. Add of = "n".')
        found = []
        for stratum in data.found(dataset, variable, records):
            own = Among(variable, (stratum.key,))
            within = Clause(own, "subjects" if subjects else "records", dataset, late=not subjects)
            cell = replace(self.cell, slot=slot.narrowed(within))
            part = replace(self, cell=cell, variables=self.variables[1:], by_category=by_category)
            if stratum.key is None:
                data.warn(f"The test leaves out those who have no {variable}", ADSL, part.subjects(True))
            else:
                found += [part] if part.strata is None else part.strata
        return found

    def subjects(self, by_category: bool) -> Positions:
        def compared(group: Selection) -> Positions:
            if group.slot.options.summarize:
                return group.measured.subjects
            if group.slot.counted and by_category:
                return np.concatenate([each.subjects for each in _tested(group)] or [group.subjects])
            return group.data.subjects(group.dataset, group.base) if group.counts_records else group.base

        return np.flatnonzero(np.bincount(np.concatenate([compared(group) for group in self.groups])))


def _tested(group: Selection) -> list[Selection]:
    return [group.in_category(each) for each in group.slot.counted[0].categories if each.tested]


def _paired(group: Selection) -> list[list[int]]:
    data, dataset, slot = group.data, group.dataset, group.slot
    other = chosen(Paired, slot.method_keys).paired_with.upper()
    if not (other and len(slot.counted) == 1):
        raise SpecError(
            f"the test {slot.options.test!r} needs one `count`, and the variable that it is paired with, "
            'as in count = "AVALC", paired_with = "BASEC".'
        )
    counted = slot.counted[0]
    tested = [each.condition for each in counted.categories if each.tested]
    levels = [Among(other, each.keys) for each in tested if isinstance(each, Among)]
    if len(levels) < len(tested) or counted.worst:
        raise SpecError("paired_with needs levels that list their values, and no `worst`.")
    parts = [each.records for each in _tested(group)]
    records = np.concatenate([NOBODY, *parts])
    known = {None, *(key for each in counted.categories for key in each.keys)}
    if strays := [each.text for each in data.found(dataset, other, records) if each.key not in known]:
        raise SpecError(
            f"{other} has {some(strays)}, but {counted.variable} has no such level. Give `levels`."
        )
    if len(data.subjects(dataset, records)) < len(records):
        raise SpecError(
            f"the test {slot.options.test!r} needs one record for a subject. Narrow `where` or `at`."
        )
    return [[int(data.meet(dataset, part, level).sum()) for level in levels] for part in parts]


def compare(entry: ComparisonEntry, compared: Compared) -> dict[str, Statistic]:
    """By the fields' names in full."""
    slot = compared.cell.slot
    if entry.of == "counts" and slot.counted and not entry.usual:
        _check_categories(compared)

    def read(answer: Result | Mapping[str, Any]) -> tuple[Result, dict[str, float]]:
        if not isinstance(answer, Result | Mapping):
            raise TypeError(f'it must return a dict, such as {{"p": 0.04}}, not {type(answer).__name__}')
        result = answer if isinstance(answer, Result) else Result(answer)
        return result, result.flat(entry.fields)

    result, numbers = call(entry, entry.function, (compared,), slot.method_keys, slot.alpha, read)
    if entry.of == "values" and any(each.startswith("d") for each in entry.fields.values()):
        size = max(abs(each).max(initial=0) for each in compared.values)
        own = [field for field in numbers if decimals_among(entry.fields, field).startswith("d")]
        numbers |= {field: zeroed(numbers[field], size) for field in own}
    between = ", " if not entry.usual else " less " if "difference" in entry.name else " against "
    arms = between.join(compared.arms)
    within = f", stratified by {' and '.join(compared.variables)}" if compared.variables else ""
    method, subjects = f"{result.title or entry.title} of {arms}{within}", compared.subjects(not entry.usual)
    if other := issubclass(entry.options, Paired) and chosen(Paired, slot.method_keys).paired_with.upper():
        data, dataset, records = compared.cell.data, slot.dataset, compared.groups[0].scope
        lacking = records[data.meet(dataset, records, Among(other, (None,)))]
        subjects = np.setdiff1d(subjects, data.subjects(dataset, lacking))
    if entry.of == "rates":
        risks = [at_risk(group) for group in compared.groups]
        method, subjects = (
            f"{method}: {risks[0].in_words}",
            np.unique(np.concatenate([r.subjects for r in risks])),
        )
    return {
        field: Statistic(
            value,
            of_part(result.decimals.get(name, entry.fields[name]), part),
            method + Statistic.suffix(part, slot.alpha) + entry.why(value),
            subjects,
            note=result.note,
        )
        for field, value in numbers.items()
        for name, part in [split(field) if field not in entry.fields else (field, None)]
    }


def _check_categories(compared: Compared) -> None:
    cell = compared.cell
    if compared.table and not cell.counts_records:
        seen = np.concatenate(
            [NOBODY, *(each.subjects for group in compared.groups for each in _tested(group))]
        )
        cell.data.warn(
            f"The test of {cell.slot.counted[0].variable} is not valid, as it has subjects in several "
            "categories. Add `worst`, or narrow the records",
            ADSL,
            np.flatnonzero(np.bincount(seen) > 1),
        )
