"""Keeps and orders terms by the statistics that their own lines have in the table's columns."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite

import polars as pl

from sap.methods.rounding import denoise
from sap.pipelines.analyze.subsets.slots import Slot
from sap.pipelines.analyze.tables.cells import CellFiller
from sap.pipelines.analyze.tables.plans import Planner
from sap.pipelines.sql.expressions import evaluate
from sap.pipelines.sql.parsing import names_in_sql, over_all_rows
from sap.registry.entries import ComparisonEntry
from sap.shells.messages import SpecError, did_you_mean
from sap.shells.spec import criteria, fields, pictures
from sap.shells.spec.criteria import Reference, TermRule


@dataclass
class Judge:
    columns: list[Slot]
    # A new one each time, since a filler remembers what it has printed.
    filler: Callable[[], CellFiller]
    # The lines of the blocks inside a term.
    inside: Callable[[Slot], Iterable[Slot]] = lambda line: ()

    def keeps(self, line: Slot, having: str) -> bool:
        """If the condition holds for some arm. A shell keeps every line."""
        criterion = criteria.parse(having)
        met, *others = self._evaluated(line, criterion)
        if others or met.dtype != pl.Boolean or criterion.keys[0][1]:
            raise SpecError(f"having is {having!r}, which is not a condition. Write one as {{pct}} >= 5.")
        return self._is_shell or met.any()

    def rank(self, line: Slot, order: str) -> list[float]:
        """What cannot be estimated goes last. The order is the same in every arm and subgroup."""
        line = replace(line, clauses=tuple(each for each in line.clauses if not each.split), arm=None)
        criterion, ranks = criteria.parse(order), []
        for values, (_, falls) in zip(self._evaluated(line, criterion), criterion.keys, strict=True):
            known = {denoise(value) for value in values.drop_nulls().cast(pl.Float64)}
            if len(known) > 1:
                raise SpecError(
                    f"order is {order!r}, which has a value for each arm. Name one, as in {{pct in "
                    f"{self._planner.groups[-1]}}}, or take their MAX()."
                )
            ranks.append(known.pop() * (-1 if falls else 1) if known else inf)
        return ranks

    @cached_property
    def _planner(self) -> Planner:
        return self.filler().planner

    @cached_property
    def _is_shell(self) -> bool:
        return self.filler().data is None

    def _evaluated(self, line: Slot, criterion: TermRule) -> list[pl.Series]:
        """Each of its expressions, over a frame that has a row for each arm."""
        values = {name: self._values(line, each) for name, each in criterion.references.items()}
        frame = pl.DataFrame(values, schema=dict.fromkeys(values, pl.Float64))
        try:
            keys = [over_all_rows(sql) for sql, _ in criterion.keys]
            for name in (name for sql in keys for name in names_in_sql(sql)):
                if name not in values:
                    raise SpecError(f"{name} is no statistic. Put one in braces, and a variable in `where`.")
            return [evaluate(frame, sql) for sql in keys]
        except SpecError as error:
            text = str(error)
            for name, each in criterion.references.items():
                text = text.replace(name, str(each))
            raise SpecError(text) from None

    def _values(self, line: Slot, asked: Reference) -> list[float | None]:
        """One for each of the table's arms. They are all the same if it names an arm, or there is none."""
        every = self._planner.groups
        if (place := self._place(line, asked)) is None:
            return [None] * max(len(every), 1)
        line, columns, arms = place
        whose = [arms] if arms else [(arm,) for arm in every]
        for choices in (
            ([each for each in columns if self._is_of(line, each, own)] for own in whose),
            [] if arms else [[each for each in columns if not each.arm]],
            (_moved(columns, own, named=columns is not self.columns) for own in whose),
        ):
            if any(found := [self._able(line, asked.name, each) for each in choices]):
                values = [self._value(line, asked, each) for each in found]
                return values * max(len(every), 1) if len(values) == 1 else values
        raise SpecError(
            f"no column gives {asked}. Name a column that prints it, or for a comparison both arms, as in "
            "{diff in Active vs Placebo}."
        )

    def _place(self, line: Slot, asked: Reference) -> tuple[Slot, list[Slot], tuple[str, ...]] | None:
        """The line and the columns that have its labels, and its arm or pair. None if only data will tell."""
        design, place = self._planner.design, " ".join((asked.place or "").split())
        known = set(design.arms_and_pools)
        labels = {label for each in self.columns for label in _labels(each)}
        columns, arms, others = self.columns, tuple[str, ...](), []
        for part in filter(None, [place] if place in known | labels else place.split(" / ")):
            pair = (part,) if part in known | labels else tuple(part.split(" vs ", 1))
            # A column may be labelled Total, and yet be no arm's.
            armless = any(part in _labels(each) and not each.arm for each in columns)
            if known.issuperset(pair) and not (arms or armless):
                arms = pair
            elif labelled := [each for each in columns if part in _labels(each)]:
                columns = labelled
            else:
                others.append(part)
        if not others:
            return line, columns, arms
        lines = {tuple(_labels(each)[len(line.labels) :]): each for each in self.inside(line)}
        found = [each for own, each in lines.items() if set(others) <= set(own) or (place,) == own]
        if len(found) == 1:
            return found[0], columns, arms
        if self._is_shell and any(each.levels or each.counted for each in (*columns, *lines.values())):
            return None
        hint = did_you_mean(others[0], (known | labels).union(*lines) - {others[0]})
        raise SpecError(
            f"{asked} names {' / '.join(others)!r}, which is no arm or pair, and the label of no column nor "
            f"of one line under every term.{hint}"
        )

    def _is_of(self, line: Slot, column: Slot, arms: tuple[str, ...]) -> bool:
        """A comparison of two is the first's."""
        pair = self._planner.compared(self._cell(line, column))
        return arms in (pair, (column.arm or (len(pair) == 2 and pair[0]),))

    def _able(self, line: Slot, name: str, columns: list[Slot]) -> list[Slot]:
        """Those that print the field, or else those that could."""
        able = [each for each in columns if self._gives(self._cell(line, each), name)]
        own = fields.split(name)[0]
        return [each for each in able if own in self._printed(line, each)] or able

    def _gives(self, cell: Slot, name: str) -> bool:
        arms = self._planner.compared(cell)
        if self._planner.overlap(arms):
            return False
        if cell.options.model:
            return True
        if (origin := fields.origin_of(name, cell.kind, cell.test)) is None:
            return False
        if isinstance(origin.entry, ComparisonEntry):
            return len(arms) == 2 or not origin.entry.pairs
        return len(arms) == 2 if origin.side is not None else bool(cell.arm or not arms)

    def _printed(self, line: Slot, column: Slot) -> Iterator[str]:
        cell = self._cell(line, column)
        picture, _ = self._planner.picture(line, column, compares=bool(self._planner.compared(cell)))
        return (fields.split(name)[0] for name in pictures.names_in(picture))

    def _cell(self, line: Slot, column: Slot) -> Slot:
        return self._planner.crossed(line, column)

    def _value(self, line: Slot, asked: Reference, columns: list[Slot]) -> float | None:
        values: dict[float | None, float | None] = {}
        for column in columns:
            alone = column.choosing(show=f"{{{asked.name}}}", only=(), zero=f"{{{asked.name}}}")
            found = self.filler().cell(line, alone).statistics.get(asked.name)
            value = found.value if found and isfinite(found.value) else None
            values[value and denoise(value)] = value
        if len(values) > 1:
            example = " / ".join(filter(None, (columns[0].arm, *_labels(columns[0]))))
            raise SpecError(
                f"{asked} may mean several columns. Name one, as in {{{asked.name} in {example}}}."
            )
        return next(iter(values.values()), None)


def _labels(column: Slot) -> list[str]:
    """On one line each, and without the arm's heading."""
    heading = len(column.headed.labels) if column.headed else None
    return [" ".join(label.split()) for place, label in enumerate(column.labels) if place != heading]


def _moved(columns: list[Slot], arms: tuple[str, ...], *, named: bool) -> list[Slot]:
    """For an arm or a pair that has no column, those of other arms with all else that they say."""
    others = [each for each in columns if each.arm] or (columns if named else [Slot()])
    others = [replace(each, arm=arms[0]).choosing(compare=None) for each in others]
    return [each.choosing(versus=arms[1]) for each in others] if arms[1:] else others
