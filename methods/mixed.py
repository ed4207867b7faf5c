"""The mixed model for repeated measures (MMRM): PROC MIXED with a REPEATED statement."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from math import nan

import numpy as np

from sap.methods import smallsample
from sap.methods.arrays import Floats, check_choice
from sap.methods.between_within import BetweenWithin, between_within
from sap.methods.contrasts import At
from sap.methods.design import DesignMatrix, design
from sap.methods.fit import Failure, Fit, empty
from sap.methods.likelihood import maximise
from sap.methods.linear import least_squares
from sap.methods.model import Data, Level, Model, model_frame
from sap.methods.panel import PanelData, panel
from sap.methods.results import Estimate, Test
from sap.methods.structures import STRUCTURES, structure

DF_METHODS = ("kenward-roger", "kenward-roger-linear", "satterthwaite", "between-within")


@dataclass(frozen=True)
class MixedFit(Fit):
    df: float = nan  # Each contrast has its own.
    df_method: str = ""
    structure: str = ""  # The one used.
    rejected: dict[str, str] = field(default_factory=dict)  # Those tried before it, with the reasons.
    visits: tuple[Level, ...] = ()
    covariance: Floats = field(default_factory=empty)  # Between `visits`.
    parameters: dict[str, float] = field(default_factory=dict)  # By SAS's labels.
    neg2loglik: float = nan
    aic: float = nan
    # What the degrees of freedom need: see `smallsample`.
    c: Floats = field(default_factory=empty, repr=False)
    p: Floats = field(default_factory=empty, repr=False)
    w: Floats = field(default_factory=empty, repr=False)
    split: BetweenWithin | None = field(default=None, repr=False)

    def solution(self, term: str, at: At | None = None, alpha: float = 0.05) -> Estimate:
        e = super().solution(term, at, alpha)
        return Estimate.wald(e.estimate, e.se, self.split.of_term(term), alpha) if self.split else e

    def _df(self, row: Floats) -> float:
        if self.split:
            return self.split.of_rows(row[None])
        return smallsample.satterthwaite(row @ self.c, self.p, self.w)

    def _test(self, rows: Floats) -> Test:
        if self.split:
            scale, df = 1.0, float(self.split.of_rows(rows))
        elif len(rows) == 1:
            scale, df = 1.0, self._df(rows[0])
        elif self.df_method == "satterthwaite":
            scale, df = 1.0, smallsample.satterthwaite_joint(rows @ self.c, self.p, self.w)
        else:
            scale, df = smallsample.kenward_roger_joint(rows @ self.c, self.p, self.w)
        return Test() if math.isnan(df) else Test.f(scale * self._wald(rows) / len(rows), len(rows), df)


def mmrm(
    data: Data,
    model: Model,
    *,
    subject: str,
    visit: str,
    covariance: str | Sequence[str] = "UN",
    estimation: str = "REML",
    df: str = "kenward-roger",
) -> MixedFit:
    """Fit the first of the `covariance` structures that converges.

    Visits are in the order of `model.factors[visit]` if that is given, and otherwise sorted.
    """
    names = [covariance] if isinstance(covariance, str) else list(covariance)
    for name in names or [""]:
        check_choice("covariance", name, STRUCTURES)
    check_choice("estimation", estimation, ("REML", "ML"))
    check_choice("df", df, DF_METHODS)
    plan = design(model, model_frame(data, model, factors=[subject, visit]))
    try:
        ordinary, _ = least_squares(plan, plan.y)
    except Failure as failure:
        return MixedFit(plan, failure.status, failure.reason)
    records = panel(plan, subject, visit)
    residuals = replace(records, y=records.y - records.x @ ordinary)
    rejected: dict[str, str] = {}
    for name in names:
        try:
            split = between_within(plan, subject, name == "UN") if df == "between-within" else None
            fit = _fit(plan, residuals, name, estimation == "REML", df)
            return replace(fit, beta=ordinary + fit.beta, rejected=rejected, split=split)
        except Failure as failure:
            status, rejected[name] = failure.status, failure.reason
    reason = " ".join(f"{name}: {why}" for name, why in rejected.items())
    return MixedFit(plan, status, reason, rejected=rejected, visits=records.visits)


def _fit(plan: DesignMatrix, records: PanelData, name: str, reml: bool, df: str) -> MixedFit:
    shape = structure(name, len(records.visits))
    point, slopes = maximise(records, shape, reml)
    w = 2 * np.linalg.inv(slopes.observed)
    beta_covariance: Floats = point.c @ point.c.T
    if df.startswith("kenward-roger"):
        linear = df == "kenward-roger-linear"
        beta_covariance = smallsample.kenward_roger_covariance(records, shape, point, slopes.p, w, linear)
    constant = (len(plan.y) - reml * plan.rank) * math.log(2 * math.pi) + reml * plan.log_determinant
    return MixedFit(
        plan,
        beta=point.beta,
        beta_covariance=beta_covariance,
        df_method=df,
        structure=name,
        visits=records.visits,
        covariance=shape.matrix(point.theta),
        parameters=dict(zip(shape.labels, point.theta.tolist(), strict=True)),
        neg2loglik=point.value + constant,
        aic=point.value + constant + 2 * (len(w) + (0 if reml else plan.rank)),
        c=point.c,
        p=slopes.p,
        w=w,
    )
