"""One arm's curve, read at time after time without another pass over its subjects."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache, lru_cache

import numpy as np

from sap.pipelines.analyze.models.counts import Tally
from sap.pipelines.analyze.results import Statistic
from sap.pipelines.analyze.subsets.records import Mask
from sap.registry import Estimate, Result
from sap.shells.spec.design import as_text
from sap.shells.spec.fields import split

_split = cache(split)


class Timeline:
    def __init__(self, tally: Tally, own: Mask, curve: Callable[[float | None], Result]) -> None:
        order = np.flatnonzero(own)[np.argsort(tally.times[own], kind="stable")]
        self.time, self._curve, self._times = tally.time, lru_cache(1)(curve), tally.times[order].tolist()
        self._cohort = tally.subjects[order], tally.records[order]
        self._ends = {name: (words, these[order]) for name, (words, these) in tally.ends.items()}
        self._totals = {name: [0, *np.cumsum(these).tolist()] for name, (_, these) in self._ends.items()}

    def count(self, name: str, time: float) -> int:
        """Those at risk, or those whose time ends there in one way."""
        first = bisect_left(self._times, time)
        if name == "at_risk":
            return len(self._times) - first
        return self._totals[name][bisect_right(self._times, time)] - self._totals[name][first]

    def statistic(self, name: str, time: float, like: Statistic) -> Statistic:
        """`like` is the same statistic at another time."""
        subjects, records = cohort = self._cohort
        if name == "at_risk":
            first, method = bisect_left(self._times, time), f"Count of subjects at risk at {as_text(time)}"
            subjects, records = subjects[first:], records[first:]
            return Statistic(len(subjects), "0", method, subjects, records, None, "subjects", cohort=cohort)
        if name in self._ends:
            words, these = self._ends[name]
            there = slice(bisect_left(self._times, time), bisect_right(self._times, time))
            subjects, records = subjects[there][these[there]], records[there][these[there]]
            method = f"Count of subjects {words} at {as_text(time)}"
            return Statistic(len(subjects), "0", method, subjects, records, like.denominator, "subjects")
        value = like.value
        if not like.counts:
            estimate, part = _split(name)
            found = self._curve(time).values[estimate]
            assert isinstance(found, Estimate)
            value = getattr(found, part or "value")
        cohort = like.subjects, like.records
        return Statistic(value, like.places, like.method, *cohort, None, like.counts, cohort=cohort)
