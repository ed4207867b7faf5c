"""Cells that could be taken for another comparison, group or scale than they are of."""

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy import stats

from sap.methods.ranks import pseudomedian
from sap.shells.messages import SpecError
from tests.pipelines.analyze.small import frame, results, table

ARMS = {"A": (18, 2), "B": (9, 11), "C": (7, 13)}
ADSL = pl.DataFrame(
    {
        "USUBJID": [f"{i:02}" for i in range(60)],
        "TRT01P": np.repeat(list(ARMS), 20),
        "SAFFL": "Y",
        "R": [each for yes, no in ARMS.values() for each in "Y" * yes + "N" * no],
        "X": np.random.default_rng(3).normal(np.repeat([11, 10, 10.5], 20), 1).round(2),
        "DAYS": 10.0,
    }
)
ADAE = frame("""
    USUBJID,SOC,PT,SER,DAY,DUR
    00,Skin,Rash,Y,1,2
    00,Skin,Itch,N,2,3
    00,Eye,Pain,N,3,10
    01,Skin,Rash,N,1,7
""")
YES = "when = \"R = 'Y'\"\n"


def made(toml, adsl=ADSL):
    return results(toml, adsl=adsl, adae=ADAE)[1]


def lines(toml, adsl=ADSL):
    return table(toml, adsl=adsl, adae=ADAE)


def warned(toml):
    return " ".join(made(toml).warnings)


def p_of(arms):
    return stats.chi2_contingency([ARMS[arm] for arm in arms], correction=False).pvalue


@pytest.mark.parametrize(
    "columns", ["", '{ label = "P", show = "{p}" }', '{ label = "P", test = "chisq" }'], ids=range(3)
)
@pytest.mark.parametrize("counted", ['count = "R", levels = ["Y", "N"]', "label = 'R', when = \"R = 'Y'\""])
def test_a_rows_compare_holds_in_the_column_of_p_values(counted, columns):
    toml = f'rows = [{{ {counted}, test = "chisq", compare = ["B", "C"] }}]\n'
    toml += f'columns = [{{ by = "arm" }}, {columns}]' if columns else ""
    assert lines(toml)[0].endswith(f"18 (90.0%) | 9 (45.0%) | 7 (35.0%) | {p_of('BC'):.4f}")


def test_a_summarys_compare_holds_there_too():
    b, c = (ADSL.filter(TRT01P=arm)["X"] for arm in "BC")
    toml = 'rows = [{ summarize = "X", test = "kruskal-wallis", compare = ["B", "C"], show = "{n}" }]'
    assert lines(toml) == [f"X | 20 | 20 | 20 | {stats.kruskal(b, c).pvalue:.4f}"]
    assert warned(toml) == ""


def test_a_column_that_overrules_a_rows_compare_warns():
    rows = 'rows = [{ test = "chisq", compare = ["B", "C"] }]\n'
    assert "their cell is of A, B, C" in warned(
        YES + rows + 'columns = [{ by = "arm" }, { compare = ["..."] }]'
    )


def test_a_rows_comparison_stands_only_under_its_own_arms():
    row = YES + 'rows = [{ label = "d", compare = ["B", "C"], show = "{diff}"%s }]'
    assert lines(row % "") == ["d |  | 10.0 | 10.0"]
    assert lines(row % ', only = ["A"]') == ["d | 10.0 |  | "]
    assert lines('arms = ["A"]\n' + row % "") == ["d | 10.0"]


def test_a_column_with_only_compare_prints_a_picture_that_has_no_other_place():
    rows = YES + 'rows = [{ label = "d", test = "chisq", show = "{diff} {p}" }]\n'
    assert lines(rows + 'columns = [{ compare = ["B", "C"] }]') == [f"d | 10.0 {p_of('BC'):.4f}"]
    both = 'columns = [{ compare = ["B", "C"], show = "{diff}" }, { compare = ["B", "C"] }]'
    assert lines(rows + both) == [f"d | 10.0 | {p_of('BC'):.4f}"]


def test_adjust_leaves_out_the_test_of_all_arms_that_comes_unasked():
    found = made(YES + 'rows = [{ versus = "C", test = "chisq", adjust = "bonferroni" }]')
    assert found.frame["value"].to_list() == approx([2 * p_of("AC"), min(2 * p_of("BC"), 1), p_of("ABC")])


def test_a_sequence_for_each_arm_warns_only_if_one_hierarchy_would_differ():
    block = '{ sequence = 0.05, versus = "C", test = "chisq", %s rows = [{ label = "1" }%s] }'
    start, second = YES + 'columns = [{ by = "arm" }]\nrows = [%s]', ", { label = '2', when = 'X > 0' }"
    assert lines(start % (block % ("", second)))[1] == f"2 | {p_of('AC'):.4f} | NA | "
    assert "one hierarchy" in warned(start % (block % ("", second)))
    assert warned(start % (block % ("", ""))) == ""
    assert warned(start % ", ".join(block % (f'only = ["{arm}"],', second) for arm in "AB")) == ""


