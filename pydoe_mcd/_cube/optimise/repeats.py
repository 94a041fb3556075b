"""The penalty on repeated runs, for designs with no continuous factor.

Each row of values has a slot in a table. The slot holds the row's *excess*: its runs, less those
that it is due, and every row is due at least one. The penalty is the sum of squared excesses. So
runs differ wherever they can, but a row that the stated shares make common is left common.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import inlined
from pydoe_mcd._support.types import Floats, Ints

# A larger grid shares its slots. A false repeat then costs a needless move, and nothing more.
_SLOTS_PER_RUN, _MIN_SLOTS_PER_RUN = 64, 4
_MIN_SLOTS, _AMPLE_SLOTS = 2**16, 2**24
ROUNDING = 1e-9  # a smaller change in the penalty is none


class RowTable(NamedTuple):
    strides: Ints  # per column: a row's slot is the sum of its codes times these
    slots: Ints  # per run that may move
    excess: Floats  # per slot; empty if repeats have no penalty


def no_penalty() -> RowTable:
    return RowTable(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


def row_table(sizes: Sequence[int], moving: Ints, fixed: Ints, due: Ints, dues: Floats) -> RowTable:
    """The three tables of codes have a row per column. `dues` belongs to the rows of `due`."""
    runs = moving.shape[1] + fixed.shape[1]
    ample = max(_AMPLE_SLOTS, _MIN_SLOTS_PER_RUN * runs)
    count = int(np.clip(_SLOTS_PER_RUN * runs, _MIN_SLOTS, ample)) + 1
    if prod(sizes) <= count:
        count, strides = prod(sizes), np.cumprod([1, *sizes[:-1]], dtype=np.int64)
    else:
        strides = np.random.default_rng(0).integers(1, count, len(sizes))

    def slots(codes: Ints) -> Ints:
        found = np.zeros(codes.shape[1], np.int64)
        for column, stride in zip(codes, strides, strict=True):
            found = (found + column * stride) % count
        return found

    excess = np.full(count, -1.0)
    np.minimum.at(excess, slots(due), -dues)
    excess += np.bincount(np.concatenate([slots(moving), slots(fixed)]), minlength=count)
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
