"""The values that added runs may take in a continuous column."""

import numpy as np

from pydoe_mcd._support.design import MARGIN
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .levels import rounded_at_random, topped_up

_OFFSETS, _CELLS_PER_STRETCH = 16, 32
_ROUNDING = 1e-6  # cells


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
    """Return the cells left empty once each old run, in rising order, takes one in its span.

    A cell whose centre is in the span comes first, as a new run there would have the same value.
    """
    is_empty, spans = np.ones(total, bool), np.column_stack([lows, highs]) * total
    centres = np.ceil(spans - 0.5).astype(np.int64)
    left = _take_cells(is_empty, centres)
    touched = np.column_stack([np.floor(spans[:, 0] + _ROUNDING), np.ceil(spans[:, 1] - _ROUNDING)])
    _take_cells(is_empty, touched[left].astype(np.int64))
    return np.flatnonzero(is_empty)


def _take_cells(is_empty: Bools, spans: Ints) -> list[int]:
    """Give each run the first empty cell of its span, stop excluded. List those with none."""
    cell, left = 0, []
    for run, (start, stop) in enumerate(spans.clip(0, len(is_empty)).tolist()):
        cell = max(cell, start)
        while cell < stop and not is_empty[cell]:
            cell += 1
        if cell < stop:
            is_empty[cell] = False
        else:
            left.append(run)
    return left


def spaced_ranks(values: int, runs: int, rng: Rng) -> Ints:
    """Return an evenly spaced choice of `runs` of the values."""
    return (np.arange(runs) * values + rng.integers(values)) // runs


def without_repeats(rising: Ints, choices: int) -> Ints:
    """Push equal numbers apart, and keep them below `choices`, as far as there are enough."""
    steps = np.arange(len(rising))
    pushed = np.maximum.accumulate(rising - steps) + steps
    return np.minimum(pushed, steps + choices - len(rising)).clip(0)


def filling_ranks(values: Floats, old: Floats, runs: int, rng: Rng) -> Ints:
    """Choose `runs` of some rising places, so that each stretch makes up for its old runs."""
    if len(values) == runs:
        return np.arange(runs)
    stretches = max((len(old) + runs) // _CELLS_PER_STRETCH, 1)
    of_value, of_old = ((places * stretches).astype(np.int64) for places in (values, old))
    offered, held = (np.bincount(of, minlength=stretches) for of in (of_value, of_old))
    needed = topped_up(held, np.sign(offered), runs)
    times = rounded_at_random(needed[of_value] / offered[of_value], rng)
    return without_repeats(np.repeat(np.arange(len(values)), times), len(values))


def first_ranks(values: int, runs: int, rng: Rng) -> Ints:
    return rng.permutation(spaced_ranks(values, runs, rng))
