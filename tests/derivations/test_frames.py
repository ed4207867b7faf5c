import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sap.derivations.frames import by_distinct, distinct_rows, joined, repeated, sorted_by


@pytest.mark.parametrize("seed", range(12))
def test_they_give_what_polars_own_sort_and_join_do(seed, monkeypatch):
    monkeypatch.setattr("sap.derivations.frames._MANY", seed % 3 * 100)
    chance, schema = random.Random(seed), {"KEY": pl.String}
    left, right = (
        pl.DataFrame({"KEY": chance.choices(["a", "b", "c", None], k=count)}, schema).with_row_index(name)
        for name, count in (("LEFT", seed), ("RIGHT", seed % 5))
    )
    for last in (False, True):
        expected = left.sort("KEY", nulls_last=last, maintain_order=True)
        assert_frame_equal(sorted_by(left, ["KEY"], last), expected)
        assert sorted_by(expected, ["KEY"], last) is expected
    for how in ("left", "inner"):
        expected = left.join(right, "KEY", how, nulls_equal=bool(seed % 2), maintain_order="left")
        assert_frame_equal(joined(left, right, ["KEY"], how, bool(seed % 2)), expected)


def test_records_are_alike_only_if_no_expression_could_tell_them_apart():
    frame = pl.DataFrame({"X": [0.0, -0.0, None, 0.0, None, float("nan"), 0.0], "Y": [*"aaaaaa", None]})
    firsts, places = distinct_rows(frame)
    assert (firsts.to_list(), places.to_list()) == ([0, 1, 2, 5, 6], [0, 1, 2, 0, 2, 3, 4])


@pytest.mark.parametrize("seed", range(12))
def test_a_short_cut_for_many_records_gives_what_the_long_way_does(seed, monkeypatch):
    monkeypatch.setattr("sap.derivations.frames._MANY", 0)
    chance = random.Random(seed)
    records = pl.DataFrame(
        {"A": chance.choices(["a", "b", None], k=seed), "N": chance.choices([0.0, -0.0, 1, None], k=seed)},
        {"A": pl.String, "N": pl.Float64},
    ).with_row_index("SEQ")
    both = pl.concat_str("A", "N", ignore_nulls=True).alias("BOTH")
    made = by_distinct(records, ["A", "N", "ABSENT"], lambda kinds: kinds.with_columns(both))
    assert_frame_equal(made, records.with_columns(both))
    keys = records.select("A", "N").rows()
    twice = [place for place, key in enumerate(keys) if keys.count(key) > 1]
    assert repeated(records, ["A", "N"])["SEQ"].to_list() == twice
