"""`sap verify`: whether OUT, and its data, are still what its manifest records."""

from pathlib import Path

from sap.pipelines import digests, out_paths
from sap.pipelines.cache.manifest import find, read
from sap.pipelines.ingest.database import differences, endings_in, survey

# What file managers and word processors leave beside the files that they show.
_HIDDEN = (".", "~$", "Thumbs.db", "desktop.ini")


def verify(out: Path, data: Path | None) -> tuple[int, list[str]]:
    """How many files the manifest vouches for, and a line for each difference from it."""
    if (out / out_paths.PRIVATE).is_dir() and not find(out):
        return 0, [f"{out_paths.MANIFEST} is missing or damaged"]
    manifest = read(out)
    recorded = manifest["outputs"]
    # A stray file among the displays or datasets would be shipped with them.
    present = {
        path.relative_to(out).as_posix()
        for folder in out_paths.FOLDERS
        for path in (out / folder).rglob("*")
        if path.is_file() and not path.name.startswith(_HIDDEN)
    }
    changes = differences(recorded, {path: digests.of_file(out / path) for path in {*recorded, *present}})
    changes |= {
        path: "cannot be read: close any program that has it open"
        for path, change in changes.items()
        if change == "is missing" and path in present
    }
    lines = [
        f"{path} {change.replace('is new', 'is not in the manifest')}" for path, change in changes.items()
    ]
    if (out / out_paths.JOURNAL).exists():
        lines.append("a run was stopped while it published its files: run it again")
    if data is None:
        return len(recorded), lines
    changes = differences(manifest["inputs"], survey(data, endings=endings_in(manifest)).digests)
    lines += [f"{data / name} {change}" for name, change in changes.items()]
    return len(recorded) + len(manifest["inputs"]), lines
