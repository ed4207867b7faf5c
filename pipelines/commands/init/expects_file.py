"""The text of a first expects.toml: what the new study relies on, as this database has it."""

import re
from collections.abc import Iterator

import polars as pl
from msgspec.structs import asdict, replace

from sap.derivations.visits import UNSCHEDULED
from sap.pipelines.commands.init.entries import paragraphs, toml
from sap.pipelines.commands.init.survey import FINDINGS, Survey
from sap.pipelines.ingest.differences import key
from sap.pipelines.study.expects import Expectation
from sap.shells.spec.design import as_text

_OPENING = [
    "# What this study expects of its database. Each later data cut is held against it.",
    "# `sap coding` prints it, and docs/own-database.md has the keys. Add what your own derivations rely on.",
]


def expects_toml(found: Survey, texts: str) -> str:
    """`texts` are the study's other files, for the variables that they name."""
    named = set(re.findall(r"\b[A-Z][A-Z0-9_]+\b", texts)) - {"USUBJID", "STUDYID"}
    domains = (part for name in found.variables for part in _domain(found, name, named))
    return paragraphs(_OPENING, list(_visits(found)), *domains)


def _domain(found: Survey, domain: str, named: set[str]) -> Iterator[list[str]]:
    deciding, name = found.coding.expected.get(domain, {}), domain.upper()
    # A display finds these in ADSL, should its own dataset lack them.
    theirs = () if domain in ("dm", "adsl") else found.variables.get("dm") or found.variables["adsl"]
    unread = () if domain in FINDINGS else ("VISITNUM", "VISIT")
    wanted = {*found.needed.get(domain, ()), *named.difference(theirs, unread)}
    labels = {variable: label or variable for variable, label in found.variables[domain].items()}
    plain = (variable for variable in labels if variable in wanted and variable not in deciding)
    yield [f"[{name}]", *(f"{variable} = {toml(labels[variable])}" for variable in plain)]
    for variable, own in deciding.items():
        for each in own:
            keys = asdict(replace(each, means=labels[variable]))
            codes = keys.pop("codes")
            lines = [f"{k} = {toml(v)}" for k, v in keys.items() if v != getattr(Expectation(), k)]
            lines += (f"codes.{key(code)} = {toml(meaning)}" for code, meaning in codes.items())
            yield [f"[[{name}.{variable}]]" if len(own) > 1 else f"[{name}.{variable}]", *lines]


def _visits(found: Survey) -> Iterator[str]:
    parts = [
        frame.select("VISITNUM", VISIT=pl.col("VISIT") if "VISIT" in frame else pl.lit(None, pl.String))
        for name in FINDINGS
        if (frame := found.frames.get(name)) is not None
    ]
    if not parts:
        return
    # A name helps to recognize a visit only if it is that visit's alone.
    words = pl.col("VISIT").str.to_uppercase().str.replace_all(r"[\W_]", "")
    own = (pl.col("VISITNUM").n_unique().over(words) == 1) & (
        words.drop_nulls().n_unique().over("VISITNUM") == 1
    )
    visits = (
        pl.concat(parts)
        .drop_nulls("VISITNUM")
        .filter(~pl.col("VISIT").str.contains(UNSCHEDULED).fill_null(False))
        .unique()
        .with_columns(pl.when(own).then("VISIT"))
        .group_by("VISITNUM")
        .agg(pl.col("VISIT").min())
        .sort("VISITNUM")
    )
    yield "# Each VISITNUM that has results, and its VISIT. Those that are analysed are in study.toml."
    yield "[visits]"
    yield from (f"{key(as_text(number))} = {toml(label or '')}" for number, label in visits.iter_rows())
