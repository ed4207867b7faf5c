"""Sets text in columns of known widths."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from sap.shells.document import Column
from sap.shells.layout.grid import Grid, header_levels
from sap.shells.layout.model import Head, PrintedCell, PrintedRow, Sheet
from sap.shells.layout.numbers import Alignment
from sap.shells.layout.text import Memo
from sap.shells.layout.widths import Need, Panel


class PrintedColumn:
    """A column's place on the page. It sets each distinct text once."""

    def __init__(self, column: int, left: int, width: int, alignment: Alignment | None, sheet: Sheet) -> None:
        self.column, self._left, self._width, self._sheet = column, left, width, sheet
        fits = alignment is not None and alignment.left + alignment.right <= width - sheet.gutter
        self._alignment = alignment if fits else None
        self._centred = alignment is not None
        # By its text, and the steps by which that is indented.
        self.cell = Memo[tuple[str, int], PrintedCell](lambda key: self._set(*key)).__getitem__

    def holds(self, text: str) -> bool:
        return self._sheet.regular.width(text) <= self._width - self._sheet.gutter

    def _set(self, text: str, steps: int) -> PrintedCell:
        sheet, numbers, room = self._sheet, self._alignment, self._width - self._sheet.gutter
        if numbers and text in numbers.before:
            point = (self._width - numbers.left - numbers.right) // 2 + numbers.left
            return PrintedCell(
                (text,), self._left, self._width, point - sheet.regular.width(numbers.before[text])
            )
        indent = min(steps * sheet.em, room // 2) if steps else 0
        lines = sheet.regular.wrap(text, room - indent)
        return PrintedCell(
            lines, self._left, self._width, None if self._centred else sheet.gutter // 2 + indent
        )


def slots_of(panel: Panel, needs: list[Need], sheet: Sheet) -> list[PrintedColumn]:
    places = zip(panel.columns, accumulate(panel.widths, initial=0), panel.widths, strict=False)
    return [
        PrintedColumn(column, left, width, needs[column].alignment, sheet) for column, left, width in places
    ]


class Body:
    """Each entry's cells, with repeated keys left blank: every distinct cell once, and which goes where."""

    def __init__(self, grid: Grid, slots: list[PrintedColumn], sheet: Sheet) -> None:
        groups, cells = grid.groups, list[PrintedCell]()
        self._codes = codes = np.empty((len(grid.sources), len(slots)), np.int32)
        for place, slot in enumerate(slots):
            texts = grid.cells[slot.column]
            codes[:, place] = texts.codes + len(cells)
            cells += [slot.cell((text, 0)) for text in texts.distinct]
            if slot.column < grid.keys:
                for entry in np.flatnonzero((groups.indent > 0) & (groups.label == slot.column)).tolist():
                    codes[entry, place] = len(cells)
                    cells.append(slot.cell((texts[entry], groups.indent.item(entry))))
                codes[slot.column < groups.repeats, place] = len(cells)
                cells.append(slot.cell(("", 0)))
        for entry in grid.spans:
            joined = _spanned([cells[code] for code in codes[entry]], grid, entry, slots, sheet)
            codes[entry] = range(len(cells), len(cells) + len(joined))
            cells += joined
        self._cells = np.fromiter(cells, object, len(cells))
        lines = np.array([len(cell.lines) or 1 for cell in cells], np.int32)
        self.heights = lines[codes].max(axis=1) * float(sheet.line) + sheet.pad

    def rows(self, start: int, stop: int) -> list[tuple[PrintedCell, ...]]:
        return list(map(tuple, self._cells[self._codes[start:stop]].tolist()))


def _spanned(
    cells: list[PrintedCell], grid: Grid, entry: int, slots: list[PrintedColumn], sheet: Sheet
) -> list[PrintedCell]:
    """A row with each span's text across its columns, or across those that each panel has of them.

    The cells that it covers keep their places, with a span of 0.
    """
    joined = list(cells)
    for start, stop in grid.spans[entry]:
        first = None
        for place in (place for place, slot in enumerate(slots) if start <= slot.column < stop):
            cell = cells[place]
            if first is None or cell.left != joined[first].left + joined[first].width:
                first, width, count = place, 0, 0
            width, count = width + cell.width, count + 1
            joined[place] = PrintedCell((), cell.left, cell.width, None, 0)
            lines = sheet.regular.wrap(grid.cells[start][entry], width - sheet.gutter)
            joined[first] = PrintedCell(lines, cells[first].left, width, None, count, ruled=True)
    return joined


def head_of(every: Sequence[Column], panel: Panel, sheet: Sheet) -> Head:
    columns = [every[index] for index in panel.columns]
    edges = list(accumulate(panel.widths, initial=0))
    rows = []
    for spans in header_levels(columns):
        cells = []
        for span in spans:
            count, width = span.stop - span.start, edges[span.stop] - edges[span.start]
            centred = count > 1 or columns[span.start].kind == "number"
            lines = sheet.bold.wrap(span.text, width - sheet.gutter)
            indent = None if centred else sheet.gutter // 2
            cells.append(PrintedCell(lines, edges[span.start], width, indent, count, ruled=count > 1))
        height = max(1, *(len(cell.lines) for cell in cells)) * sheet.line + 2 * sheet.pad
        rows.append(PrintedRow(tuple(cells), height + sheet.rule * any(cell.ruled for cell in cells)))
    return Head(panel.widths, tuple(rows))
