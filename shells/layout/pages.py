"""Lays a document out as pages."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from operator import attrgetter

from msgspec import Struct

from sap.shells.document import Column, Document
from sap.shells.layout.breaks import Breaker, Run
from sap.shells.layout.cells import head_of, slots_of
from sap.shells.layout.frame import band_lines, band_parts, title_of
from sap.shells.layout.grid import CONTINUED, Grid, grid_of
from sap.shells.layout.model import (
    Head,
    Layout,
    Page,
    PrintedCell,
    PrintedRow,
    PrintedTable,
    Sheet,
    band_height,
)
from sap.shells.layout.text import Memo, one_line, printable
from sap.shells.layout.widths import Need, Panel, arrange, measure
from sap.shells.messages import SpecError
from sap.shells.sequences import OnDemand
from sap.shells.spec.style import Style

_FOOTNOTES_FOLLOW = "The footnotes are at the end of this display."
_span = attrgetter("span")


class _Planned(Struct, frozen=True, gc=False):
    """A table without its rows."""

    heading: tuple[str, ...]
    head: Head
    run: Run
    # The cells of each row that are in this panel.
    across: slice


def lay_out(
    document: Document, style: Style, sheets: Sequence[Sheet], fields: dict[str, str], sample: bool
) -> Layout:
    """The pages, at the first of the sheets that the columns fit."""
    frame = body = sheets[0]
    name = frame.mark(title_of(document, style))
    title = _wrapped([name], frame, bold=True)
    subtitles = _wrapped(map(frame.mark, document.subtitles), frame, bold=True)
    header = band_lines(band_parts(style.header, fields, sample), frame)
    footer = band_lines(band_parts(style.footer, fields), frame)
    room = frame.height - band_height(header, frame) - band_height(footer, frame)
    room -= (len(title) + len(subtitles)) * frame.line + frame.space

    figure = document.figure and document.figure.has_points
    if not figure:
        grid = grid_of(document, frame.mark)
        needs = measure(grid, frame)
        body, panels = arrange(grid, needs, sheets)
    footnotes = _wrapped(map(body.mark, document.footnotes), body)
    endnotes: tuple[str, ...] = ()
    if len(footnotes) * body.line > room * 0.6:
        footnotes, endnotes = (_FOOTNOTES_FOLLOW,), footnotes
    left = room - len(footnotes) * body.line - body.pad

    warnings: list[str] = []
    others: list[Page] = []
    filled: Sequence[tuple[PrintedTable, ...]] = ()
    if document.figure and figure:
        from sap.shells.layout.plot import drawings

        others = [
            Page(footnotes, drawing=d) for d in drawings(document.figure, left - body.space, body, warnings)
        ]
    elif grid.sources:
        filled = _filled(grid, needs, panels, body, left, document.shares_pages)
    else:
        filled = [(_empty(grid, panel, body, left, printable(style.empty)),) for panel in panels]
    if endnotes:
        count = int((room - body.pad) // body.line)
        others += [Page(endnotes[start : start + count]) for start in range(0, len(endnotes), count)]
    pages = OnDemand(
        len(filled) + len(others),
        lambda at: Page(footnotes, filled[at]) if at < len(filled) else others[at - len(filled)],
    )
    name = one_line(" ".join([name, *map(_bracketed, map(frame.mark, document.subtitles))]))
    return Layout(frame, body, name, title, subtitles, header, footer, pages, tuple(dict.fromkeys(warnings)))


def _bracketed(subtitle: str) -> str:
    return subtitle if subtitle.startswith("(") or not subtitle.strip() else f"({subtitle})"


def _empty(grid: Grid, panel: Panel, sheet: Sheet, room: float, words: str) -> PrintedTable:
    head, lines = head_of(grid.columns, panel, sheet), _wrapped([words], sheet)
    cell = PrintedCell(lines, 0, sheet.width, None, len(head.widths))
    table = PrintedTable((), head, (PrintedRow((cell,), len(lines) * sheet.line + sheet.pad),))
    _require(room, table.height(sheet))
    return table


def _filled(
    grid: Grid, needs: list[Need], panels: list[Panel], sheet: Sheet, room: float, shared: bool
) -> Sequence[tuple[PrintedTable, ...]]:
    """The tables of each page."""
    heads_of = Memo[tuple[Column, ...], list[Head]](lambda own: [head_of(own, p, sheet) for p in panels])
    breaker = Breaker(grid, [slot for panel in panels for slot in slots_of(panel, needs, sheet)], sheet)
    edges = accumulate((len(panel.columns) for panel in panels), initial=0)
    across = [slice(*pair) for pair in pairwise(edges)]

    def printed(planned: _Planned) -> PrintedTable:
        rows = breaker.rows(planned.run)
        if len(panels) > 1 or grid.spans:
            rows = [_cut(row, planned.across) for row in rows]
        return PrintedTable(planned.heading, planned.head, tuple(rows))

    pages: list[tuple[_Planned, ...]] = []
    spare = 0.0
    for section in grid.sections:
        value, heads = section.value, heads_of[section.columns]
        heading = later = _wrapped([grid.heading(value)] if value else [], sheet, bold=True)
        if value:
            later = _wrapped([grid.heading(value) + CONTINUED], sheet, bold=True)
        left = room - max(PrintedTable(later, head, ()).height(sheet) for head in heads)
        _require(left, 3 * (sheet.line + sheet.pad))
        runs = list(breaker.pages(section.start, section.stop, left))
        for run in runs:
            tables = []
            for head, own in zip(heads, across, strict=True):
                tables.append(_Planned(heading, head, run, own))
                heading = later
            height = max(printed(table).height(sheet) for table in tables) if shared else room
            # Without a heading between them, a word processor would join two tables.
            if shared and value and len(runs) == 1 and sheet.line + height <= spare:
                for place, table in enumerate(tables, -len(tables)):
                    pages[place] += (table,)
                spare -= sheet.line + height
            else:
                pages += [(table,) for table in tables]
                spare = room - height
    return OnDemand(len(pages), lambda at: tuple(map(printed, pages[at])))


def _cut(row: PrintedRow, across: slice) -> PrintedRow:
    """A row's cells in one panel, less those that a span covers."""
    return PrintedRow(tuple(filter(_span, row.cells[across])), row.height, row.source)


def _require(room: float, height: float) -> None:
    if room < height:
        raise SpecError(
            "The titles, column headers and footnotes leave no room for rows on the page. Shorten them, "
            "or in [style] give smaller margins, a smaller size or a greater text_length."
        )


def _wrapped(texts: Iterable[str], sheet: Sheet, bold: bool = False) -> tuple[str, ...]:
    # The gutter is to spare, so that a word processor whose widths differ a little breaks no line again.
    font = sheet.bold if bold else sheet.regular
    return tuple(line for text in texts for line in font.wrap(text, sheet.width - sheet.gutter) or ("",))
