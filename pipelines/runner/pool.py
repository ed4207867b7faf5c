"""How many workers a run starts, and when."""

import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sap.pipelines.runner.request import PlannedRun, Request, use_one_thread

if TYPE_CHECKING:
    from sap.pipelines.workers import Worker


# About what a task of each stage takes, and what starting a worker does, in milliseconds.
_COST = {"ingest": 15, "derive": 0, "fit": 200, "analyze": 20, "export": 15, "render": 20, "combine": 0}
_COST_OF_A_MEGABYTE = 40
_COST_OF_A_WORKER = 600
# Each worker holds the datasets that it has used, so more than this many have to be asked for.
_MOST_WORKERS = 3
# What a worker imports before it offers to take a task.
_IMPORTS = ("sap.pipelines.ingest.task", "sap.pipelines.analyze.display")
# One that only draws imports these instead, which takes a second.
_DRAWING = (
    "sap.pipelines.render.task",
    "sap.pipelines.render.compose",
    "sap.shells.layout.plot",
    "sap.shells.writers.figure",
    "sap.shells.writers.pdf",
    "pypdf",
)
# The bytes of TOML from which a study surely has enough displays for a worker.
_LARGE_STUDY = 12_000


class Pool(ExitStack):
    """Its workers end with it."""

    def __init__(self) -> None:
        super().__init__()
        self.workers: list[Worker] = []

    def start_early(self, request: Request, folder: Path) -> None:
        """For a first run: a worker can do its imports while the study is read."""
        size = sum(path.stat().st_size for path in folder.glob("*.toml") if path.is_file())
        if (request.jobs or _cores()) > 1 and size > _LARGE_STUDY:
            self.grow(1)

    def grow(self, count: int, *, to_draw: bool = False) -> "list[Worker]":
        from sap.pipelines.workers import Worker

        use_one_thread()
        # A system that will start no more processes leaves the work to those that there are.
        with suppress(OSError):
            while len(self.workers) < count:
                self.workers.append(self.enter_context(Worker(_DRAWING if to_draw else _IMPORTS)))
        return self.workers


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def wants_a_drawer(at: PlannedRun, stale: list[str], figures: set[str]) -> bool:
    """A run too small for workers can still have matplotlib imported while a figure's numbers are found."""
    due = any(f"analyze {name}" in stale for name in figures)
    return due and not at.request.jobs and _cores() > 1 and at.plan.formats != ["csv"]


def workers_for(at: PlannedRun, stale: list[str]) -> int:
    """As many as --jobs allows besides this process, or by default as many as would earn their start."""
    if at.request.jobs:
        return min(at.request.jobs, len(stale)) - 1
    size = sum(path.stat().st_size for paths in at.database.files.values() for path in paths if path.exists())
    cost = sum(_COST[task.partition(" ")[0]] for task in stale)
    cost += int(size / 2**20 * _COST_OF_A_MEGABYTE * len(stale) / len(at.plan.tasks))
    return min(_cores() - 1, _MOST_WORKERS, len(stale) - 1, cost // _COST_OF_A_WORKER)
