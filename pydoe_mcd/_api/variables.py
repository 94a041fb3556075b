"""Runs beside their target, in the form that a verdict and a plot take."""

from functools import partial
from typing import Any

import numpy as np

from pydoe_mcd._cube.similarity import stretch_narrow_factors
from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.checker.variables import Law, Variable
from pydoe_mcd._sampling.blocks.partition import dependent_pools
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Floats

# The size of the sample that stands for dependent factors. Its unevenness counts against the runs.
_POINTS_PER_RUN = 8
_MIN_POINTS, _MAX_POINTS = 2**13, 2**20
_MAX_LISTED_VALUES = 2**16  # of a discrete factor; past these, values are joined between quantiles
_TAIL_QUANTILES = 2**12
_LARGEST_INDEX = 2**53  # past it, a float tells no neighbours apart


def tied_samples(target: Target, runs: int) -> dict[Any, tuple[int, Runs, Floats]]:
    """Return, for each dependent factor, its group's number, and that group's weighted sample."""
    size = int(np.clip(_POINTS_PER_RUN * runs, _MIN_POINTS, _MAX_POINTS))
    return {
        name: (group, pool.rows, pool.weights / pool.weights.sum())
        for group, pool in enumerate(dependent_pools(target, size, runs or size))
        for name in pool.rows.factors.names
    }


def variables(target: Target, runs: Runs) -> list[Variable]:
    """Return each factor's runs, beside the distribution that the target gives the factor."""
    tied = tied_samples(target, len(runs))
    judged = []
    for name, factor in runs.factors.items():
        places, law = _places(runs, name), None
        if name in tied:
            group, sample, weights = tied[name]
            law = Law(_places(sample, name), weights, group)
        elif factor.indices is not None:
            law = _discrete_law(factor, factor.indices)
        if name in tied and law and not factor.level_labels:  # as the kernel of `uniform` sees them
            both = stretch_narrow_factors(np.append(places, law.places)[None] - 0.5, 1.0)[0] + 0.5
            places, law = both[: len(runs)], law._replace(places=both[len(runs) :])
        labels = factor.level_labels
        judged.append(
            Variable(
                f"factor {shown(name)}",
                places,
                law,
                factor.has_order,
                labels,
                factor.coded_mid_cdf(np.arange(len(labels)))
                if labels and factor.has_order
                else None,
                partial(_text, factor, runs.column(name), places),
                factor.has_stated_shares,
            )
        )
    return judged


def _places(runs: Runs, name: Any) -> Floats:
    """Return each run's quantile, or its level if there is no order, or NaN if it is missing."""
    factor, coded = runs.factors.named(name), runs.column(name)
    return np.where(
        runs.exists(name), factor.coded_mid_cdf(coded) if factor.has_order else coded, np.nan
    )


def _discrete_law(factor: Factor, indices: range) -> Law:
    """Return the distribution of a discrete factor that is under no rule."""
    values = np.array(indices if factor.level_labels else indices[:_MAX_LISTED_VALUES])
    if len(values) < len(indices):
        values = np.union1d(values, _quantiles(factor, indices))
    cdf = factor.coded_cdf(np.append(values, indices.stop))
    places = np.minimum((cdf[:-1] + cdf[1:]) / 2, np.nextafter(1, 0))
    weights = np.diff(cdf) / (cdf[-1] - cdf[0])
    return Law(places if factor.has_order else values.astype(float), weights)


def _quantiles(factor: Factor, indices: range) -> Column:
    """Return the values at even quantiles, as far as a heavy tail leaves them any index."""
    unit = (np.arange(_TAIL_QUANTILES) + 0.5) / _TAIL_QUANTILES
    ends = np.array([indices.start, indices.stop]).clip(-_LARGEST_INDEX, _LARGEST_INDEX)
    low, high = factor.coded_cdf(ends)
    return factor.coded_ppf(unit[(low < unit) & (unit < high)])


def _text(factor: Factor, coded: Any, places: Floats, place: float) -> str:
    """Return the value of the runs that lie at a place."""
    (value,) = factor.decode(coded[places == place][:1]).tolist()
    return f"{value:.6g}" if isinstance(value, float) else shown(value)
