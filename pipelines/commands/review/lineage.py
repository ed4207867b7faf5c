"""`sap explain --subject`: from a cell to one subject's ADaM values, their rules, and the SDTM records."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from sap.pipelines.commands.review.explain import RECORD, Explanation
from sap.pipelines.commands.review.finished import FinishedRun
from sap.pipelines.errors import UsageError
from sap.pipelines.formats.dataset import Dataset
from sap.pipelines.formats.times import with_iso_times
from sap.pipelines.sql.parsing import names_in_sql, texts_named
from sap.shells.messages import SpecError, did_you_mean, some
from sap.shells.spec.inputs import ADSL

Record = dict[str, Any]
# The key under which a recoded record has its values as they came.
AS_DELIVERED = "delivered"

# Shown whenever a dataset has them, since they say what a record is.
_TELLING = ("PARAMCD", "PARAM", "AVISIT", "ADT", "ADY", "AVAL", "AVALC", "DTYPE", "SRCDOM", "SRCSEQ")
_FROM_BASELINE = {"BASE", "CHG", "PCHG", "BNRIND"}


@dataclass(frozen=True)
class Rule:
    variable: str
    label: str
    # "Derived", a predecessor such as "DM.SEX", or empty in a dataset that was made elsewhere.
    origin: str
    rule: str


@dataclass(frozen=True)
class Analysed:
    dataset: str
    records: list[Record]
    rules: list[Rule]


@dataclass(frozen=True)
class Collected:
    domain: str
    # How these records were found.
    link: str
    records: list[Record]


@dataclass(frozen=True)
class Lineage:
    usubjid: str
    # If not, the records are those that might have been counted, to show why they were not.
    in_cell: bool
    adam: list[Analysed]
    sdtm: list[Collected]


def lineage(run: FinishedRun, cell: Explanation, subject: str) -> Lineage:
    adsl = run.dataset(ADSL)
    usubjid = _subject(adsl, subject)
    name = (cell.dataset or ADSL).lower()
    dataset = run.dataset(name)
    variables, parameters = _named_by(cell.conditions)
    named = variables | _words(*(each.method for each in cell.statistics), *cell.models.values())
    in_cell = usubjid in cell.subjects
    parts, passed_on = [], set[int]()
    if name != ADSL:
        own = _records(dataset, usubjid)
        chosen = {record[RECORD] for record in cell.records}
        records = [r for r in own if r[RECORD] in chosen] if in_cell else _near_misses(own, parameters)
        rules = " ".join(_parameter_rule(dataset, each) for each in records)
        named |= _names(rules) | (_FROM_BASELINE if "baseline" in rules.lower() else set())
        shown = _with_predecessors(dataset, named)
        records = _with_inputs(dataset, records, own, bool(_FROM_BASELINE & shown))
        parts.append((name, shown, records))
        for step, users, inputs in _steps(run, name, records):
            passed_on |= {record[RECORD] for record in users}
            rules = " ".join(_parameter_rule(dataset, each) for each in users)
            parts.append((step, _with_predecessors(run.dataset(step), _names(rules)), inputs))
        named = {word for word in named | shown if word not in shown or _is_from_adsl(dataset, word)}
    parts.append((ADSL, _with_predecessors(adsl, named), _records(adsl, usubjid)))
    adam = [_analysed(run.dataset(name), name, variables, records) for name, variables, records in parts]
    sdtm: list[Collected] = []
    for part, (source, _, records) in zip(adam, parts, strict=True):
        direct = [each for each in records if source != name or each[RECORD] not in passed_on]
        sdtm += [found for found in _sources(run, part, direct) if found not in sdtm]
    return Lineage(usubjid, in_cell, adam, sdtm)


def _steps(
    run: FinishedRun, name: str, records: list[Record]
) -> Iterator[tuple[str, list[Record], list[Record]]]:
    """Each dataset that a parameter's rule names: the records made from it, and its own at their visits."""
    dataset = run.dataset(name)
    for step in run.datasets[name]["reads"]:
        users = [each for each in records if step.upper() in _names(_parameter_rule(dataset, each))]
        if not users or step == ADSL or run.is_domain(step):
            continue
        theirs = _records(run.dataset(step), users[0]["USUBJID"])
        for visit in ("AVISIT", "VISITNUM"):
            visits = {each.get(visit) for each in users} - {None}
            if inputs := [each for each in theirs if each.get(visit) in visits]:
                yield step, users, inputs
                break


