"""Separation, Firth's penalty, profile limits and score tests, against statsmodels or closed forms."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from sap.methods import gee, logistic
from sap.methods.fit import Failure
from sap.shells.messages import SpecError
from tests.pipelines.analyze.models.trial import (
    ADEFF,
    ADSL,
    VISITS,
    declared,
    document,
    fitted,
    lines,
    results,
    values,
)

# Site 0 is six subjects, two of each arm, and none responds.
SITES = (
    ADEFF.join(ADSL.select("USUBJID", "TRT01P"), "USUBJID")
    .with_columns(SITE=((pl.col("USUBJID").str.slice(1).cast(int) + 21) // 27).cast(str))
    .with_columns(Y=((pl.col("CHG") < -1) & (pl.col("SITE") != "0")).cast(float), Z=pl.col("CHG") < -1)
)
USED = SITES.filter(pl.col("USUBJID") != "S60")
WEEK_4 = USED.filter(AVISITN=4)
LOGISTIC = 'method = "logistic"\nformula = "Y ~ arm + SITE + BASE"\nwhere = "AVISITN = 4"\n'
FINITE, FIRTH = LOGISTIC + 'separation = "finite"\n', LOGISTIC + "firth = true\n"
ODDS = 'rows = [{ versus = "P", show = "{odds} {lower} {upper} {p}" }]'
SCORED = (
    'method = "gee"\nformula = "Z ~ arm + AVISIT + BASE"\ncorrelation = "exchangeable"\ntype3 = "score"\n'
)


def matrix(frame, *columns):
    return frame.select(pl.lit(1.0), *(c.cast(float).alias(str(i)) for i, c in enumerate(columns))).to_numpy()


ARMS = (pl.col("TRT01P") == "A", pl.col("TRT01P") == "B")
REST = WEEK_4.filter(pl.col("SITE") != "0")
X, Y = matrix(REST, *ARMS, pl.col("SITE") == "1", pl.col("BASE")), REST["Y"].to_numpy()


def test_a_site_without_a_responder_gives_ne_and_the_warning_names_the_choices():
    assert lines(LOGISTIC, ODDS, adeff=SITES) == [" | NE | NE | "]
    (footnote,), (warning,) = (
        document(LOGISTIC, ODDS, adeff=SITES).footnotes,
        fitted(LOGISTIC, adeff=SITES).warnings,
    )
    assert warning.startswith(footnote) and "separation =" not in footnote
    assert 'separation = "finite"' in warning and 'separation = "firth"' in warning


def test_the_finite_odds_ratios_are_those_of_the_other_sites():
    other = sm.Logit(Y, X).fit(disp=0)
    expected = np.column_stack([np.exp(other.params), np.exp(other.conf_int()), other.pvalues])[1:3]
    assert values(FINITE, ODDS, adeff=SITES) == approx(expected.ravel())
    table = 'rows = [{ show = "{n}" }, { show = "{adjusted}" }, { term = "SITE", show = "{p}" }]'
    assert lines(FINITE, table, adeff=SITES) == [" | 20 | 20 | 20", " | NE | NE | NE", " | NE |  | "]
    (footnote,) = document(FINITE, table, adeff=SITES).footnotes
    assert "no subject responds in SITE 0" in footnote and "6 of 60" in footnote


def test_an_arm_without_a_responder_has_no_finite_odds_ratio():
    data = SITES.with_columns(Y=pl.col("Y") * (pl.col("TRT01P") != "A"))
    rest = REST["TRT01P"].to_numpy() != "A"
    other = sm.Logit(Y[rest], np.delete(X[rest], 1, axis=1)).fit(disp=0)
    found = values(FINITE, 'rows = [{ versus = "P", show = "{odds}" }, { compare = ["..."] }]', adeff=data)
    assert [np.nan if each is None else each for each in found] == approx(
        [np.nan, np.exp(other.params[1]), np.nan], nan_ok=True
    )


def test_profile_limits_raise_the_deviance_by_the_critical_value():
    table = 'arms = ["A"]\nrows = [{ versus = "P", show = "{logit} {lower} {upper}" }]'
    held = (
        sm.GLM(Y, np.delete(X, 1, axis=1), sm.families.Binomial(), offset=each * X[:, 1]).fit().deviance
        for each in values(FINITE + 'odds_limits = "profile"', table, adeff=SITES)
    )
    least, *limits = held
    assert limits == approx([least + stats.chi2.ppf(0.95, 1)] * 2)


@pytest.mark.parametrize("key", ["firth = true", 'separation = "firth"'])
def test_firth_adds_a_half_to_each_cell_of_a_saturated_model(key):
    data = SITES.with_columns(Y=pl.col("Y") * (pl.col("TRT01P") != "P"))
    model, events = LOGISTIC.replace(" + SITE + BASE", "") + key, WEEK_4.filter(TRT01P="A")["Y"].sum()
    table = 'arms = ["A"]\nrows = [{ versus = "P", show = "{odds}" }]'
    frame = results(model, table, adeff=data).frame
    assert frame["value"].to_list() == approx([(events + 0.5) / (20.5 - events) * 20.5 / 0.5])
    assert "Firth's penalty" in frame["method"][0]
    assert len(document(model, table, adeff=data).footnotes) == ("separation" in key)


@pytest.mark.parametrize("choice", ["finite", "firth"])
def test_a_choice_changes_nothing_without_separation(choice):
    model = LOGISTIC.replace(" + SITE", "")
    chosen = model + f'separation = "{choice}"'
    assert values(chosen, ODDS, adeff=SITES) == values(model, ODDS, adeff=SITES)
    assert fitted(chosen, adeff=SITES).warnings == []


def test_firth_and_a_choice_for_separation_are_not_both_taken():
    with pytest.raises(SpecError, match="separation has no use"):
        declared(FINITE + "firth = true")


def test_score_tests_are_statsmodels():
    used = USED.filter((pl.col("AVISITN") < 12) | (pl.col("SITE") != "1"))
    visits = [pl.col("AVISIT") == visit for visit in VISITS[1:]]
    x, z = matrix(used, *ARMS, *visits, pl.col("BASE")), used["Z"].cast(float).to_numpy()

    def model(columns):
        family, structure = sm.families.Binomial(), sm.cov_struct.Exchangeable()
        return sm.GEE(z, columns, used["USUBJID"].to_numpy(), family=family, cov_struct=structure)

    tests = [model(x).compare_score_test(model(np.delete(x, out, axis=1)).fit()) for out in ([1, 2], [5])]
    arm, base = (each["statistic"] for each in tests)
    table = """rows = [
      { term = "arm", show = "{chisq}" }, { term = "BASE", show = "{chisq}" },
      { at = { AVISIT = "Week 4" }, compare = ["..."], show = "{chisq}" },
    ]"""
    frame = results(SCORED, table, adeff=used).frame
    assert frame["value"].to_list() == approx([arm, base, arm], rel=1e-6)
    assert all("score test" in method for method in frame["method"])


def test_the_score_test_at_a_lone_visit_is_pearsons():
    model = SCORED.replace(" + BASE", "") + 'visits = ["Week 4"]'
    counts = stats.contingency.crosstab(WEEK_4["TRT01P"].to_numpy(), WEEK_4["Z"].to_numpy()).count
    found = values(model, 'rows = [{ term = "arm", show = "{chisq}" }]', adeff=SITES)
    assert found == approx([stats.chi2_contingency(counts).statistic])


def test_a_score_test_whose_fit_fails_says_so(monkeypatch):
    def failing(*_):
        raise Failure("not converged", "")

    monkeypatch.setattr(gee, "restricted", failing)
    table = document(SCORED, 'arms = ["A"]\nrows = [{ term = "arm", show = "{p}" }]', adeff=SITES)
    assert table.rows[0].cells[-1] == "NE"
    assert table.footnotes == ("A score test is NE, as the model could not be fitted under its hypothesis.",)


@pytest.mark.parametrize(
    "model", [FINITE, FIRTH + 'odds_limits = "profile"', LOGISTIC + 'separation = "firth"', SCORED]
)
@pytest.mark.parametrize(
    "data",
    [SITES.with_columns(Y=0.0, Z=False), SITES.filter(TRT01P="A"), SITES.clear()],
    ids=["no events", "one group", "no records"],
)
def test_what_cannot_be_estimated_is_ne_with_a_reason(model, data):
    table = 'rows = [{ versus = "P", show = "{odds} {upper}" }, { compare = ["..."] }]'
    if model == SCORED:
        model, table = f"{model}visits = {list(VISITS)}", f'at = {{ AVISIT = "Week 4" }}\n{table}'
    shown = document(model, table, adeff=data)
    assert {cell for row in shown.rows for cell in row.cells} == {"", "NE"}
    assert any("NE" in note for note in shown.footnotes)


@pytest.mark.parametrize("model", [FINITE, FIRTH])
def test_a_site_with_no_record_leaves_the_model(model):
    emptied = SITES.with_columns(Y=pl.when(pl.col("SITE") != "2").then("Y"))
    assert values(model, ODDS, adeff=emptied) == approx(
        values(model, ODDS, adeff=SITES.filter(pl.col("SITE") != "2"))
    )


def test_complete_separation_has_no_finite_estimate():
    data = SITES.with_columns(Y=pl.col("BASE") > 10)
    assert lines(FINITE, ODDS, adeff=data) == [" | NE | NE | "]
    (warning,) = fitted(FINITE, adeff=data).warnings
    assert "show complete separation" in warning and '"finite"' not in warning


@pytest.mark.parametrize("model", [FINITE, FIRTH])
def test_a_likelihood_that_does_not_converge_is_ne(model, monkeypatch):
    monkeypatch.setattr(logistic, "climb", lambda likelihood, x, beta, *_, **__: (beta, False))
    shown = document(model, ODDS, adeff=SITES)
    assert set(shown.rows[0].cells) == {"", "NE"}
    assert "did not reach its maximum" in shown.footnotes[0]


def test_a_profile_that_cannot_be_followed_says_so(monkeypatch):
    monkeypatch.setattr(logistic, "increasing_root", lambda *_: np.nan)
    (footnote,) = document(FIRTH + 'odds_limits = "profile"', ODDS, adeff=SITES).footnotes
    assert footnote.startswith("A limit is NE")


def test_an_arm_that_misses_a_visit_has_its_score_test_on_fewer_df():
    data = SITES.filter((pl.col("TRT01P") != "A") | (pl.col("AVISITN") != 12))
    table = 'rows = [{ term = "arm:AVISIT", show = "{df}" }]'
    assert values(SCORED.replace("arm + AVISIT", "arm * AVISIT"), table, adeff=data) == [3]
