"""What a logit fit may give beside Wald's tests and limits, and what is said of separation."""

from dataclasses import dataclass, replace
from math import isnan

from sap.methods import results
from sap.methods.arrays import Floats
from sap.methods.gee import GeeFit
from sap.methods.logistic import LogisticFit
from sap.registry import Outcome, Result
from sap.registry.builtin.support.regression import RatioContrasts
from sap.registry.builtin.support.values import Values, chi_square_of, estimate_of
from sap.registry.outputs import Question

_NO_SCORE = "A score test is NE, as the model could not be fitted under its hypothesis."
_NO_PROFILE = "A limit is NE, as the profile likelihood could not be followed to it."


@dataclass(frozen=True)
class LogitContrasts(RatioContrasts):
    names = "odds", "logit"
    fit: LogisticFit | GeeFit
    score: bool = False
    profile: bool = False

    def outcome(self) -> Outcome:
        plain = super().outcome()
        found = [*map(self._scored, plain.results)] if self.score else plain.results
        gaps = dict.fromkeys(filter(None, (plain.failure, *map(_gap, found))))
        return replace(plain, results=found, failure=" ".join(gaps))

    def answer(self, question: Question) -> list[Result]:
        found = super().answer(question)
        narrowed = question.term and (question.levels or question.at)
        return [*map(self._scored, found)] if self.score and not narrowed else found

    def _test(self, contrasts: list[Floats]) -> Values:
        return chi_square_of(self.fit.score_test(contrasts) if self.score else self.fit.test(contrasts))

    def _mean_values(self, mean: results.Estimate) -> Values:
        return {"adjusted": estimate_of(mean.expit(), 100), "logit": estimate_of(mean)}

    def _scored(self, result: Result) -> Result:
        """Name a score test as one. A covariate has one too, but not for its slope at just one visit."""
        if "logit" not in result.values:
            return replace(result, title=f"{result.title}: score test")
        term, model = result.term or "", self.fit.design.model
        if not self.fit.converged or term not in model.terms or term in model.factors:
            return result
        crossed = sum(term in each.split(":") for each in model.terms) > 1
        if crossed and result.visit and len(self.sample.visits) > 1:
            return result
        test = self._test(list(self.fit.type3(term)))
        return replace(result, values={**result.values, **test}, title=f"{result.title}, with a score test")

    def _estimate(self, contrast: Floats) -> results.Estimate:
        wald = super()._estimate(contrast)
        # An odds ratio gives the intercept no weight. As in SAS, an LS mean keeps Wald's limits.
        if not (self.profile and isinstance(self.fit, LogisticFit) and abs(contrast[0]) < 1e-9):
            return wald
        lower, upper = self.fit.profile_limits(contrast, self.alpha)
        return replace(wald, lower=lower, upper=upper)


def _gap(result: Result) -> str:
    numbers = result.flat(result.values)
    if "p" in numbers and isnan(numbers["p"]) and numbers.get("df", 0) > 0:
        return _NO_SCORE
    estimated = numbers.get("logit_se", 0) > 0
    return _NO_PROFILE if estimated and isnan(numbers["logit_lower"] + numbers["logit_upper"]) else ""


def set_aside(fit: LogisticFit) -> str:
    """The footnote of a fit that gives its finite estimates, with the levels that cause the separation."""
    if not fit.separated.any():
        return ""
    plan, causes = fit.design, []
    for name in plan.levels:
        factor = plan.frame.factors[name]
        for outcome, who in ((0, "no subject"), (1, "every subject")):
            levels = [
                v for code, v in enumerate(factor.levels) if (plan.y[factor.codes == code] == outcome).all()
            ]
            if levels:
                causes.append(f"{who} responds in {name} {', '.join(levels)}")
    why = f" ({'; '.join(causes)})" if causes else ""
    return (
        f"The data show quasi-complete separation{why}. The model predicts {fit.separated.sum()} of {fit.n} "
        "responses exactly, so the estimates rest on the others. What those do not determine is NE."
    )
