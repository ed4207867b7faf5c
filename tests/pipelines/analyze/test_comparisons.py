"""The tests, limits and rates of docs/comparisons.md, through a table."""

import math

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats
from statsmodels.stats.contingency_tables import StratifiedTable
from statsmodels.stats.weightstats import CompareMeans, DescrStatsW, ttest_ind, ttost_ind

from sap.methods import fisher
from sap.registry.entries import ComparisonEntry
from sap.registry.known import known
from sap.shells.messages import SpecError
from sap.shells.spec.design import Design, Population
from tests.pipelines.analyze.small import frame, results, table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
_rng = np.random.default_rng(5)
ADSL = pl.DataFrame(
    {
        "USUBJID": [f"{i:02}" for i in range(90)],
        "TRT01P": ["A", "B", "C"] * 30,
        "SAFFL": "Y",
        "X": _rng.lognormal(np.tile([1.3, 1, 0.9], 30), 0.4).round(1),
        "DAYS": _rng.integers(20, 90, 90).astype(float),
        **{name: _rng.choice(["N", "Y"], 90) for name in ("R", "BEFORE", "S1", "S2")},
    }
)
A, B, C = (ADSL.filter(TRT01P=arm)["X"].to_numpy() for arm in "ABC")
PAIR = 'columns = [{ by = "arm", arms = ["A"] }]\nrows = [{ versus = "B", %s }]'


def made(toml, adsl=ADSL, **frames):
    return results(toml, adsl=adsl, **frames)[1]


def numbers(toml, **frames):
    found = made(toml, **frames)
    assert found.warnings == []
    return found.frame["value"].to_list()


def counts(data, arms="AB"):
    return [[data.filter(TRT01P=arm, R=each).height for each in "YN"] for arm in arms]


def test_several_variables_make_a_stratum_of_each_combination():
    strata = np.array([counts(part) for part in ADSL.partition_by("S1", "S2")])
    right, sizes = StratifiedTable(list(strata)), strata.sum(axis=2)
    risks = (sizes.prod(axis=1) / sizes.sum(axis=1)) @ (strata[:, :, 0] / sizes)
    keys = """when = "R = 'Y'", strata = ["S1", "S2"], test = "cmh", """
    keys += 'show = "{rr} {odds} {lower} {p} {strata}"'
    odds, lower, p = (
        right.oddsratio_pooled,
        right.oddsratio_pooled_confint()[0],
        right.test_null_odds().pvalue,
    )
    assert numbers(PAIR % keys) == approx([risks[0] / risks[1], odds, lower, p, 4])


def test_explain_names_the_kind_of_limits():
    found = made("""rows = [{ when = "R = 'Y'", pct_limits = "jeffreys", show = "{lower}" }]""").frame
    (x, y), _ = counts(ADSL)
    assert found["value"][0] == approx(100 * stats.beta.ppf(0.025, x + 0.5, y + 0.5))
    assert found["method"][0] == "Percentage of subjects; 95% limit (Jeffreys)"


@pytest.mark.parametrize(("name", "variance"), [("pooled", "pooled"), ("satterthwaite", "unequal")])
def test_a_t_test_has_its_own_limits(name, variance):
    _, p, df = ttest_ind(A, B, usevar=variance)
    lower, _ = CompareMeans.from_data(A, B).tconfint_diff(usevar=variance)
    keys = f'summarize = "X", test = "{name} t", show = "{{diff}} {{lower}} {{df}} {{p}}"'
    assert numbers(PAIR % keys) == approx([A.mean() - B.mean(), lower, df, p])


def test_equivalence_of_geometric_means():
    keys = 'summarize = "X", test = "pooled t", scale = "log", margin = { above = 0.8, below = 1.6 }, '
    p, *_ = ttost_ind(np.log(A), np.log(B), math.log(0.8), math.log(1.6))
    _, upper = CompareMeans.from_data(np.log(A), np.log(B)).tconfint_diff(0.1)
    found = numbers(PAIR % (keys + 'alpha = 0.1, show = "{ratio} {upper} {p}"'))
    assert found == approx([stats.gmean(A) / stats.gmean(B), math.exp(upper), p])


@pytest.mark.parametrize(("side", "tail"), [("above", stats.norm.sf), ("below", stats.norm.cdf)])
def test_a_margin_is_in_percentage_points(side, tail):
    (x, _), (y, _) = counts(ADSL)
    z = ((x - y) / 30 + 0.15) / math.sqrt((x * (30 - x) + y * (30 - y)) / 30**3)
    keys = f"""when = "R = 'Y'", test = "wald", margin = {{ {side} = -15 }}, show = "{{z}} {{p}}" """
    assert numbers(PAIR % keys) == approx([z, tail(z)])
    assert "-0.15 percentage points" in made(PAIR % keys.replace("-15", "-0.15")).outline.notes[0]


