"""The variables of a display's datasets: their values, their subjects, and what is amiss in them."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import polars as pl

from sap.pipelines.analyze.results import Positions
from sap.pipelines.formats.dataset import Stored, Time
from sap.pipelines.formats.records import coded
from sap.pipelines.sql.conditions import (
    Among,
    Condition,
    OfSubject,
    is_windowed,
    variables_in,
)
from sap.shells.messages import MissingVariablesError, SpecError, at_place, did_you_mean, some
from sap.shells.spec.design import as_text, key_of
from sap.shells.spec.inputs import ADSL

# Variables that say what was measured, when, or under which treatment, rather than what was found.
PLANNED = re.compile(r"PARAM(CD)?|A?VISIT|\w\wTEST(CD)?|TRT\d\d[PA]")
# ADaM's variables that mean nothing without their parameter.
RESULTS = {"AVAL", "AVALC", "BASE", "CHG", "PCHG"}
T = TypeVar("T")
_ANALYSIS_FLAG = re.compile(r"ANL\d\dFL")


@dataclass(frozen=True)
class Source:
    frame: pl.DataFrame | Stored
    labels: Mapping[str, str] = field(default_factory=dict)
    times: Mapping[str, Time] = field(default_factory=dict)
    # What one display has worked out of it, for the next that has the same ADSL.
    worked_out: dict[tuple[object, ...], Any] = field(default_factory=dict, compare=False)


@dataclass(frozen=True)
class Found:
    """A value that occurs in the data."""

    key: str | None
    value: object

    @property
    def text(self) -> str:
        return as_text(self.value)


class Variables:
    """Datasets by lower-case name. Every one of them has ADSL's variables as well as its own."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self.sources = sources
        self.warnings: dict[str, None] = {}
        self.usubjid = sources[ADSL].frame["USUBJID"]
        self._names = {name: {c.upper(): c for c in source.frame.columns} for name, source in sources.items()}
        self._subjects: dict[str, Positions] = {}
        self._codes: dict[tuple[str, str], tuple[Positions, list[Found]]] = {}
        self._code_of: dict[tuple[str, str], dict[str | None, int]] = {}
        self._copied: dict[tuple[str, str], bool] = {}
        self._checked: set[object] = set()

    def shared(self, dataset: str, key: tuple[str, str], work: Callable[[], T]) -> T:
        """The result of some work on a dataset, which other cells and displays may have done."""
        kept, adsl = self.sources[dataset].worked_out, self.sources[ADSL]
        if key not in kept or kept[key][0] is not adsl:
            kept[key] = adsl, work()
        found: T = kept[key][1]
        return found

    def is_new(self, *check: object) -> bool:
        """True the first time that a display asks, so that a check is made once."""
        count = len(self._checked)
        self._checked.add(check)
        return len(self._checked) > count

    def owns(self, dataset: str, variable: str) -> bool:
        return variable in self._names[dataset]

    def has(self, dataset: str, variable: str) -> bool:
        return self.owns(dataset, variable) or self.owns(ADSL, variable)

    def companion(self, dataset: str, variable: str) -> str | None:
        """The number that orders a variable by ADaM's habit, as AVISITN does AVISIT."""
        return next((name for name in (f"{variable}N", f"{variable}NUM") if self.has(dataset, name)), None)

    def about_subjects(self, dataset: str, test: Condition) -> bool:
        """Whether a condition has only ADSL's variables, or the dataset's copies of them."""
        if isinstance(test, OfSubject):
            return True
        if dataset != ADSL and is_windowed(test):
            # A window is over the dataset's records, whatever their variables.
            return False
        return all(self.owns(ADSL, name) and self._is_copy(dataset, name) for name in variables_in(test))

    def _is_copy(self, dataset: str, variable: str) -> bool:
        if dataset == ADSL or not self.owns(dataset, variable):
            return True
        if (dataset, variable) not in self._copied:
            records = np.flatnonzero(self.subject_of(dataset) >= 0)
            (own, values), (theirs, _) = self._coded(dataset, variable), self._coded(ADSL, variable)
            recoded = np.array([self._code_of[ADSL, variable].get(value.key, -1) for value in values])
            same = recoded[own[records]] == theirs[self.subject_of(dataset)[records]]
            self._copied[dataset, variable] = bool(same.all())
        return self._copied[dataset, variable]

    def require(self, wanted: Iterable[tuple[str, str, str]]) -> None:
        """Report at once every (place, dataset, variable) that is not there."""
        missing = {
            (dataset, variable): at_place(place, f"{dataset.upper()} has no variable {variable}.")
            + did_you_mean(variable, [*self._names[dataset], *self._names[ADSL]])
            for place, dataset, variable in wanted
            if not self.has(dataset, variable)
        }
        if missing:
            raise MissingVariablesError(missing)

    def label(self, dataset: str, variable: str) -> str:
        labels = self.sources[dataset].labels, self.sources[ADSL].labels
        return labels[0].get(variable) or labels[1].get(variable) or variable

    def times(self, dataset: str) -> dict[str, Time]:
        """The variables whose numbers are date-times or times."""
        of_subject = {
            name: kind
            for name, kind in self.sources[ADSL].times.items()
            if not self.owns(dataset, name.upper())
        }
        return {name.upper(): kind for name, kind in {**of_subject, **self.sources[dataset].times}.items()}

    def column(self, dataset: str, variable: str) -> pl.Series:
        self.require([("", dataset, variable)])
        if variable in self._names[dataset]:
            return self.sources[dataset].frame[self._names[dataset][variable]].alias(variable)
        places = self.shared(
            dataset, ("places", ""), lambda: pl.Series(self.subject_of(dataset)).replace(-1, None)
        )
        return self.column(ADSL, variable).gather(places)

    def frame(self, dataset: str, variables: Iterable[str]) -> pl.DataFrame:
        return pl.DataFrame([self.column(dataset, name) for name in dict.fromkeys(("USUBJID", *variables))])

    def subject_of(self, dataset: str) -> Positions:
        """Each record's subject, or -1 for one who is not in ADSL."""
        if dataset not in self._subjects:
            if "USUBJID" not in self._names[dataset]:
                raise SpecError(f"{dataset.upper()} has no USUBJID, so no display can read it.")
            self._subjects[dataset] = self.shared(dataset, ("subjects", ""), lambda: self._matched(dataset))
        return self._subjects[dataset]

    def _matched(self, dataset: str) -> Positions:
        known = pl.DataFrame([self.usubjid]).with_row_index("subject")
        joined = self.frame(dataset, ()).join(known, on="USUBJID", how="left", maintain_order="left")
        return joined["subject"].cast(pl.Int64).fill_null(-1).to_numpy()

    def subjects(self, dataset: str, records: Positions) -> Positions:
        if dataset == ADSL:
            return records
        seen = np.zeros(len(self.usubjid), dtype=bool)
        seen[self.subject_of(dataset)[records]] = True
        return np.flatnonzero(seen)

    def found(self, dataset: str, variable: str, records: Positions) -> list[Found]:
        """A variable's values among some records: by size, or alphabetically in any case, missing last."""
        codes, values = self._coded(dataset, variable)
        return [values[code] for code in np.flatnonzero(np.bincount(codes[records]))]

    def mixed_parameters(self, dataset: str, variables: Collection[str], records: Positions) -> str:
        """Those of the records, if there are several and the variables name a result of no one of them."""
        if not (self.owns(dataset, "PARAMCD") and mixes_parameters(variables)):
            return ""
        parameters = [each.text for each in self.found(dataset, "PARAMCD", records)]
        return some(parameters) if len(parameters) > 1 else ""

    def expect(self, dataset: str, variable: str, text: str, *, surely: bool) -> None:
        """Warn of a value that no record has, which would print as zeros.

        Unless it must `surely` occur it may be just rare, and only what looks like a slip counts.
        """
        # A subject with no record still shows that ADSL's value is spelt right.
        dataset = ADSL if self.about_subjects(dataset, Among(variable, ())) else dataset
        if not self.has(dataset, variable):
            return
        known, key = self._coded(dataset, variable)[1][:-1], key_of(text)
        if not known and _ANALYSIS_FLAG.fullmatch(variable) and len(self.subject_of(dataset)):
            self.warnings[f"{dataset.upper()} has no record with {variable} {key}. It is always empty."] = (
                None
            )
        if not known or (key or None) in self._code_of[dataset, variable]:
            return
        near = [value.text for value in known if _is_slip(key, value.key or "")]
        if near or surely:
            hint = f" Did you mean {near[0]}?" if near else f" It has {some(each.text for each in known)}."
            self.warnings[f"{dataset.upper()} has no record with {variable} {key}.{hint}"] = None

    def warn(self, message: str, dataset: str, records: Positions) -> None:
        """If there are any such records, warn and name their subjects."""
        if len(records):
            self.warnings[f"{message}: {some(self.usubjid.gather(self.subjects(dataset, records)))}."] = None

    def _coded(self, dataset: str, variable: str) -> tuple[Positions, list[Found]]:
        if (dataset, variable) not in self._codes:
            both = self.shared(
                dataset, ("codes", variable), lambda: _codes_of(self.column(dataset, variable))
            )
            _, values = self._codes[dataset, variable] = both
            self._code_of[dataset, variable] = {value.key: place for place, value in enumerate(values)}
        return self._codes[dataset, variable]


