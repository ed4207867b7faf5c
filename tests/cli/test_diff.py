import shutil

import polars as pl
import pyreadstat
import pytest

from sap.pipelines.commands.review.diff import diff
from sap.pipelines.errors import UsageError
from tests.cli.tiny import domains


@pytest.fixture
def changes(tiny):
    """What `sap diff` says of a new run, against one made before the test's edits."""
    tiny.run_here()
    shutil.copytree(tiny.out, tiny.root / "old")

    def changes(most=None):
        assert tiny.run_here(force=True).published
        return list(diff(tiny.root / "old", tiny.out, (), 0, most))

    return changes


def test_the_same_records_exported_again_do_not_differ(tiny, changes):
    tiny.put("ae", domains()["ae"].reverse())
    assert changes() == []
    done = tiny.sap("diff", "old", tiny.out)
    assert (done.returncode, done.stdout) == (0, "")


def test_a_changed_value_is_followed_from_its_file_to_its_cells(tiny, changes):
    tiny.put("ae", domains()["ae"].with_columns(AESEV=pl.Series(["MILD", "SEVERE", "SEVERE"])))
    expected = [
        "input ae.parquet has changed",
        "AE: USUBJID=TINY-4 AESEQ=1: AESEV 'MILD' -> 'SEVERE'",
        "ADAE: USUBJID=TINY-4 AESEQ=1: AESEV 'MILD' -> 'SEVERE'",
        "T2: AESEV / MILD | Placebo (N=3): 1 (33.3%) -> 0 (0.0%)",
        "T2: AESEV / SEVERE | Placebo (N=3): 0 (0.0%) -> 1 (33.3%)",
    ]
    assert changes() == expected
    done = tiny.sap("diff", "old", tiny.out)
    assert (done.returncode, done.stdout.splitlines()) == (1, expected)
    assert changes(most=1)[-1] == "T2: and 1 more"


def test_two_runs_that_lost_the_same_files_are_not_called_equal(tiny, changes):
    tiny.put("ae", domains()["ae"].with_columns(AESEV=pl.lit("MILD")))
    whole, runs = changes(), (tiny.root / "old", tiny.out)
    for out in runs:
        shutil.rmtree(out / ".sap")
    assert list(diff(*runs, (), 0, None)) == [line for line in whole if not line.startswith("AE:")]
    for out in runs:
        shutil.rmtree(out / "results")
    with pytest.raises(UsageError, match=r"T2\.parquet is missing"):
        list(diff(*runs, (), 0, None))


def test_a_new_row_shifts_no_other(tiny, changes):
    added = domains()["ae"][:1].with_columns(AESEQ=2.0, AESEV=pl.lit("MODERATE"))
    tiny.put("ae", pl.concat([domains()["ae"], added]))
    assert [line for line in changes() if line.startswith("T")] == [
        "T2: row AESEV / MODERATE is only in the new run"
    ]


def test_an_arm_is_matched_when_its_n_has_changed(tiny, changes):
    tiny.put("dm", domains()["dm"][:5])
    assert [line for line in changes() if line.startswith("T2")] == [
        "T2: column Placebo (N=3) -> Placebo (N=2)",
        "T2: AESEV / MILD | Placebo (N=2): 1 (33.3%) -> 1 (50.0%)",
    ]


def test_a_listings_rows_are_matched_by_subject(tiny, changes):
    rows = {"USUBJID": ["TINY-2", "TINY-3"], "VSSEQ": 1.0, "VSORRES": ["140", "99"], "STUDYID": "TINY"}
    tiny.put("vs", pl.DataFrame(rows))
    assert [line for line in changes() if line.startswith("L1")] == [
        "L1: TINY-1: a row is only in the old run: TINY-1 / 120",
        "L1: TINY-2 (TINY-2) | VSORRES: 135 -> 140",
        "L1: TINY-3: a row is only in the new run: TINY-3 / 99",
    ]


def test_a_renamed_display(tiny, changes):
    tiny.edit("tables.toml", '"T1"', '"T3"')
    assert changes() == [
        "definition tables.toml has changed",
        "T3: only in the new run",
        "T1: only in the old run",
    ]


def test_two_datasets_are_compared_by_key_within_a_tolerance(tiny):
    ours = pl.DataFrame({"ID": ["A", "B", "C"], "X": [1.0, 2.0, 3.0]})
    ours.write_parquet(tiny.root / "ours.parquet")
    theirs = ours.with_columns(X=pl.Series([1.00001, 2.5, 3.0])).reverse()
    pyreadstat.write_xport(theirs, tiny.root / "qc.xpt", file_format_version=5)
    done = tiny.sap("diff", "ours.parquet", "qc.xpt", "--key", "id", "--tolerance", "0.001")
    assert (done.returncode, done.stdout) == (1, "ID=B: X 2 -> 2.5\n")
    assert list(diff(tiny.root / "ours.parquet", tiny.root / "qc.xpt", ["ID"], 0.5, None)) == []


@pytest.mark.parametrize(
    ("new", "said"),
    [("none", "does not exist"), ("sdtm/dm.parquet", "one of each"), ("study", "no manifest")],
)
def test_wrong_usage(tiny, new, said):
    with pytest.raises(UsageError, match=said):
        list(diff(tiny.root / "sdtm", tiny.root / new, (), 0, None))


def test_a_negative_tolerance_is_refused(tiny):
    with pytest.raises(UsageError, match="tolerance"):
        diff(tiny.root / "sdtm/dm.parquet", tiny.root / "sdtm/dm.parquet", (), -1, None)


def test_a_changed_title_or_footnote_is_named(tiny, changes):
    tiny.edit("tables.toml", 'title = "Age"', 'title = "Old Age"\nfootnotes = ["60 or more."]')
    assert changes() == [
        "definition tables.toml has changed",
        "T1: title 'Age' -> 'Old Age'",
        "T1: footnote '60 or more.' is only in the new run",
    ]
