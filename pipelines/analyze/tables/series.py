"""Joins a figure's cells into series, and places them on the x axis."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from math import ceil, floor, inf, isfinite, log10, nan

from sap.pipelines.analyze.subsets.selection import Selection
from sap.pipelines.analyze.subsets.slots import Slot
from sap.pipelines.analyze.tables.cells import Cell, CellFiller
from sap.pipelines.analyze.tables.curves import timeline_of
from sap.pipelines.analyze.tables.plans import CellPlan
from sap.registry import Survival
from sap.registry.options import chosen
from sap.registry.outputs import PARTS
from sap.registry.plotted import Look, Series
from sap.shells.layout.text import flat
from sap.shells.messages import SpecError, did_you_mean
from sap.shells.spec.design import ARM, as_text, key_of
from sap.shells.spec.displays import Plot
from sap.shells.spec.inputs import as_tuple

# With more values of x than this, the ticks are round numbers.
MOST_TICKS = 12
Ticks = tuple[tuple[float, str], ...]


@dataclass(slots=True)
class Placed:
    """A cell, with what its row and its column say."""

    cell: Cell
    arm: str | None
    levels: dict[str, str]
    at: dict[str, tuple[str, ...]]
    ranks: Mapping[str, int]

    @staticmethod
    def of(row: Slot, column: Slot, cell: Cell) -> "Placed":
        levels, at = {**row.levels, **column.levels}, {**row.at, **column.at}
        return Placed(cell, column.arm or row.arm, levels, at, row.ranks)

    def level(self, variable: str) -> str | None:
        return self.levels.get(variable.upper(), self.arm if variable == ARM else None)

    def name(self, without: Iterable[str]) -> str:
        """Its other levels, and its arm."""
        names = [label for variable, label in self.levels.items() if variable not in without]
        return ", ".join([*names, *filter(None, [self.arm])])

    @property
    def numbers(self) -> dict[str, float]:
        """By the names in its picture, and in full: both lower and mean_lower."""
        found = {key: _finite(each.value) for key, each in self.cell.statistics.items()}
        return found | {full: found[key] for key, full in self.cell.full.items() if key in found}

    def values(self, filler: CellFiller) -> tuple[float, ...]:
        """Those that it summarizes."""
        slot = self.cell.plan and self.cell.plan.slot
        if not (slot and filler.data and slot.options.summarize) or slot.options.model:
            return ()
        return tuple(Selection(filler.data, filler.planner.design, slot).measured[1].tolist())


@dataclass(slots=True)
class CurvePoint:
    # The cell that has y, or else the first.
    placed: Placed
    numbers: dict[str, float]


# Its points, by their labels.
Curve = dict[str, CurvePoint]


def _meant(plot: Plot) -> list[str]:
    """y, and its limits. The limits and the standard error that are drawn about y must be its own."""
    own = (f"{plot.y}_{n}" if n in PARTS and plot.y not in PARTS else n for n in as_tuple(plot.limits))
    return [plot.y, *own]


def curves(plot: Plot, cells: Iterable[Placed], outer: set[str]) -> dict[str, Curve]:
    """A point is a cell in a level of `by = x`. Its arm and its levels, but the `outer`, name its series."""
    found: dict[str, Curve] = {}
    meant, without = _meant(plot), {*outer, plot.x.upper()}
    for each in cells:
        if (label := each.level(plot.x)) is None or not (numbers := each.numbers):
            continue
        name = each.name(without)
        if (point := found.setdefault(name, {}).setdefault(label, CurvePoint(each, numbers))).placed is each:
            continue
        if twice := [key for key in meant if key in numbers and key in point.numbers]:
            raise SpecError(
                f"plot: {name or 'the curve'} has two values of {{{twice[0]}}} at {label}. "
                "Tell curves apart by arm, or with another `by`."
            )
        point.placed = each if plot.y in numbers else point.placed
        point.numbers |= numbers
    shown = {key for curve in found.values() for point in curve.values() for key in point.numbers}
    for name, key in zip((plot.y, *as_tuple(plot.limits)), meant, strict=True):
        if shown and key not in shown:
            whose = f" of {{{plot.y}}}" if name in PARTS else ""
            raise SpecError(f"plot: no cell by {plot.x} shows {{{name}}}{whose}.{did_you_mean(name, shown)}")
    wanted = set(meant)
    found = {
        name: {label: point for label, point in curve.items() if not wanted.isdisjoint(point.numbers)}
        for name, curve in found.items()
    }
    return {name: curve for name, curve in found.items() if curve}


def axis(plot: Plot, filler: CellFiller, found: list[Curve], across: int) -> tuple[dict[str, float], Ticks]:
    """Where each level of x lies, and the ticks, for one of so many panels across the page."""
    x = plot.x.upper()
    levels = {label: point.placed.at.get(x, ()) for curve in found for label, point in curve.items()}
    try:
        places = {label: float(" ".join(keys)) for label, keys in levels.items()}
    except ValueError:
        places = _named(plot, _in_order(filler, x, found, [*levels]))
    timed = any(timeline_of(filler, next(iter(curve.values())).placed.cell, x) for curve in found[:1])
    return places, tuple((at, flat(label)) for at, label in _ticks(plot, places, across, timed))


def _in_order(filler: CellFiller, x: str, found: list[Curve], labels: list[str]) -> list[str]:
    """As the table has them. If each subject has only some, by their number, such as AVISITN."""
    if len(longest := max(found, key=len)) == len(labels):
        return [*longest]
    ranks = dict.fromkeys(labels, inf)
    for label, point in (each for curve in found for each in curve.items()):
        cell = point.placed.cell
        number = filler.data and cell.dataset and filler.data.companion(cell.dataset.lower(), x)
        if filler.data and number and cell.plan and not cell.plan.slot.options.model:
            records = Selection(filler.data, filler.planner.design, cell.plan.slot).records
            ranks[label] = min([ranks[label], *filler.data.numbers(cell.dataset.lower(), number)[records]])
    return sorted(labels, key=ranks.__getitem__) if inf not in ranks.values() else _merged(found)


def _merged(found: list[Curve]) -> list[str]:
    """Each label goes before the first that follows it in its own series."""
    labels: list[str] = []
    for curve in sorted(found, key=len, reverse=True):
        place = len(labels)
        for label in reversed(curve):
            if label not in labels:
                labels.insert(place, label)
            place = labels.index(label)
    return labels


def _named(plot: Plot, labels: list[str]) -> dict[str, float]:
    """Levels that are not numbers lie where `ticks` names them, or else one step after the last."""
    if not plot.ticks:
        if plot.x_log:
            raise SpecError(f'plot: x_log needs numbers. Write ticks = {{ "{labels[0]}" = 1, ... }}.')
        return {label: float(place) for place, label in enumerate(labels, 1)}
    named = {key_of(label): at for label, at in plot.ticks.items()} if isinstance(plot.ticks, dict) else {}
    for label in labels:
        if key_of(label) not in named:
            raise SpecError(
                f'plot: ticks gives no place for {label}. Write ticks = {{ "{label}" = 1, ... }}.'
            )
    return {label: named[key_of(label)] for label in labels}


def _ticks(plot: Plot, places: dict[str, float], across: int, timed: bool) -> Ticks:
    """Those of a `timed` curve are round numbers, as its times are chance's."""
    if isinstance(plot.ticks, dict) and plot.ticks:
        return tuple((at, label) for label, at in plot.ticks.items())
    if plot.ticks or not places:
        return tuple((float(at), as_text(at)) for at in plot.ticks)
    xs = sorted(places.values())
    crowded = len(xs) > MOST_TICKS or any(b - a < (xs[-1] - xs[0]) * across / 35 for a, b in pairwise(xs))
    if not all(label == as_text(at) for label, at in places.items()) or not (crowded or timed or plot.x_log):
        return tuple((at, label) for label, at in places.items())
    if plot.x_log:
        xs = [at for at in xs if at > 0] or [1]
        xs = _round_on_log(xs[0], xs[-1]) if timed or len(xs) > MOST_TICKS else xs
        return tuple((at, as_text(at)) for at in xs)
    ends = [0, xs[0], xs[-1] or 1, *(plot.x_range or ())]
    return tuple((at, as_text(at)) for at in _round_numbers(min(ends), max(ends), 10 if across < 3 else 6))


