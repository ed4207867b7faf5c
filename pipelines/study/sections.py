"""TOML tables that remember where each key was written, so that a mistake is reported there, and once."""

import codecs
import re
import tomllib
from collections.abc import Container, Iterable
from pathlib import Path
from typing import Any

from sap.pipelines.errors import UsageError

_ITEMS = {"rows": "row", "columns": "column", "levels": "level", "arms": "arm", "lead": "lead column"}
_DEEPEST = 40
# What Chinese, Japanese and Korean code pages give, and Western text does not.
_DOUBLE_BYTE = re.compile(rb"[\xa1-\xfe]{4}|[\x81\xa1-\xa3][\xa1-\xfe]")


class Section(dict[str, Any]):
    """`place` is where the table is written; `origins` is where each key is, if it came from elsewhere."""

    def __init__(self, place: str, items: Iterable[tuple[str, Any]] = ()) -> None:
        super().__init__(items)
        self.place = place
        self.origins: dict[str, str] = {}

    def place_of(self, key: str) -> str:
        return self.origins.get(key, self.place)

    def part(self, key: str) -> "Section":
        """The table under `key`, or an empty one. A value of another type is reported by the type check."""
        value = self.get(key)
        return value if isinstance(value, Section) else Section(self.place)

    def only(self, keys: Container[str]) -> "Section":
        kept = Section(self.place, ((key, value) for key, value in self.items() if key in keys))
        kept.origins = dict(self.origins)
        return kept

    def without(self, *keys: str) -> "Section":
        return self.only(self.keys() - keys)

    def undotted(self) -> "Section":
        """With the keys joined again that TOML split at a point, as it does 6.5."""
        whole = Section(self.place)
        for key, value in self.items():
            inner = value.undotted() if isinstance(value, Section) else {}
            whole.update({f"{key}.{rest}": item for rest, item in inner.items()} or {key: value})
        return whole

    def over(self, base: "Section", merged: Container[str] = ()) -> "Section":
        """These keys laid over those of `base`. Tables under the keys in `merged` are laid over likewise."""
        both = Section(self.place, (base | self).items())
        both.origins = {key: (self if key in self else base).place_of(key) for key in both}
        for key, value in self.items():
            if key in merged and isinstance(value, Section):
                both[key] = value.over(base.part(key))
        return both


def read(path: Path, shown: str) -> Section:
    """A study file, however an editor saved it. `shown` is its name in messages."""
    try:
        text = _decoded(path.read_bytes())
    except OSError as error:
        raise UsageError(f"{shown} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise UsageError(
            f"{shown}, line {line}: the file mixes encodings, or has an unknown one. Save it as UTF-8."
        ) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    try:
        return section_of(tomllib.loads(text), shown, (), 0)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(_syntax_problem(str(error), text, shown)) from None
    except RecursionError:
        raise UsageError(f"{shown} nests more than {_DEEPEST} deep. Flatten it.") from None


def plain(value: Any) -> Any:
    """The same value in ordinary dicts and lists."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list) else value


def _decoded(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        if not content.decode("utf-8", "ignore").isascii() or _DOUBLE_BYTE.search(content):
            raise
        return content.decode("cp1252")


def _syntax_problem(message: str, text: str, shown: str) -> str:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message, re.DOTALL)
    if not found:
        return f"{shown} is not valid TOML: {message}. Look for a quote or bracket that is not closed."
    line = text.split("\n")[int(found[2]) - 1].strip()
    hints = {
        "[“”‘’]": "Use straight quotes.",
        r"\\": "Put text that has a backslash in single quotes.",
        "\xa0": "Replace its no-break spaces with ordinary ones.",
        r"\{[^}]*$": "Keep a { ... } on one line.",
        r"= *(True|False|TRUE|FALSE)\b": "Write true and false in lower case.",
        r"= *(?!true|false)[A-Za-z]": "Put text in quotes.",
    }
    hint = next((f" {hint}" for sign, hint in hints.items() if re.search(sign, line)), "")
    return f"{shown}, line {found[2]} is not valid TOML: {found[1]}.{hint}\n    {line[:200]}"


def section_of(
    table: dict[str, Any], place: str, path: tuple[str, ...] | None = None, depth: int = 0
) -> Section:
    """`path` is the table's dotted name, or None inside an array, where things go by number."""
    if depth > _DEEPEST:
        raise RecursionError
    here = f"{place}, [{'.'.join(path)}]" if path else place
    section = Section(here)
    for key, value in table.items():
        if isinstance(value, dict) and path is None:
            value = section_of(value, f"{place}, {key}", None, depth + 1)
        elif isinstance(value, dict) and path is not None:
            value = section_of(value, place, (*path, key), depth + 1)
        elif isinstance(value, list):
            value = [
                section_of(item, _item_place(here, key, number, item), None, depth + 1)
                if isinstance(item, dict)
                else item
                for number, item in enumerate(value, 1)
            ]
        section[key] = value
    return section


def _item_place(place: str, key: str, number: int, item: dict[str, Any]) -> str:
    if key in ("rows", "columns") and re.search(r", (row|column|by) [\d.]+$", place):
        return f"{place}.{number}"
    name = item.get("id")
    return f"{place}, {_ITEMS.get(key, key)} {name if isinstance(name, str) and name else number}"
