"""Reads the numbers that a plot is given off a figure's table: a Plotted for each panel of each page."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from sap.pipelines.analyze.subsets.selection import Selection
from sap.pipelines.analyze.subsets.slots import Slot
from sap.pipelines.analyze.tables import series
from sap.pipelines.analyze.tables.cells import Cell, CellFiller
from sap.pipelines.analyze.tables.looks import arm_places, look, looks
from sap.pipelines.analyze.tables.series import Placed
from sap.registry import Plotted
from sap.registry.plotted import Look, PlottedCell, PlottedRow
from sap.shells.layout.text import flat
from sap.shells.messages import SpecError
from sap.shells.spec.design import ARM
from sap.shells.spec.displays import Plot, Table

SUBJECT = "USUBJID"


@dataclass(frozen=True)
class _Panel:
    page: str
    title: str
    rows: list[Slot]
    columns: list[Slot]
    headers: list[tuple[str, ...]]
    cells: list[list[Placed]]
    # The variables that its page and its title have fixed.
    outer: set[str]

    @property
    def placed(self) -> Iterator[Placed]:
        return (each for line in self.cells for each in line)


def plotted(
    table: Table,
    filler: CellFiller,
    rows: list[Slot],
    columns: list[Slot],
    cells: list[list[Cell]],
    headers: Sequence[tuple[tuple[str, ...], ...]],
) -> tuple[Plotted, ...]:
    """`headers` has for each row the columns' labels on its page, if those are not the table's."""
    plot = table.plot
    assert plot
    if plot.entry.subjects:
        cells = [[_unless_elsewhere(filler, cell) for cell in line] for line in cells]
    panels, places = [*_panels(table, plot, rows, columns, cells, headers)], arm_places(filler.planner.design)
    apart = {SUBJECT} if plot.entry.subjects else set()
    if plot.entry.series:
        curves = [series.curves(plot, panel.placed, panel.outer) for panel in panels]
        apart.add(plot.x.upper())
        firsts = [[next(iter(curve.values())).placed for curve in own.values()] for own in curves]
    else:
        firsts = [
            [each for each in panel.placed if SUBJECT in each.levels and each.cell.text] for panel in panels
        ]
    members = [(each, panel.outer | apart) for panel, own in zip(panels, firsts, strict=True) for each in own]
    if plot.entry.subjects:
        members.sort(key=lambda member: (places.get(member[0].arm, 0), *_standing(*member)))
    groups = {each.name(without): places.get(each.arm) for each, without in members}
    named, found = looks(groups), []
    for number, panel in enumerate(panels):
        stubs = table.stubs[bool(table.page_by) :]
        numbers = Plotted(stubs=tuple(map(flat, stubs)), legend=tuple(map(flat, named)))
        numbers = replace(numbers, page=_heading(table, panel.page), panel=flat(panel.title))
        if not plot.entry.series:
            lines = tuple(_rows(table, plot, filler, panel, apart, named))
            found.append(
                replace(numbers, rows=lines, columns=tuple(tuple(map(flat, h)) for h in panel.headers))
            )
            continue
        # The panels of a page have one axis, so that a visit is at one place in all of them.
        beside = [own for other, own in zip(panels, curves, strict=True) if other.page == panel.page]
        across = 2 if len(beside) == 4 else min(len(beside), 3)
        axis = series.axis(plot, filler, [curve for own in beside for curve in own.values()], across)
        names = (each.name(panel.outer | apart) for each in firsts[number])
        pairs = zip(names, curves[number].values(), strict=True)
        joined = tuple(series.series(plot, filler, name, named[name], curve, *axis) for name, curve in pairs)
        found.append(replace(numbers, series=joined, ticks=axis[1], inset=tuple(_inset(table, plot, panel))))
    if plot.inset and rows and not any(each.inset for each in found):
        raise SpecError(f"plot: inset prints the cells that are outside `by = {plot.x}`, but there are none.")
    return tuple(found)


def _standing(each: Placed, without: set[str]) -> tuple[list[int], str]:
    """A subject's levels go in their own order, whichever subject comes first."""
    return [each.ranks.get(name, 0) for name in each.levels if name not in without], each.name(without)


def _unless_elsewhere(filler: CellFiller, cell: Cell) -> Cell:
    """A subject's cell under another arm's column is no missing value."""
    slot = cell.plan and cell.plan.slot
    if slot and filler.data and SUBJECT in slot.levels and slot.arm:
        return cell if len(Selection(filler.data, filler.planner.design, slot).population) else Cell()
    return cell


def _level(slot: Slot, variable: str) -> str | None:
    return slot.levels.get(variable.upper(), slot.arm if variable == ARM else None)


