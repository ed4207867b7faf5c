"""What a folder of SDTM has, and what has to be assumed to derive the standard datasets from it."""

import re
from pathlib import Path
from typing import Any

import polars as pl

from sap.derivations import datasets, standard
from sap.derivations.assessments import has_grades
from sap.derivations.dosing import reference_dates
from sap.derivations.endings import names_the_study
from sap.derivations.values import has
from sap.pipelines.commands.init import design
from sap.pipelines.commands.init.events import events_rules, several
from sap.pipelines.commands.init.findings import findings_rules, later_visits, made_by
from sap.pipelines.commands.init.survey import ESSENTIAL, FINDINGS, Survey, arms_in_order, ingested
from sap.pipelines.errors import InputError
from sap.pipelines.ingest.domain import ingest
from sap.pipelines.study.expects import Expectation
from sap.shells.messages import some

_FINDING = "--SEQ --TESTCD --TEST VISITNUM"
# The variables without which a domain is of no use, and those that may be declared absent.
_NEEDS = {
    "dm": ("ARM", "AGE AGEU ACTARM"),
    "ds": ("DSSEQ DSDECOD", "DSCAT DSSTDTC DSTERM"),
    "ex": ("EXSTDTC", "EXENDTC"),
    "ec": ("ECSTDTC", "ECENDTC"),
    "ae": ("AESEQ", "AEDECOD AEBODSYS AESTDTC AEENDTC AESEV AEREL"),
    "cm": ("CMSEQ CMTRT", "CMSTDTC CMENDTC"),
    "dv": ("DVSEQ DVTERM", ""),
    "dd": ("", ""),
    **{
        name: (_FINDING.replace("--", name.upper()), "--DTC --STRESN".replace("--", name.upper()))
        for name in FINDINGS
    },
}
# Usual limits for adults at rest, by test and unit.
_VITAL_RANGES = {
    ("SYSBP", "MMHG"): (90, 140),
    ("DIABP", "MMHG"): (60, 90),
    ("PULSE", "BEATS/MIN"): (60, 100),
    ("HR", "BEATS/MIN"): (60, 100),
    ("RESP", "BREATHS/MIN"): (12, 20),
    ("TEMP", "C"): (36, 38),
    ("TEMP", "F"): (96.8, 100.4),
}


def survey_sdtm(files: dict[str, list[Path]]) -> Survey:
    found = Survey()
    _read(found, files)
    found.settings |= _end_of_study(found) | _normal_ranges(found)
    _subjects(found, files)
    _visits(found)
    found.settings |= {"replicate_readings": "mean"} | several(found.frames.get("ae"))
    for name in ("ae", "cm", "dv", *FINDINGS):
        if name in found.frames:
            _derive(found, f"ad{name}")
    if not made_by(_findings(found, "ad"), "AVERAGE"):
        del found.settings["replicate_readings"]
    found.severity = found.severity if found.has("ae", "AESEV") and not has_grades(found.frames["ae"]) else ""
    relationships = found.settings.get("several", {}).get("AEREL", [])
    found.related = found.related if found.first("ae", "AEREL", *relationships) else ""
    found.analysed = {f"ad{name}": "ANL01FL = 'Y' AND AVAL IS NOT NULL" for name in FINDINGS}
    found.assumed[:0] = _rules(found)
    if unused := [name.upper() for name in files if name not in _NEEDS and not re.match("t.$|rel", name)]:
        found.assumed.append(f"No display uses {', '.join(unused)}. Endpoints go in a derive.py.")
    return found


def _subjects(found: Survey, files: dict[str, list[Path]]) -> None:
    found.settings |= design.run_in_setting(found)
    _derive(found, "adsl")
    found.arms = arms_in_order(*found.frames["adsl"].select("TRT01P", "TRT01A"))
    settings = design.periods_setting(found)
    if not design.is_randomized(found, _summary(files, "RANDOM")):
        settings["randomized"] = False
        found.entered, found.randomized = "Enrolled", "ENRLFL = 'Y'"
    if settings:
        found.settings |= settings
        _derive(found, "adsl")
    if "treatment_periods" in settings:
        found.planned, found.actual = "TRTSEQP", "TRTSEQA"
        found.periods = design.of_each_period(found.frames["adsl"])
        found.treatments = design.treatments_of(found)
        if found.has("ex", "EXSEQ"):
            _derive(found, "adex")


def _read(found: Survey, files: dict[str, list[Path]]) -> None:
    absent, problems = [], found.problems
    # EX is made from EC, and has only the doses that were taken.
    names = [name for name in _NEEDS if name != "ec" or "ex" not in files]
    for name, domain in ingested(found, names, files):
        needed, optional = (names.split() for names in _NEEDS[name])
        if faults := [domain.unusable[each] for each in needed + optional if each in domain.unusable]:
            found.refuse(name, faults)
            continue
        lacking = ", ".join(each for each in needed if each not in domain.frame)
        timing = (name.upper() + each for each in ("DTC", "DY", "BLFL", "LOBXFL"))
        if name in FINDINGS and not lacking and not any(each in domain.frame for each in timing):
            lacking = f"{name.upper()}DTC"
        if name in FINDINGS and not any(f"{name.upper()}STRES{kind}" in domain.frame for kind in "NC"):
            lacking = ", ".join(filter(None, [lacking, f"{name.upper()}STRESN"]))
        if name == "dm" and lacking:
            problems.append(f"DM has no variable {lacking}. Export it again with that variable.")
        if lacking:
            found.leave_out(name, f"it lacks {lacking}.")
        else:
            found.take(name, domain, needed + optional)
            absent += [each for each in optional if each not in domain.frame]
            absent += [each for each in optional if name == "dm" and not found.has(name, each)]
    if not problems and design.exposures(found) is None:
        dates = set(reference_dates(found.frames["dm"]))
        if not dates <= set(found.frames["dm"].columns):
            problems.append(
                f"Without EX, DM needs {' and '.join(sorted(dates))} to say who was dosed and when."
            )
    if problems:
        raise InputError(*problems)
    if absent := list(dict.fromkeys(absent)):
        found.settings["absent"] = absent
        found.assumed.append(f"The database lacks {', '.join(absent)}, and is analysed without.")
    found.title = _summary(files, "TITLE")


