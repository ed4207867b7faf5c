"""The first arm's risk or odds against the second's: crude, or Mantel and Haenszel's within strata."""

from collections.abc import Sequence
from functools import partial

from sap.methods.choices import DifferenceLimits, OddsLimits, RiskLimits
from sap.registry import Groups, Options, Result, comparison
from sap.registry.builtin.support.counts import BOTH_ARMS, fourfold
from sap.registry.builtin.support.values import estimate_of

_of_risks = partial(comparison, of="counts", strata="optional", pairs=True, usual=True)


class Risk(Options, frozen=True):
    rr_limits: RiskLimits = "wald"


class Odds(Options, frozen=True):
    odds_limits: OddsLimits = "wald"


class RiskDifference(Options, frozen=True):
    diff_limits: DifferenceLimits = "wald"


def _check_crude(groups: Groups, key: str, limits: str, stratified: Sequence[str]) -> None:
    if groups.strata is not None and limits not in stratified:
        choices = " or ".join(f'"{each}"' for each in stratified)
        raise ValueError(f'{key} = "{limits}" is for a crude estimate. Give {choices}, or add crude = true.')


def _title(name: str, groups: Groups, limits: str) -> str:
    name = name.capitalize() if groups.strata is None else f"Mantel-Haenszel {name}"
    return f"{name} ({limits.title()} limits)"


@_of_risks("relative risk", estimates={"rr": 2}, options=Risk, requires="events in both arms")
def risk(groups: Groups, options: Risk, alpha: float) -> Result:
    from sap.methods.proportions import relative_risk

    _check_crude(groups, "rr_limits", options.rr_limits, ["wald"])
    found = relative_risk(fourfold(groups), options.rr_limits, alpha)
    return Result({"rr": estimate_of(found)}, _title("relative risk", groups, options.rr_limits))


@_of_risks("odds ratio", estimates={"odds": 2}, options=Odds, requires="both outcomes in both arms")
def odds(groups: Groups, options: Odds, alpha: float) -> Result:
    from sap.methods.proportions import odds_ratio

    _check_crude(groups, "odds_limits", options.odds_limits, ["wald", "exact"])
    found = odds_ratio(fourfold(groups), options.odds_limits, alpha)
    return Result({"odds": estimate_of(found)}, _title("odds ratio", groups, options.odds_limits))


@_of_risks("difference of percentages", estimates={"diff": "%"}, options=RiskDifference, requires=BOTH_ARMS)
def difference(groups: Groups, options: RiskDifference, alpha: float) -> Result:
    from sap.methods.proportions import STRATIFIED, risk_difference

    limits = options.diff_limits
    _check_crude(groups, "diff_limits", limits, STRATIFIED)
    found = risk_difference(fourfold(groups), limits, alpha)
    title = _title("difference of percentages", groups, limits)
    if groups.strata is not None and limits == "wald":
        title = "Mantel-Haenszel difference of percentages (Sato's variance)"
    return Result({"diff": estimate_of(found, 100)}, title)
