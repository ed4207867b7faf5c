"""A crossover trial, with subjects as fixed effects (PROC GLM) or as random ones (PROC MIXED)."""

from collections import Counter
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np

from sap.methods.arrays import Floats, check_choice
from sap.methods.contrasts import At
from sap.methods.design import NEGLIGIBLE, DesignMatrix, design
from sap.methods.fit import Fit
from sap.methods.linear import linear
from sap.methods.mixed import MixedFit, mmrm
from sap.methods.model import Data, Level, Model, model_frame
from sap.methods.panel import attendance
from sap.methods.results import Test


@dataclass(frozen=True)
class CrossoverFit(Fit):
    variance: float = nan  # Within a subject.
    between: float = nan  # The variance of random subjects.
    # With fixed subjects, {subject: each one's weight in an LS mean}.
    shares: At = field(default_factory=dict, repr=False)
    # Containment: a contrast with no weight in these columns is between subjects, and has `between_df`.
    within: tuple[slice, ...] = field(default=(), repr=False)
    between_df: float = nan
    # The fit that gives the df instead.
    mixed: MixedFit | None = field(default=None, repr=False)

    def lsmean(self, at: At, *, observed: bool = False) -> Floats:
        return super().lsmean(at if observed else {**self.shares, **at}, observed=observed)

    def _df(self, row: Floats) -> float:
        if self.mixed:
            return self.mixed._df(row)
        weights = abs(row @ self.design.x.T @ self.design.matrix / self.design.norms)
        inside = any(weights[columns].max() > NEGLIGIBLE * weights.max() for columns in self.within)
        return self.df if inside or not self.within else self.between_df

    def _test(self, rows: Floats) -> Test:
        if self.mixed:
            return self.mixed._test(rows)
        df = min(map(self._df, rows))
        return Test.f(self._wald(rows) / len(rows), len(rows), df) if df > 0 else Test()


def crossover(
    data: Data, model: Model, *, subject: str, period: str, subjects: str = "fixed", df: str = "containment"
) -> CrossoverFit:
    """The model's terms, such as sequence, period and treatment, and an effect for each subject.

    >>> data = {"ID": [1, 1, 2, 2, 3, 3], "PER": [1, 2] * 3, "TRT": [*"TRTRRT"], "Y": [5, 3, 8, 4, 2, 3]}
    >>> model = Model("Y", ["PER", "TRT"], {"PER": None, "TRT": None})
    >>> fit = crossover(data, model, subject="ID", period="PER")
    >>> round(fit.estimate(fit.lsmean({"TRT": "T"}) - fit.lsmean({"TRT": "R"})).estimate, 4)  # (3 + 1) / 2
    2.0
    """
    check_choice("subjects", subjects, ("fixed", "random"))
    check_choice("df", df, ("containment", "kenward-roger", "satterthwaite"))
    if subjects == "fixed" and df != "containment":
        raise ValueError(f'df = "{df}" goes with subjects = "random".')
    plan = design(model, model_frame(data, model, factors=[subject, period]))
    if not plan.rank:
        return CrossoverFit(plan, "not estimable", "No record has all of the model's variables.")
    attendance(plan.frame.factors[subject], plan.frame.factors[period])
    constant = set(model.variables) - plan.frame.changing(subject).keys()
    inner = [term for term in model.terms if not constant.issuperset(term.split(":"))]
    # The records that lack a variable of a term which the subjects absorb stay out.
    used = {name: np.asarray(data[name], object)[plan.frame.used] for name in plan.frame.columns}
    fixed = linear(used, replace(model, terms=[*inner, subject], factors={subject: None, **model.factors}))
    if not fixed.converged:
        return CrossoverFit(fixed.design, fixed.status, fixed.reason)
    if subjects == "fixed":
        shares = {subject: _shares(plan, subject, [name for name in plan.levels if name in constant])}
        return replace(_as_crossover(fixed, fixed.error_ss / fixed.df), shares=shares)
    method = "satterthwaite" if df == "containment" else df
    mixed = mmrm(used, model, subject=subject, visit=period, covariance="CS", df=method)
    if not mixed.converged:
        return CrossoverFit(plan, mixed.status, mixed.reason)
    if (between := mixed.parameters["CS"]) > 0:
        fit = replace(_as_crossover(mixed, mixed.parameters["Residual"]), between=between, mixed=mixed)
    else:
        # A RANDOM statement holds a variance at 0, which leaves least squares.
        ordinary = linear(used, model)
        fit = replace(_as_crossover(ordinary, ordinary.error_ss / ordinary.df), between=0.0)
    if df != "containment":
        return fit
    within = tuple(t.columns for t in plan.terms if not constant.issuperset(t.factors + t.covariates))
    return replace(fit, df=fixed.df, mixed=None, within=within, between_df=fixed.design.rank - plan.rank)


def _as_crossover(fit: Fit, variance: float) -> CrossoverFit:
    return CrossoverFit(fit.design, fit.status, fit.reason, fit.beta, fit.beta_covariance, fit.df, variance)


def _shares(plan: DesignMatrix, subject: str, nests: list[str]) -> dict[Level, float]:
    """As with subject(sequence): the sequences weigh equally, and so do the subjects within one."""
    columns = (plan.frame.columns[name].tolist() for name in (subject, *nests))
    cells = {int(code): tuple(cell) for code, *cell in zip(*columns, strict=True)}
    sizes = Counter(cells.values())
    return {plan.frame.factors[subject].levels[code]: 1 / sizes[cell] for code, cell in cells.items()}
