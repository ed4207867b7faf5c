"""Calls a model's method on one sample, and reads what it gives."""

from collections.abc import Iterable
from dataclasses import replace
from math import prod
from typing import Any

from sap.methods.descriptive import decimals_in
from sap.pipelines.analyze.models.fit import GroupFit, stored
from sap.registry import Outcome, Result, Sample
from sap.shells.spec.calling import call
from sap.shells.spec.models import Model


def fitted(model: Model, sample: Sample) -> list[tuple[Outcome, GroupFit]]:
    """For each scenario. Most models have one."""

    def read(answer: Outcome | Result | Iterable[Any]) -> list[tuple[Outcome, GroupFit]]:
        if not isinstance(answer, Outcome):
            answer = Outcome([answer] if isinstance(answer, Result) else [*answer])
        scenarios = prod(map(len, model.visits.scenarios.values())) if model.visits else 1
        return [(each, _kept(each, model, sample)) for each in answer.scenarios or [answer] * scenarios]

    # The function gets copies, so that nothing it does to them reaches the counts of its records.
    given = replace(sample, columns={name: column.copy() for name, column in sample.columns.items()})
    return call(model.entry, model.entry.function, (given,), model.method_keys, model.alpha, read)


def _kept(found: Outcome, model: Model, sample: Sample) -> GroupFit:
    if not all(isinstance(each, Result) for each in found.results):
        raise TypeError("it must yield a Result for each arm, pair of arms or term")
    if (decimals := found.decimals) is None:
        decimals = decimals_in(sample.response if len(sample) else [])
    return GroupFit(
        fallback=found.fallback,
        failure=found.failure,
        decimals=decimals,
        estimates=tuple(stored(each, model.entry) for each in found.results),
        answers=bool(found.answer),
    )
