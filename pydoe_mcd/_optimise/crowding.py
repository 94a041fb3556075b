"""How close coupling has put runs, beside what a plain Latin hypercube does by chance.

Runs that can only share a bin with each other are neighbours in every column: they are tied.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import comb, log, sqrt, tanh
from typing import NamedTuple

import numpy as np

from .._arrays.replicates import Replicates
from .._design import Layout
from .._orderings.bins import cascading_sizes
from .._types import Floats, Ints, Levels, Rng

NEAR_DUPLICATE = 0.5  # of a plain hypercube's least distance
_MOST_TIED = 0.8  # of the runs; with more, the columns clump almost as if they cascaded
_INSPECTED = 2**18  # values; ties come from the array's structure, so a part shows them
_PARTING_ROUNDS = 24
_WIDEST_BIN = 16  # wider ones leave their runs room


class Crowding(NamedTuple):
    tied: float  # the share of runs that have a bin-mate in common to all columns
    closest: float  # of two such runs, as a share of a plain hypercube's least distance

    @property
    def has_near_duplicates(self) -> bool:
        return self.closest < NEAR_DUPLICATE

    @property
    def is_poor(self) -> bool:
        return self.has_near_duplicates or self.tied > _MOST_TIED


class _Neighbours(NamedTuple):
    """The pairs of runs at one distance in the first column, for one bin size."""

    first: Ints
    second: Ints
    shared_bins: Ints  # the number of columns in which they are bin-mates
    squared_distance: Floats  # in ranks


def _neighbours(layout: Layout, levels: Levels, inspected: int) -> Iterator[_Neighbours]:
    """Go through the `inspected` runs that come first in the first column."""
    runs = np.flatnonzero(layout.ranks[0] < inspected)
    runs = runs[np.argsort(layout.ranks[0, runs])]
    ranks = layout.ranks[:, runs].T
    points = ranks.astype(float)
    for size in cascading_sizes(levels, layout.ranks.shape[1]):
        bins = ranks // size
        for offset in range(1, min(size, len(runs)) if size <= _WIDEST_BIN else 0):
            gaps = points[offset:] - points[:-offset]
            shared = (bins[offset:] == bins[:-offset]).sum(axis=1)
            squares = np.einsum("ij,ij->i", gaps, gaps)
            yield _Neighbours(runs[:-offset], runs[offset:], shared, squares)


def crowding(layout: Layout, levels: Levels) -> Crowding:
    n, runs = layout.ranks.shape
    if n < 2 or not cascading_sizes(levels, runs):
        return Crowding(0.0, np.inf)
    inspected = min(max(_INSPECTED // n, 64), runs)
    is_tied, least = np.zeros(runs, bool), np.inf
    for pairs in _neighbours(layout, levels, inspected):
        is_tied[pairs.first[pairs.shared_bins == n]] = True
        is_tied[pairs.second[pairs.shared_bins == n]] = True
        least = pairs.squared_distance.min(initial=least, where=2 * pairs.shared_bins > n)
    return Crowding(is_tied.sum() / inspected, sqrt(least) / plain_distance(runs, n))


def parted(layout: Layout, levels: Levels, rng: Rng) -> Layout:
    """Part near-duplicates, where a replicate can trade ranks with one. No bin's levels change.

    This takes a few passes over a large design, where annealing would take hundreds.
    """
    if not crowding(layout, levels).has_near_duplicates:
        return layout
    layout = layout._replace(ranks=layout.ranks.copy())
    replicates = Replicates.of(layout.categorical, levels)
    for _ in range(_PARTING_ROUNDS):
        close = _near_duplicates(layout, levels)
        close = close[replicates.sizes[replicates.group[close]] > 1]
        if not len(close):
            break
        others = replicates.random_replicate(close, rng)
        uses = np.bincount(np.concatenate([close, others]))
        is_free = (uses[close] == 1) & (uses[others] == 1)
        close, others = close[is_free], others[is_free]
        columns, ranks = rng.integers(len(layout.ranks), size=len(close)), layout.ranks
        ranks[columns, close], ranks[columns, others] = (
            ranks[columns, others],
            ranks[columns, close],
        )
    return layout


def _near_duplicates(layout: Layout, levels: Levels) -> Ints:
    """Return one run of each such pair."""
    n, runs = layout.ranks.shape
    limit = (NEAR_DUPLICATE * plain_distance(runs, n)) ** 2
    is_close = np.zeros(runs, bool)
    for pairs in _neighbours(layout, levels, runs):
        is_close[pairs.first[pairs.squared_distance < limit]] = True
    return np.flatnonzero(is_close)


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
