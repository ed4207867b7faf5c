"""The estimates of the models whose coefficients are logarithms of ratios: of hazards, and of rates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np

from sap.methods import results
from sap.methods.arrays import Bools, Floats
from sap.methods.count_regression import CountFit
from sap.methods.cox import CoxFit
from sap.methods.design import DesignMatrix
from sap.methods.fit import SeparableFit
from sap.methods.separation import eventless_rows
from sap.registry import Outcome, Result
from sap.registry.builtin.support.regression import RatioContrasts
from sap.registry.builtin.support.values import Values, estimate_of

_FINITE = 'For the ratios that exist all the same, give the model separation = "finite".'


def with_eventless(found: Outcome, fit: SeparableFit, events: Floats, finite: bool) -> Outcome:
    """Name the levels without events that the fit set aside, or say that it could."""
    plan = fit.design
    if not fit.separated.any():
        if fit.status != "not converged" or not (rows := eventless_rows(plan, events[plan.frame.used])).any():
            return found
        if rows.all():
            return replace(found, advice="There is no event at all.")
        return replace(found, advice=f"{_no_event(plan, rows)} {'' if finite else _FINITE}".strip())
    failure = (
        f"{_no_event(plan, fit.separated)} The estimates rest on the "
        f"other {(~fit.separated).sum()} of {fit.n} records, and what those do not determine is NE."
    )
    return replace(found, failure=failure)


def _no_event(plan: DesignMatrix, rows: Bools) -> str:
    named, rest = [], rows.copy()
    for name in plan.levels:
        factor = plan.frame.factors[name]
        for code, level in enumerate(factor.levels):
            if rows[own := factor.codes == code].all():
                named.append(f"{name} {level}")
                rest &= ~own
    return f"There is no event in {', '.join([*named, 'a cell of an interaction'] if rest.any() else named)}."


@dataclass(frozen=True)
class HazardContrasts(RatioContrasts):
    names = "hr", "log"
    fit: CoxFit

    def _of_one(self, label: str | None, visits: tuple[str, ...], arm: str | None) -> Iterator[Result]:
        """One arm has no hazard ratio."""
        return iter(())

    def _estimate(self, contrast: Floats) -> results.Estimate:
        wald = super()._estimate(contrast)
        if self.fit.kind == "wald":
            return wald
        test = self.fit.test([contrast])
        return replace(wald, statistic=sqrt(test.statistic), p=test.p)


@dataclass(frozen=True)
class RateContrasts(RatioContrasts):
    names = "ratio", "log"
    fit: CountFit
    exposure: str = ""
    dispersed: bool = False

    def _of_one(self, label: str | None, visits: tuple[str, ...], arm: str | None) -> Iterator[Result]:
        yield from super()._of_one(label, visits, arm)
        sample, arms = self.sample, (arm,) if arm else ()
        own = sample.of(arm) if arm else np.ones(len(sample), bool)
        for name in self.fixed.keys() & sample.factors.keys():
            own &= sample.columns[name] == self.fixed[name]
        yield Result(
            {"events": sample.response[own].sum()}, f"Sum of the counts of {arm or 'all arms'}", arms
        )
        if self.exposure:
            total = sample.columns[self.exposure][own].sum()
            yield Result({"exposure": total}, f"Sum of {self.exposure} of {arm or 'all arms'}", arms)

    def _of_fit(self) -> Iterator[Result]:
        if self.dispersed:
            yield Result(
                {"dispersion": estimate_of(self.fit.dispersion(self.alpha))}, f"k of the {self.name}"
            )
        else:
            dispersion = self.fit.scale**2 if self.fit.converged else np.nan
            yield Result({"dispersion": dispersion}, f"The variance over the mean in the {self.name}")

    def _mean_values(self, mean: results.Estimate) -> Values:
        return {"rate": estimate_of(mean.exp()), "log": estimate_of(mean)}
