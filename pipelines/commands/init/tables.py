"""The text of a first tables.toml: those of ICH E3's section 14 that the database can fill."""

import re
from collections.abc import Iterator

import polars as pl

from sap.pipelines.commands.init.deaths import death, death_table
from sap.pipelines.commands.init.entries import (
    MISSING,
    SECTIONS,
    arms_of,
    by_sequence,
    table,
    toml,
    when,
    where,
)
from sap.pipelines.commands.init.event_tables import event_tables
from sap.pipelines.commands.init.liver import liver_table
from sap.pipelines.commands.init.rates import rate_table
from sap.pipelines.commands.init.risks import risk_tables
from sap.pipelines.commands.init.survey import Survey
from sap.pipelines.commands.init.thresholds import threshold_tables


def tables_toml(found: Survey) -> str:
    opening = (
        "# A table is a list of rows, crossed with the arms. docs/study-format.md describes every key.\n"
    )
    usual = (_subjects, event_tables, _medications, _findings)
    safety = (risk_tables, rate_table, death_table, threshold_tables, liver_table)
    tables = sorted((text for made in (*usual, *safety) for text in made(found)), key=_number)
    return "\n".join((opening, *tables))


def _number(text: str) -> list[int]:
    return [int(part) for part in re.findall(r'^id = "T(.*)"', text, re.MULTILINE)[0].split(".")]


def _subjects(found: Survey) -> Iterator[str]:
    everyone = by_sequence(found)
    if outcomes := _outcomes(found):
        rows = [toml({"label": found.entered, "show": "{n}"}), when("Treated", found.dosed), *outcomes]
        rows += [when("Died", died)] if (died := death(found)) else []
        yield table("14.1.1", "Subject Disposition", everyone, rows=rows)
    if found.has("adsl", "EOTSTT"):
        rows = ['{ label = "Treated", show = "{n}" }', *_states(found, "EOTSTT", "DCTREAS")]
        population = by_sequence(found, dosed=True)
        yield table("14.1.1.1", "Disposition at the End of Treatment", population, rows=rows)
    single = len(found.arms) == 1
    screened = {"label": "Screened", "population": "Screened", "show": "{n}"}
    yield table(
        "14.1.2",
        "Analysis Populations",
        everyone,
        # Those who were only screened are in no arm, so a single one's column is not narrowed to it.
        f"columns = [{toml({'label': found.arms[0]})}]" if single else 'subtitle = "By Planned Arm"',
        rows=[
            *[toml(screened if single else screened | {"only": ["Total"]})] * (not found.from_adam),
            toml({"label": found.entered}),
            when("Safety", found.dosed),
        ],
    )
    rows = []
    if found.has("adsl", age := found.age):
        ages = found.frames["adsl"][age].drop_nulls()
        rows = [
            f'{{ summarize = "{age}", label = "Age (years)", decimals = {int((ages % 1 != 0).any())} }}',
            f"""{{ count = "{age}", label = "Age Group (years)", levels = [
    {{ label = "<18", when = "{age} < 18", optional = true }},
    {{ label = "18 to <65", when = "{age} >= 18 AND {age} < 65" }},
    {{ label = "≥65", when = "{age} >= 65" }},
    {MISSING},
  ] }}""",
        ]
    rows += ['{ count = "SEX", label = "Sex" }'] * found.has("adsl", "SEX")
    rows += [
        f'{{ count = "{name}", label = "{label}", levels = "as_found" }}'
        for name, label in {"RACE": "Race", "ETHNIC": "Ethnicity"}.items()
        if found.has("adsl", name)
    ]
    if rows:
        yield table("14.1.3", "Demographic Characteristics", everyone, rows=rows)
    if "addv" in found.frames:
        rows = ['{ label = "Subjects with any deviation" }']
        coded = found.first("addv", "DVDECOD", "DVCAT")
        rows += [f'{{ count = "{coded}", indent = 1, levels = "as_found", case = "sentence" }}'] * bool(coded)
        yield table("14.1.4", "Protocol Deviations", everyone, 'from = "ADDV"', rows=rows)
    yield from _exposure(found)


def _rule(found: Survey, text: str) -> str:
    """A footnote on how a variable was derived, which is not known of ADaM that was made elsewhere."""
    return "" if found.from_adam else f"footnotes = [{toml(text)}]"


def _exposure(found: Survey) -> Iterator[str]:
    note = "Duration = last date of dosing - first date of dosing + 1"
    if found.at_the_time("adex") and not found.from_adam:
        days, note = "TRTADURD", f"{note}, summed over periods"
        lines = ['from = "ADEX"', where("TRTADURD IS NOT NULL"), "total = false"]
    else:
        days = found.first("adsl", "TRTDURD", "TRTDUR") if found.from_adam else "TRTDURD"
        lines = [by_sequence(found, dosed=True)]
    if days:
        rows = [{"summarize": days, "label": "Duration of exposure (days)"}]
        yield table("14.1.5", "Extent of Exposure", *lines, _rule(found, f"{note}."), rows=rows)


