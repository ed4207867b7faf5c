"""Multiple imputation of repeated measures: missing at random, or jump to reference.

The model is an MMRM with one unstructured covariance, a flat prior on the coefficients and Jeffreys's on
the covariance. Each imputation is the end of its own chain of data augmentation (Schafer 1997, chapter 5),
so imputations are independent, and all the chains advance together as one array.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sap.methods.arrays import Bools, Floats
from sap.methods.design import design
from sap.methods.fit import Failure, Status, empty
from sap.methods.linear import least_squares
from sap.methods.mixed import MixedFit, mmrm
from sap.methods.model import Data, Factor, Frame, Level, Model, frame, model_frame
from sap.methods.panel import by_pattern
from sap.methods.rubin import PooledFit

MAX_STEPS = 1000


@dataclass(frozen=True)
class Imputed:
    model: Model
    subjects: tuple[Level, ...]
    visits: tuple[Level, ...]
    baseline: Data = field(repr=False)  # The model's other variables, with a row for each of `subjects`.
    missing: Bools = field(repr=False)  # (subjects, visits): which values are imputed.
    status: Status = "converged"
    reason: str = ""
    values: Floats = field(default_factory=empty, repr=False)  # (imputations, subjects, visits)

    def shifted(self, delta: float, among: Mapping[str, Level]) -> "Imputed":
        """The same draws, with `delta` added to those after a subject's last observed visit.

        `among` picks the subjects by a level or a list of levels of factors, as in {"ARM": "Active"}.

        >>> data = {"ID": [1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6], "V": [1, 2] * 5 + [1]}
        >>> data["Y"] = [3, 4, 5, 4, 2, 3, 6, 8, 4, 6, 5]
        >>> model = Model("Y", ["V"], {"V": None})
        >>> drawn = impute(data, model, subject="ID", visit="V", imputations=2, seed=1)
        >>> (drawn.shifted(3, {}).values - drawn.values)[0, -2:].round(6).tolist()
        [[0.0, 0.0], [0.0, 3.0]]
        """
        if not math.isfinite(delta):
            raise ValueError(f"delta must be a finite number, not {delta}.")
        picked = np.ones(len(self.subjects), dtype=bool)
        for name, wanted in among.items():
            if name not in self.baseline or name not in self.model.factors:
                raise ValueError(
                    f"A delta needs a factor of the model that is fixed at baseline, not {name}."
                )
            held = np.asarray(self.baseline[name], dtype=object).tolist()
            levels = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
            known = list(self.model.factors[name] or dict.fromkeys(held))
            if unknown := [level for level in levels if level not in known]:
                raise ValueError(f"{name} has no level {unknown[0]!r}. Its levels are {known}.")
            picked &= np.array([level in levels for level in held], dtype=bool)
        if self.status != "converged":
            return self
        return replace(self, values=self.values + delta * (picked[:, None] & _gone(self.missing)))

    def ancova(self, visit: Level, terms: Sequence[str]) -> PooledFit:
        """Least squares on the response at `visit` in every imputation, pooled by Rubin's rules."""
        listed = self.model.factors.values()
        if visit not in self.visits and not any(visit in levels for levels in listed if levels):
            raise ValueError(f"There is no visit {visit!r}. The visits are {list(self.visits)}.")
        model = replace(self.model, terms=terms)
        plan = design(
            model, model_frame({**self.baseline, model.response: np.zeros(len(self.subjects))}, model)
        )
        if self.status != "converged":
            return PooledFit(plan, self.status, self.reason)
        if visit not in self.visits:
            return PooledFit(plan, "not estimable", f"Nobody has a value at visit {visit}.")
        try:
            beta, residuals = least_squares(plan, self.values[:, :, self.visits.index(visit)].T)
        except Failure as failure:
            return PooledFit(plan, failure.status, failure.reason)
        m, df = len(self.values), len(self.subjects) - plan.rank
        within = (residuals**2).sum() / (m * df) * np.linalg.inv(plan.x.T @ plan.x)
        total = within + (1 + 1 / m) * np.cov(beta)
        return PooledFit(
            plan, beta=beta.mean(axis=1), beta_covariance=total, df=df, imputations=m, within=within
        )


