"""What the models of curves share: tests of arms by their ranks, and differences at a time."""

from collections.abc import Callable, Iterator, Mapping
from itertools import permutations
from math import isnan
from typing import Any

from numpy.typing import NDArray

from sap.methods.incidence import Incidence
from sap.methods.results import Test
from sap.methods.survival import Curve, difference
from sap.registry import Outcome, Result, Sample
from sap.registry.builtin.support.values import Values, chi_square_of, estimate_of
from sap.registry.inputs import ARM
from sap.registry.options import Stratified
from sap.registry.outputs import Detail, Question

_UNTESTED = "A test is NE, as no event has subjects of two arms at risk, with some left after it."
_NO_DIFFERENCE = "A difference or its limits are NE, as a curve ends sooner or has no variance there."


def comparisons(arms: tuple[str, ...]) -> list[tuple[str, ...]]:
    return [*permutations(arms, 2), *([arms] if len(arms) > 2 else [])]


def within(options: Stratified) -> str:
    return f", stratified by {' and '.join(options.stratifiers)}" if options.stratifiers else ""


def rank_tests(
    sample: Sample,
    status: NDArray[Any],
    options: Stratified,
    name: str,
    test: Callable[..., Test],
    signed: Callable[..., float] | None = None,
) -> Iterator[Result]:
    """Each from the records of its arms alone."""
    for arms in comparisons(sample.arms):
        own = sample.of(*arms)
        strata = [sample.columns[each][own] for each in options.stratifiers]
        tested = test(sample.response[own], status[own], sample.columns[ARM][own], strata)
        values = chi_square_of(tested)
        if signed and len(arms) == 2:
            values["z"] = signed(sample.response[own], status[own], sample.of(arms[0])[own], strata)
        title = f"{name} of {', '.join(arms)}{within(options)}"
        yield Result(values, title, arms, note=_UNTESTED if isnan(tested.p) else "")


def of_curves(
    found: list[Result], curves: Mapping[str, Curve | Incidence], what: str, alpha: float
) -> Outcome:
    """With each arm's life table for the report, and the difference of two arms in `what` at any time."""
    details: list[Detail] = []
    for arm, curve in curves.items():
        rows = zip(*(column.tolist() for column in vars(curve).values()), strict=True)
        details += [f"{arm}:", [tuple(vars(curve)), *rows]]

    def answer(question: Question) -> list[Result]:
        if len(question.arms) != 2:
            return []
        first, second = (curves[arm].at(question.time) for arm in question.arms)
        e = difference(first, second, alpha)
        title = f"{' less '.join(question.arms)} in {what} at {question.time:g}, with a z test"
        values: Values = {"diff": estimate_of(e, 100), "chisq": e.statistic**2, "p": e.p}
        return [Result(values, title, question.arms, note=_NO_DIFFERENCE if isnan(e.p) else "")]

    return Outcome(found, details, answer=answer)
