"""What `sap init` has found in a database, be it SDTM or ADaM, and what it has assumed."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from sap.derivations.study import Study, Visit
from sap.pipelines.commands.init.coding import FirstCoding
from sap.pipelines.errors import InputError
from sap.pipelines.formats.dataset import Dataset
from sap.pipelines.ingest.domain import ingest
from sap.pipelines.study.expects import Expectation

FINDINGS = ("lb", "vs", "eg")
# They give the subjects, their populations and their dates. A run derives ADAE whenever there is an AE.
ESSENTIAL = ("dm", "ds", "ex", "ae", "adsl", "adae")
_PLACEBO = "placebo|vehicle|sham|pbo"
# Of a control arm's name. The surest comes first: "Drug + Placebo" may be one half of a double dummy.
CONTROL_SIGNS = (
    rf"(?i)^([a-z0-9]\W+)?(matching )?({_PLACEBO})$",
    rf"(?i)(?<![a-z])({_PLACEBO})s?(?![a-z])",
    r"(?i)(?<![a-z])(control|comparator|reference|standard of care|usual care)s?(?![a-z])",
)
_DOSES = {"low": "1", "mid": "2", "middle": "2", "medium": "2", "high": "3"}


@dataclass
class Survey:
    studyid: str = ""
    title: str = ""
    # The usable domains and the datasets derived from them, by lower-case name.
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    # The labels of the usable domains' variables, and those variables that the derivations read.
    variables: dict[str, dict[str, str]] = field(default_factory=dict)
    needed: dict[str, list[str]] = field(default_factory=dict)
    coding: FirstCoding = field(default_factory=FirstCoding)
    arms: list[str] = field(default_factory=list)
    visits: list[Visit] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    # Sentences for the user.
    assumed: list[str] = field(default_factory=list)
    # Why no study can be written.
    problems: list[str] = field(default_factory=list)

    # The variables and conditions that the displays go by. ADaM that was made elsewhere may have others.
    from_adam: bool = False
    planned: str = "TRT01P"
    actual: str = "TRT01A"
    age: str = "AAGE"
    severity: str = "ASEV"
    randomized: str = "RANDFL = 'Y'"
    dosed: str = "SAFFL = 'Y'"
    related: str = "AREL = 'Related'"
    # What those in an arm are called.
    entered: str = "Randomized"
    # With periods: ADSL's variables of the actual treatments, and those treatments. `arms` are sequences.
    periods: list[str] = field(default_factory=list)
    treatments: list[str] = field(default_factory=list)
    record_arm: str = "TRTA"
    unrelated: str = "AREL = 'Not Related'"
    # By dataset, the records that a summary by visit takes.
    analysed: dict[str, str] = field(default_factory=dict)
    # By dataset whose baseline is ABLFL at whatever visit, the records that go under their own visit.
    at_visits: dict[str, str] = field(default_factory=dict)

    @property
    def study(self) -> Study:
        """As the derivations would be given it now."""
        return Study(id=self.studyid, visits=tuple(self.visits), settings=self.settings)

    def leave_out(self, name: str, why: str) -> None:
        self.frames.pop(name, None)
        self.variables.pop(name, None)
        self.assumed.append(f"{name.upper()} is left out, as {why}")

    def refuse(self, name: str, faults: list[str]) -> None:
        """The faults of a dataset that every display rests on are `problems`. Another's cost only its own."""
        if name in ESSENTIAL:
            self.problems += faults
        else:
            self.leave_out(name, f"it cannot be used. {' '.join(faults)}")

    def take(self, name: str, dataset: Dataset, needed: list[str]) -> None:
        self.frames[name], self.needed[name] = dataset.usable, needed
        self.variables[name] = {
            each: dataset.variables[each].label
            for each in dataset.usable.columns
            if each in dataset.variables
        }
        self.assumed += self.coding.hold(name, self.frames)

    def expect_units(self, domain: str, code: str, why: str) -> None:
        """That a test keeps its units. A result in a new one would be a new parameter, held to no limit."""
        test, unit = f"{domain.upper()}TESTCD", f"{domain.upper()}STRESU"
        if not any(each.at == {test: code} for each in self.coding.expected.get(domain, {}).get(unit, ())):
            units = self.frames[domain].filter(**{test: code})[unit].drop_nulls().unique().sort()
            expectation = Expectation(at={test: code}, codes=dict.fromkeys(units, why), closed=True)
            self.coding.expect(domain, unit, expectation)

    def subjects(self, where: str) -> pl.DataFrame:
        return self.frames["adsl"].filter(pl.sql_expr(where))

    def at_the_time(self, dataset: str) -> bool:
        """Whether the dataset's records go by a treatment of their own. A medication may span several."""
        return (
            bool(self.periods)
            and self.has(dataset, self.record_arm)
            and (dataset != "adcm" or self.from_adam)
        )

    def period(self, dataset: str) -> list[str]:
        """The variable of the period, if a subject has one treatment in two and so would count twice."""
        name = self.first(dataset, "APERIODC", "APERIOD")
        if not (name and self.at_the_time(dataset)):
            return []
        several = pl.col(name).drop_nulls().n_unique().over("USUBJID", self.record_arm) > 1
        return [name] if self.frames[dataset].select(several.any()).item() else []

    def first(self, dataset: str, *variables: str) -> str:
        """The first of the variables that the dataset has, or nothing."""
        return next((name for name in variables if self.has(dataset, name)), "")

    def has(self, dataset: str, *variables: str) -> bool:
        """Whether the dataset is there, with a value of each variable unless it has no records."""
        frame = self.frames.get(dataset)
        return frame is not None and all(
            name in frame and (frame.is_empty() or frame[name].count() > 0) for name in variables
        )

    def numeric(self, dataset: str, variable: str) -> bool:
        return self.has(dataset, variable) and self.frames[dataset][variable].dtype.is_numeric()

    def dated(self, *variables: str) -> bool:
        """Whether ADSL has these as dates."""
        return all(self.frames["adsl"].schema.get(name) == pl.Date for name in variables)


def ingested(
    found: Survey, names: Iterable[str], files: dict[str, list[Path]]
) -> Iterator[tuple[str, Dataset]]:
    """The sound ones of those that are there. DM or ADSL comes first, and gives the subjects and STUDYID."""
    subjects = None
    for name in (name for name in names if name in files):
        try:
            dataset, _ = ingest(
                name, files[name], encoding=None, study_id=found.studyid or None, subjects=subjects
            )
        except InputError as error:
            found.refuse(name, error.problems)
            continue
        if name in ("dm", "adsl"):
            subjects = set(dataset.frame["USUBJID"])
            if "STUDYID" in dataset.frame:
                found.studyid = str(dataset.frame["STUDYID"].drop_nulls().mode().min() or "")
        yield name, dataset


def arms_in_order(planned: pl.Series, actual: pl.Series) -> list[str]:
    """Controls first, and then by dose."""

    def order(arm: str) -> tuple[bool, list[tuple[float, str]]]:
        words = (_DOSES.get(word, word) for word in re.findall(r"\d+\.?\d*|[^\W\d]+", arm.lower()))
        control = any(re.search(sign, arm) for sign in CONTROL_SIGNS)
        return not control, [(float(w), "") if w[0].isdecimal() else (0, w) for w in words]

    if not planned.count():
        raise InputError("No subject is in an arm, so the tables would have no columns. Fill in ARM.")
    spellings: dict[str, str] = {}
    for arms in (planned, actual):
        for arm in sorted(arms.cast(pl.String).drop_nulls().unique().sort(), key=order):
            spellings.setdefault(arm.strip().upper(), arm)
    return list(spellings.values())
