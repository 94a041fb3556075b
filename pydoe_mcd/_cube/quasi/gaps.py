"""Look for the gaps and long waves that a construction can leave in the plot of two columns."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from math import comb, exp

import numpy as np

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

_MAX_WORK = 2**25  # runs times grids


def first_without_gaps(layouts: Iterable[Layout]) -> Layout:
    """Return the first layout without gaps or long waves, or else the one with the mildest.

    A layout that is too large to inspect counts as having none.
    """
    tried = []
    for layout in layouts:
        n, runs = layout.ranks.shape
        grids = comb(n, 2) * (layout.categorical.shape[1] + 3)
        if runs * grids > _MAX_WORK or (severity := _severity(layout)) <= 1:
            return layout
        tried.append((severity, layout))
    return min(tried, key=lambda trial: trial[0])[1]


def _severity(layout: Layout) -> float:
    """Return the worst fault of any pair of columns, as a multiple of what is allowed."""
    array, ranks = layout
    single_level = np.zeros(len(array), np.int64)
    empty_shares = [
        _empty_share(ranks, single_level, _RUNS_PER_FINE_CELL),
        *(_empty_share(ranks, levels, _RUNS_PER_CELL) for levels in (single_level, *array.T)),
    ]
    max_chi2 = max(_MAX_CHI2_PER_RUN * len(array), _CHANCE_CHI2)
    return max(max(empty_shares) / _MAX_EMPTY_SHARE, _coarse_chi2(ranks) / max_chi2)


def _empty_share(ranks: Ints, levels: Ints, runs_per_cell: int) -> float:
    """Return the largest share of a level's grid that is empty, less the allowance for chance."""
    sides = np.sqrt(np.bincount(levels) // runs_per_cell).astype(np.int64).clip(1)
    first_cells = np.cumsum(sides**2) - sides**2
    worst = 0.0
    for counts in _cell_counts(ranks, levels, sides):
        shares = np.add.reduceat(counts == 0, first_cells, dtype=np.int64) / sides**2
        worst = shares[sides >= _MIN_SIDE].max(initial=worst)
    return worst - _CHANCE_MULTIPLE * exp(-runs_per_cell)


def _coarse_chi2(ranks: Ints) -> float:
    """Return the largest chi-squared of any pair, over all runs."""
    runs = ranks.shape[1]
    due = runs / _COARSE_SIDE**2
    tables = _cell_counts(ranks, np.zeros(runs, np.int64), np.array([_COARSE_SIDE]))
    return max((((counts - due) ** 2).sum() / due for counts in tables), default=0.0)


def _cell_counts(ranks: Ints, levels: Ints, sides: Ints) -> Iterator[Ints]:
    """Yield, per pair of columns, the runs in each cell of each level's grid in turn."""
    side = sides[levels]
    first_cell = (np.cumsum(sides**2) - sides**2)[levels]
    cells = ((ranks + 0.5) * (side / ranks.shape[1])).astype(np.int64)
    rows = first_cell + cells * side
    for first, second in combinations(range(len(ranks)), 2):
        yield np.bincount(rows[first] + cells[second], minlength=(sides**2).sum())