def _panels(
    table: Table,
    plot: Plot,
    rows: list[Slot],
    columns: list[Slot],
    cells: list[list[Cell]],
    headers: Sequence[tuple[tuple[str, ...], ...]],
) -> Iterator[_Panel]:
    """A row or a column that is in no level of `panels` is in every panel."""
    pages: dict[str, list[int]] = {}
    for i, row in enumerate(rows):
        pages.setdefault("".join(row.labels[:1]) if table.page_by else "", []).append(i)
    for page, own in pages.items():
        first = rows[own[0]]
        outer = {plot.panels.upper(), *(first.page.levels if table.page_by and first.page else ())}
        down, across = [_level(rows[i], plot.panels) for i in own], [_level(c, plot.panels) for c in columns]
        variable = ARM if plot.panels == ARM else plot.panels.upper()
        ranks = {level: rows[i].ranks.get(variable, 0) for i, level in zip(own, down, strict=True)}
        titles: list[str | None] = [each for each in dict.fromkeys((*down, *across)) if each is not None]
        titles.sort(key=lambda each: ranks.get(each, 0))
        for title in titles or [None]:
            lines = [i for i, level in zip(own, down, strict=True) if level in (title, None)]
            kept = [j for j, level in enumerate(across) if level in (title, None)]
            yield _Panel(
                page,
                title or "",
                [rows[i] for i in lines],
                [columns[j] for j in kept],
                [headers[own[0]][j] if headers[own[0]] else columns[j].labels for j in kept],
                [[Placed.of(rows[i], columns[j], cells[i][j]) for j in kept] for i in lines],
                outer,
            )


def _heading(table: Table, value: str) -> str:
    """As above a table's page."""
    label = " ".join("".join(table.stubs[:1]).split())
    return value if not value or label.casefold() in value.casefold() else f"{label}: {value}"


def _labels(slot: Slot, plot: Plot, paged: bool, *, arm: bool) -> tuple[str, ...]:
    """Without that of its page and its panel, and perhaps without its arm's."""
    dropped = {0} if paged else set()
    if slot.headed and (not arm or plot.panels == ARM):
        dropped.add(len(slot.headed.labels))
    if (title := slot.levels.get(plot.panels.upper())) is not None:
        dropped.add(next((n for n, each in enumerate(slot.labels) if each == title and n not in dropped), -1))
    return tuple(flat(label) for place, label in enumerate(slot.labels) if place not in dropped)


def _rows(
    table: Table, plot: Plot, filler: CellFiller, panel: _Panel, apart: set[str], named: dict[str, Look]
) -> Iterator[PlottedRow]:
    places, paged = arm_places(filler.planner.design), bool(table.page_by)
    across = [_labels(column, plot, False, arm=False) for column in panel.columns]
    for row, line in zip(panel.rows, panel.cells, strict=True):
        cells, down = [], _labels(row, plot, paged, arm=False)
        for column, each in zip(across, line, strict=True):
            pair = each.cell.plan.arms if each.cell.plan and len(each.cell.plan.arms) == 2 else ()
            place, label = places.get(pair[0] if pair else each.arm, 0), " vs ".join(pair) or each.arm or ""
            own = look(place, place)
            if SUBJECT in each.levels:
                own = named.get(label := each.name(panel.outer | apart), own)
            by = {variable: flat(level) for variable, level in each.levels.items()}
            shown = each.numbers, flat(each.cell.text), each.values(filler) if plot.entry.values else ()
            cells.append(PlottedCell(down, column, each.arm and flat(each.arm), flat(label), own, by, *shown))
        yield PlottedRow(_labels(row, plot, paged, arm=True), row.indent, tuple(cells))


def _inset(table: Table, plot: Plot, panel: _Panel) -> Iterator[str]:
    """A line for each cell that is no point, after the labels that tell it from the others."""
    for row, line in zip(panel.rows, panel.cells, strict=True) if plot.inset else ():
        own = [(c, each) for c, each in zip(panel.columns, line, strict=True) if each.level(plot.x) is None]
        own = [(column, each) for column, each in own if each.cell.text]
        for column, each in own:
            labels = [*_labels(row, plot, bool(table.page_by), arm=False)]
            if plot.panels and each.level(plot.panels) is None:
                raise SpecError(f"plot: {', '.join(labels)} is in no panel. Put it in `by = {plot.panels}`.")
            labels += _labels(column, plot, False, arm=False) if len(own) > 1 else ()
            pair = each.cell.plan.arms if each.cell.plan and each.arm else ()
            whom = "" if each.cell.plan and each.cell.plan.overall else " vs ".join(pair) or each.arm or ""
            name = ", ".join(" ".join(flat(text).split()) for text in (*labels, whom) if text)
            yield f"{name}: {flat(each.cell.text)}".removeprefix(": ")


def notes(filler: CellFiller, slots: Iterable[Slot]) -> Iterator[str]:
    """One with `versus` is printed for each other arm."""
    for slot in slots:
        versus = None if slot.arm else slot.options.versus
        arms = [arm for arm in filler.planner.groups if arm != versus] if versus else [None]
        for arm in arms:
            label = " ".join([*slot.labels, *([f"({arm} vs {versus})"] if len(arms) > 1 else [])])
            if text := filler.cell(slot, Slot(arm=arm)).text:
                yield f"{label}: {text}" if label else text
