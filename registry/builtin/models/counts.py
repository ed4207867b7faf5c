"""Poisson and negative binomial regression of a count."""

from functools import partial
from typing import Literal

import numpy as np

from sap.registry import Options, Outcome, Sample, model
from sap.registry.builtin.support.values import CHI_SQUARE
from sap.registry.options import Better, Exposure, Margins

_OFFSET = "the offset"
_count = partial(
    model,
    gives={**CHI_SQUARE, "superior": "verdict", "events": 0, "exposure": 1},
    estimates={"ratio": 2, "rate": 2, "log": 4, "dispersion": 3},
    needs={"superior": "better", "exposure": "exposure"},
)


class Counts(Options, frozen=True):
    better: Better = None
    margins: Margins = "equal"
    exposure: Exposure = ""
    separation: Literal["NE", "finite"] = "NE"


class Poisson(Counts, frozen=True):
    scale: Literal["none", "pearson", "deviance"] = "none"


def _fitted(sample: Sample, options: Counts, alpha: float) -> Outcome:
    from sap.methods import count_regression
    from sap.registry.builtin.support.loglinear import RateContrasts, with_eventless
    from sap.registry.builtin.support.regression import statement

    times = sample.columns[options.exposure] if options.exposure else np.ones(len(sample))
    data, terms = sample.columns | {_OFFSET: np.log(times)}, statement(sample)
    finite = options.separation == "finite"
    if isinstance(options, Poisson):
        scale = None if options.scale == "none" else options.scale
        fit = count_regression.poisson(data, terms, offset=_OFFSET, scale=scale, finite=finite)
        name = f"Poisson regression ({scale.title()} scale)" if scale else "Poisson regression"
    else:
        fit = count_regression.negative_binomial(data, terms, offset=_OFFSET, finite=finite)
        name = "negative binomial regression"
    dispersed = not isinstance(options, Poisson)
    found = RateContrasts(sample, fit, name, options, alpha, exposure=options.exposure, dispersed=dispersed)
    return with_eventless(found.outcome(), fit, sample.response, finite)


poisson = _count("poisson", options=Poisson)(_fitted)
negative_binomial = _count("negative-binomial", options=Counts)(_fitted)
