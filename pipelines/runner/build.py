"""Bringing the selected tasks up to date in a work folder. Nothing here changes what OUT has published."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path

from sap.pipelines import out_paths
from sap.pipelines.analyze import task as analysis
from sap.pipelines.cache.checkpoints import Record
from sap.pipelines.cache.tasks import OWN_METHODS, Task
from sap.pipelines.derive.suppliers import Suppliers
from sap.pipelines.derive.task import derive_dataset
from sap.pipelines.formats.dataset import loaded
from sap.pipelines.ingest.coding import coding_of
from sap.pipelines.ingest.differences import messages, quoted
from sap.pipelines.ingest.task import ingest_domain, ingest_if_usable
from sap.pipelines.render import exports
from sap.pipelines.render import task as rendering
from sap.pipelines.runner import memory
from sap.pipelines.runner.graph import CLARIFICATIONS, DEFINE
from sap.pipelines.runner.loading import Loaded, program
from sap.pipelines.runner.outcome import Done, Failed, attempt
from sap.pipelines.runner.report import UNDERWAY, Progress, Report
from sap.pipelines.runner.request import PlannedRun
from sap.pipelines.runner.schedule import Job, Schedule
from sap.pipelines.runner.underway import noted
from sap.pipelines.study.displays import placed
from sap.pipelines.work import Said, Work
from sap.pipelines.workers import Worker


class Build:
    def __init__(
        self, at: PlannedRun, loaded: Loaded, work: Path, report: Report, progress: Progress
    ) -> None:
        self.at, self.loaded, self.work, self.report, self.progress = at, loaded, work, report, progress
        self.checkpoints = at.checkpoints
        self.now = int(time.time()) if at.epoch is None else at.epoch
        self.makers = {path: task for task in at.plan.selected for path in task.writes}
        self.displays = {display.id: display for display in loaded.study.displays}
        self.figures = {name for name, each in self.displays.items() if each.kind == "figure"}
        # The files that are in the work folder.
        self.made: set[str] = set()
        # For each task that could not be done, the tasks whose own failure is the cause.
        self.causes: dict[str, list[Task]] = {}
        self.failures: dict[str, Failed] = {}

    @property
    def stopped(self) -> bool:
        return any(failure.stops_the_run for failure in self.failures.values())

    def run(self, workers: list[Worker], to_draw: bool = False) -> None:
        try:
            # Whoever gives --jobs has the memory for them.
            budget = inf if self.at.request.jobs else memory.BUDGET
            weigh = self._memory if workers else lambda task: 0.0
            Schedule(
                self.at.plan.selected, self._prepare, self._finish, self._tell, weigh, budget, self.figures
            ).run(workers, to_draw)
            self._report_failures()
        finally:
            analysis.forget()

    def _prepare(self, task: Task) -> Job | None:
        causes = [cause for path in task.needs for cause in self._causes_of(path)]
        if task.error:
            self._finish(task, Failed(task.error.problems, task.error.exit_code))
        # A domain is checked even when DM is unusable, so that all problems are listed at once.
        elif (causes and task.stage != "ingest") or (self.stopped and task.stage in ("render", "combine")):
            self.causes[task.id] = causes
            self.progress(task.stage, "skipped")
        elif not self.at.request.force and not self.checkpoints.reasons(task):
            self.checkpoints.keep_what_remains([task])
            self.report.reused.append(task.id)
            self.progress(task.stage, "reused")
        else:
            job = self._job(task, work := Work(self.work))
            job = partial(self.loaded.study.methods.run, job) if OWN_METHODS in task.sources else job
            return partial(attempt, job, work, task.writes)
        return None

    def _memory(self, task: Task) -> float:
        if task.stage == "ingest":
            found = self.at.database
            return memory.needed(
                "ingest", (found.folder / name for name in task.sources if name in found.digests)
            )
        listing = task.stage == "analyze" and self.displays[task.name].kind == "listing"
        return memory.needed("listing" if listing else task.stage, map(self._path, task.reads.values()))

    def _tell(self, tasks: list[Task]) -> None:
        notes = {task.id: noted(self.work, task.writes) for task in tasks}
        self.progress(
            UNDERWAY, "\n".join(f"{name} ({note})" if note else name for name, note in notes.items())
        )

    def _causes_of(self, path: str) -> list[Task]:
        return self.causes.get(self.makers[path].id, [])

    def _created(self, task: Task) -> int:
        """A lost file, or one in a further format, has the time of those that were made with it."""
        earlier = None if self.at.request.force else self.checkpoints.remains(task)
        return earlier.created if earlier else self.now

    def _finish(self, task: Task, outcome: Done | Failed) -> None:
        if isinstance(outcome, Failed):
            self.failures[task.id] = self._blamed(task, outcome) if outcome.missing else outcome
            self.causes[task.id] = [task]
            self.progress(task.stage, "failed")
            return
        code = self.loaded.code if task.stage == "derive" else self.loaded.study.methods
        used = dict(code.used) if task.runs_own_code else {}
        outputs, warnings = outcome.outputs, outcome.warnings
        # Its files in other formats are still good.
        if (earlier := self.checkpoints.remains(task)) and earlier.outputs.keys() - outputs.keys():
            outputs, warnings = earlier.outputs | outputs, list(dict.fromkeys(earlier.warnings + warnings))
        key, created = self.checkpoints.key(task), self._created(task)
        record = Record(key, outputs, warnings, created, used, outcome.counts, outcome.withheld)
        self.checkpoints.keep(task, record)
        self.checkpoints.on_disk.known |= outcome.checksums
        self.made.update(outcome.outputs)
        self.report.made.append(task.id)
        for remark, things in outcome.notes.items():
            self.report.remarks.setdefault(remark, []).extend(things)
        self.progress(task.stage, "made")

    def _path(self, path: str) -> Path:
        return (self.work if path in self.made else self.at.out) / path

    def _job(self, task: Task, work: Work) -> Callable[[], list[str] | Said]:
        study, name = self.loaded.study, task.name
        reads = {
            key: self._path(path) for key, path in task.reads.items() if path in self.checkpoints.current
        }
        stamp = rendering.stamp(
            study.id, self._created(task), self.at.epoch is not None, self.at.database.sample
        )
        match task.stage:
            case "ingest":
                found = self.at.database
                stored = found.name_for(name, study.datasets)
                files = {found.folder / file: digest for file, digest in found.digests_of(stored).items()}
                # Where DM was refused, its own files still say who is in it.
                roster = reads.get("subjects") or (found.files.get("dm", []) if task.reads else [])
                job = ingest_if_usable if task.dispensable else ingest_domain
                return partial(job, work, coding_of(study, name), stored, files, roster, task.writes)
            case "derive":
                return partial(derive_dataset, work, self.loaded.code, name, reads, self._suppliers(task))
            case "fit":
                return partial(analysis.fit, work, name, study.models[name], study.design, reads)
            case "analyze":
                fits = {model: self._path(path) for model, path in task.fits.items()}
                return partial(analysis.analyze, work, self.displays[name], study.design, reads, fits)
            case "export" if name == CLARIFICATIONS:
                return partial(exports.clarify, work, study.id, study.clarifications)
            case "export" if name == DEFINE:
                return partial(exports.define, work, reads, study.studyid, study.title, stamp.created)
            case "export":
                return partial(exports.export, work, name, reads, study.studyid, stamp.created)
            case "render":
                stamp = replace(stamp, program=f"{stamp.program}, {program(study, name)}")
                display, formats = self.displays[name], self.at.plan.formats
                return partial(
                    rendering.render, work, display, study.design, reads[name], study.style, stamp, formats
                )
            case _:
                return partial(rendering.combine, work, name, reads, study.style, stamp)

    def _suppliers(self, task: Task) -> Suppliers:
        def domains(path: str) -> dict[str, Path]:
            maker = self.makers[path]
            if maker.stage == "ingest":
                there = out_paths.is_private(path) and path in self.checkpoints.current
                return {maker.name: self._path(path)} if there else {}
            return {name: file for read in maker.reads.values() for name, file in domains(read).items()}

        lineage = {name: domains(path) for name, path in task.reads.items()}
        return Suppliers(self.loaded.study, self.at.out, lineage)

    def _blamed(self, task: Task, failure: Failed) -> Failed:
        """A display's missing variables are the data's fault if the database should have supplied them."""
        suppliers, problems = self._suppliers(task), []
        for (name, variable), message in failure.missing.items():
            if name not in task.reads:
                continue
            dataset, proven = loaded(self._path(task.reads[name])), self.loaded.study.built_in
            if problem := suppliers.complaint(dataset, variable, task.subject, proven=proven):
                problems.append(problem)
            elif proven and self.makers[task.reads[name]].stage == "ingest":
                problems.append(placed(self._place(task), message))
        return Failed(problems, 3, trace=failure.trace) if problems else failure

    def _place(self, task: Task) -> str:
        return self.loaded.study.place(task.name) if task.stage in ("analyze", "render") else task.subject

    def _report_failures(self) -> None:
        report = self.report
        for task in self.at.plan.selected:
            if failure := self.failures.get(task.id):
                place = "" if failure.stops_the_run else self._place(task) or task.id
                report.problems += [
                    placed(place, text) for text in failure.problems if not failure.differences
                ]
                report.exit_code = max(report.exit_code, failure.exit_code)
                report.traces.append(failure.trace)
            if task.stage == "render" and task.id in self.causes and not self.stopped:
                causes = {cause.id: cause for cause in self.causes[task.id]}.values()
                report.failed[task.name] = [
                    placed("" if cause.name == task.name else cause.subject or cause.id, problem)
                    for cause in causes
                    for problem in self.failures[cause.id].problems
                ]
            if task.stage == "combine" and self.causes.get(task.id, [task]) != [task] and not self.stopped:
                report.problems.append(f"{task.writes[0]} is not made while a display is missing from it.")
        report.problems[:] = dict.fromkeys(report.problems + self._differences())

    def _differences(self) -> list[str]:
        study = self.loaded.study
        failures = (self.failures[task.id] for task in self.at.plan.selected if task.id in self.failures)
        start = (
            f"{study.id} is built in. To adapt it, make a folder for --study, and begin its study.toml:\n"
            f"    extends = {quoted(study.folder.name)}\n    id = {quoted(study.id)}"
        )
        found = [difference for failure in failures for difference in failure.differences]
        return messages(found, study.adaptations, start if study.built_in else "")
