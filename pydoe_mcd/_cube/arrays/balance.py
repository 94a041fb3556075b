"""How evenly a categorical array holds its pairs of levels and its combinations."""

from collections.abc import Iterator

import numpy as np

from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

_CHUNK_ENTRIES = 2**20  # array entries tallied at a time
_OUTLIER_RUNS = 1.6  # a pair of levels further than this from its expected count is an outlier
_SHORTLISTED_RUNS = 48  # candidates on each side of a swap
_MAX_OUTLIER_WORK = 4 * 10**8  # attempted swaps times the entries that each reads


def _column_pair_imbalances(array: Ints, levels: Levels) -> Iterator[tuple[int, int, Ints]]:
    """Yield (first, start, excess), where excess[i] is for the columns `first` and `start + i`.

    The excess is the sum of the squared counts of their level pairs, less its minimum.
    """
    runs, columns = array.shape
    by_column = np.ascontiguousarray(array.T, np.int64)
    level_counts = np.array(levels)
    chunk_columns = max(1, _CHUNK_ENTRIES // runs)
    for first in range(columns - 1):
        for start in range(first + 1, columns, chunk_columns):
            later = by_column[start : start + chunk_columns]
            cells = level_counts[start : start + chunk_columns] * levels[first]
            codes = later * levels[first] + by_column[first]
            width = int(cells.max())
            if width <= 4 * runs:
                codes += np.arange(len(later))[:, None] * width
                tally = np.bincount(codes.ravel(), minlength=len(later) * width)
                squares = (tally.reshape(-1, width) ** 2).sum(axis=1)
            else:
                squares = np.array(
                    [(np.unique(c, return_counts=True)[1] ** 2).sum() for c in codes]
                )
            yield first, start, squares - min_sum_of_squares(runs, cells)


def min_sum_of_squares(total: int, cells: Ints) -> Ints:
    """Return the least sum of squared counts when `total` items fill each number of `cells`."""
    quotient, remainder = np.divmod(total, cells)
    return np.asarray(cells * quotient**2 + remainder * (2 * quotient + 1))


def imbalance(array: Ints, levels: Levels) -> int:
    """Return 0 when the counts in each pair of columns differ by at most one, and more if not."""
    return sum(int(excess.sum()) for _, _, excess in _column_pair_imbalances(array, levels))


def uneven_pair(array: Ints, levels: Levels) -> tuple[int, int] | None:
    """Return the first two columns that do not hold all their level pairs equally often."""
    for first, start, excess in _column_pair_imbalances(array, levels):
        cells = np.array(levels[start : start + len(excess)]) * levels[first]
        uneven = (excess > 0) | (len(array) % cells > 0)
        if uneven.any():
            return first, start + int(uneven.argmax())
    return None


def verified(array: Ints, levels: Levels) -> Ints:
    """Return `array`, after asserting that it is orthogonal."""
    if uneven_pair(array, levels) is not None:
        raise AssertionError("The planned array is not orthogonal. Please report this request.")
    return array


def pair_counts(numbered: Ints, size: int) -> Ints:
    """Return the `size` by `size` matrix of how many runs have both of two levels.

    The levels in `numbered` are numbered across factors, so that no two factors share a number.
    """
    columns = np.ascontiguousarray(numbered.T)
    counts = np.zeros(size * size, np.int64)
    for first, column in enumerate(columns):
        np.add.at(counts, (column.astype(np.intp) * size + columns[first:]).ravel(), 1)
    upper = counts.reshape(size, size)
    return upper + np.triu(upper, 1).T


def pair_excess(numbered: Ints, shares: Floats) -> Floats:
    """Return `pair_counts` less the counts expected of independent levels with these shares."""
    return pair_counts(numbered, len(shares)) - len(numbered) * np.outer(shares, shares)


def without_outliers(array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Even out the worst pairs of levels in a long array, where random swaps seldom help.

    Each step takes a level x of an outlying pair, and another level y of the same factor. A run at
    x and a run at y swap levels, if that lowers the sum of the fourth powers of the excesses.
    """
    factor_of_level = np.repeat(np.arange(len(levels)), levels)
    first_level = np.cumsum((0, *levels[:-1]))
    rows = array + first_level
    excess = pair_excess(rows, 1 / np.array(levels)[factor_of_level])
    excess = excess * (factor_of_level[:, None] != factor_of_level)
    step_work = excess.size + rows.size // 2 + _SHORTLISTED_RUNS**2 * len(levels) // 4
    steps = min(_MAX_OUTLIER_WORK // step_work, 4 * len(rows)) * (len(rows) > 8 * _SHORTLISTED_RUNS)
    for _ in range(steps):
        if not len(outliers := np.argwhere(np.abs(excess) > _OUTLIER_RUNS)):
            break
        x = rng.choice(outliers)[0]
        factor = factor_of_level[x]
        first = first_level[factor]
        y = first + (x - first + rng.integers(1, levels[factor])) % levels[factor]
        loss_cost, gain_cost = (
            ((excess[[x, y]] + d) ** 2) ** 2 - (excess[[x, y]] ** 2) ** 2 for d in (-1, 1)
        )
        shortlists = []
        for level, cost in ((x, loss_cost[0] + gain_cost[1]), (y, loss_cost[1] + gain_cost[0])):
            level_runs = np.flatnonzero(rows[:, factor] == level)
            costs = (cost * (factor_of_level != factor))[rows[level_runs]]
            best = np.argsort(costs.sum(axis=1))[:_SHORTLISTED_RUNS]
            shortlists.append((level_runs[best], costs[best]))
        (a, a_costs), (b, b_costs) = shortlists
        swap_costs = ((a_costs[:, None] + b_costs) * (rows[a, None] != rows[b])).sum(axis=2)
        i, j = divmod(int(swap_costs.argmin()), len(b))
        for run, old, new in ((a[i], x, y), (b[j], y, x)) if swap_costs[i, j] < 0 else ():
            others = np.delete(rows[run], factor)
            rows[run, factor] = new
            excess[others, old] = excess[old, others] = excess[old, others] - 1
            excess[others, new] = excess[new, others] = excess[new, others] + 1
    return rows - first_level
