"""The between-within degrees of freedom of Schluchter and Elashoff (1990), as DDFM=BETWITHIN gives them.

SAS gives each term its df, and an LS mean those of the term that its statement names. A contrast names no
term, so it has the between-subject df if a statement about a between-subject term could have made it.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from sap.methods import contrasts
from sap.methods.arrays import Floats
from sap.methods.design import DesignMatrix, Term, lie_in, row_space
from sap.methods.fit import Failure


@dataclass(frozen=True)
class BetweenWithin:
    between: int
    within: int
    changing: frozenset[str] = frozenset()  # The variables that change within some subject.
    spaces: tuple[Floats, ...] = ()  # Of the contrasts that have the between-subject df.

    def of_term(self, term: str) -> int:
        return self.between if self.changing.isdisjoint(term.split(":")) else self.within

    def of_rows(self, rows: Floats) -> int:
        return self.between if any(lie_in(rows, space) for space in self.spaces) else self.within


def between_within(plan: DesignMatrix, subject: str, unstructured: bool) -> BetweenWithin:
    who, values = plan.frame.factors[subject], plan.frame.columns
    changing = frozenset(plan.frame.changing(subject).keys() & plan.model.variables)
    steady = {
        name: term
        for name, term in zip(("intercept", *plan.model.terms), plan.terms, strict=True)
        if changing.isdisjoint(term.factors + term.covariates)
    }
    columns = np.hstack([plan.matrix[:, term.columns] for term in steady.values()])
    between = len(who.levels) - row_space(columns.T @ plan.x).shape[1]
    within = between if unstructured else len(plan.y) - plan.rank - between
    if between < 1 or (changing and within < 1):
        raise Failure("not estimable", "The model leaves no degrees of freedom between or within subjects.")
    if unstructured or not changing:
        return BetweenWithin(between, between)
    if sum(not changing.isdisjoint(term.factors) for term in plan.terms) > 1:
        for name in sorted(changing & plan.levels.keys()):
            if len(np.unique(np.column_stack([who.codes, values[name]]), axis=0)) < len(plan.y):
                raise Failure(
                    "not estimable",
                    f"{name} is a second factor within subjects, so the between-within degrees of freedom "
                    "would have to be split. Use Kenward-Roger's or Satterthwaite's.",
                )
    means = np.array([row for term in steady.values() for row in _means(plan, term)])
    tests = (contrasts.type3(plan, name) for name in steady if name != "intercept")
    spaces = (row_space(rows[plan.estimable(rows)] @ plan.basis) for rows in (means, *tests))
    return BetweenWithin(between, within, changing, tuple(spaces))


def _means(plan: DesignMatrix, term: Term) -> list[Floats]:
    """In each of the term's cells, the LS mean and the slopes."""
    cells = product(*(plan.levels[factor] for factor in term.factors))
    return [
        row
        for at in (dict(zip(term.factors, cell, strict=True)) for cell in cells)
        for row in (contrasts.lsmean(plan, at), *(contrasts.slope(plan, x, at) for x in term.covariates))
    ]
