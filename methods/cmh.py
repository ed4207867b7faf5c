"""Stratified 2 x 2 tables, shaped (strata, groups, outcomes). One stratum gives the plain odds ratio."""

import math
from dataclasses import dataclass
from functools import reduce
from math import inf, nan

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sap.methods.arrays import Floats, check_alpha, fourfold_counts
from sap.methods.association import general_association
from sap.methods.results import Estimate, Interval, Test
from sap.methods.roots import increasing_root

_SLACK = 1e-7  # Probabilities or distances this close are tied.


@dataclass(frozen=True)
class ExactTest:
    """The exact test on S, the total of the first cells, given every stratum's margins."""

    p: float = nan  # All outcomes no likelier than the observed one.
    p_twice: float = nan  # Twice the one-sided p-value.
    p_distance: float = nan  # All outcomes at least as far from the mean.
    one_sided: float = nan  # The tail on the observed side of the mean.
    left: float = nan
    right: float = nan
    point: float = nan
    s: float = nan
    mean: float = nan


@dataclass(frozen=True)
class Homogeneity(Test):
    """The Breslow-Day test, and the number of strata that it used."""

    strata: int = 0


def cmh(tables: ArrayLike) -> Test:
    """The Cochran-Mantel-Haenszel test, with no continuity correction."""
    return general_association(fourfold_counts(tables))


def odds_ratio(tables: ArrayLike, alpha: float = 0.05) -> Interval:
    """The Mantel-Haenszel odds ratio, with the limits of Robins, Breslow and Greenland (1986)."""
    a, b, c, d = _cells(tables)
    n = a + b + c + d
    r, s, p = a * d / n, b * c / n, (a + d) / n
    if not (r.any() and s.any()):
        return Interval(0.0 if s.any() else nan)
    variance = (p / r.sum() + (1 - p) / s.sum()) @ (r / r.sum() + s / s.sum()) / 2
    return Estimate.wald(math.log(r.sum() / s.sum()), math.sqrt(variance), alpha=alpha).exp()


def breslow_day(tables: ArrayLike) -> Homogeneity:
    """The test that the strata share one odds ratio, without Tarone's correction."""
    a, b, c, d = _cells(tables)
    ratio = odds_ratio(tables).estimate
    if len(a) < 2 or not ratio > 0:
        return Homogeneity(strata=len(a))
    # The expected first cell solves e (d - a + e) = ratio (a + b - e) (a + c - e). This form of
    # the root holds at a ratio of 1 too, where the quadratic term vanishes.
    linear, constant = d - a + ratio * (2 * a + b + c), ratio * (a + b) * (a + c)
    e = 2 * constant / (linear + np.sqrt(linear**2 + 4 * (1 - ratio) * constant))
    precision = 1 / e + 1 / (a + b - e) + 1 / (a + c - e) + 1 / (d - a + e)
    test = Test.chi_square(float((a - e) ** 2 @ precision), len(a) - 1)
    return Homogeneity(test.statistic, test.df, test.p, strata=len(a))


def exact_cmh(tables: ArrayLike) -> ExactTest:
    """The exact test that the common odds ratio is 1. NaN if a group is empty.

    If no stratum has both groups and both outcomes, S can take only the observed value, and p is 1.
    """
    shift, probability = _distribution(tables, 0.0)
    if not fourfold_counts(tables).any(axis=(0, 2)).all():
        return ExactTest()
    point, mean = probability[shift == 0].sum(), shift @ probability
    left, right = probability[shift <= 0].sum(), probability[shift >= 0].sum()
    one_sided = left if mean > -_SLACK else right
    likelihood = probability[probability <= point * (1 + _SLACK)].sum()
    distance = probability[abs(shift - mean) >= abs(mean) - _SLACK].sum()
    p_values = np.minimum([likelihood, 2 * one_sided, distance, one_sided, left, right, point], 1).tolist()
    s = float(fourfold_counts(tables)[:, 0, 0].sum())
    return ExactTest(*[*p_values, s, s + float(mean)])


def exact_odds_ratio_limits(tables: ArrayLike, alpha: float = 0.05) -> tuple[float, float]:
    """Exact limits for the common odds ratio. As in SAS, a lone finite limit spends all of `alpha`."""
    check_alpha(alpha)
    a, b, c, d = _cells(tables)
    if not len(a):
        return nan, nan
    can_fall, can_rise = (a * d).any(), (b * c).any()
    level = alpha / 2 if can_fall and can_rise else alpha

    def limit(side: int) -> float:
        def excess(log_ratio: float) -> float:
            shift, probability = _distribution(tables, log_ratio)
            return side * (float(probability[side * shift >= 0].sum()) - level)

        return math.exp(increasing_root(excess, 0.0, 0.5))

    return limit(1) if can_fall else 0.0, limit(-1) if can_rise else inf


def _cells(tables: ArrayLike) -> tuple[Floats, Floats, Floats, Floats]:
    """The cells of the strata that have both groups and both outcomes; the others tell nothing."""
    strata = fourfold_counts(tables)
    informative = np.minimum(strata.sum(axis=1), strata.sum(axis=2)).min(axis=1) > 0
    a, b, c, d = strata[informative].reshape(-1, 4).T.astype(float)
    return a, b, c, d


def _distribution(tables: ArrayLike, log_ratio: float) -> tuple[Floats, Floats]:
    """The values of S less the observed one, and their probabilities at the given log odds ratio."""
    lowest, strata = 0.0, []
    for a, b, c, d in zip(*_cells(tables), strict=True):
        k = np.arange(-min(a, d), min(b, c) + 1)
        log_weight = k * log_ratio - special.gammaln(np.array([a + k, b - k, c - k, d + k]) + 1).sum(axis=0)
        strata.append(special.softmax(log_weight))
        lowest += k[0]
    probability = reduce(np.convolve, strata, np.ones(1))
    return lowest + np.arange(len(probability), dtype=float), probability