def _summary(files: dict[str, list[Path]], parameter: str) -> str:
    try:
        summary = ingest("ts", files["ts"], encoding=None, study_id=None, subjects=None)[0].frame
        return str(summary.filter(TSPARMCD=parameter)["TSVAL"][0] or "")
    except (LookupError, InputError, pl.exceptions.PolarsError):
        return ""


def _derive(found: Survey, name: str) -> None:
    derivation = datasets.derivations_in(standard)[name]
    inputs: dict[str, Any] = {"ds": None, "ex": found.frames.get("ec"), **found.frames}
    try:
        found.frames[name], _ = datasets.run(derivation, inputs, found.study)
    except datasets.DataError as error:
        if name in ESSENTIAL:
            raise InputError(*error.args) from None
        # Its domain goes too, unless that is EX, which ADSL still needs.
        found.refuse(name if name == "adex" else name[2:], list(error.args))


def _end_of_study(found: Survey) -> dict[str, Any]:
    """Where DS has a disposition event for each period, the period that stands for the study."""
    if not found.has("ds", "DSCAT"):
        return {}
    events = found.frames["ds"].filter(has("DSCAT", "DISPOSITION EVENT"))
    if not events["USUBJID"].is_duplicated().any():
        return {}
    for variable in (name for name in ("DSSCAT", "EPOCH") if name in events):
        whole = events.filter(names_the_study(pl.col(variable)))[variable].unique().to_list()
        if len(whole) == 1:
            found.assumed.append(f"The end of study is the disposition event with {variable} {whole[0]}.")
            values = sorted(set(found.frames["ds"][variable].drop_nulls()) - {whole[0]})
            ending = Expectation(required={whole[0]: "Ends the study"}, others=tuple(values))
            found.coding.expect("ds", variable, ending)
            return {"end_of_study": {variable: whole[0]}}
    found.assumed.append(
        "A subject has completed the study on completing its last epoch, and is discontinued on leaving any "
        "epoch without going on to another. To name the event instead, set end_of_study."
    )
    return {}


def _normal_ranges(found: Survey) -> dict[str, Any]:
    if not found.has("vs", "VSSTRESU") or any(found.has("vs", name) for name in ("VSNRIND", "VSSTNRHI")):
        return {}
    unit = pl.col("VSSTRESU").str.to_uppercase().replace("BPM", "BEATS/MIN")
    tests = found.frames["vs"].select("VSTESTCD", unit).drop_nulls().unique()
    measured = set(tests.filter(pl.col("VSTESTCD").is_unique()).iter_rows())
    ranges = {test[0]: list(limits) for test, limits in _VITAL_RANGES.items() if test in measured}
    if not ranges:
        return {}
    for test in ranges:
        found.expect_units("vs", test, "That of the normal range in study.toml")
    found.assumed.append("VS has no normal ranges, so usual adult ones are in study.toml. Check them.")
    return {"normal_ranges": {"VS": ranges}}


def _findings(found: Survey, prefix: str = "") -> dict[str, pl.DataFrame]:
    return {prefix + name: found.frames[prefix + name] for name in FINDINGS if name in found.frames}


def _visits(found: Survey) -> None:
    found.visits, errands = later_visits(_findings(found), found.frames["adsl"])
    if errands:
        found.settings["unanalysed_visits"] = list(errands)
        found.assumed.append(f"No summary by visit has {', '.join(errands.values())}.")


def _rules(found: Survey) -> list[str]:
    adsl = found.frames["adsl"]
    randomized, dosed = found.subjects(found.randomized), found.subjects(found.dosed)
    sources = (f"a dose taken in {name.upper()}" for name in ("ex", "ec") if name in found.frames)
    dosing = next(sources, f"{reference_dates(adsl)[0]}, as there is no EX")
    rules = [
        f"The arms are {', '.join(found.arms)}.",
        f"Of {adsl.height} subjects in DM, the {randomized.height} with an arm in ARM are {found.entered}.",
        f"Safety is the {dosed.height} of them with {dosing}. Exposure runs from the first date to the last.",
    ]
    if moved := dosed.filter(pl.col(found.actual) != pl.col(found.planned))["USUBJID"].to_list():
        rules.append(f"Safety tables go by ACTARM, which is not ARM for {some(moved, 3)}.")
    if "AGEU" in found.settings.get("absent", ()) and found.has("dm", "AGE"):
        rules.append("AGE is in years.")
    if "adae" in found.frames:
        rules += events_rules(found)
    if "adcm" in found.frames:
        rules.append("A medication is concomitant unless its timing rules that out.")
    if any(name in found.frames for name in FINDINGS):
        rules += findings_rules(_findings(found, "ad"))
        names = ", ".join(visit.name for visit in found.visits) or "none"
        rules.append(f"Later visits go by VISITNUM, with no windows: {names}.")
    return rules
