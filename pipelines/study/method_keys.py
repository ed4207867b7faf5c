"""Parting the keys of registered methods from those of the grammar, and checking them by their own types."""

from collections.abc import Mapping
from typing import Any

import msgspec

from sap.pipelines.study.sections import Section, plain
from sap.pipelines.study.types import build, mistakes
from sap.registry import Options
from sap.registry.entries import Entry, ModelEntry, PlotEntry
from sap.registry.known import known
from sap.registry.options import keys_of
from sap.shells.messages import OWN_METHODS, did_you_mean, some
from sap.shells.spec import fields
from sap.shells.spec.displays import Block, Listing, Plot, Table
from sap.shells.spec.models import Model

_INNER = ("rows", "columns", "by", "lead", "notes")


def of_cells() -> dict[str, list[type[Options]]]:
    """The keys that a statistic or a comparison takes, each with the classes that have it."""
    found: dict[str, list[type[Options]]] = {}
    for entry in fields.entries():
        for key in set(keys_of(entry.options)) - {*keys_of(Block), *keys_of(Table)}:
            found.setdefault(key, []).append(entry.options)
    return found


def display_of(
    section: Section, kind: type[Table] | type[Listing], problems: list[str]
) -> Table | Listing | None:
    theirs, found = of_cells() if kind is Table else {}, list[str]()

    def parted(part: Any) -> Any:
        if not isinstance(part, Section):
            return part
        of_methods = [key for key in part if key in theirs] if kind is Table else None
        whole = _parted(part, of_methods, section.place)
        for key in of_methods or ():
            misfits = [_mistakes_of(key, part, options) for options in theirs[key]]
            found.extend(misfits[0] if all(misfits) else ())
        whole.update({key: [*map(parted, part[key])] for key in _INNER if isinstance(part.get(key), list)})
        return whole

    whole = parted(section)
    whole["_own"] += [f"cells.{key}" for key in _own(section.part("cells"), section.place)]
    if kind is Table and isinstance(plot := section.get("plot"), Section):
        if isinstance(plot.get("notes"), list):
            plot = Section(plot.place, [("notes", [*map(parted, plot["notes"])])]).over(plot)
        entry = _entry_of(plot, "kind", known(PlotEntry), found)
        unknown = Section(plot.place, [("kind", "")])
        whole["plot"] = _with_options(plot, entry, Plot, found) if entry else unknown
    display = build(whole, kind, found)
    problems += found
    return None if found else display


def model_of(section: Section, problems: list[str]) -> Model | None:
    found: list[str] = []
    entry = _entry_of(section, "method", known(ModelEntry), found)
    model = build(_with_options(section, entry, Model, found), Model, found) if entry else None
    problems += sorted(found)
    return None if found else model


def _with_options(section: Section, entry: Entry, kind: type[Model | Plot], problems: list[str]) -> Section:
    """A model or a plot, with the options of its entry checked and set apart. Another entry's are refused."""
    common, taken = keys_of(kind), keys_of(entry.options)
    owners = {key: each.options for each in known(type(entry)).values() for key in keys_of(each.options)}
    foreign = [key for key in section if key in owners and key not in (*common, *taken)]
    for key in foreign:
        # A model that is `like` one of another method undoes that one's keys by their defaults.
        if kind is Plot or not _is_default(key, section[key], owners[key]):
            what = "plot" if kind is Plot else "method"
            problems.append(f"{section.place}: the {what} {entry.name} has no use for {key}.")
    problems += mistakes(section.without(*foreign, *set(common) - set(taken)), entry.options, common)
    theirs = [key for key in section if key in (*taken, *foreign)]
    return _parted(section.only([*common, *theirs]), theirs, section.place)


def _entry_of(section: Section, key: str, entries: Mapping[str, Entry], problems: list[str]) -> Entry | None:
    """The entry that a key names."""
    name = section.get(key)
    if isinstance(name, str) and name in entries:
        return entries[name]
    hint = "" if name is None else did_you_mean(str(name), entries) or OWN_METHODS
    said = "is missing" if name is None else f"cannot be {name!r}"
    problems.append(f"{section.place_of(key)}: {key} {said}.{hint} Give one of {some(entries, 40)}.")
    return None


def _parted(section: Section, theirs: list[str] | None, author: str) -> Section:
    whole = section.without(*theirs or ())
    whole["_own"] = _own(section, author)
    if theirs is not None:
        whole["_method_keys"] = Section(section.place, ((key, plain(section[key])) for key in theirs))
    return whole


def _own(section: Section, author: str) -> list[str]:
    return [key for key in section if f"{section.place_of(key)},".startswith(f"{author},")]


def _mistakes_of(key: str, section: Section, options: type[Options]) -> list[str]:
    found = mistakes(section.only([key]), options)
    return [text for text in found if " is missing. " not in text]


def _is_default(key: str, value: object, options: type[Options]) -> bool:
    defaults = {field.encode_name: field.default for field in msgspec.structs.fields(options)}
    return bool(defaults[key] == (tuple(value) if isinstance(value, list) else value))
