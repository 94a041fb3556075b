"""Scrambled Sobol points, from any release of SciPy."""

from inspect import signature
from typing import Any

import numpy as np

from pydoe_mcd._support.types import Ints, Rng

SOBOL_STEPS = 2**30  # the values that a coordinate can take
_POINTS_AT_ONCE = 2**12


def sobol_engine(columns: int, seed: int) -> Any:
    """Return a `scipy.stats.qmc.Sobol`. SciPy 1.15 renamed its argument `seed` to `rng`."""
    from scipy.stats import qmc

    keyword = "rng" if "rng" in signature(qmc.Sobol).parameters else "seed"
    return qmc.Sobol(columns, **{keyword: np.random.default_rng(seed)})


def sobol_points(columns: int, count: int, rng: Rng) -> Ints:
    """Return `count` points as integers below `SOBOL_STEPS`, with a row per coordinate."""
    engine = sobol_engine(columns, int(rng.integers(2**62)))
    coordinates = np.empty((columns, count), np.int32)
    batch = min(_POINTS_AT_ONCE, 2 ** count.bit_length())  # a power of two, or SciPy warns
    for start in range(0, count, batch):
        points = engine.random(batch)[: count - start]
        coordinates[:, start : start + len(points)] = points.T * SOBOL_STEPS
    return coordinates
