"""The distribution of the largest |t| among all pairs (Tukey) or against a control (Dunnett).

Each is a normal integral averaged over the error's standard deviation. Both integrands are smooth
and die away at either end, so the trapezoid rule converges geometrically.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import special

from sap.methods.arrays import Floats
from sap.methods.results import Estimate
from sap.methods.roots import increasing_root


def tukey_p(t: float, means: int, df: float) -> float:
    """The adjusted p-value of one pair's `t` among all pairs of `means` means."""
    if math.isnan(t):
        return math.nan
    z, z_weights = _normal_nodes(0.1)
    s, s_weights = _scale_nodes(df)
    below = special.ndtr(z)
    within = below - special.ndtr(z - math.sqrt(2) * abs(t) * s[:, None])
    return min(float(means * s_weights @ (below ** (means - 1) - within ** (means - 1)) @ z_weights), 1.0)


def dunnett_p(t: float, loadings: Floats, df: float) -> float:
    """The two-sided adjusted p-value of `t`, among comparisons whose correlations are λi λj."""
    if math.isnan(t):
        return math.nan
    spreads = np.sqrt(1 - loadings**2)
    z, z_weights = _normal_nodes(min(0.1, float(spreads.min()) / 2))
    s, s_weights = _scale_nodes(df)
    limit = abs(t) * s[:, None]
    outside = np.zeros((len(s), len(z)))
    for loading, spread in zip(loadings, spreads, strict=True):
        tails = special.ndtr((loading * z - limit) / spread) + special.ndtr((-loading * z - limit) / spread)
        outside += (1 - outside) * tails
    return min(float(s_weights @ outside @ z_weights), 1.0)


def one_factor(correlation: Floats) -> Floats:
    """The λ that best give correlation[i, j] = λi λj (Hsu 1992). The fit is exact in a one-way design."""
    k = len(correlation)
    off_diagonal = correlation - np.eye(k)
    loadings = np.full(k, math.sqrt(abs(off_diagonal).sum() / max(k * (k - 1), 1)))
    for _ in range(1000):
        before = loadings.copy()
        for i in range(k):  # Least squares, one loading at a time.
            others = loadings @ loadings - loadings[i] ** 2
            loadings[i] = np.clip(off_diagonal[i] @ loadings / others, -0.9999, 0.9999) if others else 0
        if abs(loadings - before).max() < 1e-12:
            break
    return loadings


def simultaneous(
    estimates: list[Estimate], p_of: Callable[[float, float], float], alpha: float
) -> list[Estimate]:
    """With the adjusted p-values that `p_of` gives for a t and its df, and the limits that go with them."""

    @cache
    def critical(df: float) -> float:
        return increasing_root(lambda t: alpha - p_of(max(t, 0.0), df), 2.0, 1.0)

    def adjust(e: Estimate) -> Estimate:
        margin = critical(e.df) * e.se
        return replace(e, p=p_of(e.statistic, e.df), lower=e.estimate - margin, upper=e.estimate + margin)

    return [adjust(e) if e.se > 0 else e for e in estimates]


def _normal_nodes(step: float) -> tuple[Floats, Floats]:
    z = np.arange(-10, 10, step)
    density = np.exp(-(z**2) / 2)
    return z, density / density.sum()


def _scale_nodes(df: float) -> tuple[Floats, Floats]:
    """Nodes and weights for s = sqrt(chi-square / df), evenly spaced in log s."""
    if df > 1e9:
        return np.ones(1), np.ones(1)
    halves = np.array([special.gammaincinv(df / 2, 1e-18), special.gammainccinv(df / 2, 1e-18)])
    low, high = np.log(2 * halves / df) / 2
    u = np.arange(max(low, -60), high, min(0.1, 0.4 / math.sqrt(df)))
    density = np.exp(df * (u - np.expm1(2 * u) / 2))
    return np.exp(u), density / density.sum()
