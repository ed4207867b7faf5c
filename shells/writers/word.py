"""What RTF and DOCX have in common: a word processor's idea of a page, in twips."""

from dataclasses import dataclass
from typing import Self

from sap.shells.layout.model import BandLine, Layout, Sheet
from sap.shells.spec.style import Style

# Word opens no larger file. We judge a DOCX unpacked, as Word has to hold it.
WORD_OPENS = 512 * 2**20


def size_warnings(what: str, size: int) -> list[str]:
    if size <= WORD_OPENS:
        return []
    return [
        f"{what} is over 512 MB, too large for Word to open. Use the PDF, or split the listing into "
        f"{size // WORD_OPENS + 1} or more, by site, arm or test. "
        "Give it a `where`, and for each other part add:\n"
        '    [[listing]]\n    id = "a new id"\n    like = "this id"\n    where = "the next part"'
    ]


def combined_size_warnings(sizes: dict[str, int]) -> list[str]:
    if sum(sizes.values()) <= WORD_OPENS:
        return []
    return [
        "all.docx, unpacked, is over 512 MB, too large for Word to open. Use all.pdf or each display's own "
        "file, or split the long listings off into a study of their own. "
        f"The longest is {max(sizes, key=sizes.__getitem__)}."
    ]


def twips(points: float) -> int:
    return round(points * 20)


@dataclass(frozen=True)
class PageSetup:
    width: int
    height: int
    left: int
    right: int
    # From the paper's edge to the header and the footer, and to the body between them.
    header: int
    footer: int
    top: int
    bottom: int

    @classmethod
    def of(cls, layout: Layout, style: Style) -> Self:
        margins = style.margins
        edges = [72 * side for side in (margins.left, margins.right, margins.top, margins.bottom)]
        body = edges[2] + layout.header_height, edges[3] + layout.footer_height
        return cls(*map(twips, (*style.page_size, *edges, *body)))


def tab_stops(line: BandLine, sheet: Sheet) -> tuple[list[tuple[str, int]], list[str]]:
    """The stops that a line of the header or footer uses, and its texts, to be joined by tabs."""
    width = twips(sheet.points(sheet.width))
    places = zip((("center", width // 2), ("right", width)), line[1:], strict=True)
    return [stop for stop, text in places if text], [line[0], *filter(None, line[1:])]
