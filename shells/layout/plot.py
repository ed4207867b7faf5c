"""Has a registered plot draw a figure in the house style, and matplotlib lay it out for every format."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from itertools import groupby, pairwise, product
from math import ceil
from typing import Any

from matplotlib import rc_context, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.text import Text
from reportlab.pdfbase.pdfmetrics import getTypeFace

from sap.registry import Plotted
from sap.registry.drawing import BELOW, LEADING, width_of, wrapped
from sap.shells.document import Chart
from sap.shells.layout import scales
from sap.shells.layout.fonts import FALLBACK, STANDARD
from sap.shells.layout.grid import CONTINUED
from sap.shells.layout.inset import add_insets
from sap.shells.layout.model import Drawing, Sheet
from sap.shells.messages import SpecError
from sap.shells.spec.calling import answering_for, call

_SMALLEST_PLOT = 72
_MOST_PANELS = (6, 4, 2, 1)
_NO_ROOM = (
    "The titles, legend, notes and footnotes leave no room for the plot. Shorten them, or in [style] "
    "give smaller margins or a smaller table_size."
)
_STYLE = {
    "figure.dpi": 72,
    "figure.subplot.left": 0.05,
    "figure.subplot.right": 1,
    "figure.titlesize": "medium",
    "hatch.linewidth": 0.5,
    "patch.linewidth": 0.7,
    "text.parse_math": False,
    # Hinted text would be of another width at each resolution.
    "text.hinting": "no_hinting",
    "axes.unicode_minus": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-9, 12),
    "axes.labelpad": 6,
    "axes.ymargin": 0.03,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#d9d9d9",
    "grid.linewidth": 0.3,
    "lines.linewidth": 1.2,
    "lines.scale_dashes": False,
    "lines.markeredgewidth": 0.7,
    "legend.frameon": False,
    "legend.handlelength": 3.5,
    "legend.handleheight": 1,
    "svg.fonttype": "none",
    "svg.hashsalt": "sap",
}


@cache
def _family(name: str) -> str:
    """Of the page's font as reportlab has it, so that no figure depends on the fonts of a machine."""
    for face, weight in zip(STANDARD[name], (400, 700), strict=True):
        file = getTypeFace(face).findT1File()
        fontManager.ttflist.append(FontEntry(file, name=f"sap {name}", weight=weight, size="scalable"))
    return f"sap {name}"


@contextmanager
def styled(chart: Chart, sheet: Sheet) -> Iterator[None]:
    """For all that is done to a figure, since matplotlib does some of a plot's work only as it saves."""
    families = [_family(sheet.family), FALLBACK[sheet.family].replace("Vu", "Vu ").replace("Mono", " Mono")]
    style: Any = {
        **rcParamsDefault,
        **_STYLE,
        "font.family": [*families, "DejaVu Sans"],
        "font.size": sheet.size,
    }
    # To set it would import pyplot, and on a desktop a toolkit for windows.
    del style["backend"]
    # A character that no font has is reported once, by the PDF's writer.
    with rc_context(style), warnings.catch_warnings(action="ignore"), answering_for(chart.plot.entry):
        yield


@dataclass
class _Page:
    heading: tuple[str, ...]
    figure: Figure
    # Each panel that has points, and its first axes.
    drawn: list[tuple[Plotted, Axes]]
    # The panels' rows that are left for another page.
    rest: list[Plotted]


def drawings(chart: Chart, height: float, sheet: Sheet, notices: list[str]) -> Iterator[Drawing]:
    """The figure's pages, none of which is higher than `height` with its heading."""
    for _, group in groupby(chart.panels, lambda each: each.page):
        panels = [*group]
        # It is no taller than wide unless it has to be. Panels that still have no room take more pages.
        counts = dict.fromkeys(min(most, len(panels)) for most in _MOST_PANELS)
        tries = [*product(counts, dict.fromkeys((min(height, sheet.points(sheet.width)), height)))]
        for most, tall in tries:
            try:
                with styled(chart, sheet):
                    pages, heard = _pages(chart, panels, most, tall, sheet)
                break
            except SpecError:
                if (most, tall) == tries[-1]:
                    raise
        notices += heard
        yield from (Drawing(page.heading, page.figure, *page.figure.bbox.size) for page in pages)


def _pages(
    chart: Chart, panels: list[Plotted], most: int, height: float, sheet: Sheet
) -> tuple[list[_Page], list[str]]:
    """Those of one page-by value, and their warnings."""
    waiting, value, pages, notices = [*panels], panels[0].page, list[_Page](), list[str]()
    while waiting:
        name = sheet.mark(value) + (CONTINUED if value and pages else "")
        heading = sheet.bold.wrap(name, sheet.width - sheet.gutter) if name else ()
        pages.append(_page(chart, waiting[:most], tuple(heading), height, sheet))
        waiting[:most] = pages[-1].rest
    scaled: dict[str, list[Axes]] = {}
    for numbers, axes in (each for page in pages for each in page.drawn):
        scaled.setdefault(numbers.panel if chart.plot.own_scales else "", []).append(axes)
    for together in scaled.values():
        scales.share(together)
    for page in pages:
        _finish(page, sheet, notices)
    return pages, notices


