"""The ingest stage: a domain's files, however they arrive, become one checked, canonical dataset."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import polars as pl

from sap.derivations.frames import order_by
from sap.pipelines.errors import InputError
from sap.pipelines.formats import standard
from sap.pipelines.formats.dataset import Dataset, stand_in
from sap.pipelines.formats.folder import ENDINGS, ending, is_qualifiers, stem
from sap.pipelines.formats.reading import read, read_with_warnings
from sap.pipelines.formats.records import DELIVERED, FILE, ROW, distinct, numbered, where
from sap.pipelines.formats.sas import as_dates, type_name
from sap.pipelines.ingest import checks, copies, qualifiers
from sap.pipelines.ingest.adapt import Adapter

_IDENTIFIERS = ("STUDYID", "DOMAIN", "RDOMAIN", "USUBJID", "IDVAR", "QNAM", "QLABEL")


@dataclass(frozen=True)
class _Findings:
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def ingest(
    name: str,
    files: Sequence[Path],
    *,
    encoding: str | None,
    study_id: str | None,
    subjects: Collection[str] | None,
    needed: Sequence[str] = (),
    adapter: Adapter | None = None,
) -> tuple[Dataset, list[str]]:
    """The dataset and its warnings, or a InputError with every problem.

    `subjects` are DM's, or None to check none. A fault confined to one variable raises nothing here: it is
    recorded in `Dataset.unusable`, and stops only what uses that variable. The `needed` qualifiers are
    there even if no record has them, so their dataset must be too.
    """
    found = _Findings()
    own = [path for path in files if not is_qualifiers(path)]
    required = ["USUBJID"] if standard.needs_subject(name) else []
    domain = _gather(name, own, required, encoding, found)
    supp = _gather(name, filter(is_qualifiers, files), ["USUBJID", "QNAM", "QVAL"], encoding, found)

    if domain:
        keys = _keys(name, domain.frame.columns)
        found.problems.extend(checks.identifiers(name, domain.frame, study_id, subjects))
        found.problems.extend(checks.duplicates(name, domain.frame, keys) if keys else ())
        if name in ("dm", "adsl") and domain.frame.is_empty():
            found.problems.append(f"{own[0].name} has no subjects. Export it again.")
        absent = [qualifier for qualifier in needed if qualifier not in domain.variables]
        if (
            absent
            and len(own) == len(files)
            and domain.frame.height
            and (not adapter or adapter.needs_supplement)
        ):
            found.problems.append(
                f"There is no SUPP{name.upper()}, which the study needs for {', '.join(absent)}. "
                f"Add supp{name}.xpt to the folder, with no records if there are none, or say why it is "
                f'absent in study.toml, under [absent], as SUPP{name.upper()} = "why".'
            )
    if supp:
        found.problems.extend(checks.identifiers(name, supp.frame, study_id, subjects))
        if (unnamed := supp.frame.filter(pl.col("QNAM").is_null())).height:
            found.problems.append(f"{where(unnamed)}: QNAM is blank. Every qualifier needs its name.")
    if found.problems or not domain:
        problems = found.problems or [f"There is no file for {name.upper()}, such as {name}.xpt."]
        # The data have to be sent again anyway, so one round can mend the lesser faults too.
        raise InputError(*problems, *(_unusable(domain).values() if domain else ()))

    domain = _spelt_one_way(domain, found)
    if supp and "USUBJID" in domain.frame.columns:
        before = set(domain.variables)
        domain, warnings = qualifiers.merge(domain, adapter.qualifiers(supp.frame) if adapter else supp.frame)
        found.warnings.extend(warnings)
        coded = [
            key for key in domain.variables if key not in before and qualifiers.is_coded(domain.frame[key])
        ]
        domain = _in_upper_case(domain, coded, distinct(supp.frame[FILE]), found)
    domain = adapter.domain(domain) if adapter else domain
    unusable = _unusable(domain)
    if spoilt := [unusable[qualifier] for qualifier in needed if qualifier in unusable]:
        raise InputError(*spoilt)
    empty = {qualifier: stand_in(qualifier) for qualifier in needed if qualifier not in domain.variables}
    columns = domain.frame.drop(FILE, ROW).get_columns()
    order = _order(pl.DataFrame(columns), keys)
    # Each variable is let go once it is sorted, so that a large domain is never held twice.
    domain = replace(domain, frame=pl.DataFrame())
    frame = pl.DataFrame([columns.pop(0).gather(order) for _ in range(len(columns))])
    frame = frame.with_columns(pl.lit(None, pl.String).alias(qualifier) for qualifier in empty)
    recoded = [column for column in frame if column.name.startswith(DELIVERED)]
    return Dataset(
        domain.name,
        frame.drop(column.name for column in recoded),
        domain.label,
        domain.variables | empty,
        keys or domain.keys,
        domain.parameters,
        unusable,
        {column.name.removeprefix(DELIVERED): _positions(column) for column in recoded if column.count()},
    ), found.warnings


def _positions(column: pl.Series) -> dict[str, list[int]]:
    return {value: (column == value).arg_true().to_list() for value in column.unique().drop_nulls().sort()}


def subjects_in(files: Sequence[Path], encoding: str | None) -> frozenset[str] | None:
    """Those of a DM that may have faults of its own, if it can be read at all."""
    found = _Findings()
    dm = _gather("dm", (path for path in files if not is_qualifiers(path)), ["USUBJID"], encoding, found)
    return (
        frozenset(dm.frame["USUBJID"].drop_nulls()) if dm and dm.frame.height and not found.problems else None
    )


def _keys(name: str, variables: list[str]) -> tuple[str, ...]:
    keys = ("USUBJID",) if name in ("dm", "adsl") else ("USUBJID", f"{name.upper()}SEQ")
    return keys if set(keys) <= set(variables) else ()


def _gather(
    name: str, files: Iterable[Path], required: list[str], encoding: str | None, found: _Findings
) -> Dataset | None:
    """The sound ones among the files, as one dataset of numbered records."""
    by_stem: dict[str, list[Path]] = {}
    for path in files:
        by_stem.setdefault(stem(path), []).append(path)
    parts, marks = [], {"DOMAIN", f"{name.upper()}SEQ"}
    for part, paths in by_stem.items():
        path, *others = sorted(paths, key=lambda each: ENDINGS.index(ending(each)))
        try:
            dataset, warnings = read_with_warnings(path, encoding)
            if part != name and not is_qualifiers(path) and marks.isdisjoint(dataset.variables):
                found.warnings.append(
                    f"{path.name} is named like a part of {name.upper()}, but has neither DOMAIN nor "
                    f"{name.upper()}SEQ. It was left out."
                )
                continue
            found.warnings.extend(warnings)
            parts.append(_part(name, dataset, path.name, required, found))
            for other in others:
                copy = _part(name, read(other, encoding), other.name, required, _Findings())
                if how := copies.disagreement(parts[-1].frame, copy.frame):
                    raise InputError(
                        f"{part.upper()} is in more than one file: {path.name} and {other.name}. "
                        f"They differ: {how}. Keep only the right one."
                    )
        except InputError as error:
            found.problems.extend(error.problems)
    return _stacked(name, parts) if parts else None


def _part(name: str, dataset: Dataset, file: str, required: list[str], found: _Findings) -> Dataset:
    """One file's records, numbered, with the standard's types and terms."""
    records = numbered(dataset.frame, file)
    unusable, retyped = dict(dataset.unusable), []
    for column in dataset.frame:
        expected = standard.expected_type(column.name)
        if standard.is_adam(name) and column.name.endswith("DT"):
            retyped.append(dates := _as_dates(column))
            if dates.dtype != pl.Date:
                unusable.setdefault(column.name, _wrong_type(records, column, pl.Date))
        elif expected and column.dtype != expected:
            if not column.count():
                retyped.append(column.cast(expected))
            else:
                unusable.setdefault(column.name, _wrong_type(records, column, expected))

    vital = (*_IDENTIFIERS, f"{name.upper()}SEQ")
    # Either one without the other would attach qualifiers to the wrong records, or to none.
    links = ["IDVAR", "IDVARVAL"]
    if "QNAM" in required and any(link in records and records[link].count() for link in links):
        required = required + links
    problems = [unusable[variable] for variable in vital if variable in unusable] + [
        f"{file} has no variable {variable}. Export it again with that variable."
        for variable in required
        if variable not in records.columns
    ]
    if problems:
        raise InputError(*problems)
    dataset = replace(dataset, frame=records.with_columns(retyped), unusable=unusable)
    terms = [name for name in dataset.variables if standard.is_term(name) or standard.is_result(name)]
    return _in_upper_case(dataset, terms, file, found)


def _as_dates(column: pl.Series) -> pl.Series:
    """Dates from SAS's day numbers or ISO text, or else the column as it is."""
    if column.dtype != pl.String:
        return as_dates(column)
    dates = column.str.to_date("%Y-%m-%d", strict=False)
    return dates if dates.null_count() == column.null_count() else column


