"""PDF: a layout as page content (ISO 32000-1, sections 8 and 9).

The operators are written here because reportlab's canvas takes several times as long for each cell,
and cannot take pages that are already made. reportlab gives the widths and cuts the embedded fonts.
"""

import unicodedata
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, groupby
from math import cos, radians, sin
from typing import TYPE_CHECKING

from msgspec import msgpack

from sap.shells.layout.fonts import STANDARD, WIN_ANSI, fallback
from sap.shells.layout.frame import numbered
from sap.shells.layout.model import BandLine, Head, Layout, Page, PrintedCell, PrintedTable, Sheet
from sap.shells.layout.text import PAGE, RAISED, Memo, printable, runs
from sap.shells.messages import some
from sap.shells.progress import counted
from sap.shells.spec.style import Style
from sap.shells.writers import Stamp
from sap.shells.writers.job import Job, contents
from sap.shells.writers.pdf_file import Link, PdfPart, assemble

if TYPE_CHECKING:
    from sap.shells.writers.figure import Label

# The share of a line's height that lies above its baseline, as in a word processor.
_ASCENT = 0.8


def write(job: Job) -> Iterable[bytes]:
    painter = _Painter(job.layout, job.style)
    part = painter.part(job.drawn("pdf"))
    job.parts["pdf"] = msgpack.encode(part)
    if painter.missing:
        names = some(f"{char} (U+{ord(char):04X})" for char in sorted(painter.missing))
        job.warnings.append(f"No font has {names}, so the PDF shows a box for each. Use the RTF or the DOCX.")
    if any(unicodedata.bidirectional(char) in ("R", "AL") for _, chars in part.subsets for char in chars):
        job.warnings.append("The PDF prints right-to-left text from left to right. Use the RTF or the DOCX.")
    return assemble([part], [], part.name, job.style.page_size, job.stamp.created)


def combine(parts: Iterable[bytes], style: Style, stamp: Stamp, warnings: list[str]) -> Iterable[bytes]:
    displays = [msgpack.decode(part, type=PdfPart) for part in parts]
    layout = contents([(part.name, len(part.pages)) for part in displays], style, stamp).layout
    painter = _Painter(layout, style)
    front = painter.part()
    starts = list(accumulate(len(part.pages) for part in (front, *displays)))
    links = [
        Link(index, box, starts[source])
        for index, page in enumerate(layout.pages)
        for source, box in painter.boxes(page)
    ]
    return assemble([front, *displays], links, printable(stamp.study), style.page_size, stamp.created)


