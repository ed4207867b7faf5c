"""What a first study assumes of the adverse events, and the condition for each kind of event.

A condition is empty where the data cannot tell.
"""

from collections.abc import Iterable
from typing import Any

import polars as pl

from sap.derivations.assessments import parts_of
from sap.derivations.events import is_related
from sap.derivations.grades import grade_in
from sap.pipelines.commands.init.survey import Survey
from sap.pipelines.sql.conditions import literals

TEAE = "Treatment-Emergent Adverse Events"
EMERGENT = "TRTEMFL = 'Y'"


def several(ae: pl.DataFrame | None) -> dict[str, Any]:
    """The setting that names the variables with each drug's action and relationship, if there are any."""
    found = {} if ae is None else parts_of(ae)
    return {"several": found} if found else {}


def events_rules(found: Survey) -> list[str]:
    rules = ["An AE is treatment-emergent if it began, or could have, on or after the first dose."]
    rules.append("Emergence has no limit after the last dose. For one, set emergence_days under [settings].")
    terms = found.frames["adae"]["AEREL"].cast(pl.String).drop_nulls().unique().sort()
    if related := [term for term in terms if is_related(term)]:
        rules.append(f"Related means that AEREL is {', '.join(related)}.")
    rules += unjudged("AE", "AEREL", (term for term in terms if term.upper() != "MULTIPLE"))
    for variable, names in found.settings.get("several", {}).items():
        rules.append(f"Of {', '.join([variable, *names])}, the gravest counts.")
    return rules


def unjudged(dataset: str, variable: str, terms: Iterable[str]) -> list[str]:
    """A sentence on the terms of a relationship that are not known, if there are any."""
    unknown = ", ".join(term for term in terms if is_related(term) is None)
    said = f"{variable} {unknown} is neither related nor unrelated. Map it under [recode.{dataset}]."
    return [said] if unknown else []


def emergence(found: Survey) -> str:
    """The footnote that defines it."""
    return "Treatment-emergent = flagged as such in ADAE." if found.from_adam else "@emergence"


def severe(found: Survey) -> str:
    if not found.severity:
        return ""
    return f"UPPER({found.severity}) = 'SEVERE'" if found.from_adam else "ASEV = 'Severe'"


def serious(found: Survey) -> str:
    return "AESER = 'Y'" if found.has("adae", "AESER") else ""


def withdrawn(found: Survey) -> str:
    if not (action := found.first("adae", "AEACN", "AACN")):
        return ""
    names = [action, *parts_of(found.frames["adae"]).get("AEACN", [])] if found.from_adam else ["AACN"]
    either = " OR ".join(f"{name} = 'DRUG WITHDRAWN'" for name in names)
    return f"({either})" if names[1:] else either


def fatal(found: Survey) -> str:
    if not found.from_adam:
        return "FATALFL = 'Y'" if found.first("adae", "AEOUT", "AESDTH", "ATOXGRN") else ""
    signs = {"AEOUT": "AEOUT = 'FATAL'", "AESDTH": "AESDTH = 'Y'"}
    present = [sign for name, sign in signs.items() if found.has("adae", name)]
    return " OR ".join(filter(None, [*present, from_grade(found, 5)]))


def grade_variable(found: Survey) -> str:
    return found.first("adae", "ATOXGRN", "AETOXGRN", "ATOXGR", "AETOXGR")


def from_grade(found: Survey, least: int) -> str:
    """This grade or a higher one. Delivered ADaM may have its grades as text."""
    if not (name := grade_variable(found)):
        return ""
    if found.numeric("adae", name):
        return f"{name} >= {least}"
    met = found.frames["adae"].filter(grade_in(pl.col(name)) >= least)[name]
    terms = sorted({*map(str, range(least, 6)), *met})
    return f"{name} IN ({literals(*terms)})"
