"""Declaring an analysis dataset, and running its function while noting each variable's label and rule."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import polars as pl

from sap.derivations.frames import repeated, sorted_by
from sap.derivations.labels import STANDARD_LABELS
from sap.derivations.study import Study

Function = TypeVar("Function", bound=Callable[..., Any])
SHOWN = 10
# The standard ADSL has not always had these, so a study may join its own to it.
_GIVE_WAY = ("DTHDT", "DTHFL", "TRTSDTM", "TRTEDTM", "EOTSTT", "EOTDT", "DCTREAS")


class DataError(Exception):
    """The data cannot be used. Each argument is one problem."""


@dataclass(frozen=True)
class Definition:
    label: str
    rule: str
    # Of a parameter whose AVALC has another rule than its AVAL.
    text_rule: str | None = None


@dataclass
class Notes:
    """What a derivation said while it ran."""

    variables: dict[str, Definition] = field(default_factory=dict)
    parameters: dict[str, Definition] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The study, if the function takes it. Otherwise its result must not depend on that.
    study: Study | None = None


@dataclass(frozen=True)
class Derivation:
    name: str
    label: str
    keys: tuple[str, ...]
    function: Callable[..., Any]
    if_usable: tuple[str, ...] = ()

    @property
    def reads(self) -> tuple[str, ...]:
        """The domains and datasets that the function's parameters name."""
        return tuple(name for name in inspect.signature(self.function).parameters if name != "study")

    @property
    def optional(self) -> tuple[str, ...]:
        """Those of `reads` that have a default, and so may be absent from the database."""
        parameters = inspect.signature(self.function).parameters
        return tuple(name for name in self.reads if parameters[name].default is not inspect.Parameter.empty)


_notes: ContextVar[Notes] = ContextVar("notes")


def _noted() -> Notes:
    # Outside a run, as in a notebook or a test, nobody reads the notes.
    return _notes.get(None) or Notes()


def dataset(
    label: str, *, keys: Sequence[str] = ("USUBJID",), if_usable: Sequence[str] = ()
) -> Callable[[Function], Function]:
    """Mark a function as making the dataset of its name. `keys` must identify each record.

    A domain in `if_usable` that cannot be read gives a warning, and the function gets its default.

    >>> @dataset("Adverse Events Analysis Dataset", keys=["USUBJID", "AESEQ"])
    ... def adae(ae, adsl):
    ...     return with_adsl(ae, adsl, "AGE")
    """

    def mark(function: Function) -> Function:
        derivation = Derivation(function.__name__.lower(), label, tuple(keys), function, tuple(if_usable))
        if not set(if_usable) <= set(derivation.optional):
            raise ValueError(f"if_usable of {derivation.name} must list parameters that have a default")
        function.__dict__["derivation"] = derivation
        return function

    return mark


def derivations_in(module: object) -> dict[str, Derivation]:
    marked = (getattr(value, "derivation", None) for value in vars(module).values() if callable(value))
    return {found.name: found for found in marked if isinstance(found, Derivation)}


def define(name: str, value: pl.Expr, rule: str, label: str | None = None) -> pl.Expr:
    """A derived variable with its one-sentence rule. Standard ADaM names need no label.

    >>> adsl.select(define("OLDFL", flag(pl.col("AGE") >= 65), "Y from 65.", "Elderly Flag")).to_dicts()
    [{'OLDFL': 'Y'}, {'OLDFL': 'N'}]
    """
    describe(name, rule, label)
    return value.alias(name)


def describe(name: str, rule: str, label: str | None = None) -> None:
    """Give the rule of a variable that was made without `define`, as by a join or a pivot.

    >>> describe("AGE", "As collected at screening.", "Age")
    """
    _noted().variables[name] = Definition(label or STANDARD_LABELS.get(name, ""), rule)


def describe_parameter(code: str, label: str, rule: str) -> None:
    """
    >>> describe_parameter("BMI", "Body Mass Index", "Weight over height squared.")
    """
    _noted().parameters[code] = Definition(label, rule)


