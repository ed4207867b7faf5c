"""Reads SAS transport files, versions 5 and 8. We check the whole file, and pyreadstat decodes its records.

pyreadstat is C, and trusts what it is given. So it never sees the file's own header: each block of records
comes under a header that is made here, from descriptions that proved valid. Blocks also keep its time linear.
"""

import io
import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np
import polars as pl
import pyreadstat
from numpy.typing import NDArray

from sap.derivations.frames import distinct_rows
from sap.pipelines.errors import InputError
from sap.pipelines.formats.records import FEW
from sap.pipelines.formats.sas import SasFile
from sap.pipelines.formats.source import MIB, DataFile
from sap.pipelines.formats.xpt_file import CARD, Namestr, assemble
from sap.shells.progress import counted

MAX_RECORD_BYTES = MIB
_BLOCK_BYTES = 32 * MIB
_BLOCK_RECORDS = 40_000
_HEADER = re.compile(rb"HEADER RECORD\*{7}(.{8})HEADER RECORD!{7}(.{32})", re.DOTALL)
_PADDING = b" \0"
# A missing value (., ._ or .A to .Z) is that character followed by zeros.
_ZERO_OR_MISSING = list(b"\0._ABCDEFGHIJKLMNOPQRSTUVWXYZ")

_Cells = NDArray[np.uint8]  # A variable's bytes, with a row for each record.


def read_xpt(source: DataFile) -> SasFile:
    version8 = _header(source, "LIBRARY", "LIBV8")[0] == "LIBV8"
    _take(source, 2 * CARD)
    size = _number(source, _header(source, "MEMBER", "MEMBV8")[1][26:30])
    if size not in (136, 140):  # VMS writes the shorter.
        raise source.damaged("its header is not valid")
    _header(source, "DSCRPTR", "DSCPTV8")
    label = _take(source, 2 * CARD)[CARD + 32 : CARD + 72].rstrip(_PADDING)
    count = _number(source, _header(source, "NAMESTR", "NAMSTV8")[1][:10])
    source.check_shape(0, count)
    described = _take(source, count * size + -(count * size) % CARD)
    fields = [_field(source, described[at * size : (at + 1) * size], version8) for at in range(count)]

    kind, rest = _header(source, "OBS", "OBSV8", "LABELV8", "LABELV9")
    if kind.startswith("LABEL"):
        count = _number(source, rest.strip().removesuffix(b" 0"))  # R's haven adds a zero to each count.
        fields = _with_long_labels(source, fields, count, 3 if kind == "LABELV8" else 5)
        kind, rest = _header(source, "OBSV8")
    if not fields:
        raise InputError(f"{source.name} has no variables. Export the dataset again, with its variables.")
    source.check_names([field.name for field in fields])

    # Only version 8 counts its records, and not every writer of it does.
    promised = int(given[1]) if version8 and (given := re.fullmatch(rb" +(\d+)( +0)? *", rest)) else 0
    start = source.tell()
    records, warnings = _count_records(source, fields, promised)
    source.seek(start)
    frame = pl.DataFrame(list(_columns(source, fields, records)))
    labels = {field.name: field.label for field in fields}
    return SasFile(frame, label, labels, {field.name: _format(field) for field in fields}, warnings=warnings)


def _take(source: DataFile, size: int) -> bytes:
    data = source.read(size)
    if len(data) < size:
        raise source.cut_short("it ends inside its header")
    return data


def _header(source: DataFile, *kinds: str) -> tuple[str, bytes]:
    card = _HEADER.fullmatch(_take(source, CARD))
    if not card or (kind := card[1].decode("latin-1").strip()) not in kinds:
        raise source.damaged(f"its {kinds[0]} header is not valid")
    return kind, card[2]


def _number(source: DataFile, digits: bytes) -> int:
    if not digits.strip().isdigit():
        raise source.damaged("its header is not valid")
    return int(digits)


