"""What a folder of ADaM datasets has, and which of their variables the standard displays can go by."""

from pathlib import Path

import polars as pl

from sap.derivations.events import is_related
from sap.pipelines.commands.init.design import of_each_period, treatments_of
from sap.pipelines.commands.init.events import unjudged
from sap.pipelines.commands.init.survey import FINDINGS, Survey, arms_in_order, ingested
from sap.pipelines.errors import InputError
from sap.pipelines.sql.conditions import literals

# The variables without which a dataset is of no use.
_NEEDS = {
    "adsl": "",
    "adae": "TRTEMFL AEBODSYS AEDECOD",
    "adcm": "CMTRT",
    "addv": "",
    **{f"ad{name}": "PARAM AVISIT AVAL CHG" for name in FINDINGS},
}
_USUALLY_RELATED = ("POSSIBLE", "PROBABLE", "DEFINITE", "RELATED")
_USUALLY_UNRELATED = ("NOT RELATED", "UNLIKELY")


def survey_adam(files: dict[str, list[Path]]) -> Survey:
    found = Survey(from_adam=True, assumed=["The datasets are ADaM, and nothing is derived."])
    _read(found, files)
    _populations(found)
    _age(found)
    _events(found)
    for name in FINDINGS:
        _visits(found, f"ad{name}")
    if unused := [name.upper() for name in files if name not in _NEEDS]:
        found.assumed.append(f"No display uses {', '.join(unused)}. A table names its dataset with `from`.")
    return found


def _read(found: Survey, files: dict[str, list[Path]]) -> None:
    for name, dataset in ingested(found, _NEEDS, files):
        if lacking := [each for each in _NEEDS[name].split() if each not in dataset.usable]:
            found.leave_out(name, f"it lacks {', '.join(lacking)}.")
        else:
            found.take(name, dataset, _NEEDS[name].split())
    if found.problems:
        raise InputError(*found.problems)


def _populations(found: Survey) -> None:
    planned = found.first("adsl", "TRT01P", "ARM", "TRT01A", "ACTARM")
    if not planned:
        raise InputError("ADSL has neither TRT01P nor ARM, so the tables would have no columns. Add one.")
    found.planned, found.actual = planned, found.first("adsl", "TRT01A", "ACTARM") or planned
    _periods(found)
    if flag := found.first("adsl", "RANDFL", "ITTFL", "FASFL", "ENRLFL"):
        found.randomized = f"{flag} = 'Y'"
    else:
        found.randomized = f"UPPER({planned}) NOT IN ('SCREEN FAILURE', 'NOT ASSIGNED')"
    if not found.has("adsl", "SAFFL"):
        found.dosed = "TRTSDT IS NOT NULL" if found.has("adsl", "TRTSDT") else found.randomized
    randomized, dosed = found.subjects(found.randomized), found.subjects(found.dosed)
    found.arms = arms_in_order(randomized[found.planned], dosed[found.actual])
    found.treatments = treatments_of(found)
    if (len(found.arms) == 1 and flag != "RANDFL") or flag == "ENRLFL":
        found.entered = "Enrolled"
    found.assumed += [
        f"The arms are {', '.join(found.arms)}.",
        f"{found.entered} is the {randomized.height} subjects with {found.randomized}, by {found.planned}.",
        f"Safety is the {dosed.height} with {found.dosed}, by {found.actual}.",
    ]


def _periods(found: Survey) -> None:
    """With a treatment for each period in ADSL, a record goes by its own TRTA."""
    recorded = [name for name in ("adae", *(f"ad{each}" for each in FINDINGS)) if name in found.frames]
    adsl = found.frames["adsl"]
    found.periods = of_each_period(adsl)
    if not found.periods:
        for name in (name for name in recorded if found.has(name, "TRTA")):
            pairs = found.frames[name].select("USUBJID", _own="TRTA").join(adsl, "USUBJID")
            own, first = (pl.col(each).cast(pl.String).str.to_uppercase() for each in ("_own", found.actual))
            if pairs.select((own != first).any()).item():
                found.assumed.append(
                    f"{name.upper()} has a TRTA that is not {found.actual}, by which its tables go: "
                    "ADSL has no TRT02A to say who had each treatment."
                )
        return
    sequenced = found.first("adsl", "TRTSEQA", "TRTSEQP")
    found.planned = found.first("adsl", "TRTSEQP", "TRTSEQA") or found.planned
    found.actual = sequenced or found.actual
    if found.periods[0].endswith("P") and not any(found.has(name, "TRTA") for name in recorded):
        found.record_arm = "TRTP"
    found.assumed.append(
        f"Events and results go by {found.record_arm}, and N is the subjects who have it in "
        f"{' or '.join(found.periods)}."
    )
    for name in (name for name in recorded if not found.at_the_time(name)):
        if sequenced:
            found.assumed.append(f"{name.upper()} goes by {sequenced}, as it has no {found.record_arm}.")
        else:
            found.leave_out(name, f"it has no {found.record_arm}.")


def _age(found: Survey) -> None:
    adsl = found.frames["adsl"]
    found.age = found.first("adsl", "AAGE", "AGE")
    if found.age and "AGEU" in adsl and (adsl["AGEU"] != "YEARS").any():
        found.age = ""
        found.assumed.append("Age is not summarized, as AGEU is not YEARS for everyone.")


def _events(found: Survey) -> None:
    found.severity = found.first("adae", "ASEV", "AESEV")
    if not (variable := found.first("adae", "AREL", "AEREL")):
        found.related = ""
        return
    terms = found.frames["adae"][variable].cast(pl.String).str.to_uppercase().drop_nulls().unique().sort()

    def among(usual: tuple[str, ...], said: bool) -> str:
        met = dict.fromkeys([*usual, *(term for term in terms if is_related(term) is said)])
        return f"UPPER({variable}) IN ({literals(*met)})"

    found.related, found.unrelated = among(_USUALLY_RELATED, True), among(_USUALLY_UNRELATED, False)
    found.assumed.append(f"An AE is related if {found.related}.")
    found.assumed += unjudged("ADAE", variable, terms)


def _visits(found: Survey, name: str) -> None:
    """A summary by visit needs one record of a subject for each parameter and visit."""
    if name not in found.frames:
        return
    flags = [f"{flag} = 'Y'" for flag in ("ANL01FL", "ABLFL") if found.has(name, "ANL01FL", flag)]
    where = f"({' OR '.join(flags)}) AND " * bool(flags) + "AVISIT IS NOT NULL AND AVAL IS NOT NULL"
    series = ["USUBJID", "PARAM", *found.period(name)]
    if found.at_the_time(name):
        series.append(found.record_arm)
    records, once = found.frames[name], pl.struct(series).is_unique().all()
    if found.has(name, "ABLFL") and records.filter(ABLFL="Y").select(once).item():
        chosen = "ANL01FL = 'Y' AND " if found.has(name, "ANL01FL") else ""
        elsewhere = "UPPER(AVISIT) IS DISTINCT FROM 'BASELINE'"
        where = f"AVISIT IS NOT NULL AND {elsewhere} AND {chosen}AVAL IS NOT NULL"
        found.at_visits[name] = where
    if found.frames[name].filter(pl.sql_expr(where)).select(*series, "AVISIT").is_duplicated().any():
        found.leave_out(name, "no ANL01FL picks one record for each visit.")
    elif name in found.at_visits:
        found.analysed[name] = f"(ABLFL = 'Y' AND AVAL IS NOT NULL) OR ({where})"
    else:
        found.analysed[name] = where
