"""What a method is given."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from numpy.typing import NDArray

ARM = "arm"
# Keys of `Sample.columns` that no variable can have.
RESPONSE, SUBJECT, COMPETING = "the response", "the subject", "the competing event"


class Count(NamedTuple):
    n: int
    N: int


class Rate(NamedTuple):
    events: float
    time: float


class Groups(Protocol):
    """The arms that a cell compares. Each list has an item for each arm, in this order."""

    @property
    def arms(self) -> tuple[str, ...]: ...

    @property
    def values(self) -> "list[NDArray[Any]]":
        """Of the summarized variable, without the missing."""

    @property
    def counts(self) -> list[Count]:
        """Of the cell's own line."""

    @property
    def rates(self) -> list[Rate]:
        """The events and the time at risk, by the keys of `PersonTime`."""

    @property
    def table(self) -> list[list[int]]:
        """The count in each category of the block, or else with and without what the line counts."""

    @property
    def paired(self) -> list[list[list[int]]]:
        """The count in each category of the block, by each category of `paired_with`."""

    @property
    def scores(self) -> list[float] | None:
        """The categories' values if all are numbers, as in PROC FREQ. Otherwise their places serve."""

    @property
    def strata(self) -> "Sequence[Groups] | None":
        """The same groups within each stratum, if there is a `strata` to go by."""

    @property
    def family(self) -> "Groups":
        """All of the table's arms."""


@dataclass(frozen=True)
class Sample:
    """The records of one fit, each with a value of every variable."""

    # By name: numbers, or a factor's labels. The arm is "arm".
    columns: "dict[str, NDArray[Any]]"
    # The levels of each factor, in order.
    factors: dict[str, tuple[str, ...]]
    # Those of the formula, such as "arm:AVISIT", main effects first.
    terms: tuple[str, ...]
    visits: tuple[str, ...] = ()
    # With TimeToEvent options, whether each record is an event.
    events: "NDArray[Any] | None" = None
    # The response is written as LN(...).
    logged: bool = False

    def __len__(self) -> int:
        return len(self.columns.get(RESPONSE, ()))

    @property
    def response(self) -> "NDArray[Any]":
        return self.columns[RESPONSE]

    @property
    def subjects(self) -> "NDArray[Any]":
        return self.columns[SUBJECT]

    @property
    def arms(self) -> tuple[str, ...]:
        return self.factors.get(ARM, ())

    def of(self, *arms: str) -> "NDArray[Any]":
        """Which records are of these arms."""
        import numpy as np

        return np.isin(self.columns[ARM], arms)

    def terms_without(self, *variables: str) -> tuple[str, ...]:
        """The terms that are left when some variables are held at one value."""
        left = ([name for name in term.split(":") if name not in variables] for term in self.terms)
        first: dict[frozenset[str], str] = {}
        for names in filter(None, left):
            first.setdefault(frozenset(names), ":".join(names))
        return tuple(sorted(first.values(), key=lambda term: term.count(":")))


def subsample(sample: Sample, records: "NDArray[Any]") -> Sample:
    columns = {name: column[records] for name, column in sample.columns.items()}
    return replace(sample, columns=columns, events=None if sample.events is None else sample.events[records])
