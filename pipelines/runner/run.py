"""A run, from its arguments to its published files."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from sap.pipelines import out_paths
from sap.pipelines.cache import manifest, publish
from sap.pipelines.cache.checkpoints import State, read_state
from sap.pipelines.cache.on_disk import OnDisk
from sap.pipelines.cache.tasks import Plan
from sap.pipelines.errors import BusyError, InputError, SapError
from sap.pipelines.runner.outcome import system_refused, unexpected
from sap.pipelines.runner.pool import Pool, wants_a_drawer, workers_for
from sap.pipelines.runner.report import Progress, Report, log
from sap.pipelines.runner.request import (
    ForeignOutError,
    PlannedRun,
    Request,
    assess,
    check_arguments,
    data_folder,
    default_out,
    load,
)
from sap.pipelines.study.locate import locate

if TYPE_CHECKING:
    from sap.pipelines.runner.loading import Loaded

INTERRUPTED = 130
# Called when a run has tasks to do.
Begin = Callable[[Report, Plan], Progress]


def run(request: Request, begin: Begin) -> Report:
    """Every failure, Ctrl-C included, ends in the report and in the log."""
    report, started = Report(request.study), time.monotonic()
    with ExitStack() as held:
        try:
            _run(request, report, held, begin)
        except ForeignOutError as error:
            _fail(report, error.exit_code, error.problems)
            return report
        except SapError as error:
            _fail(report, error.exit_code, error.problems)
        except OSError as error:
            _fail(report, 1, [system_refused(report.out or Path(), error)])
        except KeyboardInterrupt:
            _fail(report, INTERRUPTED, ["The run was interrupted."])
        except Exception as error:
            _fail(report, 1, [unexpected(error)])
        finally:
            report.seconds = time.monotonic() - started
        if report.out and (report.out / out_paths.PRIVATE).is_dir():
            report.midway = (
                report.exit_code != BusyError.exit_code and (report.out / out_paths.JOURNAL).exists()
            )
            log(report.out, report)
    return report


def _fail(report: Report, exit_code: int, problems: list[str]) -> None:
    from traceback import format_exc

    report.exit_code, report.problems = exit_code, report.problems + problems
    report.traces.append(format_exc())


def _run(request: Request, report: Report, held: ExitStack, begin: Begin) -> None:
    folder = locate(request.study)
    report.inputs.update(map(str, filter(None, (folder, request.data))))
    out = report.out = request.out or default_out(folder)
    # An OUT that exists is locked before anything slow. A new one is made once the arguments prove sound.
    if exists := (out / out_paths.PRIVATE).is_dir():
        held.enter_context(publish.holding(out))
    state, pool = read_state(out), held.enter_context(Pool())
    on_disk = OnDisk(out, state.checksums)
    held.callback(on_disk.stop)
    on_disk.read_ahead(path for record in state.records.values() for path in record.outputs)
    if not state.definitions:
        pool.start_early(request, folder)
    loaded = None if state.definitions and state.definitions.describes(folder.resolve()) else load(folder)
    definitions = loaded.definitions if loaded else state.definitions
    assert definitions
    report.study = definitions.id
    report.inputs.update(
        definitions.listings, definitions.files, filter(None, [None if request.data else definitions.data])
    )
    check_arguments(request, definitions, out)
    report.data = data_folder(definitions, request.data)[0]
    if not exists:
        held.enter_context(publish.holding(out))
        state = read_state(out)

    at = assess(request, out, state, definitions, on_disk)
    stale = list(at.stale())
    if stale and not loaded:
        loaded = load(folder)
        if loaded.definitions != definitions:
            at = assess(request, out, state, loaded.definitions, on_disk)
    report.data, report.sample = at.database.folder, at.database.sample

    work, made = publish.new_work_folder(), set[str]()
    if stale and loaded:
        built = _build(at, loaded, out / work, report, begin(report, at.plan), pool, stale)
        if built is None:
            report.take(at.warnings())
            return
        made = built
    else:
        at.checkpoints.keep_what_remains(at.plan.selected)
        report.reused = [task.id for task in at.plan.selected]
    chosen = {task.id for task in at.plan.selected}
    at.checkpoints.keep_what_remains(task for task in at.plan.tasks if task.id not in chosen)
    report.take(at.warnings())
    report.inputs.update(*(record.used for record in at.checkpoints.kept.values()))
    if request.strict and report.warnings:
        raise InputError(*_unaccepted(report.warnings))
    if not (request.strict and report.exit_code):
        _publish(at, work, made, report)


def _unaccepted(warnings: list[str]) -> list[str]:
    """As errors, since --quiet prints no warnings."""
    texts = [f"--strict allows no warning: {text}" for text in warnings]
    texts[-1] += (
        "\nMend the cause of each, or accept it in study.toml by its text or a part of that:\n"
        '    [[accept]]\n    warning = "..."\n    reason = "why"'
    )
    return texts


def _build(
    at: PlannedRun,
    loaded: Loaded,
    work: Path,
    report: Report,
    progress: Progress,
    pool: Pool,
    stale: list[str],
) -> set[str] | None:
    """The files now in the work folder, or None if they must not be published."""
    from sap.pipelines.runner.build import Build

    build = Build(at, loaded, work, report, progress)
    with pool:
        workers = pool.grow(workers_for(at, stale))
        to_draw = not workers and wants_a_drawer(at, stale, build.figures)
        build.run(pool.grow(1, to_draw=True) if to_draw else workers, to_draw)
    report.inputs.update(loaded.code.used, loaded.study.methods.used)
    order = {task.id: number for number, task in enumerate(at.plan.selected)}
    report.made.sort(key=order.__getitem__)
    report.reused.sort(key=order.__getitem__)
    return None if build.stopped else build.made


def _publish(at: PlannedRun, work: str, made: set[str], report: Report) -> None:
    out, checkpoints = at.out, at.checkpoints
    records = {task.id: checkpoints.kept[task.id] for task in at.plan.tasks if task.id in checkpoints.kept}
    on_disk = checkpoints.on_disk
    clearing, retired = publish.retirements(
        out, on_disk.now, at.published, checkpoints.current, made, at.state.retired
    )
    # A file that came out the same keeps its modification time.
    same = {
        path for path in made & at.published.keys() if checkpoints.on_disk(path) == checkpoints.current[path]
    }
    placed = sorted(made - same)
    on_disk.stop()
    present = {*checkpoints.current.values(), *retired.values()}
    checksums = {quick: digest for quick, digest in sorted(on_disk.known.items()) if digest in present}
    settings = {"formats": at.plan.formats, "only": at.request.only, "SOURCE_DATE_EPOCH": at.epoch}
    books = {
        out_paths.STATE: State(at.definitions, at.database.sample, records, retired, checksums).encode(),
        out_paths.MANIFEST: manifest.encode(
            at.definitions, at.database, at.plan, records, report.failed, settings
        ),
    }
    for path, content in books.items():
        if not (out / path).is_file() or (out / path).read_bytes() != content:
            (out / work / path).parent.mkdir(parents=True, exist_ok=True)
            (out / work / path).write_bytes(content)
            placed.append(path)
    if clearing or placed:
        clearing += publish.unneeded_checkpoints(out, checkpoints.current)
        publish.commit(out, clearing, [(f"{work}/{path}", path) for path in placed])
    report.retired = [target for _, target in clearing if target]
    report.published = True
