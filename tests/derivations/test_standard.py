import re
from datetime import date

import polars as pl
import pytest

from sap.derivations import Study, Visit, assign_visits, dataset, datasets, findings, standard
from tests.support import ROOT

ADSL = pl.DataFrame({"USUBJID": ["A"], "TRTSDT": [date(2020, 1, 10)], "TRTEDT": [date(2020, 3, 10)]})
VISITS = (Visit(name="Week 1", number=1, visitnum=3), Visit(name="Week 2", number=2, visitnum=4))
DM = pl.DataFrame(
    {
        "USUBJID": ["A", "B", "C", "D", "E"],
        "ARM": ["Drug", "Drug", "Drug", "Not Assigned", None],
        "ACTARM": ["Placebo", None, "Not Treated", None, None],
        "AGE": [30.0, 18.0, 730.5, None, None],
        "AGEU": ["YEARS", "MONTHS", "DAYS", None, None],
    }
)
EX = pl.DataFrame({"USUBJID": ["A", "B"], "EXSTDTC": "2020-01-10", "EXENDTC": ["2020-03-10", None]})


def derived(function, visits=VISITS, settings=None, **inputs):
    study = Study(id="X", visits=visits, settings=settings or {})
    return datasets.run(function.derivation, {"adsl": ADSL, **inputs}, study)


def lb(*rows, **more):
    """Rows of VISITNUM, LBDTC and LBSTRESN."""
    frame = pl.DataFrame(
        rows, {"VISITNUM": pl.Float64, "LBDTC": pl.String, "LBSTRESN": pl.Float64}, orient="row"
    )
    columns = {"USUBJID": "A", "LBTESTCD": "GLUC", "LBTEST": "Glucose", "VISIT": "Any", **more}
    return frame.hstack(pl.DataFrame({"LBSEQ": range(1, len(rows) + 1), **columns}))


def test_adsl():
    adsl, notes = derived(standard.adsl, dm=DM, ds=None, ex=EX)
    assert adsl.select("RANDFL", "SAFFL", "TRT01P", "TRT01A", "AAGE", "TRTDURD").rows() == [
        ("Y", "Y", "Drug", "Placebo", 30, 61),
        ("Y", "Y", "Drug", "Drug", 1.5, None),
        ("Y", "N", "Drug", None, 2, None),
        ("N", "N", None, None, None, None),
        ("N", "N", None, None, None, None),
    ]
    unended, armless = notes.warnings
    assert unended.startswith("The last EXENDTC is empty") and unended.endswith(": B.")
    assert armless == "ACTARM names no arm for subjects who were dosed, so TRT01A is ARM: B."


def test_only_a_variable_that_is_declared_absent_may_be_missing():
    inputs = {"dm": DM, "ds": None, "ex": EX.drop("EXENDTC")}
    with pytest.raises(pl.exceptions.ColumnNotFoundError):
        derived(standard.adsl, **inputs)
    assert derived(standard.adsl, settings={"absent": ["EXENDTC"]}, **inputs)[0]["TRTDURD"][0] == 1


def test_the_documented_way_to_add_to_adsl():
    page = (ROOT / "docs/standard-datasets.md").read_text("utf-8")
    example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    exec(example, code := {})
    assert derived(code["adsl"], dm=DM, ds=None, ex=EX)[0]["PPROTFL"].to_list() == list("YNNNN")


@pytest.mark.parametrize(
    ("start", "end", "flags"),
    [
        ("2019", "2020-01-09", ("Y", None)),
        ("2019", "2020-01", ("Y", "Y")),
        ("2020-01", None, ("Y", "Y")),
        (None, None, ("Y", "Y")),
        ("2020-01-10", None, (None, "Y")),
        ("2020-03", None, (None, "Y")),
        ("2020-03-11", None, (None, None)),
    ],
)
def test_prior_and_concomitant_medications(start, end, flags):
    cm = pl.DataFrame({"USUBJID": "A", "CMSEQ": 1, "CMSTDTC": [start], "CMENDTC": [end]}).cast(
        {pl.Null: pl.String}
    )
    assert derived(standard.adcm, cm=cm)[0].select("PREFL", "ONTRTFL").row(0) == flags


RESULTS = [(1, "2020-01-02", 4), (2, "2020-01-10T08:00", 5), (3, "2020-01-17", 9), (3, "2020-01-18", 7)]


@pytest.mark.parametrize(
    ("visits", "more", "base"),
    [
        (VISITS, {}, 5),
        (VISITS, {"LBBLFL": ["Y", None, None, None]}, 4),
        ((Visit(name="Baseline", number=0, visitnum=1), *VISITS), {}, 4),
    ],
)
def test_baseline_is_the_studys_visit_else_the_flag_else_the_last_before_dosing(visits, more, base):
    adlb = derived(standard.adlb, visits, lb=lb(*RESULTS, **more))[0].filter(ANL01FL="Y")
    assert adlb.select("AVISIT", "AVAL", "CHG").rows() == [("Baseline", base, None), ("Week 1", 7, 7 - base)]


