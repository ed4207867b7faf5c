"""Writes SAS transport files, version 5, in UTF-8."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sap.pipelines.errors import InputError
from sap.pipelines.formats import ibm
from sap.pipelines.formats.columns import Exported, in_blocks
from sap.pipelines.formats.dataset import Dataset
from sap.pipelines.formats.records import rows
from sap.pipelines.formats.sas import EPOCH_DAYS
from sap.pipelines.formats.source import MAX_VARIABLES
from sap.pipelines.formats.xpt_file import CARD, Namestr, assemble

SAS_NAME = re.compile(r"[A-Z_][A-Z0-9_]{0,7}")
_LABEL_BYTES = 40
_VALUE_BYTES = 200


def to_xpt(dataset: Dataset, variables: list[Exported]) -> Iterator[bytes]:
    """The file in pieces, or an InputError listing every name, label and value that would not fit."""
    if problems := [text for _, text in misfits(dataset, variables)]:
        raise InputError(*problems)
    return _pieces(dataset, variables)


def _pieces(dataset: Dataset, variables: list[Exported]) -> Iterator[bytes]:
    fields = list(map(_field, variables))
    yield assemble(dataset.name.upper(), dataset.label, fields, b"")
    record = np.dtype([(field.name, f"V{field.width}") for field in fields])
    texts = {
        field.name: _padded([*each.distinct.to_list(), ""], record[field.name])
        for field, each in zip(fields, variables, strict=True)
        if not field.numeric
    }
    for block in in_blocks(map(_numbers, variables), "writing XPT"):
        records = np.empty(block.height, record)
        for name, values in block.to_dict().items():
            if name in texts:
                records[name] = texts[name].take(values.to_numpy())
            else:
                records[name] = ibm.encode(values.to_numpy()).view("V8")[:, 0]
        yield records.tobytes()
    yield b" " * (-dataset.frame.height * record.itemsize % CARD)


def misfits(dataset: Dataset, variables: list[Exported]) -> Iterator[tuple[str, str]]:
    """Each problem, after the name of its variable or else of the dataset."""
    name = dataset.name.upper()
    if not 1 <= len(variables) <= MAX_VARIABLES:
        yield name, f"{name} has {len(variables)} variables, but XPT needs from 1 to {MAX_VARIABLES}."
    yield from ((name, f"{name}: {text}") for text in _of_wording(name, dataset.label))
    for each in variables:
        yield from ((each.name, f"{name}.{each.name}: {t}") for t in _of_wording(each.name, each.about.label))
    for each in variables:
        yield from ((each.name, f"{name}.{each.name} {text}") for text in _of_values(each))


def _of_wording(name: str, label: str) -> Iterator[str]:
    if not SAS_NAME.fullmatch(name):
        yield (
            "a name in XPT version 5 has at most 8 letters, digits or underscores, "
            "and does not start with a digit. Rename it."
        )
    if (size := len(label.encode())) > _LABEL_BYTES:
        yield f"the label {label!r} has {size} bytes, but XPT holds {_LABEL_BYTES}. Shorten it."


def _of_values(variable: Exported) -> Iterator[str]:
    values = variable.values
    if values.dtype == pl.String and variable.width > _VALUE_BYTES:
        wrong = values.str.len_bytes() > _VALUE_BYTES
        yield (
            f"has up to {variable.width} bytes in {rows(wrong)}, but XPT holds {_VALUE_BYTES}. "
            "Split the text over several variables."
        )
    elif values.dtype == pl.Float64:
        wrong = (values != 0) & ~values.abs().is_between(ibm.SMALLEST, ibm.TOO_LARGE, closed="left")
        if wrong.any():
            sizes = "5.4e-79 to 7.2e75"
            yield f"is outside XPT's range of sizes, {sizes}, in {rows(wrong)}. Round or rescale it."


def _field(variable: Exported) -> Namestr:
    format = variable.format or ("", 0, 0)
    numeric = variable.values.dtype != pl.String
    size = 8 if numeric else variable.width
    return Namestr(variable.name, numeric, size, variable.about.label.encode(), *format)


def _numbers(variable: Exported) -> pl.Series:
    """SAS's number for a date, and for a text its place among the distinct ones, with the empty one last."""
    values = variable.values
    if values.dtype == pl.String:
        return variable.places.cast(pl.UInt32).fill_null(len(variable.distinct))
    return values.cast(pl.Float64) + EPOCH_DAYS if values.dtype == pl.Date else values


def _padded(texts: list[str], kind: np.dtype[np.void]) -> NDArray[np.void]:
    return np.frombuffer(b"".join([text.encode().ljust(kind.itemsize) for text in texts]), kind)