def _wrong_type(records: pl.DataFrame, column: pl.Series, expected: type[pl.DataType]) -> str:
    return (
        f"{where(records.filter(column.is_not_null()))}: {column.name} is {type_name(column.dtype)}, "
        f"but must be {type_name(expected())}. Export it again with that type."
    )


def _in_upper_case(dataset: Dataset, terms: Iterable[str], file: str, found: _Findings) -> Dataset:
    changed = []
    for column in (dataset.frame[term] for term in terms):
        values = column.unique().drop_nulls() if column.dtype == pl.String else ()
        if respelt := standard.as_terms(column.name, values):
            changed.append(column.replace(respelt))
    if not changed:
        return dataset
    names = ", ".join(column.name for column in changed)
    found.warnings.append(f"{file}: the controlled terms in {names} were put in upper case.")
    return replace(dataset, frame=dataset.frame.with_columns(changed))


def _spelt_one_way(dataset: Dataset, found: _Findings) -> Dataset:
    """Of names that differ only in case, the commonest spelling. Else one unit or arm would count as two."""
    frame = dataset.frame
    for name in filter(standard.is_name, frame.select(pl.col(pl.String)).columns):
        values = frame[name].unique()
        if values.str.to_uppercase().n_unique() == len(values):
            continue
        # Between tests, G/L is not g/L.
        test = [each for each in [f"{name[:2]}TESTCD"] if name.endswith("RESU") and each in frame]
        commonest = pl.col(name).mode().min().over(pl.col(name).str.to_uppercase(), *test)
        if (odd := frame.filter(pl.col(name) != commonest)).height:
            found.warnings.append(
                f"{where(odd)}: {name} is {distinct(odd[name])}, in another case than in other records. "
                "The commonest spelling was taken."
            )
            frame = frame.with_columns(commonest)
    return replace(dataset, frame=frame)


