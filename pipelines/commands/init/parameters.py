"""Which of a findings dataset's parameters are a given test, and which of its records follow baseline."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from sap.derivations.timing import AFTER_DOSE
from sap.derivations.values import number, text
from sap.pipelines.commands.init.criteria import Measure
from sap.pipelines.commands.init.survey import Survey
from sap.pipelines.sql.conditions import literals

_NOT_BLOOD = r"(?i)URIN|CSF|CEREBROSPINAL|STOOL|FEC(AL|ES)|SALIVA|SPUTUM|MARROW|FLUID|SWEAT"
_BLOOD = "(?i)BLOOD|SERUM|PLASMA"
_CATEGORIES = ("LBCAT", "LBSCAT", "PARCAT1")
_NUMBERS = ("AVAL", "ANRHI", "A1HI", "BASE")
_NEW_TEST = "A parameter that has thresholds is left out. Add it, or run `sap init` into a new folder"
_NO_LIMIT = "A result has no upper limit of normal, and is held to no multiple of it"
_UNIT = re.compile(r" *\(([^()]*)\)( \[\w+\])?$")


@dataclass(frozen=True)
class Parameter:
    label: str
    code: str
    # Empty if it is unknown, or if there are several.
    unit: str
    of_blood: bool
    # The variables that some of its records fill.
    filled: frozenset[str]
    # Its value of `Tests.variable`.
    key: str


def resembling(measure: Measure, parameters: list[Parameter]) -> list[Parameter]:
    """Those with the test's code or its name."""
    codes, names = measure.codes.split(), measure.names.casefold().split("|")
    return [
        each for each in parameters if each.code.upper() in codes or _parts(each.label)[0].casefold() in names
    ]


def measuring(measure: Measure, parameters: list[Parameter]) -> list[Parameter]:
    """By the test's code, or failing that by its name, which a urine test may share."""
    alike = resembling(measure, parameters)
    return [each for each in alike if each.code.upper() in measure.codes.split()] or alike


def keys(parameters: list[Parameter]) -> list[str]:
    return list(dict.fromkeys(each.key for each in parameters))


def _parts(label: str) -> tuple[str, str]:
    """The name and the unit in a PARAM."""
    unit = _UNIT.search(label)
    return (label[: unit.start()], unit[1]) if unit else (label, "")


