"""Describe the dependence between two columns as a sum of waves.

For uniform `x` and `y`, the density is 1 plus a sum of `term * 2 * cos(pi h x) * cos(pi k y)` over
the *frequencies* `h` and `k`, from 1 up. The sum of the squared terms is their *power*, which is
Pearson's chi-squared per run. A folded lattice puts all that in a few terms, where random runs
spread it over all, so these terms show its patterns long before a grid of counts does.
"""

from math import sqrt

import numpy as np

from .types import Floats

_MAX_FREQUENCY_PER_CELL = 3 / 8  # along a side of the grid, which would blur a shorter wave
_MIN_RUNS_PER_CREST = 8  # a shorter wave is a lattice's own grain
_CHANCE_SQUARE = 25  # runs times a squared term; random runs pass it in one term of a million


def visible_terms(excess: Floats, runs: float, min_contrast: float) -> Floats:
    """Return the terms of a square grid, with that of `h` and `k` at `[h - 1, k - 1]`.

    `excess` has each cell's runs, less those that are due. A wave has about `h**2 + k**2` *crests*.
    Its *contrast* is the variance that it gives the count in a crest, over that of random runs. A
    term is set to 0 if chance explains it, or if its crests are too small or too faint.
    """
    side = len(excess)
    max_frequency = min(sqrt(runs / _MIN_RUNS_PER_CREST), _MAX_FREQUENCY_PER_CELL * side)
    frequencies = np.arange(1, int(max_frequency) + 1)
    cosines = np.cos(np.pi * np.outer(frequencies, np.arange(side) + 0.5) / side)
    terms = 2 * cosines @ excess @ cosines.T / runs
    crests = frequencies[:, None] ** 2 + frequencies**2
    stands_out = runs * terms**2 > np.maximum(_CHANCE_SQUARE, min_contrast * crests)
    return np.where(stands_out & (runs / crests >= _MIN_RUNS_PER_CREST), terms, 0)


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
