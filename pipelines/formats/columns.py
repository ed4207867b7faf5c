"""How an analysis dataset's variables are described to the world, so that XPT, JSON and define.xml agree."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import cast

import polars as pl

from sap.pipelines.errors import InputError
from sap.pipelines.formats.dataset import Dataset, Variable
from sap.pipelines.formats.reading import plain
from sap.pipelines.formats.records import rows
from sap.shells.progress import counted

VERSION_OID = "MDV.ADAM"
_BLOCK_RECORDS = 50_000
_FORMAT = re.compile(r"(\w{0,7}[A-Z])(\d{0,2})(?:\.(\d{0,2}))?")  # One that XPT version 5 can hold.


@dataclass(frozen=True)
class Exported:
    name: str
    oid: str
    about: Variable
    values: pl.Series  # String, Float64 or Date.
    format: tuple[str, int, int] | None  # SAS's name, width and decimals.
    key: int | None

    @property
    def display_format(self) -> str | None:
        return self.format and "{}{}.{}".format(*(part or "" for part in self.format))

    @cached_property
    def distinct(self) -> pl.Series:
        return self.values.unique().drop_nulls()

    @cached_property
    def places(self) -> pl.Series:
        """Of each text among the `distinct`, so that a writer need encode each only once."""
        return self.values.cast(pl.Enum(self.distinct)).to_physical()

    @property
    def width(self) -> int:
        """The longest text's length in bytes, and at least 1."""
        return cast(int, self.distinct.str.len_bytes().max() or 1)

    @property
    def is_ascii(self) -> bool:
        return self.values.dtype != pl.String or not self.distinct.str.contains(r"[^\x00-\x7f]").any()


def columns(dataset: Dataset) -> list[Exported]:
    """Raises for whatever SAS's types cannot hold."""
    problems = [f"{dataset.name.upper()}.{problem}" for problem in _unfit(dataset.frame)]
    if problems:
        raise InputError(*problems)
    exported = plain(dataset)
    return [
        Exported(
            values.name,
            f"IT.{dataset.name.upper()}.{values.name}",
            exported.variables[values.name],
            values,
            _format(kind, exported.variables[values.name]),
            exported.keys.index(values.name) + 1 if values.name in exported.keys else None,
        )
        for values, kind in zip(exported.frame, dataset.frame.dtypes, strict=True)
    ]


def _unfit(frame: pl.DataFrame) -> list[str]:
    problems, names = [], [name.strip().upper() for name in frame.columns]
    for at, values in enumerate(frame):
        if names[at] in names[:at]:
            problems.append(f"{values.name} differs from another variable only in case. Rename it.")
        if values.dtype.is_nested() or values.dtype in (pl.Object, pl.Binary):
            problems.append(f"{values.name} holds {values.dtype}. Make it text, a number or a date.")
        elif values.dtype.is_float() and (wrong := values.is_infinite()).any():
            problems.append(f"{values.name} is infinite in {rows(wrong)}. Check for a division by zero.")
        elif values.dtype.is_integer() and (wrong := values.cast(pl.Int128).abs() > 2**53).any():
            problems.append(f"{values.name} has more digits than SAS keeps in {rows(wrong)}. Make it text.")
    return problems


def _format(kind: pl.DataType, about: Variable) -> tuple[str, int, int] | None:
    if not about.time:
        return ("DATE", 9, 0) if kind == pl.Date else None
    if given := _FORMAT.fullmatch(about.format or ""):
        return given[1], int(given[2] or 0), int(given[3] or 0)
    return ("DATETIME", 20, 0) if about.time == "datetime" else ("TIME", 8, 0)


def in_blocks(values: Iterable[pl.Series], doing: str) -> Iterator[pl.DataFrame]:
    """Some records at a time, so that no export is ever whole in memory."""
    frame = pl.DataFrame(values)
    for start in counted(range(0, frame.height, _BLOCK_RECORDS), doing):
        yield frame.slice(start, _BLOCK_RECORDS)


def beyond_ascii(dataset: Dataset, variables: list[Exported]) -> list[str]:
    """The variables and labels that have other characters."""
    name = dataset.name.upper()
    found = [] if dataset.label.isascii() else [f"the label of {name}"]
    for each in variables:
        if not each.is_ascii:
            found.append(f"{name}.{each.name}")
        if not each.about.label.isascii():
            found.append(f"the label of {name}.{each.name}")
    return found


def is_whole(numbers: pl.Series) -> bool:
    return ((numbers == numbers.floor()) & (numbers.abs() <= 2**53)).all()


def stamp(created: datetime) -> str:
    return created.isoformat(timespec="seconds")