def test_the_shift_ends_at_the_last_result_and_an_unlisted_visit_is_reported():
    rows = [*RESULTS, (3.1, "2020-01-20", 2), (9, "2020-03-01", 6.1), (4, "2020-03-02", None)]
    names = ["Any"] * 4 + ["UNSCHEDULED 3.1", "WEEK 8", "WEEK 2"]
    adlb, notes = derived(standard.adlb, lb=lb(*rows, VISIT=names, LBSTNRLO=3.0, LBSTNRHI=6.0))
    assert adlb.filter(ANL02FL="Y").select("AVAL", "BNRIND", "ANRIND").rows() == [(6.1, "NORMAL", "HIGH")]
    assert notes.warnings == ["Results fall in no visit of study.toml (VISITNUM 9, WEEK 8): A."]


@pytest.mark.parametrize(
    ("visit", "name", "date", "screened", "doubted"),
    [
        (2, "DAY 1", "2020-01", True, True),
        (2, "DAY 1", None, True, True),
        (2, "DAY 1", "2019-12", True, False),
        (3, "WEEK 1", None, True, False),
        (3, "WEEK 1", None, False, True),
        (99, "UNSCHEDULED", None, True, True),
        (99, "UNSCHEDULED", "2020-02", True, False),
        (3.1, "UNSCHEDULED", None, True, False),
    ],
)
def test_an_undated_result_is_reported_unless_its_visit_tells_its_side(visit, name, date, screened, doubted):
    dated = lb((1, "2020-01-02", 5), (2, "2020-01-10", 6), (3, "2020-01-17", 7))
    own = lb((1, "2020-01-02", 5), (visit, date, 9), USUBJID="B", VISIT=["SCREENING", name])[not screened :]
    adsl = pl.concat([ADSL, ADSL.with_columns(USUBJID=pl.lit("B"))])
    _, notes = derived(standard.adlb, adsl=adsl, lb=pl.concat([dated, own]))
    assert [text[-3:] for text in notes.warnings if "too incomplete" in text] == [" B."] * doubted


def test_assigning_visits_keeps_a_working_variable_of_the_study():
    records = findings(lb((3, "2020-01-17", 7))).with_columns(_visit=pl.lit("mine"))
    assert assign_visits(records, VISITS).select("AVISIT", "_visit").rows() == [("Week 1", "mine")]


def test_results_that_cannot_be_pooled_are_separate_parameters():
    rows = [(2, "2020-01-10", value) for value in (5, 90, 1, 7)]
    tests = {"LBTESTCD": ["GLUC", "GLUC", "GLUC", "GLUC1"], "LBSPEC": ["BLOOD", "BLOOD", "URINE", "BLOOD"]}
    adlb = derived(standard.adlb, lb=lb(*rows, LBSTRESU=["mmol/L", "mg/dL", None, "g/L"], **tests))[0]
    assert adlb["PARAMCD"].n_unique() == 4
    assert dict(adlb.select("PARAM", "BASE").rows()) == {
        "Glucose, blood (mmol/L)": 5,
        "Glucose, blood (mg/dL)": 90,
        "Glucose, urine": 1,
        "Glucose (g/L)": 7,
    }


def test_the_studys_range_goes_before_the_laboratorys():
    more = {"LBTESTCD": ["GLUC", "K"], "LBSTNRLO": 3.0, "LBSTNRHI": 6.0, "LBNRIND": "NORMAL"}
    results = lb((2, "2020-01-10", 5.5), (2, "2020-01-10", 7), **more)
    adlb = derived(standard.adlb, settings={"normal_ranges": {"LB": {"GLUC": [4, 5]}}}, lb=results)[0]
    assert adlb.select("ANRLO", "ANRHI", "ANRIND").rows() == [(4, 5, "HIGH"), (3, 6, "NORMAL")]


def test_a_range_has_two_limits():
    with pytest.raises(ValueError, match="expected 2"):
        derived(standard.adlb, settings={"normal_ranges": {"LB": {"GLUC": [3, 4, 5]}}}, lb=lb(*RESULTS))


def test_findings_warns_of_an_unknown_test_and_of_specimens_under_one_code():
    def warnings(*tests, **options):
        @dataset("Glucose", keys=["SRCSEQ"])
        def adx(lb):
            return findings(lb, *tests, **options)

        return derived(adx, lb=lb(*[(2, "2020-01-10", 5)] * 2, LBSPEC=["BLOOD", "URINE"]))[1].warnings

    assert warnings("GLU") == ["LB has no record with LBTESTCD GLU."]
    assert "several LBSPEC at a visit" in warnings("GLUC")[0]
    assert warnings("GLUC", code=pl.col("LBSPEC")) == warnings("GLUC", keep=["LBSPEC"]) == []
