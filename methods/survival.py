"""Kaplan-Meier curves and rank tests, as in PROC LIFETEST. An event is 1 and a censored time is 0."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, log, nan
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sap.methods.arrays import Floats, Ints, check_choice
from sap.methods.design import independent
from sap.methods.model import Factor, Frame, frame
from sap.methods.results import Estimate, Interval, Test, critical_z, quadratic_test

Stratum = tuple[Floats, Floats, Factor]  # Times, statuses and groups.
_FUZZ = 1e-10  # A product of fractions can miss 0.5 by rounding error.


@dataclass(frozen=True)
class Reading(Interval):
    """What is read off a curve, such as the probability of no event up to and including a time."""

    se: float = nan


def difference(first: Reading, second: Reading, alpha: float = 0.05) -> Estimate:
    """Of two independent estimates, with normal limits and a z test.

    >>> round(difference(Reading(0.7, se=0.03), Reading(0.6, se=0.04)).statistic, 4)
    2.0
    """
    return Estimate.wald(first.estimate - second.estimate, hypot(first.se, second.se), alpha=alpha)


def ratio(first: Reading, second: Reading, alpha: float = 0.05) -> Interval:
    """With normal limits for its logarithm.

    >>> ratio(Reading(6, se=0.3), Reading(4, se=0.4)).estimate
    1.5
    """
    if not (first.estimate > 0 and second.estimate > 0):
        return Interval()
    se = hypot(first.se / first.estimate, second.se / second.estimate)
    return Estimate.wald(log(first.estimate / second.estimate), se, alpha=alpha).exp()


def equality(estimates: Sequence[Reading]) -> Test:
    """Wald's test that independent estimates are of one value.

    >>> round(equality([Reading(0.7, se=0.03), Reading(0.6, se=0.04)]).statistic, 4)
    4.0
    """
    values, ses = np.reshape([(each.estimate, each.se) for each in estimates], (-1, 2)).T
    if len(values) < 2 or np.isnan(values + ses).any() or (ses == 0).sum() > 1:
        return Test()
    return quadratic_test(values[1:] - values[0], np.diag(ses[1:] ** 2) + ses[0] ** 2)


@dataclass(frozen=True)
class Curve:
    """An entry for each distinct time, whether of an event or of a censoring."""

    time: Floats
    at_risk: Ints
    events: Ints
    censored: Ints
    survival: Floats
    se: Floats  # Greenwood's. It and the limits are NaN once survival is 0.
    lower: Floats
    upper: Floats

    def at(self, time: float) -> Reading:
        """NaN after the last time, unless the curve has reached 0."""
        if not len(self.time) or not (time <= self.time[-1] or self.survival[-1] == 0):
            return Reading()
        i = int(np.searchsorted(self.time, time, side="right")) - 1
        if i < 0:
            return Reading(1.0, 1.0, 1.0, 0.0)
        return Reading(*(float(x[i]) for x in (self.survival, self.lower, self.upper, self.se)))

    def number_at_risk(self, time: float) -> int:
        """The subjects whose time is `time` or later."""
        return int((self.events + self.censored)[self.time >= time].sum())

    def restricted_mean(self, tau: float, alpha: float = 0.05) -> Reading:
        """The area under the curve up to `tau`. NaN if the curve ends above 0 before then.

        >>> kaplan_meier([1, 2, 4, 6], [1, 1, 1, 1]).restricted_mean(5).estimate  # (1 + 2 + 4 + 5) / 4
        3.0
        """
        if not tau >= 0:
            raise ValueError(f"tau is {tau}, but it must be a time.")
        if np.isnan(self.at(tau).estimate):
            return Reading()
        time, n, d, height = (
            x[self.time < tau] for x in (self.time, self.at_risk, self.events, self.survival)
        )
        areas = np.diff(time, prepend=0, append=tau) * np.append(1, height)
        area, later = float(areas.sum()), np.cumsum(areas[::-1])[::-1][1:]
        se = float(np.sqrt((later**2 * d / n / np.maximum(n - d, 1)).sum()))
        limits = Estimate.wald(area, se, alpha=alpha)
        return Reading(area, limits.lower, limits.upper, se)

    def quantile(self, p: float) -> Interval:
        """The time by which a proportion `p` have had the event, with Brookmeyer and Crowley's limits."""
        if not 0 < p < 1:
            raise ValueError(f"p is {p}, but it must lie between 0 and 1: 0.5 gives the median.")
        time, survival, lower, upper = (
            x[self.events > 0] for x in (self.time, self.survival, self.lower, self.upper)
        )
        reached, passed = time[survival <= 1 - p + _FUZZ], time[survival < 1 - p - _FUZZ]
        estimate = float(reached[0] + passed[0]) / 2 if len(passed) else nan
        covering = np.flatnonzero((lower <= 1 - p) & (1 - p <= upper))
        if not len(covering):
            return Interval(estimate)
        after = covering[-1] + 1
        end = float(time[after]) if after < len(time) and survival[after] > 0 else nan
        return Interval(estimate, float(time[covering[0]]), end)


