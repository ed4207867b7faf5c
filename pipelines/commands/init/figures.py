"""The text of a first figures.toml: common events, mean changes, and the liver's peaks."""

from collections.abc import Iterator

import polars as pl

from sap.pipelines.commands.init.control import RISK_DIFFERENCE, compares, risk_note
from sap.pipelines.commands.init.entries import SECTIONS, arms_of, entry, toml, where
from sap.pipelines.commands.init.events import EMERGENT, TEAE, emergence
from sap.pipelines.commands.init.liver import BILIRUBIN_LIMIT, ENZYME_LIMIT, peaks
from sap.pipelines.commands.init.parameters import Tests
from sap.pipelines.commands.init.risks import BY_RISK, COMMON, COMMON_ONLY
from sap.pipelines.commands.init.survey import Survey

# A page takes a while to draw, and the table by visit has every parameter. Of more than this many, only the
# key tests are drawn: those of the liver, the kidneys, the blood count and the circulation.
_MOST_PAGES = 8
_KEY_TESTS = {"ALT", "AST", "ALP", "BILI", "CREAT", "HGB", "PLAT", "WBC", "SYSBP", "DIABP", "PULSE", "HR"}
# With more comparisons than this side by side, their text would leave the forest no room.
_MOST_ACROSS = 2


def figures_toml(found: Survey) -> str:
    opening = "# A figure is a table of the plotted numbers, with a `plot`. docs/figures.md has its keys.\n"
    figures = [
        *_forest(found),
        *_changes(found, "lb"),
        *_liver(found),
        *_changes(found, "vs"),
        *_changes(found, "eg"),
    ]
    return "\n".join((opening, *figures)) if figures else ""


def _forest(found: Survey) -> Iterator[str]:
    if "adae" not in found.frames or not compares(found):
        return
    plot = {"kind": "forest", "x": "diff", "x_lines": [0], "x_label": "Risk difference (percentage points)"}
    paged = len(found.arms) - 1 > _MOST_ACROSS
    order = "Terms are in falling order of their greatest risk difference in any arm."
    yield entry(
        "figure",
        "F14.3.1.1",
        f"{TEAE} in at Least {COMMON}% of Any Arm, by Risk Difference",
        'from = "ADAE"',
        where(EMERGENT),
        COMMON_ONLY,
        "total = false",
        'by = [{ like = "risk_difference", label = "" }]\npage_by = true' if paged else "",
        f"stubs = {toml(['', 'Preferred Term'] if paged else ['Preferred Term'])}",
        f"plot = {toml(plot)}",
        footnotes=[emergence(found), order, risk_note(found)],
        columns=[{"label": RISK_DIFFERENCE} if paged else {"like": "risk_difference"}],
        rows=[{"terms": ["AEDECOD"], "order": BY_RISK}],
    )


def _changes(found: Survey, domain: str) -> Iterator[str]:
    dataset, (number, what) = f"ad{domain}", SECTIONS[domain]
    if not found.numeric(dataset, "CHG"):
        return
    tests = Tests(found, dataset)
    changed = f"{found.at_visits.get(dataset, found.analysed[dataset])} AND CHG IS NOT NULL"
    visits = tests.records.filter(pl.sql_expr(changed)).group_by("PARAM").agg(pl.col("AVISIT").n_unique())
    followed = set(visits.filter(pl.col("AVISIT") > 1)["PARAM"])
    every = [each for each in tests.parameters if each.label in followed]
    if not every:
        return
    key_tests = [each for each in every if each.code.upper() in _KEY_TESTS and each.of_blood]
    drawn = key_tests if key_tests and len(every) > _MOST_PAGES else every[:_MOST_PAGES]
    if len(drawn) < len(every):
        found.assumed.append(
            f"F{number}.1 draws {len(drawn)} of {len(every)} parameters. Add others to its `at`."
        )
    period = found.period(dataset)
    plot = {"kind": "line", "x": "AVISIT", "y": "mean", "limits": "se", "show_n": True, "y_lines": [0]}
    plot |= {"y_label": "Mean change (± SE)"} | ({"panels": period[0]} if period else {})
    change = {"summarize": "CHG", "show": "{mean} ({se}) [{n}]"}
    yield entry(
        "figure",
        f"F{number}.1",
        f"{what}: Mean Change from Baseline by Visit",
        f'from = "{dataset.upper()}"',
        where(changed),
        f"at = {toml({'PARAM': [each.label for each in drawn]})}" if len(drawn) < len(every) else "",
        arms_of(found, dataset, total=False),
        f"by = {toml(['PARAM', *period])}",
        "page_by = true",
        f"stubs = {toml(['Parameter', *('Period' for _ in period), 'Visit'])}",
        f"plot = {toml(plot)}",
        footnotes=["SE = standard error; n = subjects with a change at the visit."],
        rows=[{"by": "AVISIT", "rows": [change]}],
    )


def _liver(found: Survey) -> Iterator[str]:
    if not (own := peaks(found)):
        return
    x, y = f"Highest {own.enzymes} (× ULN)", "Highest bilirubin (× ULN)"
    plot = {"kind": "scatter", "x": x, "y": y, "x_log": True, "y_log": True}
    lines = {
        "x_lines": {f"{ENZYME_LIMIT} × ULN": ENZYME_LIMIT},
        "y_lines": {f"{BILIRUBIN_LIMIT} × ULN": BILIRUBIN_LIMIT},
    }
    quadrants = "Upper right: potential Hy's law. Upper left: cholestasis. Lower right: Temple's corollary."
    yield entry(
        "figure",
        "F14.3.5.2",
        "Screening Plot for Hepatocellular Drug-Induced Liver Injury",
        'from = "ADLB"',
        own.where,
        arms_of(found, "adlb", total=False),
        'by = ["arm", "USUBJID"]',
        'heading = "{arm}"',
        'stubs = ["Arm", "Subject"]',
        f"plot = {toml(plot | lines)}",
        footnotes=[quadrants, own.note],
        warn=own.warn,
        columns=[
            {"label": label, "summarize": ratio, "pick": {"highest": ratio}}
            for label, ratio in zip((x, y), own.ratios, strict=True)
        ],
        rows=['{ show = "{max:2}" }'],
    )