def _named_by(conditions: str | None) -> tuple[set[str], set[str]]:
    """The variables and the parameters that a cell's conditions name."""
    sql = conditions or "TRUE"
    try:
        parameters = {text.upper() for name, text in texts_named(sql) if name in ("PARAMCD", "PARAM")}
    except SpecError:
        # An earlier release stored words that were not always SQL.
        return _words(sql), set()
    return set(names_in_sql(sql)), parameters


def _near_misses(own: list[Record], wanted: set[str]) -> list[Record]:
    """The subject's records of the cell's parameter, or all if it names none that the subject has."""
    same = [each for each in own if wanted & {str(each.get(name)).upper() for name in ("PARAMCD", "PARAM")}]
    return same or own


def _parameter_rule(dataset: Dataset, record: Record) -> str:
    code = record.get("PARAMCD")
    return dataset.parameters[code].rule if code in dataset.parameters else ""


def _feeds(dataset: Dataset, source: Record, record: Record) -> bool:
    """Whether the rule of a derived parameter's record names the parameter of this one, at the same visit."""
    code = source.get("PARAMCD")
    named = code != record.get("PARAMCD") and code in _names(_parameter_rule(dataset, record))
    return named and source.get("AVISIT") == record.get("AVISIT") and source.get("ANL01FL", "Y") == "Y"


def _with_inputs(dataset: Dataset, records: list[Record], own: list[Record], changes: bool) -> list[Record]:
    """These records, those of the parameters that they were derived from, and their baselines."""
    found = {record[RECORD]: record for record in records}
    while records := [
        each for each in own if each[RECORD] not in found and any(_feeds(dataset, each, r) for r in records)
    ]:
        found |= {record[RECORD]: record for record in records}
    codes = {record.get("PARAMCD") for record in found.values()} if changes else set()
    baselines = {
        each[RECORD]: each for each in own if each.get("ABLFL") == "Y" and each.get("PARAMCD") in codes
    }
    return list((baselines | found).values())


def _subject(adsl: Dataset, wanted: str) -> str:
    """By USUBJID, or by SUBJID if just one subject has it."""
    for variable in ("USUBJID", "SUBJID"):
        if variable in adsl.frame:
            same = adsl.frame.filter(pl.col(variable).cast(pl.String).str.to_uppercase() == wanted.upper())
            if same.height == 1:
                return str(same["USUBJID"][0])
    everyone = adsl.frame["USUBJID"]
    having = everyone.filter(everyone.str.contains(wanted, literal=True))
    hint = f" Did you mean {some(having, 5)}?" if len(having) else did_you_mean(wanted, everyone)
    raise UsageError(f"ADSL has no subject {wanted}.{hint}")


def _words(*texts: str) -> set[str]:
    return {word.upper() for text in texts for word in re.findall(r"\w+", re.sub(r"'[^']*'", "", text))}


def _names(rule: str) -> set[str]:
    """Rules are prose, in which only capitals name a variable or a domain."""
    return set(re.findall(r"\b[A-Z][A-Z0-9_]+\b", rule))


def _is_from_adsl(dataset: Dataset, variable: str) -> bool:
    return dataset.variable(variable).origin.startswith("ADSL.")


def _with_predecessors(dataset: Dataset, named: set[str]) -> set[str]:
    """The dataset's variables among those named, and those that their rules name in turn."""
    have = set(dataset.frame.columns)
    found = have & {*named, *_TELLING, *dataset.keys}
    while more := {name for each in found for name in _names(dataset.variable(each).rule)} & have - found:
        found |= more
    return found - {"USUBJID", "STUDYID"}


