"""Look for the gaps that a construction can leave in the plot of two columns."""

from collections.abc import Iterable
from itertools import combinations
from math import comb

import numpy as np

from pydoe_mcd._support.design import Layout

_RUNS_PER_CELL = 8  # of the grids that are inspected, overall and within each level
_RUNS_PER_FINE_CELL = 2  # of one more grid, over all runs
_MAX_EMPTY_SHARE = 0.04  # of the cells, beyond the allowance for chance
_CHANCE_MULTIPLE = 2  # that allowance, in multiples of the share that random runs leave empty
_MIN_LEVEL_SHARE = 0.8  # of the largest level's runs; a rarer level leaves cells empty by chance
_MAX_WORK = 2**25  # runs times grids


def first_without_gaps(layouts: Iterable[Layout]) -> Layout:
    """Return the first layout without gaps, or else the one with the fewest.

    A layout that is too large to inspect counts as having none.
    """
    tried = []
    for layout in layouts:
        n, runs = layout.ranks.shape
        m = layout.categorical.shape[1]
        if (
            runs * comb(n, 2) * (m + 2) > _MAX_WORK
            or (empty := _empty_share(layout)) <= _MAX_EMPTY_SHARE
        ):
            return layout
        tried.append((empty, layout))
    return min(tried, key=lambda trial: trial[0])[1]


def _empty_share(layout: Layout) -> float:
    """Return the largest share of empty cells, less the allowance for chance, in any grid.

    Each pair of columns is inspected over all runs, and within each common level.
    """
    array, ranks = layout
    worst = 0.0
    single_level = np.zeros(len(array), np.int64)
    grids = [(levels, _RUNS_PER_CELL) for levels in (single_level, *array.T.astype(np.int64))]
    for levels, runs_per_cell in [*grids, (single_level, _RUNS_PER_FINE_CELL)]:
        counts = np.bincount(levels)
        side = max(int(np.sqrt(counts.max() / runs_per_cell)), 1)
        is_common = counts >= _MIN_LEVEL_SHARE * counts.max()
        by_chance = _CHANCE_MULTIPLE * np.exp(-counts.max() / side**2)
        cells = ((ranks + 0.5) * (side / len(array))).astype(np.int64)
        for first, second in combinations(range(len(cells)), 2):
            is_empty = np.ones((len(counts), side * side), bool)
            is_empty.ravel()[(levels * side + cells[first]) * side + cells[second]] = False
            worst = max(worst, is_empty[is_common].mean(axis=1).max() - by_chance)
    return worst
