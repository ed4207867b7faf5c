"""`sap check`: every mistake in a definition, and in its fit to the data, with nothing published."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from sap.pipelines.analyze.display import mock
from sap.pipelines.analyze.needs import sql_problems
from sap.pipelines.cache import publish
from sap.pipelines.cache.checkpoints import State
from sap.pipelines.cache.warnings import NO_DISPLAY
from sap.pipelines.errors import SapError, UsageError
from sap.pipelines.runner import loading
from sap.pipelines.runner.build import Build
from sap.pipelines.runner.report import Report
from sap.pipelines.runner.request import Request, assess
from sap.pipelines.study.displays import placed
from sap.pipelines.study.folder import StudyFolder, sound_part
from sap.shells.messages import SpecError, did_you_mean
from sap.shells.spec.displays import Display


def check(ref: str, data: Path | None) -> Report:
    """What is sound goes on to the next kind of check, so that one mistake hides as few as it can."""
    report = Report(ref)
    try:
        study, report.problems = sound_part(ref)
        report.study = study.id
        faults = {display.id: _faults(display, study) for display in study.displays}
        report.problems += [
            placed(study.place(name), text) for name, texts in faults.items() for text in texts
        ]
        loaded = loading.summarized(
            replace(study, displays=tuple(d for d in study.displays if not faults[d.id]))
        )
        if report.problems:
            # A setting may be read only for a display that was left out.
            loaded = replace(loaded, definitions=replace(loaded.definitions, settings={}))
        if data or study.data or study.sample:
            _rehearse(Request(ref, data, formats=("csv",)), loaded, report)
        else:
            report.warnings = _underived(loaded) if study.displays else [NO_DISPLAY]
    except SapError as error:
        report.problems += error.problems
        report.exit_code = error.exit_code
    if report.problems:
        report.warnings = [text for text in report.warnings if text != NO_DISPLAY]
        # A display that would fail is a mistake in the definition.
        report.exit_code = max(report.exit_code, UsageError.exit_code)
    return report


def _faults(display: Display, study: StudyFolder) -> list[str]:
    try:
        if problems := sql_problems(display, study.design):
            return problems
        with study.methods.added():
            mock(display, study.design, study.models)
    except SpecError as error:
        return list(error.args)
    return []


def _underived(loaded: loading.Loaded) -> list[str]:
    """Without data, a misspelt dataset cannot be told from one that was made elsewhere."""
    definitions = loaded.definitions
    known = [*definitions.derivations, *definitions.renamed]
    readers = {loaded.study.place(name): item for name, item in definitions.displays.items()}
    readers |= {f"model {name}": item for name, item in definitions.models.items()}
    return [
        f"{place}: nothing derives {name.upper()}, so the data must have it."
        + did_you_mean(name, map(str.upper, known))
        for place, item in readers.items()
        for name in item.reads
        if name not in known and name.startswith("ad")
    ]


def _rehearse(request: Request, loaded: loading.Loaded, report: Report) -> None:
    with TemporaryDirectory(prefix="sap-check-") as folder:
        at = assess(request, Path(folder), State(), loaded.definitions)
        report.data, report.sample = at.database.folder, at.database.sample
        Build(at, loaded, at.out / publish.new_work_folder(), report, lambda stage, end: None).run([])
        report.take(warnings := at.warnings())
        read = {*at.database.files, *(task.name for task in at.plan.tasks if task.stage == "ingest")}
        report.warnings += [
            f"expects.toml: the study reads no {name.upper()}, and the data have none."
            + did_you_mean(name, map(str.upper, read))
            for name in loaded.study.expects.domains
            if name not in read and "dm" in read and not report.problems
        ] + [
            f"study.toml: [[accept]] {entry['warning']!r} is in none of these warnings."
            for entry in warnings.accepted
            if not (entry["warnings"] or report.problems)
        ]