def _field(source: DataFile, described: bytes, version8: bool) -> Namestr:
    kind, width, short, label, format, digits, decimals = struct.unpack_from(">H2xH2x8s40s8sHH", described)
    name = ((version8 and described[88:120].rstrip(_PADDING)) or short.rstrip(_PADDING)).decode("latin-1")
    valid = (kind == 1 and 2 <= width <= 8) or (kind == 2 and 1 <= width <= 32767)
    if not (valid and name and name.isprintable()):
        raise source.damaged(f"its description of variable {name!r} is not valid")
    format = format.rstrip(_PADDING).decode("latin-1")
    return Namestr(name, kind == 1, width, label.rstrip(_PADDING), format, digits, decimals)


def _format(field: Namestr) -> str:
    """With its width, which some writers put in the name."""
    whole = not field.format[-1:].isalpha()
    return field.format if whole else f"{field.format}{field.digits or ''}.{field.decimals or ''}"


def _with_long_labels(source: DataFile, fields: list[Namestr], count: int, shorts: int) -> list[Namestr]:
    """Each entry has a variable's number, the lengths of its texts (name, label, formats), then the texts."""
    if count > len(fields):
        raise source.damaged("its long labels are not valid")
    fields, taken = list(fields), 0
    for _ in range(count):
        number, *lengths = struct.unpack(f">{shorts}H", _take(source, 2 * shorts))
        if not 1 <= number <= len(fields) or sum(lengths) > 4096:
            raise source.damaged("its long labels are not valid")
        _, label, *formats = [_take(source, length).rstrip(_PADDING) for length in lengths]
        field = fields[number - 1]
        format = formats[0].decode("latin-1") if formats else ""
        fields[number - 1] = replace(field, label=label or field.label, format=format or field.format)
        taken += 2 * shorts + sum(lengths)
    _take(source, -taken % CARD)
    return fields


