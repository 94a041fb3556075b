"""Lower the penalty on repeats in a start, by moves aimed at the repeated runs.

Random swaps would seldom find the last unused rows of a nearly full grid. So a repeated run picks
an unused row as its target. In each block (a set of factors that move together) where the target
differs, the run trades values with a run that holds the target's value. Of two values, the commoner
always has a row that the other lacks, so even counts can be kept.
"""

from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream
from pydoe_mcd._support.types import Ints, Rng

from .repeats import RowTable, cost_of_move, move_to_slot, shifted_slot

# A block's permission: HELD never changes; TRADES only swaps values between runs; PREFERS_TRADES
# swaps if it finds a partner, and else overwrites the value; TAKES always overwrites.
HELD, TRADES, PREFERS_TRADES, TAKES = range(4)
_NEARBY_TRIES = 96  # random targets per run
_SINGLE_TRIES = 48  # the first so many of those differ from the run in one block only
_SCANS = 4  # searches of the table per run, once the random targets have failed
_REACH_GROWTH = 1.25  # per try
_BASE_WORK = 10**8  # runs and slots that one call of `trade` may look at
_WORK_PER_VALUE = 200  # is added to that for each entry of `codes`
_RUNS_PER_CALL = 4096  # returning to Python lets Ctrl-C through


class _State(NamedTuple):
    """The arguments of `trade` and its scratch space, as the kernels take them."""

    table: RowTable
    codes: Ints  # (blocks, runs)
    sizes: Ints  # per block, its number of values
    permissions: Ints  # per block
    group: Ints  # per run; only runs of one group trade
    target: Ints  # scratch, per block: the row that a run aims at
    partners: Ints  # scratch, per block: the run traded with, or -1
    work_left: Ints  # one number, in an array so that kernels can change it
    stream: Ints
    has_slot_per_row: bool  # no rows share a slot, so a slot can be decoded


def trade(
    table: RowTable, codes: Ints, sizes: Ints, permissions: Ints, group: Ints, runs: Ints, rng: Rng
) -> None:
    """Try to move each of `runs` to a row that has more room. This changes `codes` and `table`."""
    work_left = np.array([_BASE_WORK + _WORK_PER_VALUE * codes.size], np.int64)
    target, partners = np.zeros((2, len(codes)), np.int64)
    has_slot_per_row = bool(np.prod(sizes, dtype=float) == len(table.counts))
    state = _State(
        table,
        codes,
        sizes,
        permissions,
        group,
        target,
        partners,
        work_left,
        random_stream(rng),
        has_slot_per_row,
    )
    for start in range(0, len(runs), _RUNS_PER_CALL):
        _trade(state, runs[start : start + _RUNS_PER_CALL])


@kernel
def _trade(state: _State, runs: Ints) -> None:
    table = state.table
    for run in runs:
        for attempt in range(_NEARBY_TRIES + _SCANS * state.has_slot_per_row):
            if not _is_spare(table, run):
                break
            if attempt < _NEARBY_TRIES:
                slot = _nearby_row(state, run, attempt)
            else:
                slot = _scanned_row(state, run)
            if slot >= 0 and _is_gain(table, run, slot) and _try_move(state, run, slot):
                break


@helper
def _is_spare(table: RowTable, run: int) -> bool:
    """Tell whether a run's row has more runs than it needs, or than it may hold."""
    slot = table.slots[run]
    is_spare: bool = table.counts[slot] > (table.fewest[slot] or table.most[slot])
    return is_spare


@helper
def _is_gain(table: RowTable, run: int, slot: int) -> bool:
    """Tell whether `slot` has room, and moving `run` there would lower the penalty."""
    is_gain: bool = table.counts[slot] < table.most[slot] and cost_of_move(table, run, slot) < 0
    return is_gain


@helper
def _nearby_row(state: _State, run: int, attempt: int) -> Any:
    """Set the target to a random row, further off in later attempts. Return its slot."""
    table, blocks = state.table, len(state.sizes)
    slot, single_block = table.slots[run], random_below(state.stream, blocks)
    for block in range(blocks):
        code = state.target[block] = state.codes[block, run]
        is_changed = (
            block == single_block if attempt < _SINGLE_TRIES else random_below(state.stream, 2) == 0
        )
        if is_changed and state.permissions[block] != HELD:
            reach = int(_REACH_GROWTH**attempt)
            low, high = max(code - reach, 0), min(code + reach + 1, state.sizes[block])
            state.target[block] = low + random_below(state.stream, high - low)
            slot = (slot + (state.target[block] - code) * table.strides[block]) % len(table.counts)
    return slot


@helper
def _scanned_row(state: _State, run: int) -> Any:
    """Set the target to the first allowed row that is a gain, from a random slot on.

    Return its slot, or -1.
    """
    table, start = state.table, random_below(state.stream, len(state.table.counts))
    for step in range(min(len(table.counts), state.work_left[0])):
        slot = (start + step) % len(table.counts)
        state.work_left[0] -= 1
        if _is_gain(table, run, slot):
            is_allowed = True
            for block in range(len(state.sizes)):
                code = state.target[block] = slot // table.strides[block] % state.sizes[block]
                is_allowed &= state.permissions[block] != HELD or code == state.codes[block, run]
            if is_allowed:
                return slot
    return -1


@helper
def _try_move(state: _State, run: int, slot: int) -> bool:
    """Move a run to the target row, and give its old values to partners.

    If a required partner is lacking, undo everything and return False.
    """
    table, codes, old_slot = state.table, state.codes, state.table.slots[run]
    change, is_done = move_to_slot(table, run, slot), True
    for block in range(len(codes)):
        permission, old, new = state.permissions[block], codes[block, run], state.target[block]
        state.partners[block] = -1
        if is_done and new != old and permission != TAKES:
            partner = state.partners[block] = _partner(state, run, block, -change)
            is_done = partner >= 0 or permission == PREFERS_TRADES
            if partner >= 0:
                change += move_to_slot(
                    table, partner, shifted_slot(table, partner, block, old - new)
                )
                codes[block, partner] = old
    for block in range(len(codes)):
        partner, old, new = state.partners[block], codes[block, run], state.target[block]
        if is_done:
            codes[block, run] = new
        elif partner >= 0:
            move_to_slot(table, partner, shifted_slot(table, partner, block, new - old))
            codes[block, partner] = new
    if not is_done:
        move_to_slot(table, run, old_slot)
    return is_done


@helper
def _partner(state: _State, run: int, block: int, gain: int) -> Any:
    """Return a run that can give up the target's value at a cost below `gain`, or -1."""
    table, column, new = state.table, state.codes[block], state.target[block]
    other = random_below(state.stream, len(column))
    for _ in range(min(len(column), state.work_left[0])):
        other = other + 1 if other + 1 < len(column) else 0
        state.work_left[0] -= 1
        if column[other] == new and state.group[other] == state.group[run]:
            slot = shifted_slot(table, other, block, column[run] - new)
            if cost_of_move(table, other, slot) < gain:
                return other
    return -1
