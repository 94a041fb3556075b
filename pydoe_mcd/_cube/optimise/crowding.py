"""Measure how close coupling has put runs, compared with a plain Latin hypercube.

Runs that can only share a bin with each other are neighbours in every column: they are *tied*.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import comb, log, sqrt, tanh
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.orderings.bins import cascading_sizes
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Floats, Ints, Levels

NEAR_DUPLICATE = 0.5  # runs are near-duplicates below this share of `plain_distance`
_MAX_TIED_SHARE = 0.8  # with more tied runs, the columns clump almost as if they cascaded
_INSPECTED_VALUES = 2**18  # ties come from the array's structure, so a part shows them
_MIN_INSPECTED_RUNS = 64
WIDEST_BIN = 16  # in ranks; wider bins do not force their runs close together


class Closeness(NamedTuple):
    """How many runs are tied, and how close the closest are."""

    tied: float  # the share of runs that have a bin-mate in common to all columns
    # The least distance of two runs that share a bin in most columns, over `plain_distance`.
    closest: float

    @property
    def has_near_duplicates(self) -> bool:
        return self.closest < NEAR_DUPLICATE

    @property
    def is_poor(self) -> bool:
        return self.has_near_duplicates or self.tied > _MAX_TIED_SHARE


def _neighbours(points: Floats, reach: int) -> Iterator[tuple[int, Floats]]:
    """Yield each offset up to `reach`, with the squared distances of rows so far apart."""
    for offset in range(1, min(reach, len(points) - 1) + 1):
        gaps = points[offset:] - points[:-offset]
        yield offset, np.einsum("ij,ij->i", gaps, gaps)


def crowding(layout: Layout, levels: Levels) -> Closeness:
    """Measure a layout's crowding, on the runs that rank lowest in its first column."""
    n, runs = layout.ranks.shape
    sizes = cascading_sizes(levels, runs)
    if n < 2 or not sizes:
        return Closeness(0.0, np.inf)
    inspected = np.flatnonzero(layout.ranks[0] < max(_INSPECTED_VALUES // n, _MIN_INSPECTED_RUNS))
    ranks = layout.ranks[:, inspected[np.argsort(layout.ranks[0, inspected])]].T
    is_tied, min_squared = np.zeros(len(ranks), bool), np.inf
    for size in (size for size in sizes if size <= WIDEST_BIN):
        bins: Ints = ranks // size
        for offset, squares in _neighbours(ranks.astype(float), size - 1):
            shared_bins = (bins[offset:] == bins[:-offset]).sum(axis=1)
            is_tied[offset:] |= shared_bins == n
            is_tied[:-offset] |= shared_bins == n
            min_squared = squares.min(initial=min_squared, where=2 * shared_bins > n)
    return Closeness(float(is_tied.mean()), sqrt(min_squared) / plain_distance(runs, n))


@lru_cache(maxsize=256)
def plain_distance(runs: int, n: int) -> float:
    """Return the median least distance, in cells, of a random Latin hypercube at cell centres.

    A pair's squared distance is a sum of `n` squared gaps. The least of all pairs is near its
    quantile log(2) / pairs, found here by Barndorff-Nielsen's saddlepoint formula.
    """
    if runs < 3:
        return sqrt(n)
    gaps = np.unique(np.geomspace(1, runs - 1, 200).round())
    weights = np.gradient(gaps) * (runs - gaps)
    tilts = np.geomspace(0.2 / (runs**2 * sqrt(n)), 8, 300)
    tilted = np.exp(-tilts[:, None] * (gaps**2 - 1)) * weights / weights.sum()
    mass = tilted.sum(axis=1)
    mean = tilted @ gaps**2 / mass
    variance = (tilted * (gaps**2 - mean[:, None]) ** 2).sum(axis=1) / mass
    root = np.sqrt(-2 * n * (tilts * (mean - 1) + np.log(mass)))
    deviates = np.maximum.accumulate(root + np.log(tilts * np.sqrt(n * variance) / root) / root)
    return sqrt(n * np.interp(normal_isf(log(2) / comb(runs, 2)), deviates, mean))


def plain_correlation(runs: int, n: int) -> float:
    """Return the median of the largest correlation in a random Latin hypercube."""
    tail = 1 - 0.5 ** (1 / max(comb(n, 2), 1))
    return tanh(normal_isf(tail / 2) / sqrt(max(runs - 2.5, 1)))


def normal_isf(tail: float) -> float:
    """Return the standard normal quantile that has the probability `tail` above it."""
    from statistics import NormalDist  # slow to import

    return -NormalDist().inv_cdf(tail)
