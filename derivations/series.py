"""Which of a test's results are one parameter."""

import polars as pl

from sap.derivations.frames import by_distinct, joined
from sap.derivations.parameters import QUALIFIERS

# These may name no more than the form, or the arm that was free.
_INCIDENTAL = ("CAT", "LAT", "LOC")
# These divide a test only if it is usual to have several at one visit.
SIDE_BY_SIDE = ("SCAT", "METHOD", "LEAD", "DIR", "EVAL", "FAST")
_FASTING = {"y": "fasting", "n": "not fasting"}
_SPECIMEN = r"URIN|CSF|STOOL|FECAL|SALIVA|BLOOD GAS"
_POSTURE = r"STAND|SUPINE|LYING|SITTING|SEATED|EXERCISE"


def with_parameters(results: pl.DataFrame, prefix: str) -> pl.DataFrame:
    """`_code` and `_label`: a parameter for each test, or several if its qualifiers or units differ.

    `_family` is the same for parameters that differ only in ATPT, and so could share a baseline.
    """
    test = f"{prefix}TESTCD"
    qualifiers = {
        each: name
        for each in (*QUALIFIERS, *SIDE_BY_SIDE)
        if (name := "ATPT" if each == "TPT" else prefix + each) in results
    }
    details = {
        each: pl.when(pl.col(test).is_in(_divided(results, prefix, name).implode()))
        .then(pl.col(name).cast(pl.String).str.to_lowercase().replace(_FASTING if each == "FAST" else {}))
        .alias(each)
        for each, name in qualifiers.items()
    }
    read = (test, f"{prefix}TEST", f"{prefix}STRESU", *qualifiers.values())
    return by_distinct(results, read, lambda kinds: _named(kinds, prefix, details))


def _named(results: pl.DataFrame, prefix: str, details: dict[str, pl.Expr]) -> pl.DataFrame:
    """`details` has each qualifier's words, for the tests that it divides."""
    test = f"{prefix}TESTCD"
    title = pl.coalesce(pl.col(f"{prefix}TEST").min().over(test), test)
    results = results.with_columns(
        _label=pl.concat_str(title, *details.values(), separator=", ", ignore_nulls=True)
    )
    unit = pl.lit(None, pl.String)
    if (units := f"{prefix}STRESU") in results:
        series = pl.col(units).drop_nulls()
        several = series.n_unique().over(test, "_label") > 1
        unit = pl.when(several).then(units).otherwise(series.min().over(test, "_label"))
    if "TPT" in details:
        details["TPT"] = details["TPT"].str.to_uppercase().str.extract(_POSTURE, 0)
    results = results.with_columns(
        _label=pl.coalesce(pl.format("{} ({})", "_label", unit), "_label"),
        _family=pl.concat_str(test, *details.values(), unit, separator="|", ignore_nulls=True),
    )

    parameters = results.select(test, "_label").unique().sort(test, "_label")
    taken, codes = set(parameters[test]), []
    for code, alone in parameters.select(test, pl.col(test).is_unique().alias("alone")).iter_rows():
        numbered = (f"{(code or '')[: 8 - len(str(n))]}{n}" for n in range(1, len(taken) + 2))
        codes.append(code if alone else next(each for each in numbered if each not in taken))
        taken.add(codes[-1])
    # Two tests of one name, such as glucose in blood and in urine, must not share a PARAM.
    clash = pl.col("_label").is_duplicated()
    parameters = parameters.with_columns(
        _code=pl.Series(codes, dtype=pl.String),
        _name=pl.when(clash).then(pl.format("{} [{}]", "_label", test)).otherwise("_label"),
    )
    named = joined(results, parameters, [test, "_label"], "inner", nulls_equal=True)
    return named.drop("_label").rename({"_name": "_label"})


def _divided(results: pl.DataFrame, prefix: str, name: str) -> pl.Series:
    """The tests that a qualifier divides."""
    test, value = f"{prefix}TESTCD", pl.col(name)
    used = dict.fromkeys(("USUBJID", test, name, "VISITNUM", "ATPT", f"{prefix}STRESU"))
    results = results.select(each for each in used if each in results or each == "VISITNUM")
    varied = results.filter(value.is_not_null()).filter(value.n_unique().over(test) > 1)
    if name[2:] not in (*_INCIDENTAL, *SIDE_BY_SIDE) or varied.is_empty():
        return varied[test].unique()
    occasion = ("USUBJID", test, "VISITNUM", *(each for each in ["ATPT"] if each in results))
    if name[2:] in SIDE_BY_SIDE:
        tests = varied.with_columns(_beside=value.n_unique().over(occasion) > 1).group_by(test)
        return tests.agg(pl.col("_beside").mean()).filter(pl.col("_beside") > 0.5)[test]
    traits = [value.cast(pl.String).str.to_uppercase().str.extract(_SPECIMEN, 0).first().alias("_specimen")]
    traits += [pl.col(units).min() for units in [f"{prefix}STRESU"] if units in results and name[2:] == "CAT"]
    values = (
        varied.with_columns(_beside=value.n_unique().over(occasion) > 1)
        .group_by(test, name)
        .agg(pl.col("_beside").mean(), *traits)
    )
    unlike = pl.struct(pl.exclude(test, name, "_beside")).n_unique().over(test) > 1
    return values.filter(unlike | (pl.col("_beside") > 0.5))[test].unique()
