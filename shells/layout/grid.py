"""A document's rows as they are printed, before any are measured: stubs nested, repeats and groups found."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise, takewhile

import numpy as np
from numpy.typing import NDArray

from sap.shells.document import Column, Document, PlainRows, Row
from sap.shells.layout.text import printable
from sap.shells.sequences import Texts

CONTINUED = " (continued)"

Numbers = NDArray[np.int32]
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Grouping:
    """How the entries, which are the printed rows, stand to each other. An array has an item for each."""

    indent: Numbers
    keep: Flags
    # The last key that is not empty, which takes the indent.
    label: Numbers
    # How many leading keys repeat the row above, and so are not printed.
    repeats: Numbers
    # How deep in the outline the row starts something new: by the first key that changed, then its indent.
    depth: Numbers
    # The next row belongs under this one.
    heads: Flags
    ends_group: Flags
    # For each entry that is indented under another, that one.
    parents: dict[int, int]


@dataclass(frozen=True)
class PageGroup:
    """The entries that have one page-by value, and the columns as they are headed over them."""

    value: str
    start: int
    stop: int
    columns: tuple[Column, ...]


@dataclass(frozen=True)
class Grid:
    columns: tuple[Column, ...]
    keys: int
    # The cells of each of those columns.
    cells: list[Texts]
    # For each entry the document's row, or None for the heading of a nested group that has no row of its own.
    sources: Sequence[int | None]
    groups: Grouping
    # By entry: as in `Row`, of the printed columns.
    spans: dict[int, tuple[tuple[int, int], ...]]
    listing: bool
    page_label: str
    sections: tuple[PageGroup, ...]

    def texts(self) -> list[Texts]:
        """Each column's cells, without the texts that span others too."""
        own = self.cells.copy()
        starts = {(entry, start) for entry, spans in self.spans.items() for start, _ in spans}
        for index in {start for _, start in starts}:
            own[index] = Texts.of("" if (at, index) in starts else text for at, text in enumerate(own[index]))
        return own

    def heading(self, value: str) -> str:
        """The line above the table for a page-by value."""
        named = self.page_label.casefold() in value.casefold()
        return value if named else f"{self.page_label}: {value}"


@dataclass(frozen=True)
class Span:
    text: str
    start: int
    stop: int


def grid_of(document: Document, mark: Callable[[str], str]) -> Grid:
    listing = document.kind == "listing"
    columns = [replace(column, header=tuple(map(mark, column.header))) for column in document.columns]
    skip = int(document.page_by)
    keys = len(list(takewhile(lambda column: column.key, columns[skip:])))
    texts = document.texts()
    for index, cells in enumerate(texts):
        marks = index < skip + keys and not listing
        if marks or not "".join(cells.distinct).isprintable():
            texts[index] = cells.mapped(mark if marks else printable)
    rows = document.rows if columns[skip:] else ()
    sources: Sequence[int | None] = range(len(rows))
    page_label = " ".join(" ".join(columns[0].header).split()) if skip else ""
    columns = columns[skip:]
    if document.nested and keys > 1:
        names = filter(None, (" ".join(" ".join(column.header).split()) for column in columns[:keys]))
        header = "\n".join("   " * depth + name for depth, name in enumerate(names))
        columns[:keys] = [Column((header,), key=True)]
        nested = list(_nested(rows, texts, skip, keys))
        sources, rows, keys = [source for source, _ in nested], [row for _, row in nested], 1
        texts = [Texts.of(row.cells[index] for row in rows) for index in range(skip + len(columns))]
    if not columns:
        columns, texts = [Column(("",))], [Texts.of(())] * (skip + 1)
    pages = texts[0] if skip else Texts([""], np.zeros(len(rows), np.int32))
    indent, keep, spans = np.zeros(len(rows), np.int32), np.zeros(len(rows), bool), {}
    # Page-by and nested keys are not printed as columns.
    dropped = len(document.columns) - len(columns)
    for entry, row in enumerate(() if isinstance(rows, PlainRows) else rows):
        indent[entry], keep[entry] = row.indent, row.keep
        if row.spans:
            spans[entry] = tuple((start - dropped, stop - dropped) for start, stop in row.spans)
    groups = _groups(texts[skip : skip + keys], pages, indent, keep, listing)
    sections = tuple(_sections(document, pages, sources, columns, keys, mark))
    return Grid(tuple(columns), keys, texts[skip:], sources, groups, spans, listing, page_label, sections)


