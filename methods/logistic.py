"""Logistic regression by maximum likelihood, or with Firth's penalty (Heinze and Schemper 2002)."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from math import inf, nan

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sap.methods.arrays import Bools, Floats
from sap.methods.design import DesignMatrix, design, null_space, row_space
from sap.methods.fit import Failure, SeparableFit, require_rows
from sap.methods.model import Data, Model, model_frame
from sap.methods.newton import Point, climb
from sap.methods.results import Test, critical_z
from sap.methods.roots import increasing_root
from sap.methods.separation import require_overlap, separated_rows


@dataclass(frozen=True)
class LogisticFit(SeparableFit):
    """With `firth`, both likelihoods are penalised."""

    firth: bool = False
    neg2loglik: float = nan
    neg2loglik_null: float = nan  # With every slope at zero.
    score: Test = field(default_factory=Test)  # That every slope is zero. Separation does not affect it.

    def score_test(self, contrasts: ArrayLike) -> Test:
        """Rao's test that all the contrasts are zero. It is NaN with `firth`."""
        rows = self._rows(contrasts)
        if rows is None or self.firth:
            return Test()
        plan, space = _without(self.design, self.separated), self.space
        try:
            beta = restricted(plan, space @ null_space(rows @ space))
        except Failure:
            return Test(df=len(rows))
        return _point(plan, beta).score_test(space, len(rows))

    def profile_limits(self, contrast: Floats, alpha: float = 0.05) -> tuple[float, float]:
        """The contrast's profile-likelihood confidence limits."""
        wald = self.estimate(contrast, alpha)
        if math.isnan(wald.se):
            return nan, nan
        row = contrast @ self.design.basis
        plan, free = _without(self.design, self.separated), self.space @ null_space(row[None] @ self.space)
        likelihood = partial(_point, plan, firth=self.firth)
        ridge = self.beta_covariance @ row / wald.se  # The maximum moves about this way, for each SE.

        def limit(side: int) -> float:
            def excess(z: float) -> float:
                beta, converged = climb(likelihood, plan.x, self.beta + side * z * ridge, free)
                if not converged:
                    return nan
                rise = -2 * likelihood(beta).loglik - self.neg2loglik
                return math.sqrt(max(rise, 0)) - critical_z(alpha)

            return wald.estimate + side * wald.se * increasing_root(excess, 0.0, 1.0)

        return limit(-1), limit(1)


def logistic(
    data: Data, model: Model, *, frequency: str | None = None, firth: bool = False, finite: bool = False
) -> LogisticFit:
    """Model the probability that the response is 1. A row counts `frequency` times.

    With `finite`, quasi-complete separation leaves the contrasts that have a finite estimate. The second
    site here has no responder, so it says nothing of the odds ratio, which is the first's 6 x 8 / (4 x 2):

    >>> data = {"ARM": [*"AAPPAP"], "SITE": [*"111122"], "Y": [1, 0, 1, 0, 0, 0], "N": [6, 4, 2, 8, 5, 5]}
    >>> model = Model("Y", ["ARM", "SITE"], {"ARM": None, "SITE": None})
    >>> fit = logistic(data, model, frequency="N", finite=True)
    >>> round(fit.solution("ARM", {"ARM": "A"}).exp().estimate, 6), fit.solution("SITE", {"SITE": "1"}).se
    (6.0, nan)
    """
    frame = model_frame(data, model, [frequency] if frequency else [])
    if frequency:
        times = frame.numbers[frequency]
        if ((times < 0) | (times % 1 > 0)).any():
            raise ValueError(f"{frequency} must hold counts: whole numbers, none negative.")
        frame = frame.take(times > 0)  # A level seen only in rows of frequency 0 is not in the data.
    plan = design(model, frame, frame.numbers[frequency] if frequency else None)
    try:
        beta, separated, space = _fit(plan, firth, finite)
    except Failure as failure:
        return LogisticFit(plan, failure.status, failure.reason, firth=firth, score=_score_test(plan))
    likelihood, rest = partial(_point, plan, firth=firth), _without(plan, separated)
    null, converged = climb(likelihood, plan.x, np.zeros(plan.rank), np.eye(plan.rank)[:, :1])
    return LogisticFit(
        plan,
        beta=beta,
        beta_covariance=space @ np.linalg.inv(space.T @ _point(rest, beta).information @ space) @ space.T,
        firth=firth,
        neg2loglik=-2 * _point(rest, beta, firth).loglik,
        neg2loglik_null=-2 * likelihood(null).loglik if converged else nan,
        score=_score_test(plan),
        separated=separated,
        space=space,
    )


