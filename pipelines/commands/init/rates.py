"""A first study's table of adverse events for the time on treatment."""

from collections.abc import Iterator

import polars as pl

from sap.pipelines.commands.init.control import compares
from sap.pipelines.commands.init.entries import table, toml, where
from sap.pipelines.commands.init.events import EMERGENT, TEAE, emergence
from sap.pipelines.commands.init.risks import COMMON, COMMON_ONLY
from sap.pipelines.commands.init.survey import Survey
from sap.pipelines.sql.conditions import literals
from sap.pipelines.sql.expressions import evaluate

_CELL = "{n}/{exposure:2} ({rate})"


def rate_table(found: Survey) -> Iterator[str]:
    if "adae" not in found.frames:
        return
    days, dosed = _durations(found), found.subjects(found.dosed)
    spans = [dosed.with_columns(days=evaluate(dosed, sql)).drop_nulls(arm) for arm, sql in days.items()]
    every = pl.concat(spans) if spans else pl.DataFrame({"days": []})
    if not every["days"].count():
        found.assumed.append("There are no exposure-adjusted rates, as the days on treatment are not known.")
        return
    if every.select(pl.col("days").median() <= 1).item():
        found.assumed.append("There are no exposure-adjusted rates, as most treatment lasted a single day.")
        return
    if unknown := every.filter(pl.col("days").is_null())["USUBJID"].n_unique():
        found.assumed.append(
            f"Exposure-adjusted rates leave out those of unknown duration: {unknown} so far."
        )

    if found.periods:
        known = " AND ".join(f"({arm} IS NULL OR ({sql}) IS NOT NULL)" for arm, sql in days.items())
        keys, columns = [], [_on(name, days) for name in found.treatments]
        time = "from the first dose to the last of each period on the treatment"
    else:
        whole = days[found.actual]
        known, keys = f"({whole}) IS NOT NULL", [f"exposure = {toml(whole)}"]
        columns, time = [{"by": "arm"}], "from the first dose to the last"
        if found.has("adae", "ASTDY") or not found.from_adam:
            keys.append(f'onset = "GREATEST(COALESCE(ASTDY, {whole}), 1)"')
            time = "from the first dose to the row's first event, or without a dated one to the last dose"
    shown = [{"label": "Subjects/Person-Years (Rate)", "show": _CELL, "columns": columns}]
    if compares(found):
        limits = "Wald's"
        label, show = "Rate Difference (95% CI)", "{rate_diff} ({lower}, {upper})"
        shown.append({"like": "compared", "label": label, "show": show})
    else:
        limits = "exact, for a Poisson count"
        shown.append(
            {"label": "95% CI of the Rate", "show": "{rate_lower}, {rate_upper}", "columns": columns}
        )
    notes = (
        emergence(found),
        f"Rate = subjects with an event per 100 person-years, which run {time}.",
        "Subjects whose duration of treatment is unknown are left out.",
        f"Common = in at least {COMMON}% of any arm.",
        f"CI = confidence interval: {limits}.",
    )
    yield table(
        "14.3.1.9",
        f"Exposure-Adjusted Incidence Rates of Common {TEAE}",
        'from = "ADAE"',
        where(EMERGENT, known),
        *keys,
        "time_unit = 365.25",
        COMMON_ONLY,
        "total = false",
        'stubs = ["Preferred Term"]',
        footnotes=notes,
        columns=shown,
        rows=['{ terms = ["AEDECOD"], any = "Any adverse event", order = "Total" }'],
    )


def _durations(found: Survey) -> dict[str, str]:
    """By ADSL's variable of the treatment, SQL for the days on it."""
    if not found.periods and found.numeric("adsl", name := found.first("adsl", "TRTDURD", "TRTDUR")):
        return {found.actual: name}
    if found.periods and not found.at_the_time("adae"):
        return {}
    prefixes = {arm: f"TR{arm[3:5]}" for arm in found.periods} or {found.actual: "TRT"}
    if not all(found.dated(f"{each}SDT", f"{each}EDT") for each in prefixes.values()):
        return {}
    return {arm: f"{each}EDT - {each}SDT + 1" for arm, each in prefixes.items()}


def _on(treatment: str, days: dict[str, str]) -> dict[str, object]:
    """A treatment's column, whose time is that of the periods in which a subject had it."""
    parts = (f"CASE WHEN {arm} = {literals(treatment)} THEN {sql} ELSE 0 END" for arm, sql in days.items())
    return {"by": "arm", "arms": [treatment], "exposure": " + ".join(parts)}
