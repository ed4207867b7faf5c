"""The examples of docs/own-methods.md and CONTRIBUTING.md run, and a study's methods are like any other."""

import csv
import inspect
import json
import re
import subprocess
import sys

import polars as pl
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats

from sap import registry
from sap.registry import plotted
from sap.registry.inputs import Rate
from sap.registry.known import adding
from tests.cli.tiny import Tiny
from tests.pipelines.analyze.small import frame, table
from tests.support import ROOT, sap

PAGE = (ROOT / "docs/own-methods.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    for name, text in re.findall(r"```(?:toml|python)\n# (\S+)\n(.*?)```", PAGE, re.DOTALL):
        with (folder / name).open("a", encoding="utf-8") as file:
            file.write(text)
    options = ("--out", folder / "out", "--only", "[TF]?", "--format", "csv,html", "--jobs", "2")
    done = sap("run", "--study", folder, *options)
    assert done.returncode == 0, done.stderr
    return folder


def explained(study, display, row):
    return json.loads(
        sap("explain", study / "out", display, "--row", row, "--column", "DS107 5%", "--json").stdout
    )


@pytest.mark.parametrize(
    "thing",
    [*registry.__all__, Rate, plotted.Look, plotted.Series, plotted.PlottedCell, plotted.PlottedRow],
    ids=str,
)
def test_all_that_the_registry_offers_is_described_or_said_to_be_internal(thing):
    public, internal = PAGE.split("## What is internal")
    words = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", public))))
    if isinstance(thing, str):
        assert re.search(rf"[`@]{thing}\b", public)
        thing = getattr(registry, thing)
    if inspect.isfunction(thing):
        names = set(inspect.signature(thing).parameters) - {"name"}
    else:
        names = {*vars(thing), *inspect.get_annotations(thing)} if inspect.isclass(thing) else ()
    left = [name for name in names if name[0] != "_" and f"`{thing.__name__}.{name}`" not in internal]
    assert [name for name in left if name not in words] == []


def test_a_studys_own_test_has_pairs_and_rates_as_described():
    class Before(registry.Options):
        paired_with: str = ""

    @registry.comparison("rose", of="counts", gives={"rose": 0}, single=True, options=Before)
    def rose(groups):
        return registry.Result({"rose": groups.paired[0][1][0]}, decimals={"rose": "1"})

    @registry.comparison("time", of="rates", gives={"time": 0})
    def time(groups):
        return {"time": groups.rates[0].time}

    adsl = frame("USUBJID,TRT01P,SAFFL,NOW,WAS,DAYS\n1,A,Y,Y,N,14\n2,A,Y,Y,N,21\n3,A,Y,N,N,7\n4,B,Y,N,Y,7")
    with adding([rose, time]):
        keys = 'count = "NOW", test = "rose", paired_with = "WAS", show = "{rose}"'
        assert table(f'arms = ["A"]\nrows = [{{ {keys} }}]', adsl=adsl)[0].endswith("| 2.0")
        keys = 'test = "time", compare = ["A", "B"], exposure = "DAYS", time_unit = 7, show = "{time}"'
        assert table(f"""rows = [{{ when = "NOW = 'Y'" }}]\ncolumns = [{{ {keys} }}]""", adsl=adsl)[
            0
        ].endswith("| 6")


def test_they_give_what_the_libraries_do(study):
    adsl = pl.read_parquet(study / "out/adam/adsl.parquet")
    cell = explained(study, "T1", "Trimmed")
    ages = adsl.filter(pl.col("USUBJID").is_in(cell["subjects"]))["AGE"]
    assert (cell["value"], cell["method"]) == (approx(stats.trim_mean(ages, 0.2)), "Trimmed mean of AGE")

    cell = explained(study, "T2", "1")
    assert cell["method"] == "Brunner-Munzel test of DS107 5%, Vehicle"

    records = pl.read_parquet(study / "out/adam/adeff.parquet").filter(
        PARAMCD="EASI", AVISIT="Week 8", ANL01FL="Y"
    )
    arms = adsl.filter(pl.col("TRT01P").is_in(["DS107 5%", "Vehicle"]), FASFL="Y")
    records = records.select("USUBJID", "CHG", "BASE").drop_nulls().join(arms, "USUBJID")
    design = records.select(pl.lit(1.0), (pl.col("TRT01P") != "Vehicle").cast(float), "BASE").to_numpy()
    fit = sm.RLM(records["CHG"].to_numpy(), design).fit()
    found = [each["value"] for each in explained(study, "T3", "Shift")["statistics"]]
    assert found == approx([fit.params[1], *fit.conf_int()[1]])


def test_the_plot_is_drawn_with_its_cells(study):
    _, row = csv.reader((study / "out/tlf/F1.csv").read_text(encoding="utf-8").splitlines())
    drawing = (study / "out/tlf/F1.html").read_text(encoding="utf-8").partition("<svg")[2]
    assert all(text in drawing for text in row[1:])


def test_shells_and_the_schema_know_them(study, tmp_path):
    assert (
        sap("shells", "--study", study, "--out", tmp_path, "--only", "[TF]?", "--format", "csv").returncode
        == 0
    )
    assert "W = xx.xx, p = x.xxxx" in (tmp_path / "tlf/T2.csv").read_text(encoding="utf-8")
    parts = json.loads(sap("schema", "--study", study).stdout)["definitions"]
    assert parts["Block"]["properties"]["trim"]["type"] == "number"
    assert "huber" in parts["Model"]["properties"]["method"]["enum"]


METHODS = """\
from pathlib import Path

from sap.registry import statistic


@statistic("top", decimals=0)
def top(values):
    return values.max() + float(Path(__file__).with_name("extra.txt").read_text())
"""


@pytest.fixture
def tiny(tmp_path):
    study = Tiny(tmp_path).create()
    (study.root / "study/methods.py").write_text(METHODS)
    (study.root / "study/extra.txt").write_text("0")
    study.edit(
        "tables.toml", '{ count = "OLDFL", levels = ["Y", "N"] }', '{ summarize = "AGE", show = "{top}" }'
    )
    return study


def test_only_what_names_a_method_is_made_again_when_it_or_its_file_changes(tiny):
    tiny.run()
    assert (tiny.run()["made"], tiny.text("tlf/T1.csv").split(",")[-2:]) == ([], ["70", "65\n"])
    tiny.edit("methods.py", "values.max()", "values.min()")
    assert (tiny.run()["tasks"]["made"], tiny.text("tlf/T1.csv").split(",")[-2:]) == (
        ["analyze T1", "render T1"],
        ["30", "45\n"],
    )
    (tiny.root / "study/extra.txt").write_text("1")
    assert (tiny.run()["made"], tiny.text("tlf/T1.csv").split(",")[-2:]) == (["T1"], ["31", "46\n"])


REPLACING = """\
from sap.registry import Estimate, comparison


@comparison("mine", of="{of}", estimates={{"diff": 0}}, pairs=True, usual=True)
def mine(groups):
    return {{"diff": Estimate(2, lower=1, upper=3)}}
"""


@pytest.mark.parametrize(
    ("of", "keys", "ending"),
    [
        ("values", 'summarize = "AGE", show = "{lower} to {upper}"', "1 to 3\n"),
        ("counts", 'terms = ["OLDFL"], show = "{n}", having = "{ diff } = 2"', "Y,"),
    ],
)
def test_a_method_that_replaces_one_of_saps_serves_however_its_field_is_spelt(tiny, of, keys, ending):
    (tiny.root / "study/methods.py").write_text(REPLACING.format(of=of))
    columns = 'columns = [{ by = "arm", arms = ["Drug"], versus = "Placebo" }]'
    tiny.edit("tables.toml", '{ summarize = "AGE", show = "{top}" }]', f"{{ {keys} }}]\n{columns}")
    report = tiny.run_here()
    assert not report.problems and ending in tiny.text("tlf/T1.csv")


@pytest.mark.parametrize(
    ("old", "new", "exit_code", "told"),
    [
        ("values.max()", "values.maximum()", 1, "methods.py, line 8, in top: AttributeError"),
        ("return values.max() + float(", "return (values, ", 1, "methods.py, line 6, in top: TypeError"),
        ("decimals=0", 'decimals="two"', 2, "methods.py, line 6: ValueError: the decimals of top"),
    ],
)
def test_a_failure_shows_the_users_line(tiny, old, new, exit_code, told):
    tiny.edit("methods.py", old, new)
    assert told in tiny.run(exit_code=exit_code)["problems"][0]


def test_a_helper_of_that_name_is_left_to_derive_py(tmp_path):
    study = Tiny(tmp_path).create()
    (study.root / "study/methods.py").write_text("raise SystemExit")
    assert study.run()["failed"] == {}


def test_one_new_module_adds_a_built_in_test(tmp_path):
    module = re.search(
        r"```python\n(.*?)```", (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8"), re.DOTALL
    )[1]
    (tmp_path / "median_test.py").write_text(module)
    program = f"""
import sap.registry.builtin.comparisons as folder
folder.__path__.append({str(tmp_path)!r})
from tests.pipelines.analyze.small import table
print(table('rows = [{{ summarize = "AGE", show = "{{n}}", test = "median", median_ties = "above" }}]')[0])
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    p = stats.median_test([20, 30, 40], [50], ties="above", correction=False).pvalue
    assert done.stdout.strip().endswith(f"| {p:.4f}"), done.stderr
