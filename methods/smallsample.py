"""Satterthwaite's degrees of freedom, and the adjustments of Kenward and Roger (1997).

Everything is in the coordinates where Φ is the identity: a contrast l becomes lC, and Pi becomes
`p[i]` (see `likelihood`). W, the covariance of θ, is the inverse of the observed information.
"""

from math import nan

import numpy as np

from sap.methods.arrays import Floats
from sap.methods.likelihood import Solution
from sap.methods.panel import PanelData
from sap.methods.structures import Structure


def satterthwaite(row: Floats, p: Floats, w: Floats) -> float:
    """For one contrast: 2 (l'Φl)² / d'Wd, where d is the gradient of l'Φl in θ."""
    d = p @ row @ row
    return float(2 * (row @ row) ** 2 / (d @ w @ d))


def satterthwaite_joint(rows: Floats, p: Floats, w: Floats) -> float:
    """For several, by Fai and Cornelius (1996): match the mean of a sum of independent squared t's."""
    uncorrelated = np.linalg.eigh(rows @ rows.T).eigenvectors.T @ rows
    nu = np.array([satterthwaite(row, p, w) for row in uncorrelated])
    mean = float((nu[nu > 2] / (nu[nu > 2] - 2)).sum())
    return 2 * mean / (mean - len(rows)) if mean > len(rows) else nan


def kenward_roger_covariance(
    panel: PanelData, structure: Structure, point: Solution, p: Floats, w: Floats, linear: bool
) -> Floats:
    """Φ + 2Φ [Σ Wij (Qij - Pi Φ Pj - Rij / 4)] Φ. The `linear` form leaves out R."""
    t, rank = point.g.shape[1:]
    first, second = structure.first(point.theta).reshape(len(w), -1), structure.second(point.theta)
    # Q and R are both sums over subjects of X'V⁻¹ M V⁻¹X, with M = Vi V⁻¹ Vj and M = Vij.
    by_entries = (first.T @ w @ first).reshape(t, t, t, t)
    m = np.tensordot(point.inverses, by_entries, axes=((1, 2), (1, 2)))
    if second is not None and not linear:
        m -= np.tensordot(w, second) / 4
    q_less_r = point.g.reshape(-1, rank).T @ (m[panel.pattern] @ point.g).reshape(-1, rank)
    pp = (p @ np.tensordot(w, p, 1)).sum(axis=0)
    return np.asarray(point.c @ (np.eye(rank) + 2 * (q_less_r - pp)) @ point.c.T)


def kenward_roger_joint(rows: Floats, p: Floats, w: Floats) -> tuple[float, float]:
    """The scale λ of the F statistic and its denominator df m, from section 4 of the paper."""
    q = len(rows)
    unit = np.linalg.qr(rows.T).Q  # Their Θ is unit @ unit.T.
    projected = (unit.T @ p @ unit).reshape(len(w), -1)
    traces = projected @ np.eye(q).ravel()
    a1, a2 = traces @ w @ traces, (w * (projected @ projected.T)).sum()
    with np.errstate(all="ignore"):
        b = (a1 + 6 * a2) / (2 * q)
        g = ((q + 1) * a1 - (q + 4) * a2) / ((q + 2) * a2)
        c1, c2, c3 = np.array([g, q - g, q + 2 - g]) / (3 * q + 2 * (1 - g))
        mean = 1 / (1 - a2 / q)
        variance = 2 / q * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
        m = 4 + (q + 2) / (q * variance / (2 * mean**2) - 1)
        scale = m / (mean * (m - 2))
    return (float(scale), float(m)) if scale > 0 and m > 0 else (nan, nan)
