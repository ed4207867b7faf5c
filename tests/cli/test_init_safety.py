"""The safety displays of `sap init`, against numbers that are counted here or were published elsewhere."""

import csv
import math
import re

import polars as pl
import pytest
from statsmodels.stats.proportion import confint_proportions_2indep

from sap.pipelines.commands.init.criteria import converted
from sap.pipelines.commands.init.start import start
from sap.pipelines.runner.request import Request
from sap.pipelines.runner.run import run
from tests.cli.test_init_subjects import Made, database, ran
from tests.support import shared

OVERVIEW, TERMS, COMMON, RATES = "T14.3.1.6", "T14.3.1.7", "T14.3.1.8", "T14.3.1.9"
GRAVE, DEATHS, DIED = "T14.3.2.3", "T14.3.2.4", "L16.2.7.3"
LAB, LIVER, PRESSURE = "T14.3.5.4", "T14.3.5.5", "T14.3.6.4"
FOREST, CHANGES, SCATTER = "F14.3.1.1", "F14.3.5.1", "F14.3.5.2"


def begun(folder, *only, **domains):
    """The run, and what was assumed."""
    _, assumed = start(folder / "study", database(folder, **domains), None)
    return ran(folder / "study", *only), " ".join(assumed)


def ids(folder):
    return set(re.findall(r'^id = "(.*)"', (folder / "study/tables.toml").read_text("utf-8"), re.MULTILINE))


def cells(made, table):
    """By the labels of each row, joined by a slash."""
    header, *rows = made.lines(table)
    stubs = next(n for n, title in enumerate(header) if "(N=" in title)
    return {"/".join(filter(None, row[:stubs])): row[stubs:] for row in rows}


def numbers(text):
    return [float(each) for each in re.findall(r"-?[\d.]+", text)]


def risk(n, size, control, control_size):
    limits = confint_proportions_2indep(n, size, control, control_size, method="newcomb", compare="diff")
    return pytest.approx([100 * each for each in (n / size - control / control_size, *limits)], abs=0.0501)


# A to C have 10, 20 and 31 days of placebo; D to F 10, 20 and 31 of the drug; and G an unknown time.
DM = """ARM,SEX,RFXSTDTC,RFXENDTC,DTHFL,DTHDTC
    A,Placebo,F,2020-01-01,2020-01-10,,
    B,Placebo,M,2020-01-01,2020-01-20,Y,
    C,Placebo,F,2020-01-01,2020-01-31,,
    D,Drug,M,2020-01-01,2020-01-10,Y,2020-02-09
    E,Drug,F,2020-01-01,2020-01-20,Y,2020-02-20
    F,Drug,M,2020-01-01,2020-01-31,,
    G,Drug,F,2020-01-01,,,"""
AE = """--DECOD,--STDTC,--TOXGR,--OUT
    A,Cough,2020-01-04,1,
    B,Cough,2020-01-06,3,
    C,Rash,2019-12-01,4,
    D,Rash,2020-01-08,2,
    D,Rash,2020-01-03,3,
    D,Sepsis,2020-01-09,5,FATAL
    E,Rash,2020-01-05,1,
    G,Rash,2020-01-02,1,"""


def test_risks_rates_and_deaths(tmp_path):
    made, said = begun(tmp_path, OVERVIEW, TERMS, COMMON, RATES, GRAVE, DEATHS, DIED, FOREST, dm=DM, ae=AE)
    assert "The control is Placebo, going by its name" in said and "unknown duration: 1" in said
    assert not re.search(r"[TLF]1[46]\.", made.warnings)

    assert numbers(cells(made, OVERVIEW)["Any adverse event"][2]) == risk(3, 4, 2, 3)
    common = cells(made, COMMON)
    assert list(common) == ["Rash", "Sepsis", "Cough"]
    assert numbers(common["Rash"][2]) == risk(3, 4, 0, 3)
    assert made.lines(FOREST)[1:] == [[term, row[2]] for term, row in common.items()]
    assert numbers(cells(made, TERMS)["Skin/Cough"][2]) == risk(0, 4, 2, 3)
    assert cells(made, GRAVE)["Skin/Rash"][:2] == ["0", "1 (25.0%)"]

    # G is in neither the count nor the time. The others are at risk until their first event.
    placebo, drug, difference = map(numbers, cells(made, RATES)["Any adverse event"])
    years = (4 + 6 + 31) / 365.25, (3 + 5 + 31) / 365.25
    for shown, time in zip((placebo, drug), years, strict=True):
        assert shown == [2, round(time, 2), round(200 / time, 1)]
    centre, half = 200 / years[1] - 200 / years[0], 195.9964 * math.sqrt(sum(2 / t**2 for t in years))
    assert difference == pytest.approx([centre, centre - half, centre + half], abs=0.06)

    counts = [[numbers(cell)[0] for cell in row[:2]] for row in cells(made, DEATHS).values()]
    # Died; by day 30; later; undated; with a fatal event; Sepsis.
    assert counts == [[1, 2], [0, 1], [0, 1], [1, 0], [0, 1], [0, 1]]
    assert [row[-3:] for row in made.lines(DIED)[1:]] == [
        ["", "", ""],
        ["2020-02-09", "30", "Sepsis"],
        ["2020-02-20", "31", ""],
    ]


