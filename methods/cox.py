"""Cox's proportional hazards model: PROC PHREG."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import nan

import numpy as np

from sap.methods.arrays import Bools, Floats, check_choice
from sap.methods.design import design, null_space
from sap.methods.fit import Failure, SeparableFit, require_rows
from sap.methods.model import Data, Model, model_frame
from sap.methods.newton import Likelihood, maximum
from sap.methods.results import Test
from sap.methods.separation import eventless_rows
from sap.methods.survival import check_times, stratum_codes
from sap.methods.ties import TIES, partial_likelihood

TESTS = ("wald", "score", "likelihood-ratio")
_MONOTONE = (
    "The partial likelihood has no finite maximum (it is monotone), as when an arm or a level has no event."
)


@dataclass(frozen=True)
class CoxFit(SeparableFit):
    """Only a contrast in which the baseline hazards cancel can be estimated, such as a difference."""

    kind: str = "wald"  # Of `test`.
    neg2loglik: float = nan
    neg2loglik_null: float = nan  # With every coefficient at zero.
    likelihood: Likelihood | None = field(default=None, repr=False)

    def overall(self, test: str = "wald") -> Test:
        """That every coefficient is zero."""
        check_choice("test", test, TESTS)
        return self._by(test, self.space.T) if self.converged and not self.separated.any() else Test()

    def _test(self, rows: Floats) -> Test:
        return self._by(self.kind, rows)

    def _by(self, test: str, rows: Floats) -> Test:
        if test == "wald":
            return super()._test(rows)
        assert self.likelihood
        others = self.space @ null_space(rows @ self.space)
        if not (found := maximum(self.likelihood, self.design.x, np.zeros(len(self.beta)), others)):
            return Test()
        null = found[1]
        if test == "likelihood-ratio":
            return Test.chi_square(-2 * null.loglik - self.neg2loglik, len(rows))
        return null.score_test(self.space, len(rows))


def cox(
    data: Data,
    model: Model,
    *,
    event: str,
    strata: Sequence[str] = (),
    ties: str = "breslow",
    test: str = "wald",
    finite: bool = False,
) -> CoxFit:
    """The response is the time, and `event` is 1 for an event and 0 for a censored time.

    Each combination of `strata` has its own baseline hazard. `test` is the kind that the fit's `test` makes.
    With `finite`, a level without events leaves the contrasts that the other levels determine.

    >>> data = {"T": [1, 2, 3], "E": [1, 1, 1], "X": [1, 0, 1]}
    >>> fit = cox(data, Model("T", ["X"]), event="E")
    >>> round(fit.estimate(fit.slope("X")).exp().estimate, 4)  # The square root of a half.
    0.7071
    """
    check_choice("ties", ties, TIES)
    check_choice("test", test, TESTS)
    strata = [strata] if isinstance(strata, str) else strata
    plan = design(model, model_frame(data, model, [event], strata))
    check_times(plan.y, plan.frame.numbers[event])
    events, start = plan.frame.numbers[event] == 1, np.zeros(plan.rank)
    separated = np.zeros(len(events), dtype=bool)

    def of(rows: Bools) -> tuple[Likelihood, Floats]:
        codes = stratum_codes(plan.frame, strata)
        likelihood = partial_likelihood(plan.x[rows], plan.y[rows], events[rows], codes[rows], ties)
        sizes, axes = np.linalg.eigh(likelihood(start).information)
        return likelihood, axes[:, sizes > 1e-11]

    try:
        require_rows(plan)
        if not events.any():
            raise Failure("not estimable", "There is no event.")
        likelihood, free = of(~separated)
        if not free.size:
            raise Failure("not estimable", "No event has subjects at risk who differ in the model's terms.")
        null, found = likelihood(start), maximum(likelihood, plan.x, start, free)
        if finite and not found and (separated := eventless_rows(plan, events)).any():
            likelihood, free = of(~separated)
            found = maximum(likelihood, plan.x, start, free) if free.size else None
        if not found:
            raise Failure("not converged", _MONOTONE)
    except Failure as failure:
        return CoxFit(plan, failure.status, failure.reason, kind=test)
    beta, top = found
    return CoxFit(
        plan,
        beta=beta,
        beta_covariance=free @ np.linalg.solve(free.T @ top.information @ free, free.T),
        kind=test,
        neg2loglik=-2 * float(top.loglik),
        neg2loglik_null=-2 * float(null.loglik),
        space=free,
        likelihood=likelihood,
        separated=separated,
    )
