"""A one-pass greedy ordering with few conflicts, for arrays that are too long to search."""

import numpy as np

from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.types import Ints, Levels, Rng

_CANDIDATES_PER_RANK = 64  # more give slightly fewer conflicts, and take proportionally longer
_WORK_PER_CALL = 2**28  # returning to Python lets Ctrl-C through


def greedy_ordering(array: Ints, levels: Levels, rng: Rng) -> Ints:
    """Give each rank in turn the run, of the next few in a random order, with fewest conflicts."""
    runs, bin_sizes = len(array), np.array(levels, np.int64)
    order = rng.permutation(runs).astype(np.int32)
    rows = np.array(array[order] + np.cumsum((0, *levels[:-1])), np.int32, order="C")
    free_from = np.zeros(sum(levels), np.int64)
    ranks_per_call = _WORK_PER_CALL // (_CANDIDATES_PER_RANK * len(levels)) + 1
    for start in range(0, runs, ranks_per_call):
        _fill(rows, order, bin_sizes, free_from, start, min(start + ranks_per_call, runs))
    return order


@kernel
def _fill(rows: Ints, order: Ints, bin_sizes: Ints, free_from: Ints, start: int, stop: int) -> None:
    """Choose the runs for the ranks from `start` to `stop`, in place.

    `free_from` holds, per level, the first rank at which that level causes no conflict.
    """
    for rank in range(start, stop):
        best, fewest = rank, len(bin_sizes) + 1
        for candidate in range(rank, min(rank + _CANDIDATES_PER_RANK, len(rows))):
            conflicts = 0
            for factor in range(len(bin_sizes)):
                conflicts += free_from[np.uint32(rows[candidate, factor])] > rank
            if conflicts < fewest:
                best, fewest = candidate, conflicts
                if conflicts == 0:
                    break
        order[rank], order[best] = order[best], order[rank]
        for factor in range(len(bin_sizes)):
            level = rows[best, factor]
            rows[best, factor] = rows[rank, factor]
            free_from[level] = (rank // bin_sizes[factor] + 1) * bin_sizes[factor]
