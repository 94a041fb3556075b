"""What a move on one column does to conflicts, crowding, repeated runs and cascades."""

from typing import Any

import numpy as np

from pydoe_mcd._support.compiled import inlined
from pydoe_mcd._support.types import Ints

from .board import Board
from .repeats import move_to_slot, shifted_slot


@inlined
def floor_to(value: Any, step: Any) -> Any:
    """Round down to a multiple of `step`. Narrow unsigned division is several times faster."""
    return np.int64(np.uint32(value) // np.uint32(step)) * step


@inlined
def _bin(widths: Any, level: Any, rank: Any) -> Any:
    """Return the number of the bin that holds `rank`, among the bins of `level`."""
    return np.floor((rank + 0.5) * widths[np.uint32(level), 1])


@inlined
def clash(widths: Any, levels: Ints, order: Ints, level: Any, rank: Any, skip: Any) -> Any:
    """Return a rank in the bin of `rank` that holds `level`, or -1. Ignore `rank` and `skip`."""
    width = widths[np.uint32(level), 0]  # an unsigned index needs no test of its sign
    bin_start = _bin(widths, level, rank) * width + 0.4999
    for mate in range(int(bin_start), min(int(bin_start + width), len(order))):
        if levels[np.uint32(order[np.uint32(mate)])] == level and mate != rank and mate != skip:
            return mate
    return -1


@inlined
def crosses(widths: Any, level_a: Any, level_b: Any, a: Any, b: Any) -> Any:
    """Tell whether swapping two levels of a factor, at ranks `a` and `b`, changes any bin."""
    same_bin = (_bin(widths, level_a, a) == _bin(widths, level_a, b)) & (
        widths[level_a, 0] == widths[level_b, 0]
    )
    return (level_a != level_b) & (not same_bin)


@inlined
def conflicts_added(board: Board, column: int, a: int, b: int, max_added: float) -> int:
    """Return the change in conflicts from swapping ranks `a` and `b`.

    Counting stops early once the change is sure to exceed `max_added`.
    """
    order, widths, added = board.order[column], board.widths, 0
    for factor in board.coupled:
        levels = board.array[factor]
        if not crosses(widths, levels[order[a]], levels[order[b]], a, b):
            continue
        for runs_to_come in (1, 0):  # the second run could still remove one conflict
            level = levels[order[a]]
            added += clash(widths, levels, order, level, b, a) >= 0
            added -= clash(widths, levels, order, level, a, a) >= 0
            if added > max_added + runs_to_come:
                return added
            a, b = b, a
    return added


@inlined
def crowding_change(board: Board, column: int, moved: Ints) -> float:
    """Return the change in the sum of max(1 - (distance / spacing)**2, 0) over pairs of runs.

    Runs within the spacing are close in every column, so only a run's neighbours in the next column
    are examined.
    """
    next_column, ranks, total = (column + 1) % len(board.ranks), board.ranks, 0.0
    for run in moved:
        rank = ranks[next_column, run]
        for mate_rank in range(
            max(rank - board.window, 0), min(rank + board.window + 1, ranks.shape[1])
        ):
            mate = board.order[next_column, mate_rank]
            mate_stays = board.moved_to[mate] < 0
            before = (ranks[column, run] - ranks[column, mate]) ** 2
            after = (
                board.moved_to[run] - (ranks[column, mate] if mate_stays else board.moved_to[mate])
            ) ** 2
            margin = board.squared_spacing + before
            for other in range(len(ranks)):
                margin -= (ranks[other, run] - ranks[other, mate]) ** 2
                if margin <= min(before, after):
                    break
            change = max(margin - after, 0.0) - max(margin - before, 0.0)
            total += change if mate_stays else change / 2  # that pair is met from both ends
    return total / board.squared_spacing


@inlined
def repeats_change(board: Board, column: int, moved: Ints, sign: Any) -> float:
    """Move the runs to their new slots in `board.rows`, or back if `sign` is -1.

    Return the change in the penalty on repeats.
    """
    codes, total = board.value_codes[column], 0.0
    for run in moved:
        step = sign * (codes[board.moved_to[run]] - codes[board.ranks[column, run]])
        total += move_to_slot(board.rows, run, shifted_slot(board.rows, run, column, step))
    return total


@inlined
def commit_signatures(board: Board, column: int, count: int) -> bool:
    """Update the column's signatures for the applied move, and return True.

    If the column would then cascade with another, keep the old signatures and return False.
    """
    order, new_signatures = board.order[column], board.signatures[-1]
    for index in range(len(board.cascade_sizes)):
        size, signature = board.cascade_sizes[index], board.signatures[column, index]
        for step in range(2 * count):  # undo one swap at a time, then make them all again
            swap = step - count * (step >= count)
            a, b = board.swaps[0, swap], board.swaps[1, swap]
            start_a, start_b = floor_to(a, size), floor_to(b, size)
            if step < count and start_a != start_b:
                key_gap = key_change = board.keys[order[b]] - board.keys[order[a]]
                for offset in range(size):
                    if start_a + offset < len(order):
                        key_gap += board.keys[order[start_a + offset]]
                    if start_b + offset < len(order):
                        key_gap -= board.keys[order[start_b + offset]]
                signature -= np.uint64(2) * key_change * key_gap
            order[a], order[b] = order[b], order[a]
        new_signatures[index] = signature
        for other in range(len(board.order) * (signature != board.signatures[column, index])):
            if signature == board.signatures[other, index]:
                return False
    for index in range(len(board.cascade_sizes)):
        board.signatures[column, index] = new_signatures[index]
    return True
