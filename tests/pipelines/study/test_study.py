import subprocess
import sys

import pytest
from msgspec.structs import replace

from sap.pipelines.errors import UsageError
from sap.pipelines.study import files_read
from sap.pipelines.study.folder import load_study
from sap.pipelines.study.locate import built_in, locate

ARMS = 'arms = ["A", "B"]\n'
TABLE = '[[table]]\nid = "T1"\ntitle = "Age"\nrows = [{ summarize = "AGE" }]\n'


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name="S", study="", **files):
        (tmp_path / name).mkdir()
        own_arms = "extends" in study or "arms" in study
        for stem, text in {"study": study if own_arms else ARMS + study, **files}.items():
            (tmp_path / name / f"{stem}.toml").write_text(text, encoding="utf-8")
        return name

    return write


def problems(ref):
    with pytest.raises(UsageError) as caught:
        load_study(ref)
    return caught.value.problems


def test_a_study_needs_almost_nothing(write, tmp_path):
    study = load_study(write(study='data = "../sdtm"', tables=TABLE))
    assert (study.id, study.studyid, study.formats) == ("S", "S", ("rtf", "pdf"))
    assert (study.data, study.sample, study.built_in) == (tmp_path / "sdtm", None, False)
    assert study.place("T1") == "S/tables.toml, table T1"
    assert [file.name for file in study.files] == ["study.toml", "tables.toml"]


def test_loading_imports_nothing_heavy(write):
    load = f"s.load_study({write(tables=TABLE)!r})"
    code = f"import sys, sap.pipelines.study.folder as s; {load}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"polars", "matplotlib", "scipy", "rich", "sqlglot"} & set(loaded.split())


@pytest.mark.parametrize("name", built_in())
def test_built_in_studies_load(name):
    study = load_study(name)
    assert (study.id, study.built_in) == (name, True)
    assert study.place(study.displays[0].id).startswith("studies/")


def test_ones_own_folder_goes_before_a_built_in_study(write):
    name = next(iter(built_in()))
    assert locate(name) == built_in()[name]
    assert not load_study(write(name)).built_in


def test_an_unknown_study_gets_the_nearest():
    name = next(iter(built_in()))
    assert f"Did you mean {name}?" in problems(name + "x")[0]


def test_like_lies_over_defaults_in_any_order(write):
    study = """
        cells = { p_decimals = 3 }
        [defaults.table]
        total = true
        where = "AGE > 0"
        at = { A = 1, B = 1 }
    """
    tables = """
        [[table]]
        id = "T3"
        like = "T2"
        at = { C = 3 }
        cells = { percent_decimals = 0 }
        [[table]]
        id = "T2"
        like = "T1"
        title = "Older"
        where = "AGE > 65"
        at = { B = 2 }
    """
    third, _, first = load_study(write(study=study, tables=tables + TABLE)).displays
    assert (third.title, third.where, third.total) == ("Older", "AGE > 65", True)
    assert third.rows == tuple(replace(row, own=()) for row in first.rows)
    assert third.at == {"A": 1, "B": 2, "C": 3}
    assert (third.cells.p_decimals, third.cells.percent_decimals, first.cells.percent_decimals) == (3, 0, 1)


def test_blocks_and_footnotes_are_spelt_out(write):
    study = """
        [footnotes]
        both = ["One.", "Two."]
        [blocks.age]
        summarize = "AGE"
        label = "Age"
        at = { A = 1 }
        [blocks.subject]
        show = "USUBJID"
    """
    tables = """
        [blocks.group]
        rows = [{ like = "age", label = "Years", at = { B = 2 } }]
        [[table]]
        id = "T1"
        title = "Age"
        footnotes = ["@both", "@ Withdrew early."]
        rows = [{ like = "group" }, { like = "group" }]
    """
    listings = '[[listing]]\nid = "L1"\ntitle = "All"\ncolumns = [{ like = "subject" }]'
    table, listing = load_study(write(study=study, tables=tables, listings=listings)).displays
    inner = table.rows[1].rows[0]
    assert (inner.summarize, inner.label, inner.at) == ("AGE", "Years", {"A": 1, "B": 2})
    assert table.footnotes == ("One.", "Two.", "@ Withdrew early.")
    assert listing.columns[0].show == "USUBJID"


def test_a_study_extends_another(write, tmp_path):
    parent = """
        id = "P-1"
        title = "Family"
        data = "sdtm"
        arms = { a = "A", b = "B" }
        style = { sponsor = "Acme", margins = { top = 2 } }
        populations.Safety = { where = "SAFFL = 'Y'", arm = "TRT01A" }
        settings = { doses = 3, days = 7 }
        blocks.age = { summarize = "AGE" }
        clarification = [{ section = "1", text = "One" }, { section = "2", text = "Two" }]
    """
    child = """
        extends = "../P"
        inherit_clarifications = ["2"]
        arms = { c = "C" }
        style = { margins = { left = 2 } }
        populations.Safety = { where = "AGE > 1" }
        settings = { doses = 4 }
        blocks.age = { summarize = "AAGE" }
        clarification = [{ section = "3", text = "Three" }]
    """
    listings = '[[listing]]\nid = "L1"\ntitle = "All"\ncolumns = [{ show = "AGE" }]'
    tables = TABLE.replace('summarize = "AGE"', 'like = "age"') + '[[table]]\nid = "T2"\nlike = "T1"'
    write("P", parent, tables=tables, listings=listings)
    study = load_study(write("C", child, tables='[[table]]\nid = "T1"\nlike = "parent:T2"'))
    assert (study.id, study.title, study.data, study.design.arm_labels) == ("C", "Family", None, ("C",))
    assert (study.style.sponsor, study.style.margins.top, study.style.margins.left) == ("Acme", 2, 2)
    assert study.design.populations["Safety"].arm == "TRT01P"
    assert study.settings.settings == {"doses": 4, "days": 7}
    assert [ruling.section for ruling in study.clarifications] == ["2", "3"]
    assert [display.id for display in study.displays] == ["T1", "L1"]
    assert study.displays[0].rows[0].summarize == "AAGE"
    assert study.place("L1") == "P/listings.toml, listing L1"
    assert tmp_path / "P" / "tables.toml" in study.files