def impute(
    data: Data,
    model: Model,
    *,
    subject: str,
    visit: str,
    imputations: int,
    seed: int,
    jump_to: tuple[str, Level] | None = None,
) -> Imputed:
    """Complete every subject's visits. A missed visit needs no row, but every subject needs one.

    With `jump_to`, such as ("ARM", "Placebo"), a subject takes that arm's means after their last observed
    visit (Carpenter, Roger and Kenward 2013). Earlier gaps are always missing at random.
    """
    if imputations < 2:
        raise ValueError(f"imputations is {imputations}, but Rubin's rules need at least 2.")
    fit = mmrm(data, model, subject=subject, visit=visit, df="satterthwaite")
    people = _subjects(data, model, subject, visit)
    if jump_to and (jump_to[0] not in fit.design.levels or jump_to[0] == visit):
        raise ValueError(f"jump_to needs the factor of the model that holds the arms, not {jump_to[0]}.")
    baseline = {name: [f.levels[code] for code in f.codes] for name, f in people.factors.items()}
    subjects, visits = people.factors[subject].levels, fit.design.frame.factors[visit].levels
    y = _responses(fit, subjects, subject, visit)
    result = Imputed(model, subjects, visits, {**baseline, **people.numbers}, np.isnan(y))
    if not fit.converged:
        return replace(result, status=fit.status, reason=fit.reason)
    try:
        x = _rows(fit, people, visit)
        reference = _rows(fit, people, visit, jump_to) if jump_to else x
        values, beta = _augment(fit, x, y, imputations, np.random.default_rng(seed))
    except Failure as failure:
        return replace(result, status=failure.status, reason=failure.reason)
    # The arms share a covariance, so the jump moves the conditional mean and nothing else.
    gone = _gone(result.missing)
    values[:, gone] += beta @ (reference - x)[gone].T
    return replace(result, values=values)


def _gone(missing: Bools) -> Bools:
    """The visits after each subject's last observed one."""
    return np.logical_and.accumulate(missing[:, ::-1], axis=1)[:, ::-1]


def _subjects(data: Data, model: Model, subject: str, visit: str) -> Frame:
    """One row for each subject who has the model's variables, whether or not they have a response."""
    names = [name for name in model.variables if name != visit]
    factors = {
        name: model.factors.get(name) for name in (*names, subject) if name in (*model.factors, subject)
    }
    rows = frame(data, [name for name in names if name not in factors], factors)
    if changing := rows.changing(subject):
        name, who = next(iter(changing.items()))
        raise ValueError(
            f"{name} changes within subject {who}, so its value at a missed visit is unknown. "
            "Impute from variables that are fixed at baseline."
        )
    first = np.unique(rows.factors[subject].codes, return_index=True)[1]
    coded = {name: Factor(f.levels, f.codes[first]) for name, f in rows.factors.items()}
    return Frame(rows.used, {name: x[first] for name, x in rows.numbers.items()}, coded)


def _responses(fit: MixedFit, subjects: tuple[Level, ...], subject: str, visit: str) -> Floats:
    """(subjects, visits), NaN where missing."""
    position, factors = {level: i for i, level in enumerate(subjects)}, fit.design.frame.factors
    rows = np.array([position[level] for level in factors[subject].levels], dtype=np.intp)
    y = np.full((len(subjects), len(factors[visit].levels)), np.nan)
    y[rows[factors[subject].codes], factors[visit].codes] = fit.design.y
    return y


def _rows(fit: MixedFit, people: Frame, visit: str, arm: tuple[str, Level] | None = None) -> Floats:
    """The design for every subject at every visit, in their own arm or in `arm`."""
    n, t = len(next(iter(people.factors.values())).codes), len(fit.visits)
    numbers = {name: np.repeat(x, t) for name, x in people.numbers.items()}
    factors = {name: Factor(f.levels, np.repeat(f.codes, t)) for name, f in people.factors.items()}
    factors[visit] = Factor(fit.visits, np.tile(np.arange(t), n))
    if visit in fit.design.frame.numbers:
        numbers[visit] = np.tile(np.array(fit.visits, dtype=float), n)
    if arm:
        factors[arm[0]] = Factor((arm[1],), np.zeros(n * t, dtype=np.intp))
    matrix = fit.design.rows(numbers, factors, n * t)
    if not fit.design.estimable(matrix).all():
        raise Failure("not estimable", "The observed data do not determine the mean of every missing value.")
    return (matrix @ fit.design.basis).reshape(n, t, -1)


