"""The JSON Schema of a study's files, for editors. The loader's own structures are its source."""

from collections.abc import Iterable
from typing import Any

import msgspec

from sap.pipelines.study.expects import MEANS, NAME, VISITS, Expectation
from sap.pipelines.study.keys import StudyFile
from sap.pipelines.study.layers import read_layer
from sap.pipelines.study.locate import locate
from sap.pipelines.study.own_methods import OwnMethods
from sap.registry.entries import Entry, ModelEntry, PlotEntry
from sap.registry.known import known
from sap.shells.spec import fields
from sap.shells.spec.displays import Listing, Table
from sap.shells.spec.models import Model

_LIKE = {
    "Table": "The id of a table or figure, or parent:ID, whose keys this one takes.",
    "Listing": "The id of a listing, or parent:ID, whose keys this one takes.",
    "Block": "The name of one of the study's [blocks], whose keys this one takes.",
    "ListingColumn": "The name of one of the study's [blocks], whose keys this one takes.",
    "Model": "The name of a model whose keys this one takes.",
}


def json_schema(study: str | None = None) -> dict[str, Any]:
    """One schema for study.toml and the files beside it."""
    if study:
        return OwnMethods(read_layer(locate(study), []).folders).run(json_schema)
    _, parts = msgspec.json.schema_components(
        [StudyFile, Table, Listing, Model, Expectation], ref_template="#/definitions/{name}"
    )
    for part in parts.values():
        part["properties"] = {key: each for key, each in part["properties"].items() if key[0] != "_"}
    _add_options(parts, "Model", known(ModelEntry).values())
    _add_options(parts, "Plot", known(PlotEntry).values())
    _add_options(parts, "Table", fields.entries())
    _add_options(parts, "Block", fields.entries())
    parts["Model"]["properties"]["method"] = {"enum": [*known(ModelEntry)]}
    parts["Plot"]["properties"]["kind"] = {"enum": [*known(PlotEntry)]}
    parts["Block"]["properties"]["test"] = {"enum": [*fields.tests(), ""]}
    for name, meaning in _LIKE.items():
        parts[name]["properties"]["like"] = {"type": "string", "description": meaning}
        # Any key may come from `like`, the defaults or an extended study.
        del parts[name]["required"]
    parts["Visit"]["additionalProperties"] = False
    parts["Defaults"]["properties"] = {"table": _ref("Table"), "listing": _ref("Listing")}

    root = parts.pop("StudyFile")
    keys = root["properties"]
    keys["models"] = {"type": "object", "additionalProperties": _ref("Model")}
    keys["blocks"] = {
        "type": "object",
        "additionalProperties": {"anyOf": [_ref("Block"), _ref("ListingColumn")]},
    }
    for kind, part in {"table": "Table", "figure": "Table", "listing": "Listing"}.items():
        keys[kind] = {"type": "array", "items": {"allOf": [_ref(part)], "required": ["id"]}}
    keys[VISITS] = {"type": "object", "additionalProperties": {"type": "string"}}
    dropped, one = {"const": False}, _ref("Expectation")
    variable = {"anyOf": [{"type": "string"}, dropped, one, {"type": "array", "items": one}]}
    domain = {
        "type": "object",
        "properties": {MEANS: {"type": "string"}},
        "patternProperties": {f"^{NAME.pattern}$": variable},
        "additionalProperties": False,
    }
    root["patternProperties"] = {f"^{NAME.pattern}$": {"anyOf": [dropped, domain]}}
    about = {"title": "sap study", "description": "study.toml, tables.toml and the other files of a study."}
    schema = {"$schema": "http://json-schema.org/draft-07/schema#", **root, **about, "definitions": parts}
    return dict(_for_toml(msgspec.json.decode(msgspec.json.encode(schema))))


def _add_options(parts: dict[str, Any], name: str, entries: Iterable[Entry]) -> None:
    keys = parts[name]["properties"]
    for options in dict.fromkeys(entry.options for entry in entries):
        (ref,), own = msgspec.json.schema_components([options], ref_template="#/definitions/{name}")
        for key, each in own.pop(ref["$ref"].rpartition("/")[2])["properties"].items():
            keys[key] = each if keys.get(key, each) == each else {"anyOf": [keys[key], each]}
        parts |= own


def _ref(name: str) -> dict[str, str]:
    return {"$ref": f"#/definitions/{name}"}


def _for_toml(part: Any) -> Any:
    """TOML has no null, and editors read draft 7, which has no prefixItems."""
    if isinstance(part, list):
        return [_for_toml(item) for item in part if item != {"type": "null"}]
    if not isinstance(part, dict):
        return part
    if "prefixItems" in part:
        part["items"] = part.pop("prefixItems")
    return {key: _for_toml(value) for key, value in part.items() if value is not None}
