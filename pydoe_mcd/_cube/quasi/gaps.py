"""Look for the gaps that a construction can leave in the plot of two columns."""

from collections.abc import Iterable
from itertools import combinations
from math import comb

import numpy as np

from pydoe_mcd._support.design import Layout

_RUNS_PER_CELL, _RUNS_PER_FINE_CELL = 8, 2
# This share of the cells may be empty, beyond so many times the share that random runs leave.
_TOLERATED, _CHANCES = 0.04, 2
_COMMON = 0.8  # of the most runs that a level has; a rarer one leaves cells empty by chance
_MAX_WORK = 2**25  # runs times grids


def first_without_gaps(layouts: Iterable[Layout]) -> Layout:
    """If all have gaps, return the one with the fewest. One too large to inspect passes."""
    tried = []
    for layout in layouts:
        (n, runs), m = layout.ranks.shape, layout.categorical.shape[1]
        if runs * comb(n, 2) * (m + 2) > _MAX_WORK or (empty := _emptiest(layout)) <= _TOLERATED:
            return layout
        tried.append((empty, layout))
    return min(tried, key=lambda trial: trial[0])[1]


def _emptiest(layout: Layout) -> float:
    """Return the largest excess of empty cells in a grid of two columns, overall or in a level."""
    array, ranks = layout
    found, everyone = 0.0, np.zeros(len(array), np.int64)
    grids = [(levels, _RUNS_PER_CELL) for levels in (everyone, *array.T.astype(np.int64))]
    for levels, runs_per_cell in [*grids, (everyone, _RUNS_PER_FINE_CELL)]:
        counts = np.bincount(levels)
        side = max(int(np.sqrt(counts.max() / runs_per_cell)), 1)
        is_common = counts >= _COMMON * counts.max()
        by_chance = _CHANCES * np.exp(-counts.max() / side**2)
        cells = ((ranks + 0.5) * (side / len(array))).astype(np.int64)
        for first, second in combinations(range(len(cells)), 2):
            is_empty = np.ones((len(counts), side * side), bool)
            is_empty.ravel()[(levels * side + cells[first]) * side + cells[second]] = False
            found = max(found, is_empty[is_common].mean(axis=1).max() - by_chance)
    return found
