"""The penalty on repeated runs, for designs with no continuous factor.

Each possible row of values has a slot in a table, with the fewest and the most runs that the row is
to hold. By default those are none and one. So runs differ wherever they can, but a row that the
stated shares make common is left common. The further a count lies outside its bounds, the more the
next step away costs.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import inlined
from pydoe_mcd._support.types import Ints

from .problem import Quotas

# A grid with more rows than slots is hashed. A collision then costs a needless move, and no more.
_SLOTS_PER_RUN = 64
_MIN_SLOTS = 2**16
_AMPLE_SLOTS = 2**24  # the table grows past this only to keep the next minimum
_MIN_SLOTS_PER_RUN = 4


class RowTable(NamedTuple):
    """The runs and the bounds of each row, and the slot of each run."""

    strides: Ints  # per column: a row's slot is the sum of its codes times these
    slots: Ints  # per run that may move
    counts: NDArray[np.int32]  # per slot, as are the bounds; empty if repeats have no penalty
    fewest: NDArray[np.int32]
    most: NDArray[np.int32]


def no_penalty() -> RowTable:
    no_slots = np.empty(0, np.int32)
    return RowTable(np.empty(0, np.int64), np.empty(0, np.int64), no_slots, no_slots, no_slots)


def row_table(sizes: Sequence[int], moving: Ints, fixed: Ints, quotas: Quotas) -> RowTable:
    """Return the table for the `moving` and `fixed` runs, whose columns have `sizes` values.

    Both hold codes, with shape (columns, runs).
    """
    runs = moving.shape[1] + fixed.shape[1]
    max_slots = max(_AMPLE_SLOTS, _MIN_SLOTS_PER_RUN * runs)
    slot_count = int(np.clip(_SLOTS_PER_RUN * runs, _MIN_SLOTS, max_slots)) + 1
    if prod(sizes) <= slot_count:
        slot_count = prod(sizes)
        strides = np.cumprod([1, *sizes[:-1]], dtype=np.int64)
    else:
        strides = np.random.default_rng(0).integers(1, slot_count, len(sizes))

    def slots(codes: Ints) -> Ints:
        row_slots = np.zeros(codes.shape[1], np.int64)
        for column, stride in zip(codes, strides, strict=True):
            row_slots = (row_slots + column * stride) % slot_count
        return row_slots

    fewest, most = np.zeros(slot_count, np.int32), np.ones(slot_count, np.int32)
    np.maximum.at(fewest, slots(quotas.codes), quotas.fewest.astype(np.int32))
    np.maximum.at(most, slots(quotas.codes), quotas.most.astype(np.int32))
    counts = np.bincount(np.concatenate([slots(moving), slots(fixed)]), minlength=slot_count)
    return RowTable(strides, slots(moving), counts.astype(np.int32), fewest, most)


@inlined
def shifted_slot(table: RowTable, run: int, column: int, step: int) -> int:
    """Return the slot that a run would have if its code in one column grew by `step`."""
    slot: int = (table.slots[run] + step * table.strides[column]) % len(table.counts)
    return slot


@inlined
def cost_of_copy(table: RowTable, slot: int, copy: int) -> int:
    """Return what a row's run number `copy` adds to the penalty. A run that it lacks lowers it."""
    cost: int = max(copy - table.most[slot], 0) + min(copy - 1 - table.fewest[slot], 0)
    return cost


@inlined
def cost_of_move(table: RowTable, run: int, slot: int) -> int:
    """Return the change in the penalty if a run moved to this slot."""
    source = table.slots[run]
    entry = cost_of_copy(table, slot, table.counts[slot] + (slot != source))
    return entry - cost_of_copy(table, source, table.counts[source])


@inlined
def move_to_slot(table: RowTable, run: int, slot: int) -> int:
    """Move a run, and return the change in the penalty."""
    change = cost_of_move(table, run, slot)
    table.counts[table.slots[run]] -= 1
    table.counts[slot] += 1
    table.slots[run] = slot
    return change