def describe_text(code: str, rule: str) -> None:
    """The rule of AVALC, for a parameter that has been described."""
    if known := _noted().parameters.get(code):
        _noted().parameters[code] = replace(known, text_rule=rule)


def warn(message: str, records: pl.DataFrame) -> None:
    """If there are any such records, warn and name their subjects.

    >>> warn("Age is over 65", adsl.filter(pl.col("AGE") > 65))  # A run warns "Age is over 65: A."
    """
    if records.height:
        notice(f"{message}: {subjects_of(records)}.")


def subjects_of(records: pl.DataFrame) -> str:
    return _some(records["USUBJID"].unique().sort())


def notice(message: str) -> None:
    _noted().warnings.append(message)


def running_study() -> Study | None:
    return _noted().study


def refuse(message: str, records: pl.DataFrame) -> None:
    """If there are any such records, stop the run and show them.

    >>> refuse("Age is over 65", adsl.filter(pl.col("AGE") > 65).select("USUBJID", "AGE"))
    Traceback (most recent call last):
    sap.derivations.datasets.DataError: Age is over 65: A 70.
    """
    if records.height:
        shown = (" ".join(_plain(value) for value in row if value is not None) for row in records.iter_rows())
        raise DataError(f"{message}: {_some(shown)}.")


def signed(frame: pl.DataFrame) -> pl.DataFrame:
    """Polars' counts are unsigned, so a difference of two would wrap round."""
    return frame.cast({pl.UInt8: pl.Int64, pl.UInt16: pl.Int64, pl.UInt32: pl.Int64})


def run(
    derivation: Derivation, inputs: Mapping[str, pl.DataFrame], study: Study
) -> tuple[pl.DataFrame, Notes]:
    """The dataset in key order, without working variables (those that begin with an underscore)."""
    arguments: dict[str, object] = {}
    for name, parameter in inspect.signature(derivation.function).parameters.items():
        if name == "study":
            arguments[name] = study
        elif name in inputs:
            given = inputs[name]
            if given is not None:
                given = signed(given)
            arguments[name] = given.lazy() if "Lazy" in str(parameter.annotation) else given
    notes = Notes(study=study if "study" in arguments else None)
    token = _notes.set(notes)
    try:
        made = derivation.function(**arguments)
    finally:
        _notes.reset(token)
    if not isinstance(made, pl.DataFrame | pl.LazyFrame):
        raise TypeError(f"{derivation.name} must return a Polars frame, not {type(made).__name__}")
    frame = made.collect() if isinstance(made, pl.LazyFrame) else made
    own = {f"{name}_right": name for name in _GIVE_WAY if f"{name}_right" in frame}
    frame = frame.drop(own.values(), strict=False).rename(own)
    del made  # So that its working variables are freed before the sort.
    keys = list(derivation.keys)
    refuse(
        f"{derivation.name.upper()} needs one record per {', '.join(keys)}, but has several for",
        repeated(frame.select(keys), keys).unique(maintain_order=True),
    )
    first = [name for name in ("STUDYID", "USUBJID") if name in frame.columns]
    rest = [name for name in frame.columns if name not in first and not name.startswith("_")]
    frame = frame.select(*dict.fromkeys([*first, *rest, *keys]))
    frame = sorted_by(frame, keys, nulls_last=True).select(*first, *rest)
    notes.warnings += [
        f"{count.name} is over two billion, as when a difference of counts falls below zero. "
        "Polars' counts are unsigned: add .cast(pl.Int64) to each before subtracting."
        for count in frame.select(pl.col(pl.UInt32))
        if (count >= 2**31).any()
    ]
    # SAS has one missing value for each type: no NaN or infinity, no empty text, no typeless column.
    return frame.with_columns(
        *(pl.when(pl.col(n).is_finite()).then(pl.col(n)) for n, t in frame.schema.items() if t.is_float()),
        pl.col(pl.String).replace("", None),
        pl.col(pl.Null).cast(pl.String),
    ), notes


def _plain(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _some(names: Iterable[str]) -> str:
    listed = list(names)
    return ", ".join(listed[:SHOWN]) + (f" and {len(listed) - SHOWN} more" if len(listed) > SHOWN else "")
