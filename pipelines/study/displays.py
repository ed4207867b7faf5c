"""A study's displays and models, resolved and checked."""

import re

from sap.pipelines.study import resolve
from sap.pipelines.study.keys import KINDS
from sap.pipelines.study.layers import Layer
from sap.pipelines.study.method_keys import display_of, model_of, of_cells
from sap.pipelines.study.sections import Section
from sap.registry.options import keys_of
from sap.shells.messages import did_you_mean
from sap.shells.spec import validate
from sap.shells.spec.design import Design
from sap.shells.spec.displays import Block, Display, Listing, ListingColumn, Table
from sap.shells.spec.inputs import models_quoted
from sap.shells.spec.model_checks import model_problems, quoting_problems
from sap.shells.spec.models import Model

_FILE_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9._-]{0,78}[A-Za-z0-9])?")
WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_INSIDE = r"(row|column|by|lead|note) [\d.]+: "
_RESERVED = ("all", "index")


def unfit_as_file_name(name: str) -> str | None:
    if WINDOWS_DEVICE.fullmatch(name):
        return f"id {name!r} cannot name a file on Windows. Choose another."
    if not _FILE_NAME.fullmatch(name):
        return f"id {name!r} cannot name a file. Use up to 80 letters and digits, with . - or _ between them."
    return None


def models_of(study: Section, design: Design | None, problems: list[str]) -> dict[str, Model]:
    written, models = study.part("models"), {}
    for name, section in written.items():
        try:
            if isinstance(section, Section):
                model = model_of(resolve.named(section, written, "model", (name,)), problems)
                misfits = model_problems(model, design) if model and design else []
                misfits += filter(None, [unfit_as_file_name(name)])
                problems += (f"{section.place}: {misfit}" for misfit in misfits)
                if model and not misfits:
                    models[name] = model
        except resolve.UnresolvedError as error:
            problems.append(str(error))
    return models


def displays_of(
    layer: Layer, design: Design | None, models: dict[str, Model], problems: list[str]
) -> list[tuple[Display, str]]:
    """Each sound display with its place."""
    found = []
    taken: dict[str, str] = {}
    for kind in KINDS:
        for author, written in layer.written(kind):
            problem = None
            if isinstance(name := written.get("id"), str):
                if problem := _id_problem(name, taken):
                    problems.append(f"{written.place}: {problem}")
                taken.setdefault(name.casefold(), written.place)
            if display := _display(written, kind, author, layer.keys, problems):
                misfits = validate.problems(display, design) if design else []
                misfits = misfits or quoting_problems(display, models)
                problems += (placed(written.place, misfit) for misfit in misfits)
                if not misfits and not problem:
                    found.append((display, written.place))
    problems += _unknown_keys_of_spare_parts(layer.keys, problems)
    return found


def placed(place: str, problem: str) -> str:
    """A problem such as "row 3: ..." continues its place."""
    return f"{place}{', ' if re.match(_INSIDE, problem) else ': '}{problem}" if place else problem


def _id_problem(name: str, taken: dict[str, str]) -> str | None:
    if name.casefold() in _RESERVED:
        return f"id {name!r} is kept for the file that joins the displays. Choose another."
    if name.casefold() in taken:
        return f"the id is already that of {taken[name.casefold()]}. Ids must differ in more than case."
    return unfit_as_file_name(name)


def _display(
    written: Section, kind: str, author: Layer, study: Section, problems: list[str]
) -> Display | None:
    own: list[str] = []
    try:
        whole = resolve.display(written, kind, author, study, own)
    except resolve.UnresolvedError as error:
        problems += [*own, str(error)]
        return None
    display = display_of(whole, Listing if kind == "listing" else Table, own)
    if kind == "figure" and "plot" not in whole:
        own.append(f"{written.place}: plot is missing. Without one this is a table, for tables.toml.")
    if kind == "table" and "plot" in whole:
        own.append(f"{written.place}: a table has no plot. Make it a [[figure]] in figures.toml.")
    # A display that lost a block would only draw further, misleading complaints.
    sound = not own
    known = study.part("models")
    own += (
        f"{written.place}: the study has no model {name!r}.{did_you_mean(name, known)}"
        for name in sorted(models_quoted(display) if display else ())
        if name not in known
    )
    problems += own
    return display if sound else None


def _unknown_keys_of_spare_parts(study: Section, reported: list[str]) -> list[str]:
    """Blocks and defaults are checked where a display uses them, and here in case none does."""
    block_keys = [*keys_of(Block), *keys_of(ListingColumn), *of_cells(), "like"]
    parts = [(block, block_keys) for block in study.part("blocks").values() if isinstance(block, Section)]
    defaults = study.part("defaults")
    parts += [
        (defaults.part("table"), [*keys_of(Table), *of_cells()]),
        (defaults.part("listing"), keys_of(Listing)),
    ]
    return [
        f"{start}{did_you_mean(key, known)}"
        for part, known in parts
        for key in part
        if key not in known
        for start in [f"{part.place_of(key)}: unknown key {key!r}."]
        if not any(problem.startswith(start) for problem in reported)
    ]
