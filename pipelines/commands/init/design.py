"""A trial's design as its data show it: a run-in, periods, or no randomization."""

import re
from typing import Any

import polars as pl

from sap.derivations.designs import doubt, periods_found
from sap.derivations.doses import as_ex, taken
from sap.derivations.dosing import run_in, study_doses, with_days
from sap.derivations.periods import PERIODS
from sap.derivations.subjects import RANDOMIZED, unassigned, with_adsl
from sap.derivations.values import text
from sap.pipelines.commands.init.survey import Survey, arms_in_order


def exposures(found: Survey) -> pl.DataFrame | None:
    """EX, or failing that EC under its names."""
    doses = found.frames.get("ex", found.frames.get("ec"))
    return None if doses is None else as_ex(doses)


def run_in_setting(found: Survey) -> dict[str, Any]:
    if (ex := exposures(found)) is None:
        return {}
    dm = found.frames["dm"]
    doses = taken(ex, dm)
    if (early := doses.filter(run_in(doses, found.frames.get("ds")))).is_empty():
        return {}
    # With one arm and one drug, there is nothing for that drug to be a run-in to.
    drugs = doses.select(text(doses, "EXTRT").str.to_uppercase().n_unique()).item()
    counts = drugs == 1 and dm.filter(~unassigned(dm))["ARM"].n_unique() == 1
    verb = "is" if counts else "is not"
    found.assumed.append(
        f"EX has a run-in, in {early.height} records, which {verb} study treatment. See count_run_in."
    )
    return {"count_run_in": counts}


def is_randomized(found: Survey, stated: str) -> bool:
    """`stated` is the value of RANDOM in TS, if any."""
    recorded = "ds" in found.frames and found.frames["ds"].select(RANDOMIZED.any()).item()
    return bool(recorded) or (stated.upper() not in ("N", "NO") and len(found.arms) > 1)


def periods_setting(found: Survey) -> dict[str, Any]:
    if (ex := exposures(found)) is None:
        return {}
    adsl, study = found.frames["adsl"], found.study
    ex = ex if "EXENDTC" in ex else ex.with_columns(EXENDTC=None)
    doses = with_days(study_doses(ex, adsl, found.frames.get("ds"), study), adsl.filter(SAFFL="Y"), study)
    doses = with_adsl(doses, adsl.with_columns(_arm="TRT01P"), "_arm")
    plan = periods_found(doses)
    if unsettled := doubt(doses, plan):
        found.assumed.append(f"{unsettled}.")
    if not plan:
        return {}
    arms = " ".join(plan["planned"])

    def spelt(name: str) -> str:
        match = re.search(re.escape(name), arms, re.IGNORECASE)
        return match[0] if match else name

    plan["planned"] = {arm: list(map(spelt, names)) for arm, names in plan["planned"].items()}
    sequences = "; ".join(
        f"{arm} has {', then '.join(filter(None, names))}" for arm, names in plan["planned"].items()
    )
    plan["planned"] |= {arm: [] for arm in adsl["TRT01P"].drop_nulls().sort() if arm not in plan["planned"]}
    by = plan["by"] + (f", with washouts of {plan['washout']} days or more" if "washout" in plan else "")
    found.assumed.append(
        f"Subjects change treatment, in periods that go by EX's {by}: {sequences}. Events and "
        "results go by the treatment at the time, which lasts until the next period's first dose, and N is "
        "the subjects who had it. Each period has its own baseline. Other tables go by sequence."
    )
    return {PERIODS: plan}


def of_each_period(adsl: pl.DataFrame) -> list[str]:
    """TRT01A, TRT02A and so on, if there are several. TRTxxP stands in for one that ADSL lacks."""
    names = sorted(name for name in adsl.columns if re.fullmatch(r"TRT\d\d[AP]", name))
    chosen = {name[:5]: name for name in reversed(names)}
    filled = sorted(name for name in chosen.values() if adsl[name].count())
    return filled if len(filled) > 1 else []


def treatments_of(found: Survey) -> list[str]:
    """Those of the periods, if there are any. One that is also the name of a sequence is spelt as that."""
    if not found.periods:
        return []
    given = pl.concat([found.frames["adsl"][name].cast(pl.String) for name in found.periods])
    arms = {arm.strip().upper(): arm for arm in found.arms}
    return [arms.get(name.strip().upper(), name) for name in arms_in_order(given, given)]
