"""Cumulative incidence under competing risks, and Gray's test."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

from sap.registry import Outcome, Result, Sample, model
from sap.registry.builtin.support.values import CHI_SQUARE, estimate_of
from sap.registry.inputs import COMPETING, subsample
from sap.registry.options import Competing

if TYPE_CHECKING:
    from sap.methods.incidence import Incidence


class CumulativeIncidence(Competing, frozen=True):
    limits: Literal["log-log", "linear"] = "log-log"


def _status(sample: Sample) -> Any:
    return sample.events + 2 * sample.columns[COMPETING]


def _estimated(sample: Sample, options: CumulativeIncidence, alpha: float) -> "Incidence":
    from sap.methods.incidence import cumulative_incidence

    return cumulative_incidence(sample.response, _status(sample), limits=options.limits, alpha=alpha)


def curve(sample: Sample, options: CumulativeIncidence, alpha: float) -> Callable[[float | None], Result]:
    whole = _estimated(sample, options, alpha)

    def read_off(time: float | None) -> Result:
        if time is None:
            raise ValueError(
                "has a cumulative incidence only at a time. Say which, as in at = { time = 12 }."
            )
        f = whole.at(time)
        values = {"incidence": estimate_of(f), "pct": estimate_of(f, 100)}
        return Result(values, f"Cumulative incidence, Aalen's SE and {options.limits} limits")

    return read_off


@model(
    "cumulative-incidence",
    gives=CHI_SQUARE,
    estimates={"incidence": 4, "pct": "%", "diff": "%"},
    only_arm=True,
    curve=curve,
    options=CumulativeIncidence,
)
def cumulative_incidence(sample: Sample, options: CumulativeIncidence, alpha: float) -> Outcome:
    from sap.methods.incidence import gray
    from sap.registry.builtin.support.survival import of_curves, rank_tests

    curves = {arm: _estimated(subsample(sample, sample.of(arm)), options, alpha) for arm in sample.arms}
    found = [*rank_tests(sample, _status(sample), options, "Gray's test", gray)]
    return of_curves(found, curves, "the cumulative incidence", alpha)
