"""A first study's counts of adverse events."""

from collections.abc import Iterator

from sap.pipelines.commands.init import events
from sap.pipelines.commands.init.entries import MISSING, arms_of, table, when, where
from sap.pipelines.commands.init.events import EMERGENT, TEAE
from sap.pipelines.commands.init.survey import Survey


def event_tables(found: Survey) -> Iterator[str]:
    if "adae" not in found.frames:
        return
    derived = found.related and not found.from_adam
    unsure = derived and found.frames["adae"].filter(TRTEMFL="Y")["AREL"].has_nulls()
    kinds = {
        "Related to study drug": found.related,
        "Relationship not known": "AREL IS NULL" if unsure else "",
        "Severe": events.severe(found),
        "Grade 3 or more": events.from_grade(found, 3),
        "Serious": events.serious(found),
        "Leading to withdrawal of study drug": events.withdrawn(found),
        "Fatal": events.fatal(found),
    }
    emergent = ('from = "ADAE"', where(EMERGENT), arms_of(found, "adae"))
    note = events.emergence(found)
    yield table(
        "14.3.1.1",
        f"Overview of {TEAE}",
        *emergent,
        'cells = { count = "{n} ({pct}%) [{events}]" }',
        footnotes=[note, "Cells are subjects (percentage of N) [events]."],
        rows=[
            '{ label = "Any adverse event" }',
            *({"label": label, "when": sql, "indent": 1} for label, sql in kinds.items() if sql),
        ],
    )
    terms = 'terms = ["AEBODSYS", "AEDECOD"], any = "Any adverse event", order = ["name", "Total"]'
    yield table(
        "14.3.1.2",
        f"{TEAE} by Body System and Preferred Term",
        *emergent,
        'stubs = ["Body System", "Preferred Term"]',
        "nested = true",
        footnotes=[note, "A subject is counted once in each row."],
        rows=[f"{{ {terms} }}"],
    )
    for number, what, variable, levels in _gradings(found):
        inner = f'{{ count = "{variable}", worst = "last", levels = [{levels}, {MISSING}] }}'
        yield table(
            f"14.3.1.{number}",
            f"{TEAE} by {what}",
            'like = "T14.3.1.2"',
            f'stubs = ["Body System", "Preferred Term", "{what.split()[1]}"]',
            "nested = false",
            footnotes=[note, f"A subject counts once for a term, at the {what.lower()} known."],
            rows=[f"{{ {terms}, rows = [\n  {inner},\n] }}"],
        )
    if serious := events.serious(found):
        yield table("14.3.2.1", f"Serious {TEAE}", 'like = "T14.3.1.2"', where(EMERGENT, serious))
    if withdrawn := events.withdrawn(found):
        yield table(
            "14.3.2.2", f"{TEAE} Leading to Withdrawal", 'like = "T14.3.1.2"', where(EMERGENT, withdrawn)
        )


def _gradings(found: Survey) -> Iterator[tuple[str, str, str, str]]:
    """For each table by the worst of something: its last number, its name, the variable and the levels."""
    if found.severity:
        yield "3", "Greatest Severity", found.severity, '"Mild", "Moderate", "Severe"'
    grade = found.first("adae", "ATOXGRN", "AETOXGR")
    if grade and not found.severity:
        yield "3", "Highest Grade", grade, "1, 2, 3, 4, 5"
    if found.related and found.from_adam:
        levels = f"{when('Not Related', found.unrelated)}, {when('Related', found.related)}"
        yield "4", "Closest Relationship", found.first("adae", "AREL", "AEREL"), levels
    elif found.related:
        yield "4", "Closest Relationship", "AREL", '"Not Related", "Related"'
    if grade == "ATOXGRN" and found.severity:
        yield "5", "Highest Grade", grade, "1, 2, 3, 4, 5"
