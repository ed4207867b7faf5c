"""The mistakes in a model, and in a table's use of one, that can be found without data."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from sap.registry.known import is_own
from sap.registry.options import Periods, named_by
from sap.registry.outputs import PARTS
from sap.shells.messages import SpecError, did_you_mean
from sap.shells.spec import pictures
from sap.shells.spec.design import ARM, Design, key_of
from sap.shells.spec.displays import Block, Display, Table
from sap.shells.spec.fields import split
from sap.shells.spec.formula import parse
from sap.shells.spec.inputs import as_tuple, notes_of, outer_blocks, pictures_of
from sap.shells.spec.models import Model, with_levels

_OF_LOGS = ("gmean", "ratio", "ratio_pct", "cv")


def model_problems(model: Model, design: Design) -> list[str]:
    found = [*_in_keys(model)]
    named = dict(named_by(model.options, "arm"))
    for arm in (*(arm for _, arm in named_by(model.options, "arm")), *model.arms):
        if arm not in design.arm_labels:
            found.append(f"the study has no arm {arm!r}.{did_you_mean(arm, design.arm_labels)}")
        elif model.arms and arm not in model.arms:
            found.append(f"{arm} is not among the model's arms.")
    if model.pairwise and named:
        found.append(f"pairwise fits two arms at a time, so it cannot go with {' or '.join(named)}.")
    try:
        if not design.population(model.population).record_arm and isinstance(model.options, Periods):
            found.append(
                'a crossover needs a population that gives each record its arm: record_arm = "TRTP".'
            )
        for levels in model.groups.values():
            design.levels_of(levels)
        found += _in_formula(model, design)
    except SpecError as error:
        found += error.args
    return found


def _in_keys(model: Model) -> Iterator[str]:
    if not model.dataset.lower().startswith("ad"):
        yield f"a model reads analysis datasets only, and {model.dataset.upper()} is not one."
    for name in with_levels(model.by).keys() & model.splits:
        yield f"{name} is in both by and subgroups. Give it to one."
    if keys := model.visits:
        visits = [key_of(visit) for visit in (*keys.visits, *keys.separately, keys.average) if visit != ""]
        if len(set(visits)) < len(visits):
            yield "visits, separately and average name a visit twice."
        if keys.visit.upper() in model.groups:
            yield f"{keys.visit} is the model's visit, so it cannot be in by. List its values in separately."
        for name in keys.scenarios.keys() & {keys.visit.upper(), *model.groups}:
            yield f"{name} is the model's visit or in its by, so give the delta another name."


def _in_formula(model: Model, design: Design) -> Iterator[str]:
    instead = model.entry.without_data
    stated = [key for key in instead if model.method_keys.get(key)]
    if not model.formula:
        if not instead:
            yield "formula is missing. Give one such as CHG ~ arm + BASE."
        elif len(stated) < len(instead) or model.groups or model.where or model.arms or model.pairwise:
            yield f"{model.method} needs either {' and '.join(instead)} alone, or a formula: CHG ~ arm."
        return
    formula = parse(model.formula)
    if stated:
        yield f"{' and '.join(instead)} take the place of a formula. Give one or the other."
    if model.entry.only_arm and formula.terms != (ARM,):
        yield f"the formula of the method {model.method} is {formula.response} ~ arm. Put subgroups in by."
    if ARM in formula.variables and not design.arms:
        yield "the formula has arm, but study.toml has no `arms`."
    if ARM not in formula.variables:
        yield from (f"{key} needs arm in the formula." for key, _ in named_by(model.options, "arm"))
        yield from ["pairwise needs arm in the formula."] if model.pairwise else []


@dataclass(frozen=True)
class _Leaf:
    """What is in force in a row or a column."""

    place: str
    model: str | None = None
    population: str | None = None
    term: str | None = None
    shown: tuple[str, ...] = ()
    kind: str | None = None
    only: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()

    def within(self, block: Block, place: str) -> "_Leaf":
        kind = next((kind for kind in ("count", "terms", "summarize") if getattr(block, kind)), None)
        shown, only, labels = pictures_of(block), block.only or (), self.labels + as_tuple(block.label)
        return self + _Leaf(place, block.model, block.population, block.term, shown, kind, only, labels)

    def __add__(self, inner: "_Leaf") -> "_Leaf":
        return replace(
            self,
            **{key: value for key, value in vars(inner).items() if value or (value == "" and key == "model")},
        )


def quoting_problems(display: Display, models: Mapping[str, Model]) -> list[str]:
    """Each begins with its place, as those of `validate.problems` do."""
    if not isinstance(display, Table):
        return []
    whole = outer = _Leaf("", display.model, display.population)
    for block in outer_blocks(display):
        outer = outer.within(block, "")
    columns = [*_leaves(display.columns, _Leaf(""), "column ")] or [_Leaf("")]
    headings = {label for column in columns for label in column.labels}
    cells = [
        replace(row + column, place=column.place if column.shown or column.model else row.place)
        for row in _leaves(display.rows, outer, "row ")
        for column in columns
        if headings.isdisjoint(row.only) or not {*row.only}.isdisjoint(column.labels)
    ]
    cells += _leaves(notes_of(display), whole, "note ")
    found = (
        f"{cell.place}: the model {cell.model} {problem}"
        for cell in cells
        if cell.model and cell.model in models
        for problem in _in_cell(cell, models[cell.model])
    )
    return list(dict.fromkeys(found))


def _leaves(blocks: tuple[Block, ...], outer: _Leaf, prefix: str) -> Iterator[_Leaf]:
    for number, block in enumerate(blocks, 1):
        leaf = outer.within(block, f"{prefix}{number}")
        yield from [*_leaves(block.rows + block.columns, leaf, f"{leaf.place}.")] or [leaf]


def _in_cell(cell: _Leaf, model: Model) -> Iterator[str]:
    if cell.kind:
        yield f"cannot fill a block that has {cell.kind}. Give `model` only to the blocks that quote it."
        return
    if model.formula and cell.population and cell.population != model.population:
        fitted = f"the population {model.population}" if model.population else "every subject"
        yield f"is fitted to {fitted}, but the cell is of {cell.population}. Give both the same population."
    known, needs, formula = model.fields, model.entry.needs, model.parsed
    for name in (name for picture in cell.shown for name in pictures.names_in(picture)):
        if name not in known and name not in PARTS and split(name)[0] not in model.entry.estimates:
            yield f"gives no {{{name}}}.{did_you_mean(name, known)}"
        elif name in needs and not model.method_keys.get(needs[name]):
            yield f"gives {{{name}}} only with `{needs[name]}`."
        elif split(name)[0] in _OF_LOGS and "gmean" in known and not (formula.logged or is_own(model.entry)):
            yield f"gives {{{name}}} only for a response in natural logarithms, as in LN(AVAL) ~ arm."
    if cell.term and not formula.term(cell.term) and not model.crossed(cell.term):
        yield f"has no term {cell.term}.{did_you_mean(cell.term, formula.terms)}"