def _stacked(name: str, parts: list[Dataset]) -> Dataset:
    """A split domain's parts as one. A variable that is empty in one part takes the others' type."""
    first = replace(parts[0], name=name)
    if len(parts) == 1:
        return first
    variables = {key: value for part in parts for key, value in part.variables.items()}
    unusable = {key: value for part in reversed(parts) for key, value in part.unusable.items()}
    types: dict[str, pl.DataType] = {}
    for variable in variables:
        having = [part.frame for part in parts if variable in part.variables]
        filled = [frame for frame in having if frame[variable].count()] or having[:1]
        types[variable] = filled[0][variable].dtype
        if any(frame[variable].dtype != types[variable] for frame in filled):
            types[variable] = pl.String()
            files = " and ".join(frame[FILE][0] for frame in filled)
            unusable.setdefault(variable, f"{variable} differs in type between {files}. Give it one type.")
    frames = [part.frame.cast({key: types[key] for key in part.variables}) for part in parts]
    return replace(first, frame=pl.concat(frames, how="diagonal"), variables=variables, unusable=unusable)


def _unusable(dataset: Dataset) -> dict[str, str]:
    """Adds the variables that hold impossible values."""
    records, unusable = dataset.frame, {}
    for column in records:
        if column.dtype == pl.String and column.name.endswith("DTC") and column.name.isupper():
            values, kind = standard.impossible_dates(column), "a possible ISO 8601 date (YYYY-MM-DD)"
        elif column.dtype == pl.Float64:
            values, kind = column.filter(column.is_infinite()), "a finite number"
        else:
            continue
        if len(values):
            wrong = records.filter(column.is_in(values.implode()))
            whose = f" for {distinct(wrong['USUBJID'])}" if "USUBJID" in wrong.columns else ""
            unusable[column.name] = (
                f"{where(wrong)}: {column.name} is {distinct(values)}{whose}, which is not {kind}. "
                "Correct the data."
            )
    return unusable | dataset.unusable


def _order(frame: pl.DataFrame, keys: tuple[str, ...]) -> pl.Series:
    """By content alone, so that the order in the files never matters."""
    if keys and not any(frame[key].has_nulls() for key in keys):
        return order_by(frame, keys)
    first = keys or [name for name in frame.columns if name == "USUBJID"]
    return order_by(frame, list(dict.fromkeys([*first, *frame.columns])), nulls_last=True)
