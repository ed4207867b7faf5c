"""The arm that a first study compares the others with, and the columns that do so."""

import re

import polars as pl

from sap.pipelines.commands.init.entries import arms_of, toml
from sap.pipelines.commands.init.survey import CONTROL_SIGNS, Survey

RISK_DIFFERENCE = "Risk Difference, % (95% CI)"


def treated_arms(found: Survey) -> list[str]:
    dosed = found.subjects(found.dosed)[found.actual]
    names = set(dosed.cast(pl.String).str.strip_chars().str.to_uppercase())
    return [arm for arm in found.arms if arm.strip().upper() in names]


def compares(found: Survey) -> bool:
    """Limits for a difference need separate groups, which the treatments of periods are not."""
    return not found.periods and len(treated_arms(found)) > 1


def _evident(arms: list[str]) -> str | None:
    matches = ([arm for arm in arms if re.search(sign, arm.strip())] for sign in CONTROL_SIGNS)
    return next((each[0] for each in matches if len(each) == 1), None)


def control_blocks(found: Survey) -> list[str]:
    """The one place that names the control."""
    if not compares(found):
        if found.periods:
            found.assumed.append("No table has differences between treatments, as these share subjects.")
        return []
    arms = treated_arms(found)
    evident = _evident(arms)
    control = evident or arms[0]
    why = "going by its name" if evident else "only because it is first: no name marks one arm as such"
    assumed = f"The control is {control}, {why}."
    found.assumed.append(f"{assumed} Differences are from it. To change it, see [blocks] in study.toml.")
    others = [arm for arm in found.arms if arm != control]
    compared = {"by": "arm", "versus": control, "arms": others, "heading": "{arm} less {versus}"}
    risk = {"like": "compared", "label": RISK_DIFFERENCE, "diff_limits": "newcombe"}
    return [
        "[blocks]",
        f"# {' '.join(assumed.split())}",
        "# For another, swap it with one of `arms` in the next line, which every comparison goes by.",
        f"compared = {toml(compared)}",
        f"risk_difference = {toml(risk | {'show': '{diff} ({lower}, {upper})'})}",
    ]


def risk_columns(found: Survey, dataset: str, cells: str = "n (%)") -> str:
    """The lines of a table that give it the arms and, if there is a control, their differences from it."""
    if not compares(found):
        return arms_of(found, dataset)
    arms = toml({"label": f"Subjects, {cells}", "by": "arm"})
    return f'total = false\ncolumns = [{arms}, {{ like = "risk_difference" }}]'


def risk_note(found: Survey) -> str:
    """The last footnote of such a table."""
    limits = "CI = confidence interval, by Newcombe's score method, with no adjustment for multiplicity."
    return limits if compares(found) else ""
