"""The cells and bins that the runs of one continuous column can be said to hold."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Ints, Levels

_ROUNDING = 1e-6  # cells


class Cells(NamedTuple):
    """Each run's first and last possible rank. They differ only in a column with few values."""

    first: Ints
    last: Ints

    @classmethod
    def of(cls, values: Floats, span: tuple[Floats, Floats] | None) -> "Cells":
        runs = len(values)
        if span is None:
            ranks = np.clip(values * runs, 0, runs - 1).astype(np.int32)
            return cls(ranks, ranks)
        first = np.clip(span[0] * runs + _ROUNDING, 0, runs - 1).astype(np.int32)
        return cls(first, np.clip(span[1] * runs - _ROUNDING, first, runs - 1).astype(np.int32))

    @property
    def is_sharp(self) -> bool:
        return self.first is self.last


def crowded(first: Ints, last: Ints) -> tuple[int, int]:
    """Give each run a slot of its own, from its first to its last, as far as that can be done.

    Return how many runs are left without one, and a slot that is wanted too often.
    """
    if first is last:
        tally = np.bincount(first)
        return len(first) - int(np.count_nonzero(tally)), int(tally.argmax())
    width = int(last.max()) + 1
    kinds, counts = np.unique(first.astype(np.int64) * width + last, return_counts=True)
    free = left = slot = 0
    for kind, count in zip(kinds.tolist(), counts.tolist(), strict=True):  # in order: none nests
        low, high = divmod(kind, width)
        free = max(free, low)
        placed = min(count, high + 1 - free)
        if placed < count and not left:
            slot = low
        free, left = free + placed, left + count - placed
    return left, slot


def level_slots(cells: Cells, codes: Ints, count: int, is_weighted: bool) -> tuple[Ints, Ints, int]:
    """Number the pairs of a level and a bin. Return each run's first and last, and the stride.

    A weighted level has as many bins as runs.
    """
    runs = len(codes)
    rates = (np.bincount(codes) / runs)[codes] if is_weighted else None
    stride = int(np.bincount(codes).max()) if is_weighted else -(-runs // count)

    def slots(ranks: Ints) -> Ints:
        bins = ranks // count if rates is None else ((ranks + 0.5) * rates).astype(np.int64)
        return codes * stride + bins

    first = slots(cells.first)
    return first, first if cells.is_sharp else slots(cells.last), stride


def cascading_pairs(columns: Sequence[Cells], levels: Levels) -> list[tuple[int, int]]:
    """Group columns by the bin-mates of one run, which is quick, and then of every run."""
    sharp, pairs = [j for j, cells in enumerate(columns) if cells.is_sharp], set[tuple[int, int]]()
    for s in {s for s in levels if sharp and 1 < s < len(columns[0].first)}:
        groups = [sharp]
        for mark in (_one_bin, _all_bins):
            alike: dict[bytes, list[int]] = {}
            for j in (j for group in groups for j in group):
                alike.setdefault(mark(columns[j].first // s).tobytes(), []).append(j)
            groups = [group for group in alike.values() if len(group) > 1]
        pairs.update(pair for group in groups for pair in combinations(group, 2))
    return sorted(pairs)


def _one_bin(bins: Ints) -> Ints:
    return np.flatnonzero(bins == bins[0])


def _all_bins(bins: Ints) -> Ints:
    first_run = np.full(bins.max() + 1, len(bins))
    np.minimum.at(first_run, bins, np.arange(len(bins)))
    return first_run[bins]
