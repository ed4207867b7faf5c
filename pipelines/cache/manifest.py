"""manifest.json: what OUT holds and what it was made from. Equal inputs give an equal manifest."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sap.pipelines import digests, out_paths
from sap.pipelines.cache import stored
from sap.pipelines.cache.checkpoints import Record
from sap.pipelines.cache.definitions import Definitions
from sap.pipelines.cache.tasks import Plan, Task
from sap.pipelines.cache.warnings import records_met, warnings_of
from sap.pipelines.errors import UsageError
from sap.pipelines.ingest.database import Database

FORMAT = 1


def encode(
    definitions: Definitions,
    database: Database,
    plan: Plan,
    records: Mapping[str, Record],
    failed: Mapping[str, list[str]],
    settings: Mapping[str, object],
) -> bytes:
    done = [task for task in plan.tasks if task.id in records]
    files = dict(sorted(pair for record in records.values() for pair in record.outputs.items()))
    used = {path: digest for record in records.values() for path, digest in record.used.items()}
    warnings = warnings_of(definitions, done, plan.tasks, records)
    manifest = {
        "format_version": FORMAT,
        "study": definitions.id,
        "sample": database.sample,
        "versions": {**digests.versions(), "engine": digests.of_engine()},
        "settings": settings,
        "definition": _by_short_name(definitions, definitions.files | used),
        "endings": database.endings,
        "inputs": database.digests,
        "outputs": {path: digest for path, digest in files.items() if not out_paths.is_private(path)},
        "checkpoints": {path: digest for path, digest in files.items() if out_paths.is_private(path)},
        "datasets": {
            task.name: _dataset(task, database) for task in done if task.stage in ("ingest", "derive")
        },
        "models": {
            task.name: _analysis(task) | definitions.models[task.name].wording
            for task in done
            if task.stage == "fit"
        },
        "displays": {
            task.name: _analysis(task) | definitions.displays[task.name].wording
            for task in done
            if task.stage == "analyze"
        },
        "failed": failed,
        "warnings": warnings.open,
        "accepted": warnings.accepted,
        **_adaptations(definitions, plan, records),
    }
    return f"{json.dumps(manifest, indent=2, ensure_ascii=False)}\n".encode(errors="backslashreplace")


def _adaptations(
    definitions: Definitions, plan: Plan, records: Mapping[str, Record]
) -> dict[str, list[object]]:
    """Those that the study has, by kind, each with the records that it met."""
    found: dict[str, list[object]] = {}
    for entry in definitions.adaptations:
        kind = entry["kind"]
        named = {
            "domain": entry["domain"],
            "variable": entry["variable"],
            "where" if kind == "set_aside" else "value": entry["value"],
            "to" if kind == "recode" else "reason": entry["text"],
            "records": records_met(entry["name"], plan.tasks, records),
        }
        found.setdefault(kind, []).append({key: value for key, value in named.items() if value is not None})
    return found


def _dataset(task: Task, database: Database) -> dict[str, object]:
    if task.stage == "derive":
        return {"path": task.writes[0], "reads": [name for name in task.reads if name != task.name]}
    return {"path": task.writes[0], "reads": [], "files": [n for n in task.sources if n in database.digests]}


def _analysis(task: Task) -> dict[str, object]:
    return {"path": task.writes[0], "reads": list(task.reads), "models": list(task.fits)}


def _by_short_name(definitions: Definitions, files: Mapping[str, str]) -> dict[str, str]:
    """Named from the study's folder, or as .../other/study.toml, so that no path of the machine is kept."""
    named: dict[str, str] = {}
    for path, digest in sorted(files.items()):
        inside = path.startswith(definitions.folder + os.sep)
        if path.startswith(digests.LOOKS):
            continue
        if "site-packages" in path and not inside and os.path.dirname(path) not in definitions.listings:
            continue
        parts = (
            Path(path).relative_to(definitions.folder).parts if inside else ("...", *Path(path).parts[-2:])
        )
        named["/".join(parts)] = digest
    return dict(sorted(named.items()))


def find(out: Path) -> dict[str, Any] | None:
    """The manifest of OUT, or None if it is absent or damaged."""
    manifest = stored.read_versioned(out / out_paths.MANIFEST, FORMAT)
    if manifest is None or not isinstance(manifest.get("study"), str):
        return None
    lists = [manifest.get(key) for key in ("inputs", "outputs", "checkpoints")]
    whole = all(stored.is_digests(files) for files in lists)
    return manifest if whole and all(map(out_paths.is_inside, files_of(manifest))) else None


def read(out: Path) -> dict[str, Any]:
    if manifest := find(out):
        return manifest
    if (out / out_paths.MANIFEST).exists():
        raise UsageError(
            f"{out / out_paths.MANIFEST} is damaged, or is not sap's. `sap run` writes it again."
        )
    raise UsageError(f"{out} has no {out_paths.MANIFEST}. Give the --out folder of a run.")


def files_of(manifest: Mapping[str, Any]) -> dict[str, str]:
    return {**manifest["outputs"], **manifest["checkpoints"]}
