"""What differs on Windows, with its part played by a stand-in, so that these run on any system."""

import errno
import io
import ntpath
import os
import sys
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from sap.cli import console
from sap.cli.run import _summary
from sap.pipelines import digests
from sap.pipelines.cache import publish, stored
from sap.pipelines.commands.verify import verify
from sap.pipelines.derive import code
from sap.pipelines.errors import InputError, UsageError
from sap.pipelines.formats import reading, sas7bdat
from sap.pipelines.formats.folder import scan
from sap.pipelines.formats.xpt_file import Namestr, assemble
from sap.pipelines.runner import outcome
from sap.pipelines.study import files_read
from sap.pipelines.study.folder import load_study
from sap.pipelines.study.locate import locate
from tests.cli.tiny import contents
from tests.pipelines.formats import files


@pytest.fixture
def windows(monkeypatch):
    """Only our modules are told so: the libraries would reach for Windows' own."""
    system = SimpleNamespace(platform="win32", stdout=None, stderr=None)
    for module in (code, console, outcome, publish, reading):
        monkeypatch.setattr(module, "sys", system)
    monkeypatch.setattr(stored, "_PAUSES", (0, 0, 0))
    return system


def hold(patch, path, functions=("rename", "replace", "unlink"), times=99):
    """Refuse to move or delete a file, as Windows does while another program has it open."""
    refusals = iter(range(times))

    def refusing(real, *paths, **options):
        if path in map(Path, paths) and next(refusals, None) is not None:
            error = PermissionError(errno.EACCES, "It is being used by another process")
            error.winerror = 32
            raise error
        real(*paths, **options)

    for name in functions:
        patch.setattr(os, name, partial(refusing, getattr(os, name)))


def unreadable(patch, path):
    real = digests.of_file
    patch.setattr(digests, "of_file", lambda file: digests.ABSENT if Path(file) == path else real(file))


@pytest.fixture
def changed(built, windows):
    built.edit("tables.toml", "OLDFL", "TRT01P")
    built.edit("tables.toml", '["Y", "N"]', '["Drug", "Placebo"]')
    return built


@pytest.mark.parametrize("ending", ["xpt", "sas7bdat"])
def test_pyreadstat_is_given_no_date_that_windows_cannot_convert(tmp_path, monkeypatch, ending):
    import pyreadstat

    years = set()

    def noting(real, *arguments, **options):
        values, about = real(*arguments, **options)
        years.update([about.creation_time.year, about.modification_time.year])
        return values, about

    monkeypatch.setattr(pyreadstat, "read_xport", partial(noting, pyreadstat.read_xport))
    monkeypatch.setattr(sas7bdat, "_parse", partial(noting, sas7bdat._parse))
    path = tmp_path / f"dm.{ending}"
    # Both are dated 1960.
    if ending == "xpt":
        path.write_bytes(assemble("DM", "", [Namestr("SEX", False, 1)], b"FM"))
    else:
        files.sas7bdat(path, {"SEX": ["F", "M"]})
    assert reading.read_with_warnings(path, None)[0].frame["SEX"].to_list() == ["F", "M"]
    assert min(years) > 1970


def test_an_open_output_leaves_out_as_it_was(changed, monkeypatch):
    before = contents(changed.out)
    hold(monkeypatch, changed.out / "tlf/T1.csv")
    report = changed.run_here()
    (problem,) = report.problems
    assert report.exit_code == 1 and "T1.csv" in problem and "Close any program" in problem
    assert "mixture" not in problem and "published nothing" in _summary(report)
    assert contents(changed.out) == before


def test_so_does_one_that_is_read_only(changed, monkeypatch):
    before = contents(changed.out)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "T1.csv")
    assert "T1.csv is read-only" in changed.run_here().problems[0]
    assert contents(changed.out) == before


def test_a_drive_that_will_not_rename_a_file_to_itself_is_no_obstacle(changed, monkeypatch):
    monkeypatch.setattr(os, "rename", Mock(side_effect=FileExistsError))
    assert changed.run_here().published


def test_one_opened_at_the_last_moment_is_told_as_a_mixture_until_a_run_completes(changed, monkeypatch):
    with monkeypatch.context() as patch:
        hold(patch, changed.out / "tlf/T1.csv", ["replace"])
        for report in (changed.run_here(), changed.run_here()):
            assert report.exit_code == 1 and "mixture" in report.problems[0]
            assert "stopped while publishing" in _summary(report)
    assert changed.text("sap.log").count("exit 1, partly published") == 2
    assert "stopped" not in _summary(changed.run_here())
    assert verify(changed.out, None)[1] == []


@pytest.mark.parametrize(
    ("path", "function"),
    [
        ("tlf/T1.csv", "rename"),
        ("tlf/T1.csv", "replace"),
        (".sap/journal.json", "replace"),
        (".sap/journal.json", "unlink"),
    ],
)
def test_a_virus_scanners_moment_is_waited_for(changed, monkeypatch, path, function):
    hold(monkeypatch, changed.out / path, [function], times=2)
    assert changed.run_here().problems == []
    assert verify(changed.out, None)[1] == []


