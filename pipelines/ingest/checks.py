"""The faults that make a whole dataset unusable. Each check yields its messages."""

from collections.abc import Collection, Iterator

import polars as pl

from sap.derivations import frames
from sap.pipelines.formats import standard
from sap.pipelines.formats.records import FILE, as_text, distinct, where

_MOST_LISTED = 20


def identifiers(
    name: str, records: pl.DataFrame, study_id: str | None, subjects: Collection[str] | None
) -> Iterator[str]:
    """Records of another study, domain or subject."""
    if "STUDYID" in records.columns:
        studies = records["STUDYID"].drop_nulls().str.to_uppercase()
        expected = study_id or str(studies.mode().min())
        foreign = records.filter(pl.col("STUDYID").str.to_uppercase() != expected.upper())
        if foreign.height:
            whose = "the study is" if study_id else "the other records have"
            yield (
                f"{where(foreign)}: STUDYID is {distinct(foreign['STUDYID'])}, but {whose} {expected}. "
                "Check that these are the right study's data"
                + (", and if so give their STUDYID as `studyid` in study.toml." if study_id else ".")
            )
    for variable in ("DOMAIN", "RDOMAIN") if "QNAM" in records.columns else ("DOMAIN",):
        if variable in records.columns and len(name) == 2:
            foreign = records.filter(pl.col(variable).str.slice(0, 2) != name.upper())
            if foreign.height:
                yield (
                    f"{where(foreign)}: {variable} is {distinct(foreign[variable])}, not {name.upper()}. "
                    "Check the file's name."
                )
    if "USUBJID" not in records.columns:
        return
    nameless = records.filter(pl.col("USUBJID").is_null())
    if nameless.height and standard.needs_subject(name):
        yield f"{where(nameless)}: USUBJID is blank. Every record needs its subject."
    if subjects is not None:
        known = pl.Series(list(subjects), dtype=pl.String).implode()
        strangers = records.filter(~pl.col("USUBJID").is_in(known))
        if strangers.height:
            yield (
                f"{where(strangers)}: USUBJID {distinct(strangers['USUBJID'])} is not in DM. "
                "Check that all of the files are from the same transfer."
            )


def duplicates(name: str, records: pl.DataFrame, keys: tuple[str, ...]) -> Iterator[str]:
    """A subject twice in DM, or a --SEQ twice for a subject."""
    repeated = frames.repeated(records, keys).drop_nulls(keys)
    if repeated.is_empty():
        return
    if repeated.select((pl.col(FILE).n_unique().over(keys) > 1).any()).item():
        advice = "If one file is a copy of another, remove it; split parts must not share a number."
    else:
        advice = "Remove or renumber the extra records." if keys[1:] else "Remove the extra records."
    cases = repeated.select(keys).unique().sort(keys)
    for case in cases.head(_MOST_LISTED).iter_rows(named=True):
        own = repeated.filter(**case)
        if keys[1:]:
            what = f"{keys[1]} {as_text(own[keys[1]])[0]} is used {own.height} times for {case['USUBJID']}"
        else:
            what = f"{name.upper()} needs one record per USUBJID, but has {own.height} for {case['USUBJID']}"
        yield f"{where(own)}: {what}. {advice}"
    if cases.height > _MOST_LISTED:
        yield f"{distinct(repeated[FILE])}: {cases.height - _MOST_LISTED} more values of {keys[-1]} repeat."
