"""Fits a model in each BY group, and gathers the fits, the report and the warnings."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
from msgspec import structs

from sap.pipelines.analyze.models import report
from sap.pipelines.analyze.models.fit import Family, FamilyFit, GroupFit, packed
from sap.pipelines.analyze.models.groups import FamilySampler
from sap.pipelines.analyze.models.outcomes import fitted
from sap.pipelines.analyze.models.sample import Drawn
from sap.pipelines.analyze.subsets.records import Datasets
from sap.pipelines.analyze.subsets.variables import Source
from sap.registry import Sample
from sap.registry.options import Periods, keys_of
from sap.shells.messages import SpecError, level_slip
from sap.shells.spec.design import ARM, Design, as_text
from sap.shells.spec.displays import Level
from sap.shells.spec.models import Model


def fit_family(model: Model, design: Design, datasets: Mapping[str, Source]) -> FamilyFit:
    arms, sections = model.arms_in(design), [report.declaration(model)]
    warnings = [
        f"the method {model.method} has no use for {key}."
        for key, value in model.method_keys.items()
        if value and key in model.own and key not in keys_of(model.entry.options)
    ]
    warnings += level_slip("alpha", model.alpha)
    if model.formula is None:
        _, part = fitted(model, Sample({}, {}, ()))[0]
        sections += report.estimates(part.estimates)
        return FamilyFit(Family(model, arms, {}, report.joined(sections), tuple(warnings)), (part,))
    data = Datasets(datasets)
    sampler = FamilySampler(model, design, data)
    sampler.require_variables()
    named, parts = model.visits.scenarios if model.visits else {}, []
    scenarios = list(product(*(range(len(values)) for values in named.values())))
    for drawn in sampler.samples():
        try:
            fits = fitted(model, drawn.sample)
        except SpecError as error:
            raise SpecError(_about(drawn, str(error))) from error
        # A table picks a scenario as it does a BY group.
        for scenario, (places, (outcome, part)) in enumerate(zip(scenarios, fits, strict=True)):
            part = _with_records(part, model, replace(drawn, group=drawn.group + places))
            troubles = tuple(filter(None, (part.fallback, f"{part.failure} {outcome.advice}".strip())))
            parts.append(structs.replace(part, scenario=scenario, warnings=troubles if drawn.pair else ()))
            warnings += () if drawn.pair else troubles
            warnings += [*_gaps(drawn, design), *_lacking_period(model, drawn.sample)]
            sections += report.fit(drawn, outcome, part.estimates)
    if not parts:
        warnings.append("No record is selected, so there is no BY group to fit.")
    said = tuple(dict.fromkeys(filter(None, (*data.warnings, *warnings))))
    levels = {name: tuple(Level(label=as_text(value)) for value in values) for name, values in named.items()}
    groups = sampler.groups | levels
    return FamilyFit(Family(model, arms, groups, report.joined(sections), said), tuple(parts))


def _about(drawn: Drawn, sentence: str) -> str:
    return f"{drawn.name}: {sentence}" if drawn.name and sentence else sentence


def _with_records(part: GroupFit, model: Model, drawn: Drawn) -> GroupFit:
    sample, estimates = drawn.sample, part.estimates
    if drawn.crossed:
        estimates = tuple(each for each in estimates if each.term == sample.terms[-1])
    elif model.pairwise and len(sample.arms) > 2:
        estimates = tuple(each for each in estimates if len(each.arms) != 2)
    return structs.replace(
        part,
        estimates=estimates,
        pair=drawn.pair,
        crossed=drawn.crossed,
        terms=sample.terms,
        columns=packed(sample) if part.answers else (),
        group=drawn.group,
        conditions=drawn.conditions,
        visits=sample.visits,
        fallback=_about(drawn, part.fallback),
        failure=_about(drawn, part.failure),
        records=tuple(drawn.records.tolist()),
        subjects=tuple(sample.subjects.tolist()),
        arms=tuple(drawn.arms.tolist()),
        times=tuple((sample.response if model.timed else drawn.times.astype(float)).tolist()),
        events=tuple((sample.response == 1 if sample.events is None else sample.events).tolist()),
    )


def _lacking_period(model: Model, sample: Sample) -> list[str]:
    """Unless a term stands for the period. So does the arm, where all take the treatments in one order."""
    if not isinstance(options := model.options, Periods):
        return []
    period = options.period.upper()
    for term in (each for each in (*sample.terms, ARM) if each in sample.columns):
        pairs = set(zip(sample.columns[term].tolist(), sample.columns[period].tolist(), strict=True))
        if len({value for value, _ in pairs}) == len(pairs) and (term in sample.factors or len(pairs) < 3):
            return []
    return [f"The formula lacks {period}, so a period's effect is taken for the arms' or for error. Add it."]


def _gaps(drawn: Drawn, design: Design) -> list[str]:
    """The arms, and the arms at a visit, that have no record."""
    gaps = []
    for arm in drawn.sample.arms if len(drawn.records) and not (drawn.pair or drawn.crossed) else ():
        attended = np.unique(drawn.times[drawn.arms == design.arm_labels.index(arm)])
        missed = [visit for time, visit in enumerate(drawn.sample.visits) if time not in attended]
        if not len(attended):
            gaps.append(f"{arm} has no record, so it leaves the model.")
        elif missed:
            gaps.append(f"{arm} has no record at {', '.join(missed)}.")
    return [_about(drawn, gap) for gap in gaps]