def _round_on_log(low: float, high: float) -> list[float]:
    steps = (1,) if high / low > 1000 else (1, 2, 5)
    every = [float(f"{k}e{n}") for n in range(floor(log10(low)), ceil(log10(high)) + 1) for k in steps]
    return every[bisect_right(every, low) - 1 : bisect_left(every, high) + 1]


def _round_numbers(low: float, high: float, most: int) -> list[float]:
    unit = 10.0 ** floor(log10((high - low) / most))
    step = next(unit * k for k in (1, 2, 5, 10) if (high - low) / (unit * k) <= most)
    return [round(i * step, 12) for i in range(floor(low / step), ceil(high / step) + 1)]


def series(
    plot: Plot,
    filler: CellFiller,
    name: str,
    look: Look,
    curve: Curve,
    places: dict[str, float],
    ticks: Ticks,
) -> Series:
    points = sorted(((places[label], point) for label, point in curve.items()), key=lambda each: each[0])
    first, meant = points[0][1].placed, _meant(plot)
    options = chosen(Survival, plot.method_keys if issubclass(plot.entry.options, Survival) else {})
    timeline = timeline_of(filler, first.cell, plot.x.upper())
    if (options.censored or options.at_risk) and not timeline:
        raise SpecError("plot: censored and at_risk need the points to come from a kaplan-meier model.")
    if timeline and first.cell.plan and points[0][0] > 0 and not plot.x_log:
        slot = first.cell.plan.slot
        start = replace(slot, at={**slot.at, plot.x.upper(): ("0",)})
        numbers = {
            key: filler.quoted(CellPlan(start, (), f"{{{key}}}")).statistics[key].value for key in meant
        }
        points.insert(0, (0.0, CurvePoint(first, {key: _finite(value) for key, value in numbers.items()})))
    shown = dict.fromkeys(key for _, point in points for key in point.numbers)
    statistics = {key: tuple(point.numbers.get(key, nan) for _, point in points) for key in (*meant, *shown)}
    xs, (y, *limits) = tuple(at for at, _ in points), (statistics[key] for key in meant)
    if len(limits) == 1:
        limits = [tuple(a + side * b for a, b in zip(y, limits[0], strict=True)) for side in (-1, 1)]

    def count(what: str, at: float) -> int:
        assert timeline
        return timeline.count(what, timeline.time(as_text(at)) or 0.0)

    return Series(
        flat(name),
        look,
        xs,
        y,
        lower=limits[0] if limits else (),
        upper=limits[1] if limits else (),
        censored=tuple(p for p in zip(xs, y, strict=True) if options.censored and count("censored", p[0])),
        at_risk=tuple(str(count("at_risk", at)) for at, _ in ticks if options.at_risk),
        statistics=statistics,
        values=tuple(point.placed.values(filler) for _, point in points if plot.entry.values),
    )


def _finite(value: float) -> float:
    return float(value) if isfinite(value) else nan
