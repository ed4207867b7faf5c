"""A model as SAS's CLASS and MODEL statements give it, and the rows of data that it can use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sap.methods.arrays import Bools, Floats, Ints

Level = Any  # Text or a number.
Data = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Model:
    """`terms` are names such as "A" and interactions such as "A:B"; there is always an intercept.

    `factors` gives each categorical variable its levels in order, or None to sort those in the data.
    Any other variable is a covariate. A factor's reference level is its last, unless `reference` names one.
    """

    response: str
    terms: Sequence[str]
    factors: Mapping[str, Sequence[Level] | None] = field(default_factory=dict)
    reference: Mapping[str, Level] = field(default_factory=dict)

    @property
    def variables(self) -> list[str]:
        """The names in the terms."""
        return list(dict.fromkeys(name for term in self.terms for name in term.split(":")))


@dataclass(frozen=True)
class Factor:
    """A categorical variable. `codes` index `levels`, and -1 is missing."""

    levels: tuple[Level, ...]
    codes: Ints

    def take(self, rows: Bools) -> Self:
        """The chosen rows, none of them missing, with only the levels that they hold."""
        codes = self.codes[rows]
        held = np.bincount(codes, minlength=len(self.levels)) > 0
        if held.all():
            return type(self)(self.levels, codes)
        levels = tuple(level for level, kept in zip(self.levels, held.tolist(), strict=True) if kept)
        return type(self)(levels, (np.cumsum(held) - 1)[codes])


@dataclass(frozen=True)
class Frame:
    """The rows in which no variable is missing. `used` marks them among the rows given."""

    used: Bools
    numbers: dict[str, Floats]
    factors: dict[str, Factor]

    @property
    def columns(self) -> dict[str, Floats | Ints]:
        """The numbers, and each factor's codes."""
        return self.numbers | {name: each.codes for name, each in self.factors.items()}

    def changing(self, subject: str) -> dict[str, Level]:
        """The variables that change within a subject, each with one in whom it does."""
        who = self.factors[subject]
        first = np.unique(who.codes, return_index=True)[1][who.codes]
        changed = {name: who.codes[x != x[first]] for name, x in self.columns.items()}
        return {name: who.levels[codes[0]] for name, codes in changed.items() if len(codes)}

    def take(self, rows: Bools) -> Self:
        """Some of the rows used."""
        used = self.used.copy()
        used[self.used] = rows
        numbers = {name: x[rows] for name, x in self.numbers.items()}
        return type(self)(used, numbers, {name: each.take(rows) for name, each in self.factors.items()})


def frame(data: Data, numbers: Sequence[str], factors: Mapping[str, Sequence[Level] | None]) -> Frame:
    """Read the named variables. None, NaN and empty text are missing."""
    if absent := [name for name in (*numbers, *factors) if name not in data]:
        raise ValueError(f"The data have no variable {', '.join(absent)}.")
    values = {name: _numbers(name, data[name]) for name in numbers}
    coded = {name: factor(name, data[name], levels) for name, levels in factors.items()}
    known = [*(~np.isnan(x) for x in values.values()), *(f.codes >= 0 for f in coded.values())]
    if len({len(column) for column in known}) > 1:
        lengths = (f"{name} has {len(x)}" for name, x in zip((*values, *coded), known, strict=True))
        raise ValueError(f"Every variable needs a value for each row, but {', '.join(lengths)}.")
    used = np.logical_and.reduce(known)
    return Frame(used, {n: x[used] for n, x in values.items()}, {n: f.take(used) for n, f in coded.items()})


def model_frame(data: Data, model: Model, numbers: Sequence[str] = (), factors: Sequence[str] = ()) -> Frame:
    """The frame of a model's variables, and of further `numbers` and `factors` such as the subject."""
    covariates = [name for name in model.variables if name not in model.factors]
    categorical = [*(name for name in model.variables if name in model.factors), *factors]
    return frame(
        data, [model.response, *covariates, *numbers], {n: model.factors.get(n) for n in categorical}
    )


def factor(name: str, column: ArrayLike, levels: Sequence[Level] | None = None) -> Factor:
    values = column if isinstance(column, list) else np.asarray(column, dtype=object).tolist()
    distinct = set(values)
    found = {value for value in distinct if value is not None and value == value and value != ""}
    if levels is None:
        if len({isinstance(value, str) for value in found}) > 1:
            raise ValueError(f"{name} mixes text and numbers. Make it one or the other.")
        levels = sorted(found)
    elif unlisted := found - set(levels):
        raise ValueError(
            f"{name} has {sorted(unlisted, key=str)}, which its levels {list(levels)} leave out."
        )
    index = dict.fromkeys(distinct, -1) | {level: code for code, level in enumerate(levels) if level in found}
    return Factor(tuple(levels), np.fromiter(map(index.__getitem__, values), np.intp, len(values)))


def _numbers(name: str, column: ArrayLike) -> Floats:
    values = column if isinstance(column, list) else np.asarray(column)
    numeric = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    if not numeric and any(issubclass(kind, str) for kind in set(map(type, values))):
        raise ValueError(
            f"{name} holds text where numbers are needed. If it is categorical, list it in factors."
        )
    numbers = np.array(values, dtype=float)
    if np.isinf(numbers).any():
        raise ValueError(f"{name} is infinite in row {np.isinf(numbers).argmax() + 1}.")
    return numbers
