"""The conditions that choose a cell's records."""

from dataclasses import dataclass
from functools import cache

import polars as pl

from sap.pipelines.sql.expressions import evaluate
from sap.pipelines.sql.parsing import has_window, names_in_sql, spelt
from sap.shells.messages import SpecError


@dataclass(frozen=True, slots=True)
class Sql:
    text: str


@dataclass(frozen=True, slots=True)
class Where(Sql):
    """A `where`, or a part of one: the only kind of condition that narrows what a window sees."""


@dataclass(frozen=True, slots=True)
class Among:
    """A variable has one of some keys (see `design.key_of`). None is a missing value."""

    variable: str
    keys: tuple[str | None, ...]


@dataclass(frozen=True, slots=True)
class Either:
    conditions: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class Neither:
    conditions: tuple["Condition", ...]


@dataclass(frozen=True, slots=True)
class OfSubject:
    """A condition that is judged in ADSL, even if a dataset has variables of the same names."""

    condition: "Condition"


@dataclass(frozen=True, slots=True)
class Rank:
    """What records are ranked by: a number or a date, or else the place among some levels."""

    sql: str
    # The variable that this stands for, none of whose values may be left without a rank.
    variable: str | None = None
    levels: tuple[Among, ...] = ()


@dataclass(frozen=True, slots=True)
class Picked:
    """The leading record of each subject and value of `per`, among those that earlier conditions keep."""

    ranks: tuple[Rank, ...]
    falling: bool
    per: tuple[str, ...]


Condition = Sql | Among | Either | Neither | OfSubject | Picked


def present(variable: str) -> Condition:
    return Neither((Among(variable, (None,)),))


def condition(frame: pl.DataFrame, sql: str) -> pl.Series:
    """Which records meet a condition, with null for unknown. Letter case never counts."""
    met = evaluate(frame, sql, fold=True)
    if met.dtype != pl.Boolean:
        raise SpecError(f"{sql!r} is not a condition. Compare it with something, as in SAFFL = 'Y'.")
    return met


@cache
def variables_in(condition: Condition) -> tuple[str, ...]:
    if isinstance(condition, Sql):
        return names_in_sql(condition.text)
    if isinstance(condition, Among):
        return (condition.variable,)
    if isinstance(condition, OfSubject):
        return variables_in(condition.condition)
    if isinstance(condition, Picked):
        return (*(name for rank in condition.ranks for name in names_in_sql(rank.sql)), *condition.per)
    return tuple(name for part in condition.conditions for name in variables_in(part))


def is_windowed(condition: Condition) -> bool:
    if isinstance(condition, Either | Neither):
        return any(map(is_windowed, condition.conditions))
    return isinstance(condition, Sql) and has_window(condition.text)


def wheres_in(conditions: tuple[Condition, ...]) -> tuple[Condition, ...]:
    return tuple(
        each
        for each in conditions
        if isinstance(each.condition if isinstance(each, OfSubject) else each, Where)
    )


def literals(*texts: str) -> str:
    """As SQL has them, with commas between."""
    return ", ".join("'" + text.replace("'", "''") + "'" for text in texts)


@cache
def in_words(condition: Condition) -> str:
    if isinstance(condition, Sql):
        return spelt(condition.text)
    if isinstance(condition, Among):
        texts = [key for key in condition.keys if key is not None]
        known = condition.variable + (" = {}" if len(texts) == 1 else " IN ({})").format(literals(*texts))
        missing = f"{condition.variable} IS NULL"
        if None not in condition.keys:
            return known
        return f"({known} OR {missing})" if texts else missing
    if isinstance(condition, OfSubject):
        return in_words(condition.condition)
    if isinstance(condition, Picked):
        order = ", ".join(
            f"{_rank_in_words(rank)} {'DESC' if condition.falling else 'ASC'} NULLS LAST"
            for rank in condition.ranks
        )
        return (
            f"ROW_NUMBER() OVER (PARTITION BY {', '.join(('USUBJID', *condition.per))} ORDER BY {order}) = 1"
        )
    either = " OR ".join(map(in_words, condition.conditions))
    return f"({either})" if isinstance(condition, Either) else f"NOT ({either})"


def _rank_in_words(rank: Rank) -> str:
    steps = " ".join(f"WHEN {in_words(level)} THEN {place}" for place, level in enumerate(rank.levels, 1))
    return f"CASE {steps} END" if steps else rank.sql
