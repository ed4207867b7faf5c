import json

import polars as pl
import pytest

from sap.pipelines.commands.review.choose import matching
from sap.pipelines.commands.review.explain import FinishedTable, explain
from sap.pipelines.commands.review.finished import FinishedRun
from sap.pipelines.commands.review.lineage import lineage
from sap.pipelines.errors import UsageError

LABELS = [
    ("Sex", "Female"),
    ("Sex", "Male"),
    ("Cardiac disorders",),
    ("Cardiac disorders", "Angina"),
    ("Cohort 1\n(N=4)",),
    ("Cohort 10\n(N=4)",),
    ("Age", "Mean (SD)"),
    ("Weight^{a}", "Mean (SD)"),
    ("Score", "3"),
    ("≥ 65",),
]


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        (["male"], [2]),
        (["Sex"], [1, 2]),
        (["cardiac disorders"], [3]),
        (["Cohort 1"], [5]),
        (["mean"], [7, 8]),
        (["weight / mean"], [8]),
        (["Weight^a / Mean (SD)"], [8]),
        (["Age", "Mean"], [7]),
        (["3"], [3]),
        (["/ 3"], [9]),
        ([">= 65"], [10]),
        (["65"], [10]),
        (["Race"], []),
        ([""], []),
    ],
)
def test_rows_are_found_by_number_or_label(wanted, found):
    assert matching(wanted, LABELS) == found


def test_a_count_names_its_subjects_and_goes_on_to_sdtm(tiny):
    tiny.run_here()
    asked = ("explain", tiny.out, "t1", "--row", "Y", "--column", "drug", "--subject", "TINY-2")
    cell = json.loads(tiny.sap(*asked, "--json").stdout)
    assert (cell["text"], cell["value"], cell["denominator"]) == ("2 (66.7%)", 2, 3)
    assert cell["subjects"] == ["TINY-2", "TINY-3"]
    assert cell["statistics"][1]["value"] == pytest.approx(200 / 3, abs=1e-12)
    assert cell["subject"]["sdtm"][0]["records"][0]["AGE"] == 61
    text = tiny.sap(*asked).stdout
    assert all(words in text for words in ("OLDFL = 'Y'", "TINY-2 is one of them", "Y if old.", "AGE=61"))


def test_a_subject_who_was_not_counted_is_shown_too(tiny):
    tiny.run_here()
    run = FinishedRun(tiny.out)
    trail = lineage(run, explain(FinishedTable(run, "T2"), ["mild"], ["1"]), "tiny-2")
    assert (trail.in_cell, trail.adam[0].records[0]["AESEV"]) == (False, "SEVERE")
    assert (trail.sdtm[0].link, trail.sdtm[0].records[0]["AESTDTC"]) == ("by AESEQ", "2020-02")


@pytest.mark.parametrize(
    ("display", "row", "said"),
    [
        ("T22", "1", "Did you mean T2?"),
        ("L1", "1", "is a listing"),
        ("T2", "AESEV", "2 rows of T2 match 'AESEV'.*1  AESEV / MILD.*2  AESEV / SEVERE"),
        ("T2", "Severr", "Did you mean SEVERE?"),
        ("T2", "0", "has no row '0'"),
    ],
)
def test_what_cannot_be_found_gets_the_candidates(tiny, display, row, said):
    tiny.run_here()
    with pytest.raises(UsageError, match=f"(?s){said}"):
        explain(FinishedTable(FinishedRun(tiny.out), display), [row], ["1"])


def test_a_cell_points_to_its_own_model_alone(tiny):
    model = '[models.{}]\nmethod = "ancova"\nformula = "{}"\nfrom = "ADSL"\n'
    formulas = {"arms": "AGE ~ arm", "both": "AGE ~ arm + OLDFL"}
    (tiny.root / "study/models.toml").write_text("".join(model.format(*each) for each in formulas.items()))
    rows = '{ model = "arms", show = "{lsmean}" }, { model = "both", show = "{lsmean}" }, { show = "{N}" }'
    tiny.edit("tables.toml", '{ count = "OLDFL", levels = ["Y", "N"] }', rows)
    assert not tiny.run_here().problems
    table = FinishedTable(FinishedRun(tiny.out), "T1")
    assert [explain(table, [row], ["1"]).models for row in "123"] == [
        {"models/arms.txt": "AGE ~ arm"},
        {"models/both.txt": "AGE ~ arm + OLDFL"},
        {},
    ]


def test_an_edited_dataset_is_not_believed(tiny):
    tiny.run_here()
    (tiny.out / "adam/adae.parquet").write_bytes((tiny.out / "adam/adsl.parquet").read_bytes())
    with pytest.raises(UsageError, match="has changed since the run"):
        explain(FinishedTable(FinishedRun(tiny.out), "T2"), ["1"], ["1"])


def test_a_parameter_is_followed_through_the_dataset_that_its_rule_names(tiny):
    vs = {"USUBJID": "TINY-1", "VSSEQ": [1, 2, 3], "VSORRES": ["120", "130", "90"], "AVISIT": [*"aab"]}
    tiny.put("vs", pl.DataFrame(vs))
    tiny.edit("derive.py", "import dataset, define", "import dataset, define, parameter")
    with (tiny.root / "study/derive.py").open("a") as code:
        code.write(
            '@dataset("Readings", keys=["USUBJID", "VSSEQ"])\n'
            "def adread(vs):\n"
            "    return vs\n"
            '@dataset("Means", keys=["USUBJID", "PARAMCD", "AVISIT"])\n'
            "def admean(adread):\n"
            '    means = adread.group_by("USUBJID", "AVISIT").agg(pl.col("VSORRES").cast(float).mean())\n'
            '    return parameter(means, "BP", "Pressure", "VSORRES", "The mean of ADREAD.")\n'
        )
    tiny.edit("tables.toml", '"ADAE"', '"ADMEAN"\nwhere = "AVAL = 125"')
    tiny.edit("tables.toml", '"AESEV"', '"PARAM"')
    assert not tiny.run_here().problems
    run = FinishedRun(tiny.out)
    trail = lineage(run, explain(FinishedTable(run, "T2"), ["Pressure"], ["1"]), "TINY-1")
    assert [part.dataset for part in trail.adam] == ["ADMEAN", "ADREAD", "ADSL"]
    found = [(each.link, [r["VSORRES"] for r in each.records]) for each in trail.sdtm if each.domain == "VS"]
    assert found == [("by VSSEQ", ["120", "130"])]
