"""Fills the cells of a long curve in linear time. Rows that differ only in their time are planned once."""

from collections.abc import Callable, Iterator

from sap.pipelines.analyze.models.query import query_of
from sap.pipelines.analyze.models.timeline import Timeline
from sap.pipelines.analyze.subsets.slots import Slot
from sap.pipelines.analyze.tables.cells import Cell, CellFiller
from sap.pipelines.sql.conditions import Among
from sap.registry.known import is_own

# A figure with more rows than this does not list the subjects behind each of them anew.
LONG = 250


def timeline_of(filler: CellFiller, cell: Cell, variable: str) -> Timeline | None:
    """That of the curve which a cell reads at a value of the variable, if it does."""
    plan = cell.plan
    if not (plan and plan.slot.options.model and not plan.arms and (query := query_of(plan.slot, ()))):
        return None
    return filler.fits[plan.slot.options.model].timeline(query, variable)


def along(filler: CellFiller, rows: list[Slot], columns: list[Slot], variable: str) -> Iterator[list[Cell]]:
    """Each row's cells."""
    readers: dict[object, list[Callable[[str], Cell] | None]] = {}
    across = any(variable in column.at for column in columns)
    for row in rows:
        time = row.at.get(variable, ())
        at = Among(variable, time)
        others = tuple([each for each in row.clauses if each.condition != at])
        if across or len(time) != 1 or len(others) == len(row.clauses):
            yield [filler.cell(row, column) for column in columns]
        elif own := readers.get(key := (row.arm, row.options, others, row.counted)):
            pairs = zip(own, columns, strict=True)
            yield [read(time[0]) if read else filler.cell(row, column) for read, column in pairs]
        else:
            yield (cells := [filler.cell(row, column) for column in columns])
            readers[key] = [_reader(filler, cell, variable) for cell in cells]


def _reader(filler: CellFiller, like: Cell, variable: str) -> Callable[[str], Cell] | None:
    timeline = timeline_of(filler, like, variable)
    # A study's own curve may word its method, or add a footnote, anew at each time.
    if not (timeline and like.plan) or is_own(
        filler.planner.models[like.plan.slot.options.model or ""].entry
    ):
        return None
    (picture, decimals), source = like.printed, (like.dataset, like.population, like.conditions)

    def read(point: str) -> Cell:
        time = timeline.time(point) or 0.0
        found = {key: timeline.statistic(like.full[key], time, each) for key, each in like.statistics.items()}
        return Cell(
            filler.text(picture, found, decimals), found, *source, like.plan, None, like.full, like.printed
        )

    return read
