"""Kaplan-Meier curves, and the rank tests that compare them."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal

from sap.registry import Estimate, Outcome, Result, Sample, model
from sap.registry.builtin.support.values import CHI_SQUARE, estimate_of
from sap.registry.inputs import subsample
from sap.registry.options import Stratified

if TYPE_CHECKING:
    from sap.methods.survival import Curve

_QUANTILES = {"median": 0.5, "q1": 0.25, "q3": 0.75}


class KaplanMeier(Stratified, frozen=True):
    limits: Literal["log-log", "linear"] = "log-log"
    test: Literal["log-rank", "wilcoxon"] = "log-rank"


def _estimated(sample: Sample, options: KaplanMeier, alpha: float) -> "Curve":
    from sap.methods import survival

    assert sample.events is not None
    return survival.kaplan_meier(sample.response, sample.events, limits=options.limits, alpha=alpha)


def curve(sample: Sample, options: KaplanMeier, alpha: float) -> Callable[[float | None], Result]:
    whole = _estimated(sample, options, alpha)
    return lambda time: Result(_read_off(whole, time), f"Kaplan-Meier estimate, {options.limits} limits")


def _read_off(whole: "Curve", time: float | None) -> dict[str, Estimate]:
    """Its height at a time, or without one its quartiles."""
    if time is None:
        return {name: estimate_of(whole.quantile(share)) for name, share in _QUANTILES.items()}
    s = whole.at(time)
    return {
        "survival": estimate_of(s),
        "event_free": estimate_of(s, 100),
        "pct": Estimate(100 * (1 - s.estimate), 100 * (1 - s.upper), 100 * (1 - s.lower), 100 * s.se),
    }


@model(
    "kaplan-meier",
    gives={**CHI_SQUARE, "z": 2},
    estimates={**dict.fromkeys(_QUANTILES, "d+1"), "survival": 4, "pct": "%", "event_free": "%", "diff": "%"},
    only_arm=True,
    curve=curve,
    options=KaplanMeier,
)
def kaplan_meier(sample: Sample, options: KaplanMeier, alpha: float) -> Outcome:
    from sap.methods.survival import gehan_wilcoxon, log_rank, rank_z
    from sap.registry.builtin.support.survival import of_curves, rank_tests

    assert sample.events is not None
    name, test = ("Gehan-Wilcoxon", gehan_wilcoxon) if options.test == "wilcoxon" else ("Log-rank", log_rank)
    curves = {arm: _estimated(subsample(sample, sample.of(arm)), options, alpha) for arm in sample.arms}
    found = [Result(_read_off(whole, None), arms=(arm,)) for arm, whole in curves.items()]
    signed = partial(rank_z, wilcoxon=options.test == "wilcoxon")
    found += rank_tests(sample, sample.events, options, f"{name} test", test, signed)
    return of_curves(found, curves, "the percentage without an event", alpha)