def test_rows_that_compare_make_one_hierarchy_under_whichever_arms_they_stand():
    pairs = '[{ label = "1", compare = ["B", "C"] }, { label = "2", compare = ["A", "C"] }]'
    toml = (
        YES + f'columns = [{{ by = "arm" }}]\nrows = [{{ sequence = 0.05, test = "chisq", rows = {pairs} }}]'
    )
    assert lines(toml) == [f"1 |  | {p_of('BC'):.4f} | ", "2 | NA |  | "]


def total(around, partition=""):
    line = f'pick = {{ first = "DAY" }}, summarize = "SUM(DUR) OVER (PARTITION BY USUBJID{partition})"'
    return f'from = "ADAE"\narms = ["A"]\nrows = [{{ {around}, rows = [{{ {line}, show = "{{sum}}" }}] }}]'


@pytest.mark.parametrize(
    ("around", "variable"),
    [
        ('terms = ["SOC"]', "SOC"),
        ('by = "PT"', "PT"),
        ('at = { SOC = "Eye" }', "SOC"),
        ("when = \"SER = 'Y'\"", "SER"),
    ],
)
def test_a_window_that_sees_beyond_its_cell_warns(around, variable):
    assert f"add {variable} to PARTITION BY" in warned(total(around))
    assert warned(total(around, f", {variable}")) == ""


def test_a_total_by_term_is_right_on_a_terms_line_and_warns_on_a_line_of_several():
    assert lines(total('terms = ["SOC"]', ", SOC")) == ["Eye | 10", "Skin | 12"]
    assert "takes only one term's" in warned(total('terms = ["SOC"], any = "Any"', ", SOC"))
    assert warned(total('terms = ["SOC"], where = "SOC = \'Skin\'"')) == ""


def test_a_window_in_when_warns_under_terms():
    toml = 'from = "ADAE"\nrows = [{ terms = ["SOC"], when = "COUNT(*) OVER (PARTITION BY USUBJID) > 1" }]'
    assert "another SOC" in warned(toml)


@pytest.mark.parametrize("test", ["cmh", "cmh row means", "cmh correlation", "breslow-day"])
def test_strata_counts_those_that_add_to_the_statistic(test):
    # Site z has one arm, and site w one outcome.
    site = pl.Series(["x", "y"] * 30).scatter([1, 2], "z").scatter([3, 21], "w")
    toml = (
        YES
        + 'columns = [{ compare = ["A", "B"], show = "{strata}" }]\n'
        + f'rows = [{{ test = "{test}", strata = "S" }}]'
    )
    assert made(toml, ADSL.with_columns(S=site)).frame["value"].to_list() == [2]


def test_row_mean_scores_need_no_strata():
    chisq = stats.chi2_contingency(list(ARMS.values()), correction=False).statistic
    found = made('rows = [{ count = "R", levels = ["Y", "N"], test = "cmh row means" }]').frame
    assert found.filter(statistic="p")["value"].to_list() == approx([stats.chi2.sf(chisq * 59 / 60, 2)])


@pytest.mark.parametrize(
    ("field", "keys"),
    [
        ("mean", ""),
        ("median", ""),
        ("sum", ""),
        ("diff", 'versus = "B",'),
        ("shift", 'versus = "B", test = "rank sum",'),
        ("t", 'versus = "B", test = "pooled t",'),
    ],
)
def test_the_noise_of_a_subtraction_is_zero(field, keys):
    noisy = [-0.1 - 0.2, 0.3, -0.1 - 0.2, 0.3]
    adsl = ADSL[[0, 1, 2, 3, 20, 21, 22, 23]].with_columns(X=pl.Series([*noisy, -0.3, 0.3, -0.3, 0.3]))
    row = f'{{ summarize = "X", {keys} show = "{{{field}>=0}} {{{field}:3s}}" }}'
    assert lines(f'columns = [{{ by = "arm", arms = ["A"] }}]\nrows = [{row}]', adsl) == ["X | Yes 0"]


@pytest.mark.parametrize("wild", [1e12, 1.5e20, -1e20])
def test_beside_one_wild_value_the_others_are_no_noise(wild):
    adsl = ADSL.with_columns(ADSL["X"].clone().scatter(0, wild))
    a, b = (adsl.filter(TRT01P=arm)["X"].to_numpy() for arm in "AB")
    row = '{ summarize = "X", versus = "B", test = "rank sum", show = "{median} {shift} {p}" }'
    found = made(f'columns = [{{ by = "arm", arms = ["A"] }}]\nrows = [{row}]', adsl).frame
    right = [np.median(a), np.median(np.subtract.outer(a, b)), stats.mannwhitneyu(a, b).pvalue]
    assert found["value"].to_list() == approx(right)


