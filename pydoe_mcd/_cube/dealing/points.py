"""The quasi-random points that decide which run of a group gets which of its ranks.

Each group takes a stretch of the Sobol sequence, which is even in itself. Among many columns, some
pairs of Sobol coordinates form checkerboards. So the sequence is cut into *pieces*, each with its
coordinates in another order, and no pair of columns is poor in more than a small part of the runs.
"""

import numpy as np

from pydoe_mcd._cube.sobol import SOBOL_STEPS, sobol_points
from pydoe_mcd._support.types import Floats, Rng

_MAX_PIECES = 64


def good_points(n: int, runs: int, pieces: int, rng: Rng) -> Floats:
    """Return a row per column, in at least so many pieces, whose length is a power of two."""
    coordinates = sobol_points(n, runs, rng)
    max_length = max(runs // min(pieces, _MAX_PIECES), 1)
    length = runs if pieces == 1 else 2 ** (max_length.bit_length() - 1)
    points = np.empty((n, runs))
    for start in range(0, runs, length):
        piece = slice(start, start + length)
        points[rng.permutation(n), piece] = coordinates[:, piece]
    points /= SOBOL_STEPS
    return points