def test_one_line_changes_the_control_and_its_headings(tmp_path):
    start(tmp_path / "study", database(tmp_path, dm=DM, ae=AE), None)
    path = tmp_path / "study/study.toml"
    old, text = 'versus = "Placebo", arms = ["Drug"]', path.read_text("utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, 'versus = "Drug", arms = ["Placebo"]'), "utf-8")
    made = ran(tmp_path / "study", COMMON)
    assert made.lines(COMMON)[0][-1].endswith("Placebo less Drug")
    assert next(iter(cells(made, COMMON))) == "Cough"
    assert numbers(cells(made, COMMON)["Cough"][2]) == risk(2, 3, 0, 4)


def arms(*names, last="2020-01-09"):
    return "\n".join(
        ["ARM,RFXSTDTC,RFXENDTC", *(f"S{n},{arm},2020-01-01,{last}" for n, arm in enumerate(names))]
    )


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (["Drug + Placebo", "Placebo", "Active Control"], "is Placebo, going by"),
        (["Controlled Release", "Standard of Care"], "is Standard of Care, going by"),
        (["Drug B + Placebo", "Drug A + Placebo"], "is Drug A + Placebo, only because it is first"),
        (["Drug 20 mg", "Drug 5 mg"], "is Drug 5 mg, only because it is first"),
    ],
)
def test_the_control_is_named_with_the_reason(names, said, tmp_path):
    _, assumed = start(tmp_path / "study", database(tmp_path, dm=arms(*names)), None)
    assert said in " ".join(assumed)
    assert f"\n# The control {said}" in (tmp_path / "study/study.toml").read_text("utf-8")


def test_one_arm_has_no_differences_and_no_events_is_no_fault(tmp_path):
    ae = "--STDTC,--SEV\nS0,2019-01-01,MILD"
    made, said = begun(tmp_path, COMMON, RATES, GRAVE, dm=arms("Drug", "Drug"), ae=ae)
    assert "control" not in said and not {OVERVIEW, TERMS} & ids(tmp_path) and not made.warnings
    years = 18 / 365.25
    assert cells(made, RATES) == {
        "Any adverse event": [f"0/{years:.2f} (0.0)", f"0.0, {-100 * math.log(0.025) / years:.1f}"]
    }


@pytest.mark.parametrize(("last", "why"), [("", "are not known"), ("2020-01-01", "a single day")])
def test_there_are_no_rates_without_a_time_on_treatment(last, why, tmp_path):
    data = database(tmp_path, dm=arms("Drug", "Placebo", last=last), ae="--STDTC\nS0,2020-01-05")
    _, assumed = start(tmp_path / "study", data, None)
    assert why in " ".join(assumed) and RATES not in ids(tmp_path)


def test_periods_have_rates_for_the_time_on_each_treatment_and_no_differences(tmp_path):
    adsl = """SAFFL,TRT01P,TRT01A,TRT02A,TRTSEQA,TR01SDT,TR01EDT,TR02SDT,TR02EDT
        A,Y,Placebo,Placebo,Drug,PD,2020-01-01,2020-01-10,2020-02-01,2020-02-20
        B,Y,Drug,Drug,Drug,DD,2020-01-01,2020-01-30,2020-02-01,2020-02-05
        C,Y,Placebo,Placebo,,P,2020-01-01,2020-01-07,,"""
    data = database(tmp_path, adsl=adsl, adae="TRTA\nA,Drug\nA,Placebo\nB,Drug\nB,Drug")
    dated = pl.read_parquet(data / "adsl.parquet").with_columns(pl.col(r"^TR0\d.DT$").str.to_date())
    dated.write_parquet(data / "adsl.parquet")
    _, assumed = start(tmp_path / "study", data, None)
    made = ran(tmp_path / "study", RATES, COMMON)
    assert "share subjects" in " ".join(assumed) and not made.warnings
    rates = [numbers(cell)[-1] for cell in cells(made, RATES)["Rash"][:2]]
    assert rates == [round(36525 * 1 / (10 + 7), 1), round(36525 * 2 / (20 + 30 + 5), 1)]
    assert not any("less" in title for title in made.lines(COMMON)[0])


