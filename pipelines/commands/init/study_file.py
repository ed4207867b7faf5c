"""The text of a first study.toml, and of the derive.py that a database without DS or EX needs."""

from collections.abc import Iterator
from textwrap import wrap

from sap.pipelines.commands.init.entries import paragraphs, toml
from sap.pipelines.commands.init.survey import Survey

_SETTINGS = {
    "absent": "Variables that the database lacks. Any other that goes missing stops the run.",
    "count_run_in": "Whether the doses of a run-in are study treatment.",
    "randomized": "Without randomization, ADSL has ENRLFL for RANDFL.",
    "treatment_periods": "What tells the periods apart in EX, and each arm's planned treatments.",
    "end_of_study": "Which of a subject's disposition events ends the study.",
    "replicate_readings": 'Of readings that are taken several times over, the "mean" or the "last".',
    "several": "The variables that hold an event's further actions or relationships.",
    "unanalysed_visits": "The VISITNUM of scheduled visits that are left out of `visit` on purpose.",
    "normal_ranges": "The lowest and highest normal result of each test, in its standard unit.",
}


def study_toml(found: Survey, source: str, blocks: list[str]) -> str:
    """`source` is the line that says where the data are, and `blocks` the lines that name the control."""
    return paragraphs(
        [
            "# `sap init` assumed what follows. Compare it with the analysis plan.",
            *(
                f"# {line}"
                for text in found.assumed
                for line in wrap(text, 108, initial_indent="- ", subsequent_indent="  ")
            ),
        ],
        ["format = 1", f"title = {toml(found.title)}", f"studyid = {toml(found.studyid)}", source],
        [
            "# The columns of the tables, in order, as the data spell them.",
            f"arms = {toml([*dict.fromkeys(found.arms + found.treatments)])}",
        ],
        [] if found.from_adam else _visits(found),
        _populations(found),
        blocks,
        [] if found.from_adam else _settings(found),
        *_recodings(found),
        ["[style]", 'sponsor = ""', f"protocol = {toml(found.studyid)}", 'status = "Draft"'],
        [_REST, *_defaults(found), lead(found.planned)],
    )


def _defaults(found: Survey) -> Iterator[str]:
    yield 'population = "Safety"'
    if found.periods:
        yield f"arms = {toml(found.treatments)}"
    yield f"total = {toml(len(found.treatments or found.arms) > 1)}"
    yield 'zero = "0"\n\n[defaults.listing]'
    yield f'population = "{found.entered}"'


def lead(arm: str) -> str:
    return (
        f'lead = [{{ label = "Arm", show = "{{{arm}:arm}}" }}, {{ label = "Subject", show = "{{USUBJID}}" }}]'
    )


def _visits(found: Survey) -> Iterator[str]:
    yield "# The visits after baseline. A window has target, first_day and last_day, and no visitnum."
    yield "visit = ["
    for visit in found.visits:
        yield f"  {toml({'name': visit.name, 'number': visit.number, 'visitnum': visit.visitnum})},"
    yield "]"


def _populations(found: Survey) -> Iterator[str]:
    yield "# A condition on ADSL, and the variable that gives the arm: TRT01P (planned) by default."
    yield "[populations]"
    planned = {} if found.planned == "TRT01P" else {"arm": found.planned}
    populations: dict[str, dict[str, object]] = {
        "Screened": {**planned, "label": "All Screened Subjects"},
        found.entered: {"where": found.randomized, **planned, "label": f"{found.entered} Population"},
        "Safety": {"where": found.dosed, "arm": found.actual, "label": "Safety Population"},
    }
    if found.periods:
        populations["Treated"] = populations["Safety"]
        populations["Safety"] = populations["Safety"] | {"arm": found.periods, "record_arm": found.record_arm}
    # ADSL may leave out the screen failures.
    if found.from_adam:
        del populations["Screened"]
    yield from (f"{name} = {toml(keys)}" for name, keys in populations.items())


def _settings(found: Survey) -> Iterator[str]:
    yield "[settings]"
    yield from (f"# {_SETTINGS[name]}\n{name} = {toml(value)}" for name, value in found.settings.items())


def _recodings(found: Survey) -> Iterator[list[str]]:
    for domain, variables in found.coding.recode.items():
        yield [
            f"[recode.{domain.upper()}]",
            *(f"{name} = {toml(pairs)}" for name, pairs in variables.items()),
        ]


def derive_py(found: Survey) -> str | None:
    present = [name for name in ("ds", "ex", "ec") if name in found.frames]
    if present == ["ds", "ex"] or found.from_adam:
        return None
    parameters = "".join(f"    {name}: pl.DataFrame,\n" for name in ("dm", *present))
    arguments = ", ".join(
        next((name for name in present if name in names), "None") for names in (["ds"], ["ex", "ec"])
    )
    return f'''"""The standard ADSL, from the domains that this database has."""

import polars as pl

from sap.derivations import Study, dataset, standard


@dataset("Subject-Level Analysis Dataset", if_usable=["ae", "dd"])
def adsl(
{parameters}    study: Study,
    ae: pl.DataFrame | None = None,
    dd: pl.DataFrame | None = None,
) -> pl.DataFrame:
    return standard.adsl(dm, {arguments}, study, ae=ae, dd=dd)
'''


_REST = """\
[cells]
max_decimals = 3
decimals_by = "PARAM"

# The rows of a variable, in order. A value that is not listed gets a row too.
[levels]
SEX = [
  { value = "F", label = "Female" },
  { value = "M", label = "Male" },
  "...",
  { label = "Missing", missing = true, optional = true },
]
as_found = ["...", { label = "Missing", missing = true, optional = true }]
range = ["Low", "Normal", "High", { label = "Abnormal", optional = true }]

# What every display has unless it says otherwise.
[defaults.table]"""
