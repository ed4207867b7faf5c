"""Rank tests, as in PROC NPAR1WAY and PROC UNIVARIATE. Missing values are left out. Ties have midranks."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import nan

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sap.methods.arrays import Floats, Ints, check_alpha, present
from sap.methods.results import Estimate, Test, critical_z
from sap.methods.roots import edge
from sap.methods.rounding import MOST_NOISE

MAX_STEPS = 3_000_000_000  # Additions in the exact distribution of a rank sum: a few seconds.
_EXACT_SIGNED = 20
_EXACT_LIMITS = 50


@dataclass(frozen=True)
class RankTest:
    s: float = nan
    p: float = nan
    # Of a rank sum only: the standardised s, and its p-value by the t distribution.
    z: float = nan
    p_t: float = nan


def rank_sum(first: ArrayLike, second: ArrayLike, *, continuity: bool = True) -> RankTest:
    """Wilcoxon's test, by the normal approximation. `s` is the first group's sum.

    >>> rank_sum([1, 2, 4], [3, 5, 6]).s
    7.0
    """
    from scipy import stats

    m, ranks = len(present(first)), _ranks(first, second)
    if not (spread := _spread(m, ranks)):
        return RankTest()
    p = stats.mannwhitneyu(ranks[:m], ranks[m:], use_continuity=continuity, method="asymptotic").pvalue
    # SciPy gives no z, and a p that has underflowed to 0 cannot give it back.
    s = float(ranks[:m].sum())
    excess = s - m * (len(ranks) + 1) / 2
    z = (excess - (0.5 * float(np.sign(excess)) if continuity else 0)) / spread
    return RankTest(s, float(p), z, 2 * float(special.stdtr(len(ranks) - 1, -abs(z))))


def exact_rank_sum(first: ArrayLike, second: ArrayLike) -> float:
    """The share of all ways to part the ranks whose sum is as far from its mean. SciPy's ignores ties.

    >>> exact_rank_sum([1, 2, 4], [3, 5, 6])
    0.2
    """
    small, large = sorted(map(present, (first, second)), key=len)
    m, ranks = len(small), _ranks(small, large)
    if not _spread(m, ranks):
        return nan
    doubled = (2 * ranks).astype(np.int64)
    least = int(doubled.min())
    step = int(np.gcd.reduce(doubled - least))
    scores = np.sort(doubled - least) // step
    size = int(scores[-m:].sum()) + 1
    if len(ranks) * m * size > MAX_STEPS or m * size > 20_000_000 or math.comb(len(ranks), m) > 1e300:
        raise ValueError('There are too many values for the exact test. Write test = "rank sum".')
    ways = np.zeros((m + 1, size))
    ways[0, 0] = 1
    for seen, score in enumerate(scores.tolist()):
        width = min(int(scores[max(seen - m + 1, 0) : seen].sum()) + 1, size - score)
        for taken in range(min(seen, m - 1), -1, -1):
            ways[taken + 1, score : score + width] += ways[taken, :width]
    distance = abs(np.arange(size) * step + m * least - m * (len(ranks) + 1))
    observed = abs(int(doubled[:m].sum()) - m * (len(ranks) + 1))
    return float(ways[m, distance >= observed].sum() / ways[m].sum())


def hodges_lehmann(first: ArrayLike, second: ArrayLike, alpha: float = 0.05) -> Estimate:
    """The median of all differences of a first and a second value, with Moses's asymptotic limits.

    >>> hodges_lehmann([1, 2, 4], [3, 5, 6]).estimate
    -2.0
    """
    check_alpha(alpha)
    x, y = present(first), present(second)
    if not (pairs := len(x) * len(y)):
        return Estimate()
    z, spread = critical_z(alpha), _spread(len(x), _ranks(x, y))
    place = math.floor(pairs / 2 - z * spread) if spread else 0
    found = _middle(partial(_ranked_sum, x, np.sort(-y), 0), pairs, place)
    return replace(found, se=(found.upper - found.lower) / (2 * z))


def pseudomedian(values: ArrayLike, alpha: float = 0.05) -> Estimate:
    """Hodges and Lehmann's estimate of one sample: the median of the means of all pairs, with Tukey's limits.

    The limits take no account of ties. They are exact for fewer than 50 values, and asymptotic beyond.

    >>> pseudomedian([1, 2, 6]).estimate
    2.75
    """
    check_alpha(alpha)
    x = np.sort(present(values))
    if not (pairs := (n := len(x)) * (n + 1) // 2):
        return Estimate()
    if n < _EXACT_LIMITS:
        place = int((_subset_sums(np.arange(1, n + 1)).cumsum() <= 2**n * alpha / 2).sum())
    else:
        place = math.floor(pairs / 2 - critical_z(alpha) * math.sqrt(pairs * (2 * n + 1) / 12))
    return _middle(partial(_ranked_sum, x / 2, x / 2, np.arange(n)), pairs, place)


def kruskal_wallis(groups: Sequence[ArrayLike]) -> Test:
    """The test that the groups share one distribution. Empty ones are left out.

    >>> round(kruskal_wallis([[1, 2], [3, 4], [5, 6]]).statistic, 3)
    4.571
    """
    from scipy import stats

    samples = [each for each in map(present, groups) if len(each)]
    if len(samples) < 2 or not np.ptp(ranks := _ranks(*samples)):
        return Test()
    parts = np.split(ranks, np.cumsum([len(each) for each in samples[:-1]]))
    return Test.chi_square(stats.kruskal(*parts).statistic, len(samples) - 1)


def signed_rank(values: ArrayLike, null: float = 0.0) -> RankTest:
    """Wilcoxon's test of the values that are not `null`: exact for up to 20, and by a t approximation beyond.

    >>> signed_rank([1, 2, 3, 4, 0])
    RankTest(s=5.0, p=0.125, z=nan, p_t=nan)
    """
    from scipy import stats

    x = _departures(values, null)
    if not (n := len(x)):
        return RankTest()
    ranks = stats.rankdata(abs(x))
    s = float(ranks[x > 0].sum() - n * (n + 1) / 4)
    if n <= _EXACT_SIGNED:
        ways = _subset_sums((2 * ranks).astype(np.int64))
        distance = abs(np.arange(len(ways)) - n * (n + 1) / 2)
        return RankTest(s, float(ways[distance >= 2 * abs(s)].sum() / 2**n))
    rest = n * float(ranks @ ranks) / 4 - s**2
    if rest <= 1e-12 * s**2:  # All are equal: t is infinite, and the exact p is at hand.
        return RankTest(s, 2.0 ** (1 - n))
    return RankTest(s, 2 * float(special.stdtr(n - 1, -abs(s) * math.sqrt((n - 1) / rest))))


def sign_test(values: ArrayLike, null: float = 0.0) -> RankTest:
    """The exact test that values fall above `null` as often as below. `s` is SAS's M, half the excess above.

    >>> sign_test([1, 2, 3, 4, 0]).p
    0.125
    """
    from scipy import stats

    if not len(x := _departures(values, null)):
        return RankTest()
    above = int((x > 0).sum())
    return RankTest(above - len(x) / 2, float(stats.binomtest(above, len(x)).pvalue))


def tidied(x: Floats, scale: float = 0.0) -> Floats:
    """Without the noise of subtraction, so that 0.3 - 0.2 is tied with 0.1, and 0.3 - 0.2 - 0.1 with 0."""
    small = min(1e-13 * max(abs(x).max(initial=0), scale), MOST_NOISE)
    return np.array([float(f"{each:.10g}") if abs(each) > small else 0.0 for each in x.tolist()])


def _ranks(*groups: ArrayLike) -> Floats:
    from scipy import stats

    return np.asarray(stats.rankdata(tidied(np.concatenate([present(each) for each in groups]))))


def _spread(m: int, ranks: Floats) -> float:
    """The SD of the sum of m of the ranks."""
    n = len(ranks)
    return math.sqrt(m * (n - m) / (n - 1) * ranks.var()) if 0 < m < n else 0.0


def _departures(values: ArrayLike, null: float) -> Floats:
    x = tidied(present(values) - null, abs(null))
    return np.extract(x != 0, x)


def _subset_sums(scores: Ints) -> Floats:
    ways = np.zeros(scores.sum() + 1)
    ways[0] = 1
    for score in scores:
        ways[score:] = ways[score:] + ways[:-score]
    return ways


def _middle(ranked: Callable[[int], float], count: int, place: int) -> Estimate:
    """The median of `count` numbers. Its limits are the place-th from each end, if there is such a place."""
    median = (ranked((count + 1) // 2) + ranked(count // 2 + 1)) / 2
    if place < 1:
        return Estimate(median)
    return Estimate(median, lower=ranked(place), upper=ranked(count + 1 - place))


def _ranked_sum(x: Floats, y: Floats, skipped: Ints | int, place: int) -> float:
    """The place-th least sum of an x and one of the sorted y, found without holding them all.

    An x is not paired with the first `skipped` of them.
    """

    def reached(bound: float) -> bool:
        return bool(np.maximum(np.searchsorted(y, bound - x, "right") - skipped, 0).sum() >= place)

    room = 1e-9 * max(abs(x).max(), abs(y).max())
    bound = edge(reached, x.max() + y[-1] + room, x.min() + y[0] - room)
    last = np.searchsorted(y, bound - x, "right") - 1
    return float((x + y[last])[last >= 0].max())
