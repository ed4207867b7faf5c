"""A first study's screen for drug-induced liver injury."""

from collections.abc import Iterator
from dataclasses import dataclass

from sap.pipelines.commands.init.criteria import ALT, AST, BILIRUBIN
from sap.pipelines.commands.init.entries import arms_of, table, when, where
from sap.pipelines.commands.init.parameters import Tests, measuring
from sap.pipelines.commands.init.survey import Survey
from sap.pipelines.commands.init.thresholds import OF_THOSE_MEASURED, against, bounds

# The multiples of the upper limit of normal that part the quadrants.
ENZYME_LIMIT, BILIRUBIN_LIMIT = 3, 2


@dataclass(frozen=True)
class Peaks:
    """The line that keeps the records of those who have both peaks, and SQL for each peak."""

    where: str
    enzyme: str
    bilirubin: str
    # A record's multiple of the limit, if it is of an enzyme, and if it is of bilirubin.
    ratios: tuple[str, ...]
    # ALT, AST, or both.
    enzymes: str
    note: str
    # The footnote on results that are not plain numbers.
    bounds: str
    warn: list[dict[str, str]]


def peaks(found: Survey) -> Peaks | None:
    tests = Tests(found, "adlb")
    usable = [each for each in tests.parameters if each.of_blood and tests.upper_limit in each.filled]
    alt, ast, bilirubin = (measuring(m, usable) for m in (ALT, AST, BILIRUBIN))
    after, words = tests.after_baseline
    if not (alt + ast and bilirubin and after):
        return None
    subject = f"USUBJID, {found.record_arm}" if found.at_the_time("adlb") else "USUBJID"
    ratio = f"{tests.result} / {tests.upper_limit}"
    ratios = tuple(f"CASE WHEN {tests.among(own)} THEN {ratio} END" for own in (alt + ast, bilirubin))
    x, y = (f"MAX({each}) OVER (PARTITION BY {subject})" for each in ratios)
    held = alt + ast + bilirubin
    records = where(after, tests.among(held), *tests.of_blood, f"{x} IS NOT NULL", f"{y} IS NOT NULL")
    warn = tests.alarms((ALT, AST, BILIRUBIN), held, held)
    enzymes = " or ".join(name for name, labels in (("ALT", alt), ("AST", ast)) if labels)
    note = (
        f"The values are a subject's highest {words}, scheduled or not, and need not be of the same day. "
        "ULN = upper limit of normal."
    )
    return Peaks(records, x, y, ratios, enzymes, note, bounds(tests), warn)


def liver_table(found: Survey) -> Iterator[str]:
    if not (own := peaks(found)):
        if "adlb" in found.frames:
            found.assumed.append(
                "The liver screen is left out: it needs ALT or AST, bilirubin and their ULN."
            )
        return

    def quadrant(name: str, x: str, y: str) -> str:
        label = f"{name}: {own.enzymes} {x}{ENZYME_LIMIT} × ULN, bilirubin {y}{BILIRUBIN_LIMIT} × ULN"
        both = against(own.enzyme, x, ENZYME_LIMIT), against(own.bilirubin, y, BILIRUBIN_LIMIT)
        return when(label.replace(">=", "≥"), " AND ".join(both))

    either = against(own.enzyme, ">=", ENZYME_LIMIT), against(own.bilirubin, ">=", BILIRUBIN_LIMIT)
    yield table(
        "14.3.5.5",
        "Screen for Hepatocellular Drug-Induced Liver Injury",
        'from = "ADLB"',
        own.where,
        OF_THOSE_MEASURED,
        arms_of(found, "adlb"),
        footnotes=["n/m = subjects in the quadrant, out of those with both values.", own.note, own.bounds],
        warn=own.warn,
        rows=[
            quadrant("Potential Hy's law", ">=", ">="),
            quadrant("Cholestasis", "<", ">="),
            quadrant("Temple's corollary", ">=", "<"),
            when("Any of these", " OR ".join(either)),
        ],
    )