def _fit(plan: DesignMatrix, firth: bool, finite: bool) -> tuple[Floats, Bools, Floats]:
    """The coefficients, the rows set aside, and the space of the contrasts that are estimated.

    As the likelihood nears its bound the separated rows are predicted exactly, and their information
    vanishes. What is left is the likelihood of the others, which has a maximum (Geyer 2009).
    """
    try:
        return maximum_likelihood(plan, firth), np.zeros(len(plan.y), dtype=bool), np.eye(plan.rank)
    except Failure as failure:
        if not finite or failure.status != "quasi-complete separation":
            raise
        separated = separated_rows(plan)
        if separated.all() or not separated.any():
            raise
    space = row_space(plan.x[~separated])
    return restricted(_without(plan, separated), space), separated, space


def _without(plan: DesignMatrix, rows: Bools) -> DesignMatrix:
    return replace(plan, weights=np.where(rows, 0.0, plan.weights))


def restricted(plan: DesignMatrix, free: Floats) -> Floats:
    """The maximum among combinations of the columns of `free`, for rows that are known to overlap."""
    return _maximum(plan, np.zeros(plan.rank), free, firth=False)


def _maximum(plan: DesignMatrix, start: Floats, free: Floats, firth: bool) -> Floats:
    beta, converged = climb(partial(_point, plan, firth=firth), plan.x, start, free)
    if not converged:
        raise Failure("not converged", "The logistic likelihood did not reach its maximum.")
    return beta


def maximum_likelihood(plan: DesignMatrix, firth: bool = False) -> Floats:
    """The coefficients, in the design's basis."""
    if not np.isin(plan.y, (0, 1)).all():
        raise ValueError(f"{plan.model.response} must be 1 for an event and 0 otherwise.")
    require_rows(plan)
    beta: Floats = np.zeros(plan.rank)
    free = np.eye(plan.rank)
    if not firth:
        # A point of zero score proves that the data overlap, so most fits need no other check. The
        # iterations are few because, under separation, the score sinks into rounding error after about 30.
        beta, converged = climb(partial(_point, plan), plan.x, beta, free, steps=20)
        if converged and np.linalg.eigvalsh(_point(plan, beta).information)[0] > 1e-9:
            return beta
        require_overlap(plan, beta)
    return _maximum(plan, beta, free, firth)


def _point(plan: DesignMatrix, beta: Floats, firth: bool = False) -> Point:
    """Firth's penalty is half the log determinant of the information."""
    x, eta, sign = plan.x, plan.x @ beta, 2 * plan.y - 1
    variance = special.expit(eta) * special.expit(-eta)
    loglik = -float(plan.weights @ np.logaddexp(0, -sign * eta))
    score = x.T @ (plan.weights * sign * special.expit(-sign * eta))
    information = (x.T * (plan.weights * variance)) @ x
    if not firth:
        return Point(loglik, score, information)
    try:
        root = np.linalg.cholesky(information)
    except np.linalg.LinAlgError:
        return Point(-inf, score, information)
    z = np.sqrt(plan.weights * variance)[:, None] * x @ np.linalg.inv(root).T
    leverage, skew = (z**2).sum(axis=1), -np.tanh(eta / 2)  # skew is 1 - 2p.
    slopes = np.array([((z.T * (skew * column)) @ z).ravel() for column in x.T])  # Of the information.
    penalty = float(np.log(root.diagonal()).sum()) + plan.log_determinant / 2
    penalty_hessian = ((x.T * (leverage * (1 - 6 * variance))) @ x - slopes @ slopes.T) / 2
    return Point(loglik + penalty, score + x.T @ (leverage * skew) / 2, information - penalty_hessian)


def _score_test(plan: DesignMatrix) -> Test:
    if plan.rank < 2 or not np.ptp(plan.y):
        return Test()
    null = plan.x.sum(axis=0) * special.logit(np.average(plan.y, weights=plan.weights))
    return _point(plan, null).score_test(np.eye(plan.rank), plan.rank - 1)
