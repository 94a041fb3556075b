"""Runs beside their target, in the form that a verdict and a plot take."""

from functools import partial
from typing import Any

import numpy as np

from pydoe_mcd._cube.similarity import magnified
from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.checker.variables import Law, Variable
from pydoe_mcd._sampling.blocks.partition import dependent_pools
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Floats

# Points that stand for dependent factors. Their own unevenness counts against the runs.
_POINTS_PER_RUN, _MIN_POINTS, _MAX_POINTS = 8, 2**13, 2**20
# Of a factor's values. Past the first, rare ones are joined.
_MAX_LISTED, _QUANTILES = 2**16, 2**12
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
    tied, found = tied_samples(target, len(runs)), []
    for name, kind in runs.factors.items():
        places, law = _places(runs, name), None
        if name in tied:
            group, sample, weights = tied[name]
            law = Law(_places(sample, name), weights, group)
        elif kind.indices is not None:
            law = _own_law(kind, kind.indices)
        if name in tied and law and not kind.level_labels:  # as the kernel of `uniform` sees them
            both = magnified(np.append(places, law.places)[None] - 0.5, 1.0)[0] + 0.5
            places, law = both[: len(runs)], law._replace(places=both[len(runs) :])
        labels = kind.level_labels
        found.append(
            Variable(
                f"factor {shown(name)}",
                places,
                law,
                kind.has_order,
                labels,
                kind.coded_mid_cdf(np.arange(len(labels))) if labels and kind.has_order else None,
                partial(_text, kind, runs.column(name), places),
                kind.keeps_shares,
            )
        )
    return found


def _places(runs: Runs, name: Any) -> Floats:
    kind, coded = runs.factors.named(name), runs.column(name)
    return np.where(
        runs.exists(name), kind.coded_mid_cdf(coded) if kind.has_order else coded, np.nan
    )


def _own_law(kind: Factor, indices: range) -> Law:
    values = np.array(indices if kind.level_labels else indices[:_MAX_LISTED])
    if len(values) < len(indices):
        values = np.union1d(values, _quantiles(kind, indices))
    walls = kind.coded_cdf(np.append(values, indices.stop))
    places = np.minimum((walls[:-1] + walls[1:]) / 2, np.nextafter(1, 0))
    weights = np.diff(walls) / (walls[-1] - walls[0])
    return Law(places if kind.has_order else values.astype(float), weights)


def _quantiles(kind: Factor, indices: range) -> Column:
    """Return the values at even quantiles, as far as a heavy tail leaves them any index."""
    unit = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    ends = np.array([indices.start, indices.stop]).clip(-_LARGEST_INDEX, _LARGEST_INDEX)
    low, high = kind.coded_cdf(ends)
    return kind.coded_ppf(unit[(low < unit) & (unit < high)])


def _text(kind: Factor, coded: Any, places: Floats, place: float) -> str:
    """Return the value of the runs that lie at a place."""
    (value,) = kind.decode(coded[places == place][:1]).tolist()
    return f"{value:.6g}" if isinstance(value, float) else shown(value)
