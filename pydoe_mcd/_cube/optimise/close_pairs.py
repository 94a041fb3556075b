"""Find the runs that lie close together."""

import numpy as np

from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.types import Floats, Ints


def close_pairs(ranks: Ints, order: Ints, reach: int, limit: float) -> tuple[Floats, float]:
    """Count, for each run, those within `reach` in `order` whose squared distance is below `limit`.

    Also return the least such distance, or the limit.
    """
    in_order, counts = np.zeros((2, len(order)))
    least = _count(np.ascontiguousarray(ranks.T[order], np.float64), reach, limit, in_order)
    counts[order] = in_order
    return counts, least


@kernel
def _count(points: Floats, reach: int, limit: float, counts: Floats) -> float:
    least = limit
    for a in range(len(points)):
        for b in range(a + 1, min(a + reach + 1, len(points))):
            squared = 0.0
            for column in range(points.shape[1]):
                squared += (points[a, column] - points[b, column]) ** 2
            if squared < limit:
                counts[a] += 1
                counts[b] += 1
                least = min(least, squared)
    return least
