"""The likelihood of repeated measures, and its maximum over the covariance parameters θ.

The notation follows Wolfinger, Tobias and Sall (1994) and Kenward and Roger (1997). V is the covariance
of all records, block-diagonal by subject; Vi is its derivative in θi; Φ = (X'V⁻¹X)⁻¹ = CC'; r are the
generalized least-squares residuals. Each sum over subjects is taken for every pair of visits at once,
and only then multiplied by the structure's derivatives.
"""

import math
from dataclasses import dataclass

import numpy as np

from sap.methods.arrays import Floats
from sap.methods.fit import Failure
from sap.methods.panel import PanelData
from sap.methods.structures import Structure

MAX_ITERATIONS = 100


@dataclass(frozen=True)
class Solution:
    """Generalized least squares at one θ."""

    theta: Floats
    value: float  # -2 log L, less its constants.
    beta: Floats
    c: Floats
    inverses: Floats  # V⁻¹ for each pattern.
    g: Floats  # V⁻¹XC for each subject.
    u: Floats  # V⁻¹r for each subject.


@dataclass(frozen=True)
class Derivatives:
    """Of -2 log L in θ."""

    gradient: Floats
    observed: Floats  # The Hessian.
    expected: Floats  # Its expectation.
    scale: Floats  # The size of each row of the Hessian, were the means known.
    p: Floats  # For each θi, C'X'V⁻¹ Vi V⁻¹XC: Kenward and Roger's -C'PiC.


def evaluate(panel: PanelData, structure: Structure, theta: Floats, reml: bool) -> Solution | None:
    """None where some subject's covariance is not positive definite."""
    n, t, p = panel.x.shape
    blocks = panel.blocks(structure.matrix(theta))
    try:
        log_v = 2 * panel.sizes @ np.log(np.linalg.cholesky(blocks).diagonal(axis1=1, axis2=2)).sum(axis=1)
        inverses = panel.inverses(blocks)
        v_inverse = inverses[panel.pattern]
        vx = (v_inverse @ panel.x).reshape(n * t, p)
        root = np.linalg.cholesky(panel.x.reshape(n * t, p).T @ vx)
    except np.linalg.LinAlgError:
        return None
    c = np.linalg.inv(root).T
    g = vx @ c
    beta = c @ (panel.y.ravel() @ g)
    r = panel.y - (panel.x.reshape(n * t, p) @ beta).reshape(n, t)
    u = np.einsum("sab,sb->sa", v_inverse, r)
    value = float(log_v + (r * u).sum() + reml * 2 * np.log(root.diagonal()).sum())
    return Solution(theta, value, beta, c, inverses, g.reshape(n, t, p), u) if math.isfinite(value) else None


def differentiate(panel: PanelData, structure: Structure, point: Solution, reml: bool) -> Derivatives:
    n, t, p = panel.x.shape
    first, second = structure.first(point.theta).reshape(-1, t * t), structure.second(point.theta)
    g, u = point.g, point.u

    def traces(s: Floats) -> Floats:
        """tr(S Vi V⁻¹ Vj) for all i and j, given the sum of S within each pattern."""
        products = (s.reshape(-1, t * t).T @ point.inverses.reshape(-1, t * t)).reshape(t, t, t, t)
        return first @ products.transpose(0, 2, 1, 3).reshape(t * t, t * t) @ first.T

    def sandwiches(left: Floats, right: Floats) -> Floats:
        """left' Vi right for each i, flattened."""
        products = (left.reshape(n, -1).T @ right.reshape(n, -1)).reshape(t, p, t, -1)
        return first @ products.transpose(0, 2, 1, 3).reshape(t * t, -1)

    v_inverse = panel.sizes[:, None, None] * point.inverses
    uu = panel.totals(u[:, :, None] * u[:, None, :])
    gg, gu = sandwiches(g, g), sandwiches(g, u)
    by_entry = (v_inverse - uu).sum(axis=0)  # The gradient in the entries of the covariance matrix.
    expected = known_means = traces(v_inverse)
    if reml:
        leverage = panel.totals(g @ np.ascontiguousarray(g.mT))
        by_entry = by_entry - leverage.sum(axis=0)
        expected = known_means - 2 * traces(leverage) + gg @ gg.T
    observed = 2 * (traces(uu) - gu @ gu.T) - expected
    if second is not None:
        observed += np.tensordot(second, by_entry)
    scale = np.sqrt(abs(known_means.diagonal()))
    return Derivatives(first @ by_entry.ravel(), observed, expected, scale, gg.reshape(-1, p, p))


def maximise(panel: PanelData, structure: Structure, reml: bool) -> tuple[Solution, Derivatives]:
    """Newton's method, or scoring where the Hessian is not positive definite. `panel.y` are residuals."""
    point, previous = _start(panel, structure, reml), math.inf
    for iteration in range(MAX_ITERATIONS):
        slopes = differentiate(panel, structure, point, reml)
        newton = _positive_definite(slopes.observed, slopes.scale)
        if not (newton or _positive_definite(slopes.expected, slopes.scale)):
            if iteration:
                raise Failure("not converged", "The covariance matrix tends to a singular one.")
            raise Failure("not estimable", "The data do not determine every covariance parameter.")
        step = -np.linalg.solve(slopes.observed if newton else slopes.expected, slopes.gradient)
        distance = -float(step @ slopes.gradient)  # From the maximum, in squared standard errors.
        # With correlations very near 1, rounding error stops the progress sooner.
        if distance < 1e-12 or previous <= distance < 1e-7:
            if not newton:
                raise Failure("not converged", "The final Hessian is not positive definite.")
            return point, slopes
        trials = (evaluate(panel, structure, point.theta + step / 2**k, reml) for k in range(30))
        ceiling = point.value + (1e-3 if distance < 1e-3 else 0)  # A small gain can be lost in rounding.
        better = next((trial for trial in trials if trial and trial.value <= ceiling), None)
        if better is None:
            break
        point, previous = better, distance
    raise Failure("not converged", "The likelihood did not reach a maximum.")


def _start(panel: PanelData, structure: Structure, reml: bool) -> Solution:
    """The residuals' covariance, shrunk towards independence until it is safely positive definite."""
    moments = panel.y.T @ panel.y / np.maximum(panel.pair_counts(), 1)
    if reml:
        moments /= 1 - panel.x.shape[2] / panel.seen.sum()  # The share of df that the means leave.
    variances = np.diag(np.maximum(moments.diagonal(), 1e-8 * moments.diagonal().max()))
    for share in (1, 0.95, 0.8, 0.5, 0):
        theta = structure.nearest(share * moments + (1 - share) * variances)
        covariance = structure.matrix(theta)
        safe = _positive_definite(covariance, np.sqrt(covariance.diagonal()), 1e-3)
        if safe and (point := evaluate(panel, structure, theta, reml)):
            return point
    raise Failure("not estimable", "The response has no variance at some visit.")


def _positive_definite(matrix: Floats, scale: Floats, least: float = 1e-11) -> bool:
    if not (scale > 0).all():
        return False
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrix - np.diag(least * scale**2))).all())
    except np.linalg.LinAlgError:
        return False
