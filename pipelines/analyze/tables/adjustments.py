"""Adjusts the p-values inside a block for their number."""

from collections.abc import Sequence
from dataclasses import replace
from math import isnan

from sap.methods.adjustment import adjusted
from sap.methods.choices import Adjustment
from sap.pipelines.analyze.subsets.slots import Slot
from sap.pipelines.analyze.tables.cells import Cell, CellFiller
from sap.shells.messages import SpecError
from sap.shells.spec.pictures import names_in


def adjust(
    filler: CellFiller, rows: Sequence[Slot], columns: Sequence[Slot], cells: list[list[Cell]]
) -> None:
    # For each family, the places of each hypothesis, which may be printed more than once.
    families: dict[tuple[bool, int, Adjustment], dict[object, list[tuple[int, int]]]] = {}
    for i, row in enumerate(rows):
        for j, column in enumerate(columns):
            cell, family = cells[i][j], row.family or column.family
            # The test of all arms that comes unasked beside `versus` is none of the block's hypotheses.
            if not (family and cell.plan) or (column.for_tests and row.options.versus):
                continue
            if "p" in names_in(cell.plan.picture):
                filler.planner.usage.use(cell.plan.slot, "adjust")
            if "superior" in cell.statistics:
                raise SpecError("adjust cannot change a model's {superior}. Print {p<0.05} instead.")
            if p := cell.statistics.get("p"):
                if row.family and column.family:
                    raise SpecError("a p-value has adjust from both its row and its column. Take one out.")
                hypotheses = families.setdefault((bool(row.family), *family), {})
                hypotheses.setdefault((_tested(cell), p.method, p.value), []).append((i, j))
    for (_, _, method), hypotheses in families.items():
        raw = [cells[i][j].statistics["p"].value for (i, j), *_ in hypotheses.values()]
        size = sum(not isnan(each) for each in raw)
        for places, before, after in zip(hypotheses.values(), raw, adjusted(raw, method), strict=True):
            how = f"; {before:.6g} adjusted by {method.title()}'s method, as one of {size}"
            for i, j in [] if isnan(before) else places:
                p = cells[i][j].statistics["p"]
                cells[i][j] = filler.with_statistic(
                    cells[i][j], "p", replace(p, value=after, method=p.method + how)
                )


def _tested(cell: Cell) -> object:
    """The cell's own arm matters only if it compares none, as for an LS mean."""
    assert cell.plan
    slot = cell.plan.slot
    whom = (
        cell.dataset,
        cell.population,
        cell.conditions,
        tuple(slot.at.items()),
        cell.plan.arms or slot.arm,
    )
    return whom, slot.subject[1:]