def header_levels(columns: Sequence[Column]) -> list[list[Span]]:
    """The rows of the column headers, outermost first. Each column's own header is in the last."""
    depth = max(1, *(len(column.header) for column in columns))
    stacks = [
        (*header[:-1], *[""] * (depth - len(header)), header[-1])
        for header in (column.header or ("",) for column in columns)
    ]
    levels = []
    for level in range(depth):
        spans: list[Span] = []
        for index, stack in enumerate(stacks):
            shared = index > 0 and level < depth - 1 and stack[: level + 1] == stacks[index - 1][: level + 1]
            start = spans.pop().start if shared and stack[level] else index
            spans.append(Span(stack[level], start, index + 1))
        levels.append(spans)
    return [spans for spans in levels if any(span.text for span in spans)] or levels[-1:]


def _sections(
    document: Document,
    pages: Texts,
    sources: Sequence[int | None],
    columns: list[Column],
    keys: int,
    mark: Callable[[str], str],
) -> Iterator[PageGroup]:
    starts = np.flatnonzero(np.diff(pages.codes, prepend=-1)).tolist()
    for start, stop in pairwise([*starts, len(sources)]):
        headers = document.rows[next(source for source in sources[start:stop] if source is not None)].headers
        own = columns.copy()
        for index in range(keys - len(columns), 0) if headers else ():
            own[index] = replace(own[index], header=tuple(map(mark, headers[index])))
        yield PageGroup(pages[start], start, stop, tuple(own))


def _nested(
    rows: Sequence[Row], texts: list[Texts], skip: int, keys: int
) -> Iterator[tuple[int | None, Row]]:
    """Rows with one key in place of several, each after its source."""
    for page, group in groupby(enumerate(zip(*texts, strict=True)), lambda pair: pair[1][:skip]):
        above: tuple[str, ...] = ()
        for source, cells in group:
            row, path, values = rows[source], cells[skip : skip + keys], cells[skip + keys :]
            depth = _label(path)
            for level in range(_shared(path, above), depth):
                if path[level]:
                    yield None, Row((*page, path[level], *[""] * len(values)), level, True)
            yield source, replace(row, cells=(*page, path[depth], *values), indent=depth + row.indent)
            above = path


def _groups(keys: list[Texts], pages: Texts, indent: Numbers, keep: Flags, listing: bool) -> Grouping:
    label, repeats = np.zeros((2, len(indent)), np.int32)
    heads, ends_group = np.zeros((2, len(indent)), bool)
    if not (keys and len(indent)):
        return Grouping(indent, keep, label, repeats, repeats, heads, ends_group, {})
    # Of an array, [1:] is each row that has one above it, and [:-1] is that one.
    alike = same_page = pages.codes[1:] == pages.codes[:-1]
    for place, key in enumerate(keys):
        label[np.array(list(map(bool, key.distinct)))[key.codes]] = place
        alike = alike & (key.codes[1:] == key.codes[:-1])
        repeats[1:] += alike
    repeats[1:] = np.where(indent[1:] == indent[:-1], repeats[1:], np.minimum(repeats[1:], label[1:]))
    under = (indent[1:] > indent[:-1]) & (repeats[1:] >= label[:-1])
    inside = (repeats[1:] > label[:-1]) & (label[1:] > label[:-1])
    heads[:-1] = same_page & (under if listing else under | inside)

    steps = int(indent.max()) + 1
    depth = repeats * steps + np.where(repeats == label, indent, 0)
    # Groups are spaced alike throughout, but the odd repeated record does not make every row a group.
    around = usual = np.sort(depth)[len(depth) * 4 // 5]
    if not listing:
        neighbours = np.maximum(depth[:-1], np.append(depth[2:], 0)[: len(depth) - 1])
        around = np.maximum(neighbours, usual // steps * steps)
    ends_group[:-1] = (depth[1:] < around) & ~heads[:-1]
    anew = np.append(True, ~same_page) | (repeats < label)
    parents = dict(_parents(indent.tolist(), anew.tolist())) if steps > 1 else {}
    return Grouping(indent, keep | heads, label, repeats, depth, heads, ends_group, parents)


def _parents(indents: list[int], anew: list[bool]) -> Iterator[tuple[int, int]]:
    """Each entry that is indented under another since the outline last began `anew`, and that other."""
    above: list[int] = []
    for index, indent in enumerate(indents):
        while above and (anew[index] or indents[above[-1]] >= indent):
            above.pop()
        if above:
            yield index, above[-1]
        above.append(index)


def _label(keys: tuple[str, ...]) -> int:
    index = len(keys) - 1
    while index and not keys[index]:
        index -= 1
    return index


def _shared(keys: tuple[str, ...], above: tuple[str, ...]) -> int:
    count = 0
    for key, other in zip(keys, above, strict=False):
        if key != other:
            break
        count += 1
    return count