def laboratory(*results):
    """Each is a subject, test, unit, upper limit, baseline, and the results of days 5, 6 and so on."""
    lines = ["--TESTCD,--TEST,--CAT,--STRESU,--STNRHI,--STRESC,--STRESN,--DTC,VISITNUM,VISIT"]
    for subject, test, unit, limit, *values in results:
        code, _, category = test.partition(" ")
        for n, value in enumerate(values):
            number = "" if isinstance(value, str) else float(value)
            visit = f"2020-01-0{4 + n},{1 + n / 10},UNSCHEDULED" if n else "2019-12-31,1,SCREENING"
            lines.append(
                f"{subject},{code},{code},{category or 'BLOOD'},{unit},{limit},{value},{number},{visit}"
            )
    return "\n".join(lines)


def test_thresholds_mind_units_specimens_bounds_and_binary_noise(tmp_path):
    lb = laboratory(
        ("A", "GLUC", "mg/dL", 99.0, 40, 70, 90),
        ("B", "GLUC", "mg/dL", 99.0, 90, 69, 200),
        # 70 and 53 mg/dL.
        ("D", "GLUC", "mmol/L", 5.5, 5, 3.8857),
        ("E", "GLUC", "mmol/L", 5.5, 5, 2.942),
        ("F", "GLUC URINALYSIS", "mg/dL", 15.0, 0, 0),
        ("A", "LYM", "%", 45.0, 30, 0.4),
        ("A", "NEUT", "10^9/L", 8.0, 3, "<0.5"),
        ("D", "NEUT", "cells/uL", 8000.0, 3000, 999),
        ("A", "HGB", "g/dL", 16.0, 12.3, 10.8),
        ("B", "HGB", "g/dL", 16.0, 14.1, 12.4),
        ("A", "CREAT", "mg/dL", 1.2, 0.8, 1.2),
        ("A", "ALT", "ukat/L", 0.7, 9, 2.1),
        ("A", "BILI", "umol/L", 20.0, 10, 10, 40),
        ("B", "ALT", "ukat/L", 0.7, 0.5, 9),
        ("D", "ALT", "ukat/L", 0.7, 0.5, ">5"),
        ("D", "BILI", "umol/L", 20.0, 50, "<3"),
        ("E", "AST", "U/L", 40.0, 20, 119),
        ("E", "BILI", "umol/L", 20.0, 10, 41),
    )
    made, said = begun(tmp_path, LAB, LIVER, SCATTER, dm=DM, lb=lb)
    assert not re.search(r"[TF]14\.", made.warnings)
    assert "LYM (%), as they are not known in its unit" in said and "urinalysis (mg/dL), as it is not" in said
    found = {name: " ".join(cell.split()[0] for cell in row[:2]) for name, row in cells(made, LAB).items()}
    expected = {
        "Glucose, low (mg/dL)/Level 1 (<70)": "1/2 0/0",
        "Glucose, low (mg/dL)/Level 2 (<54)": "0/2 0/0",
        "Glucose, low (mmol/L)/Level 1 (<3.885)": "0/0 1/2",
        "Glucose, low (mmol/L)/Level 2 (<2.997)": "0/0 1/2",
        "Glucose, high, fasting or not (mg/dL)/Level 2 (≥200)": "1/2 0/0",
        "Neutrophils, low (10^9/L)/Level 3 (<0.5)": "1/1 0/0",
        "Neutrophils, low (cells/uL)/Level 2 (<1000)": "0/0 1/1",
        "Neutrophils, low (cells/uL)/Level 3 (<500)": "0/0 0/1",
        "Hemoglobin, low, in males (g/dL)/Level 2 (<12.5)": "1/1 0/0",
        "Hemoglobin, low, in females (g/dL)/Level 2 (<11)": "1/1 0/0",
        "Hemoglobin, decrease from baseline (g/dL)/Level 2 (>1.5)": "1/2 0/0",
        "Creatinine, increase/Level 1 (≥1.5 × baseline)": "1/1 0/0",
        "Alanine aminotransferase, high/Level 1 (>3 × ULN)": "1/2 1/1",
        "Alanine aminotransferase, high/Level 3 (>10 × ULN)": "1/2 0/1",
    }
    assert {name: found.get(name) for name in expected} == expected
    assert not any(name.startswith("Lymph") for name in found)
    assert made.lines(SCATTER)[1:] == [
        ["Placebo", "A", "3.00", "2.00"],
        ["Drug", "D", "7.14", "0.15"],
        ["Drug", "E", "2.98", "2.05"],
    ]
    # B has no bilirubin, and so is in no quadrant.
    assert [[cell.split()[0] for cell in row[:2]] for row in cells(made, LIVER).values()] == [
        ["1/1", "0/2"],
        ["0/1", "1/2"],
        ["0/1", "1/2"],
        ["1/1", "2/2"],
    ]


