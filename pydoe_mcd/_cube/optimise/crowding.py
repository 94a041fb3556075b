"""How close coupling has put runs, beside what a plain Latin hypercube does by chance.

Runs that can only share a bin with each other are neighbours in every column: they are tied.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import comb, log, sqrt, tanh
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.orderings.bins import cascading_sizes
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Floats, Ints, Levels

NEAR_DUPLICATE = 0.5  # of a plain hypercube's least distance
_MAX_TIED = 0.8  # of the runs; with more, the columns clump almost as if they cascaded
_INSPECTED = 2**18  # values; ties come from the array's structure, so a part shows them
WIDEST_BIN = 16  # wider ones leave their runs room


class Crowding(NamedTuple):
    tied: float  # the share of runs that have a bin-mate in common to all columns
    closest: float  # of two such runs, as a share of a plain hypercube's least distance

    @property
    def has_near_duplicates(self) -> bool:
        return self.closest < NEAR_DUPLICATE

    @property
    def is_poor(self) -> bool:
        return self.has_near_duplicates or self.tied > _MAX_TIED


def _neighbours(points: Floats, reach: int) -> Iterator[tuple[int, Floats]]:
    """Yield each offset up to `reach`, with the squared distances of rows so far apart."""
    for offset in range(1, min(reach, len(points) - 1) + 1):
        gaps = points[offset:] - points[:-offset]
        yield offset, np.einsum("ij,ij->i", gaps, gaps)


def crowding(layout: Layout, levels: Levels) -> Crowding:
    n, runs = layout.ranks.shape
    sizes = cascading_sizes(levels, runs)
    if n < 2 or not sizes:
        return Crowding(0.0, np.inf)
    inspected = np.flatnonzero(layout.ranks[0] < max(_INSPECTED // n, 64))
    ranks = layout.ranks[:, inspected[np.argsort(layout.ranks[0, inspected])]].T
    is_tied, least = np.zeros(len(ranks), bool), np.inf
    for size in (size for size in sizes if size <= WIDEST_BIN):
        bins: Ints = ranks // size
        for offset, squares in _neighbours(ranks.astype(float), size - 1):
            shared = (bins[offset:] == bins[:-offset]).sum(axis=1)
            is_tied[offset:] |= shared == n
            is_tied[:-offset] |= shared == n
            least = squares.min(initial=least, where=2 * shared > n)
    return Crowding(float(is_tied.mean()), sqrt(least) / plain_distance(runs, n))


@lru_cache(maxsize=256)
def plain_distance(runs: int, n: int) -> float:
    """Return the median least distance, in cells, of a random Latin hypercube at cell centres.

    A pair's squared distance is a sum of `n` squared gaps. The least of all pairs is near its
    quantile log(2) / pairs, found here by Barndorff-Nielsen's saddlepoint formula.
    """
    if runs < 3:
        return sqrt(n)
    gaps = np.unique(np.geomspace(1, runs - 1, 200).round())
    chances = np.gradient(gaps) * (runs - gaps)
    tilts = np.geomspace(0.2 / (runs**2 * sqrt(n)), 8, 300)
    tilted = np.exp(-tilts[:, None] * (gaps**2 - 1)) * chances / chances.sum()
    mass = tilted.sum(axis=1)
    mean = tilted @ gaps**2 / mass
    variance = (tilted * (gaps**2 - mean[:, None]) ** 2).sum(axis=1) / mass
    root = np.sqrt(-2 * n * (tilts * (mean - 1) + np.log(mass)))
    deviates = np.maximum.accumulate(root + np.log(tilts * np.sqrt(n * variance) / root) / root)
    return sqrt(n * np.interp(_deviate(log(2) / comb(runs, 2)), deviates, mean))


def plain_correlation(runs: int, n: int) -> float:
    """Return the median of the largest correlation in a random Latin hypercube."""
    chance = 1 - 0.5 ** (1 / max(comb(n, 2), 1))
    return tanh(_deviate(chance / 2) / sqrt(max(runs - 2.5, 1)))


def _deviate(tail: float) -> float:
    from statistics import NormalDist  # slow to import

    return -NormalDist().inv_cdf(tail)