def _records(dataset: Dataset, usubjid: str) -> list[Record]:
    if "USUBJID" not in dataset.frame:
        return []
    records = with_iso_times(dataset).with_row_index(RECORD, 1).filter(USUBJID=usubjid).to_dicts()
    by_position = {record[RECORD] - 1: record for record in records}
    for variable, values in dataset.delivered.items():
        for value, positions in values.items():
            for position in by_position.keys() & positions:
                by_position[position].setdefault(AS_DELIVERED, {})[variable] = value
    return records


def _analysed(dataset: Dataset, name: str, variables: set[str], records: list[Record]) -> Analysed:
    shown = [variable for variable in dataset.frame.columns if variable in variables]
    codes = dict.fromkeys(record.get("PARAMCD") for record in records)
    described = [(variable, dataset.variable(variable)) for variable in shown]
    described += [
        (f"PARAMCD {code}", dataset.parameters[code]) for code in codes if code in dataset.parameters
    ]
    return Analysed(
        name.upper(),
        [
            {key: record[key] for key in (RECORD, "USUBJID", *shown, AS_DELIVERED) if key in record}
            for record in records
        ],
        [Rule(key, each.label, each.origin, each.rule) for key, each in described],
    )


def _domains(run: FinishedRun, name: str) -> list[str]:
    """The domains that a dataset was made from. Those of ADSL are left to ADSL."""
    reads = [read for read in run.datasets[name]["reads"] if read in run.datasets and read != ADSL]
    found = (domain for read in reads for domain in ([read] if run.is_domain(read) else _domains(run, read)))
    return list(dict.fromkeys(found))


def _sources(run: FinishedRun, part: Analysed, records: list[Record]) -> Iterator[Collected]:
    if not records:
        return
    domains = _domains(run, part.dataset.lower())
    texts = (f"{rule.origin.removeprefix('SUPP')} {rule.rule}" for rule in part.rules)
    named = {name for text in texts for name in _names(text)}
    dataset = run.dataset(part.dataset.lower())
    unlinked = [
        record
        for record in records
        if all(_sequence(record, name) is None for name in domains)
        and not any(_feeds(dataset, other, record) for other in records)
    ]
    days = {str(record["ADT"]) for record in unlinked if record.get("ADT")}
    for name in domains:
        domain, code = run.dataset(name), name.upper()
        theirs = _records(domain, records[0]["USUBJID"])
        parameters = {_sequence(record, name): record.get("PARAMCD") for record in records}
        linked = [each for each in theirs if each.get(f"{code}SEQ", "none") in parameters.keys() - {None}]
        others = [each for each in theirs if each not in linked]
        # A score points to one of its items, or to none.
        scores = [each for each in linked if each.get(f"{code}TESTCD") != parameters[each[f"{code}SEQ"]]]
        forms = {_form(each, code) for each in scores}
        candidates = {
            f"by {code}SEQ": linked,
            "of the same date and category": [each for each in others if _form(each, code) in forms],
        }
        is_named = code in named or any(word.startswith(code) and word in domain.frame for word in named)
        if days:
            same_day = (each for each in others if _form(each, code) not in forms)
            candidates["of the same date"] = [each for each in same_day if _form(each, code)[0] in days]
        elif name == "dm" or (unlinked and (is_named or part.dataset != ADSL.upper())):
            candidates["all of this subject's"] = others
        yield from (Collected(code, link, _filled(found)) for link, found in candidates.items() if found)


def _form(record: Record, code: str) -> tuple[str, object]:
    return str(record.get(f"{code}DTC"))[:10], record.get(f"{code}CAT")


def _sequence(record: Record, domain: str) -> object:
    """The --SEQ in this domain that an ADaM record points to."""
    if str(record.get("SRCDOM")).lower() == domain:
        return record.get("SRCSEQ")
    return record.get(f"{domain.upper()}SEQ")


def _filled(records: Iterable[Record]) -> list[Record]:
    return [
        {key: value for key, value in each.items() if value is not None and key != RECORD} for each in records
    ]
