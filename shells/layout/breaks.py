"""Breaks a table's rows into pages."""

from collections.abc import Iterator
from operator import add, attrgetter

from msgspec import Struct
from msgspec.structs import replace

from sap.shells.layout.cells import Body, PrintedColumn
from sap.shells.layout.grid import CONTINUED, Grid
from sap.shells.layout.model import PrintedCell, PrintedRow, Sheet

# The fewest lines of a row that are worth starting at the foot of a page.
_FEWEST_LINES = 3
# The share of a page that may be left empty to keep a group of rows together.
_SPARE_IN_TABLE, _SPARE_IN_LISTING = 0.4, 0.15
_lines = attrgetter("lines")


class Run(Struct, frozen=True, gc=False):
    """The rows of one page: the entries from `start` to `stop`, and what is special to this page."""

    parents: tuple[PrintedRow, ...]
    start: int
    stop: int
    # The cells of the entry at `start`, as they are restated here.
    opening: tuple[PrintedCell, ...]
    # The first lines of the entry at `stop`, if it is split.
    part: tuple[PrintedCell, ...] = ()


class Breaker:
    """Rows run across every panel, so that the pages of a wide table hold the same rows."""

    def __init__(self, grid: Grid, slots: list[PrintedColumn], sheet: Sheet) -> None:
        self._grid, self._slots, self._sheet = grid, slots, sheet
        self._body = Body(grid, slots, sheet)
        # Views, whose items are Python's own numbers and quick to get one at a time.
        self._heights, self._spaces = self._body.heights.data, (grid.groups.ends_group * sheet.space).data
        self._keep, self._depth = grid.groups.keep.data, grid.groups.depth.data

    def pages(self, start: int, stop: int, room: float) -> Iterator[Run]:
        """The entries from `start` to `stop`, on pages that have `room` for rows."""
        sheet, heights, spaces = self._sheet, self._heights, self._spaces
        index, rest = start, None
        while index < stop:
            first = index
            parents = self._parents(index, room)
            left = room - sum(row.height for row in parents)
            opening = self._restated(rest or self._cells(index), index, room, bool(parents), bool(rest))
            height, rest = self._height(opening), None
            while height <= left:
                left -= height + spaces[index]
                index += 1
                if index == stop:
                    break
                height = heights[index]

            lines = int((left - sheet.pad) // sheet.line)
            part: tuple[PrintedCell, ...] = ()
            if index == first or (index < stop and height > room and lines >= _FEWEST_LINES):
                cells = opening if index == first else self._cells(index)
                part = tuple(replace(cell, lines=cell.lines[:lines]) for cell in cells)
                rest = tuple(replace(cell, lines=cell.lines[lines:]) for cell in cells)
            elif index < stop:
                # The last row is not left on a page of its own.
                lone = (
                    index == stop - 1
                    and index - first > _FEWEST_LINES
                    and self._span(index - 1, stop) <= room
                )
                index = self._outer_break(
                    first, self._last_break(first, index - lone, stop, room), stop, room
                )
            yield Run(parents, first, index, opening, part)

    def rows(self, run: Run) -> list[PrintedRow]:
        start, stop, sources = run.start, run.stop, self._grid.sources
        cells, heights = self._body.rows(start, stop), self._heights[start:stop].tolist()
        if cells:
            cells[0], heights[0] = run.opening, self._height(run.opening)
        taken = map(add, heights, self._spaces[start:stop])
        rows = [*run.parents, *map(PrintedRow, cells, taken, sources[start:stop])]
        if run.part:
            rows.append(PrintedRow(run.part, self._height(run.part), sources[stop]))
        else:
            rows[-1] = replace(rows[-1], height=heights[-1])
        return rows

    def _cells(self, entry: int) -> tuple[PrintedCell, ...]:
        return self._body.rows(entry, entry + 1)[0]

    def _height(self, cells: tuple[PrintedCell, ...]) -> float:
        return (max(map(len, map(_lines, cells))) or 1) * self._sheet.line + self._sheet.pad

    def _last_break(self, first: int, full: int, stop: int, room: float) -> int:
        """Where to end a page that starts at `first` and has no room for the entry at `full`."""
        keep, groups, end = self._keep, self._grid.groups, full
        while end > first and keep[end - 1]:
            end -= 1
        block = 0.0
        for index in range(end, stop):
            block += self._heights[index]
            if block > room or not keep[index]:
                break
            block += self._spaces[index]
        if end > first and block <= room:
            return end
        # No page could hold this block. Break between its groups if that fills half the page, else here.
        for end in range(full, (first + full) // 2, -1):
            if groups.ends_group[end - 1]:
                return end
        end = full
        while end > first + 1 and groups.heads[end - 1]:
            end -= 1
        return end

    def _outer_break(self, first: int, end: int, stop: int, room: float) -> int:
        """Move a break back to the start of the outermost group that it splits and a page can hold."""
        depths = self._depth
        least = room * (1 - (_SPARE_IN_LISTING if self._grid.listing else _SPARE_IN_TABLE))
        depth = depths[end]
        for start in range(end - 1, first, -1):
            if depths[start] < depth:
                depth = depths[start]
                # No page holds more rows than it has lines.
                limit = min(stop, start + 1 + int(room // self._sheet.line))
                after = next((i for i in range(start + 1, limit) if depths[i] <= depth), limit)
                if self._span(first, start) < least or self._span(start, after) > room:
                    break
                if not self._keep[start - 1]:
                    end = start
        return end

    def _span(self, start: int, stop: int) -> float:
        """The height of some entries, with the spaces between their groups."""
        return sum(self._heights[start:stop]) + sum(self._spaces[start : stop - 1])

    def _parents(self, entry: int, room: float) -> tuple[PrintedRow, ...]:
        """The labels that an entry is indented under, to repeat at the top of a page."""
        rows: list[PrintedRow] = []
        groups = self._grid.groups
        while entry in groups.parents:
            entry = groups.parents[entry]
            label = groups.label.item(entry)
            shown = range(label if entry in groups.parents else 0, label + 1)
            cells = tuple(
                self._key(slot, entry, True) if slot.column in shown else slot.cell(("", 0))
                for slot in self._slots
            )
            rows.insert(0, PrintedRow(cells, self._height(cells)))
        return tuple(rows) if sum(row.height for row in rows) <= room / 3 else ()

    def _restated(
        self, cells: tuple[PrintedCell, ...], entry: int, room: float, under_parents: bool, split: bool
    ) -> tuple[PrintedCell, ...]:
        """The first row of a page, with the keys that were left blank printed again."""
        label = self._grid.groups.label.item(entry)
        shown = range(label if under_parents else 0, self._grid.keys)
        restated = list(cells)
        for place, slot in enumerate(self._slots):
            if slot.column in shown and not cells[place].lines:
                key = self._key(slot, entry, not self._grid.listing or (split and slot.column == label))
                # A key that took most of each page would leave no room to get any further.
                if self._height((key,)) <= room / 2:
                    restated[place] = key
        return tuple(restated)

    def _key(self, slot: PrintedColumn, entry: int, says_so: bool) -> PrintedCell:
        text, groups = self._grid.cells[slot.column][entry], self._grid.groups
        if text and says_so:
            text += CONTINUED if slot.holds(CONTINUED.strip()) else " (cont.)"
        return slot.cell((text, groups.indent.item(entry) if slot.column == groups.label.item(entry) else 0))
