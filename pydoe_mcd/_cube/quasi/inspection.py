"""Choose among the draws of a construction, which can leave gaps, long waves or near-duplicates."""

from collections.abc import Iterable, Iterator
from itertools import combinations, compress
from math import comb, exp, sqrt

import numpy as np

from pydoe_mcd._cube.optimise.crowding import NEAR_DUPLICATE, crowding
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints

# Empty cells.
_RUNS_PER_CELL = 8  # of the grids that are inspected, overall and within each level
_RUNS_PER_FINE_CELL = 2  # of one more grid, over all runs
_MIN_SIDE = 4  # cells; on a coarser grid, one that is empty by chance would count as a gap
_MAX_EMPTY_SHARE = 0.04  # of the cells, beyond the allowance for chance
_CHANCE_MULTIPLE = 2  # that allowance, in multiples of the share that random runs leave empty

# Long waves, by Pearson's chi-squared on a coarse grid.
_COARSE_SIDE = 8
_MAX_CHI2_PER_RUN = 0.03
_CHANCE_CHI2 = 90  # random runs pass it in one pair of three thousand

# The comparison of sound layouts.
_CORNER_SIDE = 61  # of the grid of corners; a prime, so that its lines avoid those of strata
_SLIGHT_EMPTY_SHARE = 0.02  # of the fine grid; a difference below that hardly counts

_MAX_WORK = 2**25  # runs times grids, for one layout
_COMPARING_WORK = 2**22  # the same for all sound layouts that are compared


def soundest(layouts: Iterable[Layout], max_compared: int = 1) -> Layout:
    """Return a layout without faults, or else the one with the mildest.

    As far as that is quick, the first `max_compared` are all drawn, and the most even of the sound
    ones is taken. A layout that is too large to inspect counts as sound.
    """
    tried, severities = [], []
    for layout in layouts:
        n, runs = layout.ranks.shape
        work = runs * comb(n, 2) * (layout.categorical.shape[1] + 3)
        if not 0 < work <= _MAX_WORK:
            return layout
        tried.append(layout)
        severities.append(max(_severity(layout), 1))
        if min(severities) == 1 and len(tried) >= min(max_compared, _COMPARING_WORK // work):
            break
    mildest = list(compress(tried, np.equal(severities, min(severities))))
    return min(mildest, key=_unevenness) if len(mildest) > 1 else mildest[0]


def _severity(layout: Layout) -> float:
    """Return the layout's worst fault, as a multiple of what is allowed."""
    array, ranks = layout
    single_level = np.zeros(len(array), np.int64)
    grids = [(levels, _RUNS_PER_CELL) for levels in (single_level, *array.T)]
    empty_shares = [
        _empty_share(ranks, levels, runs_per_cell) - _CHANCE_MULTIPLE * exp(-runs_per_cell)
        for levels, runs_per_cell in [*grids, (single_level, _RUNS_PER_FINE_CELL)]
    ]
    max_chi2 = max(_MAX_CHI2_PER_RUN * len(array), _CHANCE_CHI2)
    level_counts = tuple(int(levels.max()) + 1 for levels in array.T)
    return max(
        max(empty_shares) / _MAX_EMPTY_SHARE,
        _coarse_chi2(ranks) / max_chi2,
        NEAR_DUPLICATE / crowding(layout, level_counts).closest,
    )


def _unevenness(layout: Layout) -> float:
    """Return the error in corners times the worst pair's small gaps, as neither shows the other."""
    ranks = layout.ranks
    empty_share = _empty_share(ranks, np.zeros(ranks.shape[1], np.int64), _RUNS_PER_FINE_CELL)
    return _corner_error(ranks) * (empty_share + _SLIGHT_EMPTY_SHARE)


def _empty_share(ranks: Ints, levels: Ints, runs_per_cell: int) -> float:
    """Return the largest share of a level's grid that any pair leaves empty."""
    sides = np.sqrt(np.bincount(levels) // runs_per_cell).astype(np.int64).clip(1)
    first_cells = np.cumsum(sides**2) - sides**2
    worst = 0.0
    for counts in _cell_counts(ranks, levels, sides):
        shares = np.add.reduceat(counts == 0, first_cells, dtype=np.int64) / sides**2
        worst = shares[sides >= _MIN_SIDE].max(initial=worst)
    return worst


def _coarse_chi2(ranks: Ints) -> float:
    """Return the largest chi-squared of any pair, over all runs."""
    due = ranks.shape[1] / _COARSE_SIDE**2
    return max(((table - due) ** 2).sum() / due for table in _tables(ranks, _COARSE_SIDE))


def _corner_error(ranks: Ints) -> float:
    """Return the root summed squared error of the counts in all pairs' corners."""
    total = 0.0
    for table in _tables(ranks, _CORNER_SIDE):
        due = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
        total += ((table - due).cumsum(axis=0).cumsum(axis=1) ** 2).sum()
    return sqrt(total)


def _tables(ranks: Ints, side: int) -> Iterator[Ints]:
    """Yield, per pair of columns, the counts of all runs on a square grid."""
    single_level = np.zeros(ranks.shape[1], np.int64)
    for counts in _cell_counts(ranks, single_level, np.array([side])):
        yield counts.reshape(side, side)


def _cell_counts(ranks: Ints, levels: Ints, sides: Ints) -> Iterator[Ints]:
    """Yield, per pair of columns, the runs in each cell of each level's grid in turn."""
    side = sides[levels]
    first_cell = (np.cumsum(sides**2) - sides**2)[levels]
    cells = ((ranks + 0.5) * (side / ranks.shape[1])).astype(np.int64)
    rows = first_cell + cells * side
    for first, second in combinations(range(len(ranks)), 2):
        yield np.bincount(rows[first] + cells[second], minlength=(sides**2).sum())