def test_every_mistake_is_listed_once_where_it_was_made(write):
    study = 'formats = ["rft"]\n[style]\ntable_size = 40\n[defaults.table]\npopluation = "Safety"'
    tables = """
        [[table]]
        id = "T1"
        titel = "Age"
        total = "yes"
        rows = [{ count = "SEX" }, { rows = [{ sumarize = "AGE", decimals = -1 }] }]
        [[table]]
        id = "T2"
        like = "T1"
    """
    found = problems(write(study=study, tables=tables))
    assert found[0].startswith("S/study.toml: item 1 of formats must be")
    assert found[0].endswith("Did you mean rtf?")
    assert found[1:] == [
        "S/study.toml, [style]: table_size is 40. Give 5 to 14 points, in steps of 0.5.",
        "S/study.toml, [defaults.table]: unknown key 'popluation'. Did you mean population?",
        "S/tables.toml, table T1: unknown key 'titel'. Did you mean title?",
        'S/tables.toml, table T1: total must be true or false, not "yes".',
        "S/tables.toml, table T1, row 2.1: unknown key 'sumarize'. Did you mean summarize?",
        "S/tables.toml, table T1, row 2.1: decimals must be at least 0, not -1.",
    ]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"study": "format = 2\nnew = 1"}, "Upgrade sap"),
        ({"study": 'extends = "."'}, "cannot extend itself"),
        ({"study": 'extends = "../none"'}, "S/study.toml: extends: ../none is neither"),
        ({"study": 'sample = "DSXS1502"'}, "Did you mean DSXS1502a?"),
        ({"study": 'encoding = "klingon"'}, "encoding 'klingon' is unknown"),
        ({"study": r'data = "C:\data"'}, "single quotes"),
        ({"study": "title = “Trial”"}, "line 2 is not valid TOML"),
        ({"study": 'pools = { Both = ["A", "b"] }'}, "Did you mean B?"),
        ({"study": 'visit = [{ name = "W1", number = 1, targe = 8 }]'}, "visit 1: unknown key 'targe'"),
        ({"study": 'blocks.spare = { cuont = "SEX" }'}, "[blocks.spare]: unknown key 'cuont'"),
        ({"study": 'models.m = { like = "m" }'}, "circle: m is like m"),
        ({"study": "blocks.a = {}", "tables": "blocks.a = {}"}, "Keep one"),
        ({"table": TABLE}, "Rename it tables.toml"),
        ({"tables": TABLE.replace("[[table]]", "[table]")}, "table must be a list"),
        ({"tables": TABLE + TABLE.replace("T1", "t1")}, "more than case"),
        ({"tables": TABLE.replace("T1", "All")}, "joins the displays"),
        ({"tables": TABLE.replace("T1", "../T1")}, "cannot name a file"),
        ({"tables": TABLE.replace("T1", "aux.1")}, "on Windows"),
        ({"tables": TABLE.replace('title = "Age"', "")}, "title is missing"),
        ({"tables": TABLE + 'like = "T11"'}, "Did you mean T1?"),
        ({"tables": TABLE + 'like = "T1"'}, "circle"),
        ({"tables": TABLE + 'like = "parent:T1"'}, "extends no other"),
        ({"tables": TABLE + 'model = "main"'}, "no model 'main'"),
        ({"tables": TABLE + "min_percent = nan"}, "finite"),
        ({"tables": TABLE + 'footnotes = ["@tea"]', "study": 'footnotes.teae = "x"'}, "Did you mean teae?"),
        ({"figures": TABLE.replace("table", "figure")}, "plot is missing"),
        (
            {
                "study": 'blocks.a.rows = [{ like = "a" }]',
                "tables": TABLE.replace('summarize = "AGE"', 'like = "a"'),
            },
            "contains itself",
        ),
    ],
)
def test_one_mistake_gets_one_message(write, files, said):
    (problem,) = problems(write(**files))
    assert said in problem


@pytest.mark.parametrize("title", ["≤ 1".encode("gbk"), "年龄".encode("gbk"), "Âge".encode() + b" \x96"])
def test_text_that_would_be_garbled_is_refused(write, tmp_path, title):
    write()
    (tmp_path / "S" / "tables.toml").write_bytes(TABLE.encode().replace(b"Age", title))
    assert problems("S")[0].startswith("S/tables.toml, line 3: the file mixes encodings")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_saved_by_notepad_load_the_same(write, tmp_path, encoding):
    text = TABLE.replace('"Age"', '"""Âge – µg\nper day"""')
    clean = load_study(write(tables=text))
    (tmp_path / "S" / "tables.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_study("S") == clean


def test_a_file_is_among_the_codes_inputs_though_its_path_resembles_the_systems(tmp_path):
    ours = [str(tmp_path / ".pycharm/deviations.csv"), "/dev/shm/deviations.csv"]
    with files_read.noting_into(used := {}):
        for path in (*ours, str(tmp_path / "rules.pyc"), "/dev/null"):
            files_read.note(path)
    assert list(used) == ours
