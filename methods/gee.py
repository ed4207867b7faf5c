"""Generalized estimating equations for a binary response (Liang and Zeger 1986), as in PROC GENMOD."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from sap.methods.arrays import Floats, check_choice
from sap.methods.design import design, null_space
from sap.methods.fit import Failure, Fit, empty
from sap.methods.logistic import maximum_likelihood, restricted
from sap.methods.model import Data, Level, Model, model_frame
from sap.methods.panel import PanelData, panel
from sap.methods.results import Test

CORRELATIONS = ("unstructured", "exchangeable", "independent")


@dataclass(frozen=True)
class GeeFit(Fit):
    visits: tuple[Level, ...] = ()
    correlation: Floats = field(default_factory=empty)  # The working one, between `visits`.
    definite: bool = True  # Whether it is positive definite. Moment estimates need not be.
    structure: str = ""
    records: PanelData | None = field(default=None, repr=False)

    def score_test(self, contrasts: ArrayLike) -> Test:
        """The generalized score test (Boos 1992) that all the contrasts are zero: GENMOD's default.

        If the model cannot be fitted with them at zero, the test has only its `df`.
        """
        rows = self._rows(contrasts)
        if rows is None or self.records is None:
            return Test()
        free = null_space(rows)
        try:
            start = restricted(self.design, free)
            _, influence, _ = _solve(self.records, start, self.structure, free)
        except Failure:
            return Test(df=len(rows))
        # With u = influence L', the statistic is 1'u (u'u)⁻¹ u'1.
        axes, sizes, _ = np.linalg.svd(influence @ np.linalg.qr(rows.T).Q, full_matrices=False)
        if sizes[-1] <= 1e-7 * np.linalg.norm(influence):
            return Test(df=len(rows))
        return Test.chi_square((axes.sum(axis=0) ** 2).sum(), len(rows))


def gee(data: Data, model: Model, *, subject: str, visit: str, correlation: str = "unstructured") -> GeeFit:
    """A logit model of the probability that the response is 1, with sandwich standard errors."""
    check_choice("correlation", correlation, CORRELATIONS)
    plan = design(model, model_frame(data, model, factors=[subject, visit]))
    try:
        start = maximum_likelihood(plan)
        records = panel(plan, subject, visit)
        beta, influence, working = _solve(records, start, correlation, np.eye(plan.rank))
    except Failure as failure:
        return GeeFit(plan, failure.status, failure.reason)
    return GeeFit(
        plan,
        beta=beta,
        beta_covariance=influence.T @ influence,
        visits=records.visits,
        correlation=working,
        definite=bool(np.linalg.eigvalsh(records.blocks(working)).min() > 0),
        structure=correlation,
        records=records,
    )


def _solve(records: PanelData, beta: Floats, correlation: str, free: Floats) -> tuple[Floats, Floats, Floats]:
    """Move along the columns of `free`: the solution, each subject's influence, and the correlation."""
    p, pairs = len(beta), records.pair_counts()
    for _ in range(500):
        eta = records.x @ beta
        if not abs(eta).max() < 200:
            break
        sd = np.sqrt(special.expit(eta) * special.expit(-eta))
        pearson = records.seen * (records.y - special.expit(eta)) / sd
        working = _moments(pearson, pairs, free.shape[1], correlation)
        blocks, x = records.blocks(working), sd[:, :, None] * records.x
        try:
            if abs(np.linalg.eigvalsh(blocks)).min() < 1e-8:
                raise Failure("not converged", "The working correlation is singular.")
            weighted = records.inverses(blocks)[records.pattern] @ x
            information = x.reshape(-1, p).T @ weighted.reshape(-1, p)
            scores = np.einsum("sa,sap->sp", pearson, weighted)
            step = free @ np.linalg.solve(free.T @ information @ free, scores.sum(axis=0) @ free)
            if abs(records.x @ step).max() < 1e-10:
                return beta, scores @ np.linalg.inv(information), working
        except np.linalg.LinAlgError:
            break
        beta = beta + step
    raise Failure("not converged", "The estimating equations did not converge.")


def _moments(pearson: Floats, pairs: Floats, p: int, correlation: str) -> Floats:
    """The working correlation; NaN for two visits that nobody attended, where it is never used."""
    products, apart = pearson.T @ pearson, ~np.eye(len(pairs), dtype=bool)
    if correlation == "independent":
        return np.eye(len(pairs))
    sums, counts = products[apart], pairs[apart]
    if correlation == "exchangeable":
        sums, counts = sums.sum(keepdims=True) / 2, counts.sum(keepdims=True) / 2
    if ((counts > 0) & (counts <= p)).any():
        raise Failure(
            "not estimable", "A working correlation has no more pairs than the model has coefficients."
        )
    dispersion = products.trace() / (pairs.trace() - p)
    working = np.eye(len(pairs))
    working[apart] = np.where(counts > 0, sums / ((counts - p) * dispersion), np.nan)
    return working
