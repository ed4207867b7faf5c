"""Joins a display's wording to its results."""

import polars as pl

from sap.pipelines.analyze.results import Results
from sap.pipelines.formats.records import coded
from sap.shells.abbreviations import explained
from sap.shells.document import Chart, Document, PlainRows, Row
from sap.shells.sequences import Texts
from sap.shells.spec.design import Design
from sap.shells.spec.displays import Display, Listing


def compose(display: Display, design: Design, results: Results, *, subjects: bool = True) -> Document:
    """`subjects` says whether counts carry their subjects, which only HTML shows."""
    listing = isinstance(display, Listing)
    plot = None if isinstance(display, Listing) else display.plot
    alpha = None if isinstance(display, Listing) else display.alpha
    document = Document(
        id=display.id,
        kind=display.kind,
        title=display.title,
        columns=results.outline.columns,
        rows=_listed(results) if listing else _tabulated(results, subjects),
        subtitles=design.subtitles_of(display),
        footnotes=results.outline.plot_notes + display.footnotes + results.outline.notes,
        sources=display.sources,
        page_by=bool(display.page_by),
        nested=not isinstance(display, Listing) and display.nested,
        figure=Chart(plot, results.plotted, alpha or 0.05) if plot else None,
        shares_pages=display.page_by == "shared",
    )
    return explained(document, display.abbreviations)


def _listed(results: Results) -> PlainRows:
    columns = map(coded, results.frame.drop("USUBJID"))
    texts = [Texts(distinct.to_list(), codes.cast(pl.Int32).to_numpy()) for distinct, codes in columns]
    return PlainRows(texts, results.frame.height)


def _tabulated(results: Results, subjects: bool) -> tuple[Row, ...]:
    outline = results.outline
    width = len(outline.columns)
    stubs = sum(column.key for column in outline.columns)
    cells = [[*line.stubs, *[""] * (width - stubs)] for line in outline.lines]
    for row, column, text in results.frame.select("row", "column", "text").iter_rows():
        cells[row - 1][stubs + column - 1] = text
    counted: list[list[tuple[str, ...]]] = [[()] * width if subjects else [] for _ in outline.lines]
    if subjects:
        counts = results.frame.filter(pl.col("counts").is_not_null()).unique(["row", "column"], keep="first")
        for row, column, names in counts.select("row", "column", "subjects").iter_rows():
            counted[row - 1][stubs + column - 1] = tuple(names or ())
    stub_headers = tuple(column.header for column in outline.columns[:stubs])
    return tuple(
        Row(
            tuple(texts),
            line.indent,
            line.keep,
            tuple(names),
            spans=tuple((stubs + start, stubs + stop) for start, stop in line.spans),
            headers=line.headers and stub_headers + line.headers,
        )
        for line, texts, names in zip(outline.lines, cells, counted, strict=True)
    )
