"""The cells and bins that the runs of a continuous column occupy.

With N runs, [0, 1) is cut into N equal *cells*. For a factor with s levels, a *bin* is s
consecutive cells. In a column with few values, a value stands for a span of cells, and its run may
be assigned to any of them.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Ints, Levels

_CELL_TOLERANCE = 1e-6  # in cells; a span that only touches a cell does not include it


class Cells(NamedTuple):
    """Each run's first and last possible cell. They differ only in a column with few values."""

    first: Ints
    last: Ints

    @classmethod
    def of(cls, values: Floats, span: tuple[Floats, Floats] | None) -> "Cells":
        runs = len(values)
        if span is None:
            ranks = np.clip(values * runs, 0, runs - 1).astype(np.int32)
            return cls(ranks, ranks)
        first = np.clip(span[0] * runs + _CELL_TOLERANCE, 0, runs - 1).astype(np.int32)
        return cls(
            first, np.clip(span[1] * runs - _CELL_TOLERANCE, first, runs - 1).astype(np.int32)
        )

    @property
    def is_sharp(self) -> bool:
        """Whether the column has no spans, so that each run lies in a single known cell."""
        return self.first is self.last


def slot_conflicts(first: Ints, last: Ints) -> tuple[int, int]:
    """Assign as many runs as possible to distinct slots, each from its `first` to its `last`.

    Return the number of runs left without a slot and, if there are any, an overfull slot.
    """
    if first is last:
        occupancy = np.bincount(first)
        return len(first) - int(np.count_nonzero(occupancy)), int(occupancy.argmax())
    width = int(last.max()) + 1
    span_codes, counts = np.unique(first.astype(np.int64) * width + last, return_counts=True)
    next_free = unplaced = overfull = 0
    # No span lies strictly inside another, so a greedy pass in sorted order is optimal.
    for span_code, count in zip(span_codes.tolist(), counts.tolist(), strict=True):
        low, high = divmod(span_code, width)
        next_free = max(next_free, low)
        placed = min(count, high + 1 - next_free)
        if placed < count and not unplaced:
            overfull = low
        next_free = next_free + placed
        unplaced = unplaced + count - placed
    return unplaced, overfull


def level_slots(
    cells: Cells, codes: Ints, n_levels: int, is_weighted: bool
) -> tuple[Ints, Ints, int]:
    """Return each run's first and last possible slot, and the stride.

    A slot is a pair of a level and a bin, numbered `level * stride + bin`. Each level of a weighted
    factor has as many bins as it has runs.
    """
    runs = len(codes)
    bins_per_cell = (np.bincount(codes) / runs)[codes] if is_weighted else None
    stride = int(np.bincount(codes).max()) if is_weighted else -(-runs // n_levels)

    def slots(ranks: Ints) -> Ints:
        bins = (
            ranks // n_levels
            if bins_per_cell is None
            else ((ranks + 0.5) * bins_per_cell).astype(np.int64)
        )
        return codes * stride + bins

    first = slots(cells.first)
    return first, first if cells.is_sharp else slots(cells.last), stride


def cascading_pairs(columns: Sequence[Cells], levels: Levels) -> list[tuple[int, int]]:
    """Return the pairs of columns that split the runs into the same bins, for some factor.

    Columns are grouped by the runs that share a bin with run 0, which is quick. Only those that
    agree are then compared on every run.
    """
    sharp = [j for j, cells in enumerate(columns) if cells.is_sharp]
    pairs = set[tuple[int, int]]()
    for s in {s for s in levels if sharp and 1 < s < len(columns[0].first)}:
        groups = [sharp]
        for signature in (_runs_in_bin_of_first, _first_run_in_same_bin):
            by_signature: dict[bytes, list[int]] = {}
            for j in (j for group in groups for j in group):
                by_signature.setdefault(signature(columns[j].first // s).tobytes(), []).append(j)
            groups = [group for group in by_signature.values() if len(group) > 1]
        pairs.update(pair for group in groups for pair in combinations(group, 2))
    return sorted(pairs)


def _runs_in_bin_of_first(bins: Ints) -> Ints:
    return np.flatnonzero(bins == bins[0])


def _first_run_in_same_bin(bins: Ints) -> Ints:
    """Label each run so that equal partitions get equal labels, however their bins are numbered."""
    first_run = np.full(bins.max() + 1, len(bins))
    np.minimum.at(first_run, bins, np.arange(len(bins)))
    return first_run[bins]
