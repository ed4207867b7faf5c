"""One-way analysis of variance. Missing values and empty groups are left out."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sap.methods.arrays import Floats, check_alpha, present
from sap.methods.multiplicity import simultaneous, tukey_p
from sap.methods.results import Estimate, Test


def one_way(groups: Sequence[ArrayLike]) -> Test:
    """The F test that the groups' means are equal."""
    samples = [sample for sample in map(present, groups) if len(sample)]
    variance, df = _pooled_variance(samples)
    if len(samples) < 2 or math.isnan(variance):
        return Test()
    mean = np.concatenate(samples).mean()
    between = sum(len(sample) * (sample.mean() - mean) ** 2 for sample in samples) / (len(samples) - 1)
    return Test.f(between / variance, len(samples) - 1, df)


def tukey_pair(groups: Sequence[ArrayLike], i: int, j: int) -> float:
    """The Tukey-Kramer p-value of groups `i` and `j`, among all pairs."""
    found, means = _pair(groups, i, j)
    return tukey_p(found.statistic, means, found.df)


def tukey_limits(groups: Sequence[ArrayLike], i: int, j: int, alpha: float = 0.05) -> Estimate:
    """Mean `i` less mean `j`, with limits that hold for all pairs at once.

    >>> round(tukey_limits([[1, 2, 3], [4, 5, 6], [7, 8, 9]], 1, 0).lower, 3)
    0.495
    """
    check_alpha(alpha)
    found, means = _pair(groups, i, j)
    return simultaneous([found], lambda t, df: tukey_p(t, means, df), alpha)[0]


def _pair(groups: Sequence[ArrayLike], i: int, j: int) -> tuple[Estimate, int]:
    """The unadjusted difference on the variance of all groups, and their number."""
    samples = [sample for sample in map(present, groups) if len(sample)]
    a, b = present(groups[i]), present(groups[j])
    variance, df = _pooled_variance(samples)
    if not (len(a) and len(b)) or len(samples) < 2:
        return Estimate(), len(samples)
    se = math.sqrt(variance * (1 / len(a) + 1 / len(b)))
    return Estimate.wald(a.mean() - b.mean(), se, df), len(samples)


def _pooled_variance(samples: list[Floats]) -> tuple[float, int]:
    """The error mean square, NaN where nothing varies beyond rounding error, and its df."""
    df = sum(len(sample) - 1 for sample in samples)
    if all(np.ptp(sample) <= 1e-12 * abs(sample).max() for sample in samples):
        return math.nan, df
    return float(sum(len(sample) * sample.var() for sample in samples)) / df, df
