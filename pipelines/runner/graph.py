"""The tasks of a study, what each reads and writes, and which of them a run needs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from sap.pipelines import digests, out_paths
from sap.pipelines.cache.definitions import Definitions, Item
from sap.pipelines.cache.tasks import Plan, Task
from sap.pipelines.errors import SapError, UsageError
from sap.pipelines.ingest.database import Database
from sap.pipelines.runner.datasets import DatasetTasks
from sap.shells.messages import did_you_mean, some
from sap.shells.writers import COMBINED

DEFINE, CLARIFICATIONS = "define.xml", "clarifications.md"


def plan(
    definitions: Definitions,
    database: Database,
    only: Sequence[str],
    formats: Sequence[str],
    epoch: int | None,
) -> Plan:
    displays = matching(only, definitions.displays)
    datasets = DatasetTasks(definitions, database)
    for name in datasets.of_a_full_run():
        datasets.add(name, "the study")
    clock = {"SOURCE_DATE_EPOCH": str(epoch)}
    stamp = {**clock, "the choice of sample data": str(database.sample)}
    analyses = list(_analyses(definitions, datasets))
    exports = list(_exports(definitions, datasets, clock))
    pages = list(_pages(definitions, formats, stamp))
    tasks = [*datasets.planned(), *analyses, *exports, *pages]

    goals = {f"render {name}" for name in displays} | {f"export {CLARIFICATIONS}"}
    if not only:
        goals |= {f"export {DEFINE}", *(f"combine {name}" for name in formats)}
    needed = _closure(tasks, goals)
    needed |= {f"export {task.name}" for task in datasets.tasks.values() if task.id in needed}
    vital = {
        path
        for task in tasks
        for name, path in task.reads.items()
        if task.id in needed and name not in task.if_usable
    }
    spare = {task.reads[name] for task in tasks for name in task.if_usable} - vital
    tasks = [replace(task, dispensable=True) if spare.issuperset(task.writes) else task for task in tasks]
    return Plan(tasks, [task for task in tasks if task.id in needed], displays, list(formats))


def matching(patterns: Sequence[str], known: Mapping[str, object]) -> list[str]:
    """Without patterns, all."""

    def matches(name: str, pattern: str) -> bool:
        return fnmatchcase(name.casefold(), pattern.casefold())

    if unknown := [pattern for pattern in patterns if not any(matches(name, pattern) for name in known)]:
        hint = " `sap list --study` shows them all."
        raise UsageError(
            *(f"The study has no display {name}.{did_you_mean(name, known) or hint}" for name in unknown)
        )
    return [name for name in known if any(matches(name, pattern) for pattern in patterns or ["*"])]


def _closure(tasks: Sequence[Task], goals: set[str]) -> set[str]:
    needed: set[str] = set()
    files: set[str] = set()
    for task in reversed(tasks):
        if task.id in goals or not files.isdisjoint(task.writes):
            needed.add(task.id)
            files.update(task.needs)
    return needed


def _analyses(definitions: Definitions, datasets: DatasetTasks) -> Iterator[Task]:
    def task(stage: str, name: str, item: Item, reader: str, writes: tuple[str, ...]) -> Task:
        if problems := datasets.unknown(item.reads):
            return Task(stage, name, item.numbers, {}, writes, error=SapError(*problems))
        reads = {read: datasets.add(read, reader) for read in item.reads}
        fits = {model: out_paths.fit(model) for model in item.models}
        return Task(stage, name, item.numbers, reads, writes, fits)

    quoted = {model for display in definitions.displays.values() for model in display.models}
    if alike := sorted(
        a for a in definitions.models for b in definitions.models if a != b and a.lower() == b.lower()
    ):
        raise UsageError(f"The models {some(alike)} would share a file. Names must differ in more than case.")
    for name, model in definitions.models.items():
        if name in quoted:
            yield task("fit", name, model, f"the model {name}", (out_paths.fit(name), out_paths.report(name)))
    for name, display in definitions.displays.items():
        yield task("analyze", name, display, name, (out_paths.results(name),))


def _exports(definitions: Definitions, datasets: DatasetTasks, clock: dict[str, str]) -> Iterator[Task]:
    sources = {"the study's id or title": definitions.heading, **clock}
    paths = {task.name: task.writes[0] for task in datasets.analysis()}
    for task in datasets.analysis():
        name, delivered = task.name, {path: path for path in datasets.delivered_in(task)}
        writes = (out_paths.adam(name, "xpt"), out_paths.adam(name, "json"))
        yield Task("export", name, sources, {name: paths[name], **delivered}, writes)
    yield Task("export", DEFINE, sources, paths, (out_paths.DEFINE, out_paths.DEFINE_PAGE))
    yield Task(
        "export", CLARIFICATIONS, {"a clarification": definitions.clarifications}, {}, (CLARIFICATIONS,)
    )


def _pages(definitions: Definitions, formats: Sequence[str], stamp: dict[str, str]) -> Iterator[Task]:
    for name, display in definitions.displays.items():
        files = [out_paths.tlf(f"{name}.{format}") for format in formats]
        parts = [out_paths.part(name, format) for format in formats if format in COMBINED]
        yield Task("render", name, display.pages | stamp, {name: out_paths.results(name)}, (*files, *parts))
    # Formats that were not asked for have a task too, by which an older all.pdf is judged.
    pages = digests.of_value([(name, display.pages) for name, display in definitions.displays.items()])
    for format, filename in COMBINED.items() if definitions.displays else ():
        reads = {name: out_paths.part(name, format) for name in definitions.displays}
        yield Task(
            "combine", format, {"the list of displays": pages, **stamp}, reads, (out_paths.tlf(filename),)
        )