def _page(
    chart: Chart, panels: list[Plotted], heading: tuple[str, ...], height: float, sheet: Sheet
) -> _Page:
    plot, width = chart.plot, sheet.points(sheet.width)
    height -= len(heading) * sheet.line + sheet.pad if heading else 0
    if height < _SMALLEST_PLOT:
        raise SpecError(_NO_ROOM)
    page = _Page(heading, Figure((width / 72, height / 72), layout=ConstrainedLayoutEngine()), [], [])
    FigureCanvasAgg(page.figure)
    across = 2 if len(panels) == 4 else min(len(panels), 3 if width > 1.2 * height else 2)
    grid = page.figure.add_gridspec(ceil(len(panels) / across), across) if panels[0].panel else None
    for place, numbers in enumerate(panels):
        figure: Any = page.figure.add_subfigure(grid[place], facecolor="none") if grid else page.figure
        if numbers.panel:
            figure.suptitle(wrapped(numbers.panel, figure.bbox.width - sheet.size, True), weight="bold")
        if not numbers.has_points:
            (axes := figure.subplots()).set_axis_off()
            axes.text(0.5, 0.5, "No values to plot", ha="center", va="center")
            continue
        count = call(
            plot.entry, plot.entry.function, (numbers, figure), plot.method_keys, chart.alpha, _count
        )
        if not figure.axes:
            raise ValueError("it drew no axes. Begin with axes = figure.subplots()")
        scales.apply(plot, figure.axes[0])
        page.drawn.append((numbers, figure.axes[0]))
        if 0 < count < len(numbers.rows):
            page.rest.append(replace(numbers, rows=numbers.rows[count:]))
    return page


def _count(returned: object) -> int:
    return returned if isinstance(returned, int) else 0


def _finish(page: _Page, sheet: Sheet, notices: list[str]) -> None:
    figure, engine = page.figure, ConstrainedLayoutEngine()
    for axes in figure.axes:
        scales.finish_logs(axes, notices)
    _add_legend(page, sheet)
    # These font files give no space between lines.
    for text in figure.findobj(Text):
        text.set_linespacing(LEADING)
    both: list[Axis] = [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]
    # Texts are wrapped to the axes, which then have to make room for their new lines.
    for attempt in range(4):
        changed = [_wrap(axis, sheet) for axis in both] + [*map(scales.part_labels, figure.axes)]
        if attempt and not any(changed):
            break
        with warnings.catch_warnings(record=True, action="always") as heard:
            engine.execute(figure)
    figure.set_layout_engine(None)
    height = max(axes.bbox.y1 for axes in figure.axes) - min(axes.bbox.y0 for axes in figure.axes)
    small = len(page.drawn) > 1 and any(min(axes.bbox.size) < _SMALLEST_PLOT for _, axes in page.drawn)
    if height < _SMALLEST_PLOT or small or any("collapsed" in str(each.message) for each in heard or ()):
        raise SpecError(_NO_ROOM)
    if crowded := [text for axes in figure.axes for text in _crowding(axes, sheet)]:
        # A panel is wider with fewer beside it.
        if len({round(axes.figure.bbox.x0) for _, axes in page.drawn}) > 1:
            raise SpecError(_NO_ROOM)
        notices += crowded
    for numbers, axes in page.drawn:
        if numbers.panel and len(axes.figure.axes) == 1 and len(axes.get_yticks()):
            _centre_title(axes)
    add_insets([(axes, numbers.inset) for numbers, axes in page.drawn])


def _crowding(axes: Axes, sheet: Sheet) -> Iterator[str]:
    """A warning for the texts along the x axis that run together, now that it has its final width."""
    ticks, place = axes.get_xticklabels(), axes.get_xaxis_transform().transform
    xs = sorted({place((at, 0))[0] for at in axes.get_xticks()})
    if ticks and ticks[0].get_rotation() and any(b - a < sheet.size for a, b in pairwise(xs)):
        yield "The ticks are so close that their labels overlap. Give fewer `ticks`."
    below: list[Any] = [text for text in axes.texts if text.get_gid() == BELOW and text.get_text()]
    spans = sorted(
        (text.xyann[1], place((text.xy[0], 0))[0], width_of(text.get_text()) / 2) for text in below
    )
    if any(a[0] == b[0] and b[1] - a[1] < a[2] + b[2] + sheet.size / 4 for a, b in pairwise(spans)):
        yield (
            "The numbers under the axis run together. Give fewer `ticks` or visits, space them evenly, or in "
            "[style] give a smaller table_size."
        )