def test_rank_tests():
    shift = np.median(np.subtract.outer(A, B))
    keys = 'summarize = "X", test = "rank sum", show = "{shift} {p}"'
    ranks = stats.rankdata([*A, *B])
    z = (abs(ranks[:30].sum() - 30 * 30.5) - 0.5) / math.sqrt(15 * ranks.var(ddof=1))
    assert numbers(PAIR % keys) == approx([shift, 2 * stats.norm.sf(z)])
    ranks = stats.rankdata([A, B, C]).reshape(3, 30)
    for test in ('"kruskal-wallis"', '"van elteren", strata = "SAFFL"'):
        found = numbers(f'rows = [{{ summarize = "X", test = {test} }}]')
        assert approx(stats.chi2.sf(89 * ranks.mean(axis=1).var() / ranks.var(), 2)) in found


def test_van_elteren_ties_the_noise_of_a_subtraction_with_zero_in_every_stratum():
    nil = (pl.col("TRT01P") == "A") & (pl.col("S1") == "Y") | (pl.col("DAYS") < 30)
    toml = 'rows = [{ summarize = "X", test = "van elteren", strata = "S1", show = "{p}" }]'
    exact, noisy = (
        numbers(toml, adsl=ADSL.with_columns(X=pl.when(nil).then(zero).otherwise("X")))
        for zero in (0.0, 0.1 + 0.2 - 0.3)
    )
    assert noisy == approx(exact, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("keys", "of_all"),
    [('summarize = "X", test = "kruskal-wallis"', False), ("""when = "R = 'Y'", test = "chisq" """, True)],
)
def test_a_test_with_versus_is_of_all_arms_too_only_where_stored_studies_have_that(keys, of_all):
    toml = f'rows = [{{ {keys}, versus = "C", show = {{ n = "{{n}}", p = "{{p}}" }} }}]'
    found = made(toml).frame.filter(statistic="p")
    assert found["column"].to_list() == ([4, 1, 2] if of_all else [1, 2])
    if of_all:
        assert found["value"][0] == approx(stats.chi2_contingency(counts(ADSL, "ABC")).pvalue)
    assert made('columns = [{ by = "arm" }]\n' + toml).frame["column"].max() == 2


def test_a_test_within_an_arm_prints_under_each():
    lines = table(
        'total = true\nrows = [{ summarize = "X - 1", test = "one-sample t", null = 1.8 }]', adsl=ADSL
    )
    p = [f"{DescrStatsW(np.array(each)).ttest_mean(2.8)[1]:.4f}" for each in (A, B, C, ADSL["X"])]
    p = [each.replace("0.0000", "<0.0001") for each in p]
    assert lines[-1].split(" | ")[1:] == ["P-value", *p]


def test_mcnemar_pairs_two_variables_and_leaves_out_the_missing():
    adsl = ADSL.with_columns(BEFORE=pl.when(pl.col("DAYS") > 30).then("BEFORE"))
    rose, fell = (adsl.filter(TRT01P="A", R=now, BEFORE=then).height for now, then in ("YN", "NY"))
    toml = 'arms = ["A"]\nrows = [{ count = "R", test = "exact mcnemar", paired_with = "BEFORE" }]'
    last = made(toml, adsl).frame.row(-1, named=True)
    assert last["value"] == approx(stats.binomtest(rose, rose + fell).pvalue)
    assert last["subjects"] == adsl.filter(pl.col("DAYS") > 30, TRT01P="A")["USUBJID"].to_list()


@pytest.mark.parametrize(("test", "times"), [('"trend"', 90), ('"cmh correlation", strata = "SAFFL"', 89)])
def test_a_trend_goes_by_the_arms_scores(test, times):
    r = np.corrcoef(np.tile([5, 1, 0], 30), ADSL["R"] == "Y")[0, 1]
    toml = f"""rows = [{{ when = "R = 'Y'", test = {test}, arm_scores = {{ C = 0, B = 1, A = 5 }} }}]"""
    assert numbers(toml)[-1] == approx(stats.chi2.sf(times * r**2, 1))


def test_a_geometric_means_limits():
    limits = stats.ttest_1samp(np.log(A), 0).confidence_interval()
    toml = 'arms = ["A"]\nrows = [{ summarize = "X", show = "{gmean} {lower} {upper}" }]'
    assert numbers(toml) == approx([stats.gmean(A), *np.exp(limits)])


