import doctest
import inspect
import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from statsmodels.formula import api as oracle
from statsmodels.genmod import cov_struct, families

from sap.methods import separation
from sap.methods.gee import gee
from sap.methods.logistic import _point, logistic
from sap.methods.model import Model
from tests.methods.trial import FACTORS, LOGIT, REPEATED, trial, versus, where

pytestmark = pytest.mark.filterwarnings("ignore:Using dict data structures")  # By statsmodels.
ADDITIVE = Model("EVENT", ["ARM", "BASE"], FACTORS)


def test_logistic_equals_statsmodels():
    data = trial(1)
    expected, fit = oracle.logit("EVENT ~ ARM + BASE", data).fit(disp=0), logistic(data, ADDITIVE)
    for name, contrast in {"ARM[T.C]": versus(fit, "C", "A"), "BASE": fit.slope("BASE")}.items():
        e = fit.estimate(contrast)
        assert (e.estimate, e.p, e.lower) == approx(
            (expected.params[name], expected.pvalues[name], expected.conf_int()[0][name])
        )
    assert fit.test(fit.type3("ARM")).p == approx(expected.wald_test(np.eye(4)[1:3], scalar=True).pvalue)


def test_a_profile_limit_raises_the_deviance_by_the_critical_value():
    data = trial(2)
    fit = logistic(data, ADDITIVE)
    for limit in fit.profile_limits(fit.slope("BASE"), 0.1):
        held = oracle.glm("EVENT ~ ARM", data, offset=limit * data["BASE"], family=families.Binomial()).fit()
        assert -2 * held.llf - fit.neg2loglik == approx(stats.chi2.isf(0.1, 1))


def test_firth_on_a_two_by_two_table_adds_a_half_to_each_cell():
    data = {"EVENT": [1, 0, 1, 0, 1], "ARM": list("AABBC"), "N": [7, 0, 3, 9, 0]}
    fit = logistic(data, Model("EVENT", ["ARM"], FACTORS), frequency="N", firth=True)
    assert fit.estimate(versus(fit, "A", "B")).exp().estimate == approx(7.5 * 9.5 / (0.5 * 3.5))
    assert math.isnan(fit.estimate(versus(fit, "C", "B")).estimate)
    assert fit.n == 19


@pytest.mark.parametrize("firth", [False, True])
def test_derivatives_equal_finite_differences(firth):
    plan = logistic(trial(3), ADDITIVE).design
    beta, steps = np.array([3.0, -8, 5, 10]), 1e-4 * np.eye(4)
    _, score, curvature = _point(plan, beta, firth)
    around = [(_point(plan, beta - h, firth), _point(plan, beta + h, firth)) for h in steps]
    assert score == approx(np.array([b.loglik - a.loglik for a, b in around]) / 2e-4, abs=1e-8)
    assert curvature == approx(np.array([a.score - b.score for a, b in around]) / 2e-4, abs=1e-8)


def status_by_definition(x, y):
    z = (2 * y - 1)[:, None] * x
    if optimize.linprog(np.zeros(x.shape[1]), -z, -np.ones(len(z)), bounds=(None, None)).success:
        return "complete separation"
    gain = -optimize.linprog(-z.sum(axis=0), -z, np.zeros(len(z)), bounds=(-1, 1)).fun
    return "quasi-complete separation" if gain > 1e-7 else "converged"


@pytest.mark.parametrize("shortcut", [True, False])
def test_separation_agrees_with_its_definition(shortcut, monkeypatch):
    if not shortcut:
        monkeypatch.setattr(separation, "_evident", lambda plan, beta: None)
    rng, seen = np.random.default_rng(4), set()
    for _ in range(60):
        n = rng.integers(5, 25)
        arm, base = rng.integers(0, 3, n), rng.integers(0, rng.choice([4, 100]), n)
        y = (base / (1 + base.std()) + rng.normal(0, 0.5, n) > 1 + arm / 3) * 1
        fit = logistic({"EVENT": y, "ARM": arm, "BASE": base}, ADDITIVE)
        assert fit.status == status_by_definition(np.column_stack([np.eye(3)[arm], base]), y)
        assert fit.converged or math.isnan(fit.estimate(fit.slope("BASE")).estimate)
        seen.add(fit.status)
    assert len(seen) == 3


def test_data_that_barely_overlap_have_a_finite_estimate():
    x, y = np.array([-900, -50, -1, 0.001, 0, 1, 60, 800]), np.array([0, 0, 0, 0, 1, 1, 1, 1])
    fit = logistic({"EVENT": y, "X": x}, Model("EVENT", ["X"]))
    best = optimize.root(lambda b: np.vander(x, 2).T @ (y - stats.logistic.cdf(np.polyval(b, x))), [8, 0]).x
    assert fit.estimate(fit.slope("X")).estimate == approx(best[0], rel=1e-5)


def test_the_response_must_be_zero_or_one():
    with pytest.raises(ValueError, match="EVENT must be 1"):
        logistic({"EVENT": [1, 2, 1], "X": [1, 2, 3]}, Model("EVENT", ["X"]))


@pytest.mark.parametrize(
    ("name", "kind"), [("exchangeable", cov_struct.Exchangeable), ("independent", cov_struct.Independence)]
)
def test_gee_with_missed_visits_equals_statsmodels(name, kind):
    data = trial(5)
    model = oracle.gee("EVENT ~ ARM + BASE", "ID", data, family=families.Binomial(), cov_struct=kind())
    expected, fit = model.fit(ctol=1e-10), gee(data, ADDITIVE, **REPEATED, correlation=name)
    e = fit.estimate(versus(fit, "C", "A"))
    assert (e.estimate, e.se) == approx((expected.params["ARM[T.C]"], expected.bse["ARM[T.C]"]))


def test_gee_reports_an_arm_with_no_responder_at_a_visit_as_separation():
    data = trial(6)
    data["EVENT"][(data["ARM"] == "A") & (data["VISIT"] == 1)] = 0
    fit = gee(data, LOGIT, **REPEATED)
    assert fit.status == "quasi-complete separation"
    assert math.isnan(fit.estimate(versus(fit, "C", "B", VISIT=4)).estimate)


def test_gee_needs_more_pairs_of_visits_than_coefficients():
    data = trial(7)
    fit = gee(where(data, (data["VISIT"] < 4) | (data["ID"] < 4)), ADDITIVE, **REPEATED)
    assert (fit.status, "pairs" in fit.reason) == ("not estimable", True)


def test_gee_solves_its_equations_with_a_correlation_that_is_not_positive_definite():
    data = trial(6, subjects=45)
    fit = gee(data, LOGIT, **REPEATED)
    assert np.linalg.eigvalsh(fit.correlation).min() < 0
    assert (fit.status, fit.definite) == ("converged", False)
    x, mean = fit.design.x, stats.logistic.cdf(fit.design.x @ fit.beta)
    sd = np.sqrt(mean * (1 - mean))
    working = fit.correlation[np.ix_(data["VISIT"] - 1, data["VISIT"] - 1)] * np.equal.outer(
        *[data["ID"]] * 2
    )
    assert (x.T * sd) @ np.linalg.solve(working, (data["EVENT"] - mean) / sd) == approx(0, abs=1e-7)


def test_the_docstrings_examples_hold():
    found = doctest.testmod(inspect.getmodule(logistic))
    assert found.attempted and not found.failed
