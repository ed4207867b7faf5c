"""Sorts, joins and searches that copy little. A copy of a large LB takes a gigabyte."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal

import polars as pl

_PLACE = "_place in the frame"
_MANY = 10_000


def sorted_by(records: pl.DataFrame, keys: Sequence[str], nulls_last: bool = False) -> pl.DataFrame:
    return _at(records, order_by(records, keys, nulls_last))


def order_by(
    records: pl.DataFrame,
    keys: Sequence[str],
    nulls_last: bool = False,
    falling: Sequence[bool] | bool = False,
) -> pl.Series:
    """The records' places, in the order of their keys. Ties keep their order."""
    order = pl.arg_sort_by(
        [_sortable(records.select(key).to_series()) for key in keys],
        descending=falling,
        nulls_last=nulls_last,
        maintain_order=True,
    )
    return records.select(order).to_series()


def joined(
    left: pl.DataFrame,
    right: pl.DataFrame,
    on: Sequence[str],
    how: Literal["left", "inner"],
    nulls_equal: bool = False,
) -> pl.DataFrame:
    """In the order of `left`, with which `right` must share no other variable."""
    keys = left.select(on).with_row_index(_PLACE)
    found = keys.join(right, on, how, nulls_equal=nulls_equal, maintain_order="left")
    return _at(left, found[_PLACE]).hstack(found.drop(keys.columns))


def by_distinct(
    records: pl.DataFrame, variables: Iterable[str], add: Callable[[pl.DataFrame], pl.DataFrame]
) -> pl.DataFrame:
    """With the variables that `add` makes, when it is given one record for each combination of `variables`.

    Forty tests of one sample share its date, so that is parsed once. `add` must keep its records in order.
    """
    read = [name for name in dict.fromkeys(variables) if name in records]
    if records.height < _MANY:
        return records.with_columns(add(records.select(read)).drop(read))
    firsts, places = distinct_rows(records.select(read))
    return records.with_columns(add(records.select(read)[firsts]).drop(read)[places])


def distinct_rows(records: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
    """Where each distinct record first stands, and which of those each record equals."""
    numbered = records.with_row_index(_PLACE)
    # 0 equals -0, but their texts differ.
    signs = [pl.lit(1 / each < 0) for each in records if each.dtype.is_float()]
    twins = numbered.select(pl.first(_PLACE).over(*records.columns, *signs)).to_series()
    is_first = twins == numbered[_PLACE]
    return is_first.arg_true(), (is_first.cum_sum() - 1).gather(twins)


def repeated(records: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The records whose keys another has too. Where no two hashes are equal, no two keys are."""
    if records.height >= _MANY and records.select(keys).hash_rows().n_unique() == records.height:
        return records.clear()
    return records.filter(pl.struct(keys).is_duplicated())


def _sortable(values: pl.Series) -> pl.Series:
    """Texts recur, and their places in order sort in a third of the time."""
    if values.dtype != pl.String or len(values) < _MANY:
        return values
    return values.cast(pl.Enum(values.unique().drop_nulls().sort())).to_physical()


def _at(records: pl.DataFrame, places: pl.Series) -> pl.DataFrame:
    same = places.equals(pl.int_range(records.height, eager=True))
    return records if same else records[places]
