"""What a run has to say for itself, and its entry in the log."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from sap.pipelines import digests, out_paths
from sap.pipelines.cache.warnings import Warnings

# Told of each task as it ends: its stage, and "made", "reused", "failed" or "skipped".
Progress = Callable[[str, str], None]
# In place of a stage, every second, with a line for each task in hand: "render L1 (writing PDF, 40%)".
UNDERWAY = "underway"


@dataclass
class Report:
    study: str
    out: Path | None = None
    data: Path | None = None
    sample: bool = False
    exit_code: int = 0
    # False if the run stopped. OUT is then as it was, unless the run stopped `midway` through publishing.
    published: bool = False
    midway: bool = False
    # Tasks, by id.
    made: list[str] = field(default_factory=list)
    reused: list[str] = field(default_factory=list)
    # Why each display that is missing could not be made.
    failed: dict[str, list[str]] = field(default_factory=dict)
    # The files that this run moved to stale/.
    retired: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # The warnings that the study accepts, which are not among the others.
    accepted: list[str] = field(default_factory=list)
    # Of the files that this run made: each remark, with the things of which it is true.
    remarks: dict[str, list[str]] = field(default_factory=dict)
    traces: list[str] = field(default_factory=list)
    # The files and folders that the run depended on, as far as it got.
    inputs: set[str] = field(default_factory=set)
    seconds: float = 0

    def take(self, warnings: Warnings) -> None:
        self.warnings, self.accepted = warnings.open, warnings.excused

    @property
    def notes(self) -> list[str]:
        remarks = self.remarks.items() if self.published else ()
        return [f"{remark}: {', '.join(sorted(things))}." for remark, things in remarks if things]

    @property
    def tally(self) -> str:
        made, reused = (len(displays_among(tasks)) for tasks in (self.made, self.reused))
        warnings = f"{len(self.warnings)} warning{'s' * (len(self.warnings) != 1)}"
        accepted = f" and {len(self.accepted)} accepted" if self.accepted else ""
        return f"{made} made, {reused} reused, {len(self.failed)} failed, {warnings}{accepted}"


def displays_among(tasks: list[str]) -> list[str]:
    return [task.removeprefix("render ") for task in tasks if task.startswith("render ")]


def log(out: Path, report: Report) -> None:
    stopped = "partly published" if report.midway else "nothing published"
    result = report.tally if report.published else stopped
    lines = [
        f"{time.strftime('%Y-%m-%dT%H:%M:%S%z')} sap {digests.versions()['sap']}, {report.study}, "
        f"data {report.data or 'unread'}: exit {report.exit_code}, {result}, {report.seconds:.2f} s",
        *(f"  error: {problem}" for problem in report.problems),
        *(f"  warning: {warning}" for warning in report.warnings),
        *(f"  accepted: {warning}" for warning in report.accepted),
        *(f"  note: {note}" for note in report.notes),
        *(f"  moved to {path}" for path in report.retired),
    ]
    if report.published and report.made:
        lines.append(f"  made: {', '.join(report.made)}")
    # A disk too full for the log has been reported already, or has spoilt nothing else.
    with (
        suppress(OSError),
        (out / out_paths.LOG).open("a", encoding="utf-8", errors="backslashreplace") as file,
    ):
        file.write("\n".join(lines) + "\n")
