"""The quasi-random points that decide which run of a group gets which of its ranks.

Each group takes a stretch of the Sobol sequence, which is even in itself. Among many columns, some
pairs of Sobol coordinates form checkerboards. So the sequence is cut into *pieces*, each with its
coordinates in another order, and no pair of columns is poor in more than a small part of the runs.
"""

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.sobol import SOBOL_STEPS, sobol_points
from pydoe_mcd._support.types import Floats, Rng

# More pieces give smoother pairs of columns, and larger errors in corners. Evening smooths too.
_COLUMNS_PER_PIECE, _COLUMNS_PER_EVENED_PIECE = 2, 4
_MAX_PIECES = 64
_MIN_STRETCH_PER_COLUMN = 3  # the columns of a shorter stretch correlate more than random ones


def good_points(n: int, groups: Replicates, most_levels: int, is_evened: bool, rng: Rng) -> Floats:
    """Return a row per column, for runs that are sorted by group."""
    runs = len(groups.runs)
    length = runs
    if (per_level := n // (_COLUMNS_PER_EVENED_PIECE if is_evened else _COLUMNS_PER_PIECE)) > 1:
        max_length = max(runs // min(per_level * most_levels, _MAX_PIECES), 1)
        length = 2 ** (max_length.bit_length() - 1)
    if not is_evened and min(length, runs / len(groups.sizes)) < _MIN_STRETCH_PER_COLUMN * n:
        return rng.random((n, runs))
    coordinates, points = sobol_points(n, runs, rng), np.empty((n, runs))
    for start in range(0, runs, length):
        piece = slice(start, start + length)
        for column, coordinate in zip(rng.permutation(n), coordinates, strict=True):
            np.divide(coordinate[piece], SOBOL_STEPS, out=points[column, piece])
    return points
