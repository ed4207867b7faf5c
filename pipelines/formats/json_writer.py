"""Writes CDISC Dataset-JSON 1.1."""

import io
import json
from collections.abc import Iterator
from datetime import datetime

import polars as pl

from sap.pipelines.formats.columns import VERSION_OID, Exported, in_blocks, is_whole, stamp
from sap.pipelines.formats.dataset import Dataset
from sap.pipelines.formats.times import as_iso

_BETWEEN = "],\n["


def to_json(dataset: Dataset, variables: list[Exported], study_id: str, created: datetime) -> Iterator[bytes]:
    """The file in pieces, with a record on each line. Its OIDs are those of `define_xml`."""
    described = [_described(variable) for variable in variables]
    name = dataset.name.upper()
    head = {
        "datasetJSONCreationDateTime": stamp(created),
        "datasetJSONVersion": "1.1.0",
        "fileOID": f"{study_id}.{name}",
        "studyOID": study_id,
        "metaDataVersionOID": VERSION_OID,
        "metaDataRef": "define.xml",
        "itemGroupOID": f"IG.{name}",
        "records": dataset.frame.height,
        "name": name,
        "label": dataset.label,
        "columns": described,
    }
    yield f'{json.dumps(head, ensure_ascii=False)[:-1]}, "rows": ['.encode()
    values, encodings = zip(*map(_as_json, variables, described), strict=True) if variables else ((), ())
    for number, block in enumerate(in_blocks(values, "writing JSON")):
        # Polars has no writer of records as arrays, but this one joins any texts.
        cells, lines = block.select(encodings), io.BytesIO()
        cells.write_csv(
            lines, include_header=False, quote_style="never", null_value="null", line_terminator=_BETWEEN
        )
        yield b",\n[" if number else b"\n["
        yield lines.getvalue()[: 1 - len(_BETWEEN)]
    yield b"\n]}\n"


def _described(variable: Exported) -> dict[str, str | int]:
    values = variable.values
    fields: dict[str, str | int | None] = {
        "itemOID": variable.oid,
        "name": variable.name,
        "label": variable.about.label,
    }
    if values.dtype == pl.String:
        fields |= {"dataType": "string", "length": variable.width}
    elif values.dtype == pl.Date:
        fields |= {"dataType": "date", "targetDataType": "integer"}
    elif variable.about.time:
        target = "integer" if is_whole(values) else "decimal"
        fields |= {"dataType": variable.about.time, "targetDataType": target}
    else:
        fields |= {"dataType": "integer" if is_whole(values) else "double"}
    fields |= {"displayFormat": variable.display_format, "keySequence": variable.key}
    return {key: value for key, value in fields.items() if value is not None}


def _as_json(variable: Exported, described: dict[str, str | int]) -> tuple[pl.Series, pl.Expr]:
    """What to cut into blocks, and what makes JSON of one."""
    values, name = variable.values, variable.name
    column = pl.selectors.by_name(name).as_expr()
    if variable.about.time:
        return as_iso(values, variable.about.time), _encoded(column).alias(name)
    if values.dtype == pl.String:
        texts = pl.select(_encoded(pl.lit(variable.distinct))).to_series()
        return variable.places, pl.lit(texts).gather(column).alias(name)
    whole = described["dataType"] == "integer"
    return values, column.cast(pl.Int64) if whole else _encoded(column).alias(name)


def _encoded(values: pl.Expr) -> pl.Expr:
    return pl.struct(v=values).struct.json_encode().str.strip_prefix('{"v":').str.strip_suffix("}")
