"""Turns a SAS file's bytes into text: in the encoding that is named, else UTF-8, else Windows-1252."""

import codecs
import re
from collections.abc import Collection
from contextlib import suppress

import polars as pl

from sap.pipelines.errors import InputError, UsageError
from sap.pipelines.formats.dataset import Dataset, Variable
from sap.pipelines.formats.records import rows
from sap.pipelines.formats.sas import SasFile
from sap.shells.messages import some

_SAS_NAMES = {"wlatin1": "cp1252", "wlatin2": "cp1250", "wcyrillic": "cp1251", "wgreek": "cp1253"}

# A lone last byte is either the start of a UTF-8 character or a letter of Windows-1252, as in "Café". These
# start the usual accents, Greek letters and punctuation, and as letters (Â Ã Î Ï â) hardly ever end a word.
_USUAL_STARTS = b"\xc2\xc3\xce\xcf\xe2"

# What an accented capital and a quote or dash of Windows-1252 spell when they happen to be valid UTF-8.
_ACCIDENT = re.compile("[\u0180-\u036f\u0530-\u07ff]")

# Any other text is the same in every encoding. ISO 2022 leaves ASCII by an escape.
_NOT_PLAIN = r"[\x1b\x80-\xff]"


def decode(name: str, file: str, sas: SasFile, encoding: str | None) -> tuple[Dataset, list[str]]:
    """The dataset with its text decoded, and the warnings."""
    encoding = codec_of(named) if (named := encoding or sas.encoding) else None
    distinct = {
        own.name: {value: value.encode("latin-1") for value in own}
        for own in (column.unique().drop_nulls() for column in sas.frame.select(pl.col(pl.String)))
        if own.str.contains(_NOT_PLAIN).any()
    }
    columns = [sas.frame[variable] for variable in distinct]
    labels = {sas.label, *sas.labels.values()}
    values = labels.union(*(found.values() for found in distinct.values()))

    read = {value: _attempt(value.rstrip(b" \0"), encoding or "utf-8") for value in values}
    western = set() if encoding else _western(read)
    read |= {value: _attempt(value, "cp1252") for value in western}

    def places(chosen: Collection[bytes]) -> str:
        found = ["a label"] if not labels.isdisjoint(chosen) else []
        for column in columns:
            if here := [given for given, value in distinct[column.name].items() if value in chosen]:
                found.append(f"{column.name} ({rows(column.is_in(pl.Series(here).implode()), 5)})")
        return some(found)

    advice = "name the files' encoding in study.toml."
    texts = {value: result[0] for value, result in read.items() if result}
    if unreadable := values - texts.keys():
        tried = encoding or "UTF-8 or Windows-1252"
        raise InputError(f"{file} has text that is not {tried} in {places(unreadable)}. Please {advice}")
    warnings = list(sas.warnings)
    if western:
        warnings.append(
            f"{file} has text that is not UTF-8 in {places(western)}. "
            f"It was read as Windows-1252; if that is wrong, {advice}"
        )
    if cut := {value for value, result in read.items() if result and result[1]}:
        warnings.append(
            f"{file} has a {(encoding or 'utf-8').upper()} character cut in two by the column's width in "
            f"{places(cut)}. The text was kept up to that character."
        )

    frame = sas.frame.with_columns(
        column.replace_strict({given: texts[value] for given, value in distinct[column.name].items()})
        for column in columns
    )
    variables = {variable: Variable(texts[label]) for variable, label in sas.labels.items()}
    names = {given: _name(given, encoding) for given in frame.columns}
    if len(set(names.values())) < len(names):
        raise InputError(f"{file} has two variables of one name. Rename or drop one.")
    variables = {names[given]: variable for given, variable in variables.items()}
    return Dataset(name, frame.rename(names), texts[sas.label], variables), warnings


def _name(given: str, encoding: str | None) -> str:
    read = _attempt(given.encode("latin-1"), encoding or "utf-8")
    return read[0] if read and not read[1] else given


def can_decode(texts: Collection[str | None], encoding: str) -> bool:
    if not (codec := python_codec(encoding)):
        return False
    read = (_attempt(text.encode("latin-1"), codec) for text in texts if text)
    # Python takes a last euro sign of GBK for the start of a character.
    return all(each and each[1] != b"\x80" for each in read)


def python_codec(name: str) -> str | None:
    """Python's name for an encoding that leaves ASCII as it is."""
    for spelling in (
        _SAS_NAMES.get(name.lower(), name),
        name.lower().replace("windows-", "cp"),
        name.replace("-", ""),
    ):
        with suppress(LookupError, ValueError):
            codec = codecs.lookup(spelling).name
            if b"Az 09".decode(codec, "replace") == "Az 09":
                return codec
    return None


def codec_of(name: str) -> str:
    if codec := python_codec(name):
        return codec
    raise UsageError(f"SAS files cannot be in the encoding {name!r}. Name one such as utf-8 or windows-1252.")


def _attempt(value: bytes, codec: str) -> tuple[str, bytes] | None:
    """The text, and the bytes of a last character that is incomplete."""
    decoder = codecs.getincrementaldecoder(codec)()
    try:
        return decoder.decode(value), decoder.getstate()[0]
    except UnicodeError:
        return None


def _western(as_utf8: dict[bytes, tuple[str, bytes] | None]) -> set[bytes]:
    """The values to read as Windows-1252. Value by value, since merged databases mix the two encodings."""
    valid = {value: result for value, result in as_utf8.items() if result}
    western = as_utf8.keys() - valid.keys()
    if western:
        western |= {value for value, (text, _) in valid.items() if _ACCIDENT.search(text)}
    unsure = {value: rest for value, (text, rest) in valid.items() if len(rest) == 1 and text.isascii()}
    starts = set(_USUAL_STARTS)
    for text, rest in valid.values():
        if not text.isascii() or len(rest) > 1:
            # In a file with UTF-8, only a small letter that starts none of its characters is still a letter.
            starts.update(range(0xC2, 0xE0), (letter.encode()[0] for letter in text), rest[:1])
    return western | {value for value, rest in unsure.items() if western or rest[0] not in starts}
