"""The maximum of a log likelihood, or the finding that it has none."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sap.methods.arrays import Floats
from sap.methods.results import Test, quadratic_test


class Point(NamedTuple):
    loglik: float
    score: Floats
    information: Floats

    @property
    def finite(self) -> bool:
        return all(np.isfinite(part).all() for part in self)

    def score_test(self, space: Floats, df: int) -> Test:
        """Rao's test, if this is the maximum under a hypothesis that takes `df` dimensions from `space`."""
        return quadratic_test(self.score @ space, space.T @ self.information @ space, df)


Likelihood = Callable[[Floats], Point]


def likelihood_of(model: Any) -> Likelihood:
    """Of one of statsmodels' models."""
    return lambda beta: Point(model.loglike(beta), model.score(beta), -model.hessian(beta))


def maximum(likelihood: Likelihood, x: Floats, start: Floats, free: Floats) -> tuple[Floats, Point] | None:
    """Of a concave likelihood, or None.

    A library stops when the likelihood stands still, which it also does on its way to an infinite estimate.
    There the information fades instead.
    """
    beta, converged = climb(likelihood, x, start, free, steps=100, until_faded=True)
    return (beta, likelihood(beta)) if converged else None


def climb(
    likelihood: Likelihood, x: Floats, beta: Floats, free: Floats, steps: int = 200, until_faded: bool = False
) -> tuple[Floats, bool]:
    """Newton's method along the columns of `free`: where it ends, and whether x @ beta stands still there."""
    if not (here := likelihood(beta)).finite:
        return beta, False
    if until_faded:  # In these units the information starts as the identity.
        free = free @ np.linalg.inv(np.linalg.cholesky(free.T @ here.information @ free)).T
    for _ in range(steps):
        sizes, axes = np.linalg.eigh(free.T @ here.information @ free)
        if until_faded and (sizes < 1e-10).any():
            break
        # A penalised likelihood need not be concave; absolute curvatures keep the step uphill.
        step = free @ axes @ (here.score @ free @ axes / np.maximum(abs(sizes), 1e-100))
        moves, eta = abs(x @ step), abs(x @ beta)
        if (moves < 1e-8 * (1 + eta)).all():
            return beta + step, True
        step /= max(1, (moves / (5 + eta)).max())
        for _ in range(40):
            with np.errstate(all="ignore"):
                trial = likelihood(beta + step)
            if trial.finite and trial.loglik >= here.loglik - 1e-9 * (1 + abs(here.loglik)):
                break
            step /= 2
        else:
            break
        beta, here = beta + step, trial
    return beta, False
