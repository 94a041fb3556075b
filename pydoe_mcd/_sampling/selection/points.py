"""A table's rows as points, whose distances do not depend on the columns' units."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.types import Floats, Ints

from .distances import fill_distances

Distances = NDArray[np.float32]
# Values are rounded to this many parts of a standard deviation, so that the rounding errors of
# another unit break no ties.
_GRID = 2.0**14


class Points(NamedTuple):
    """Standardised numbers and numbered labels, each with a row per column of the table."""

    numbers: NDArray[np.float32]
    labels: NDArray[np.int32]

    @classmethod
    def of(cls, columns: Iterable[NDArray[Any]], size: int) -> "Points":
        """Floats are numbers, with NaN where one is missing. Integers are the codes of labels.

        A missing number stands at its column's mean, and being missing counts as a label.
        """
        numbers, labels = [], []
        for column in columns:
            if column.dtype.kind == "f":
                is_missing = ~np.isfinite(column)
                numbers.append(_standardised(column, is_missing))
                column = is_missing
            if column.min() < column.max():
                labels.append(np.unique(column, return_inverse=True)[1].astype(np.int32))
        return cls(
            np.array(numbers, np.float32).reshape(len(numbers), size),
            np.array(labels, np.int32).reshape(len(labels), size),
        )

    @property
    def size(self) -> int:
        return self.numbers.shape[1]

    @property
    def columns(self) -> int:
        return max(len(self.numbers) + len(self.labels), 1)

    def take(self, rows: Ints) -> "Points":
        return Points(self.numbers.take(rows, axis=1), self.labels.take(rows, axis=1))

    def distances(self, row: int, source: "Points | None" = None) -> Distances:
        """Return every point's distance from one of these points, or from one of `source`."""
        numbers, labels = source or self
        out = np.empty(self.size, np.float32)
        fill_distances(*self, numbers[:, row].copy(), labels[:, row].copy(), out)
        return out

    def mean_distances(self, others: "Points") -> Floats:
        """Return each point's mean distance from the others."""
        return np.array([others.distances(row, self).mean() for row in range(self.size)], float)


def _standardised(column: Floats, is_missing: NDArray[np.bool_]) -> NDArray[np.float32]:
    standard = np.zeros(len(column), np.float32)
    values = column[~is_missing]
    if len(values) and values.min() < values.max():
        values = values / 2 - values[0] / 2  # neither this nor the next step can overflow
        values /= np.abs(values).max()
        standard[~is_missing] = np.rint((values - values.mean()) / values.std() * _GRID) / _GRID
    return standard