def test_a_later_result_in_a_new_unit_stops_the_run(tmp_path):
    data = database(
        tmp_path, dm=DM, lb=laboratory(("A", "K", "mmol/L", 5.0, 4, 4), ("D", "K", "mmol/L", 5.0, 4, 3))
    )
    start(tmp_path / "study", data, None)
    unit = pl.when(USUBJID="D").then(pl.lit("mg/dL")).otherwise("LBSTRESU")
    pl.read_parquet(data / "lb.parquet").with_columns(LBSTRESU=unit).write_parquet(data / "lb.parquet")
    request = Request(str(tmp_path / "study"), out=tmp_path / "out", only=(LAB,), formats=("csv",), jobs=1)
    report = run(request, lambda report, plan: lambda stage, end: None)
    assert report.exit_code == 3 and "mg/dl" in " ".join(report.problems).lower()


@pytest.mark.parametrize(
    ("limit", "factor", "sign", "expected"),
    [(8.4, 0.2495, "<", 2.095), (10.5, 0.2495, ">", 2.62), (126, 0.05551, ">=", 6.994), (3.1, 10, "<", 31)],
)
def test_a_converted_threshold_keeps_the_guides_own_value_on_its_side(limit, factor, sign, expected):
    assert converted(limit, factor, sign) == expected


def test_the_pilots_adam_gives_the_catalogues_liver_screen_and_pressures(tmp_path):
    source, data = shared("catalog/safety"), tmp_path / "adam"
    data.mkdir()
    adsl = pl.read_parquet(source / "adam/adsl.parquet").filter(TRIAL="PILOT")
    adsl.select("STUDYID", "USUBJID", ARM="ACTARM").write_parquet(data / "adsl.parquet")
    pl.read_parquet(source / "adam/adlb.parquet").write_parquet(data / "adlb.parquet")
    # The catalogue's has no changes, and flags no record.
    once = pl.struct("USUBJID", "PARAM", "AVISIT").is_last_distinct()
    pl.read_parquet(source / "adam/advs.parquet").filter(pl.col("AVISITN").is_between(0, 98)).with_columns(
        CHG=pl.lit(0.0), ANL01FL=pl.when(once).then(pl.lit("Y"))
    ).write_parquet(data / "advs.parquet")
    start(tmp_path / "study", data, None)
    made = ran(tmp_path / "study", LIVER, PRESSURE)
    for table, name, first in ((LIVER, "FDA21", 0), (PRESSURE, "FDA36", 1)):
        theirs = list(csv.reader((source / f"expected/{name}.csv").read_text("utf-8").splitlines()))
        for row, line in zip(list(cells(made, table).values())[:4], theirs[first:], strict=True):
            # The catalogue has the high dose before the low.
            ours = numbers(" ".join([row[0], row[2], row[1]]))
            assert ours == numbers(line[2])[: len(ours)]


def drawn(folder, *only):
    """A run that draws its figures too."""
    request = Request(str(folder / "study"), out=folder / "out", only=only, formats=("csv", "pdf"), jobs=1)
    report = run(request, lambda report, plan: lambda stage, end: None)
    assert (report.exit_code, list(report.warnings)) == (0, []), report.problems
    return Made(report.out, "")


