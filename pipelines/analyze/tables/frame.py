"""Stores a table's cells as the frame of its results."""

from collections.abc import Sequence, Sized
from math import isfinite

import numpy as np
import polars as pl

from sap.pipelines.analyze.results import NOBODY, TABLE_SCHEMA, Cohorts, Positions
from sap.pipelines.analyze.subsets.records import Datasets
from sap.pipelines.analyze.subsets.slots import Slot
from sap.pipelines.analyze.tables.cells import Cell


def frame_of(
    rows: list[Slot], columns: list[Slot], cells: list[list[Cell]], data: Datasets | None
) -> tuple[pl.DataFrame, Cohorts]:
    names = data.usubjid if data else pl.Series(dtype=pl.String)
    cohorts, places = Cohorts(), dict[int, int]()
    records: list[tuple[object, ...]] = []
    subjects: list[Positions] = []
    positions: list[Positions] = []
    for i, line in enumerate(cells, 1):
        for j, cell in enumerate(line, 1):
            source = (cell.dataset.upper() or None, cell.population, cell.conditions or None)
            for name, each in cell.statistics.items():
                value = float(each.value) if isfinite(each.value) else None
                records.append(
                    (i, j, cell.text, name, value, each.denominator, each.counts, each.method, *source)
                )
                if each.cohort:
                    whole, own = each.cohort
                    if (place := places.setdefault(id(own), len(places))) == len(cohorts.lists):
                        cohorts.lists.append((names.gather(whole).to_list(), own.tolist()))
                    cohorts.rows[len(subjects)] = place, len(whole) - len(each.subjects)
                subjects.append(NOBODY if each.cohort else each.subjects)
                positions.append(NOBODY if each.cohort else each.records)
            if cell.text and not cell.statistics:
                records.append((i, j, cell.text, None, None, None, None, None, *source))
                subjects.append(NOBODY)
                positions.append(NOBODY)
    plain = {name: kind for name, kind in TABLE_SCHEMA.items() if not isinstance(kind, pl.List)}
    frame = pl.DataFrame(records, schema=plain, orient="row")
    # Lists of numbers are cut in a tenth of the time of lists of texts.
    named = pl.element().map_batches(names.gather, names.dtype, is_elementwise=True)
    frame = frame.with_columns(
        row_label=_labels(rows).gather(frame["row"] - 1),
        column_label=_labels(columns).gather(frame["column"] - 1),
        subjects=_lists(_joined(subjects), subjects).list.eval(named),
        records=_lists(_joined(positions), positions),
    ).select(TABLE_SCHEMA.names())
    if cohorts.rows:
        listed = ~pl.int_range(pl.len()).is_in([*cohorts.rows])
        frame = frame.with_columns(pl.when(listed).then(pl.col("subjects", "records")))
    return frame, cohorts


def _labels(slots: list[Slot]) -> pl.Series:
    # Polars is slow to read a list of lists.
    labels = [slot.labels for slot in slots]
    return _lists(pl.Series([label for own in labels for label in own], dtype=pl.String), labels)


def _joined(parts: list[Positions]) -> pl.Series:
    return pl.Series(np.concatenate([NOBODY, *parts], dtype=np.uint32, casting="unsafe"))


def _lists(flat: pl.Series, parts: Sequence[Sized]) -> pl.Series:
    """`flat`, cut into lists as long as the parts."""
    if not parts:
        return pl.Series(dtype=pl.List(flat.dtype))
    lengths = pl.Series(list(map(len, parts)))
    starts = lengths.cum_sum() - lengths
    return pl.select(pl.lit(flat.implode()).list.slice(pl.lit(starts), pl.lit(lengths))).to_series()
