"""Every estimate that a table may quote of a regression."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations
from math import nan
from typing import ClassVar

import numpy as np

from sap.methods import fit as methods
from sap.methods import results
from sap.methods.arrays import Floats
from sap.methods.crossover import CrossoverFit
from sap.methods.linear import LinearFit, dunnett
from sap.methods.model import Model
from sap.methods.rounding import denoise
from sap.registry import Options, Outcome, Result, Sample, Visits
from sap.registry.builtin.support.fits import details, failure, fallback
from sap.registry.builtin.support.values import Values, chi_square_of, estimate_of
from sap.registry.inputs import ARM, RESPONSE
from sap.registry.outputs import Question


def _lone(sample: Sample) -> list[str]:
    return [name for name in sample.factors if len({*sample.columns[name].tolist()} - {None}) == 1]


def statement(sample: Sample) -> Model:
    return Model(RESPONSE, sample.terms_without(*_lone(sample)), sample.factors)


def is_repeated(sample: Sample, options: Visits) -> bool:
    return bool(len(sample)) and options.visit.upper() not in _lone(sample)


@dataclass(frozen=True)
class Contrasts:
    """Of a linear model, whose effects are differences."""

    sample: Sample
    fit: methods.Fit
    name: str
    # With `better`, and perhaps `dunnett`.
    options: Options
    alpha: float
    # The level or value at which a question holds some variables.
    fixed: Mapping[str, str | float] = field(default_factory=dict)

    def outcome(self) -> Outcome:
        visits = self.sample.visits
        if len(visits) > 1:
            spans = self._spans.items()
            found = [*self.terms(None, ()), *(each for span in spans for each in self.at(*span))]
        else:
            found = list(self.at(visits[0] if visits else None, visits, whole=True))
        lone = (name for name in _lone(self.sample) if any(name in t.split(":") for t in self.sample.terms))
        left = (f"{name} has one level here, so it leaves the model." for name in lone)
        told = (f"Fitted by {self.name}.", *left, *details(self.fit))
        found += self._of_fit()
        return Outcome(found, told, fallback(self.fit), failure(self.fit), answer=self.answer)

    def at(self, label: str | None, visits: tuple[str, ...], *, whole: bool = False) -> Iterator[Result]:
        """The estimates at a visit or over several. With `whole`, the fit has no other visit."""
        yield from self.terms(label, visits, tests=whole)
        yield from self._of_arms(label, visits)

    def terms(self, label: str | None, visits: tuple[str, ...], *, tests: bool = True) -> Iterator[Result]:
        """A covariate's slope, and with `tests` any other term's type III test."""
        for term in self.sample.terms:
            if self._is_covariate(term):
                yield self._slope(term, label, visits)
            elif tests:
                test = self._test(list(self.fit.type3(term)) if self._has(term) else [])
                yield Result(test, f"Type III test of {term} by {self.name}", visit=label, term=term)

    def answer(self, question: Question) -> list[Result]:
        term, label, arms = question.term, question.visit, question.arms
        self._check(question)
        at = dict(question.at)
        if term and len(arms) == 1 and self._cross(term, ARM):
            at[ARM] = arms[0]
        said = ", ".join(f"{name} {v if isinstance(v, str) else format(v, '.15g')}" for name, v in at.items())
        here = replace(self, fixed=at, name=f"{self.name}, at {said}" if at else self.name)
        visits = self._spans[label] if label else ()
        if term and question.levels:
            first, second = (replace(here, fixed={**at, term: v})._mean(visits) for v in question.levels)
            method = f"{term} {' against '.join(question.levels)} by {here.name}"
            return [Result(self._compared(self._estimate(first - second)), method)]
        if term:
            return [here._slope(term, label, visits, question.units)]
        if arms:
            return [each for each in here._of_arms(label, visits) if each.arms == arms]
        return list(here._of_one(label, visits, None))

    def _check(self, question: Question) -> None:
        term = question.term
        if term and not question.levels and not self._is_covariate(term):
            if question.units != 1:
                raise ValueError(f"has no units of {term}, which is no covariate.")
            raise ValueError(
                f"tests {term} over all of {', '.join(question.at)}. Move the cell out of that `by` or `at`, "
                "or give it two levels to compare."
            )
        # Else an effect that is the same in every subgroup would pass for each subgroup's own.
        effect = term or (ARM if question.arms else None)
        for name in question.at:
            mean_at_value = not term and len(question.arms) == 1 and name not in self.sample.factors
            if effect and not mean_at_value and not self._cross(effect, name):
                raise ValueError(
                    f"has one effect of {effect} whatever {name} is. Move the cell out of that `by` or `at`, "
                    f"add {effect}:{name} to the formula, or give the model `subgroups`."
                )

    def _of_arms(self, label: str | None, visits: tuple[str, ...]) -> Iterator[Result]:
        arms = self.sample.factors.get(ARM, ())
        means = {arm: self._mean(visits, arm) for arm in arms}
        for arm in arms:
            yield from self._of_one(label, visits, arm)
        pairs = {(a, b): means[a] - means[b] for a, b in permutations(arms, 2)}
        found = {pair: self._estimate(contrast) for pair, contrast in pairs.items()}
        adjusted = self._dunnett(pairs)
        for pair, each in (found | adjusted).items():
            method = f"{pair[0]} against {pair[1]} by {self.name}" + ", Dunnett-Hsu" * (pair in adjusted)
            yield Result(self._compared(each), method, pair, visit=label)
        if len(arms) > 2:
            held = [means[arm] for arm in arms if arm in self._held[ARM]]
            test = self._test([mean - held[-1] for mean in held[:-1]])
            method = f"Test that the arms are equal, by {self.name}"
            yield Result(test, method, arms, visit=label)

    def _of_one(self, label: str | None, visits: tuple[str, ...], arm: str | None) -> Iterator[Result]:
        values = self._mean_values(self._estimate(self._mean(visits, arm)))
        margins = ", with observed margins" if self._observed else ""
        method = f"LS mean of {arm or 'all arms'} by {self.name}{margins}"
        yield Result(values, method, (arm,) if arm else (), visit=label)

    def _of_fit(self) -> Iterator[Result]:
        """What belongs to no arm or term, and any cell may show."""
        if self.sample.logged and isinstance(fit := self.fit, LinearFit | CrossoverFit):
            variance = fit.error_ss / fit.df if isinstance(fit, LinearFit) else fit.variance
            with np.errstate(over="ignore"):
                yield Result({"cv": 100 * float(np.sqrt(np.expm1(variance)))}, f"Residual CV by {self.name}")

    def _slope(self, term: str, label: str | None, visits: tuple[str, ...], units: float = 1) -> Result:
        contrast, at = self._nothing, self._where(visits)
        if self._has(term) and at is not None:
            contrast = units * self.fit.slope(term, at, observed=self._observed)
        method = f"Effect of {'one unit' if units == 1 else f'{units:g} units'} of {term} by {self.name}"
        return Result(self._effect(self._estimate(contrast), "slope"), method, visit=label, term=term)

    def _is_covariate(self, term: str) -> bool:
        return ":" not in term and term not in self.sample.factors

    def _has(self, term: str) -> bool:
        return self.fit.converged and term in self.fit.design.model.terms

    def _cross(self, *names: str) -> bool:
        return any({*names} <= {*term.split(":")} for term in self.sample.terms)

    @property
    def _observed(self) -> bool:
        return getattr(self.options, "margins", None) == "observed"

    @property
    def _spans(self) -> dict[str, tuple[str, ...]]:
        visits, average = self.sample.visits, getattr(self.options, "average", "")
        return {each: (each,) for each in visits} | ({average: visits} if average else {})

    @cached_property
    def _held(self) -> dict[str, set[str]]:
        return {name: set(self.sample.columns[name].tolist()) - {None} for name in self.sample.factors}

    @property
    def _nothing(self) -> Floats:
        return np.full(len(self.fit.design.norms), nan)

    def _where(self, visits: tuple[str, ...], arm: str | None = None) -> dict[str, object] | None:
        """The levels for a contrast, less those of factors that left the model. None if one has no data."""
        at: dict[str, object] = {}
        visit, variables = getattr(self.options, "visit", "").upper(), self.fit.design.model.variables
        for name, value in {visit: visits, ARM: arm, **self.fixed}.items():
            if value is None or value == ():
                continue
            held = self._held.get(name)
            if held is not None and not held.issuperset(value if isinstance(value, tuple) else [value]):
                return None
            if name in variables:
                at[name] = value
            elif name != visit and held != {value}:  # Fixed subjects have absorbed it.
                return None
        return at

    def _mean(self, visits: tuple[str, ...], arm: str | None = None) -> Floats:
        at = self._where(visits, arm)
        if not self.fit.converged or at is None:
            return self._nothing
        return self.fit.lsmean(at, observed=self._observed)

    def _estimate(self, contrast: Floats) -> results.Estimate:
        return self.fit.estimate(contrast, self.alpha)

    def _test(self, contrasts: list[Floats]) -> Values:
        test = self.fit.test(contrasts)
        return {"f": test.statistic, "df": test.df, "dendf": test.den_df, "p": test.p}

    def _dunnett(self, pairs: Mapping[tuple[str, str], Floats]) -> dict[tuple[str, str], results.Estimate]:
        adjusted: dict[tuple[str, str], results.Estimate] = {}
        control = getattr(self.options, "dunnett", None)
        for side in (0, 1) if control else ():
            family = [pair for pair in pairs if pair[side] == control]
            estimates = dunnett(self.fit, [pairs[pair] for pair in family], self.alpha)
            adjusted.update(zip(family, estimates, strict=True))
        return adjusted

    def _mean_values(self, mean: results.Estimate) -> Values:
        return self._effect(mean, "lsmean")

    def _effect(self, e: results.Estimate, name: str) -> Values:
        values: Values = {name: estimate_of(e), "df": e.df, "t": e.statistic, "p": e.p}
        if not self.sample.logged:
            return values
        back = {"gmean": 1} if name == "lsmean" else {"ratio": 1, "ratio_pct": 100}
        return values | {key: estimate_of(e.exp(), times) for key, times in back.items()}

    def _compared(self, difference: results.Estimate) -> Values:
        return self._effect(difference, "diff") | self._verdict(difference)

    def _verdict(self, difference: results.Estimate) -> Values:
        """Superiority is not shown by a difference that cannot be estimated."""
        if not (better := getattr(self.options, "better", None)):
            return {}
        favours = difference.estimate < 0 if better == "lower" else difference.estimate > 0
        return {"superior": favours and denoise(difference.p) < self.alpha}


class RatioContrasts(Contrasts):
    """Of a model whose effects are logarithms of ratios, and whose tests are chi-squares."""

    # The fields of a ratio and of its logarithm.
    names: ClassVar[tuple[str, str]]

    def _test(self, contrasts: list[Floats]) -> Values:
        return chi_square_of(self.fit.test(contrasts))

    def _effect(self, e: results.Estimate, name: str) -> Values:
        ratio, log = self.names
        test = {"chisq": e.statistic**2, "df": 1 if e.se > 0 else nan, "p": e.p}
        return {ratio: estimate_of(e.exp()), log: estimate_of(e), **test}