def _count_records(source: DataFile, fields: list[Namestr], promised: int) -> tuple[int, tuple[str, ...]]:
    """How many records come before the padding, and the warnings."""
    width = sum(field.width for field in fields)
    if width > MAX_RECORD_BYTES:
        raise source.too_large("1 MiB a record")
    size = 0
    ends = dict.fromkeys((b" ", b"\0", _PADDING), 0)  # Where the data end, if these bytes are padding.
    while block := source.read(CARD * 10_000):
        starts = np.ndarray(len(block) // CARD, "<u8", block, strides=CARD)
        for at in np.flatnonzero(starts == int.from_bytes(b"HEADER R", "little")) * CARD:
            if _HEADER.match(block, int(at)):
                raise InputError(
                    f"{source.name} holds more than one dataset. Export each dataset to a file of its own."
                )
        ends |= {filler: size + kept for filler in ends if (kept := len(block.rstrip(filler)))}
        size += len(block)
        source.check_shape(size // width, len(fields))

    # A record of NULs alone is one of zeros, if all of its variables are numbers.
    nuls = ends[b"\0"] < size and not all(field.numeric for field in fields)
    records = min(-(-ends[b"\0" if nuls else b" "] // width), size // width)
    if ends[_PADDING] <= promised * width <= size and promised:
        records = promised
    padding = size - records * width
    if ends[_PADDING] > records * width:
        raise source.cut_short(f"it ends inside record {records + 1}")
    if size % CARD:
        raise source.cut_short(f"it ends after record {records}, without the padding that closes a file")
    if records < promised:
        raise source.cut_short(f"it has {records} of its {promised} records")
    if nuls and padding >= max(CARD, width) and not promised:
        raise source.damaged(f"it has only NULs after record {records}, as an interrupted copy does")
    warning = f"{source.name} has {padding} bytes of padding after record {records}. Check that none is lost."
    return records, (warning,) if padding > CARD and not promised else ()


def _columns(source: DataFile, fields: list[Namestr], records: int) -> Iterator[pl.Series]:
    """Most values recur, and pyreadstat makes a Python object of each, so it gets each once in a block."""
    values = [pl.Series(field.name, [], pl.Float64 if field.numeric else pl.String) for field in fields]
    places = [np.empty(records, np.uint32) for _ in fields]
    *edges, width = accumulate(field.width for field in fields)
    step = min(_BLOCK_RECORDS, _BLOCK_BYTES // width)
    for done in counted(range(0, records, step), "reading"):
        count = min(step, records - done)
        if len(data := source.read(count * width)) < count * width:
            raise source.cut_short("it shrank while it was being read")
        parts = np.hsplit(np.frombuffer(data, np.uint8).reshape(count, width), edges)
        for field, cells, found, own in zip(fields, parts, values, places, strict=True):
            distinct, among = _distinct(cells)
            own[done : done + count] = len(found) + among
            found.append(_by_pyreadstat(field, distinct))
    for found in values:
        yield found.rechunk().gather(places.pop(0))


def _distinct(cells: _Cells) -> tuple[_Cells, NDArray[np.integer]]:
    """The distinct values, and each record's place among them."""
    if len(cells) < FEW:
        return cells, np.arange(len(cells))
    count, width = cells.shape
    if width > 8:
        values = pl.Series(np.ascontiguousarray(cells)).cast(pl.List(pl.UInt8)).cast(pl.Binary)
    else:
        # As whole numbers, they are compared in a third of the time.
        padded = np.zeros((count, 8), np.uint8)
        padded[:, :width] = cells
        values = pl.Series(padded.view(np.uint64)[:, 0])
    firsts, places = distinct_rows(values.to_frame("V"))
    return cells[firsts.to_numpy()], places.to_numpy()


def _by_pyreadstat(field: Namestr, cells: _Cells) -> pl.Series:
    """One variable at a time, since pyreadstat sets aside 0.8 MB for each, however few the records."""
    # A number goes at its full length, since pyreadstat takes one of two bytes for missing.
    cells = np.pad(cells, [(0, 0), (0, 8 - field.width)]) if field.numeric else cells
    count, width = cells.shape
    # A last record of NULs, which is not read, keeps blank ones before it from being taken for padding.
    file = io.BytesIO(
        assemble("BLOCK", "", [Namestr("V", field.numeric, width)], cells.tobytes() + bytes(width))
    )
    decoded, _ = pyreadstat.read_xport(file, encoding="ISO-8859-1", row_limit=count, output_format="dict")
    values = decoded["V"]
    for row, value in _misread_numbers(cells) if field.numeric else _misread_texts(cells):
        values[row] = value
    return pl.Series(field.name, values, pl.Float64 if field.numeric else pl.String)


def _misread_numbers(cells: _Cells) -> Iterator[tuple[int, float]]:
    """The rows that pyreadstat gets wrong, with their values. `ibm` describes the bits."""
    first, fraction = cells[:, 0].astype(np.int32), cells.view(">i8")[:, 0] % 2**56
    # It cuts a fraction to 53 bits, so a mainframe's 0.8 would be less than 0.8. It takes the fraction's
    # first digit never to be 0, and a zero with a sign or an exponent for missing.
    wrong = (fraction.astype(np.float64).astype(np.int64) != fraction) | (fraction < 2**52)
    rows = np.flatnonzero(wrong & ((fraction > 0) | ~np.isin(first, _ZERO_OR_MISSING)))
    signed = np.where(first > 127, -fraction, fraction)[rows].astype(np.float64)
    return zip(rows, np.ldexp(signed, 4 * (first[rows] % 128 - 64) - 56).tolist(), strict=True)


def _misread_texts(cells: _Cells) -> Iterator[tuple[int, str]]:
    """C ends a text at its first NUL, and what follows one must not be lost."""
    if not cells.all():
        for row in np.flatnonzero(((cells[:, :-1] == 0) & (cells[:, 1:] != 0)).any(axis=1)):
            yield int(row), cells[row].tobytes().decode("latin-1")
