"""The penalty on repeated runs, for designs with no continuous factor.

Each possible row of values has a slot in a table. The slot holds the row's *excess*: the runs that
have the row, less the runs that it is due, which is at least one. The penalty is the sum of squared
excesses. So runs differ wherever they can, but a row that the stated shares make common is left
common.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import inlined
from pydoe_mcd._support.types import Floats, Ints

# A grid with more rows than slots is hashed. A collision then costs a needless move, and no more.
_SLOTS_PER_RUN = 64
_MIN_SLOTS = 2**16
_AMPLE_SLOTS = 2**24  # the table grows past this only to keep the next minimum
_MIN_SLOTS_PER_RUN = 4
ROUNDING = 1e-9  # a smaller change in the penalty is none


class RowTable(NamedTuple):
    """The excess of each row, and the slot of each run."""

    strides: Ints  # per column: a row's slot is the sum of its codes times these
    slots: Ints  # per run that may move
    excess: Floats  # per slot; empty if repeats have no penalty


def no_penalty() -> RowTable:
    return RowTable(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def row_table(
    sizes: Sequence[int], moving: Ints, fixed: Ints, common: Ints, dues: Floats
) -> RowTable:
    """Return the table for the `moving` and `fixed` runs, whose columns have `sizes` values.

    `moving`, `fixed` and `common` hold codes, with shape (columns, rows). `dues` gives the runs
    that each row of `common` should have.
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

    excess = np.full(slot_count, -1.0)
    np.minimum.at(excess, slots(common), -dues)
    excess += np.bincount(np.concatenate([slots(moving), slots(fixed)]), minlength=slot_count)
    return RowTable(strides, slots(moving), excess)


@inlined
def shifted_slot(table: RowTable, run: int, column: int, step: int) -> int:
    """Return the slot that a run would have if its code in one column grew by `step`."""
    slot: int = (table.slots[run] + step * table.strides[column]) % len(table.excess)
    return slot


@inlined
def move_to_slot(table: RowTable, run: int, slot: int) -> float:
    """Move a run, and return half the change in the penalty."""
    table.excess[table.slots[run]] -= 1
    change: float = table.excess[slot] - table.excess[table.slots[run]]
    table.excess[slot] += 1
    table.slots[run] = slot
    return change
