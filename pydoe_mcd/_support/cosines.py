"""Describe the dependence between two columns as a sum of waves.

For uniform `x` and `y`, the density is 1 plus a sum of `term * 2 * cos(pi h x) * cos(pi k y)` over
the *frequencies* `h` and `k`, from 1 up. The sum of the squared terms is their *power*, which is
Pearson's chi-squared per run. A folded lattice puts all that in a few terms, where random runs
spread it over all, so these terms show its patterns long before a grid of counts does.
"""

from math import isqrt

import numpy as np

from .types import Floats

_GRID_SIDE = 128  # the points are counted on this grid first
_MAX_FREQUENCY = 48  # of a wave that the grid still follows
_CHANCE_SQUARE = 25  # runs times a squared term; random runs pass it in one term of a million


def visible_terms(first: Floats, second: Floats, min_runs_per_crest: float) -> Floats:
    """Return the terms of two uniform columns, with that of `h` and `k` at `[h - 1, k - 1]`.

    A wave has about `h**2 + k**2` *crests*. Its term is set to 0 if chance explains it, if a crest
    holds too few runs, or if it moves fewer runs in a crest than chance does.
    """
    runs = len(first)
    max_frequency = min(isqrt(int(runs / min_runs_per_crest)), _MAX_FREQUENCY)
    frequencies = np.arange(1, max_frequency + 1)
    rows, columns = ((places * _GRID_SIDE).astype(np.intp) for places in (first, second))
    counts = np.bincount(rows * _GRID_SIDE + columns, minlength=_GRID_SIDE**2)
    centres = (np.arange(_GRID_SIDE) + 0.5) / _GRID_SIDE
    cosines = np.cos(np.pi * np.outer(frequencies, centres))
    terms = 2 * cosines @ counts.reshape(_GRID_SIDE, _GRID_SIDE) @ cosines.T / runs
    crests = frequencies[:, None] ** 2 + frequencies**2
    stands_out = runs * terms**2 > np.maximum(_CHANCE_SQUARE, crests)
    return np.where(stands_out & (runs / crests >= min_runs_per_crest), terms, 0)


def flattening_shifts(terms: Floats, first: Floats, second: Floats) -> Floats:
    """Return how far to move each value of `first`, so that these waves vanish.

    The value goes to its cdf given `second`, which is Rosenblatt's transformation.
    """
    shifts = np.zeros(len(first))
    for row, column in np.argwhere(terms):
        h, k = np.pi * (row + 1), np.pi * (column + 1)
        shifts += 2 * terms[row, column] / h * np.sin(h * first) * np.cos(k * second)
    return shifts


def typical_shift(terms: Floats) -> float:
    """Return the root mean square of `flattening_shifts`."""
    frequencies = np.arange(1, len(terms) + 1)
    return float(np.linalg.norm(terms / (np.pi * frequencies[:, None])))
