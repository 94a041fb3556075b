"""Scrambled Sobol points, as whole numbers."""

import numpy as np

from .._types import Ints, Rng

SOBOL_STEPS = 2**30  # the values that a coordinate can take
_POINTS_AT_ONCE = 2**12


def sobol_points(columns: int, count: int, rng: Rng) -> Ints:
    """Return a row per coordinate."""
    from scipy.stats import qmc

    engine = qmc.Sobol(columns, seed=int(rng.integers(2**62)))
    coordinates = np.empty((columns, count), np.int32)
    batch = min(_POINTS_AT_ONCE, 2 ** count.bit_length())  # SciPy warns of any other first size
    for start in range(0, count, batch):
        points = engine.random(batch)[: count - start]
        coordinates[:, start : start + len(points)] = points.T * SOBOL_STEPS
    return coordinates
