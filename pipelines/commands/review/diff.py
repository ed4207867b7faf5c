"""`sap diff`: what differs between two runs, or between two datasets."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from sap.pipelines.commands.review.changes import changes, line_changes
from sap.pipelines.commands.review.finished import FinishedRun
from sap.pipelines.errors import UsageError
from sap.pipelines.formats.compare import compare
from sap.pipelines.formats.dataset import Dataset
from sap.pipelines.formats.reading import read
from sap.pipelines.ingest.database import differences


def diff(old: Path, new: Path, keys: Sequence[str], tolerance: float, most: int | None) -> Iterator[str]:
    """A line for each difference, with at most `most` for each variable or display."""
    if missing := [path for path in (old, new) if not path.exists()]:
        raise UsageError(*(f"{path} does not exist." for path in missing))
    if not tolerance >= 0:
        raise UsageError(f"--tolerance is {tolerance}, but must be zero or more.")
    if old.is_dir() != new.is_dir():
        raise UsageError("Give two OUT folders or two dataset files, not one of each.")
    if not old.is_dir():
        sides = read(old), read(new)
        return compare(*sides, keys or _shared_keys(*sides), tolerance, most)
    if keys:
        raise UsageError("--key is for two dataset files. The datasets of a run know their keys.")
    return _runs(FinishedRun(old), FinishedRun(new), tolerance, most)


def _shared_keys(old: Dataset, new: Dataset) -> tuple[str, ...]:
    """The keys that either dataset declares, if they identify the records of both."""
    for keys in filter(None, (new.keys, old.keys)):
        frames = (old.frame, new.frame)
        if all(
            {*keys} <= {*frame.columns} and not frame.select(keys).is_duplicated().any() for frame in frames
        ):
            return keys
    return ()


def _runs(old: FinishedRun, new: FinishedRun, tolerance: float, most: int | None) -> Iterator[str]:
    if old.manifest["study"] != new.manifest["study"]:
        yield f"study: {old.manifest['study']} -> {new.manifest['study']}"
    for name, change in differences(old.manifest["definition"], new.manifest["definition"]).items():
        yield f"definition {name} {change}"
    names = sorted({*old.datasets, *new.datasets}, key=lambda name: (not new.is_domain(name), name))
    names = [name for name in names if not (old.is_gone(name) or new.is_gone(name))]
    records = {name: list(_dataset(old, new, name, tolerance, most)) for name in names}
    # A file that was only exported again has a new time stamp inside it, and the same records.
    same = {
        file
        for name in names
        if name in old.datasets and name in new.datasets and not records[name]
        for run in (old, new)
        for file in run.datasets[name].get("files", ())
    }
    for name, change in differences(old.manifest["inputs"], new.manifest["inputs"]).items():
        if name not in same:
            yield f"input {name} {change}"
    yield from (f"{name.upper()}: {line}" for name, lines in records.items() for line in lines)
    for name in {**new.displays, **old.displays}:
        lines = _display(old, new, name)
        yield from (f"{name}: {line}" for line in islice(lines, most))
        if more := sum(1 for _ in lines):
            yield f"{name}: and {more} more"


def _dataset(
    old: FinishedRun, new: FinishedRun, name: str, tolerance: float, most: int | None
) -> Iterator[str]:
    if name not in old.datasets or name not in new.datasets:
        if not (old.is_domain(name) or new.is_domain(name)):
            yield f"only in the {'old' if name in old.datasets else 'new'} run"
    elif old.digest(old.datasets[name]) != new.digest(new.datasets[name]):
        sides = old.dataset(name), new.dataset(name)
        yield from compare(*sides, _shared_keys(*sides), tolerance, most)


def _display(old: FinishedRun, new: FinishedRun, name: str) -> Iterator[str]:
    if name not in old.displays or name not in new.displays:
        yield f"only in the {'old' if name in old.displays else 'new'} run"
        return
    before, after = old.displays[name], new.displays[name]
    if "title" in before and "title" in after:
        yield from line_changes("title", [before["title"]], [after["title"]])
        yield from line_changes("subtitle", before["subtitles"], after["subtitles"])
        yield from line_changes("footnote", before["footnotes"], after["footnotes"])
    if old.digest(before) != new.digest(after):
        yield from changes(old.results(name), new.results(name))
