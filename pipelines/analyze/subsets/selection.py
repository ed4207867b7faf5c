"""Who is in a cell, and out of whom. Every numerator and denominator comes from here."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sap.pipelines.analyze.results import Positions
from sap.pipelines.analyze.subsets.picks import picked
from sap.pipelines.analyze.subsets.records import Datasets, Measured
from sap.pipelines.analyze.subsets.slots import Category, Counted, Slot
from sap.pipelines.analyze.subsets.worst import at_their_worst
from sap.pipelines.sql.conditions import (
    Among,
    Condition,
    Either,
    Neither,
    OfSubject,
    Picked,
    Where,
    in_words,
    is_windowed,
)
from sap.pipelines.sql.parsing import spelt
from sap.shells.messages import SpecError
from sap.shells.spec.design import Design
from sap.shells.spec.displays import REST
from sap.shells.spec.inputs import ADSL


def in_population(design: Design, population: str | None) -> tuple[Condition, ...]:
    where = design.population(population).where
    return (OfSubject(Where(where)),) if where else ()


def warn_if_empty(data: Datasets, design: Design, population: str | None) -> None:
    where = design.population(population).where
    if where and not len(data.select(ADSL, in_population(design, population))):
        data.warnings[f"The population {population} has nobody: no subject of ADSL meets {where}."] = None


def in_arms(design: Design, variable: str, arms: tuple[str, ...]) -> Among:
    return Among(
        variable.upper(), tuple(key for arm, own in design.arm_keys.items() if arm in arms for key in own)
    )


def arm_condition(design: Design, population: str | None, arms: tuple[str, ...], dataset: str) -> Condition:
    """A subject is in every arm that the population gives it, and a record in one of them."""
    chosen = design.population(population)
    if chosen.record_arm and dataset != ADSL:
        return in_arms(design, chosen.record_arm, arms)
    first, *others = (in_arms(design, variable, arms) for variable in chosen.arm_variables)
    return OfSubject(Either((first, *others)) if others else first)


@dataclass(frozen=True)
class Selection:
    data: Datasets
    design: Design
    slot: Slot

    def in_arm(self, arm: str | None) -> "Selection":
        return replace(self, slot=replace(self.slot, arm=arm))

    def in_category(self, category: Category) -> "Selection":
        first, *others = self.slot.counted
        return replace(self, slot=replace(self.slot, counted=(replace(first, category=category), *others)))

    @cached_property
    def dataset(self) -> str:
        return self.slot.dataset

    @cached_property
    def _population(self) -> tuple[Condition, ...]:
        return in_population(self.design, self.slot.options.population)

    @cached_property
    def _arm(self) -> tuple[Condition, ...]:
        return self._arm_in(self.dataset)

    def _arm_in(self, dataset: str) -> tuple[Condition, ...]:
        arms = self.design.members(self.slot.arm) if self.slot.arm else (REST,)
        if REST in arms:
            return ()
        if self.slot.options.cumulative:
            every = self.design.arm_labels
            arms = every[: max(map(every.index, arms)) + 1]
        return (arm_condition(self.design, self.slot.options.population, arms, dataset),)

    def _conditions(self, *narrows: str, splits: bool = True) -> tuple[Condition, ...]:
        # A row that turns to ADSL, such as the number randomized in a table of events, leaves behind
        # what was said of the events.
        return self._population + tuple(
            clause.condition
            # What is counted goes last, so that its windows come after every `where`.
            for clause in sorted(self.slot.clauses, key=lambda clause: clause.narrows == "counted")
            if clause.narrows in narrows
            and (splits or not clause.split)
            and (
                self.dataset != ADSL
                or clause.dataset == ADSL
                or (self.data.about_subjects(ADSL, clause.condition) and not is_windowed(clause.condition))
            )
        )

    @cached_property
    def narrowing(self) -> tuple[Condition, ...]:
        """The conditions that a level's `when` comes after."""
        return self._conditions("subjects", "records")

    @property
    def population(self) -> Positions:
        """N: the subjects of the population, arm and subgroup, whether or not they have a record."""
        return self.data.select(ADSL, self._conditions("subjects") + self._arm_in(ADSL))

    @property
    def scope(self) -> Positions:
        """Their records, before any are picked out to be counted."""
        return self.data.select(self.dataset, self._scoped)

    @property
    def _scoped(self) -> tuple[Condition, ...]:
        conditions = self._conditions("subjects", "records") + self._arm
        # A record that is picked within a term need not be the one that is picked of all the subject's.
        return conditions if self._picks_within else self._with_pick(conditions)

    @cached_property
    def pick(self) -> Picked | None:
        pick = self.slot.options.pick
        return picked(self.data, self.design, self.dataset, pick) if pick and self.dataset != ADSL else None

    @property
    def _picks_within(self) -> bool:
        return bool(self.pick) and (
            bool(self.slot.options.around_pick) or any(each.is_term for each in self.slot.clauses)
        )

    def _with_pick(self, conditions: tuple[Condition, ...]) -> tuple[Condition, ...]:
        if not (pick := self.pick):
            return conditions
        late = {clause.condition for clause in self.slot.clauses if clause.late}
        late -= {clause.condition for clause in self.slot.clauses if not clause.late}
        early = (*(each for each in conditions if each not in late), *(self.slot.options.around_pick or ()))
        return (*early, pick, *(each for each in conditions if each in late and each not in early))

    @property
    def candidates(self) -> Positions:
        """The records in which to look for categories: those of every arm and subgroup."""
        conditions = self._conditions("subjects", "records", "counted", splits=False)
        return self.data.select(self.dataset, conditions + categories_of(self.slot.counted))

    @cached_property
    def _picked(self) -> tuple[Condition, ...]:
        conditions = self._conditions("subjects", "records", "counted")
        variable = self.design.population(self.slot.options.population).record_arm
        if variable and self._arm and self.dataset != ADSL:
            self._check_record_arms(variable, conditions)
        return conditions + self._arm

    def _check_record_arms(self, variable: str, conditions: tuple[Condition, ...]) -> None:
        armless = Neither((in_arms(self.design, variable, self.design.arm_labels),))
        for text, strays in (
            ("is none of the study's `arms`, so only totals count", (armless,)),
            ("is an arm in whose N the subject is not", (*self._arm, Neither(self._arm_in(ADSL)))),
        ):
            records = self.data.select(self.dataset, conditions + strays)
            self.data.warn(f"{self.dataset.upper()}.{variable} {text}", self.dataset, records)

    @cached_property
    def steps(self) -> tuple[Condition, ...]:
        """All that its records meet, in the order in which it is applied."""
        return self._with_pick(self._picked) + categories_of(self.slot.counted)

    @cached_property
    def records(self) -> Positions:
        return self.data.select(self.dataset, self.steps)

    @cached_property
    def subjects(self) -> Positions:
        """The subjects with such a record, less those who have a worse one where only the worst counts."""
        records = self.records
        for counted in self.slot.counted:
            if counted.worst and counted.category and counted.category.distinct:
                others = categories_of(tuple(other for other in self.slot.counted if other is not counted))
                rivals = self.data.select(self.dataset, (*self._with_pick(self._picked), *others))
                records = np.intersect1d(
                    records, at_their_worst(self.data, self.dataset, rivals, counted, self.narrowing)
                )
        return self.data.subjects(self.dataset, records)

    @cached_property
    def summarized(self) -> str:
        """A variable's name, or an expression."""
        sql = self.slot.options.summarize or ""
        return sql.upper() if self.data.has(self.dataset, sql.upper()) else spelt(sql)

    @cached_property
    def numbers(self) -> NDArray[np.float64]:
        """What is summarized, for every record of the dataset."""
        dataset, sql = self.dataset, self.slot.options.summarize or ""
        return self.data.numbers(dataset, sql, () if self.data.has(dataset, sql.upper()) else self.narrowing)

    @cached_property
    def measured(self) -> Measured:
        """Of the summarized variable."""
        return self.data.measured(self.dataset, self.records, self.numbers)

    @property
    def counts_records(self) -> bool:
        return self.slot.options.of == "events"

    @property
    def n(self) -> int:
        return len(self.records if self.counts_records else self.subjects)

    @cached_property
    def base(self) -> Positions:
        """What a percentage is of: subjects, or with `of = "events"` records."""
        if (self.slot.options.of or "N") == "N":
            return self.population
        if self.counts_records and self._picks_within:
            raise SpecError(
                'of = "events" has no denominator where `pick` takes a record within each term, category or '
                "`when`. Pick in a `where`, with a window."
            )
        if self.counts_records:
            return self.scope
        answered = tuple(each for counted in self.slot.counted for each in counted.answered)
        return self.data.subjects(self.dataset, self.data.select(self.dataset, self._scoped + answered))

    @cached_property
    def in_words(self) -> str:
        return " AND ".join(map(in_words, self.steps))


def categories_of(counted: tuple[Counted, ...]) -> tuple[Condition, ...]:
    own = ((each.category and each.category.condition, each.answered) for each in counted)
    return tuple(each for condition, answered in own for each in ((condition,) if condition else answered))
