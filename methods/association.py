"""Cochran-Mantel-Haenszel tests on tables of any size, shaped (strata, groups, outcomes), and the trend test.

The statistics are those of Landis, Heyman and Koch (1978). Scores are a list of numbers, or the name of a
kind that each stratum takes from its own totals. Without any they are 1, 2, ...
"""

from collections.abc import Callable
from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from sap.methods.arrays import Floats, check_choice, counts
from sap.methods.choices import Scores
from sap.methods.results import Estimate, Test, quadratic_test

# From a stratum's totals on one axis, a row for each function of that axis whose mean is compared.
Scoring = Callable[[Floats], Floats]


def general_association(tables: ArrayLike) -> Test:
    """The test that in every stratum the groups share one distribution of outcomes."""
    strata = counts(tables, 3).astype(float)
    return _test(strata, _apart(strata.sum(axis=(0, 2))), _apart(strata.sum(axis=(0, 1))))


def row_mean_scores(tables: ArrayLike, scores: ArrayLike | None = None) -> Test:
    """The test that the groups share one mean score. With "modified ridit" it is van Elteren's."""
    strata = counts(tables, 3).astype(float)
    if not strata.any():
        return Test()
    return _test(strata, _apart(strata.sum(axis=(0, 2))), _scored(scores, strata.shape[2], "outcome"))


def correlation(
    tables: ArrayLike, scores: ArrayLike | None = None, group_scores: ArrayLike | None = None
) -> Test:
    """The test that the outcomes' scores have no linear relation to the groups'.

    >>> round(correlation([[[10, 0], [5, 5], [0, 10]]]).statistic, 3)
    19.333
    """
    strata = counts(tables, 3).astype(float)
    if not strata.any():
        return Test()
    _, groups, outcomes = strata.shape
    return _test(strata, _scored(group_scores, groups, "group"), _scored(scores, outcomes, "outcome"))


def trend(table: ArrayLike, scores: ArrayLike | None = None) -> Estimate:
    """Cochran and Armitage's z and its p. It is positive if the first of two outcomes rises with the scores.

    >>> round(trend([[10, 0], [5, 5], [0, 10]]).statistic, 3)
    -4.472
    """
    from statsmodels.stats.contingency_tables import Table

    cells = counts(table, 2)
    if cells.shape[1] > 2:
        raise ValueError('The trend test needs two outcomes. For more, use "cmh correlation".')
    if cells.shape[1] < 2 or not cells.any():
        return Estimate()
    sizes, n = cells.sum(axis=1), cells.sum()
    (x,) = _scored(scores, len(cells), "group")(sizes.astype(float))
    if not (np.ptp(x[sizes > 0]) and cells.any(axis=0).all()):
        return Estimate()
    test = Table(cells, shift_zeros=False).test_ordinal_association(x - x.mean(), np.array([1, 0]))
    # Its variance is over n - 1, and SAS's over n.
    z = float(test.zscore * np.sqrt(n / (n - 1)))
    return Estimate(statistic=z, p=Test.chi_square(z**2, 1).p)


def _apart(totals: Floats) -> Scoring:
    """Each level that some stratum has, but the last."""
    indicators = np.eye(len(totals))[totals > 0][:-1]
    return lambda _: indicators


def _scored(scores: ArrayLike | None, size: int, what: str) -> Scoring:
    if isinstance(scores, str):
        check_choice("scores", scores, get_args(Scores))
        if (kind := scores) != "table":
            return lambda totals: _ranked(totals, kind)[np.newaxis]
        scores = None
    values = np.arange(1.0, size + 1) if scores is None else np.asarray(scores, dtype=float)
    if values.shape != (size,) or not np.isfinite(values).all():
        raise ValueError(f"The scores must be {size} numbers, one for each {what}.")
    return lambda _: values[np.newaxis]


def _ranked(totals: Floats, kind: str) -> Floats:
    over = {"rank": 1, "ridit": totals.sum(), "modified ridit": totals.sum() + 1}[kind]
    return np.asarray((np.cumsum(totals) - (totals - 1) / 2) / over)


def _test(strata: Floats, of_groups: Scoring, of_outcomes: Scoring) -> Test:
    excesses, variances = [], []
    for table in strata[strata.sum(axis=(1, 2)) > 1]:
        n = table.sum()
        rows, between = _centred(of_groups, table.sum(axis=1))
        columns, among = _centred(of_outcomes, table.sum(axis=0))
        excesses.append((rows @ table @ columns.T).ravel())
        variances.append(n**2 / (n - 1) * np.kron(between, among))
    if not excesses or not (df := len(excesses[0])):
        return Test()
    excess, variance = np.sum(excesses, axis=0), np.sum(variances, axis=0)
    if np.linalg.matrix_rank(variance, rtol=1e-10) < df:
        return Test()
    return quadratic_test(excess, variance)


def _centred(scoring: Scoring, totals: Floats) -> tuple[Floats, Floats]:
    """The scores less their means, and their covariance."""
    scores, shares = scoring(totals), totals / totals.sum()
    # Scores that are equal wherever there are subjects then have a variance of exactly 0.
    scores = scores - scores[:, [totals.argmax()]]
    centred = scores - (scores @ shares)[:, np.newaxis]
    return centred, (centred * shares) @ centred.T
