"""The values that added runs may take in a continuous column."""

import numpy as np

from .._design import MARGIN
from .._types import Floats, Ints, Rng

_OFFSETS = 16


def _is_taken(old: Floats, cells: int) -> Ints:
    return np.bincount(np.minimum(old * cells, cells - 1).astype(np.int64), minlength=cells) > 0


def open_values(old: Floats, runs: int, jitter: "Rng | None") -> Floats:
    """Return a value in each cell that the old ones leave empty, on the grid of the new total.

    There are `runs` or more. Jitter keeps clear of the cells that old values will hold after one
    more such batch, so that three equal batches are Latin, although three is no multiple of two.
    """
    total = len(old) + runs
    empty = np.flatnonzero(~_is_taken(old, total))
    if jitter is None:
        return (empty + 0.5) / total
    offsets = (jitter.random((len(empty), 1)) + np.arange(_OFFSETS) * 7 / _OFFSETS) % 1
    values = (empty[:, None] + offsets * (1 - 2 * MARGIN) + MARGIN) / total
    is_taken = _is_taken(old, total + runs)[(values * (total + runs)).astype(np.int64)]
    return values[np.arange(len(empty)), is_taken.argmin(axis=1) * (total % runs == 0)]


def open_cells(lows: Floats, highs: Floats, total: int) -> Ints:
    """Return the cells left empty once each old run, in rising order, takes one in its span."""
    is_empty, free = np.ones(total, bool), 0
    for low, high in zip((lows * total).tolist(), (highs * total).tolist(), strict=True):
        cell = max(free, int(low + 1e-6))
        if cell < min(high - 1e-6, total):
            is_empty[cell], free = False, cell + 1
    return np.flatnonzero(is_empty)


def first_ranks(values: int, runs: int, rng: Rng) -> Ints:
    """Return an evenly spaced choice of `runs` of the values, in random order."""
    return rng.permutation((np.arange(runs) * values + rng.integers(values)) // runs)
