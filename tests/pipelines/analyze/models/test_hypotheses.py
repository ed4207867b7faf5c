"""A model's comparison against a margin, and the slips that are made around a model."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import survdiff
from statsmodels.stats.weightstats import ttost_ind

from sap.shells.messages import SpecError
from tests.pipelines.analyze.models.trial import ADEFF, ADSL, WHOLE, column, fitted, results, values

WEEK = "where = \"AVISIT = 'Week 2'\"\n"
PAIR = 'columns = [{ compare = ["A", "P"], show = "{p}" }]\nrows = [{ %s }]'
CROSSOVER = 'method = "crossover"\npopulation = "Crossed"\narms = ["A", "P"]\n'
TIMES = WHOLE.filter(AVISIT="Week 2").with_columns(AVAL=pl.col("CHG") + 10, CNSR=0.0)
ADTTE = TIMES.select("USUBJID", "AVAL", "CNSR")
TWO = TIMES.filter(pl.col("TRT01P") != "B")


def timed(method, more='arms = ["A", "P"]'):
    return f'method = "{method}"\nformula = "AVAL ~ arm"\nfrom = "ADTTE"\n{more}'


@pytest.mark.parametrize(
    ("response", "margins", "scale"), [("BASE", (-1.0, 2.0), np.array), ("LN(BASE)", (0.8, 1.25), np.log)]
)
def test_a_linear_model_gives_the_two_one_sided_t_tests(response, margins, scale):
    model = f'method = "ancova"\nformula = "{response} ~ arm"\narms = ["A", "P"]\n{WEEK}'
    first, second = (scale(column("BASE", TRT01P=arm, AVISIT="Week 2")) for arm in "AP")
    found = results(model, PAIR % "margin = {{ above = {}, below = {} }}".format(*margins))
    assert found.frame["value"].to_list() == approx([ttost_ind(first, second, *scale(margins))[0]])
    assert found.warnings == []


def test_a_hazard_ratio_is_tested_against_its_margin():
    fit = PHReg(TWO["AVAL"].to_numpy(), TWO.select("DOSE").to_numpy()).fit()
    right = stats.norm.cdf((fit.params[0] - np.log(3)) / fit.bse[0])
    assert values(timed("cox"), PAIR % "margin = { below = 3 }", adtte=ADTTE) == approx([right], 1e-5)
    assert "write 1.3" in results(timed("cox"), PAIR % "margin = { below = 130 }", adtte=ADTTE).warnings[0]


def test_an_mmrm_of_complete_data_gives_the_t_tests_of_the_visit():
    model = 'method = "mmrm"\nformula = "CHG ~ arm * AVISIT"\narms = ["A", "P"]'
    first, second = (column("CHG", TRT01P=arm, AVISIT="Week 4") for arm in "AP")
    table = PAIR % 'at = { AVISIT = "Week 4" }, margin = { above = -2, below = 0.5 }'
    for df in ("kenward-roger", "between-within"):
        assert values(f'{model}\ndf = "{df}"', table) == approx([ttost_ind(first, second, -2, 0.5)[0]], 1e-5)


@pytest.mark.parametrize(
    ("model", "at"),
    [
        (f'method = "logistic"\nformula = "CHG < -1 ~ arm"\n{WEEK}', ""),
        ('method = "gee"\nformula = "CHG < -1 ~ arm * AVISIT"', 'at = { AVISIT = "Week 2" }, '),
    ],
)
def test_an_odds_ratio_is_tested_with_woolfs_standard_error(model, at):
    a, c = ((column("CHG", TRT01P=arm, AVISIT="Week 2") < -1).sum() for arm in "AP")
    b, d = 20 - a, 20 - c
    z = np.log(a * d / (b * c) / 0.8) / np.sqrt(1 / a + 1 / b + 1 / c + 1 / d)
    assert values(model, PAIR % f"{at}margin = {{ above = 0.8 }}") == approx([stats.norm.sf(z)])


def test_a_ratio_of_rates_is_tested_against_its_null():
    x, y = (column("BASE", TRT01P=arm, AVISIT="Week 2").round().sum() for arm in "AP")
    z = np.log(x / y / 1.2) / np.sqrt(1 / x + 1 / y)
    adtte = TIMES.select("USUBJID", AVAL=pl.col("BASE").round())
    assert values(timed("poisson"), PAIR % "null = 1.2", adtte=adtte) == approx([2 * stats.norm.sf(abs(z))])


@pytest.mark.parametrize(
    ("model", "at", "score"),
    [
        (timed("rmst", "tau = 10"), "", lambda times: np.minimum(times, 10)),
        (timed("kaplan-meier"), "at = { time = 9.55 }, ", lambda times: 100.0 * (times > 9.55)),
    ],
)
def test_a_difference_of_uncensored_curves_is_tested_as_one_of_means(model, at, score):
    first, second = (score(TIMES.filter(TRT01P=arm)["AVAL"].to_numpy()) for arm in "AP")
    z = (first.mean() - second.mean() + 1) / np.sqrt((first.var() + second.var()) / 20)
    assert values(model, PAIR % f"{at}margin = {{ above = -1 }}", adtte=ADTTE) == approx([stats.norm.sf(z)])


def test_the_log_rank_test_can_be_one_sided():
    # Arm A's times are the shorter.
    _, p = survdiff(TWO["AVAL"].to_numpy(), np.ones(40), TWO["DOSE"].to_numpy())
    for side, right in (("above", p / 2), ("below", 1 - p / 2)):
        found = values(timed("kaplan-meier", ""), PAIR % f"margin = {{ {side} = 1 }}", adtte=ADTTE)
        assert found == approx([right])


@pytest.mark.parametrize(
    ("model", "table", "message"),
    [
        (timed("kaplan-meier"), PAIR % "margin = { below = 1.3 }", "hazard ratio of 1"),
        (timed("cox"), PAIR % "margin = { above = -0.2 }", "not logarithms"),
        (timed("cox"), PAIR.replace("{p}", "{chisq} {p}") % "null = 2", "without margin or null"),
        (timed("cox", ""), 'rows = [{ compare = ["..."], null = 2 }]', "for two arms or levels"),
        (timed("ancova", 'dunnett = "P"'), PAIR % "null = 2", "Dunnett"),
    ],
)
def test_a_margin_that_cannot_be_honoured_is_refused(model, table, message):
    with pytest.raises(SpecError, match=message):
        results(model, table, adtte=ADTTE)


def test_an_interaction_of_all_arms_warns_in_a_column_of_two():
    model, table = timed("cox", 'subgroups = "SEX"\n'), PAIR % 'term = "arm:SEX"'
    assert "is of all 3 arms" in results(model, table, adtte=ADTTE).warnings[0]
    assert results(model + "pairwise = true", table, adtte=ADTTE).warnings == []


def test_a_logged_covariate_is_held_at_a_value_of_its_variable():
    week = WHOLE.filter(AVISIT="Week 2")
    x = np.column_stack([*(week["TRT01P"] == arm for arm in "ABP"), np.log(week["BASE"])])
    beta = np.linalg.lstsq(x, week["CHG"].to_numpy())[0]
    model = f'method = "ancova"\nformula = "CHG ~ arm + LN(BASE)"\n{WEEK}'
    found = values(model, 'rows = [{ at = { BASE = 8 }, show = "{lsmean}" }]')
    assert found == approx(beta[:3] + beta[3] * np.log(8))


def test_a_models_alpha_that_is_a_confidence_warns():
    assert "alpha = 0.1" in fitted(timed("cox", "alpha = 0.9"), adtte=ADTTE).warnings[0]


@pytest.mark.parametrize("method", ["cox", "poisson"])
def test_a_failed_fit_names_the_level_without_events(method):
    none = (pl.col("TRT01P") == "B").cast(pl.Float64)
    adtte = TIMES.select("USUBJID", CNSR=none, AVAL=pl.col("AVAL").round() * (1 - none * (method != "cox")))
    said = " ".join(fitted(timed(method, "pairwise = true"), adtte=adtte).warnings)
    assert "There is no event in arm B." in said
    assert "pairwise" not in said


def test_a_pair_that_cannot_be_fitted_warns_only_where_it_is_quoted():
    adtte = TIMES.select("USUBJID", "AVAL", CNSR=(pl.col("TRT01P") == "B").cast(pl.Float64))
    model, table = timed("cox", "pairwise = true"), PAIR % 'label = "p"'
    assert len(fitted(model, adtte=adtte).warnings) == 1  # Of the fit to all arms.
    assert results(model, table, adtte=adtte).warnings == []
    [said] = results(model, table.replace('"A"', '"B"'), adtte=adtte).warnings
    assert said.startswith("the model m, B and P: ") and "There is no event in arm B." in said


@pytest.mark.parametrize(
    ("terms", "crossed", "warns"),
    [
        ("arm", True, True),
        ("arm + APERIOD", True, False),
        ("arm + AVISIT", True, False),
        ("arm", False, False),
    ],
)
def test_a_crossover_without_its_period_warns(terms, crossed, warns):
    model = f'{CROSSOVER}formula = "CHG ~ {terms}"'
    assert ["lacks APERIOD" in each for each in fitted(model, **periods(crossed)).warnings] == [True] * warns


def test_a_crossover_gives_the_t_tests_of_half_the_differences_between_periods():
    change = {sex: [column("CHG", SEX=sex, AVISIT=at) for at in ("Week 2", "Week 4")] for sex in "MF"}
    first, second = ((before - after) / 2 for before, after in change.values())
    table = 'population = "Crossed"\n' + PAIR % "margin = { above = -0.4, below = 0.6 }"
    model, frames = f'{CROSSOVER}formula = "CHG ~ arm + APERIOD"\nwhere = "FASFL = \'Y\'"', periods(True)
    assert values(model, table, **frames) == approx([ttost_ind(first, second, -0.4, 0.6)[0]])


def periods(crossed):
    """Women take P and then A. So do men, unless the trial is crossed."""
    turned = (pl.col("SEX") == "M") & crossed
    first, second = (pl.when(turned).then(pl.lit(a)).otherwise(pl.lit(b)) for a, b in ("AP", "PA"))
    adsl = ADSL.with_columns(TRT01P=first, TRT02P=second)
    adeff = ADEFF.filter(pl.col("AVISITN") < 12).join(adsl.select("USUBJID", "TRT01P", "TRT02P"), "USUBJID")
    treatment = pl.when(AVISITN=2).then("TRT01P").otherwise("TRT02P")
    adeff = adeff.with_columns(APERIOD=pl.col("AVISITN") / 2, TRTP=treatment)
    return {"adsl": adsl, "adeff": adeff}