def test_an_old_display_that_cannot_even_be_read_is_not_left_among_the_new(built, windows, monkeypatch):
    built.edit("listings.toml", "L1", "L2")
    with monkeypatch.context() as patch:
        hold(patch, built.out / "tlf/L1.csv")
        unreadable(patch, built.out / "tlf/L1.csv")
        assert "L1.csv" in built.run_here().problems[0]
    assert "stale/tlf/L1.csv" in built.run_here().retired


def test_verify_passes_over_words_owner_file_and_tells_an_open_file_from_a_missing_one(built, monkeypatch):
    for name in ("~$T1.rtf", "Thumbs.db", "desktop.ini"):
        (built.out / "tlf" / name).touch()
    unreadable(monkeypatch, built.out / "tlf/T1.csv")
    (built.out / "tlf/T2.csv").unlink()
    assert verify(built.out, None)[1] == [
        "tlf/T1.csv cannot be read: close any program that has it open",
        "tlf/T2.csv is missing",
    ]


@pytest.mark.parametrize(
    ("platform", "folder", "typed"),
    [
        ("win32", "my-study", "my-study"),
        ("win32", r"C:\trials\abc", r'"C:\trials\abc"'),
        ("win32", "R&D", '"R&D"'),
        ("win32", "Ann's study", '"Ann\'s study"'),
        ("linux", "my study", "'my study'"),
    ],
)
def test_a_suggested_command_is_quoted_for_the_systems_shell(windows, platform, folder, typed):
    windows.platform = platform
    assert console.quoted(folder) == typed


@pytest.mark.parametrize(("asked", "written"), [("", "≥ µ".encode()), ("cp1252", b"\\u2265 \xb5")])
def test_redirected_output_is_utf_8_unless_another_is_asked_for(windows, monkeypatch, asked, written):
    monkeypatch.setenv("PYTHONIOENCODING", asked)
    windows.stdout = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    console.prepare_streams()
    windows.stdout.write("≥ µ")
    assert windows.stdout.buffer.getvalue() == written


def test_the_console_stays_in_place_while_a_file_is_read(windows, monkeypatch):
    monkeypatch.setattr(os, "isatty", lambda descriptor: True)
    before = os.fstat(2)
    with reading._without_panics():
        assert os.path.samestat(os.fstat(2), before)


def test_no_text_file_is_left_to_the_systems_encoding(tiny):
    formats = "rtf,docx,pdf,xlsx,txt,html,csv"
    said = tiny.run("--format", formats, env={"PYTHONWARNDEFAULTENCODING": "1"})["stderr"]
    assert not [
        line for line in said.splitlines() if "EncodingWarning" in line and "site-packages" not in line
    ]


def test_backslashes_that_toml_took_for_escapes_are_pointed_out(tiny):
    tiny.edit("study.toml", "../sdtm", r"..\trials\new")
    report = tiny.run_here()
    assert report.exit_code == 3 and "write the path with /" in report.problems[0]


@pytest.mark.parametrize("passed_on", ['my data"', "'data'"])
def test_a_quotation_mark_that_the_shell_passed_on_is_pointed_out(passed_on):
    with pytest.raises(InputError, match="quotation mark"):
        scan(Path(passed_on))
    with pytest.raises(UsageError, match="quotation mark"):
        locate(passed_on)


@pytest.mark.parametrize(("folders", "told"), [(1, "No such file"), (50, "too long a path")])
def test_a_path_that_is_too_long_is_not_called_missing(windows, folders, told):
    error = FileNotFoundError(errno.ENOENT, "No such file", "/trial" * folders)
    assert told in outcome.system_refused(Path(), error)


def test_a_dataset_named_like_a_device_is_refused_on_windows_alone(tiny, windows):
    tiny.edit("derive.py", "def adae", "def con")
    study = load_study(tiny.root / "study")
    with pytest.raises(UsageError, match="con cannot name a file"):
        code.StudyCode(study)
    windows.platform = "linux"
    assert "con" in code.StudyCode(study).own


def test_models_that_differ_only_in_case_are_refused(tiny):
    models = "".join(
        f'[models.{name}]\nmethod = "ancova"\nformula = "AGE ~ arm"\n' for name in ("age", "Age")
    )
    tiny.edit("study.toml", "[settings]", f"{models}[settings]")
    report = tiny.run_here()
    assert report.exit_code == 2 and "Age, age would share a file" in report.problems[0]


def test_pythons_library_is_known_however_its_folder_is_spelt(monkeypatch):
    monkeypatch.setattr(files_read, "normcase", ntpath.normcase)
    monkeypatch.setattr(files_read, "_INSTALLED", (ntpath.normcase(r"C:\Python\Lib"),))
    assert files_read.is_installed("c:/Python/lib/csv.py")
    assert not files_read.is_installed(r"C:\trial\csv.py")


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows keeps an open file in its place")
def test_with_a_file_that_is_really_open(changed):
    before = contents(changed.out)
    with open(changed.out / "tlf/T1.csv", "rb"):
        assert "published nothing" in changed.run(exit_code=1)["stderr"]
    assert contents(changed.out) == before
    assert changed.run()["published"]
