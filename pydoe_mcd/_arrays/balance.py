"""How evenly a categorical array holds its pairs of levels and its combinations."""

from collections.abc import Iterator

import numpy as np

from .._types import Ints, Levels

_CHUNK = 2**20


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


def combination_numbers(array: Ints, levels: Levels) -> Ints:
    """Number the distinct rows from 0, in lexicographic order, and return each row's number."""
    codes, size = np.zeros(len(array), np.int64), 1
    for column, count in zip(array.T, levels, strict=True):
        if size * count > 2**62:
            codes, size = np.unique(codes, return_inverse=True)[1], len(array)
        codes, size = codes * count + column, size * count
    if size > 4 * len(array):
        return np.unique(codes, return_inverse=True)[1]
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
