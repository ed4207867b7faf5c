"""RTF: a table on each page, with the layout's line breaks, row heights and page breaks."""

import re
import struct
from collections.abc import Iterator
from itertools import accumulate

from sap.shells.layout.model import BandLine, Head, Layout, Page, PrintedCell, PrintedTable, Sheet
from sap.shells.layout.text import PAGE, PAGES, RAISED, Memo, runs
from sap.shells.progress import counted
from sap.shells.writers.job import Job
from sap.shells.writers.word import PageSetup, size_warnings, tab_stops, twips

_FAMILIES = {"Arial": r"\fswiss", "Times New Roman": r"\froman", "Courier New": r"\fmodern"}
_SPECIAL = re.compile(r"[\\{}\n\x80-\U0010ffff]")
_RULE = r"\brdrs\brdrw10"


def write(job: Job) -> Iterator[bytes]:
    size = 0
    for text in _pieces(job):
        size += len(text)
        yield text.encode("ascii")
    job.warnings += size_warnings("The RTF", size)


def _pieces(job: Job) -> Iterator[str]:
    layout = job.layout
    frame, section = layout.frame, PageSetup.of(layout, job.style)
    paper = rf"\paperw{section.width}\paperh{section.height}"
    margins = rf"\margl{section.left}\margr{section.right}\margt{section.top}\margb{section.bottom}"
    landscape = section.width > section.height
    out = [
        r"{\rtf1\ansi\ansicpg1252\uc1\deff0",
        rf"{{\fonttbl{{\f0{_FAMILIES[frame.family]}\fcharset0 {frame.family};}}}}",
        rf"{{\stylesheet{{\s0{_font(frame)} Normal;}}"
        rf"{{\s1\qc\keepn\outlinelevel0\b{_font(frame)}\sbasedon0\snext0 heading 1;}}}}",
        rf"{{\info{{\title {_escaped(layout.name)}}}}}",
        paper + margins + r"\landscape" * landscape + r"\viewkind1",
        r"\sectd" + r"\lndscpsxn" * landscape + rf"\pgwsxn{section.width}\pghsxn{section.height}",
        rf"\marglsxn{section.left}\margrsxn{section.right}\margtsxn{section.top}\margbsxn{section.bottom}",
        rf"\headery{section.header}\footery{section.footer}\pgnrestart\pgnstarts1",
        _band("header", layout.header, layout),
        _band("footer", layout.footer, layout),
    ]
    yield "\n".join(out)
    body = _Body(job)
    first, later = ("\n".join(_titles(layout, first)) for first in (True, False))
    for index, page in enumerate(counted(layout.pages, "writing RTF")):
        yield "\n".join(["", later if index else first, *body.of(page, index)])
    # A document cannot end with a table.
    yield "\n" + r"\pard\plain\fs2\sl-20\slmult0\par}"


def _titles(layout: Layout, first: bool) -> Iterator[str]:
    frame, after = layout.frame, rf"\sa{twips(layout.frame.space)}"
    # Only the first page's title is a heading, so that a table of contents lists the display once.
    start = r"\s1\outlinelevel0" if first else r"\pagebb"
    yield _paragraph(layout.title, frame, start + r"\qc\keepn" + after * (not layout.subtitles), bold=True)
    if layout.subtitles:
        yield _paragraph(layout.subtitles, frame, r"\qc\keepn" + after, bold=True)


class _Body:
    """What is under the titles. Whatever recurs from page to page is transcribed once."""

    def __init__(self, job: Job) -> None:
        self._job, self._sheet = job, job.layout.body
        # A cell keeps the format of the one before it, which saves a third of a listing's bytes.
        self._plain = _cell_start(0, self._sheet, r"\sb20")
        self._cells = Memo(self._cell).__getitem__
        self._heads = Memo[Head, str](lambda head: "\n".join(_head(head, self._sheet)))
        self._edges = Memo[int, str](lambda edge: rf"\cellx{twips(self._sheet.points(edge))}").__getitem__
        self._starts = Memo[float, str](lambda height: rf"\trowd\trgaph0\trkeep\trrh{twips(height)}")

    def of(self, page: Page, index: int) -> Iterator[str]:
        job, sheet = self._job, self._sheet
        if page.drawing:
            if page.drawing.heading:
                yield _paragraph(page.drawing.heading, sheet, rf"\keepn\sa{twips(sheet.pad)}", bold=True)
            png = job.pngs[index]
            width, height = struct.unpack(">II", png[16:24])
            size = rf"\picwgoal{twips(page.drawing.width)}\pichgoal{twips(page.drawing.height)}"
            data = png.hex("\n", -64)
            yield rf"\pard\plain\fs2\qc{{\pict\pngblip\picw{width}\pich{height}{size} {data}}}\par"
        for table in page.tables:
            if table.heading:
                before = rf"\sb{twips(sheet.line)}" if table is not page.tables[0] else ""
                yield _paragraph(table.heading, sheet, rf"\keepn{before}\sa{twips(sheet.pad)}", bold=True)
            yield self._heads[table.head]
            yield from self._rows(table)
        if page.footnotes:
            yield _paragraph(page.footnotes, sheet, rf"\sb{twips(sheet.pad)}")

    def _rows(self, table: PrintedTable) -> Iterator[str]:
        plain, last = "".join(map(self._edges, accumulate(table.head.widths))), table.rows[-1]
        for row in table.rows:
            shape = plain
            if row is last or len(row.cells) < len(table.head.widths):
                rule = rf"\clbrdrb{_RULE}" if row is last else ""
                shape = "".join([rule + self._edges(cell.left + cell.width) for cell in row.cells])
            text = "".join(map(self._cells, row.cells))
            yield rf"{self._starts[row.height]}{shape}{self._plain}{text}\row"

    def _cell(self, cell: PrintedCell) -> str:
        if cell.ruled:
            return _cell(_cell_start(None, self._sheet, _spanning("t", self._sheet)), cell) + self._plain
        place = r"\qc" if cell.indent is None else r"\ql"
        return _cell(f"{place}{_indent(cell.indent or 0, self._sheet)} ", cell)


