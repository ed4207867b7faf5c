"""What is counted among the records that a fit used, which no failure of the fit affects."""

from bisect import bisect_right
from dataclasses import replace
from functools import cached_property
from math import nan

import numpy as np

from sap.methods.descriptive import mean
from sap.pipelines.analyze.models.fit import GroupFit
from sap.pipelines.analyze.results import Statistic
from sap.pipelines.analyze.subsets.records import Mask
from sap.registry.inputs import COMPETING
from sap.shells.messages import SpecError
from sap.shells.spec.design import as_text, key_of
from sap.shells.spec.models import Model


class Tally:
    def __init__(self, fit: GroupFit, model: Model) -> None:
        self.fit, self.model, self.repeats = fit, model, model.visits
        self.records, self.subjects = np.array(fit.records, np.intp), np.array(fit.subjects, np.intp)
        self.times, self.events = np.array(fit.times, float), np.array(fit.events, bool)
        self.competing = next((np.array(c.values, bool) for c in fit.columns if c.name == COMPETING), None)

    def time(self, point: str | None) -> float | None:
        if point is None:
            return None
        try:
            time = float(point)
        except ValueError:
            raise SpecError(f"needs a number for a time, not {point}.") from None
        # A time is written with 15 digits, which may fall just short of the record's own.
        slack = 1e-14 * abs(time)
        place = bisect_right(self._sorted, time + slack)
        return self._sorted[place - 1] if place and self._sorted[place - 1] >= time - slack else time

    @cached_property
    def _sorted(self) -> list[float]:
        return sorted(self.times.tolist())

    @cached_property
    def ends(self) -> dict[str, tuple[str, Mask]]:
        """Each way in which a time can end: its words, and the records that end so."""
        ends = {"events": ("with an event", self.events), "censored": ("censored", ~self.events)}
        if self.competing is not None:
            ends["censored"] = "censored", ~self.events & ~self.competing
            ends["competing"] = "with a competing event", self.competing
        return ends

    def of_several(self, each: list[Mask], point: str | None) -> dict[str, Statistic]:
        groups = {"": np.logical_or.reduce(each), **({"1": each[0], "2": each[1]} if len(each) == 2 else {})}
        counts = {}
        for side, own in groups.items():
            found = self.of_one(own, point)
            counts[f"n{side}"] = found["n"]
            if "events" in found:
                counts |= self._unless_given({f"events{side}": found["events"]})
        return counts

    def _unless_given(self, counts: dict[str, Statistic]) -> dict[str, Statistic]:
        """A study's own method may have taken these names first."""
        return {name: each for name, each in counts.items() if name not in self.model.entry.fields}

    def of_one(self, own: Mask, point: str | None) -> dict[str, Statistic]:
        if self.model.timed:
            return self._of_curve(own, self.time(point))
        visits = list(map(key_of, self.fit.visits))
        here = own & (self.times == visits.index(point)) if point in visits else own
        if self.repeats and self.repeats.imputes:
            missing = own & ~np.isin(self.subjects, self.subjects[here])
            imputed = {"imputed": self._count(missing, "with an imputed value")} if point else {}
            return {"n": self._count(own, "in the model, imputed or not"), **imputed}
        counts = {"n": self._count(here, "in the model")}
        if not self.model.entry.binary or (point is None and visits):
            return counts
        if point in visits or not visits:
            counts["events"] = self._count(here & self.events, "with a response", here)
            share = self._share(here, "Proportion of subjects with a response")
        else:
            shares = [self._share(own & (self.times == time), "").value for time in range(len(visits))]
            method = "Mean over the visits of the proportion of subjects with a response"
            share = replace(counts["n"], value=mean(np.array(shares)), method=method, counts=None)
        proportion = replace(share, places=self.model.fields["proportion"])
        return counts | {"proportion": proportion, "pct": replace(share, value=100 * share.value, places="%")}

    def _of_curve(self, own: Mask, time: float | None) -> dict[str, Statistic]:
        here, when = (own, "") if time is None else (own & (self.times == time), f" at {as_text(time)}")
        ends, counts = self.ends, {"n": self._count(own, "in the model")}
        counts |= {
            name: self._count(here & these, words + when, own) for name, (words, these) in ends.items()
        }
        if time is not None:
            return counts | {"at_risk": self._count(own & (self.times >= time), f"at risk{when}")}
        more = {}
        for name, (words, these) in ends.items():
            share = self._share(own, f"Percentage of subjects {words}", these)
            more[f"{name}_pct"] = replace(share, value=100 * share.value, places="%")
        for name, pick, word in (("min", np.fmin, "Least"), ("max", np.fmax, "Greatest")):
            value, method = float(pick.reduce(self.times[own], initial=nan)), f"{word} time, censored or not"
            more[name] = replace(counts["n"], value=value, places="d", method=method, counts=None)
        return counts | {"pct": more.pop("events_pct")} | self._unless_given(more)

    def _count(self, these: Mask, words: str, among: Mask | None = None) -> Statistic:
        subjects, base = np.unique(self.subjects[these]), None if among is None else int(among.sum())
        return Statistic(
            len(subjects), "0", f"Count of subjects {words}", subjects, self.records[these], base, "subjects"
        )

    def _share(self, among: Mask, method: str, these: Mask | None = None) -> Statistic:
        count = self._count(among & (self.events if these is None else these), "", among)
        value = count.value / count.denominator if count.denominator else nan
        return replace(count, value=value, method=method, counts=None)
