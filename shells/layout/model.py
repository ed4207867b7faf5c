"""A display broken into lines and pages. A writer of a paged format only transcribes this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from msgspec import Struct

from sap.shells.layout.fonts import Font

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Sheet:
    """The printable area at one size of type.

    Widths are in the font's units. Heights are in points, or in lines for a text file.
    """

    family: str
    size: float
    regular: Font
    bold: Font
    mark: Callable[[str], str]
    width: int
    height: float
    em: int
    # The least white space between two columns.
    gutter: int
    line: float
    # What a row takes beyond its lines, the white space between groups of rows, and what a rule takes.
    pad: float
    space: float
    rule: float

    def points(self, units: float) -> float:
        return units * self.size / 1000


# Cells compare by identity: equal texts in a column are one PrintedCell, which a writer transcribes once.
class PrintedCell(Struct, frozen=True, eq=False, gc=False):
    lines: tuple[str, ...]
    left: int
    width: int
    # From the cell's left edge to its text, or None to centre each line.
    indent: int | None
    span: int = 1
    # A rule shows which columns it spans: under a header, and over a cell of the body.
    ruled: bool = False


class PrintedRow(Struct, frozen=True, gc=False):
    cells: tuple[PrintedCell, ...]
    # With any white space under it.
    height: float
    # The document's row, or None for a row that the layout added.
    source: int | None = None


@dataclass(frozen=True, eq=False)
class Head:
    """The column headers. A table too wide for a page has several."""

    widths: tuple[int, ...]
    rows: tuple[PrintedRow, ...]

    @property
    def height(self) -> float:
        return sum(row.height for row in self.rows)


@dataclass(frozen=True)
class PrintedTable:
    # The page-by value.
    heading: tuple[str, ...]
    head: Head
    rows: tuple[PrintedRow, ...]

    def heading_height(self, sheet: Sheet) -> float:
        return len(self.heading) * sheet.line + sheet.pad if self.heading else 0

    def height(self, sheet: Sheet) -> float:
        rows = self.head.height + sum(row.height for row in self.rows)
        return self.heading_height(sheet) + rows + 3 * sheet.rule


@dataclass(frozen=True)
class Drawing:
    """A page of a figure, and its size in points."""

    # The page-by value.
    heading: tuple[str, ...]
    figure: "Figure"
    width: float
    height: float

    def heading_height(self, sheet: Sheet) -> float:
        return len(self.heading) * sheet.line + sheet.pad if self.heading else 0


@dataclass(frozen=True)
class Page:
    footnotes: tuple[str, ...]
    # Each after the first has a heading, and a blank line above that.
    tables: tuple[PrintedTable, ...] = ()
    drawing: Drawing | None = None


# A line of the header or footer: its left, centre and right parts.
BandLine = tuple[str, str, str]


@dataclass(frozen=True)
class Layout:
    # The titles, header and footer keep the style's size when the body is set smaller.
    frame: Sheet
    body: Sheet
    # The title and subtitles in one line, since displays may differ in nothing but their population.
    name: str
    title: tuple[str, ...]
    subtitles: tuple[str, ...]
    header: tuple[BandLine, ...]
    footer: tuple[BandLine, ...]
    # Each is made when it is asked for.
    pages: Sequence[Page]
    warnings: tuple[str, ...] = ()

    @property
    def header_height(self) -> float:
        return band_height(self.header, self.frame)

    @property
    def footer_height(self) -> float:
        return band_height(self.footer, self.frame)


def band_height(band: tuple[BandLine, ...], sheet: Sheet) -> float:
    """With the blank line that parts it from the rest of the page."""
    return (len(band) + 1) * sheet.line if band else 0
