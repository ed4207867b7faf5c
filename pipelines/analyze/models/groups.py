"""The fits that a model stands for: one for each BY group, subgroup, pair of arms and set of visits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, product

import numpy as np
from msgspec import structs

from sap.pipelines.analyze.models.sample import Drawn, Sampler
from sap.pipelines.analyze.subsets.categories import categories, in_order
from sap.pipelines.analyze.subsets.selection import Selection
from sap.pipelines.analyze.subsets.slots import Category
from sap.pipelines.sql.conditions import present
from sap.pipelines.sql.parsing import names_in_sql
from sap.registry.inputs import subsample
from sap.shells.spec.design import ARM, as_text
from sap.shells.spec.displays import REST, Level

# The level that a variable of `subgroups` has in every fit but its own.
EVERYONE = Level(label="Overall", all=True)


@dataclass(frozen=True)
class FamilySampler(Sampler):
    @cached_property
    def groups(self) -> dict[str, tuple[Level, ...]]:
        """The levels of each BY variable: those declared, and those that the data add."""
        groups = {}
        for variable, named in self.model.groups.items():
            levels = self.design.levels_of(named, variable) or (Level(label=REST),)
            found = self._found(variable, levels, self.selected(()))
            if variable in self.model.splits and not any(level.all for level in levels):
                levels = (EVERYONE, *levels)
            groups[variable] = tuple(
                each for level in levels for each in (found if level.label == REST else [level])
            )
        return groups

    def samples(self) -> Iterator[Drawn]:
        arms, splits = self.model.arms_in(self.design), self.model.splits
        pairs = [(), *combinations(arms, 2)] if self.model.pairwise and len(arms) > 2 else [()]
        for group, pair, visits in product(self._choices(), pairs, self._visit_sets):
            picked = {
                name: self._category(name, place) for name, place in zip(self.groups, group, strict=True)
            }
            conditions = tuple(category.condition for category in picked.values() if category.condition)
            names = [each.label for name, each in picked.items() if name not in splits]
            subgroup = [f"{name} {picked[name].label}" for name in splits if picked[name].condition]
            names += [*subgroup, *([" and ".join(pair)] if pair else [])]
            if len(self._visit_sets) > 1:
                names.append(" to ".join(dict.fromkeys((visits[0], visits[-1]))))
            yield (drawn := self.sample(group, ", ".join(names), conditions, visits, pair))
            for name in () if subgroup else splits:
                if self.model.crossed(f"{ARM}:{name}") and (crossed := self._crossed(drawn, name)):
                    yield crossed

    def _choices(self) -> list[tuple[int, ...]]:
        """The level of each variable in each fit. Those of `subgroups` leave their overall one in turn."""
        splits = [self.groups[name] for name in self.model.splits]
        by = [range(len(levels)) for name, levels in self.groups.items() if name not in self.model.splits]
        overall = tuple([level.all for level in levels].index(True) for levels in splits)
        turns = (
            (*overall[:i], own, *overall[i + 1 :])
            for i, each in enumerate(splits)
            for own in range(len(each))
        )
        return [first + rest for first, rest in product(product(*by), dict.fromkeys((overall, *turns)))]

    def _crossed(self, drawn: Drawn, variable: str) -> Drawn | None:
        """With the subgroups as a factor, and its interaction with the arm. None if they overlap."""
        found = (self._category(variable, place) for place in range(len(self.groups[variable])))
        tested = {each.label: each.condition for each in found if each.tested and each.condition}
        labels, among = np.full(len(drawn.records), None, object), np.zeros(len(drawn.records), int)
        for label, condition in tested.items():
            own = self.data.meet(self.dataset, drawn.records, condition, self.selected(()).narrowing)
            labels[own], among = label, among + own
        if (among > 1).any():
            return None
        sample, name, used = drawn.sample, f"{variable} subgroup", among == 1
        columns, factors = sample.columns | {name: labels}, sample.factors | {name: tuple(tested)}
        terms = (name, *sample.terms, f"{ARM}:{name}")
        crossed = subsample(replace(sample, columns=columns, factors=factors, terms=terms), used)
        title = ", ".join(filter(None, (drawn.name, f"Interaction with {variable}")))
        rows = drawn.records[used], drawn.arms[used], drawn.times[used]
        return Drawn(crossed, drawn.group, title, drawn.conditions, drawn.read, *rows, drawn.pair, variable)

    def _found(self, variable: str, levels: tuple[Level, ...], selection: Selection) -> list[Level]:
        _, found, _ = categories(
            self.data, self.dataset, selection.records, variable, levels, all=False, after=selection.narrowing
        )
        ordered = in_order(selection, variable, found, None, ())
        return [Level(label=category.label, value=category.keys) for category in ordered]

    def _category(self, variable: str, place: int) -> Category:
        levels = tuple(structs.replace(level, optional=False) for level in self.groups[variable])
        nothing = np.empty(0, dtype=np.intp)
        return categories(self.data, self.dataset, nothing, variable, levels, all=False)[0][place]

    @cached_property
    def _visit_sets(self) -> list[tuple[str, ...]]:
        if not (repeats := self.model.visits):
            return [()]
        apart = tuple(map(as_text, repeats.separately))
        together = tuple(map(as_text, repeats.visits))
        if not together:
            variable = repeats.visit.upper()
            selection = self.selected(tuple(map(present, names_in_sql(self.formula.response))))
            others = (*(Level(label=visit) for visit in apart), Level(label=REST))
            together = tuple(level.label or "" for level in self._found(variable, others, selection))
        return [visits for visits in (together, *((visit,) for visit in apart)) if visits] or [()]
