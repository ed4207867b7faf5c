"""Least squares: analysis of variance and of covariance, with Tukey's and Dunnett's adjustments."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from sap.methods.arrays import Floats
from sap.methods.design import DesignMatrix, design
from sap.methods.fit import Failure, Fit, require_rows
from sap.methods.model import Data, Model, model_frame
from sap.methods.multiplicity import dunnett_p, one_factor, simultaneous, tukey_p
from sap.methods.results import Estimate


@dataclass(frozen=True)
class LinearFit(Fit):
    error_ss: float = nan
    r_square: float = nan


def linear(data: Data, model: Model) -> LinearFit:
    plan = design(model, model_frame(data, model))
    try:
        beta, residuals = least_squares(plan, plan.y)
    except Failure as failure:
        return LinearFit(plan, failure.status, failure.reason, df=nan)
    error_ss, df = float(residuals @ residuals), len(plan.y) - plan.rank
    return LinearFit(
        plan,
        beta=beta,
        beta_covariance=error_ss / df * np.linalg.inv(plan.x.T @ plan.x),
        df=df,
        error_ss=error_ss,
        r_square=1 - error_ss / float(len(plan.y) * plan.y.var()),
    )


def least_squares(plan: DesignMatrix, y: Floats) -> tuple[Floats, Floats]:
    """The coefficients and residuals of `y`, or of each of its columns."""
    require_rows(plan)
    if len(y) <= plan.rank:
        raise Failure("not estimable", "The model leaves no degrees of freedom for error.")
    beta = np.linalg.solve(plan.x.T @ plan.x, plan.x.T @ y)
    residuals = y - plan.x @ beta
    if abs(residuals).max() <= 1e-11 * abs(y).max():
        raise Failure("not estimable", "The response has no variance about the model.")
    return beta, residuals


def tukey(fit: Fit, differences: Sequence[Floats], means: int, alpha: float = 0.05) -> list[Estimate]:
    """Differences of LS means, with p-values and limits adjusted for all pairs of `means` means."""
    estimates = [fit.estimate(difference, alpha) for difference in differences]
    return simultaneous(estimates, lambda t, df: tukey_p(t, means, df), alpha)


def dunnett(fit: Fit, differences: Sequence[Floats], alpha: float = 0.05) -> list[Estimate]:
    """Every difference from one control, adjusted as a family of those that are estimable (Dunnett-Hsu)."""
    estimates = [fit.estimate(difference, alpha) for difference in differences]
    family = [d for d, estimate in zip(differences, estimates, strict=True) if estimate.se > 0]
    if not family:
        return estimates
    rows = np.array(family) @ fit.design.basis
    covariance = rows @ fit.beta_covariance @ rows.T
    se = np.sqrt(covariance.diagonal())
    loadings = one_factor(covariance / np.outer(se, se))
    return simultaneous(estimates, lambda t, df: dunnett_p(t, loadings, df), alpha)