@dataclass
class Tests:
    """A findings dataset, which need not be there. Each text is SQL for its records."""

    found: Survey
    dataset: str

    def has(self, variable: str) -> bool:
        return self.found.has(self.dataset, variable)

    @property
    def records(self) -> pl.DataFrame:
        return self.found.frames.get(self.dataset, pl.DataFrame())

    @property
    def code(self) -> str:
        return "PARAMCD" if self.found.from_adam else f"{self.dataset[2:].upper()}TESTCD"

    @property
    def variable(self) -> str:
        """What picks a test. From SDTM that is not PARAM, which a later time point or position changes."""
        return "PARAM" if self.found.from_adam else self.code

    @property
    def upper_limit(self) -> str:
        """A1HI is its name in older ADaM."""
        return self.found.first(self.dataset, "ANRHI", "A1HI")

    @cached_property
    def parameters(self) -> list[Parameter]:
        """Those with a result. A parameter that was derived elsewhere may keep its source's --TESTCD."""
        if (records := self.records).is_empty():
            return []
        elsewhere = (text(records, name).str.contains(_NOT_BLOOD) for name in ("PARAM", *_CATEGORIES))
        specimen = ~text(records, "LBSPEC").str.contains(_BLOOD)
        bounds = [text(records, name).str.contains(r"^[<>≤≥]=? *[\d.]") for name in self._texts]
        numbers = [name for name in _NUMBERS if self.found.numeric(self.dataset, name)]
        summaries = (
            records.select(
                *numbers,
                label=text(records, "PARAM"),
                code=text(records, self.code),
                units=text(records, "AVALU"),
                other=pl.any_horizontal(specimen, *elsewhere),
                bound=pl.any_horizontal(False, *bounds),
            )
            .drop_nulls("label")
            .group_by("label")
            .agg(
                pl.col("code").min(),
                pl.col("other", "bound").any(),
                pl.col("units").drop_nulls().unique(),
                *(pl.col(name).count() for name in numbers),
            )
            .sort("label")
        )
        return [
            Parameter(
                row["label"],
                row["code"] or "",
                "" if row["units"][1:] else next(iter(row["units"]), _parts(row["label"])[1]),
                not row["other"],
                frozenset(name for name in numbers if row[name]),
                row["label"] if self.found.from_adam else row["code"] or "",
            )
            for row in summaries.iter_rows(named=True)
            if row.get("AVAL") or row["bound"]
        ]

    def among(self, parameters: list[Parameter]) -> str:
        return f"{self.variable} IN ({literals(*keys(parameters))})"

    def in_unit(self, unit: str, *, other: bool = False) -> list[str]:
        """The condition for a unit, or for any `other`, where `variable` does not imply it."""
        sql = f"STRPOS(LOWER(PARAM), {literals(f'({unit.lower()})')}) {'=' if other else '>'} 0"
        return [] if self.found.from_adam else [sql]

    @property
    def of_blood(self) -> list[str]:
        """The conditions that leave out a test's other specimens."""
        if self.dataset != "adlb":
            return []
        words = ", ".join(["PARAM", *filter(self.has, _CATEGORIES)])
        specimen = [f"COALESCE(LBSPEC, 'BLOOD') ~ '{_BLOOD}'"] if self.has("LBSPEC") else []
        return [f"CONCAT({words}) !~ '{_NOT_BLOOD}'", *specimen]

    def alarms(
        self, measures: Sequence[Measure], held: list[Parameter], by_limit: list[Parameter]
    ) -> list[dict[str, str]]:
        """A table's `warn`: for a later cut's further tests, and for results that lack their upper limit."""
        measured = [self.after_baseline[0], *self.of_blood, f"{self.result} IS NOT NULL"]
        names = "|".join(each.names for each in measures)
        known = f"PARAM ~ '(?i)^({names}) *([(]|$)'"
        if self.has(self.code):
            codes = "|".join(code for each in measures for code in each.codes.split())
            known = f"({self.code} ~ '(?i)^({codes})$' OR {known})"
        new = [known, f"NOT ({self.among(held)})"]
        seen = (each for measure in measures for each in resembling(measure, self.parameters))
        if passed_over := dict.fromkeys(each.label for each in seen if each.key not in keys(held)):
            new.append(f"PARAM NOT IN ({literals(*passed_over)})")
        texts = {_NEW_TEST: new}
        if by_limit:
            texts[_NO_LIMIT] = [self.among(by_limit), f"{self.upper_limit} IS NULL"]
        return [
            {"text": text, "by": "PARAM", "when": " AND ".join(own + measured)} for text, own in texts.items()
        ]

    @cached_property
    def _texts(self) -> list[str]:
        """The variables that may hold a bound. LBSTRESC is of no use where AVAL is in another unit."""
        candidates = ("AVALC", "LBSTRESC") if self.dataset == "adlb" else ()
        names = [name for name in candidates if self.records.schema.get(name) == pl.String]
        if "LBSTRESC" in names:
            value = number("AVAL")
            if self.records.select(((number("LBSTRESC") - value).abs() > value.abs() / 100).any()).item():
                names.remove("LBSTRESC")
        return names

    @property
    def text(self) -> str:
        """A record's result as text, if the dataset has that."""
        return f"COALESCE({', '.join(self._texts)})" if self._texts[1:] else "".join(self._texts)

    @property
    def result(self) -> str:
        """A record's number. A result beyond the assay has only its text, and may be the very worst."""
        bound = f"TRY_CAST(LTRIM({self.text}, '<>=≤≥ ') AS DOUBLE)"
        return f"COALESCE(AVAL, {bound})" if self.text else "AVAL"

    def _after_first_dose(self) -> str:
        """Whether a record of day 1 follows the dose, if anything tells."""
        found, signs = self.found, []
        timed = found.numeric(self.dataset, "ADTM") and found.numeric("adsl", "TRTSDTM")
        # An imputed time of dosing, as midnight often is, would put the whole day after the dose.
        if timed and not found.has("adsl", "TRTSTMF") and (found.frames["adsl"]["TRTSDTM"] % 86400).min():
            signs.append("ADTM > TRTSDTM")
        if self.has("ATPT") and self.records["ATPT"].dtype == pl.String:
            signs.append(f"ATPT ~ {literals(AFTER_DOSE)}")
        return " OR ".join(signs)

    @cached_property
    def after_baseline(self) -> tuple[str, str]:
        """The condition, and a footnote's words for it. Both are empty if the dataset cannot tell."""
        if not self.found.from_adam:
            return "APOBLFL = 'Y'", "after baseline"
        later = ""
        if self.found.numeric(self.dataset, "AVISITN"):
            named = self.records.filter(pl.col("AVISIT").cast(pl.String).str.to_uppercase() == "BASELINE")
            if (number := named.select(pl.col("AVISITN").max()).item()) is not None:
                later = f"AVISITN > {number:g}"
        if self.has("APOBLFL"):
            parts, words = ["APOBLFL = 'Y'"], "after baseline"
        elif self.has("ADY"):
            parts, words = [f"COALESCE(ADY > 1, {later})" if later else "ADY > 1"], "after Day 1"
            if dosed := self._after_first_dose():
                parts, words = [f"({parts[0]} OR (ADY = 1 AND ({dosed})))"], "after the first dose"
        elif later:
            parts, words = [later], "after baseline"
        else:
            return "", ""
        if self.has("ABLFL"):
            parts.append("ABLFL IS DISTINCT FROM 'Y'")
        # An imputed record may be the baseline, carried forward.
        if self.has("DTYPE"):
            parts.append("COALESCE(DTYPE, 'AVERAGE') = 'AVERAGE'")
        return " AND ".join(parts), words
