"""A finished run's OUT, read through its manifest."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from sap.pipelines import digests, out_paths
from sap.pipelines.analyze.results import TABLE_SCHEMA, Results
from sap.pipelines.cache import manifest
from sap.pipelines.errors import UsageError
from sap.pipelines.formats.dataset import Dataset, load

T = TypeVar("T")
Labels = tuple[str, ...]


class FinishedRun:
    def __init__(self, out: Path) -> None:
        self.out, self.manifest = out, manifest.read(out)
        self.displays: dict[str, dict[str, Any]] = self.manifest["displays"]
        self.datasets: dict[str, dict[str, Any]] = self.manifest["datasets"]
        self._read: dict[str, Any] = {}

    def is_domain(self, name: str) -> bool:
        return name in self.datasets and out_paths.is_private(self.datasets[name]["path"])

    def results(self, display: str) -> Results:
        return self._checked(self.displays[display]["path"], Results.read)

    def dataset(self, name: str) -> Dataset:
        return self._checked(self.datasets[name]["path"], load)

    def model(self, name: str) -> dict[str, Any]:
        """Its method, formula, from, population and where."""
        entry: dict[str, Any] = self.manifest["models"][name]
        return entry if "method" in entry else self._checked(entry["path"], _model_in_checkpoint)

    def digest(self, entry: dict[str, Any]) -> str:
        """Of the file of a display or dataset: as it is now, or as it was if it is gone."""
        path = entry["path"]
        return digests.of_file(self.out / path) or manifest.files_of(self.manifest).get(path, digests.ABSENT)

    def is_gone(self, name: str) -> bool:
        """Whether it is a domain whose copy is lost, as when OUT was sent on without its cache."""
        return self.is_domain(name) and not (self.out / self.datasets[name]["path"]).exists()

    def _checked(self, path: str, read: Callable[[Path], T]) -> T:
        # Results point at records by position, so an edited file would name the wrong subjects.
        if path not in self._read:
            if digests.of_file(self.out / path) != manifest.files_of(self.manifest).get(path):
                raise UsageError(
                    f"{self.out / path} is missing, or has changed since the run. `sap run` makes it again."
                )
            self._read[path] = read(self.out / path)
        found: T = self._read[path]
        return found


def _model_in_checkpoint(path: Path) -> dict[str, Any]:
    """Where the first release kept what the manifest now has."""
    with path.open("rb") as file:
        return dict(json.loads(pl.read_parquet_metadata(file)["sap.fit"])["model"])


def is_table(results: Results) -> bool:
    return results.frame.columns == TABLE_SCHEMA.names()


def row_labels(results: Results) -> list[Labels]:
    """Each row's labels. An indented row comes after the label of the row that it is indented under."""
    labels: list[Labels] = []
    above: list[tuple[int, Labels]] = []
    for line in results.outline.lines:
        own = tuple(stub for stub in line.stubs if stub)
        above = [(indent, path) for indent, path in above if indent < line.indent]
        parent = above[-1][1] if above else ()
        labels.append((*parent, *(label for label in own[:-1] if label not in parent), *own[-1:]))
        above.append((line.indent, labels[-1]))
    return labels


def column_labels(results: Results) -> list[Labels]:
    """Of a table's columns after the stubs, or of all a listing's."""
    columns = [column for column in results.outline.columns if not (column.key and is_table(results))]
    return [tuple(label for label in column.header if label) for column in columns]


def printed_cells(results: Results) -> dict[tuple[int, int], str]:
    """A table's cells that are not empty, by row and column from 1."""
    cells = results.frame.filter(pl.col("text") != "").select("row", "column", "text")
    return {(row, column): text for row, column, text in cells.iter_rows()}


def in_one_line(labels: Labels) -> str:
    return " / ".join(" ".join(label.split()) for label in labels)
