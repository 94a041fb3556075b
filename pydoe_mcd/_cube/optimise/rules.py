"""What a move on one column does to its bins, cascades and repeats, and to crowding."""

from typing import Any

import numpy as np

from pydoe_mcd._support.compiled import inlined
from pydoe_mcd._support.types import Ints

from .board import Board
from .repeats import move_to_slot, shifted_slot


@inlined
def floor_to(value: Any, step: Any) -> Any:
    """Round down to a multiple. Narrow unsigned division is several times faster."""
    return np.int64(np.uint32(value) // np.uint32(step)) * step


@inlined
def _bin(widths: Any, level: Any, rank: Any) -> Any:
    return np.floor((rank + 0.5) * widths[np.uint32(level), 1])


@inlined
def clash(widths: Any, levels: Ints, order: Ints, level: Any, rank: Any, skip: Any) -> Any:
    """Return a rank, other than these two, that holds `level` in its bin at `rank`, or -1."""
    width = widths[np.uint32(level), 0]  # an unsigned index needs no test of its sign
    edge = _bin(widths, level, rank) * width + 0.4999
    for mate in range(int(edge), min(int(edge + width), len(order))):
        if levels[np.uint32(order[np.uint32(mate)])] == level and mate != rank and mate != skip:
            return mate
    return -1


@inlined
def crosses(widths: Any, at_a: Any, at_b: Any, a: Any, b: Any) -> Any:
    """Tell whether swapping these levels of one factor, at these ranks, changes any bin."""
    stays = (_bin(widths, at_a, a) == _bin(widths, at_a, b)) & (widths[at_a, 0] == widths[at_b, 0])
    return (at_a != at_b) & (not stays)


@inlined
def conflicts_added(board: Board, column: int, a: int, b: int, most: float) -> int:
    """Return what swapping two ranks adds to the conflicts, or any count past `most`."""
    order, widths, added = board.order[column], board.widths, 0
    for factor in board.coupled:
        levels = board.array[factor]
        if not crosses(widths, levels[order[a]], levels[order[b]], a, b):
            continue
        for to_come in (1, 0):
            level = levels[order[a]]
            added += clash(widths, levels, order, level, b, a) >= 0
            added -= clash(widths, levels, order, level, a, a) >= 0
            if added > most + to_come:
                return added
            a, b = b, a
    return added


@inlined
def crowding_change(board: Board, column: int, moved: Ints) -> float:
    """Return how much deeper the moved runs lie inside the spacing that others need.

    Runs so close are close in every column, so only their neighbours in the next need a look.
    """
    guide, ranks, total = (column + 1) % len(board.ranks), board.ranks, 0.0
    for run in moved:
        rank = ranks[guide, run]
        for place in range(
            max(rank - board.window, 0), min(rank + board.window + 1, ranks.shape[1])
        ):
            mate = board.order[guide, place]
            stays = board.moved_to[mate] < 0
            before = (ranks[column, run] - ranks[column, mate]) ** 2
            after = (
                board.moved_to[run] - (ranks[column, mate] if stays else board.moved_to[mate])
            ) ** 2
            margin = board.squared_spacing + before
            for other in range(len(ranks)):
                margin -= (ranks[other, run] - ranks[other, mate]) ** 2
                if margin <= min(before, after):
                    break
            change = max(margin - after, 0.0) - max(margin - before, 0.0)
            total += change if stays else change / 2  # that pair is met from both ends
    return total / board.squared_spacing


@inlined
def repeats_change(board: Board, column: int, moved: Ints, sign: Any) -> float:
    """Enter the moved runs' new rows, or with -1 undo that. Return the change in the penalty."""
    codes, total = board.value_codes[column], 0.0
    for run in moved:
        step = sign * (codes[board.moved_to[run]] - codes[board.ranks[column, run]])
        total += move_to_slot(board.rows, run, shifted_slot(board.rows, run, column, step))
    return total


@inlined
def settle(board: Board, column: int, count: int) -> bool:
    """Note the bins of the applied move, unless they would make the column cascade with another."""
    order, changed = board.order[column], board.signatures[-1]
    for index in range(len(board.sizes)):
        size, signature = board.sizes[index], board.signatures[column, index]
        for step in range(2 * count):  # undo one swap at a time, then make them all again
            swap = step - count * (step >= count)
            a, b = board.swaps[0, swap], board.swaps[1, swap]
            start_a, start_b = floor_to(a, size), floor_to(b, size)
            if step < count and start_a != start_b:
                gap = gain = board.keys[order[b]] - board.keys[order[a]]
                for offset in range(size):
                    if start_a + offset < len(order):
                        gap += board.keys[order[start_a + offset]]
                    if start_b + offset < len(order):
                        gap -= board.keys[order[start_b + offset]]
                signature -= np.uint64(2) * gain * gap
            order[a], order[b] = order[b], order[a]
        changed[index] = signature
        for other in range(len(board.order) * (signature != board.signatures[column, index])):
            if signature == board.signatures[other, index]:
                return False
    for index in range(len(board.sizes)):
        board.signatures[column, index] = changed[index]
    return True
