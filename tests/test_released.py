"""What users stored with release a173722 still opens. The files in released/ were written by that release."""

import json
import re
import shutil
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sap.pipelines.study.folder import load_study
from tests.support import ROOT, sap

RELEASED = ROOT / "tests/released"
ABC = RELEASED / "abc"
RUN = ("--study", "study", "--out", "out", "--format", "csv")
# The arguments of `sap explain out`, by the file that has the release's answer.
EXPLAINED = {
    "count": "T14.3.1.2 --row Headache --column Drug",
    "count-subject": "T14.3.1.2 --row Headache --column Drug --subject ABC-01",
    "model": "T14.2.1 --row Difference --column Drug",
    "model-subject": "T14.2.1 --row Difference --column Drug --subject ABC-02",
    "figure": "F14.2.1 --row Week --column Drug",
}


def answer(folder, *arguments, exit_code=0):
    done = sap(*arguments, cwd=folder)
    assert done.returncode == exit_code, done.stdout + done.stderr
    return done


@pytest.fixture
def stored(tmp_path):
    """The database, study and OUT as the release left them."""
    return shutil.copytree(ABC, tmp_path / "abc")


@pytest.fixture(scope="module")
def rerun(tmp_path_factory):
    """The same, after a run into that OUT."""
    folder = shutil.copytree(ABC, tmp_path_factory.mktemp("rerun") / "abc")
    report = json.loads(answer(folder, "run", *RUN, "--json").stdout)
    assert (len(report["made"]), report["warnings"], report["stale"]) == (16, [], [])
    return folder


@pytest.fixture(params=["stored", "rerun"])
def either(request):
    return request.getfixturevalue(request.param)


def test_an_out_is_verified_with_its_data(either):
    assert "files agree" in answer(either, "verify", "out", "--data", "sdtm").stderr


def test_an_altered_file_of_a_stored_out_is_named(stored):
    (stored / "out/tlf/T14.2.1.csv").write_text("edited")
    assert "tlf/T14.2.1.csv has changed" in answer(stored, "verify", "out", exit_code=1).stderr


@pytest.mark.parametrize("name", EXPLAINED)
def test_a_cell_is_explained_as_the_release_did(either, name):
    def comparable(text):
        """The last digits of an unrounded value depend on the processor."""
        # The release's rule for CHG did not say that it is only at analysis visits.
        text = re.sub(r"at\s+the\s+analysis\s+visits\s+after", "after", text)
        return re.sub(r"-?\d+\.\d{9,}", lambda number: f"{float(number[0]):.6f}", text).split()

    said = answer(either, "explain", "out", *EXPLAINED[name].split()).stdout
    assert comparable(said) == comparable((ABC / f"explained/{name}.txt").read_text(encoding="utf-8"))


def test_a_rerun_gives_the_same_tables_and_unrounded_numbers(rerun):
    def tables(folder):
        return {path.name: path.read_bytes() for path in (folder / "out/tlf").iterdir()}

    def numbers(path):
        return pl.read_parquet(path, columns=["row", "column", "statistic", "value", "denominator"])

    assert tables(rerun) == tables(ABC)
    for path in (ABC / "out/results").glob("[TF]*"):
        assert_frame_equal(numbers(rerun / "out/results" / path.name), numbers(path), rel_tol=1e-9)


def changes(stored, new):
    """What `diff` finds since the stored OUT, apart from variables that ADaM has gained."""
    lines = answer(stored, "diff", "out", new, exit_code=1).stdout.splitlines()
    return [
        line for line in lines if not re.fullmatch(r"AD\w+: variable \w+ is only in the new dataset", line)
    ]


def test_diff_finds_only_new_variables_between_a_stored_out_and_its_rerun(stored, rerun):
    assert changes(stored, rerun / "out") == []


def test_diff_finds_what_changed_since_a_stored_out(stored):
    models = stored / "study/models.toml"
    models.write_text(models.read_text().replace("arm + BASE", "arm"))
    answer(stored, "run", "--study", "study", "--out", "new", "--format", "csv")
    lines = changes(stored, "new")
    assert {line.split(":")[0] for line in lines} == {"definition models.toml has changed", "T14.2.1"}
    # The means of -12, -9, -16, -7 and of -1, -4, 2, -5 differ by 9.
    assert any("Difference" in line and "-> -9.0 (" in line for line in lines)


def test_a_stored_out_is_out_of_date_until_it_is_made_again(stored, rerun):
    before = json.loads(answer(stored, "status", *RUN, "--json").stdout)
    assert "the version of sap or of a library has changed" in before["stale"]["fit pressure"]
    assert before["retiring"] == []
    assert answer(rerun, "status", *RUN).stdout == "study: out is up to date.\n"
    assert json.loads(answer(rerun, "run", *RUN, "--json").stdout)["tasks"]["made"] == []


def test_a_stored_lock_refuses_other_data_and_is_written_alike(stored):
    assert "since the earlier lock" not in answer(stored, "lock", "--study", "study").stderr
    assert (stored / "study/data.lock").read_bytes() == (ABC / "study/data.lock").read_bytes()
    events = stored / "sdtm/ae.xpt"
    events.write_bytes(events.read_bytes().replace(b"Nausea", b"Anemia"))
    refusal = answer(stored, "run", *RUN, exit_code=3).stderr
    assert "ae.xpt has changed since the database was locked" in refusal


def test_a_copy_of_a_built_in_heir_still_gives_the_expected_answers(tmp_path):
    """Its derive.py calls functions of its built-in parent's."""
    done = sap("run", "--study", RELEASED / "sister", "--out", tmp_path, "--format", "csv")
    assert done.returncode == 0, done.stderr
    check = [
        sys.executable,
        ROOT / "tests/studies/check.py",
        ROOT / "tests/studies/answers/DSXS1538b",
        tmp_path,
    ]
    assert subprocess.run(check, capture_output=True).returncode == 0


def test_a_clarification_is_still_inherited_under_its_released_section(tmp_path):
    (tmp_path / "study.toml").write_text('extends = "DSXS1538b"\ninherit_clarifications = ["3, 7.5: visits"]')
    assert [ruling.section for ruling in load_study(tmp_path).clarifications] == ["3, 6.5: visits"]