def kaplan_meier(time: ArrayLike, event: ArrayLike, *, limits: str = "log-log", alpha: float = 0.05) -> Curve:
    [rows] = read(time, event, np.zeros(np.shape(time)), ())
    times, at_risk, censored, events = life_table(*rows)
    n, d = at_risk.sum(axis=1), events.sum(axis=1)
    survival = np.cumprod(1 - d / n)
    with np.errstate(divide="ignore", invalid="ignore"):
        se = survival * np.sqrt(np.cumsum(d / n / (n - d)))
    return Curve(times, n, d, censored.sum(axis=1), survival, se, *pointwise(survival, se, limits, alpha))


def pointwise(height: Floats, se: Floats, limits: str, alpha: float) -> tuple[Floats, Floats]:
    """The lower and the upper limits of a curve of probabilities."""
    check_choice("limits", limits, ("log-log", "linear"))
    z = critical_z(alpha)
    if limits == "linear":
        return np.maximum(height - z * se, 0), np.minimum(height + z * se, 1)
    with np.errstate(all="ignore"):
        power = np.exp(z * se / (height * np.log(height)))
        return height ** (1 / power), height**power


def log_rank(time: ArrayLike, event: ArrayLike, group: ArrayLike, strata: Sequence[ArrayLike] = ()) -> Test:
    """The test that all groups share one curve, within each combination of the columns in `strata`."""
    return summed_test([_rank_scores(each, 0) for each in read(time, event, group, strata)])


def gehan_wilcoxon(
    time: ArrayLike, event: ArrayLike, group: ArrayLike, strata: Sequence[ArrayLike] = ()
) -> Test:
    """SAS's Wilcoxon test, which weighs each time by the number at risk."""
    return summed_test([_rank_scores(each, 1) for each in read(time, event, group, strata)])


def rank_z(
    time: ArrayLike, event: ArrayLike, own: ArrayLike, strata: Sequence[ArrayLike], *, wilcoxon: bool
) -> float:
    """The root of a rank test of two groups: below 0 if the `own` rows have fewer events than expected."""
    parts = [_rank_scores(each, wilcoxon) for each in read(time, event, np.where(own, "a", "b"), strata)]
    root = summed_test(parts).statistic ** 0.5
    return float(np.copysign(root, sum(scores[:1].sum() for scores, _ in parts)))


def check_times(time: Floats, event: Floats, kinds: int = 2) -> None:
    if not np.isin(event, range(kinds)).all():
        competing = ", or 2 for a competing event" if kinds > 2 else ""
        raise ValueError(f"event must be 1 for an event and 0 for a censored time{competing}.")
    if (time < 0).any():
        raise ValueError(f"A time cannot be negative, but one is {time.min():g}.")


def stratum_codes(rows: Frame, strata: Sequence[str]) -> Ints:
    """A number for each combination that occurs."""
    codes = [np.zeros(int(rows.used.sum()), np.intp), *(rows.factors[name].codes for name in strata)]
    return np.unique(np.column_stack(codes), axis=0, return_inverse=True)[1].ravel()


def read(
    time: ArrayLike, event: ArrayLike, group: ArrayLike, strata: Sequence[ArrayLike], kinds: int = 2
) -> list[Stratum]:
    """The complete rows of each stratum. With none there is one stratum, which is empty."""
    if any(np.ndim(column) != 1 for column in strata):
        raise ValueError("strata is a list of columns, as in strata=[sites].")
    named = {f"stratum {place}": column for place, column in enumerate(strata, 1)}
    data = {"time": time, "event": event, "group": group, **named}
    rows = frame(data, ["time", "event"], dict.fromkeys(("group", *named)))
    times, events, groups = rows.numbers["time"], rows.numbers["event"], rows.factors["group"]
    check_times(times, events, kinds)
    codes = stratum_codes(rows, [*named])
    each = (codes == code for code in range(codes.max(initial=0) + 1))
    return [(times[own], events[own], Factor(groups.levels, groups.codes[own])) for own in each]


def life_table(time: Floats, status: Floats, group: Factor, kinds: int = 2) -> tuple[Any, ...]:
    """The distinct times; and by time and group those at risk, and those who leave with each status."""
    times, index = np.unique(time, return_inverse=True)
    leaving = np.zeros((kinds, len(times), len(group.levels)), dtype=np.int64)
    np.add.at(leaving, (status.astype(np.intp), index, group.codes), 1)
    return times, np.cumsum(leaving.sum(axis=0)[::-1], axis=0)[::-1], *leaving


def _rank_scores(rows: Stratum, power: int) -> tuple[Floats, Floats]:
    _, at_risk, _, events = life_table(*rows)
    n, d = at_risk.sum(axis=1).astype(float), events.sum(axis=1)
    weight, share = n**power, at_risk / n[:, None]
    spread = weight**2 * d * (n - d) / np.maximum(n - 1, 1)
    covariance = np.diag(spread @ share) - (share.T * spread) @ share
    return weight @ (events - d[:, None] * share), covariance


def summed_test(strata: Sequence[tuple[Floats, Floats]]) -> Test:
    """From each stratum's scores and their covariance."""
    score, covariance = (np.sum(each, axis=0) for each in zip(*strata, strict=True))
    kept, _ = independent(covariance, np.full(len(score), 1e-11 * max(covariance.trace(), 1)))
    return quadratic_test(score[kept], covariance[np.ix_(kept, kept)]) if len(kept) else Test()
