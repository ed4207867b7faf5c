"""Poisson and negative binomial regression with the log link: PROC GENMOD."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np
from scipy import special

from sap.methods.arrays import Floats, check_choice
from sap.methods.design import DesignMatrix, design, row_space
from sap.methods.fit import Failure, SeparableFit, require_rows
from sap.methods.model import Data, Model, model_frame
from sap.methods.newton import Point, likelihood_of, maximum
from sap.methods.results import Estimate
from sap.methods.roots import increasing_root
from sap.methods.separation import eventless_rows

_UNBOUNDED = "The likelihood has no finite maximum, as when an arm or a level has no event."


@dataclass(frozen=True)
class CountFit(SeparableFit):
    """Contrasts are on the scale of the log rate, at an offset of 0."""

    deviance: float = nan
    pearson: float = nan
    scale: float = 1.0  # The standard errors were multiplied by it.
    # The negative binomial's k and its standard error. If k is 0 the fit is Poisson's.
    k: tuple[float, float] = field(default=(nan, nan), repr=False)

    def dispersion(self, alpha: float = 0.05) -> Estimate:
        """k, in the variance μ + kμ². Its limits are Wald's on the scale of log k."""
        k, se = self.k
        if not k > 0:
            return Estimate(k)
        limits = Estimate.wald(math.log(k), se / k, alpha=alpha).exp()
        return Estimate(k, se, lower=limits.lower, upper=limits.upper)


# From a design and its offset.
Method = Callable[[DesignMatrix, Floats], CountFit]


def poisson(
    data: Data, model: Model, *, offset: str | None = None, scale: str | None = None, finite: bool = False
) -> CountFit:
    """`offset` is the log of the time at risk. With `scale`, "pearson" or "deviance", the variance is scaled.

    With `finite`, a level without events leaves the contrasts that the other levels determine.

    >>> data = {"Y": [2, 4], "LOGYEARS": [0, math.log(3)]}
    >>> fit = poisson(data, Model("Y", []), offset="LOGYEARS")
    >>> round(fit.estimate(fit.lsmean({})).exp().estimate, 4)  # 6 events in 4 years.
    1.5
    """
    check_choice("scale", scale, (None, "pearson", "deviance"))
    return _fitted(lambda plan, shift: _scaled(_poisson(plan, shift), scale), data, model, offset, finite)


def negative_binomial(
    data: Data, model: Model, *, offset: str | None = None, finite: bool = False
) -> CountFit:
    """By maximum likelihood, with the observed information of the coefficients and k together.

    >>> fit = negative_binomial({"Y": [0, 0, 1, 2, 12]}, Model("Y", []))
    >>> round(fit.estimate(fit.lsmean({})).exp().estimate, 4)  # The mean.
    3.0
    """
    return _fitted(_negative_binomial, data, model, offset, finite)


def _fitted(method: Method, data: Data, model: Model, offset: str | None, finite: bool) -> CountFit:
    plan = design(model, model_frame(data, model, [offset] if offset else []))
    if len(odd := plan.y[(plan.y < 0) | (plan.y % 1 > 0)]):
        raise ValueError(f"The response must be a count, a whole number from 0, but one is {odd[0]:g}.")
    shift = plan.frame.numbers[offset] if offset else np.zeros(len(plan.y))
    if len(odd := shift[abs(shift) > 50]):
        raise ValueError(f"The offset must be the logarithm of the time at risk, but one is {odd[0]:g}.")
    try:
        if not (finite and plan.y.any() and (separated := eventless_rows(plan, plan.y)).any()):
            return method(plan, shift)
        fit = method(design(model, plan.frame.take(~separated)), shift[~separated])
    except Failure as failure:
        return CountFit(plan, failure.status, failure.reason, scale=nan)
    space = row_space(x := plan.x[~separated])
    # From the basis of the rows that remain to that of all, in which contrasts are written.
    back = space @ np.linalg.lstsq(x @ space, fit.design.x)[0]
    beta, covariance = back @ fit.beta, back @ fit.beta_covariance @ back.T
    return replace(fit, design=plan, beta=beta, beta_covariance=covariance, separated=separated, space=space)


def _scaled(fit: CountFit, scale: str | None) -> CountFit:
    if not scale:
        return fit
    total, df = getattr(fit, scale), fit.n - fit.design.rank
    if not df or total < 1e-10:
        raise Failure("not estimable", "The counts have no variance about the model to scale by.")
    return replace(fit, beta_covariance=fit.beta_covariance * total / df, scale=math.sqrt(total / df))


def _poisson(plan: DesignMatrix, offset: Floats) -> CountFit:
    from statsmodels.discrete.discrete_model import Poisson

    require_rows(plan)
    if not plan.y.any():
        raise Failure("not estimable", "There is no event.")
    model = Poisson(plan.y, plan.x, offset=offset, check_rank=False)
    start = plan.x.sum(axis=0) * math.log(plan.y.sum() / np.exp(offset).sum())
    if not (found := maximum(likelihood_of(model), plan.x, start, np.eye(plan.rank))):
        raise Failure("not converged", _UNBOUNDED)
    return _fit(plan, offset, found[0], np.linalg.inv(found[1].information))


def _negative_binomial(plan: DesignMatrix, offset: Floats) -> CountFit:
    from statsmodels.discrete.discrete_model import NegativeBinomialP

    plain = _poisson(plan, offset)
    beta = plain.beta
    mean = np.exp(plan.x @ beta + offset)
    excess = float(((plan.y - mean) ** 2 - plan.y).sum() / (mean @ mean))
    # It has the sign of the score at k = 0. Just above 0 the likelihood is lost in rounding error.
    if excess * max(1, mean.mean()) < 1e-4:
        return replace(plain, k=(0.0, nan))
    model = NegativeBinomialP(plan.y, plan.x, p=2, offset=offset, check_rank=False)

    def best_at(k: float) -> Floats:
        def likelihood(beta: Floats) -> Point:
            both = np.append(beta, k)
            return Point(model.loglike(both), model.score(both)[:-1], -model.hessian(both)[:-1, :-1])

        nonlocal beta
        if not (found := maximum(likelihood, plan.x, beta, np.eye(plan.rank))):
            raise Failure("not converged", "The negative binomial likelihood did not reach its maximum.")
        return np.append(beta := found[0], k)

    log_k = increasing_root(lambda at: -model.score(best_at(math.exp(at)))[-1], math.log(excess), 0.5)
    if (
        math.isnan(log_k)
        or np.linalg.eigvalsh(information := -model.hessian(best_at(math.exp(log_k))))[0] <= 0
    ):
        raise Failure("not converged", "The negative binomial's dispersion could not be estimated.")
    covariance = np.linalg.inv(information)
    return _fit(plan, offset, beta, covariance[:-1, :-1], (math.exp(log_k), math.sqrt(covariance[-1, -1])))


def _fit(
    plan: DesignMatrix, offset: Floats, beta: Floats, covariance: Floats, k: tuple[float, float] = (nan, nan)
) -> CountFit:
    y, mean = plan.y, np.exp(plan.x @ beta + offset)
    variance, rest = mean, y - mean
    if k[0] > 0:
        variance = mean + k[0] * mean**2
        rest = (y + 1 / k[0]) * (np.log1p(k[0] * y) - np.log1p(k[0] * mean))
    deviance = 2 * float((special.xlogy(y, y / mean) - rest).sum())
    pearson = float(((y - mean) ** 2 / variance).sum())
    return CountFit(plan, beta=beta, beta_covariance=covariance, deviance=deviance, pearson=pearson, k=k)
