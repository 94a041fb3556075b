"""Anneal a categorical array until its pairs of levels are even."""

from itertools import pairwise
from math import log, prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream, random_uniform
from pydoe_mcd._support.types import Ints, Levels, Rng

from .balance import imbalance, min_sum_of_squares

_MAX_SLOTS = 1_048_573  # a prime; in a larger factorial, several combinations hash to one slot
_WORK_PER_CALL = 2**24  # returning to Python lets Ctrl-C through
_MAX_SWAP_COST = 8  # a costlier swap is refused without a random draw
_REPEAT_WEIGHT = 0.25  # the cost of a pair of identical runs, in units of `_swap_cost`


class _State(NamedTuple):
    """The array that is being annealed, and the counts that each swap updates."""

    levels: Ints
    array: Ints  # (rows, factors), levels numbered across factors; rows past `runs` are padding
    runs: int
    pairs: Ints  # (all levels, all levels): the runs that have both
    place_value: Ints  # per factor: its weight in a slot number
    slot: Ints  # per run: the hash of its combination
    occupancy: Ints  # per slot: the runs in it


def even_out(
    padded: Ints, levels: Levels, runs: int, steps: int, rng: Rng, *, keep_order: bool, spread: bool
) -> Ints:
    """Swap levels inside columns, and return the padded array with the most even pairs found.

    `keep_order` confines swaps to bins, so that the order stays coupled. `spread` makes distinct
    combinations the second aim.
    """
    first_level = np.cumsum((0, *levels))
    slots = min(prod(levels), _MAX_SLOTS)
    numbered = (padded + first_level[:-1]).astype(np.int32, order="C")
    total_levels = int(first_level[-1])
    pairs = np.zeros(total_levels * total_levels, np.int32)
    for column in numbered[:runs].T:
        np.add.at(pairs, (column[:, None] * total_levels + numbered[:runs]).ravel(), np.int32(1))
    place_value = np.array([prod(levels[:j]) % slots for j in range(len(levels))], np.int64)
    slot = padded[:runs].astype(np.int64) @ place_value % slots
    occupancy = np.bincount(slot, minlength=slots).astype(np.int32)
    state = _State(
        np.array(levels, np.int64),
        numbered,
        runs,
        pairs.reshape(total_levels, total_levels),
        place_value,
        slot,
        occupancy,
    )
    repeats = int(
        (occupancy.astype(np.int64) ** 2).sum() - min_sum_of_squares(runs, np.array(slots))
    )
    score = np.array([imbalance(padded[:runs], levels) // 2, repeats // 2 * spread] * 2, np.int64)
    best = numbered.copy()
    stream = random_stream(rng)
    calls = -(-steps * len(levels) // _WORK_PER_CALL)
    temperatures = np.linspace(0.4 if keep_order else 0.28, 0.15, calls + 1)
    for hot, cold in pairwise(temperatures):
        _anneal(state, best, score, steps // calls, hot, cold, keep_order, spread, stream)
    return best - first_level[:-1].astype(np.int32)


@helper
def _set_level(state: _State, run: int, factor: int, new: int) -> int:
    """Change one entry, and return the change in the number of pairs of identical runs."""
    old = state.array[run, factor]
    state.array[run, factor] = new
    if run >= state.runs:
        return 0
    for other in range(len(state.levels)):
        if other != factor:
            level = state.array[run, other]
            state.pairs[old, level] -= 1
            state.pairs[level, old] -= 1
            state.pairs[new, level] += 1
            state.pairs[level, new] += 1
    old_slot = state.slot[run]
    new_slot = (old_slot + (new - old) * state.place_value[factor]) % len(state.occupancy)
    state.slot[run] = new_slot
    state.occupancy[old_slot] -= 1
    change: int = state.occupancy[new_slot] - state.occupancy[old_slot]
    state.occupancy[new_slot] += 1
    return change


@helper
def _swap_cost(state: _State, factor: int, a: int, b: int) -> int:
    """Return half the change in squared pair counts if runs `a` and `b` trade one level."""
    level_a = state.array[a, factor]
    level_b = state.array[b, factor]
    cost = 0
    for other in range(len(state.levels)):
        at_a, at_b = state.array[a, other], state.array[b, other]
        change = state.pairs[level_b, at_a] - state.pairs[level_a, at_a] + 1
        if b < state.runs:
            change += state.pairs[level_a, at_b] - state.pairs[level_b, at_b] + 1
        cost += change * ((other != factor) & ((at_a != at_b) | (b >= state.runs)))
    return cost


@kernel
def _anneal(
    state: _State,
    best: Ints,
    score: Ints,
    steps: int,
    hot: float,
    cold: float,
    keep_order: bool,
    spread: bool,
    stream: Ints,
) -> None:
    """Try `steps` random swaps while cooling from `hot` to `cold`, and keep the best in `best`.

    `score` holds the imbalance and the repeats of the current array, then those of `best`.
    """
    array = state.array
    best_is_unsaved = False
    for step in range(steps):
        if score[2] == 0 and score[3] == 0:
            break
        factor = random_below(stream, len(state.levels))
        a = random_below(stream, state.runs)
        bin_size = state.levels[factor]
        b = (
            a - a % bin_size + random_below(stream, bin_size)
            if keep_order
            else random_below(stream, state.runs)
        )
        level_a, level_b = array[a, factor], array[b, factor]
        if level_a == level_b:
            continue
        cost = _swap_cost(state, factor, a, b)
        if cost > _MAX_SWAP_COST:
            continue
        threshold = -(hot + (cold - hot) * step / steps) * log(random_uniform(stream))
        if cost > threshold + 0.5 * spread:
            continue
        repeats = _set_level(state, a, factor, level_b) + _set_level(state, b, factor, level_a)
        repeats *= spread
        undo = cost + _REPEAT_WEIGHT * repeats > threshold
        # The best array is copied only when a swap moves away from it.
        if best_is_unsaved and not undo and (cost > 0 or repeats > 0):
            _copy(array, best)
            best[a, factor] = level_a
            best[b, factor] = level_b
            best_is_unsaved = False
        if undo:
            _set_level(state, a, factor, level_a)
            _set_level(state, b, factor, level_b)
            continue
        score[0] += cost
        score[1] += repeats
        if score[0] < score[2] or (score[0] == score[2] and score[1] < score[3]):
            score[2] = score[0]
            score[3] = score[1]
            best_is_unsaved = True
    if best_is_unsaved:
        _copy(array, best)


@helper
def _copy(source: Ints, target: Ints) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
