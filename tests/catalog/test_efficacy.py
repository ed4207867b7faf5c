"""The catalogue's efficacy, oncology and PK displays, against its answers."""

import subprocess
import sys

import pytest

from sap.pipelines.commands.review.explain import FinishedTable, explain
from sap.pipelines.commands.review.finished import FinishedRun, is_table
from sap.pipelines.study.folder import load_study
from tests.support import ROOT, sap, shared

STUDY = ROOT / "tests/catalog/efficacy"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    out, data = tmp_path_factory.mktemp("efficacy"), shared("catalog/efficacy/adam")
    done = sap("run", "--study", STUDY, "--data", data, "--out", out, "--format", "csv")
    assert done.returncode == 0, done.stderr
    warnings = [line for line in done.stderr.splitlines() if line.startswith("warning")]
    assert [line for line in warnings if "upper case" not in line] == []
    return out


def test_every_display_agrees(out):
    names = [display.id for display in load_study(STUDY).displays]
    command = [sys.executable, ROOT / "tests/studies/check.py", shared("catalog/efficacy"), out, *names]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert names
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_cell_of_a_model_is_explained(out):
    run, cells = FinishedRun(out), []
    for name in (
        name for name in run.displays if is_table(run.results(name)) and run.displays[name]["models"]
    ):
        table = FinishedTable(run, name)
        cells += (explain(table, [str(row)], [str(column)]) for row, column in table.printed)
    assert len(cells) > 200
    assert [cell.text for cell in cells if not (cell.subjects and cell.models)] == []
    counts = [each for cell in cells for each in cell.statistics if each.counts == "subjects"]
    assert [len(each.subjects) for each in counts] == [each.value for each in counts]