TREATED = frame("""
    USUBJID,TRT01P,SAFFL,DAYS
    1,A,Y,100
    2,A,Y,200
    3,A,Y,300
    4,B,Y,400
""")
EVENTS = frame("""
    USUBJID,PT,DAY
    1,itch,30
    1,rash,50
    1,rash,10
    2,rash,20
    4,itch,100
""")
RATES = 'from = "ADAE"\narms = ["A", "B"]\nexposure = "DAYS"\ntime_unit = 10\n'


def test_a_subject_is_at_risk_until_the_first_event_of_each_term():
    toml = RATES + 'onset = "DAY"\nrows = [{ terms = ["PT"], any = "Any", show = "{n} {exposure} {rate}" }]'
    assert table(toml, adsl=TREATED, adae=EVENTS) == [
        "Any | 2 33.0 6.1 | 1 10.0 10.0",
        "itch | 1 53.0 1.9 | 1 10.0 10.0",
        "rash | 2 33.0 6.1 | 0 40.0 0.0",
    ]


def test_a_rate_of_all_events_and_its_comparisons():
    row = 'rows = [{ of = "events", per = 60, versus = "B", show = "{rate1} {rate_diff} {se} {rate_ratio}" }]'
    right = [4, 4 - 1.5, math.sqrt(4 + 1.5**2), 4 / 1.5]
    assert numbers(RATES + row, adsl=TREATED, adae=EVENTS) == approx(right)


def test_one_time_cannot_serve_for_each_treatment_of_a_subject():
    design = Design(
        arms=("A", "B"), populations={"Safety": Population(arm=("TRT01P", "NEXT"), record_arm="TRT01P")}
    )
    adsl, toml = TREATED.with_columns(NEXT=pl.lit("B")), RATES + 'rows = [{ show = "{exposure}" }]'
    with pytest.raises(SpecError, match="the same under each"):
        table(toml, design=design, adsl=adsl, adae=EVENTS)
    own = toml.replace('"DAYS"', "\"CASE WHEN TRT01P = 'A' THEN DAYS / 2 ELSE DAYS END\"")
    assert table(own, design=design, adsl=adsl, adae=EVENTS) == [" | 30.0 | 70.0"]


def test_a_missing_time_is_told():
    adsl = TREATED.with_columns(pl.col("DAYS").replace(300, None))
    adae = EVENTS.with_columns(pl.col("DAY").replace(20, None).replace(100, -3))
    found = made(RATES + 'onset = "DAY"\nrows = [{ show = "{exposure}" }]', adsl, adae=adae)
    assert found.frame["value"].to_list() == [21, 0]
    assert [each[-2] for each in found.warnings] == ["2", "3", "4"]


def test_adjusted_p_values_are_one_family_across_the_columns():
    row = '{ summarize = "%s", test = "pooled t", show = { p = "{p}", Significant = "{p<0.05}" } }'
    toml = f'rows = [{{ versus = "C", adjust = "holm", rows = [{row % "X"}, {row % "DAYS"}] }}]'
    groups = [[ADSL.filter(TRT01P=arm)[name] for arm in "ABC"] for name in ("X", "DAYS")]
    raw = np.array([ttest_ind(np.array(each), np.array(c))[1] for a, b, c in groups for each in (a, b)])
    right = np.minimum(np.maximum.accumulate(np.sort(raw) * [4, 3, 2, 1]), 1)[raw.argsort().argsort()]
    found = made(toml)
    assert found.frame["value"].to_list() == approx([*right[:2], *right[:2], *right[2:], *right[2:]])
    assert found.frame["text"][1] == f"{right[1]:.4f}"
    assert found.frame["method"][0].endswith("adjusted by Holm's method, as one of 4")
    assert found.warnings == []


def test_a_table_too_large_for_fisher_says_what_to_write_and_then_has_a_footnote(monkeypatch):
    adsl = ADSL.with_columns(X=(pl.col("X") > 2.5).cast(int) + (pl.col("X") > 4))
    toml = 'rows = [{ count = "X", test = "fisher"%s }]'
    sampled = toml % ", monte_carlo = { seed = 7, samples = 40000 }"
    exact = made(sampled, adsl)
    monkeypatch.setattr(fisher, "MAX_STEPS", 1)
    fisher._tail.cache_clear()
    with pytest.raises(SpecError, match=r"Add monte_carlo = \{ seed = 1 \}"):
        made(toml % "", adsl)
    estimated = made(sampled, adsl)
    assert estimated.frame["value"].to_list() == approx(exact.frame["value"].to_list(), abs=0.005)
    assert exact.outline.notes == ()
    assert "Monte Carlo estimate (40,000 tables, seed 7" in estimated.outline.notes[0]


