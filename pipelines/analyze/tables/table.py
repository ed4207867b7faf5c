"""Crosses a table's rows with its columns."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

from msgspec import structs

from sap.pipelines.analyze.models.fit import FamilyFit
from sap.pipelines.analyze.models.quote import Quoter
from sap.pipelines.analyze.results import Outline, Results, RowOutline
from sap.pipelines.analyze.subsets.records import Datasets
from sap.pipelines.analyze.subsets.slots import Chosen, Slot
from sap.pipelines.analyze.tables import curves
from sap.pipelines.analyze.tables.adjustments import adjust
from sap.pipelines.analyze.tables.alarms import raise_alarms
from sap.pipelines.analyze.tables.axes import Axis
from sap.pipelines.analyze.tables.cells import Cell, CellFiller
from sap.pipelines.analyze.tables.figure import notes, plotted
from sap.pipelines.analyze.tables.frame import frame_of
from sap.pipelines.analyze.tables.judge import Judge
from sap.pipelines.analyze.tables.plans import Planner, row_is_tested
from sap.pipelines.analyze.tables.readings import check_arms, check_readings, check_tested
from sap.pipelines.analyze.tables.sequences import stop_sequences
from sap.pipelines.analyze.tables.usage import Usage
from sap.pipelines.analyze.tables.windows import check_windows
from sap.shells.document import Column
from sap.shells.spec.design import ARM, Design
from sap.shells.spec.displays import REST, Block, Table
from sap.shells.spec.inputs import as_tuple, blocks_of, notes_of, outer_blocks
from sap.shells.spec.models import Model

# A longer run of rows under one label may be broken across pages.
LONGEST_BLOCK = 14
_ARMS, _P_VALUES = (Block(by=ARM),), (Block(label="P-value", compare=(REST,)),)


@dataclass
class _Crossed:
    down: Axis
    across: Axis
    rows: list[Slot]
    columns: list[Slot]
    filler: CellFiller
    cells: list[list[Cell]]
    # A figure's, each after its label.
    notes: list[str]


def _crossed(
    table: Table,
    design: Design,
    data: Datasets | None,
    fits: Mapping[str, FamilyFit],
    models: Mapping[str, Model],
    usage: Usage,
) -> _Crossed:
    quoters = {name: Quoter(name, fit, design) for name, fit in fits.items()}
    places = {id(block): place for place, block in blocks_of(table)}
    blocks = table.rows
    for number, outer in reversed(list(enumerate(outer_blocks(table), 1))):
        blocks = (structs.replace(outer, rows=blocks),)
        places[id(blocks[0])] = f"by {number}"
    subjects = bool(table.plot and table.plot.entry.subjects)
    plain = Axis(design, data, quoters, usage, places, cells=table.cells, subjects=subjects)
    plain = replace(plain, table=(whole := plain.enter(Slot(), table)))

    def filler_of(rows: list[Slot], columns: list[Slot]) -> CellFiller:
        groups = _groups(design, rows + columns)
        return CellFiller(Planner(design, table.cells, models, whole, groups, usage, columns), data, quoters)

    plain = replace(plain, judge=Judge([], partial(filler_of, [], [])))
    across = replace(plain, across=True, shown_there=_all_show(table.rows))
    columns = list(across.expand(table.columns or _ARMS, Slot()))
    down = replace(
        plain, shown_there=_all_show(table.columns), judge=Judge(columns, partial(filler_of, [], columns))
    )
    rows = list(down.expand(blocks, Slot()))
    tested = [row for row in rows if row.options.test and row.test]
    if not table.columns and _has_tests(table) and (not tested or any(map(row_is_tested, tested))):
        columns += (replace(each, for_tests=True) for each in across.expand(_P_VALUES, Slot()))
    filler = filler_of(rows, columns)
    if data and table.plot and table.plot.x and len(rows) > curves.LONG:
        cells = [*curves.along(filler, rows, columns, table.plot.x.upper())]
    else:
        cells = [[filler.cell(row, column) for column in columns] for row in rows]
    adjust(filler, rows, columns, cells)
    stop_sequences(rows, columns, cells, usage)
    return _Crossed(
        down, across, rows, columns, filler, cells, list(notes(filler, plain.expand(notes_of(table), Slot())))
    )


def tabulate(
    table: Table,
    design: Design,
    data: Datasets | None,
    fits: Mapping[str, FamilyFit],
    models: Mapping[str, Model],
) -> Results:
    """Without data, the cells are those of a shell."""
    usage = Usage()
    made = _crossed(table, design, data, fits, models, usage)
    rows, columns, cells, planner = made.rows, made.columns, made.cells, made.filler.planner
    if data and (usage.idle(table) or usage.ignored):
        # A key is not idle just because these data have no row for it.
        usage.used |= _crossed(table, design, None, {}, models, Usage()).down.usage.used
    # The rows of a long curve share their plans, which are checked once.
    planned = sorted({tuple(id(cell.plan) for cell in line): i for i, line in enumerate(cells)}.values())
    check_readings(planner, [rows[i] for i in planned], columns, [cells[i] for i in planned])
    warnings = usage.review(table)
    if data:
        check_windows(data, design, [cell.plan.slot for i in planned for cell in cells[i] if cell.plan])
        check_arms(data, design, planner.table, rows + columns)
        check_tested(data, design, planner.table, columns)
        raise_alarms(data, design, table)
    depth = max([len(table.stubs), 1, *(len(row.labels) for row in rows)])
    stubs = (*table.stubs, *[""] * (depth - len(table.stubs)))
    spans = [tuple(_spans(line, columns, planner.groups)) for line in cells]
    headers = list(_page_headers(made.across, rows, columns)) if table.page_n else [()] * len(rows)
    numbers = plotted(table, made.filler, rows, columns, cells, headers) if table.plot and data else ()
    outline = Outline(
        columns=(
            *(Column((stub,), key=True) for stub in stubs),
            *(Column(column.labels or ("",), "number") for column in columns),
        ),
        lines=tuple(
            structs.replace(line, spans=spanned, headers=own)
            for line, spanned, own in zip(_lines(rows, depth), spans, headers, strict=True)
        ),
        notes=tuple(made.filler.notes),
        warnings=(*warnings, *(data.warnings if data else ())),
        plot_notes=tuple(made.notes),
        quoted=tuple(
            (i, j, model)
            for i, line in enumerate(cells, 1)
            for j, cell in enumerate(line, 1)
            if cell.plan and (model := cell.plan.slot.options.model)
        ),
    )
    frame, cohorts = frame_of(rows, columns, cells, data)
    return Results(frame, outline, numbers, cohorts)


def _all_show(blocks: tuple[Block, ...]) -> bool:
    """Whether each line of these blocks has a picture of its own, or is a comparison."""
    return (
        bool(blocks)
        and all(
            block.show is not None or block.compare or _all_show(block.rows + block.columns)
            for block in blocks
        )
        and any(block.show or _all_show(block.rows + block.columns) for block in blocks)
    )


def _has_tests(table: Table) -> bool:
    return any(block.test for _, block in blocks_of(table))


def _groups(design: Design, slots: list[Slot]) -> tuple[str, ...]:
    """The arms and pools that a test of all compares: those in the table, with no subject twice."""
    shown = [slot.arm for slot in slots if slot.arm and REST not in design.members(slot.arm)]
    named = [
        name
        for slot in slots
        for name in (*as_tuple(slot.options.versus or None), *(slot.options.compare or ()))
    ]
    names = [name for name in dict.fromkeys(shown + named) if name != REST] if shown else []
    groups = [arm for arm in design.arm_labels if arm in names]
    for members, pool in ((design.members(name), name) for name in names):
        taken = {member for group in groups for member in design.members(group)}
        free = [member for member in members if member not in (*taken, REST)]
        groups += [pool] if len(free) == len(members) else free
    return tuple(groups) or design.arm_labels


def _lines(rows: list[Slot], depth: int) -> Iterator[RowOutline]:
    paths = [tuple(label for label in row.labels if label) for row in rows]
    position = 0
    for parent, group in groupby(rows, key=lambda row: row.labels[:-1]):
        block = list(group)
        for row in block:
            own, position = paths[position], position + 1
            following = paths[position] if position < len(rows) else ()
            heads = len(following) > len(own) and following[: len(own)] == own
            heads = heads or (bool(following) and rows[position].indent > row.indent)
            inside = bool(parent) and not row.loose and len(block) <= LONGEST_BLOCK and row is not block[-1]
            yield RowOutline((*row.labels, *[""] * (depth - len(row.labels))), row.indent, heads or inside)


def _spans(cells: list[Cell], columns: list[Slot], arms: tuple[str, ...]) -> Iterator[tuple[int, int]]:
    """A test of all arms is printed under the first column that has it, and reaches to the last arm's."""
    for start in (place for place, cell in enumerate(cells) if cell.plan and cell.plan.overall):
        left = set(arms)
        for place, column in enumerate(columns[start:], start):
            if column.unit != columns[start].unit or (place > start and cells[place].text):
                break
            left -= {column.arm}
            if not left:
                yield from [(start, place + 1)] if place > start else []
                break


def _page_headers(
    across: Axis, rows: list[Slot], columns: list[Slot]
) -> Iterator[tuple[tuple[str, ...], ...]]:
    """For each row, the columns' labels with the N of its page: of what all the page's blocks agree on."""
    for _, group in groupby(rows, key=lambda row: row.labels[:1]):
        pages = [row.page or row for row in group]
        first = pages[0]
        populations, datasets = (
            {getattr(page.options, key) for page in pages} for key in ("population", "dataset")
        )
        subgroup = Slot(
            options=Chosen(
                population=first.options.population if len(populations) == 1 else None,
                dataset=first.options.dataset if len(datasets) == 1 else None,
            ),
            clauses=tuple(each for each in first.clauses if all(each in page.clauses for page in pages)),
        )
        yield from [tuple(across.labels_over(column, subgroup) or ("",) for column in columns)] * len(pages)
