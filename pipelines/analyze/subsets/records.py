"""Selects records and subjects. A table asks thousands of times, so each step is done once and kept."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sap.derivations.frames import distinct_rows
from sap.pipelines.analyze.results import Positions
from sap.pipelines.analyze.subsets.variables import PLANNED, Source, Variables
from sap.pipelines.formats.dataset import MOST_KEPT
from sap.pipelines.formats.records import FEW
from sap.pipelines.sql.conditions import (
    Among,
    Condition,
    Either,
    OfSubject,
    Picked,
    Rank,
    Sql,
    Where,
    condition,
    is_windowed,
    wheres_in,
)
from sap.pipelines.sql.expressions import evaluate
from sap.pipelines.sql.parsing import conjuncts, excludes, has_window, names_in_sql, spelt, texts_named
from sap.shells.messages import SpecError, some
from sap.shells.spec.inputs import ADSL

Mask = NDArray[np.bool_]
Conditions = tuple[Condition, ...]
Evaluator = Callable[[pl.DataFrame, str], pl.Series]

_MANY_VALUES = 20


class Measured(NamedTuple):
    """The records that have a value, those values, and the subjects of those records."""

    records: Positions
    values: NDArray[np.float64]
    subjects: Positions


class Partition(NamedTuple):
    """Some records by their codes, so that those of one code are found without a look at the rest."""

    records: Positions
    edges: Positions

    @staticmethod
    def of(records: Positions, codes: Positions, count: int) -> "Partition":
        order = np.argsort(codes.astype(np.min_scalar_type(count)), kind="stable")
        return Partition(records[order], np.append(0, np.bincount(codes, minlength=count).cumsum()))

    def having(self, code: int) -> Positions:
        return self.records[self.edges[code] : self.edges[code + 1]]


class Datasets(Variables):
    def __init__(self, sources: Mapping[str, Source]) -> None:
        super().__init__(sources)
        self._masks: dict[tuple[str, str, Conditions], Mask] = {}
        self._unknown: dict[tuple[str, str, Conditions], Mask] = {}
        self._numbers: dict[tuple[str, str, Conditions], NDArray[np.float64]] = {}
        self._ranked: dict[tuple[str, str, Conditions], NDArray[np.float64]] = {}
        self._selected: dict[tuple[str, Conditions], Positions] = {}
        self._partitions: dict[tuple[str, Conditions, str, str], Partition] = {}
        self._combinations: dict[tuple[str, tuple[str, ...]], tuple[pl.DataFrame, pl.Series]] = {}
        self._measured: dict[tuple[int, int], tuple[Measured, Positions, NDArray[np.float64]]] = {}

    def computed(self, dataset: str, sql: str, after: Conditions = ()) -> pl.Series:
        """A variable, or an expression whose windows see the records that the `where`s in `after` keep."""
        if self.has(dataset, sql.upper()):
            return self.column(dataset, sql.upper())
        return self.values(dataset, sql, after, partial(evaluate, fold=True))

    def numbers(self, dataset: str, sql: str, after: Conditions = ()) -> NDArray[np.float64]:
        """Of a variable or an expression, as in `computed`."""
        plain = self.has(dataset, sql.upper())
        key = (dataset, sql, () if plain or not has_window(sql) else wheres_in(after))
        if key not in self._numbers:
            column = self.computed(dataset, sql, after)
            if not column.dtype.is_numeric() and column.count():
                raise SpecError(
                    f"{dataset.upper()}.{sql.upper()} is not a number. Count it instead."
                    if plain
                    else f"{sql!r} is not a number. Count it with `when`, or give it numbers with CASE."
                )
            self._numbers[key] = column.cast(pl.Float64).to_numpy()
        return self._numbers[key]

    def measured(self, dataset: str, records: Positions, numbers: NDArray[np.float64]) -> Measured:
        """Of what `select` and `numbers` gave. Each line of a summary asks for the same."""
        if (key := (id(records), id(numbers))) not in self._measured:
            known = ~np.isnan(numbers[records])
            own = records if known.all() else records[known]
            # With both arguments, so that neither's id can pass to another array.
            self._measured[key] = Measured(own, numbers[own], self.subjects(dataset, own)), records, numbers
        return self._measured[key][0]

    def select(self, dataset: str, conditions: Conditions) -> Positions:
        """The records of ADSL's subjects that meet all of the conditions."""
        records = self._selected.get((dataset, conditions))
        if records is None:
            if conditions:
                records = self._narrowed(dataset, conditions[:-1], conditions[-1])
            else:
                records = np.flatnonzero(self.subject_of(dataset) >= 0)
            self._selected[dataset, conditions] = records
        return records

    def _narrowed(self, dataset: str, before: Conditions, test: Condition) -> Positions:
        records = self.select(dataset, before)
        owner, among = (ADSL, test.condition) if isinstance(test, OfSubject) else (dataset, test)
        # A row for each subject or term would otherwise go through all the records for each.
        if len(records) >= FEW and isinstance(among, Among) and len(among.keys) == 1:
            codes, values = self._coded(owner, among.variable)
            code = self._code_of[owner, among.variable].get(among.keys[0])
            if code is not None and len(values) > _MANY_VALUES:
                if (key := (dataset, before, owner, among.variable)) not in self._partitions:
                    places = records if owner == dataset else self.subject_of(dataset)[records]
                    self._partitions[key] = Partition.of(records, codes[places], len(values))
                return self._partitions[key].having(code)
        return records[self.meet(dataset, records, test, before)]

    def meet(self, dataset: str, records: Positions, test: Condition, after: Conditions = ()) -> Mask:
        """Which records meet a condition. Its windows see those kept by the `where`s that it is `after`."""
        if isinstance(test, Sql):
            return self._meet_sql(dataset, records, test, after)
        if isinstance(test, Among):
            codes, values = self._coded(dataset, test.variable)
            code_of, wanted = self._code_of[dataset, test.variable], np.zeros(len(values), dtype=bool)
            wanted[[code_of[key] for key in test.keys if key in code_of]] = True
            return wanted[codes[records]]
        if isinstance(test, OfSubject):
            after = after if is_windowed(test.condition) else ()
            shared = tuple(each for each in after if self.about_subjects(dataset, each))
            return self.meet(ADSL, self.subject_of(dataset)[records], test.condition, shared)
        if isinstance(test, Picked):
            return np.equal(self.leaders(dataset, records, test, after)[0], records)
        either = np.zeros(len(records), dtype=bool)
        for part in test.conditions:
            either |= self.meet(dataset, records, part, after)
        return either if isinstance(test, Either) else ~either

    def leaders(
        self, dataset: str, records: Positions, pick: Picked, after: Conditions
    ) -> tuple[Positions, Mask]:
        """For each record, the one that is picked of its group, and whether the two are tied.

        A missing rank comes last. Of tied records the latest leads if ranks fall, and else the earliest.
        """
        groups = [self.subject_of(dataset)[records], *(self._coded(dataset, v)[0][records] for v in pick.per)]
        sign = -1 if pick.falling else 1
        ranks = [np.fmin(sign * self._ranks(dataset, records, each, after), np.inf) for each in pick.ranks]
        order = np.lexsort([sign * records, *ranks[::-1], *groups])
        starts = np.arange(len(order)) == 0
        for each in (group[order] for group in groups):
            starts[1:] |= each[1:] != each[:-1]
        leads = np.empty_like(order)
        leads[order] = order[starts][np.cumsum(starts) - 1]
        return records[leads], np.logical_and.reduce([each == each[leads] for each in ranks])

    def _ranks(self, dataset: str, records: Positions, rank: Rank, after: Conditions) -> NDArray[np.float64]:
        if rank.levels:
            met = [self.meet(dataset, records, level) for level in rank.levels]
            ranks = np.select(met, range(len(met)), np.nan)
        else:
            key = (dataset, rank.sql, wheres_in(after) if has_window(rank.sql) else ())
            if key not in self._ranked:
                column = self.computed(dataset, rank.sql, after)
                if column.dtype == pl.String:
                    raise SpecError(
                        f"pick cannot rank by {rank.sql}, which is text. Give it numbers with CASE."
                    )
                self._ranked[key] = column.rank("dense").cast(pl.Float64).to_numpy()
            ranks = self._ranked[key][records]
        if rank.variable and np.isnan(ranks).any():
            found = self.found(dataset, rank.variable, records[np.isnan(ranks)])
            if values := [each.text for each in found if each.key]:
                raise SpecError(
                    f"pick cannot rank {rank.variable} {some(values)}. List its values in rising order under "
                    f'[levels], and name that list, as in "{rank.variable}:grades".'
                )
        return ranks

    def values(self, dataset: str, sql: str, after: Conditions, evaluate: Evaluator) -> pl.Series:
        """An expression's value for every record, or null for one that its windows do not see."""
        names = tuple(sorted(names_in_sql(sql)))
        if names and not has_window(sql) and self.sources[dataset].frame.height > MOST_KEPT:
            if (dataset, names) not in self._combinations:
                whole = self.frame(dataset, names).select(names)
                firsts, places = distinct_rows(whole)
                self._combinations[dataset, names] = whole[firsts], places
            distinct, places = self._combinations[dataset, names]
            # An error is to tell of all the records.
            with suppress(SpecError):
                return evaluate(distinct, sql).gather(places)
        frame = self.frame(dataset, names_in_sql(sql))
        if not has_window(sql):
            return evaluate(frame, sql)
        seen = self.select(dataset, wheres_in(after))
        self._check_parameters(dataset, sql, seen)
        places = pl.repeat(None, frame.height, dtype=pl.Int64, eager=True).scatter(seen, np.arange(len(seen)))
        return evaluate(frame[seen], sql).gather(places)

    def _check_parameters(self, dataset: str, sql: str, seen: Positions) -> None:
        names = names_in_sql(sql)
        # A window that names the test pools its time points on purpose.
        if any(name.endswith("TESTCD") for name in names):
            return
        if mixed := self.mixed_parameters(dataset, names, seen):
            self.warnings[
                f"The window in {spelt(sql)} mixes the results of {mixed}, since only "
                "`where` narrows it. Pick a PARAMCD there, or add PARAMCD to PARTITION BY."
            ] = None

    def _meet_sql(self, dataset: str, records: Positions, test: Sql, after: Conditions) -> Mask:
        sql = test.text
        if not has_window(sql):
            after = ()
        elif isinstance(test, Where):
            after += tuple(map(Where, conjuncts(sql)[:-1]))
        key = (dataset, sql, wheres_in(after))
        if key not in self._masks:
            work = partial(self.values, dataset, sql, after, condition)
            met = work() if has_window(sql) else self.shared(dataset, ("meets", sql), work)
            self._masks[key] = met.fill_null(False).to_numpy()
            if met.has_nulls() and excludes(sql):
                self._unknown[key] = met.is_null().to_numpy()
            for variable, text in texts_named(sql):
                self.expect(dataset, variable, text, surely=bool(PLANNED.fullmatch(variable)))
        unknown = self._unknown.get(key)
        if unknown is not None and unknown[records].any():
            del self._unknown[key]
            self.warnings[
                f"{spelt(sql)} leaves out records with a missing value, which SAS would keep. To keep them, "
                "write IS DISTINCT FROM or add OR ... IS NULL. If not, begin with ... IS NOT NULL AND."
            ] = None
        return self._masks[key][records]
