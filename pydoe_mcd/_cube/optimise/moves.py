"""Moves on the ordering of one continuous column. No move takes a run out of its stratum.

A move is a list of swaps of ranks. It is applied to be weighed, and undone if rejected.
"""

from typing import Any

import numpy as np

from pydoe_mcd._support.compiled import inlined, random_below
from pydoe_mcd._support.types import Ints

from .board import MAX_SWAPS, Board
from .effort import CHAIN_COST, SWAP_COST
from .rules import clash, crosses, floor_to

# The kinds of move. The first three swap a run with a partner that is IN_BIN, NEAR in rank or
# SIMILAR in levels, and pay for any clash. A CHAIN, a CYCLE or a swap of BLOCKS adds no clash.
IN_BIN, NEAR, SIMILAR, CHAIN, CYCLE, BLOCKS = range(6)
_MAX_CHAIN_SWAPS = 8
_MAX_CYCLE_SWAPS = 3
_CYCLE_TRIES = 12  # random starts in one proposal of a cycle


def suitable_moves(board: Board, *, is_soft: bool) -> Ints:
    """Return a row for each move that suits a board: kind, reach, and the work of proposing it.

    `is_soft` says that conflicts are allowed, at a penalty.
    """
    width = int(board.stratum_width.max(initial=1))

    def reaches(first: int, last: int) -> list[int]:
        return [*(first * 3**i for i in range(20) if 2 * first * 3**i < last), last]

    if not len(board.coupled):
        return np.array([(NEAR, reach, SWAP_COST) for reach in reaches(1, width)], np.int64)
    bin_sizes = board.widths[board.array[board.coupled, 0], 0].astype(int).clip(2)
    sorted_levels = board.array[:, board.similar[0, 0]]
    combinations = 1 + np.count_nonzero((np.diff(sorted_levels) != 0).any(axis=0))
    replicates = sorted_levels.shape[1] / combinations
    chains = [(CHAIN, reach, CHAIN_COST) for reach in reaches(bin_sizes.max(), width)]
    move_table = [(IN_BIN, bin_sizes.min(), SWAP_COST), *chains]
    if len(board.run_with) and replicates < 2:
        # Swaps within a bin then lead nowhere, and far chains fail.
        move_table = [chains[0], *chains[:2], (CYCLE, _MAX_CYCLE_SWAPS, 2 * CHAIN_COST)]
    if replicates > 1 or is_soft:
        move_table.append((SIMILAR, max(1, int(replicates / 3)), SWAP_COST))
    if is_soft:
        move_table += [
            (NEAR, bin_sizes.max(), SWAP_COST),
            (SIMILAR, 3 * int(replicates), SWAP_COST),
        ]
    if board.period <= min(MAX_SWAPS, width // 3):
        move_table += [(BLOCKS, reach, SWAP_COST) for reach in reaches(1, width // board.period)]
    return np.array(move_table, np.int64)


@inlined
def _nearby(stream: Ints, centre: Any, reach: Any, low: Any, high: Any) -> int:
    """Draw a number in [low, high) that is within `reach` of `centre`, but is not `centre`.

    If there is no such number, return `centre + 1`.
    """
    low, high = max(low, centre - reach), min(high, centre + reach + 1)
    choice: int = low + random_below(stream, high - low - 1)
    return choice + (choice >= centre)


@inlined
def apply_swaps(board: Board, column: int, count: int) -> None:
    """Apply the listed swaps. They are disjoint, so this also undoes them."""
    for index in range(count):
        a, b = board.swaps[0, index], board.swaps[1, index]
        board.order[column, a], board.order[column, b] = (
            board.order[column, b],
            board.order[column, a],
        )


@inlined
def partner(board: Board, column: int, run: int, kind: int, reach: int, stream: Ints) -> int:
    """Draw a rank for `run` to swap with. Return -1 if that rank is outside the run's stratum."""
    a, width = board.ranks[column, run], board.stratum_width[column]
    low = floor_to(a, width)
    if kind == SIMILAR:
        similar = board.similar[random_below(stream, len(board.similar))]
        index = _nearby(stream, np.int64(similar[1, run]), reach, np.int64(0), similar.shape[1])
        b = board.ranks[column, similar[0, index]]
    elif kind == BLOCKS:
        block = floor_to(a, board.period) // board.period
        other = _nearby(stream, block, reach, low // board.period, (low + width) // board.period)
        b = other * board.period if (max(block, other) + 1) * board.period <= low + width else -1
    elif kind == IN_BIN:
        b = _nearby(stream, a, reach, floor_to(a, reach), floor_to(a, reach) + reach)
    else:
        b = _nearby(stream, a, reach, low, low + width)
    return b if low <= b < low + width else -1


@inlined
def list_swaps(board: Board, a: int, b: int, kind: int) -> int:
    """List the swap of two ranks, or of their blocks, and return the number of swaps."""
    count = board.period if kind == BLOCKS else 1
    a = floor_to(a, count)
    for offset in range(count):
        board.swaps[0, offset], board.swaps[1, offset] = a + offset, b + offset
    return count


@inlined
def chain(board: Board, column: int, a: int, b: int) -> int:
    """Swap `a` and `b`, then the runs that they clash with, and so on until nothing clashes.

    With equal levels this exchanges a Kempe chain between two bins. Every moved run ends up with
    no clash, so no conflict is added. Return the number of swaps, which stay applied, or 0.
    """
    order, low = board.order[column], floor_to(a, board.stratum_width[column])
    high = low + board.stratum_width[column]
    count = checked_a = checked_b = np.int64(0)
    while low <= min(a, b) and max(a, b) < high and a != b and count < _MAX_CHAIN_SWAPS:
        if board.is_moved[a] or board.is_moved[b]:
            break
        board.swaps[0, count], board.swaps[1, count] = a, b
        board.is_moved[a] = board.is_moved[b] = True
        order[a], order[b] = order[b], order[a]
        count += 1
        a, checked_a = _next_clash(board, order, np.int64(0), checked_a, count)
        b = int(count)  # any rank: the chain is open
        if a < 0 or (count < _MAX_CHAIN_SWAPS and not board.is_moved[a]):
            b, checked_b = _next_clash(board, order, np.int64(1), checked_b, count)
    for index in range(count):
        board.is_moved[board.swaps[0, index]] = board.is_moved[board.swaps[1, index]] = False
    if a < 0 and b < 0:
        return int(count)
    apply_swaps(board, column, int(count))
    return 0


@inlined
def cycle(board: Board, column: int, max_swaps: int, stream: Ints) -> int:
    """Let runs that differ only in two levels of one factor trade ranks, around a ring of bins.

    With mixed levels and no replicates, few other moves carry a run far. Most rings are too long,
    so several are tried. List the swaps without applying them, and return their number or 0.
    """
    order, runs = board.order[column], board.ranks.shape[1]
    for _ in range(_CYCLE_TRIES):
        factor, start = (
            board.coupled[random_below(stream, len(board.coupled))],
            random_below(stream, runs),
        )
        levels = board.array[factor]
        level = levels[order[start]]
        width = np.int64(board.widths[level, 0])
        low, a = floor_to(start, width), start
        other_level = levels[order[min(_nearby(stream, start, width, low, low + width), runs - 1)]]
        shift = (other_level - level) * board.place_values[factor]
        for count in range(max_swaps if shift else 0):
            counterpart = board.run_with[board.codes[order[a]] + shift]
            if counterpart < 0:
                break
            board.swaps[0, count], board.swaps[1, count] = a, board.ranks[column, counterpart]
            a = clash(
                board.widths, levels, order, level, board.ranks[column, counterpart], np.int64(-1)
            )
            if a == start and count > 0:
                return count + 1
            if a < 0 or a == start:
                break
    return 0


@inlined
def _next_clash(board: Board, order: Ints, side: Any, checked: Any, count: Any) -> Any:
    """Return a rank that clashes with a moved run, or -1, and the number of swaps found clear.

    Only one `side` of the listed swaps is examined, from swap number `checked` on.
    """
    while checked < count:
        rank, origin = board.swaps[side, checked], board.swaps[1 - side, checked]
        for factor in board.coupled:
            levels = board.array[factor]
            level = levels[order[rank]]
            if crosses(board.widths, level, levels[order[origin]], rank, origin):
                mate = clash(board.widths, levels, order, level, rank, rank)
                if mate >= 0:
                    return mate, checked
        checked += 1
    return -1, checked
