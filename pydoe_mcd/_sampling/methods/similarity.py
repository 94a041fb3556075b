"""A table of runs in the form that the kernel of `uniform`, in `_cube/similarity.py`, takes."""

import numpy as np

from pydoe_mcd._cube.similarity import kernel_shapes, stretch_narrow_factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.design import interaction_weight
from pydoe_mcd._support.types import Bools, Floats


def kernel_inputs(runs: Runs) -> tuple[Floats, Floats]:
    """Return the kernel's coordinates, with a row per factor, and its shape for each factor."""
    array, unit = runs.design()
    levels = runs.factors.levels
    n = unit.shape[1]
    shapes = kernel_shapes(n, levels, 1.0, interaction_weight(n, levels))
    coordinates = np.ascontiguousarray(np.concatenate([unit.T - 0.5, array.T]))
    coordinates[missing_mask(runs)] = np.nan
    coordinates[:n] = stretch_narrow_factors(coordinates[:n], 1.0)
    return coordinates, shapes


def missing_mask(runs: Runs) -> Bools:
    """Mark the missing values, with a row per factor: the numeric ones, and then the others."""
    factors = runs.factors
    return ~np.array([runs.exists(factors.names[j]) for j in factors.numeric + factors.categorical])
