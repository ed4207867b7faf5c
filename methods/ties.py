"""Cox's partial likelihood, by each rule for tied events."""

import math
from functools import partial

import numpy as np
from scipy import special

from sap.methods.arrays import Bools, Floats, Ints
from sap.methods.newton import Likelihood, Point, likelihood_of

TIES = ("breslow", "efron", "exact", "discrete")


def partial_likelihood(x: Floats, time: Floats, event: Bools, stratum: Ints, ties: str) -> Likelihood:
    if ties in ("breslow", "efron"):
        from statsmodels.duration.hazard_regression import PHReg

        # Only the order of the times counts, and ranks keep a time of 0 clear of PHReg's time of entry.
        ranks = np.unique(time, return_inverse=True)[1] + 1.0
        return likelihood_of(PHReg(ranks, x, status=event.astype(int), strata=stratum, ties=ties))
    # Latest first, and at one time the censored first: a risk set is then the rows up to its events.
    order = np.lexsort((event, -time))
    strata = (order[stratum[order] == code] for code in np.unique(stratum[event]))
    rule = _exact if ties == "exact" else _discrete
    parts = [partial(rule, x[rows], _tied(time[rows], event[rows])) for rows in strata]
    return lambda beta: _total([point for part in parts for point in part(beta)])


def _total(points: list[Point]) -> Point:
    return Point(*(np.sum(each, axis=0) for each in zip(*points, strict=True)))


def _tied(time: Floats, event: Bools) -> list[slice]:
    """The rows of the events at each time."""
    rows = np.flatnonzero(event)
    groups = np.split(rows, np.flatnonzero(np.diff(time[rows])) + 1)
    return [slice(group[0], group[-1] + 1) for group in groups]


def _discrete(x: Floats, tied: list[slice], beta: Floats) -> list[Point]:
    """The chance that these had the events, among all sets of their number (Gail, Lubin and Rubinstein 1981).

    For each size it keeps the log of the sets' total weight, and the mean and covariance of their sums of x.
    """
    eta, ends, most = x @ beta, {each.stop: each for each in tied}, max(t.stop - t.start for t in tied)
    total = np.append(0, np.full(most, -np.inf))
    mean, spread = np.zeros((most + 1, len(beta))), np.zeros((most + 1, len(beta), len(beta)))
    points = []
    for row in range(max(ends)):
        sizes, fewer = slice(1, min(row + 1, most) + 1), slice(0, min(row + 1, most))
        with_row = total[fewer] + eta[row]
        total[sizes] = np.logaddexp(total[sizes], with_row)
        share, gap = np.exp(with_row - total[sizes])[:, None], mean[fewer] + x[row] - mean[sizes]
        between = ((1 - share) * gap)[:, :, None] * gap[:, None]
        spread[sizes] += share[:, None] * (spread[fewer] - spread[sizes] + between)
        mean[sizes] += share * gap
        if events := ends.get(row + 1):
            d = events.stop - events.start
            points.append(Point(eta[events].sum() - total[d], x[events].sum(0) - mean[d], spread[d].copy()))
    return points


def _exact(x: Floats, tied: list[slice], beta: Floats) -> list[Point]:
    """The chance that the events, in any order, came before those of all others at risk."""
    eta = x @ beta
    risk = np.exp(eta := eta - eta.max())
    total, first, second, done = 0.0, np.zeros(len(beta)), np.zeros((len(beta), len(beta))), 0
    points = [Point(0.0, first, second)]
    for events in tied:
        # A lone event has Cox's own term, whose sums take it in.
        lone = events.stop - events.start == 1
        new = slice(done, done := events.stop if lone else events.start)
        total, first = total + risk[new].sum(), first + risk[new] @ x[new]
        second = second + (x[new].T * risk[new]) @ x[new]
        if done:
            mean = first / total
            spread = second / total - np.outer(mean, mean)
            logs, gaps = eta[events] - np.log(total), x[events] - mean
            points.append(Point(logs[0], gaps[0], spread) if lone else _in_any_order(logs, gaps, spread))
    return points


def _in_any_order(logs: Floats, gaps: Floats, spread: Floats) -> Point:
    """The integral over t of exp(-t) Π(1 - exp(-a t)), where a = exp(logs) (DeLong, Guirguis and So 1994).

    On the scale of log t it is a smooth bell whose top is below log(d + 1), so equal steps sum it exactly.
    """
    d = len(logs)
    step = min(0.25, 0.5 / math.sqrt(d + 1))
    u = np.arange(-35, math.log(2 * d + 60), step)
    s = np.exp(np.clip(u[:, None] + logs, -600, 6))
    heights = np.log(-np.expm1(-s)).sum(axis=1) + u - np.exp(u)
    weights, g = special.softmax(heights), s / np.expm1(s)
    slopes = g @ gaps
    score = weights @ slopes
    bend = (gaps.T * (weights @ (g * (1 - s - g)))) @ gaps + ((slopes - score).T * weights) @ (slopes - score)
    loglik = float(special.logsumexp(heights)) + math.log(step)
    return Point(loglik, score, (weights @ g).sum() * spread - bend)
