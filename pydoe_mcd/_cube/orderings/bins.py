"""What an ordering's bins hold, and which orderings share bins."""

from collections import defaultdict
from itertools import combinations
from math import lcm

import numpy as np

from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Ints, Levels

Signature = frozenset[tuple[int, int]]  # pairs of a bin size and the hash of those bins


def block_length(levels: Levels, runs: int) -> int:
    """Return the period of all factors' bins. Whole blocks can move without changing any bin."""
    return min(lcm(*set(levels)), runs + 1)


def whole_blocks(order: Ints, length: int) -> Ints:
    """Return a view with one block per row, which leaves out a short last one."""
    return order[: len(order) - len(order) % length].reshape(-1, length)


def cascading_sizes(levels: Levels, runs: int) -> list[int]:
    """Return the bin sizes at which two columns could cascade."""
    return sorted({count for count in levels if 1 < count < runs})


def cascading_pairs(ranks: Ints, levels: Levels) -> list[tuple[int, int]]:
    """Return the pairs of columns that have the same bins, at any bin size."""
    runs = ranks.shape[1]
    # Only columns that agree on the first run's bin need to be compared in full.
    by_first_bin = defaultdict(list)
    for j, column in enumerate(map(np.ascontiguousarray, ranks)):
        for size in cascading_sizes(levels, runs):
            mates = np.flatnonzero(column // size == column[0] // size)
            by_first_bin[size, mates.tobytes()].append(j)
    by_bins = defaultdict(list)
    for (size, _), suspects in by_first_bin.items():
        if len(suspects) > 1:
            partitions = Partitions((size,), runs)
            for j in suspects:
                by_bins[partitions.signature(inverse(ranks[j]))].append(j)
    return sorted({pair for alike in by_bins.values() for pair in combinations(alike, 2)})


def random_keys(count: int) -> Ints:
    """Return fixed 64-bit keys. A set, such as a bin, hashes to the sum of its members' keys."""
    return np.random.default_rng(0).integers(2**64, size=count, dtype=np.uint64)


def conflict_mask(array: Ints, levels: Levels, order: Ints) -> Bools:
    """Return a mask of the ranks whose runs share a level with another run of the same bin."""
    runs = len(order)
    mask = np.zeros(runs, bool)
    for column, count in zip(array.T, levels, strict=True):
        slots = np.repeat(np.arange(0, runs, count), min(count, runs))[:runs] + column[order]
        mask |= np.bincount(slots)[slots] > 1
    return mask


def is_coupled(array: Ints, levels: Levels, order: Ints) -> bool:
    """Tell whether no bin of `order` repeats a level of its factor."""
    for column, count in zip(array.T, levels, strict=True):
        ordered = column.take(order)
        bins = whole_blocks(ordered, count)
        rest = ordered[bins.size :]
        if count <= 8:  # quicker than sorting so many short rows
            has_repeat = any((a == b).any() for a, b in combinations(bins.T.copy(), 2))
        else:
            has_repeat = not np.diff(np.sort(bins)).all()
        if has_repeat or len(set(rest.tolist())) < len(rest):
            return False
    return True


class Partitions:
    """Fingerprints of how orderings split the runs. Equal splits always have equal fingerprints."""

    def __init__(self, levels: Levels, runs: int) -> None:
        self._sizes = cascading_sizes(levels, runs)
        self._keys = random_keys(runs)

    def signature(self, order: Ints) -> Signature:
        """Hash the bins of each size. Orderings can cascade only if their signatures intersect."""
        totals = np.cumsum(self._keys.take(order))
        hashes = []
        for size in self._sizes:
            ends = np.append(totals[size - 1 : -1 : size], totals[-1:])
            bin_keys = np.diff(ends, prepend=np.uint64(0))
            hashes.append((size, int((bin_keys * (bin_keys >> np.uint64(31))).sum())))
        return frozenset(hashes)
