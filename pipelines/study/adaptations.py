"""The keys of study.toml that fit a database to the study. docs/own-database.md describes each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from sap.pipelines.study.expects import NAME
from sap.pipelines.study.keys import StudyFile
from sap.pipelines.study.sections import Section
from sap.shells.spec.design import as_text

ALL = "all"
Kind = Literal["recode", "absent", "ordinary", "set_aside"]
KINDS: tuple[Kind, ...] = ("recode", "absent", "ordinary", "set_aside")
# Records are checked and linked by these before anything is recoded.
_IDENTIFIERS = ("STUDYID", "DOMAIN", "RDOMAIN", "USUBJID", "IDVAR", "IDVARVAL")


@dataclass(frozen=True)
class Adaptation:
    """One entry. `absent` may stop at the domain or the variable, and `set_aside` has a condition."""

    kind: Kind
    # In capitals, or ALL.
    domain: str
    variable: str | None
    value: str | None
    # The value to recode to, or else the reason.
    text: str

    @property
    def name(self) -> str:
        """How a message refers to it."""
        if self.kind == "set_aside":
            return f"[[set_aside]] from {self.domain} where {self.value}"
        if self.variable is None:
            return f"[{self.kind}] {self.domain}"
        value = "" if self.value is None else " " + (self.value or '""')
        return f"[{self.kind}.{self.domain}] {self.variable}{value}"


def undot_values(study: Section) -> None:
    """TOML takes the key of { 6.5 = 7 } for a 5 inside a 6."""
    for domain in (study.part(kind).part(name) for kind in KINDS for name in study.part(kind)):
        domain.update({name: domain[name].undotted() for name in domain if domain.part(name)})


def adaptations_of(keys: StudyFile, place: str, problems: list[str]) -> tuple[Adaptation, ...]:
    found = [
        *_entries("recode", keys.recode),
        *_entries("absent", keys.absent),
        *_entries("ordinary", keys.ordinary),
        *(Adaptation("set_aside", _domain(r.dataset), None, r.where, r.reason) for r in keys.set_aside),
    ]
    seen: dict[str, Adaptation] = {}
    for each in found:
        if problem := _mistake(each, seen.setdefault(each.name.upper(), each)):
            problems.append(f"{place}: {each.name}: {problem}")
    return tuple(seen.values())


def _domain(name: str) -> str:
    return ALL if name.lower() == ALL else name.upper()


def _entries(kind: Kind, domains: Mapping[str, object]) -> Iterator[Adaptation]:
    def parts(entry: object) -> list[tuple[str | None, object]]:
        return [*entry.items()] if isinstance(entry, dict) else [(None, entry)]

    for domain, variables in domains.items():
        for variable, values in parts(variables):
            for value, text in parts(values):
                yield Adaptation(kind, _domain(domain), variable and variable.upper(), value, as_text(text))


def _mistake(each: Adaptation, first: Adaptation) -> str | None:
    if each.domain != ALL and not NAME.fullmatch(each.domain):
        return f"name one domain, such as LB, or {ALL}."
    if each.text != first.text and each.kind == "recode":
        return f"it is recoded to both {first.text} and {each.text}. Letter case does not count. Keep one."
    if each.kind != "recode" and not each.text.strip():
        return "give the reason, which the manifest keeps."
    if each.kind == "recode" and (each.variable in _IDENTIFIERS or each.variable == f"{each.domain}SEQ"):
        advice = (
            "Give the database's own as `studyid`." if each.variable == "STUDYID" else "Correct the data."
        )
        return f"an identifier cannot be recoded. {advice}"
    if each.kind == "absent" and each.variable is None and each.domain in (ALL, "DM", "ADSL"):
        return "no study can do without it."
    return None