def test_six_arms_have_a_forest_each(tmp_path):
    names = ["Placebo", *(f"Drug {dose} mg" for dose in (1, 2, 4, 8, 16))]
    data = database(
        tmp_path, dm=arms(*names, *names), ae="--STDTC\nS0,2020-01-02\nS5,2020-01-02\nS11,2020-01-03"
    )
    start(tmp_path / "study", data, None)
    rows = drawn(tmp_path, FOREST).lines(FOREST)[1:]
    assert [row[0] for row in rows] == [f"{name} less Placebo" for name in names[1:]]
    assert [numbers(row[-1]) for row in rows] == [risk(n, 2, 1, 2) for n in (0, 0, 0, 0, 2)]


def test_the_figures_of_a_crossover_have_a_subject_under_each_treatment(tmp_path):
    adsl = "SAFFL,TRT01P,TRT01A,TRT02A,TRTSEQA\nA,Y,Placebo,Placebo,Drug,PD\nB,Y,Drug,Drug,Placebo,DP"
    alt = {"A,Placebo": (20, 30), "A,Drug": (200, 80), "B,Placebo": (40, 10), "B,Drug": (60, 100)}
    lines = [
        f"{whose},{test},Week {week},{week},{7 * week},40,{value},{value - 20}"
        for whose, values in alt.items()
        for week, own in enumerate(values, 1)
        for test, value in (("ALT", own), ("Bilirubin", 10 * week))
    ]
    adlb = "\n".join(["TRTA,PARAM,AVISIT,AVISITN,ADY,ANRHI,AVAL,CHG", *lines])
    start(tmp_path / "study", database(tmp_path, adsl=adsl, adlb=adlb), None)
    made = drawn(tmp_path, CHANGES, SCATTER, LIVER)
    assert {f"{subject},{arm}": float(x) for arm, subject, x, _ in made.lines(SCATTER)[1:]} == {
        whose: max(values) / 40 for whose, values in alt.items()
    }
    assert [row[:2] for row in cells(made, LIVER).values()][2] == ["0/2", "1/2 (50.0%)"]
    # The mean, its standard error, which for two is half their distance, and n.
    assert [numbers(cell) for cell in cells(made, CHANGES)["ALT/Week 1"]] == [[10, 10, 2], [110, 70, 2]]


def test_no_events_and_no_deaths_are_no_fault(tmp_path):
    lb = laboratory(("S0", "ALT", "U/L", 40.0, 9, 10), ("S0", "BILI", "mg/dL", 1.0, 1, "<0.2"))
    data = database(tmp_path, dm=arms("Drug", "Placebo"), ae="--STDTC\nS0,2019-01-01", lb=lb)
    start(tmp_path / "study", data, None)
    made = drawn(tmp_path, FOREST, SCATTER, COMMON, TERMS, DEATHS, DIED)
    assert cells(made, DEATHS)["Died"][:2] == ["0", "0"]
    assert made.lines(SCATTER)[1:] == [["Drug", "S0", "0.25", "0.20"]]
    assert not any("Rash" in row for row in made.lines(FOREST))


@pytest.mark.parametrize("kind", [pl.String, pl.Float64, pl.Null])
def test_adam_whose_variables_of_death_are_empty(kind, tmp_path):
    data = database(tmp_path, adsl="ARM,TRTDURD\nA,Drug,9\nB,Placebo,9", adae="AACN\nA,DRUG WITHDRAWN")
    empty = dict.fromkeys(("DTHFL", "DTHDT", "DTHCAUS"), pl.lit(None, kind))
    pl.read_parquet(data / "adsl.parquet").with_columns(**empty).write_parquet(data / "adsl.parquet")
    start(tmp_path / "study", data, None)
    made = ran(tmp_path / "study", DEATHS, DIED, "T14.3.2.6")
    assert cells(made, DEATHS)["Died"][:2] == ["0", "0"]
    assert cells(made, "T14.3.2.6")["Skin/Rash"][:2] == ["0", "1 (100.0%)"]


def test_a_death_that_only_its_date_tells_of_is_in_the_disposition_too(tmp_path):
    subjects = "ARM,EOSSTT,DTHFL,DTHDT\nA,Drug,DISCONTINUED,,2020-02-01\nB,Drug,DISCONTINUED,Y,"
    data = database(tmp_path, adsl=subjects)
    adsl = pl.read_parquet(data / "adsl.parquet")
    adsl.with_columns(pl.col("DTHDT").str.to_date()).write_parquet(data / "adsl.parquet")
    start(tmp_path / "study", data, None)
    made = ran(tmp_path / "study", DEATHS, "T14.1.1")
    assert made.row("T14.1.1", "Died") == made.row(DEATHS, "Died") == [2]
