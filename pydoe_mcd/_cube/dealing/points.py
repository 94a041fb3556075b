"""The quasi-random points that decide which run of a group gets which of its ranks.

Each group takes a stretch of the Sobol sequence, which is even in itself. Among many columns, some
pairs of Sobol coordinates form checkerboards. So the sequence is cut into *pieces*, each with its
coordinates in another order, and no pair of columns is poor in more than a small part of the runs.
Where the stretches would be too short to be even, random points do better.
"""

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.sobol import SOBOL_STEPS, sobol_points
from pydoe_mcd._support.types import Floats, Ints, Rng

# A level gets a piece for each column past so many, or half as many if evening smooths it too.
# More pieces give smoother pairs of columns, and larger errors in averages.
_SOUND_COLUMNS = 2
_MIN_GROUP_PER_COLUMN = 3  # runs; in a smaller group, Sobol points correlate more than random ones


def good_points(n: int, array: Ints, groups: Replicates, is_evened: bool, rng: Rng) -> Floats:
    """Return a row per column, for an array whose runs are sorted by group."""
    runs = len(array)
    pieces_per_level = (n - _SOUND_COLUMNS) // (2 if is_evened else 1)
    if pieces_per_level < 2:
        length = runs
    else:
        most_levels = int(array.max(initial=0)) + 1
        max_length = max(runs // (pieces_per_level * most_levels), 1)
        length = 2 ** (max_length.bit_length() - 1)
    # In a shorter piece, some pairs of coordinates share their very first digit.
    is_short = length < n * (n + 2) / 2 or runs < _MIN_GROUP_PER_COLUMN * n * len(groups.sizes)
    if is_short and not is_evened:
        return rng.random((n, runs))
    points = _in_pieces(sobol_points(n, runs, rng), length, rng) / SOBOL_STEPS
    for levels in array.T if pieces_per_level > 1 else ():
        # A rare level would lie in too few pieces to hide their checkerboards.
        is_rare = np.bincount(levels) < pieces_per_level * length // 2
        if is_rare.any():
            rare_runs = np.flatnonzero(is_rare[levels])
            points[:, rare_runs] = rng.random((n, len(rare_runs)))
    return points


def _in_pieces(coordinates: Ints, length: int, rng: Rng) -> Ints:
    """Put the rows in a new random order for each `length` points."""
    n, runs = coordinates.shape
    pieces = -(-runs // length)
    padded = np.pad(coordinates, ((0, 0), (0, pieces * length - runs))).reshape(n, pieces, length)
    rows = rng.permuted(np.tile(np.arange(n)[:, None], pieces), axis=0)
    return padded[rows, np.arange(pieces)].reshape(n, -1)[:, :runs]
