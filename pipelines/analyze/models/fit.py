"""A fitted model, as it is checkpointed. Every table imports this, so it imports no statistics."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import msgspec
import numpy as np
import polars as pl

from sap.pipelines.analyze.results import write_parquet
from sap.registry import Result, Sample
from sap.registry.entries import ModelEntry
from sap.shells.spec.displays import Level
from sap.shells.spec.fields import decimals_among
from sap.shells.spec.models import Model

_METADATA = "sap.fit"
_PLAIN: dict[type, Any] = {str: pl.String, int: pl.Int64, float: pl.Float64, bool: pl.Boolean}


class StoredResult(msgspec.Struct, frozen=True):
    """A method's Result, with its fields by their names in full."""

    visit: str | None
    arms: tuple[str, ...]
    term: str | None
    method: str
    names: tuple[str, ...]
    values: tuple[float, ...]
    places: tuple[str, ...]
    note: str = ""


def stored(result: Result, entry: ModelEntry) -> StoredResult:
    numbers, declared = result.flat(entry.fields), {**entry.fields, **result.decimals}
    places = tuple(decimals_among(declared, name) for name in numbers)
    title = (
        result.title or f"{entry.title} of {result.term or ' against '.join(result.arms) or 'all records'}"
    )
    found = tuple(numbers), tuple(numbers.values()), places
    return StoredResult(result.visit, tuple(result.arms), result.term, title, *found, result.note)


class PackedColumn(msgspec.Struct, frozen=True):
    """A variable of a sample. A factor's values are positions among its levels, or -1."""

    name: str
    levels: tuple[str, ...] | None
    values: tuple[float, ...]


def packed(sample: Sample) -> tuple[PackedColumn, ...]:
    columns = []
    for name, column in sample.columns.items():
        values, levels = column.tolist(), sample.factors.get(name)
        if levels is not None:
            places = {level: place for place, level in enumerate(levels)}
            values = [places.get(value, -1) for value in values]
        columns.append(PackedColumn(name, levels, tuple(map(float, values))))
    return tuple(columns)


class GroupFit(msgspec.Struct, frozen=True, kw_only=True):
    """One fit of the family that a model declares: one BY group, and one set of visits."""

    # Its level of each BY variable, by position.
    group: tuple[int, ...] = ()
    conditions: str = ""
    visits: tuple[str, ...] = ()
    # Footnotes for any display of its estimates.
    fallback: str = ""
    failure: str = ""
    # Most pairs are never quoted, so a pairwise fit leaves its warnings to the displays that quote it.
    warnings: tuple[str, ...] = ()
    # Those of the response.
    decimals: int = 0
    estimates: tuple[StoredResult, ...] = ()
    # For each record used: its position in the dataset, in ADSL and among the arms (or -1); its time, or
    # its position in `visits` (-1 for a subject with nothing but imputed values); whether it is an event.
    records: tuple[int, ...] = ()
    subjects: tuple[int, ...] = ()
    arms: tuple[int, ...] = ()
    times: tuple[float, ...] = ()
    events: tuple[bool, ...] = ()
    # The two arms of a pairwise fit; the variable of `subgroups` whose interaction it tests; its scenario.
    pair: tuple[str, ...] = ()
    crossed: str = ""
    scenario: int = 0
    # If the method answers a cell's own questions, the sample that it does so from.
    answers: bool = False
    terms: tuple[str, ...] = ()
    columns: tuple[PackedColumn, ...] = ()

    def sample(self, model: Model) -> Sample:
        factors = {each.name: each.levels for each in self.columns if each.levels is not None}
        columns = {each.name: np.array(each.values, float) for each in self.columns}
        columns |= {
            n: np.array([*levels, None], object)[columns[n].astype(int)] for n, levels in factors.items()
        }
        events = np.array(self.events, bool) if model.timed else None
        return Sample(columns, factors, self.terms, self.visits, events, bool(model.parsed.logged))


class Family(msgspec.Struct, frozen=True):
    """What the parts of a fit share."""

    model: Model
    arms: tuple[str, ...]
    # The levels of each BY variable.
    groups: dict[str, tuple[Level, ...]]
    report: str
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FamilyFit:
    family: Family
    parts: tuple[GroupFit, ...]

    @property
    def report(self) -> str:
        return self.family.report

    @property
    def warnings(self) -> list[str]:
        return list(self.family.warnings)

    def write(self, path: Path) -> None:
        frame = pl.from_dicts(msgspec.to_builtins(self.parts), schema=_schema(GroupFit))
        family = msgspec.json.encode(self.family).decode()
        write_parquet(frame, path, {_METADATA: family})

    @staticmethod
    def read(path: Path) -> "FamilyFit":
        # An open file, because Polars would take brackets in a path for a pattern.
        with path.open("rb") as file:
            family = msgspec.json.decode(pl.read_parquet_metadata(file)[_METADATA], type=Family)
            file.seek(0)
            return FamilyFit(family, msgspec.convert(pl.read_parquet(file).to_dicts(), tuple[GroupFit, ...]))


def _schema(kind: type) -> dict[str, Any]:
    return {name: _dtype(each) for name, each in get_type_hints(kind).items()}


def _dtype(kind: Any) -> Any:
    """Of a tuple, of something that may be None, of a plain value or of a structure."""
    if inner := get_args(kind):
        return pl.List(_dtype(inner[0])) if get_origin(kind) is tuple else _dtype(inner[0])
    return _PLAIN.get(kind) or pl.Struct(_schema(kind))