def _augment(fit: MixedFit, x: Floats, y: Floats, m: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draw `m` completed data sets under MAR, and the coefficients behind each."""
    n, t, p = x.shape
    if np.linalg.eigvalsh(fit.covariance)[0] <= 0:
        raise Failure("not estimable", "The covariance of all the visits together is not positive definite.")
    flat, missing, observed = x.reshape(n * t, p), np.isnan(y), np.nan_to_num(y)
    cross = np.einsum("sap,sbq->abpq", x, x, optimize=True).reshape(t * t, p * p)
    beta, precision = np.tile(fit.beta, (m, 1)), np.tile(np.linalg.inv(fit.covariance), (m, 1, 1))
    steps = _steps(fit, n, (precision[0].ravel() @ cross).reshape(p, p))
    try:
        for step in range(steps + 1):
            means = (beta @ flat.T).reshape(m, n, t)
            residuals = observed - means
            _draw_missing(residuals, missing, precision, rng)
            if step == steps:
                break
            precision = _draw_wishart(np.linalg.inv(residuals.mT @ residuals), n, rng)
            information = (precision.reshape(m, -1) @ cross).reshape(m, p, p)
            score = ((residuals @ precision).reshape(m, -1) @ flat)[:, :, None]
            noise = np.linalg.cholesky(information) @ rng.standard_normal((m, p, 1))
            beta = beta + np.linalg.solve(information, score + noise)[:, :, 0]
    except np.linalg.LinAlgError:
        raise Failure("not converged", "A draw of the covariance matrix was singular.") from None
    return np.where(missing, means + residuals, observed), beta


def _steps(fit: MixedFit, n: int, complete_information: Floats) -> int:
    """Enough steps for a chain to keep under 1/1000 of its start.

    Each step keeps a share equal to the largest fraction of missing information (Schafer, section 4.4).
    """
    s, (a, b) = fit.covariance, np.tril_indices(len(fit.covariance))
    complete_w = (s[np.ix_(a, a)] * s[np.ix_(b, b)] + s[np.ix_(a, b)] * s[np.ix_(b, a)]) / n
    inflations = complete_information @ fit.beta_covariance, np.linalg.solve(complete_w, fit.w)
    largest = max(2.0, *(float(np.linalg.eigvals(ratio).real.max()) for ratio in inflations))
    steps = math.ceil(math.log(1e-3) / math.log1p(-1 / largest))
    if steps > MAX_STEPS:
        raise Failure("not converged", "Over 99% of the information on some parameter is missing.")
    return steps


def _draw_missing(residuals: Floats, missing: Bools, precision: Floats, rng: np.random.Generator) -> None:
    """Replace the residuals at missed visits with draws given the subject's other residuals."""
    order, sizes = by_pattern(missing)
    for subjects in np.split(order, np.cumsum(sizes)[:-1]):
        gaps, seen = np.flatnonzero(missing[subjects[0]]), np.flatnonzero(~missing[subjects[0]])
        if len(gaps):
            covariance = np.linalg.inv(precision[:, gaps[:, None], gaps])
            mean = -residuals[:, subjects[:, None], seen] @ (precision[:, seen[:, None], gaps] @ covariance)
            noise = rng.standard_normal(mean.shape) @ np.linalg.cholesky(covariance).mT
            residuals[:, subjects[:, None], gaps] = mean + noise


def _draw_wishart(scale: Floats, df: int, rng: np.random.Generator) -> Floats:
    """One draw for each matrix of `scale`, by Bartlett's decomposition."""
    m, t, _ = scale.shape
    triangle = np.tril(rng.standard_normal((m, t, t)), -1)
    triangle[:, range(t), range(t)] = np.sqrt(rng.chisquare(df - np.arange(t), (m, t)))
    root = np.linalg.cholesky(scale) @ triangle
    return np.asarray(root @ root.mT)
