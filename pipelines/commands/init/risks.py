"""A first study's tables of adverse events that FDA's guide adds: the common, the grave, and their risks."""

from collections.abc import Iterator, Sequence

from sap.pipelines.commands.init import events
from sap.pipelines.commands.init.control import compares, risk_columns, risk_note
from sap.pipelines.commands.init.entries import Inline, table, where
from sap.pipelines.commands.init.events import EMERGENT, TEAE
from sap.pipelines.commands.init.survey import Survey

COMMON = 5
COMMON_ONLY = f'min_percent = {COMMON}\nmin_in = "any arm"'
BY_RISK = "MAX({diff}) DESC"


def risk_tables(found: Survey) -> Iterator[str]:
    if "adae" not in found.frames:
        return
    compared, columns = compares(found), risk_columns(found, "adae")
    order = BY_RISK if compared else "Total"
    notes = [
        events.emergence(found),
        "A subject is counted once in each row.",
        f"Terms are in falling order of {'their greatest risk difference' if compared else 'subjects'}.",
        risk_note(found),
    ]

    def by_term(number: str, title: str, only: str = "", warn: Sequence[Inline] = ()) -> str:
        return table(
            number,
            f"{title}, with Risk Differences" if compared else title,
            'like = "T14.3.1.2"',
            where(EMERGENT, only) if only else "",
            columns,
            footnotes=notes,
            rows=[{"terms": ["AEBODSYS", "AEDECOD"], "any": "Any adverse event", "order": order}],
            warn=warn,
        )

    yield table(
        "14.3.1.8",
        f"{TEAE} in at Least {COMMON}% of Any Arm",
        'from = "ADAE"',
        where(EMERGENT),
        COMMON_ONLY,
        'stubs = ["Preferred Term"]',
        columns,
        footnotes=notes,
        rows=[{"terms": ["AEDECOD"], "order": order}],
    )
    if graded := events.from_grade(found, 3):
        grave = " OR ".join(filter(None, [events.severe(found), events.fatal(found)]))
        ungraded = {
            "text": "A severe or fatal event has no grade, and is not counted as of grade 3 or more",
            "when": f"{EMERGENT} AND {events.grade_variable(found)} IS NULL AND ({grave})",
        }
        yield by_term("14.3.2.3", f"{TEAE} of Grade 3 or More", graded, [ungraded] if grave else [])
    elif severe := events.severe(found):
        yield by_term("14.3.2.3", f"Severe {TEAE}", severe)
    if not compared:
        return
    yield table(
        "14.3.1.6",
        f"Overview of {TEAE}, with Risk Differences",
        'like = "T14.3.1.1"',
        'cells = { count = "{n} ({pct}%)" }',
        columns,
        footnotes=[events.emergence(found), risk_note(found)],
    )
    yield by_term("14.3.1.7", f"{TEAE} by Body System and Preferred Term")
    if serious := events.serious(found):
        yield by_term("14.3.2.5", f"Serious {TEAE}", serious)
    if withdrawn := events.withdrawn(found):
        yield by_term("14.3.2.6", f"{TEAE} Leading to Withdrawal", withdrawn)
