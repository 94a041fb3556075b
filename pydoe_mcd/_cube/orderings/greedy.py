"""An ordering with few conflicts, in one pass. It is for arrays that are too long to search."""

import numpy as np

from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.types import Ints, Levels, Rng

_CANDIDATES = 64  # for each rank; more give a little more coupling, in as much more time
_WORK_PER_CALL = 2**28  # returning to Python lets Ctrl-C through


def greedy_ordering(array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Give each rank in turn the run, of the next few in a random order, with fewest conflicts."""
    runs, sizes = len(array), np.array(levels, np.int64)
    order = rng.permutation(runs).astype(np.int32)
    rows = np.array(array[order] + np.cumsum((0, *levels[:-1])), np.int32, order="C")
    free_from = np.zeros(sum(levels), np.int64)
    step = _WORK_PER_CALL // (_CANDIDATES * len(levels)) + 1
    for start in range(0, runs, step):
        _fill(rows, order, sizes, free_from, start, min(start + step, runs))
    return order


@kernel
def _fill(rows: Ints, order: Ints, sizes: Ints, free_from: Ints, start: int, stop: int) -> None:
    """`free_from` holds, per level, the first rank past the last bin that it is in."""
    for rank in range(start, stop):
        best, fewest = rank, len(sizes) + 1
        for candidate in range(rank, min(rank + _CANDIDATES, len(rows))):
            conflicts = 0
            for factor in range(len(sizes)):
                conflicts += free_from[np.uint32(rows[candidate, factor])] > rank
            if conflicts < fewest:
                best, fewest = candidate, conflicts
                if conflicts == 0:
                    break
        order[rank], order[best] = order[best], order[rank]
        for factor in range(len(sizes)):
            level = rows[best, factor]
            rows[best, factor] = rows[rank, factor]
            free_from[level] = (rank // sizes[factor] + 1) * sizes[factor]
