"""How evenly a categorical array holds its pairs of levels and its combinations."""

from collections.abc import Iterator

import numpy as np

from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

_CHUNK = 2**20
_OUTLIER = 1.6  # runs more or fewer than a pair of levels is due
_SHORTLIST, _OUTLIER_WORK = 48, 4 * 10**8


def _pair_excess(array: Ints, levels: Levels) -> Iterator[tuple[int, int, Ints]]:
    """Yield a column, the first of some later ones, and how far each pair is from even.

    The measure is the sum of squared cell counts, less the least that it can be.
    """
    runs, columns = array.shape
    by_column, counts = np.ascontiguousarray(array.T, np.int64), np.array(levels)
    step = max(1, _CHUNK // runs)
    for first in range(columns - 1):
        for start in range(first + 1, columns, step):
            later, cells = by_column[start : start + step], counts[start : start + step]
            cells = cells * levels[first]
            codes, width = later * levels[first] + by_column[first], int(cells.max())
            if width <= 4 * runs:
                codes += np.arange(len(later))[:, None] * width
                tally = np.bincount(codes.ravel(), minlength=len(later) * width)
                squares = (tally.reshape(-1, width) ** 2).sum(axis=1)
            else:
                squares = np.array(
                    [(np.unique(c, return_counts=True)[1] ** 2).sum() for c in codes]
                )
            yield first, start, squares - least_squares(runs, cells)


def least_squares(total: int, cells: Ints) -> Ints:
    """Return the least sum of squared counts when `total` items fill each number of `cells`."""
    each, spare = np.divmod(total, cells)
    return np.asarray(cells * each**2 + spare * (2 * each + 1))


def imbalance(array: Ints, levels: Levels) -> int:
    """Return 0 when the counts in each pair of columns differ by at most one, and more if not."""
    return sum(int(excess.sum()) for _, _, excess in _pair_excess(array, levels))


def uneven_pair(array: Ints, levels: Levels) -> tuple[int, int] | None:
    """Return the first two columns that do not hold all their level pairs equally often."""
    for first, start, excess in _pair_excess(array, levels):
        cells = np.array(levels[start : start + len(excess)]) * levels[first]
        uneven = (excess > 0) | (len(array) % cells > 0)
        if uneven.any():
            return first, start + int(uneven.argmax())
    return None


def verified(array: Ints, levels: Levels) -> Ints:
    if uneven_pair(array, levels) is not None:
        raise AssertionError("The planned array is not orthogonal. Please report this request.")
    return array


def pair_counts(numbered: Ints, size: int) -> Ints:
    """Count the runs that have each two of `size` levels, which are numbered across factors."""
    columns, counts = np.ascontiguousarray(numbered.T), np.zeros(size * size, np.int64)
    for first, column in enumerate(columns):
        np.add.at(counts, (column.astype(np.intp) * size + columns[first:]).ravel(), 1)
    upper = counts.reshape(size, size)
    return upper + np.triu(upper, 1).T


def pair_excess(numbered: Ints, shares: Floats) -> Floats:
    """Return how many more runs than their due have each two levels."""
    return pair_counts(numbered, len(shares)) - len(numbered) * np.outer(shares, shares)


def without_outliers(array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Even out the worst pairs of a long array, where random swaps seldom help, by chosen ones."""
    owner, first = np.repeat(np.arange(len(levels)), levels), np.cumsum((0, *levels[:-1]))
    rows = array + first
    excess = pair_excess(rows, 1 / np.array(levels)[owner]) * (owner[:, None] != owner)
    work = excess.size + rows.size // 2 + _SHORTLIST**2 * len(levels) // 4
    for _ in range(min(_OUTLIER_WORK // work, 4 * len(rows)) * (len(rows) > 8 * _SHORTLIST)):
        if not len(outliers := np.argwhere(np.abs(excess) > _OUTLIER)):
            break
        x = rng.choice(outliers)[0]
        factor = owner[x]
        y = first[factor] + (x - first[factor] + rng.integers(1, levels[factor])) % levels[factor]
        lose, gain = (
            ((excess[[x, y]] + d) ** 2) ** 2 - (excess[[x, y]] ** 2) ** 2 for d in (-1, 1)
        )
        sides = []
        for level, cost in ((x, lose[0] + gain[1]), (y, lose[1] + gain[0])):
            own = np.flatnonzero(rows[:, factor] == level)
            costs = (cost * (owner != factor))[rows[own]]
            best = np.argsort(costs.sum(axis=1))[:_SHORTLIST]
            sides.append((own[best], costs[best]))
        (a, a_costs), (b, b_costs) = sides
        total = ((a_costs[:, None] + b_costs) * (rows[a, None] != rows[b])).sum(axis=2)
        i, j = divmod(int(total.argmin()), len(b))
        for run, old, new in ((a[i], x, y), (b[j], y, x)) if total[i, j] < 0 else ():
            others, rows[run, factor] = np.delete(rows[run], factor), new
            excess[others, old] = excess[old, others] = excess[old, others] - 1
            excess[others, new] = excess[new, others] = excess[new, others] + 1
    return rows - first