class _Painter:
    """Draws with the origin at the top left of the printable area, so every y is negative."""

    def __init__(self, layout: Layout, style: Style) -> None:
        self._layout, self._body = layout, layout.body
        self._left, self._top = 72 * style.margins.left, style.page_size[1] - 72 * style.margins.top
        self._height = self._top - 72 * style.margins.bottom
        self._width = layout.body.points(layout.body.width)
        self._titles_end = layout.header_height + layout.frame.space
        self._titles_end += (len(layout.title) + len(layout.subtitles)) * layout.frame.line
        self._cells = Memo(self._cell)
        self._heads = Memo(self._head)
        self._starts = Memo[float, str](lambda y: f"q 1 0 0 1 0 {y:.2f} cm BT ")
        self._band_parts = Memo[tuple[str, float, float], str](lambda key: self._band_part(*key))
        self._ruled = False
        self._glyphs = Memo(self._glyph)
        self._subsets: list[tuple[str, str]] = []
        self.missing: set[str] = set()

    def part(self, figures: Sequence[tuple[bytes, list["Label"]]] = ()) -> PdfPart:
        layout, frame = self._layout, self._layout.frame
        titles = self._lines(layout.title + layout.subtitles, frame, layout.header_height, True, self._width)
        pages = []
        for number, page in enumerate(counted(layout.pages, "writing PDF"), 1):
            content = [
                f"1 0 0 1 {self._left:.2f} {self._top:.2f} cm 0.5 w",
                *self._band(layout.header, 0, number),
                titles,
                *self._page(page, figures[number - 1][1] if page.drawing else ()),
                *self._band(layout.footer, self._height - len(layout.footer) * frame.line, number),
            ]
            pages.append(zlib.compress("\n".join(content).encode("latin-1"), 3))
        return PdfPart(layout.name, pages, STANDARD[frame.family], self._subsets, [pdf for pdf, _ in figures])

    def boxes(self, page: Page) -> Iterator[tuple[int, tuple[float, float, float, float]]]:
        """Where on the paper each of the document's rows is."""
        for table, top in self._placed(page):
            y = self._top - top - table.heading_height(self._body) - table.head.height
            for row in table.rows:
                if row.source is not None:
                    yield row.source, (self._left, y - row.height, self._left + self._width, y)
                y -= row.height

    def _placed(self, page: Page) -> Iterator[tuple[PrintedTable, float]]:
        heights = (table.height(self._body) + self._body.line for table in page.tables)
        return zip(page.tables, accumulate(heights, initial=self._titles_end), strict=False)

    def _page(self, page: Page, labels: Sequence["Label"]) -> Iterator[str]:
        sheet, y = self._body, self._titles_end
        if page.drawing:
            yield self._lines(page.drawing.heading, sheet, y, bold=True)
            y += page.drawing.heading_height(sheet) + page.drawing.height
            yield from (f"q 1 0 0 1 0 {-y:.2f} cm /Figure Do BT", *map(self._label, labels), "ET Q")
        for table, top in self._placed(page):
            yield self._lines(table.heading, sheet, top, bold=True)
            y = top + table.heading_height(sheet)
            yield f"q 1 0 0 1 0 {-y:.2f} cm {self._heads[table.head]} Q"
            y += table.head.height + 2 * sheet.rule
            yield f"/R {sheet.size} Tf {sheet.line} TL"
            drop = sheet.pad / 2 + _ASCENT * sheet.line
            for row in table.rows:
                text = "".join(map(self._cells.__getitem__, row.cells))
                yield f"{self._starts[-y - drop]}{text}ET Q"
                if self._ruled:
                    yield from (self._spanning(cell, y) for cell in row.cells if cell.ruled)
                y += row.height
            yield _rule(0, self._width, y)
        yield self._lines(page.footnotes, sheet, y + sheet.pad)

    def _spanning(self, cell: PrintedCell, y: float) -> str:
        sheet, inset = self._body, self._body.gutter / 4
        return _rule(sheet.points(cell.left + inset), sheet.points(cell.left + cell.width - inset), y)

    def _head(self, head: Head) -> str:
        sheet, y = self._body, self._body.rule
        out = [_rule(0, self._width, 0)]
        for row in head.rows:
            y += row.height
            for cell in row.cells:
                left, width = sheet.points(cell.left), sheet.points(cell.width)
                top = y - sheet.pad - len(cell.lines) * sheet.line
                if cell.indent is None:
                    out.append(self._lines(cell.lines, sheet, top, True, width, left))
                else:
                    out.append(self._lines(cell.lines, sheet, top, True, 0, left + sheet.points(cell.indent)))
                if cell.ruled:
                    out.append(self._spanning(cell, y - sheet.pad / 4))
        return "\n".join([*out, _rule(0, self._width, y)])

    def _cell(self, cell: PrintedCell) -> str:
        sheet = self._body
        # Until one has come, no row is searched for a ruled cell.
        self._ruled |= cell.ruled
        if cell.indent is not None and cell.lines:
            text = " T* ".join([self._show(line, sheet, False) for line in cell.lines])
            return f"1 0 0 1 {sheet.points(cell.left + cell.indent):.2f} 0 Tm {text} "
        return "".join(
            f"1 0 0 1 {sheet.points(cell.left + (cell.width - sheet.regular.width(line)) / 2):.2f} "
            f"{-index * sheet.line:.2f} Tm {self._show(line, sheet, False)} "
            for index, line in enumerate(cell.lines)
        )

    def _band(self, band: tuple[BandLine, ...], top: float, number: int) -> Iterator[str]:
        for index, line in enumerate(band):
            y = top + index * self._layout.frame.line
            for anchor, part in zip((0, 0.5, 1), line, strict=True):
                if PAGE in part:
                    yield self._band_part(part, anchor, y, number)
                elif part:
                    yield self._band_parts[part, anchor, y]

    def _band_part(self, part: str, anchor: float, top: float, number: int = 0) -> str:
        sheet, text = self._layout.frame, numbered(part, number, len(self._layout.pages))
        x = anchor * (self._width - sheet.points(sheet.regular.width(text)))
        return self._lines((text,), sheet, top, left=x)

    def _lines(
        self,
        lines: tuple[str, ...],
        sheet: Sheet,
        top: float,
        bold: bool = False,
        width: float = 0,
        left: float = 0,
    ) -> str:
        """Lines from `left`, or centred if there is a `width` to centre them in."""
        out = [f"BT /{'RB'[bold]} {sheet.size} Tf"]
        for index, line in enumerate(lines):
            x = left + (width and (width - sheet.points((sheet.regular, sheet.bold)[bold].width(line))) / 2)
            y = top + (index + _ASCENT) * sheet.line
            out.append(f"1 0 0 1 {x:.2f} {-y:.2f} Tm {self._show(line, sheet, bold)}")
        return " ".join([*out, "ET"]) if lines else ""

    def _label(self, label: "Label") -> str:
        across, up = cos(radians(label.angle)), sin(radians(label.angle))
        place = f"{across:.3f} {up:.3f} {-up:.3f} {across:.3f} {label.x:.2f} {label.y:.2f} Tm"
        ink = " ".join(f"{channel:.3f}" for channel in label.rgb)
        text = self._show(label.text, replace(self._body, size=label.size), label.bold)
        return f"{ink} rg /{'RB'[label.bold]} {label.size:.2f} Tf {place} {text}"

    def _show(self, text: str, sheet: Sheet, bold: bool) -> str:
        """Operators that print the text and leave the font as they found it."""
        if text.isascii() and RAISED not in text:
            return _literal(text)
        out = []
        for run, raised in runs(text):
            size, rise = (0.65 * sheet.size, 0.35 * sheet.size) if raised else (sheet.size, 0)
            for font, glyphs in groupby((self._glyphs[char, bold] for char in run), lambda glyph: glyph[0]):
                codes = bytes(code for _, code in glyphs)
                out.append(f"/{font} {size:.2f} Tf {rise:.2f} Ts <{codes.hex()}>Tj")
        return " ".join([*out, f"/{'RB'[bold]} {sheet.size} Tf 0 Ts"])

    def _glyph(self, key: tuple[str, bool]) -> tuple[str, int]:
        char, bold = key
        if char in WIN_ANSI:
            return "RB"[bold], WIN_ANSI[char]
        face = fallback(self._body.family, bold, char)
        if face is None:
            self.missing.add(char)
            face = "DejaVuSans"
        for index, (name, chars) in enumerate([*self._subsets, (face, "")]):
            if name == face and len(chars) < 255:
                self._subsets[index : index + 1] = [(face, chars + char)]
                break
        return f"S{index}", len(chars) + 1


def _literal(text: str) -> str:
    return "(" + text.replace("\\", r"\\").replace("(", r"\(").replace(")", r"\)") + ")Tj"


def _rule(left: float, right: float, y: float) -> str:
    return f"{left:.2f} {-y:.2f} m {right:.2f} {-y:.2f} l S"