def test_limits_beside_tukeys_p_value_are_chosen():
    toml = 'columns = [{ compare = ["A", "B"], show = "{diff_lower} {diff_upper} {p}" }]\n'
    toml += 'rows = [{ summarize = "X", test = "anova"%s }]'
    assert "unadjusted" in warned(toml % "")
    assert warned(toml % ', t_limits = "welch"') == ""
    right = stats.tukey_hsd(*(ADSL.filter(TRT01P=arm)["X"] for arm in ARMS))
    limits, found = right.confidence_interval(), made(toml % ', t_limits = "tukey"')
    assert found.frame["value"].to_list() == approx(
        [limits.low[0, 1], limits.high[0, 1], right.pvalue[0, 1]], 1e-5
    )


@pytest.mark.parametrize(
    ("keys", "warns"),
    [
        ('show = "{events} ({rate})"', True),
        ('show = { Events = "{events}", Rate = "{rate}" }', True),
        ('show = "{n} ({rate}) {events}"', False),
        ('show = "{events} ({rate})", of = "events"', False),
        ('show = "{events} ({rate})", of = "N"', False),
    ],
)
def test_a_rate_of_subjects_beside_events_warns(keys, warns):
    text = warned(f'from = "ADAE"\nexposure = "DAYS"\nrows = [{{ {keys} }}]')
    assert "stands beside {events}" in text if warns else text == ""


@pytest.mark.parametrize(
    ("keys", "slip", "right", "advice"),
    [
        ('test = "wald", margin = { above = %s }', -0.1, -10, "write -10"),
        (
            'summarize = "X", test = "pooled t", scale = "log", margin = { %s }',
            "above = 80, below = 125",
            "above = 0.8, below = 1.25",
            "write 0.8",
        ),
        (
            'summarize = "X", test = "pooled t", margin = { above = %s, below = 1.25 }',
            0.8,
            -0.8,
            'scale = "log"',
        ),
        (
            'test = "wald", alpha = %s, label = "a", rows = [{ show = "{diff_lower}" }]',
            0.95,
            0.5,
            "alpha = 0.05",
        ),
        ('test = "wald", sequence = %s', 0.95, 0.05, "sequence = 0.05"),
    ],
)
def test_a_number_on_the_wrong_scale_warns(keys, slip, right, advice):
    show = "" if "show" in keys else ', show = "{p}"'
    toml = YES + f'columns = [{{ by = "arm", arms = ["A"] }}]\nrows = [{{ versus = "B", {keys}{show} }}]'
    assert advice in warned(toml % slip)
    assert warned(toml % right) == ""


def test_sass_log_is_pointed_to_ln():
    with pytest.raises(SpecError, match=r"natural logarithm is LN\(X\)"):
        made('rows = [{ summarize = "LOG(X)" }]')


def test_the_binomial_test():
    toml = YES + 'arms = ["B"]\nrows = [{ test = "binomial", %s }]'
    above, below = stats.binom.sf(8, 20, 0.25), stats.binom.cdf(9, 20, 0.6)
    assert lines(toml % "null = 25") == ["n (%) | 9 (45.0%)", f"P-value | {2 * above:.4f}"]
    assert made(toml % "margin = { above = 25 }").frame["value"][-1] == approx(above)
    assert made(toml % "margin = { above = 25, below = 60 }").frame["value"][-1] == approx(below)
    assert "write 25" in warned(toml % "null = 0.25")
    assert lines(toml % 'null = 25, where = "X < 0"')[1] == "P-value | NE"
    for keys, message in (
        ('label = "x"', "needs a percentage"),
        ('null = 25, count = "R"', "one percentage"),
    ):
        with pytest.raises(SpecError, match=message):
            made(toml % keys)


def test_the_paired_hodges_lehmann_estimate():
    # Hollander and Wolfe's depression scores: -0.46, from -0.786 to -0.010.
    before = np.array([1.83, 0.50, 1.62, 2.48, 1.68, 1.88, 1.55, 3.06, 1.30])
    after = np.array([0.878, 0.647, 0.598, 2.05, 1.06, 1.29, 1.06, 3.14, 1.29])
    show = 'show = "{shift:3} {lower:3} {upper:3}"'
    toml = f'arms = ["A"]\nrows = [{{ summarize = "X", test = "signed rank", {show} }}]'
    assert lines(toml, ADSL[:9].with_columns(X=after - before)) == ["X | -0.460 -0.786 -0.010"]
    for x in (ADSL["X"].to_numpy(), np.zeros(3), np.array([4.0])):
        means = np.add.outer(x, x)[np.triu_indices(len(x))] / 2
        assert pseudomedian(x).estimate == approx(np.median(means))
    # For 60 values, 1830 / 2 - 1.96 * 135.84 = 648.8.
    means = np.sort(np.add.outer(x := ADSL["X"].to_numpy(), x)[np.triu_indices(60)]) / 2
    assert (pseudomedian(x).lower, pseudomedian(x).upper) == approx((means[647], means[-648]))
