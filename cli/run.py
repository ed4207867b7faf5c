"""`sap run`."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Annotated

import typer

from sap.cli import console, progress
from sap.cli.run_options import RunOptions, with_run_options
from sap.pipelines.cache.tasks import Plan
from sap.pipelines.runner.report import Progress, Report, displays_among
from sap.pipelines.runner.request import Request
from sap.pipelines.runner.run import INTERRUPTED, run

Watch = Annotated[bool, typer.Option("--watch", help="Run again whenever the study or the data change.")]


@with_run_options
def command(given: RunOptions, watch: Watch = False) -> None:
    """Make a study's datasets, tables, listings and figures, reusing what is up to date.

    Exits 0 when done, 1 if a display failed and the rest were made, 2 for wrong usage or a wrong study
    definition, 3 if the data cannot be used, and 4 if another run holds the output folder.

    Example: sap run --study my-study --data sdtm --only "T14.1*" --format rtf,pdf
    """
    if not watch:
        raise typer.Exit(max(report.exit_code for report in _run_all(given.requests(), given)))
    from sap.pipelines.runner.watch import keep_watch

    keep_watch(given.requests(), lambda changed: _run_all(changed, given, watching=True))


def _run_all(requests: Sequence[Request], given: RunOptions, watching: bool = False) -> list[Report]:
    reports, quiet = [], given.quiet
    for request in requests:
        reports.append(report := _run_one(request, quiet))
        _tell(report, quiet, f"{report.study}: " if len(requests) > 1 else "")
        if report.exit_code == INTERRUPTED:
            break
    for report in reports:
        if report.exit_code or not quiet:
            console.say(_summary(report))
    if given.json:
        answers = [_as_json(report) for report in reports]
        worst = max(report.exit_code for report in reports)
        console.answer(answers[0] if len(requests) == 1 else {"exit_code": worst, "studies": answers})
    if watching and not quiet and reports[-1].exit_code != INTERRUPTED:
        console.say("Watching for changes. Ctrl-C ends this.")
    return reports


def _run_one(request: Request, quiet: bool) -> Report:
    with ExitStack() as until:

        def begin(report: Report, plan: Plan) -> Progress:
            if quiet:
                return lambda stage, end: None
            console.say(f"{report.study}: reading {'its sample' if report.sample else report.data}")
            return progress.shown(plan, until)

        return run(request, begin)


def _tell(report: Report, quiet: bool, prefix: str) -> None:
    console.warnings(
        prefix + warning
        for warning in (() if quiet else report.warnings)
        if not any(warning in text for text in report.problems)
    )
    for note in () if quiet else report.notes:
        console.say(prefix + note, "note:")
    for trace in report.traces if console.debugging() else ():
        console.say(trace)
    console.problems(prefix + problem for problem in report.problems)
    if report.retired and not quiet:
        files = f"{len(report.retired)} out-of-date file{'s' * (len(report.retired) > 1)}"
        console.say(f"{prefix}Moved {files} to {report.out}/stale.")


def _summary(report: Report) -> str:
    if report.midway:
        return f"{report.study}: stopped while publishing. Use nothing in {report.out} until a run completes."
    if not report.published:
        return f"{report.study}: stopped, and published nothing."
    failed = f" Failed: {', '.join(report.failed)}." if report.failed else ""
    sample = " Synthetic sample data: give --data for a trial's own." if report.sample else ""
    where = f"The files are in {report.out}."
    return f"{report.study}: {report.tally}, in {report.seconds:.1f} s.{failed} {where}{sample}"


def _as_json(report: Report) -> dict[str, object]:
    made, reused = (report.made, report.reused) if report.published else ([], [])
    return {
        "study": report.study,
        "out": report.out,
        "sample": report.sample,
        "exit_code": report.exit_code,
        "published": report.published,
        "made": displays_among(made),
        "reused": displays_among(reused),
        "failed": report.failed,
        "tasks": {"made": made, "reused": reused},
        "stale": report.retired,
        "problems": report.problems,
        "warnings": report.warnings,
        "accepted": report.accepted,
        "seconds": round(report.seconds, 3),
    }
