"""A first study's table and listing of deaths."""

from collections.abc import Iterator

from sap.pipelines.commands.init import events
from sap.pipelines.commands.init.control import risk_columns, risk_note
from sap.pipelines.commands.init.entries import entry, table, where
from sap.pipelines.commands.init.survey import Survey

_DAYS = 30


def death(found: Survey) -> str:
    """The condition, if ADSL can tell. An empty DTHFL says that nobody died."""
    adsl = found.frames["adsl"]
    signs = ["DTHFL = 'Y'"] if "DTHFL" in adsl else []
    # The standard ADSL flags whoever has a date, but a delivered one may not.
    if "DTHDT" in adsl and (not signs or (found.from_adam and found.dated("DTHDT"))):
        signs.append("DTHDT IS NOT NULL")
    return f"({' OR '.join(signs)})" if signs[1:] else "".join(signs)


def death_table(found: Survey) -> Iterator[str]:
    if not (died := death(found)):
        found.assumed.append("There is no table of deaths, as no variable flags them for ADSL.")
        return
    rows: list[dict[str, object]] = [{"label": "Died", "when": died}]
    if found.dated("DTHDT", "TRTEDT"):
        times = {
            f"Up to {_DAYS} days after the last dose": f"DTHDT - TRTEDT <= {_DAYS}",
            "Later": f"DTHDT - TRTEDT > {_DAYS}",
            "Date of death or of last dose unknown or partial": "(DTHDT IS NULL OR TRTEDT IS NULL)",
        }
        rows += [{"label": label, "when": f"{died} AND {sql}", "indent": 1} for label, sql in times.items()]
    if found.has("adsl", "DTHCAUS"):
        rows.append({"label": "Cause of death", "when": died, "count": "DTHCAUS", "case": "sentence"})
    if fatal := events.fatal(found):
        label = "Fatal adverse event, treatment-emergent or not"
        rows.append({"from": "ADAE", "when": fatal, "label": label})
        rows.append({"from": "ADAE", "when": fatal, "terms": ["AEDECOD"], "order": "Total", "indent": 1})
    yield table(
        "14.3.2.4",
        "Deaths",
        risk_columns(found, "adsl"),
        "nested = true",
        footnotes=["A subject is counted once in each row.", risk_note(found)],
        rows=rows,
    )


def death_listing(found: Survey) -> Iterator[str]:
    """It has those who were never dosed too."""
    if not (died := death(found)):
        return
    named = {
        "Arm as Treated": found.actual,
        "Age": "AGE",
        "Age Unit": "AGEU",
        "Sex": "SEX",
        "First Dose": "TRTSDT",
        "Last Dose": "TRTEDT",
    }
    shown: dict[str, object] = {
        label: f"{{{name}}}" for label, name in named.items() if found.has("adsl", name)
    }
    if dates := [f"{{{name}}}" for name in ("DTHDT", "DTHDTC") if name in found.frames["adsl"]]:
        shown["Date of Death"] = dates
    if found.dated("DTHDT", "TRTEDT"):
        shown["Days After Last Dose"] = "{DTHDT - TRTEDT}"
    if found.has("adsl", "DTHCAUS"):
        shown["Cause"] = "{DTHCAUS}"
    columns = [{"label": label, "show": show} for label, show in shown.items()]
    if fatal := events.fatal(found):
        columns.append({"label": "Fatal Events", "from": "ADAE", "where": fatal, "show": "{AEDECOD}"})
    yield entry("listing", "L16.2.7.3", "Deaths", where(died), columns=columns)
