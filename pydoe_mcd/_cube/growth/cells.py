"""The values that added runs may take in a continuous column.

The unit interval is cut into a *cell* per run, old or new, and new runs go to the cells that the
old ones leave empty. A *stretch* is a range of neighbouring cells.
"""

import numpy as np

from pydoe_mcd._support.design import MARGIN
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .levels import rounded_at_random, water_filled

_JITTER_TRIES = 16  # offsets tried within a cell
_JITTER_STRIDE = 7  # coprime to that, so that successive tries lie far apart and none repeats
_CELLS_PER_STRETCH = 32
_EDGE_TOLERANCE = 1e-6  # in cells: a span that reaches no further into a cell does not touch it


def _is_taken(old: Floats, cells: int) -> Ints:
    """Mark which of `cells` equal cells of the unit interval hold an old value."""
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
    offsets = (
        jitter.random((len(empty), 1)) + np.arange(_JITTER_TRIES) * _JITTER_STRIDE / _JITTER_TRIES
    ) % 1
    values = (empty[:, None] + offsets * (1 - 2 * MARGIN) + MARGIN) / total
    is_taken = _is_taken(old, total + runs)[(values * (total + runs)).astype(np.int64)]
    return values[np.arange(len(empty)), is_taken.argmin(axis=1) * (total % runs == 0)]


def open_cells(lows: Floats, highs: Floats, total: int) -> Ints:
    """Return the cells left empty once each old run, in rising order, takes one in its span.

    A run's span is the quantiles, from `lows` to `highs`, that give its value. A cell whose centre
    is in the span comes first, as a new run there would have the same value.
    """
    is_empty = np.ones(total, bool)
    spans = np.column_stack([lows, highs]) * total
    centres = np.ceil(spans - 0.5).astype(np.int64)
    unplaced = _take_cells(is_empty, centres)
    touched = np.column_stack(
        [np.floor(spans[:, 0] + _EDGE_TOLERANCE), np.ceil(spans[:, 1] - _EDGE_TOLERANCE)]
    )
    _take_cells(is_empty, touched[unplaced].astype(np.int64))
    return np.flatnonzero(is_empty)


def _take_cells(is_empty: Bools, spans: Ints) -> list[int]:
    """Give each run the first empty cell in its `[start, stop)`, and list the runs with none."""
    cell, unplaced = 0, []
    for run, (start, stop) in enumerate(spans.clip(0, len(is_empty)).tolist()):
        cell = max(cell, start)
        while cell < stop and not is_empty[cell]:
            cell += 1
        if cell < stop:
            is_empty[cell] = False
        else:
            unplaced.append(run)
    return unplaced


def spaced_ranks(value_count: int, runs: int, rng: Rng) -> Ints:
    """Return `runs` evenly spaced indices below `value_count`, from a random offset."""
    return (np.arange(runs) * value_count + rng.integers(value_count)) // runs


def without_repeats(rising: Ints, stop: int) -> Ints:
    """Push sorted integers apart within `range(stop)`. They repeat only if that is too short."""
    steps = np.arange(len(rising))
    pushed = np.maximum.accumulate(rising - steps) + steps
    return np.minimum(pushed, steps + stop - len(rising)).clip(0)


def filling_ranks(values: Floats, old: Floats, runs: int, rng: Rng) -> Ints:
    """Return the indices of `runs` of the rising `values`, which lie in the unit interval.

    The stretches that have the fewest `old` values get the most new ones.
    """
    if len(values) == runs:
        return np.arange(runs)
    stretches = max((len(old) + runs) // _CELLS_PER_STRETCH, 1)
    value_stretch, old_stretch = ((unit * stretches).astype(np.int64) for unit in (values, old))
    offered_counts, old_counts = (
        np.bincount(stretch, minlength=stretches) for stretch in (value_stretch, old_stretch)
    )
    needed = water_filled(old_counts, np.sign(offered_counts), runs)
    repeats = rounded_at_random(needed[value_stretch] / offered_counts[value_stretch], rng)
    return without_repeats(np.repeat(np.arange(len(values)), repeats), len(values))


def shuffled_spaced_ranks(value_count: int, runs: int, rng: Rng) -> Ints:
    """Return evenly spaced indices in a random order, as a start for the optimiser."""
    return rng.permutation(spaced_ranks(value_count, runs, rng))