def _centre_title(axes: Axes) -> None:
    """Over the plot itself, as far as its panel allows."""
    panel: Any = axes.figure
    box, title = panel.bbox, next(text for text in panel.texts if text.get_text() == panel.get_suptitle())
    half = width_of(title.get_text(), True) / 2
    middle = min(max(axes.bbox.intervalx.mean(), box.x0 + half), box.x1 - half)
    title.set_x((middle - box.x0) / box.width)


def _add_legend(page: _Page, sheet: Sheet) -> None:
    """Above the plot, with each label once, unless the plot has made its own."""
    figure = page.figure
    first = [name for own, _ in page.drawn for name in (*own.legend, *(cell.label for cell in own.cells))]
    handles = {k: v for axes in figure.axes for v, k in zip(*axes.get_legend_handles_labels(), strict=True)}
    names = [*dict.fromkeys([*(name for name in first if name in handles), *handles])]
    own = any(each.legends for each in (figure, *figure.subfigs)) or any(a.get_legend() for a in figure.axes)
    if names and not own:
        # Dashes need more room than a marker or a hatch.
        dashed = any(isinstance(each, Line2D) and each.get_linestyle() != "None" for each in handles.values())
        length = 3.5 if dashed else 2
        width, swatch = figure.bbox.width, (length + 3) * sheet.size
        labels, columns = _legend_shape(names, width, swatch, sheet)
        order = sorted(range(len(names)), key=lambda place: place % columns)
        entries = [handles[names[place]] for place in order], [labels[place] for place in order]
        figure.legend(
            *entries, loc="outside upper center", ncols=columns, handlelength=length, handletextpad=0.4
        )


def _legend_shape(names: list[str], width: float, swatch: float, sheet: Sheet) -> tuple[list[str], int]:
    """The labels and the columns that take least height. The rows are equally full, and read across."""
    shapes = []
    for columns in sorted({ceil(len(names) / rows) for rows in range(1, len(names) + 1)}):
        needed = sum(swatch + max(map(width_of, names[place::columns])) for place in range(columns))
        room = width / columns - swatch
        if needed <= width or columns == 1 or room > 20 * sheet.size:
            labels = names if needed <= width else [_wrapped(name, room, sheet) for name in names]
            # A row is half a line from the next.
            height = max(sum(each.count("\n") + 1.5 for each in labels[n::columns]) for n in range(columns))
            shapes.append((height, columns, labels))
    _, columns, labels = min(shapes)
    return labels, columns


def _wrap(axis: Axis, sheet: Sheet) -> bool:
    """Whether any of its texts had to change."""
    across, box, label = isinstance(axis, XAxis), axis.axes.bbox, axis.get_label_text()
    axis.set_label_text(_wrapped(label, box.width if across else box.height, sheet))
    places, ticks, page = axis.get_majorticklocs(), axis.get_majorticklabels(), axis.figure.bbox
    texts, turn = [tick.get_text() for tick in ticks], False
    wrapped = texts if across else [_wrapped(text, page.width / 3, sheet) for text in texts]
    if across and len({*places}) > 1 and ticks and not ticks[0].get_rotation():
        xs = axis.axes.get_xaxis_transform().transform([(place, 0) for place in places])[:, 0]
        rooms = [(text, min(filter(None, abs(xs - x)))) for text, x in zip(texts, xs, strict=False)]
        wrapped = [_wrapped(text, room - sheet.size / 2, sheet) for text, room in rooms]
        # Labels stand on end rather than break a word.
        if turn := any(sheet.points(sheet.regular.widest_word(t)) + sheet.size / 2 > r for t, r in rooms):
            axis.set_tick_params(labelrotation=90)
            gap = min(room for _, room in rooms)
            wrapped = _on_end([text.replace("\n", " ") for text in texts], gap, page.height, sheet)
    if wrapped != texts:
        axis.set_ticks(places, wrapped)
    return turn or wrapped != texts or label != axis.get_label_text()


def _on_end(texts: list[str], gap: float, height: float, sheet: Sheet) -> list[str]:
    """As short as the gap between them allows."""
    for share in (4, 3, 2):
        wrapped = [_wrapped(text, height / share, sheet) for text in texts]
        if all(len(text.splitlines()) * 1.3 * sheet.size < gap for text in wrapped):
            return wrapped
    return texts


def _wrapped(text: str, room: float, sheet: Sheet) -> str:
    """A text that is too wide loses its line breaks, which may be those of an earlier, wider room."""
    font, width = sheet.regular, int(room * 1000 / sheet.size)
    return text if font.width(text) <= width else "\n".join(font.wrap(text.replace("\n", " "), width))
