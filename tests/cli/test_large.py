"""What sap does for a large trial, tried on small ones by lowering what counts as large."""

import json
from contextlib import ExitStack

import pytest

from sap.cli import progress
from sap.pipelines import digests
from sap.pipelines.runner import underway
from sap.pipelines.runner.request import Request
from sap.pipelines.runner.run import run
from sap.shells.writers import word
from tests.cli.test_reruns import behind_old_time

LIMITS = {
    "formats.dataset.MOST_KEPT": 0,
    "formats.reading.MOST_KEPT": 0,
    "analyze.task.MOST_KEPT": 0,
    "analyze.subsets.records.MOST_KEPT": 0,
    "analyze.subsets.records.FEW": 0,
    "analyze.subsets.records._MANY_VALUES": 0,
    "formats.xpt_reader.FEW": 0,
    "formats.xpt_reader._BLOCK_RECORDS": 97,
    "formats.columns._BLOCK_RECORDS": 101,
}


def test_the_ways_for_large_datasets_give_the_same_bytes(tmp_path, monkeypatch):
    def outputs(name):
        request = Request("DSXS1502a", None, tmp_path / name, ("T16.1.9.5", "L16.2.8.*"), ("csv",), jobs=1)
        assert run(request, lambda report, plan: lambda stage, end: None).exit_code == 0
        manifest = json.loads((tmp_path / name / "manifest.json").read_bytes())
        return manifest["outputs"] | manifest["checkpoints"]

    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    usual = outputs("usual")
    for name, value in LIMITS.items():
        monkeypatch.setattr(f"sap.pipelines.{name}", value)
    monkeypatch.setattr("sap.derivations.frames._MANY", 0)
    assert outputs("large") == usual
    assert {"adam/adeff.xpt", "adam/adeff.json", "tlf/L16.2.8.1.csv"} <= usual.keys()


def test_a_large_output_is_known_by_its_checksum_and_made_again_if_one_byte_differs(tiny, monkeypatch):
    monkeypatch.setattr(digests, "LARGE", 16)
    assert tiny.run_here().exit_code == 0
    hashed, of_file = [], digests.of_file
    monkeypatch.setattr(digests, "of_file", lambda path: hashed.append(str(path)) or of_file(path))
    assert tiny.run_here().made == []
    listing = tiny.out / "tlf/L1.csv"
    assert str(listing) not in hashed and str(tiny.root / "sdtm/vs.parquet") in hashed

    good = listing.read_bytes()
    behind_old_time(listing, lambda: listing.write_bytes(good.replace(b"135", b"136")))
    assert tiny.run_here(only=("T1",)).retired == ["stale/tlf/L1.csv"]
    assert tiny.run_here().made == ["render L1"]
    assert listing.read_bytes() == good


@pytest.mark.parametrize("format", ["rtf", "docx"])
def test_a_file_too_large_for_word_is_written_with_a_warning(tiny, monkeypatch, format):
    columns = ", ".join(['{ show = "{VSORRES}" }'] * 100)
    tiny.edit("listings.toml", '{ show = "{VSORRES}" }', columns)
    assert tiny.run_here(formats=(format,)).warnings == []
    monkeypatch.setattr(word, "WORD_OPENS", 20_000)
    report = tiny.run_here(formats=(format,), force=True)
    own, *combined = report.warnings
    assert report.exit_code == 0 and (tiny.out / f"tlf/L1.{format}").exists()
    assert own.startswith(f"L1: The {format.upper()}") and "split the listing" in own and "like = " in own
    assert ["all.docx" in text and "Vital signs" in text for text in combined] == [True] * (format == "docx")


def test_long_work_says_how_far_it_is(tiny, monkeypatch):
    """The task goes on only once the run has told of it."""
    waits = """
    import os, time
    from sap.shells.progress import counted
    for step in counted(range(4), "counting"):
        for _ in range(3000):
            time.sleep(0.02)
            if step < 3 or os.environ["TOLD"]:
                break
    return ae"""
    tiny.edit("derive.py", "    return ae", waits)
    monkeypatch.setenv("TOLD", "")

    def say(text):
        lines.append(text)
        if "75%" in text:
            monkeypatch.setenv("TOLD", "yes")

    lines = []
    monkeypatch.setattr(progress.console, "say", say)
    monkeypatch.setattr(progress, "_SILENCE", 0)
    monkeypatch.setattr(underway, "PAUSE", 0.01)
    with ExitStack() as until:
        request = Request(str(tiny.root / "study"), out=tiny.out, jobs=1)
        assert run(request, lambda report, plan: progress.shown(plan, until)).exit_code == 0
    assert any(line.endswith("tasks done; now derive adae (counting, 75%)") for line in lines)
    assert not (tiny.out / ".sap/work").exists()
