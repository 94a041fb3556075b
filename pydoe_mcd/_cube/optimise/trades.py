"""Lower the penalty on repeats in a start, by moves aimed at the repeated runs.

Random swaps would seldom find the last unused rows of a nearly full grid. So a repeated run picks
an unused row, and for each block in which that differs, trades with a run that holds its value.
Of two values, the commoner always has a row that the other lacks, so even counts can be kept.
"""

from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream
from pydoe_mcd._support.types import Ints, Rng

from .repeats import ROUNDING, RowTable, move_to_slot, shifted_slot

# What a block may do: nothing; trade values; trade if it can, and else take one; or just take one.
HELD, TRADES, PREFERS_TRADES, TAKES = range(4)
_NEARBY_TRIES, _SINGLE_TRIES, _SCANS = 96, 48, 4  # the second are those that change one block
_REACH_GROWTH = 1.25  # per try
_WORK, _WORK_PER_VALUE = 10**8, 200  # runs and slots looked at, in one call of `trade`
_RUNS_PER_CALL = 4096  # returning to Python lets Ctrl-C through


class _State(NamedTuple):
    table: RowTable
    codes: Ints  # (blocks, runs)
    sizes: Ints  # per block
    rights: Ints  # per block
    group: Ints  # per run; only runs of one group trade
    wanted: Ints  # scratch, per block: the row that a run aims at
    partners: Ints  # scratch, per block
    work: Ints  # what is left
    stream: Ints
    is_exact: bool  # every slot is one row


def trade(
    table: RowTable, codes: Ints, sizes: Ints, rights: Ints, group: Ints, runs: Ints, rng: Rng
) -> None:
    """Try to move each of `runs` to a row with less excess. This changes `codes` and `table`."""
    work = np.array([_WORK + _WORK_PER_VALUE * codes.size], np.int64)
    wanted, partners = np.zeros((2, len(codes)), np.int64)
    is_exact = bool(np.prod(sizes, dtype=float) == len(table.excess))
    state = _State(
        table, codes, sizes, rights, group, wanted, partners, work, random_stream(rng), is_exact
    )
    for start in range(0, len(runs), _RUNS_PER_CALL):
        _trade(state, runs[start : start + _RUNS_PER_CALL])


@kernel
def _trade(state: _State, runs: Ints) -> None:
    table = state.table
    for run in runs:
        for attempt in range(_NEARBY_TRIES + _SCANS * state.is_exact):
            if table.excess[table.slots[run]] <= ROUNDING:
                break
            if attempt < _NEARBY_TRIES:
                slot = _nearby_row(state, run, attempt)
            else:
                slot = _scanned_row(state, run)
            if slot >= 0 and _is_gain(table, run, slot) and _moved(state, run, slot):
                break


@helper
def _is_gain(table: RowTable, run: int, slot: int) -> bool:
    """Tell whether the slot is short of runs, and lower in excess by more than the run itself."""
    is_gain: bool = table.excess[slot] < min(table.excess[table.slots[run]] - 1, 0.0) - ROUNDING
    return is_gain


@helper
def _nearby_row(state: _State, run: int, attempt: int) -> Any:
    """Aim at a random row, the further off the later the attempt. Return its slot."""
    table, blocks = state.table, len(state.sizes)
    slot, single = table.slots[run], random_below(state.stream, blocks)
    for block in range(blocks):
        code = state.wanted[block] = state.codes[block, run]
        is_changed = (
            block == single if attempt < _SINGLE_TRIES else random_below(state.stream, 2) == 0
        )
        if is_changed and state.rights[block] != HELD:
            reach = int(_REACH_GROWTH**attempt)
            low, high = max(code - reach, 0), min(code + reach + 1, state.sizes[block])
            state.wanted[block] = low + random_below(state.stream, high - low)
            slot = (slot + (state.wanted[block] - code) * table.strides[block]) % len(table.excess)
    return slot


@helper
def _scanned_row(state: _State, run: int) -> Any:
    """Aim at the first row with less excess, from a random slot on. Return its slot, or -1."""
    table, start = state.table, random_below(state.stream, len(state.table.excess))
    for step in range(min(len(table.excess), state.work[0])):
        slot = (start + step) % len(table.excess)
        state.work[0] -= 1
        if _is_gain(table, run, slot):
            is_allowed = True
            for block in range(len(state.sizes)):
                code = state.wanted[block] = slot // table.strides[block] % state.sizes[block]
                is_allowed &= state.rights[block] != HELD or code == state.codes[block, run]
            if is_allowed:
                return slot
    return -1


@helper
def _moved(state: _State, run: int, slot: int) -> bool:
    """Move a run to the wanted row, and partners to its old values. Undo all if one is lacking."""
    table, codes, home = state.table, state.codes, state.table.slots[run]
    change, is_done = move_to_slot(table, run, slot), True
    for block in range(len(codes)):
        right, old, new = state.rights[block], codes[block, run], state.wanted[block]
        state.partners[block] = -1
        if is_done and new != old and right != TAKES:
            partner = state.partners[block] = _partner(state, run, block, -change)
            is_done = partner >= 0 or right == PREFERS_TRADES
            if partner >= 0:
                change += move_to_slot(
                    table, partner, shifted_slot(table, partner, block, old - new)
                )
                codes[block, partner] = old
    for block in range(len(codes)):
        partner, old, new = state.partners[block], codes[block, run], state.wanted[block]
        if is_done:
            codes[block, run] = new
        elif partner >= 0:
            move_to_slot(table, partner, shifted_slot(table, partner, block, new - old))
            codes[block, partner] = new
    if not is_done:
        move_to_slot(table, run, home)
    return is_done


@helper
def _partner(state: _State, run: int, block: int, gain: float) -> Any:
    """Find a run that can give up the wanted value for less than `gain`, or return -1."""
    table, column, new = state.table, state.codes[block], state.wanted[block]
    other = random_below(state.stream, len(column))
    for _ in range(min(len(column), state.work[0])):
        other = other + 1 if other + 1 < len(column) else 0
        state.work[0] -= 1
        if column[other] == new and state.group[other] == state.group[run]:
            slot = shifted_slot(table, other, block, column[run] - new)
            if table.excess[slot] + 1 - table.excess[table.slots[other]] < gain - ROUNDING:
                return other
    return -1
