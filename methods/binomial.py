"""Confidence limits for one proportion."""

from functools import lru_cache
from math import nan
from typing import get_args

from scipy import special

from sap.methods.arrays import check_alpha, check_choice
from sap.methods.choices import ProportionLimits
from sap.methods.roots import edge


def clopper_pearson(events: int, trials: int, alpha: float = 0.05) -> tuple[float, float]:
    """Exact limits, as proportions."""
    check_alpha(alpha)
    if not 0 <= events <= trials:
        raise ValueError(f"{events} events in {trials} trials: events must lie between 0 and the trials.")
    if trials == 0:
        return nan, nan
    lower = special.betaincinv(events, trials - events + 1, alpha / 2) if events > 0 else 0
    upper = special.betaincinv(events + 1, trials - events, 1 - alpha / 2) if events < trials else 1
    return float(lower), float(upper)


@lru_cache(maxsize=4096)  # Most adverse events share their count with another.
def proportion_limits(
    events: int, trials: int, limits: ProportionLimits = "clopper-pearson", alpha: float = 0.05
) -> tuple[float, float]:
    """Limits of any kind, as proportions. None is below 0 or above 1.

    >>> [round(limit, 4) for limit in proportion_limits(81, 263, "wilson")]
    [0.2553, 0.3662]
    """
    check_choice("limits", limits, get_args(ProportionLimits))
    exact = clopper_pearson(events, trials, alpha)
    if limits == "clopper-pearson" or not trials:
        return exact
    if limits == "mid-p":
        lower, upper = _mid_p(events, trials, alpha), 1 - _mid_p(trials - events, trials, alpha)
    elif limits == "wilson-corrected":
        from scipy.stats import binomtest

        lower, upper = binomtest(int(events), int(trials)).proportion_ci(1 - alpha, "wilsoncc")
    else:
        from statsmodels.stats.proportion import proportion_confint

        name = "normal" if limits.startswith("wald") else limits.replace("-", "_")
        lower, upper = proportion_confint(events, trials, alpha, name)
        if limits == "wald-corrected":
            lower, upper = lower - 0.5 / trials, upper + 0.5 / trials
    return max(float(lower), 0.0) if events else 0.0, min(float(upper), 1.0) if events < trials else 1.0


def _mid_p(events: int, trials: int, alpha: float) -> float:
    """The lower limit."""

    def holds(p: float) -> bool:
        return bool(special.bdtrc(events, trials, p) + special.bdtrc(events - 1, trials, p) > alpha)

    return edge(holds, 1.0, 0.0) if events else 0.0
