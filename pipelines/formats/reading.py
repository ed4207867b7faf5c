"""Reads one dataset file of any supported kind into the same plain form."""

import codecs
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import polars as pl

from sap.pipelines.errors import InputError
from sap.pipelines.formats import times
from sap.pipelines.formats.dataset import MOST_KEPT, Dataset, described
from sap.pipelines.formats.encoding import decode
from sap.pipelines.formats.folder import SHEETS, ending, stem
from sap.pipelines.formats.sas import EPOCH_DAYS, as_dates, is_date_format
from sap.pipelines.formats.sas7bdat import MAGIC, read_sas7bdat
from sap.pipelines.formats.source import DataFile, opened


def read(path: Path, encoding: str | None = None) -> Dataset:
    """Upper-case names; String, Float64 and Date columns; nulls for blanks; records in the file's order."""
    return read_with_warnings(path, encoding)[0]


def read_with_warnings(path: Path, encoding: str | None) -> tuple[Dataset, list[str]]:
    with opened(path) as source:
        dataset, warnings = _by_content(path, source, encoding)
    return plain(dataset), warnings


def _by_content(path: Path, source: DataFile, encoding: str | None) -> tuple[Dataset, list[str]]:
    name, head = stem(path), source.head()
    if not head:
        raise InputError(f"{source.name} is empty: it has no header and no records. Copy the file again.")
    if head.startswith(b"**COMPRESSED**") or b"LIB CONTROL" in head:
        raise InputError(
            f"{source.name} was made by PROC CPORT, which only SAS can read. Export it again with the XPORT "
            f'engine: libname out xport "{name}.xpt"; proc copy in=work out=out; select {name}; run;'
        )
    if head.startswith(b"PAR1"):
        with _without_panics():
            return _read_parquet(name, source), []
    if ending(path) in SHEETS:
        return _read_sheet(name, source, encoding)
    if head.removeprefix(codecs.BOM_UTF8).lstrip().startswith((b"{", b"[")):
        from sap.pipelines.formats.json_reader import read_json

        return read_json(name, source), []
    if head.startswith(MAGIC):
        sas = read_sas7bdat(source, encoding)
    elif b"HEADER RECORD".startswith(head[:13]):
        from sap.pipelines.formats.xpt_reader import read_xpt

        sas = read_xpt(source)
    else:
        raise InputError(
            f"{source.name} is damaged, or is not an XPT, sas7bdat, Parquet or Dataset-JSON file. "
            "Copy or export the file again."
        )
    dataset, warnings = decode(name, source.name, sas, encoding)
    source.check_names(dataset.frame.columns)
    formats = dict(zip(dataset.frame.columns, sas.formats.values(), strict=True))
    dates = [as_dates(column) for column in dataset.frame if is_date_format(formats[column.name])]
    variables = {key: times.variable(each.label, formats[key]) for key, each in dataset.variables.items()}
    return replace(dataset, frame=dataset.frame.with_columns(dates), variables=variables), warnings


def _read_sheet(name: str, source: DataFile, encoding: str | None) -> tuple[Dataset, list[str]]:
    if source.head().startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{source.name} has a password, or is in Excel's old format. Save it as plain XLSX.")
    if source.head().startswith(b"PK\x03\x04"):
        from sap.pipelines.formats.xlsx_reader import read_xlsx

        return read_xlsx(name, source)
    from sap.pipelines.formats.csv_reader import read_csv

    return read_csv(name, source, encoding)


@contextmanager
def _without_panics() -> Iterator[None]:
    """On some damage Polars prints a Rust backtrace before it raises, past Python's standard error."""
    if sys.platform == "win32" and os.isatty(2):
        # Python's writer to a console fails on any other file, and the progress bars are using it.
        yield
        return
    stderr = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)


def _read_parquet(name: str, source: DataFile) -> Dataset:
    file = io.BytesIO(source.whole())
    try:
        lazy = pl.scan_parquet(file)
        schema = lazy.collect_schema()
        source.check_shape(lazy.select(pl.len()).collect().item(), len(schema))
        source.check_names(schema.names())
        if odd := [column for column, kind in schema.items() if kind.is_nested() or kind.is_object()]:
            raise InputError(
                f"{source.name} has nested values in {', '.join(odd)}. Export it as a flat table."
            )
        frame = lazy.collect().cast({pl.Binary: pl.String})
        # Writers of Parquet often make dates of SDTM's ISO text.
        frame = frame.with_columns(
            column.dt.to_string("iso:strict").str.replace(r"\.0+$", "")
            for column in frame
            if column.name.upper().endswith("DTC") and column.dtype in (pl.Date, pl.Datetime)
        )
        file.seek(0)
        return replace(described(frame, file, name), name=name)
    except InputError:
        raise
    except (Exception, pl.exceptions.PanicException) as error:  # Damage surfaces as any of a dozen types.
        reason = str(error).partition("\n")[0]
        raise source.damaged(f"it cannot be read as Parquet ({reason})") from None


def plain(dataset: Dataset) -> Dataset:
    """The dataset with only the names and types that SAS has, and dates. Variables say which are times."""
    names = {name: name.strip().upper() for name in dataset.frame.columns}
    schema = dataset.frame.schema
    kinds = {name: times.of_type(kind) for name, kind in schema.items()} | times.times_in(dataset)
    return replace(
        dataset,
        frame=dataset.frame.select(
            (pl.nth(at) if _is_plain(dataset.frame[name]) else _plain(pl.nth(at), schema[name])).alias(upper)
            for at, (name, upper) in enumerate(names.items())
        ),
        variables={upper: replace(dataset.variable(name), time=kinds[name]) for name, upper in names.items()},
        keys=tuple(names[key] for key in dataset.keys if key in names),
        unusable={names[name]: why for name, why in dataset.unusable.items() if name in names},
    )


def _is_plain(values: pl.Series) -> bool:
    """Such a variable of a large dataset is spared a copy."""
    if len(values) <= MOST_KEPT:
        return False
    if values.dtype == pl.String:
        return not values.unique().str.contains(r"(^|[ \x00])\z").any()
    return values.dtype == pl.Float64 and not values.is_nan().any()


def _plain(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    if kind == pl.Date:
        return column
    if kind == pl.Datetime:
        return column.dt.replace_time_zone(None).dt.epoch("us") / 1e6 + EPOCH_DAYS * times.DAY
    if kind == pl.Time:
        return column.cast(pl.Int64) / 1e9
    if kind == pl.Duration:
        return column.dt.total_microseconds() / 1e6
    if kind == pl.Float32 or kind.is_decimal():
        column = column.cast(pl.String)  # So that 0.1 stays 0.1.
    if kind.is_numeric() or kind == pl.Boolean:
        return column.cast(pl.Float64).fill_nan(None)
    return column.cast(pl.String).str.strip_chars_end(" \0").replace("", None)
