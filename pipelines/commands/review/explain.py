"""`sap explain`: what is behind one cell of a table."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from sap.pipelines import out_paths
from sap.pipelines.commands.review import choose
from sap.pipelines.commands.review.finished import (
    FinishedRun,
    Labels,
    column_labels,
    in_one_line,
    is_table,
    printed_cells,
    row_labels,
)
from sap.pipelines.errors import UsageError
from sap.pipelines.formats.times import with_iso_times
from sap.shells.messages import did_you_mean

_CANDIDATES = 60
# A record's position in its dataset, from 1.
RECORD = "record"


@dataclass(frozen=True)
class Explained:
    name: str
    # Unrounded. None if it cannot be estimated.
    value: float | None
    denominator: int | None
    method: str
    # "subjects" or "records", if the value is the length of that list.
    counts: str | None
    subjects: list[str]
    # For a count of records, their numbers in the dataset, from 1.
    records: list[int]


@dataclass(frozen=True)
class Explanation:
    """As `--json` prints it. From `value` to `records`, it is about the cell's count, or first statistic."""

    study: str
    sample: bool
    display: str
    row: int
    row_label: Labels
    column: int
    column_label: Labels
    text: str
    dataset: str | None
    population: str | None
    conditions: str | None
    value: float | None
    denominator: int | None
    method: str | None
    subjects: list[str]
    # The keys of each record of `dataset` that is behind the cell.
    records: list[dict[str, Any]]
    statistics: list[Explained]
    # The formula of the model that the cell quotes, by its report's path in OUT.
    models: dict[str, str]


class FinishedTable:
    """A table of a finished run, ready to be asked about any number of its cells."""

    def __init__(self, run: FinishedRun, display: str) -> None:
        self.run, self.id = run, _display(run, display)
        results = run.results(self.id)
        if not is_table(results):
            raise UsageError(f"{self.id} is a listing, whose cells are the data. Name a table or figure.")
        self.rows, self.columns = row_labels(results), column_labels(results)
        self.printed = printed_cells(results)
        self._results, self._quoted = results, results.outline.quoted
        self._positions = defaultdict[tuple[int, int], list[int]](list)
        for position, (row, column) in enumerate(results.frame.select("row", "column").iter_rows()):
            self._positions[row, column].append(position)
        self._keys: dict[str, list[dict[str, Any]]] = {}

    def statistics(self, row: int, column: int) -> list[dict[str, Any]]:
        return [self._results.row(position) for position in self._positions[row, column]]

    def models(self, statistic: dict[str, Any]) -> dict[str, str]:
        if self._quoted is None:
            names = [
                name for name in self.run.displays[self.id]["models"] if self._could_give(name, statistic)
            ]
        else:
            names = [name for i, j, name in self._quoted if (i, j) == (statistic["row"], statistic["column"])]
        models = {out_paths.report(name): self.run.model(name) for name in names}
        return {path: model["formula"] or model["method"] for path, model in models.items()}

    def _could_give(self, name: str, statistic: dict[str, Any]) -> bool:
        """For results that do not say which model a cell quotes."""
        model = self.run.model(name)
        same = (model["from"].upper(), model["population"]) == (statistic["dataset"], statistic["population"])
        return same and (model["where"] or "") in (statistic["conditions"] or "")

    def records(self, statistic: dict[str, Any]) -> list[dict[str, Any]]:
        name, subjects = statistic["dataset"].lower(), set(statistic["subjects"])
        if name not in self._keys:
            dataset = self.run.dataset(name)
            keys = with_iso_times(dataset).select(*dict.fromkeys(("USUBJID", *dataset.keys)))
            self._keys[name] = keys.with_row_index(RECORD, 1).to_dicts()
        records = (self._keys[name][position] for position in statistic["records"])
        # Where a subject counts at the worst grade only, a milder event of theirs is not behind the cell.
        return [record for record in records if record["USUBJID"] in subjects]


def explain(table: FinishedTable, row: Sequence[str], column: Sequence[str]) -> Explanation:
    """`row` and `column` are each a number, or parts of the labels."""
    i, j = _cell(table, {"row": (row, table.rows), "column": (column, table.columns)})
    cell = table.statistics(i, j)
    first: dict[str, Any] = cell[0] if cell else {}
    computed = [each for each in cell if each["statistic"]]
    lead = min(computed, key=lambda each: each["counts"] is None or each["statistic"] == "N", default={})
    events = next(
        (each for each in computed if each["counts"] == "records" and each["statistic"] != "N"), lead
    )
    return Explanation(
        study=table.run.manifest["study"],
        sample=table.run.manifest["sample"],
        display=table.id,
        row=i,
        row_label=table.rows[i - 1],
        column=j,
        column_label=table.columns[j - 1],
        text=first.get("text", ""),
        dataset=first.get("dataset"),
        population=first.get("population"),
        conditions=first.get("conditions"),
        value=lead.get("value"),
        denominator=lead.get("denominator"),
        method=lead.get("method"),
        subjects=lead.get("subjects", []),
        records=table.records(events) if events.get("records") else [],
        statistics=list(map(_statistic, computed)),
        models=table.models(lead) if lead else {},
    )


def _statistic(row: dict[str, Any]) -> Explained:
    records = [position + 1 for position in row["records"]] if row["counts"] == "records" else []
    return Explained(
        row["statistic"],
        row["value"],
        row["denominator"],
        row["method"],
        row["counts"],
        row["subjects"],
        records,
    )


def _display(run: FinishedRun, wanted: str) -> str:
    for name in run.displays:
        if name.casefold() == wanted.casefold():
            return name
    if failure := run.manifest["failed"].get(wanted):
        raise UsageError(f"{wanted} failed in the last run, so it has no results:", *failure)
    hint = did_you_mean(wanted, run.displays) or f" It has {', '.join(run.displays) or 'none'}."
    raise UsageError(f"{run.out} has no display {wanted}.{hint}")


def _cell(table: FinishedTable, axes: dict[str, tuple[Sequence[str], list[Labels]]]) -> tuple[int, int]:
    found = {axis: choose.matching(wanted, labels) for axis, (wanted, labels) in axes.items()}
    # Of several matches, only one may have anything in it, as a p-value among the lines of a summary.
    filled = [cell for cell in product(found["row"], found["column"]) if cell in table.printed]
    if len(filled) == 1:
        return filled[0]
    problems = [
        _choices(table.id, axis, *axes[axis], numbers) for axis, numbers in found.items() if len(numbers) != 1
    ]
    if problems:
        raise UsageError(*problems)
    return found["row"][0], found["column"][0]


def _choices(display: str, axis: str, wanted: Sequence[str], labels: list[Labels], numbers: list[int]) -> str:
    if not labels:
        return f"{display} has no {axis}s."
    asked = " / ".join(wanted)
    if not wanted:
        opening = f"Choose a {axis} of {display} with --{axis}, by its number or part of its label:"
    elif numbers:
        opening = (
            f"{len(numbers)} {axis}s of {display} match {asked!r}. Give more of the label, or the number:"
        )
    else:
        known = (" ".join(label.split()) for path in labels for label in path)
        opening = f"{display} has no {axis} {asked!r}.{did_you_mean(asked, known)} Its {axis}s are:"
    numbers = numbers or list(range(1, len(labels) + 1))
    lines = [f"{number:>5}  {in_one_line(labels[number - 1])}" for number in numbers[:_CANDIDATES]]
    more = [f"       and {len(numbers) - _CANDIDATES} more"] * (len(numbers) > _CANDIDATES)
    return "\n".join([opening, *lines, *more])