THIN = {
    "no events": ADSL.with_columns(X=2.0, R=pl.lit("N"), BEFORE=pl.lit("N")),
    "one group": ADSL.filter(TRT01P="B"),
    "nobody": ADSL.with_columns(SAFFL=pl.lit("N")),
    "one each": ADSL.head(2),
    "empty strata": ADSL.with_columns(S1=pl.col("TRT01P")),
}


@pytest.mark.parametrize("data", THIN)
@pytest.mark.parametrize("entry", known(ComparisonEntry).values(), ids=lambda entry: entry.name)
def test_thin_data_give_a_sound_number_or_a_reason(entry, data):
    shown = [name for name in entry.fields if name != "ratio" and (entry.name, name) != ("anova", "df")]
    shown += [f"{name}_{part}" for name in shown if name in entry.estimates for part in ("lower", "upper")]
    of_one_percentage = entry.pairs or entry.name == "binomial"
    keys = {
        'summarize = "X"': entry.of == "values",
        'count = "R", levels = ["Y", "N"]': entry.of == "counts" and not of_one_percentage,
        "when = \"R = 'Y'\"": entry.of == "counts" and of_one_percentage,
        "null = 20": entry.name == "binomial",
        """when = "R = 'Y'", exposure = "DAYS" """: entry.of == "rates",
        f'test = "{entry.name}"': not entry.usual,
        'strata = "S1"': entry.strata != "never",
        'versus = "B"': not entry.single,
        'paired_with = "BEFORE"': "mcnemar" in entry.name,
        f'show = "{" ".join(f"{{{name}}}" for name in shown)}"': True,
    }
    row = ", ".join(key for key, wanted in keys.items() if wanted)
    found = made(f'columns = [{{ by = "arm", arms = ["A"] }}]\nrows = [{{ {row} }}]', THIN[data]).frame
    for name, value, method in found.select("statistic", "value", "method").rows():
        assert "not estimable, as it needs" in method if value is None else abs(value) < 1000
        if data in ("one group", "nobody") or (data == "empty strata" and entry.strata != "never"):
            assert value is None or name == "strata" or (entry.name, value) == ("exact cmh", 1)


@pytest.mark.parametrize("field", ["gmean", "gmean_lower", "gcv", "cv"])
def test_a_statistic_of_zeros_has_a_reason(field):
    found = made(f'rows = [{{ summarize = "X * 0", show = "{{{field}}}" }}]').frame
    assert found["text"][0] == "NE"
    assert "not estimable, as it needs" in found["method"][0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ('test = "chisq", margin = { above = -10 }', "takes no margin"),
        ('test = "wald", count = "R"', "one percentage"),
        ('test = "wald", margin = 10', "margin must be"),
        ('test = "wald", margin = { above = 10, below = -10 }', "Exchange them"),
        ('test = "wald", margin = { above = -10 }, null = 2', "Take one out"),
        ('test = "wald", diff_limits = "newcombe", show = "{diff} {lower}"', "takes no diff_limits"),
        ('strata = "S1", rr_limits = "miettinen-nurminen", show = "{rr} {lower}"', "add crude = true"),
        ('test = "trend", arm_scores = { A = 1 }', "no score for B"),
        ('summarize = "X", test = "sign", show = "{p}"', "each arm by itself"),
        ('summarize = "X", test = "pooled t", scale = "log", null = 0, show = "{p}"', "are ratios"),
        ('summarize = "X", test = "pooled t", scale = "log", show = "{diff}"', "gives no {diff}"),
        ('versus = "", count = "R", test = "mcnemar"', "paired_with ="),
        ('versus = "", count = "R", test = "mcnemar", paired_with = "TRT01P"', "no such level"),
        ('show = "{rate}"', "time at risk"),
        ('exposure = "DAYS", strata = "S1", show = "{rate_diff}"', "takes no strata"),
        ('exposure = "DAYS", onset = "X", of = "events", show = "{rate}"', "first event"),
        ('summarize = "X", exposure = "DAYS", show = "{rate}"', "number of events"),
        ('from = "ADAE", exposure = "DAY", show = "{rate}"', "has several for 00"),
    ],
)
def test_what_is_refused(keys, said):
    toml = PAIR.replace('versus = "B", ', "") if "versus" in keys else PAIR
    with pytest.raises(SpecError) as error:
        made(toml % keys, adae=EVENTS.with_columns(USUBJID=pl.lit("00")))
    assert said in str(error.value)