def _codes_of(column: pl.Series) -> tuple[Positions, list[Found]]:
    distinct, places = coded(column)
    spellings = distinct.to_list()
    first = {key_of(value): value for value in reversed(spellings)}
    keys = sorted(first, key=lambda key: key.lower() if column.dtype == pl.String else first[key])
    code = {key: position for position, key in enumerate(keys)}
    recoded = np.array([*(code[key_of(value)] for value in spellings), len(keys)])
    ranks = places.fill_null(len(spellings)).to_numpy()
    values = [*(Found(key, first[key]) for key in keys), Found(None, "")]
    return recoded[ranks], values


def mixes_parameters(variables: Collection[str]) -> bool:
    """Whether these name a result, but not its parameter."""
    return not RESULTS.isdisjoint(variables) and not any(name.startswith("PAR") for name in variables)


def _is_slip(typed: str, known: str) -> bool:
    """`Yes` for Y, `Hedache` for Headache or `1` for 01, but not `Grade 4` for Grade 3."""
    from difflib import SequenceMatcher

    if list(map(int, re.findall(r"\d+", typed))) != list(map(int, re.findall(r"\d+", known))):
        return False
    short, long = sorted((typed, known), key=len)
    if long.isdigit() or (len(short) == 1 and long.isalpha() and long[0] == short):
        return True
    # Opposites such as Normal and Abnormal differ in how they begin.
    return typed[:2] == known[:2] and SequenceMatcher(None, typed, known).ratio() >= 0.88
