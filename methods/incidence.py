"""Cumulative incidence under competing risks, and Gray's test: PROC LIFETEST with EVENTCODE.

A status is 0 for a censored time, 1 for the event, and 2 for a competing event.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import ArrayLike

from sap.methods.arrays import Floats, Ints
from sap.methods.results import Test
from sap.methods.survival import Reading, life_table, pointwise, read, summed_test


@dataclass(frozen=True)
class Incidence:
    """An entry for each distinct time."""

    time: Floats
    at_risk: Ints
    events: Ints
    competing: Ints
    incidence: Floats
    se: Floats  # Aalen's.
    lower: Floats
    upper: Floats

    def at(self, time: float) -> Reading:
        """NaN after the last time, unless everyone still at risk then had an event of some kind."""
        if not len(self.time) or (
            time > self.time[-1] and self.at_risk[-1] > self.events[-1] + self.competing[-1]
        ):
            return Reading()
        i = int(np.searchsorted(self.time, time, side="right")) - 1
        if i < 0:
            return Reading(0.0, 0.0, 0.0, 0.0)
        return Reading(*(float(x[i]) for x in (self.incidence, self.lower, self.upper, self.se)))


def cumulative_incidence(
    time: ArrayLike, status: ArrayLike, *, limits: str = "log-log", alpha: float = 0.05
) -> Incidence:
    """Aalen and Johansen's estimate.

    >>> round(cumulative_incidence([1, 2, 3, 4], [2, 0, 1, 0]).at(3).estimate, 4)  # Half of the 3/4 left.
    0.375
    """
    from statsmodels.duration.survfunc import CumIncidenceRight

    [(observed, codes, groups)] = read(time, status, np.zeros(np.shape(time)), (), kinds=3)
    times, *counts = life_table(observed, codes, groups, kinds=3)
    n, _, e, other = (each.sum(axis=1) for each in counts)
    d = e + other
    before = np.append(1, np.cumprod(1 - d / n))[:-1]
    with np.errstate(all="ignore"):  # Its own SE, which is not SAS's, divides by 0 once nobody is left.
        f = CumIncidenceRight(observed, codes).cinc[0] if e.any() else np.zeros(len(times))
    # The variance is Σ aG² - 2bG + c, where G is the rise from each earlier time.
    untied, left = np.where(n > 1, (n - e) / np.maximum(n - 1, 1), 1), np.maximum(n - d, 1)
    a, b = d / np.maximum(n - 1, 1) / left, before * e * untied / n / left
    c = before**2 * e * untied / n**2
    variance = f**2 * np.cumsum(a) - 2 * f * np.cumsum(a * f + b) + np.cumsum(a * f**2 + 2 * b * f + c)
    se = np.sqrt(np.maximum(variance, 0))
    lower, upper = pointwise(f, se, limits, alpha)
    if limits == "log-log":
        lower, upper = (np.select([f == 0, f < 1 - 1e-12], [0, each], nan) for each in (lower, upper))
    return Incidence(times, n, e, other, f, se, lower, upper)


def gray(time: ArrayLike, status: ArrayLike, group: ArrayLike, strata: Sequence[ArrayLike] = ()) -> Test:
    """Gray's (1988) test that all groups share one cumulative incidence, within each combination of `strata`.

    >>> gray([1, 2, 3, 1, 2, 3], [1, 2, 0, 1, 2, 0], [*"AAABBB"]).p
    1.0
    """
    return summed_test(
        [_scores(*life_table(*each, kinds=3)) for each in read(time, status, group, strata, 3)]
    )


def _scores(_: Floats, at_risk: Ints, __: Ints, events: Ints, others: Ints) -> tuple[Floats, Floats]:
    """Arrays are by time and group, and `pooled` is the incidence that the groups would share."""
    n, d = np.maximum(at_risk, 1), events.sum(axis=1, keepdims=True)
    after = np.cumprod(1 - (events + others) / n, axis=0)
    before = np.vstack([np.ones(n.shape[1]), after[:-1]])
    size = _over(at_risk, before)
    total, rise = size.sum(axis=1, keepdims=True), before * events / n
    exposed = size * (1 - np.cumsum(rise, axis=0) + rise)
    score = (events - d * _over(exposed, exposed.sum(axis=1, keepdims=True))).sum(axis=0)

    pooled = np.cumsum(d / total, axis=0)
    # By time, the group whose score it is, and the group whose event moves it.
    now = size[:, :, None] * (np.eye(n.shape[1]) - (size / total)[:, None])
    steps = now * _over(d / total, 1 - pooled + d / total)[:, None]
    later, free = steps.sum(axis=0) - np.cumsum(steps, axis=0), _over(1 - pooled, after)
    of_events = np.where(d > 1, 1 - _over(d - 1, total * before - 1), 1) * _over(d / total, size)
    of_others = (1 - _over(others - 1, n - 1) * (others > 1)) * (before / n) ** 2 * others
    moves = ((now + (1 - free)[:, None] * later, of_events), (free[:, None] * later, of_others))
    return score, np.sum([np.einsum("tik,tk,tjk->ij", by, spread, by) for by, spread in moves], axis=0)


def _over(top: Floats | Ints, bottom: Floats | Ints) -> Floats:
    """0 where there is nobody left to divide by."""
    return np.asarray(top / np.where(abs(bottom) > 1e-12, bottom, np.inf))
