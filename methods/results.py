"""What the methods return. NaN always means "not estimable"."""

from dataclasses import dataclass
from math import inf, nan
from typing import Self

import numpy as np
from scipy import special

from sap.methods.arrays import Floats, check_alpha


def critical_z(alpha: float) -> float:
    """The normal quantile for two-sided limits: 1.96 for 0.05."""
    check_alpha(alpha)
    return -float(special.ndtri(alpha / 2))


@dataclass(frozen=True)
class Test:
    """A chi-square test on `df` degrees of freedom or, if `den_df` is finite, an F test."""

    __test__ = False  # Or pytest collects it from the modules that import it.

    statistic: float = nan
    df: float = nan
    p: float = nan
    den_df: float = inf

    @classmethod
    def chi_square(cls, statistic: float, df: float) -> Self:
        statistic = max(float(statistic), 0.0)
        return cls(statistic, df, float(special.chdtrc(df, statistic)))

    @classmethod
    def f(cls, statistic: float, df: float, den_df: float) -> Self:
        return cls(float(statistic), df, float(special.fdtrc(df, den_df, statistic)), float(den_df))


def quadratic_test(values: Floats, covariance: Floats, df: int | None = None) -> Test:
    """The chi-square test that normal values have means of 0, on `df` if that is not their number."""
    return Test.chi_square(float(values @ np.linalg.solve(covariance, values)), df or len(values))


@dataclass(frozen=True)
class Interval:
    """An estimate with its confidence limits."""

    estimate: float = nan
    lower: float = nan
    upper: float = nan


@dataclass(frozen=True)
class Estimate:
    """An estimate with its two-sided t test and limits; they are normal if `df` is infinite."""

    estimate: float = nan
    se: float = nan
    df: float = nan
    statistic: float = nan
    p: float = nan
    lower: float = nan
    upper: float = nan

    @classmethod
    def wald(
        cls, estimate: float, se: float, df: float = inf, alpha: float = 0.05, null: float = 0.0
    ) -> Self:
        check_alpha(alpha)
        estimate, se, df = float(estimate), float(se), float(df)
        if not (se > 0 and df > 0):
            return cls(estimate)
        t = (estimate - null) / se
        p = 2 * float(special.stdtr(df, -abs(t)))
        margin = -se * float(special.ndtri(alpha / 2) if df == inf else special.stdtrit(df, alpha / 2))
        return cls(estimate, se, df, t, p, estimate - margin, estimate + margin)

    @property
    def p_above(self) -> float:
        """The one-sided p-value for a true value above the one tested."""
        return self.p / 2 if self.statistic > 0 else 1 - self.p / 2

    @property
    def p_below(self) -> float:
        return self.p / 2 if self.statistic < 0 else 1 - self.p / 2

    def exp(self) -> Interval:
        """A difference of logits as an odds ratio."""
        with np.errstate(over="ignore"):
            return Interval(*np.exp([self.estimate, self.lower, self.upper]).tolist())

    def expit(self) -> Interval:
        """A logit as a probability."""
        return Interval(*special.expit([self.estimate, self.lower, self.upper]).tolist())
