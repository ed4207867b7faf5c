"""Repeated measures laid out as subjects x visits, with zeros at the visits missed.

Subjects who attended the same visits share a pattern, and a covariance matrix is inverted once for each.
"""

from dataclasses import dataclass

import numpy as np

from sap.methods.arrays import Bools, Floats, Ints
from sap.methods.design import DesignMatrix
from sap.methods.model import Factor, Level


@dataclass(frozen=True)
class PanelData:
    visits: tuple[Level, ...]
    x: Floats  # (subjects, visits, rank), with each pattern's subjects together.
    y: Floats  # (subjects, visits)
    seen: Bools  # (subjects, visits)
    pattern: Ints  # Each subject's.
    pairs: Bools  # (patterns, visits, visits): whether both were attended.
    sizes: Ints  # Each pattern's number of subjects.

    def blocks(self, covariance: Floats) -> Floats:
        """Each pattern's part of `covariance`, padded with the identity."""
        return np.where(self.pairs, covariance, np.eye(len(self.visits)))

    def inverses(self, blocks: Floats) -> Floats:
        """The inverse of each pattern's part, padded with zeros."""
        return np.asarray(np.linalg.inv(blocks) * self.pairs)

    def totals(self, values: Floats) -> Floats:
        """Sum, within each pattern, something that every subject has."""
        return np.add.reduceat(values, np.cumsum(self.sizes) - self.sizes)

    def pair_counts(self) -> Floats:
        """For each two visits, the number of subjects who attended both."""
        return np.tensordot(self.sizes.astype(float), self.pairs, 1)


def panel(plan: DesignMatrix, subject: str, visit: str) -> PanelData:
    subjects, visits = plan.frame.factors[subject], plan.frame.factors[visit]
    seen = attendance(subjects, visits)
    order, sizes = by_pattern(seen)
    cell = np.argsort(order)[subjects.codes], visits.codes
    x, y = np.zeros((*seen.shape, plan.rank)), np.zeros(seen.shape)
    x[cell], y[cell], seen = plan.x, plan.y, seen[order]
    masks = seen[np.cumsum(sizes) - 1]
    pattern = np.repeat(np.arange(len(sizes)), sizes)
    return PanelData(visits.levels, x, y, seen, pattern, masks[:, :, None] & masks[:, None, :], sizes)


def attendance(subjects: Factor, visits: Factor) -> Bools:
    """Which subject has a record at which visit."""
    records = np.zeros((len(subjects.levels), len(visits.levels)), dtype=np.intp)
    np.add.at(records, (subjects.codes, visits.codes), 1)
    if records.max() > 1:
        i, j = np.argwhere(records > 1)[0]
        raise ValueError(
            f"Subject {subjects.levels[i]} has {records[i, j]} records at visit {visits.levels[j]}, "
            "but a repeated-measures model takes one. Select the record to analyze."
        )
    return np.asarray(records > 0)


def by_pattern(seen: Bools) -> tuple[Ints, Ints]:
    """An order of the subjects that puts each pattern together, and the patterns' sizes."""
    order = np.lexsort(seen.T)
    starts = np.flatnonzero((seen[order[1:]] != seen[order[:-1]]).any(axis=1)) + 1
    return order, np.diff(starts, prepend=0, append=len(seen))
