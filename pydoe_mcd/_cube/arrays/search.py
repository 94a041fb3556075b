"""Anneal a categorical array until its pairs of levels are even."""

from itertools import pairwise
from math import log, prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream, random_uniform
from pydoe_mcd._support.types import Ints, Levels, Rng

from .balance import imbalance, least_squares

_SLOTS = 1_048_573  # a prime; larger factorials share slots
_WORK_PER_CALL = 2**24  # returning to Python lets Ctrl-C through


class _Table(NamedTuple):
    levels: Ints
    array: Ints  # (rows, factors), levels numbered across factors; rows past `runs` are padding
    runs: int
    pairs: Ints  # (all levels, all levels)
    place_value: Ints  # per factor
    slot: Ints  # per run: its combination
    occupancy: Ints  # per slot


def even_out(
    padded: Ints, levels: Levels, runs: int, steps: int, rng: Rng, *, keep_order: bool, spread: bool
) -> Ints:
    """Swap levels inside columns, and return the padded array with the most even pairs found.

    `keep_order` confines swaps to bins, so that the order stays coupled. `spread` makes distinct
    combinations the second aim.
    """
    first_level, slots = np.cumsum((0, *levels)), min(prod(levels), _SLOTS)
    numbered = (padded + first_level[:-1]).astype(np.int32, order="C")
    size = int(first_level[-1])
    pairs = np.zeros(size * size, np.int32)
    for column in numbered[:runs].T:
        np.add.at(pairs, (column[:, None] * size + numbered[:runs]).ravel(), np.int32(1))
    place_value = np.array([prod(levels[:j]) % slots for j in range(len(levels))], np.int64)
    slot = padded[:runs].astype(np.int64) @ place_value % slots
    occupancy = np.bincount(slot, minlength=slots).astype(np.int32)
    table = _Table(
        np.array(levels, np.int64),
        numbered,
        runs,
        pairs.reshape(size, size),
        place_value,
        slot,
        occupancy,
    )
    repeats = int((occupancy.astype(np.int64) ** 2).sum() - least_squares(runs, np.array(slots)))
    score = np.array([imbalance(padded[:runs], levels) // 2, repeats // 2 * spread] * 2, np.int64)
    best, stream = numbered.copy(), random_stream(rng)
    calls = -(-steps * len(levels) // _WORK_PER_CALL)
    stages = np.linspace(0.4 if keep_order else 0.28, 0.15, calls + 1)
    for hot, cold in pairwise(stages):
        _anneal(table, best, score, steps // calls, hot, cold, keep_order, spread, stream)
    return best - first_level[:-1].astype(np.int32)


@helper
def _set_level(table: _Table, run: int, factor: int, new: int) -> int:
    """Change one entry, and return the change in the number of pairs of identical runs."""
    old = table.array[run, factor]
    table.array[run, factor] = new
    if run >= table.runs:
        return 0
    for other in range(len(table.levels)):
        if other != factor:
            level = table.array[run, other]
            table.pairs[old, level] -= 1
            table.pairs[level, old] -= 1
            table.pairs[new, level] += 1
            table.pairs[level, new] += 1
    before = table.slot[run]
    after = table.slot[run] = (before + (new - old) * table.place_value[factor]) % len(
        table.occupancy
    )
    table.occupancy[before] -= 1
    change: int = table.occupancy[after] - table.occupancy[before]
    table.occupancy[after] += 1
    return change


@helper
def _swap_cost(table: _Table, factor: int, a: int, b: int) -> int:
    """Return half the change in squared pair counts if runs `a` and `b` trade one level."""
    level_a, level_b, cost = table.array[a, factor], table.array[b, factor], 0
    for other in range(len(table.levels)):
        at_a, at_b = table.array[a, other], table.array[b, other]
        change = table.pairs[level_b, at_a] - table.pairs[level_a, at_a] + 1
        if b < table.runs:
            change += table.pairs[level_a, at_b] - table.pairs[level_b, at_b] + 1
        cost += change * ((other != factor) & ((at_a != at_b) | (b >= table.runs)))
    return cost


@kernel
def _anneal(
    table: _Table,
    best: Ints,
    score: Ints,
    steps: int,
    hot: float,
    cold: float,
    keep_order: bool,
    spread: bool,
    stream: Ints,
) -> None:
    """`score` holds the imbalance and the repeats of the array, then those of `best`."""
    array, unsaved = table.array, False
    for step in range(steps):
        if score[2] == 0 and score[3] == 0:
            break
        factor, a = random_below(stream, len(table.levels)), random_below(stream, table.runs)
        size = table.levels[factor]
        b = (
            a - a % size + random_below(stream, size)
            if keep_order
            else random_below(stream, table.runs)
        )
        level_a, level_b = array[a, factor], array[b, factor]
        if level_a == level_b:
            continue
        cost = _swap_cost(table, factor, a, b)
        if cost > 8:
            continue
        allowance = -(hot + (cold - hot) * step / steps) * log(random_uniform(stream))
        if cost > allowance + 0.5 * spread:
            continue
        repeats = _set_level(table, a, factor, level_b) + _set_level(table, b, factor, level_a)
        repeats *= spread
        undo = cost + 0.25 * repeats > allowance
        if unsaved and not undo and (cost > 0 or repeats > 0):  # saved only as it is left
            _copy(array, best)
            best[a, factor], best[b, factor], unsaved = level_a, level_b, False
        if undo:
            _set_level(table, a, factor, level_a)
            _set_level(table, b, factor, level_b)
            continue
        score[0] += cost
        score[1] += repeats
        if score[0] < score[2] or (score[0] == score[2] and score[1] < score[3]):
            score[2], score[3], unsaved = score[0], score[1], True
    if unsaved:
        _copy(array, best)


@helper
def _copy(source: Ints, target: Ints) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]
