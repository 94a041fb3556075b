"""Find the runs that lie close together."""

import numpy as np

from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.types import Floats, Ints


def close_pairs(ranks: Ints, order: Ints, reach: int, limit: float) -> tuple[Floats, float]:
    """Return each run's number of close neighbours, and the least squared distance.

    Two runs are close if they are within `reach` in `order`, and their squared distance is below
    `limit`. If no runs are close, the least squared distance is given as `limit`.
    """
    sorted_counts, counts = np.zeros((2, len(order)))
    min_squared = _count(
        np.ascontiguousarray(ranks.T[order], np.float64), reach, limit, sorted_counts
    )
    counts[order] = sorted_counts
    return counts, min_squared


@kernel
def _count(points: Floats, reach: int, limit: float, counts: Floats) -> float:
    min_squared = limit
    for a in range(len(points)):
        for b in range(a + 1, min(a + reach + 1, len(points))):
            squared = 0.0
            for column in range(points.shape[1]):
                squared += (points[a, column] - points[b, column]) ** 2
            if squared < limit:
                counts[a] += 1
                counts[b] += 1
                min_squared = min(min_squared, squared)
    return min_squared