def _states(found: Survey, status: str, reason: str) -> list[str]:
    states = [when(name, f"{status} = '{name.upper()}'") for name in ("Completed", "Ongoing", "Discontinued")]
    reasons = f'{{ count = "{reason}", indent = 1, case = "sentence", last = ["Other"] }}'
    return states + [reasons] * (reason in found.frames["adsl"])


def _outcomes(found: Survey) -> list[str]:
    if found.has("adsl", "EOSSTT"):
        return _states(found, "EOSSTT", "DCSREAS")
    # ADaM's name before version 1.1 of its guide.
    return ['{ count = "DCDECOD", case = "sentence", levels = "as_found" }'] * found.has("adsl", "DCDECOD")


def _medications(found: Survey) -> Iterator[str]:
    variables = found.frames.get("adcm", pl.DataFrame()).columns
    if "ONTRTFL" not in variables:
        return
    terms = {"CMCLAS": "Class"} if found.has("adcm", "CMCLAS") else {}
    terms[found.first("adcm", "CMDECOD") or "CMTRT"] = "Medication"
    yield table(
        "14.3.4.1",
        "Concomitant Medications",
        'from = "ADCM"',
        arms_of(found, "adcm"),
        where("ONTRTFL = 'Y'"),
        f"stubs = {toml(list(terms.values()))}",
        "nested = true",
        _rule(found, "Concomitant = was, or could have been, taken between the first dose and the last."),
        rows=[f'{{ terms = {toml(list(terms))}, any = "Any medication" }}'],
    )
    if "PREFL" not in variables:
        return
    yield table(
        "14.3.4.2",
        "Prior Medications",
        'like = "T14.3.4.1"',
        where("PREFL = 'Y'"),
        _rule(found, "Prior = began, or could have begun, before the day of the first dose."),
    )


def _by_visit(at_visits: str | None) -> list[str]:
    """`at_visits` picks the records that go under their own visit, where baseline is ABLFL."""
    result, change = (f'rows = [{{ summarize = "{name}" }}]' for name in ("AVAL", "CHG"))
    if not at_visits:
        return [
            f'{{ label = "Result", by = "AVISIT", {result} }}',
            f'{{ label = "Change", where = "CHG IS NOT NULL", by = "AVISIT", {change} }}',
        ]
    return [
        f"""{{ label = "Result", rows = [
    {{ label = "Baseline", where = "ABLFL = 'Y'", {result} }},
    {{ where = "{at_visits}", by = "AVISIT", {result} }},
  ] }}""",
        f'{{ label = "Change", where = "CHG IS NOT NULL AND {at_visits}", by = "AVISIT", {change} }}',
    ]


def _findings(found: Survey) -> Iterator[str]:
    for domain, (number, what) in SECTIONS.items():
        dataset, source = f"ad{domain}", f'from = "AD{domain.upper()}"'
        records = found.frames.get(dataset, pl.DataFrame({"AVAL": [], "ANL02FL": []}))
        period = found.period(dataset)
        by = f"by = {toml(['PARAM', *period] if period else 'PARAM')}"
        stubs = ["Parameter", *("Period" for _ in period)]
        if records["AVAL"].count():
            yield table(
                f"{number}.1",
                f"{what} and Change from Baseline by Visit",
                source,
                where(found.analysed[dataset]),
                arms_of(found, dataset),
                by,
                "page_by = true",
                "total = false",
                f"stubs = {toml([*stubs, '', 'Visit', 'Statistic'])}",
                rows=_by_visit(found.at_visits.get(dataset)),
            )
        # Elsewhere ANL02FL may mean anything.
        if not found.from_adam and records["ANL02FL"].count():
            yield table(
                f"{number}.2",
                f"{what}: Shift from Baseline to the Last Result",
                source,
                where("ANL02FL = 'Y' AND BNRIND IS NOT NULL"),
                by,
                'of = "n"',
                "total = false",
                f"stubs = {toml([*stubs, 'Baseline', 'Last Result'])}",
                footnotes=["n = subjects with both results, of whom the percentages are."],
                rows=[
                    '{ label = "n", show = "{n}" }',
                    '{ count = "BNRIND", levels = "range", rows = [{ count = "ANRIND", levels = "range" }] }',
                ],
            )
        if not found.from_adam and found.has(dataset, "WORSTFL"):
            grades = f"levels = [0, 1, 2, 3, 4, {{ value = 5, optional = true }}, {MISSING}]"
            worst = f'{{ count = "ATOXGRN", {grades} }}'
            yield table(
                f"{number}.3",
                f"{what}: Shift from Baseline to the Worst Grade",
                source,
                where("WORSTFL = 'Y'"),
                'by = "PARAM"',
                'of = "n"',
                "total = false",
                'stubs = ["Parameter", "Baseline", "Worst Grade"]',
                footnotes=["n = subjects with a grade after baseline, of whom the percentages are."],
                rows=[
                    '{ label = "n", show = "{n}" }',
                    f'{{ count = "BTOXGRN", {grades}, rows = [\n    {worst},\n  ] }}',
                ],
            )
