"""What comes of a job, in a form that can cross between processes."""

import errno
import gc
import os
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from sap.pipelines import digests
from sap.pipelines.errors import SapError
from sap.pipelines.runner.underway import noting
from sap.pipelines.work import Said, Work
from sap.shells import progress
from sap.shells.messages import MissingVariablesError, SpecError

if TYPE_CHECKING:
    from sap.pipelines.ingest.differences import Difference

# Of a folder's path. A file's may be 12 longer.
_LONGEST_ON_WINDOWS = 247
# In seconds.
_LONG_TASK = 3


@dataclass(frozen=True)
class Done:
    outputs: dict[str, str]
    warnings: list[str]
    counts: dict[str, int]
    withheld: list[str]
    notes: dict[str, list[str]]
    # As `OnDisk.known`.
    checksums: dict[str, str]


@dataclass(frozen=True)
class Failed:
    problems: list[str]
    exit_code: int = 1
    # Nothing can be published, as when the disk is full. Exit codes 2 and 3 always mean that.
    fatal: bool = False
    # The message for each dataset and variable that was asked for and is not there.
    missing: dict[tuple[str, str], str] = field(default_factory=dict)
    trace: str = ""
    # From what the study expects. Those of all domains are told together, in place of `problems`.
    differences: Sequence["Difference"] = ()

    @property
    def stops_the_run(self) -> bool:
        return self.fatal or self.exit_code > 1


def attempt(job: Callable[[], list[str] | Said], work: Work, writes: Sequence[str]) -> Done | Failed:
    started, folder = time.monotonic(), work.folder
    listening = progress.listener.set(noting(folder, writes))
    try:
        told = job()
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # A panic in Polars is no Exception.
        return _failure(error, folder)
    finally:
        progress.listener.reset(listening)
    # Python collects by the count of its objects, and a few of a long task's may hold gigabytes.
    if time.monotonic() - started > _LONG_TASK:
        gc.collect()
    said = told if isinstance(told, Said) else Said(told)
    outputs = {path: work.digest(path) for path in writes if path not in said.withheld}
    checksums = {work.checksum(path): outputs[path] for path in outputs if digests.is_large(folder / path)}
    checksums.pop(digests.ABSENT, None)
    return Done(
        outputs, list(dict.fromkeys(said.warnings)), said.counts, said.withheld, said.notes, checksums
    )


def _failure(error: BaseException, folder: Path) -> Failed:
    from traceback import format_exception

    trace = "".join(format_exception(error))
    if isinstance(error, SapError):
        return Failed(
            error.problems, error.exit_code, trace=trace, differences=getattr(error, "differences", ())
        )
    if isinstance(error, SpecError):
        missing = error.missing if isinstance(error, MissingVariablesError) else {}
        return Failed([str(problem) for problem in error.args], missing=missing, trace=trace)
    if isinstance(error, OSError):
        return Failed([system_refused(folder.parents[2], error)], fatal=True, trace=trace)
    return Failed([unexpected(error)], trace=trace)


def unexpected(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "Memory ran out. Try --jobs 1, or a larger machine."
    text = f"{type(error).__name__}: {str(error).strip()}".partition("\n\n")[0].removesuffix(": ")
    return f"sap did not expect this, and --debug shows where it arose. {text}"


def system_refused(out: Path, error: OSError) -> str:
    if error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT):
        return (
            f"There is no room for the files in {out}: the disk or a quota is full. Make room and run again."
        )
    unfound = sys.platform == "win32" and isinstance(error, FileNotFoundError) and error.filename
    if unfound and len(os.path.abspath(error.filename)) > _LONGEST_ON_WINDOWS:
        return f"{error.filename} is too long a path for Windows. Give a shorter --out, or enable long paths."
    reason = error.strerror or str(error).partition("\n")[0]
    return f"{error.filename or out}: {reason}. Put that right and run again."
