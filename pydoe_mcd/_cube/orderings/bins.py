"""What an ordering's bins hold, and which orderings share bins."""

from collections import defaultdict
from itertools import combinations
from math import lcm

import numpy as np

from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Floats, Ints, Levels

Signature = frozenset[tuple[int, int]]  # pairs of a bin size and the hash of those bins
_RUN_BITS = 28  # enough to number the runs of any design


def block_length(levels: Levels, runs: int) -> int:
    """Return the period of all factors' bins. Whole blocks can move without changing any bin."""
    return min(lcm(*set(levels)), runs + 1)


def whole_blocks(order: Ints, length: int) -> Ints:
    """Return a view with one block per row, which leaves out a short last one."""
    return order[: len(order) - len(order) % length].reshape(-1, length)


def fast_argsort(values: Floats) -> Ints:
    """Argsort values in [0, 1) by their first 36 bits, several times quicker than `argsort`."""
    keys = (values * 2.0 ** (64 - _RUN_BITS)).astype(np.uint64)
    keys <<= np.uint64(_RUN_BITS)
    keys |= np.arange(len(keys), dtype=np.uint32)
    keys.sort()
    keys &= np.uint64(2**_RUN_BITS - 1)
    return keys.view(np.int64)


def cascading_sizes(levels: Levels, runs: int) -> list[int]:
    """Return the bin sizes at which two columns could cascade."""
    return sorted({count for count in levels if 1 < count < runs})


def cascading_pairs(ranks: Ints, levels: Levels) -> list[tuple[int, int]]:
    """Return the pairs of columns that have the same bins, at any bin size."""
    pairs = set[tuple[int, int]]()
    for size in cascading_sizes(levels, ranks.shape[1]):
        # Only columns that agree on the first run's bin need to be compared in full.
        by_first_bin = defaultdict(list)
        for j, column in enumerate(ranks):
            low = column[0] - column[0] % size
            by_first_bin[np.flatnonzero((low <= column) & (column < low + size)).tobytes()].append(
                j
            )
        for suspects in (alike for alike in by_first_bin.values() if len(alike) > 1):
            partitions, by_bins = Partitions((size,), ranks.shape[1]), defaultdict(list)
            for j in suspects:
                by_bins[partitions.signature(inverse(ranks[j]))].append(j)
            pairs.update(pair for alike in by_bins.values() for pair in combinations(alike, 2))
    return sorted(pairs)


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
