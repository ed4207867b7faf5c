"""Tests on ranks: of two arms, of several, and of one arm's values by themselves."""

from functools import partial

import numpy as np

from sap.methods.arrays import Floats, Ints
from sap.registry import Estimate, Groups, Result, comparison
from sap.registry.builtin.support.hypotheses import Null
from sap.registry.builtin.support.values import CHI_SQUARE, Values, chi_square_of, estimate_of

_DIFFER = "values in two arms, not all equal"
_of_two = partial(
    comparison, estimates={"shift": "d+1"}, pairs=True, requires=f"{_DIFFER}, and for limits enough"
)
_of_one = partial(comparison, single=True, options=Null)


def _shift(groups: Groups, alpha: float) -> Estimate:
    from sap.methods.ranks import hodges_lehmann

    first, second = groups.values
    return estimate_of(hodges_lehmann(first, second, alpha))


@_of_two("rank sum", "Wilcoxon's rank-sum test, and Hodges-Lehmann shift,", gives={"p": "p", "z": 2})
def rank_sum(groups: Groups, alpha: float) -> Values:
    from sap.methods import ranks

    test = ranks.rank_sum(*groups.values)
    return {"p": test.p, "z": test.z, "shift": _shift(groups, alpha)}


@_of_two("exact rank sum", "Exact rank-sum test, and Hodges-Lehmann shift with asymptotic limits,")
def exact_rank_sum(groups: Groups, alpha: float) -> Values:
    from sap.methods import ranks

    return {"p": ranks.exact_rank_sum(*groups.values), "shift": _shift(groups, alpha)}


@comparison("kruskal-wallis", "Kruskal-Wallis test", gives=CHI_SQUARE, requires=_DIFFER)
def kruskal_wallis(groups: Groups) -> Values:
    from sap.methods import ranks

    return chi_square_of(ranks.kruskal_wallis(groups.values))


@comparison(
    "van elteren",
    "Van Elteren's test",
    gives=CHI_SQUARE,
    strata="required",
    requires=f"a stratum with {_DIFFER}",
)
def van_elteren(groups: Groups) -> Values:
    from sap.methods.association import row_mean_scores
    from sap.methods.ranks import tidied

    levels = np.unique(tidied(np.concatenate(groups.values)))

    def counted(values: Floats) -> Ints:
        # One arm of a stratum may hold nothing but noise, which only the size of all the values shows.
        places = np.searchsorted(levels, tidied(values, abs(levels).max(initial=0)))
        return np.bincount(places, minlength=len(levels))

    tables = [[*map(counted, stratum.values)] for stratum in groups.strata or ()]
    return chi_square_of(row_mean_scores(np.array(tables), "modified ridit"))


@_of_one(
    "signed rank",
    estimates={"shift": "d+1"},
    requires="a value other than the one tested, and for limits enough",
)
def signed_rank(groups: Groups, options: Null, alpha: float) -> Result:
    from sap.methods import ranks

    (values,), null = groups.values, options.null or 0
    found = ranks.pseudomedian(values, alpha)
    return Result(
        {"p": ranks.signed_rank(values, null).p, "shift": Estimate(found.estimate, found.lower, found.upper)},
        f"Signed-rank test (against {null:g}), and Hodges-Lehmann estimate,",
    )


@_of_one("sign", requires="a value other than the one tested")
def sign(groups: Groups, options: Null) -> Result:
    from sap.methods.ranks import sign_test

    null = options.null or 0
    return Result({"p": sign_test(groups.values[0], null).p}, f"Sign test (against {null:g})")
