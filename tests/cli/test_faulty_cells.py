"""Each row of shared/faults/cells, whose right values were computed without sap."""

import csv
import json
import tomllib

import pytest

from sap.pipelines.commands.init.entries import toml
from sap.pipelines.runner.request import Request
from sap.pipelines.runner.run import run
from tests.support import sap, shared


def alone(folder, table, label=None, **changes):
    """The run of one table of that study, or of one of its rows, and the cells that it printed."""
    study = shared("faults/cells/study")
    keys = next(
        each for each in tomllib.loads((study / "tables.toml").read_text())["table"] if each["id"] == table
    )
    keys["rows"] = [row | changes for row in keys["rows"] if label in (None, row.get("label"))]
    (folder / "tables.toml").write_text(f"table = [{toml(keys)}]")
    (folder / "study.toml").write_text((study / "study.toml").read_text())
    request = Request(str(folder), shared("faults/cells/adam"), folder / "out", jobs=1)
    report = run(request, lambda report, plan: lambda stage, end: None)
    made = folder / f"out/tlf/{table}.csv"
    return report, list(csv.reader(made.read_text().splitlines())) if made.exists() else None


@pytest.mark.parametrize(
    ("table", "label", "right"),
    [
        ("LIMITS", "proportions", "21.7 (4.2, 39.1)"),
        ("LIMITS", "means", "1.84 (1.45, 2.23)"),
        ("LIMITS", "se", "1.84 (0.197)"),
        ("IGNORED", "stratified difference", "25.7"),
        ("SQL", "brackets", "23/31"),
        ("SQL", "comment", "23/31"),
        ("SQL", "lower", "31/60"),
        ("SQL", "pattern", "31/60"),
        ("SQL", "zero", "18/60"),
        ("SQL", "window", "18/60"),
    ],
)
def test_a_cell_of_arm_a(table, label, right, tmp_path):
    report, rows = alone(tmp_path, table, label)
    assert (report.problems, report.warnings) == ([], [])
    assert rows[1][1] == right


@pytest.mark.parametrize(
    ("label", "advice"),
    [("strata", "Put SITEID in the model"), ("alpha", "Give the model that alpha"), ("test", "not the test")],
)
def test_a_key_that_a_model_cannot_honour_is_refused(label, advice, tmp_path):
    report, rows = alone(tmp_path, "IGNORED", label)
    assert (report.exit_code, rows) == (1, None)
    assert advice in report.problems[0]


def test_a_row_can_leave_the_model_for_a_test(tmp_path):
    assert alone(tmp_path, "IGNORED", "test", model="", when="RESP = 'Y'")[1][1][1] == "0.0278"


def test_what_a_sequence_never_reached_is_not_superior(tmp_path):
    assert [row[-1] for row in alone(tmp_path, "SEQUENCE")[1][1:]] == ["No", "NA"]


@pytest.mark.parametrize(
    ("label", "level", "right"), [("overlap", "1-2", "14/60"), ("unlisted", "5", "9/60")]
)
def test_the_worst_is_of_values_and_not_of_rows(label, level, right, tmp_path):
    assert {row[1]: row[2] for row in alone(tmp_path, "LEVELS", label)[1]}[level] == right


def test_a_level_for_the_missing_is_in_its_denominator(tmp_path):
    assert [row[2] for row in alone(tmp_path, "LEVELS", "missing")[1][1:]] == ["21/60", "16/60", "23/60"]


def test_variables_across_and_statistics_down(tmp_path):
    assert alone(tmp_path, "ACROSS")[1][1:] == [["n", "120", "120"], ["Mean", "0.12", "0.99"]]


def test_explain_names_the_estimate_of_a_limit(tmp_path):
    alone(tmp_path, "LIMITS", "means")
    cell = json.loads(
        sap("explain", tmp_path / "out", "LIMITS", "--row", "1", "--column", "1", "--json").stdout
    )
    assert cell["statistics"][1]["method"] == "Difference of means (Welch limits) of A less B; 95% limit"
