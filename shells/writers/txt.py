"""Plain text: pages of a fixed width and length, parted by form feeds."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from msgspec import structs

from sap.shells.layout.frame import numbered, text_sheet
from sap.shells.layout.model import BandLine, Layout, Page, PrintedCell, PrintedRow, Sheet
from sap.shells.layout.pages import lay_out
from sap.shells.progress import counted
from sap.shells.writers.job import Job


def write(job: Job) -> Iterator[bytes]:
    document = replace(job.document, figure=None)
    layout = lay_out(document, job.style, [text_sheet(job.style)], job.fields, job.stamp.sample)
    for number, page in enumerate(counted(layout.pages, "writing text"), 1):
        yield (("\f" if number > 1 else "") + _page(layout, page, number)).encode()


def _page(layout: Layout, page: Page, number: int) -> str:
    sheet = layout.body
    lines = _band(layout.header, layout, number) + [""] * bool(layout.header)
    lines += [
        " " * ((sheet.width - sheet.bold.width(line)) // 2) + line for line in layout.title + layout.subtitles
    ]
    rule = "-" * sheet.width
    for table in page.tables:
        lines += ["", *table.heading, rule]
        lines += [*(line for row in table.head.rows for line in _header(row, sheet)), rule]
        for row in table.rows:
            cells = tuple(_arrowed(cell, sheet) if cell.ruled else cell for cell in row.cells)
            lines += [_line(cells, index, sheet) for index in range(int(row.height))]
        lines.append(rule)
    if not page.tables:
        lines.append("")
    lines += page.footnotes
    lines += [""] * (int(sheet.height) - len(lines) - len(layout.footer))
    return "".join(f"{line.rstrip(' ')}\n" for line in lines + _band(layout.footer, layout, number))


def _header(row: PrintedRow, sheet: Sheet) -> Iterator[str]:
    for index in range(-max(1, *(len(cell.lines) for cell in row.cells)), 0):
        yield _line(row.cells, index, sheet)
    if rules := [(cell.left + 1, "-" * (cell.width - 2)) for cell in row.cells if cell.ruled]:
        yield _placed(rules, sheet)


def _arrowed(cell: PrintedCell, sheet: Sheet) -> PrintedCell:
    """A rule over a spanning cell would take a line, so arrows beside its text show how far it reaches."""
    if not cell.lines:
        return cell
    first, *others = cell.lines
    length = (cell.width - sheet.gutter - sheet.regular.width(first)) // 2 - 2
    if length > 0:
        first = f"<{'-' * length} {first} {'-' * length}>"
    return structs.replace(cell, lines=(first, *others))


def _line(cells: tuple[PrintedCell, ...], index: int, sheet: Sheet) -> str:
    pieces = []
    for cell in cells:
        if -len(cell.lines) <= index < len(cell.lines):
            text = cell.lines[index]
            indent = (cell.width - sheet.regular.width(text)) // 2 if cell.indent is None else cell.indent
            pieces.append((cell.left + indent, text))
    return _placed(pieces, sheet)


def _band(band: tuple[BandLine, ...], layout: Layout, number: int) -> list[str]:
    sheet = layout.frame
    lines = ([numbered(part, number, len(layout.pages)) for part in line] for line in band)
    return [
        _placed(
            (((sheet.width - sheet.regular.width(t)) * i // 2, t) for i, t in enumerate(line) if t), sheet
        )
        for line in lines
    ]


def _placed(pieces: Iterable[tuple[int, str]], sheet: Sheet) -> str:
    line, used = "", 0
    for start, text in pieces:
        line += " " * (start - used) + text
        used = max(start, used) + sheet.regular.width(text)
    return line