def _head(head: Head, sheet: Sheet) -> Iterator[str]:
    underline = _spanning("b", sheet)
    for row in head.rows:
        rules = rf"\clbrdrt{_RULE}" * (row is head.rows[0]) + rf"\clbrdrb{_RULE}" * (row is head.rows[-1])
        shape = "".join(
            rf"\clvertalb{rules}\cellx{twips(sheet.points(cell.left + cell.width))}" for cell in row.cells
        )
        text = "".join(
            _cell(_cell_start(cell.indent, sheet, underline * cell.ruled + r"\sa20\b"), cell)
            for cell in row.cells
        )
        yield rf"\trowd\trgaph0\trhdr\trkeep\trrh{twips(row.height)}{shape}{text}\row"


def _spanning(side: str, sheet: Sheet) -> str:
    inset = twips(sheet.points(sheet.gutter / 4))
    return rf"\li{inset}\ri{inset}\brdr{side}{_RULE}"


def _cell_start(indent: int | None, sheet: Sheet, controls: str) -> str:
    place = r"\qc" if indent is None else _indent(indent, sheet)
    return rf"\pard\plain\intbl\sl-{round(sheet.line * 20)}{place}{controls}\fs{round(sheet.size * 2)} "


def _indent(units: int, sheet: Sheet) -> str:
    return rf"\li{round(units * sheet.size / 50)}"


def _cell(start: str, cell: PrintedCell) -> str:
    return start + _text("\n".join(cell.lines)) + r"\cell"


def _band(name: str, lines: tuple[BandLine, ...], layout: Layout) -> str:
    paragraphs = []
    for line in lines:
        stops, parts = tab_stops(line, layout.frame)
        tabs = "".join(rf"\tq{side[0]}\tx{place}" for side, place in stops)
        text = r"\tab ".join(map(_text, parts)).replace(PAGES, str(len(layout.pages)))
        text = text.replace(PAGE, rf"{{\field{{\*\fldinst{{{_font(layout.frame)} PAGE}}}}{{\fldrslt 1}}}}")
        paragraphs.append(rf"\pard\plain{tabs}\sl-{twips(layout.frame.line)}{_font(layout.frame)} {text}\par")
    return rf"{{\{name}{''.join(paragraphs)}}}" if lines else ""


def _paragraph(lines: tuple[str, ...], sheet: Sheet, controls: str, bold: bool = False) -> str:
    font, text = _font(sheet) + r"\b" * bold, _text("\n".join(lines))
    return rf"\pard\plain{controls}\sl-{twips(sheet.line)}\slmult0{font} {text}\par"


def _font(sheet: Sheet) -> str:
    return rf"\f0\fs{round(sheet.size * 2)}"


def _text(text: str) -> str:
    if RAISED not in text:
        return _escaped(text)
    return "".join(rf"{{\super {_escaped(run)}}}" if raised else _escaped(run) for run, raised in runs(text))


def _escaped(text: str) -> str:
    if text.isascii():
        return text.replace("\\", r"\\").replace("{", r"\{").replace("}", r"\}").replace("\n", r"\line ")
    return _SPECIAL.sub(_escape, text)


def _escape(match: re.Match[str]) -> str:
    if match[0].isascii():
        return _escaped(match[0])
    return "".join(rf"\u{unit}?" for (unit,) in struct.iter_unpack("<h", match[0].encode("utf-16-le")))
