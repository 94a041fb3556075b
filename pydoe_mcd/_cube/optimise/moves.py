"""Moves on one column's ordering. All keep its strata.

A move is a list of swaps of ranks. It is applied to be weighed, and undone if rejected.
"""

from typing import Any

import numpy as np

from pydoe_mcd._support.compiled import inlined, random_below
from pydoe_mcd._support.types import Ints

from .board import MAX_SWAPS, Board
from .effort import CHAIN_COST, SWAP_COST
from .rules import clash, crosses, floor_to

# A run swaps with one IN_BIN, one NEAR in rank or one SIMILAR in levels, and pays for any
# clash. A CHAIN, a CYCLE or a swap of whole BLOCKS leaves no clash.
IN_BIN, NEAR, SIMILAR, CHAIN, CYCLE, BLOCKS = range(6)
_LONGEST_CHAIN = 8
_LONGEST_CYCLE, _CYCLE_TRIES = 3, 12


def suitable_moves(board: Board, *, is_soft: bool) -> Ints:
    """Return the moves that suit a board: kind, reach, and the work of proposing one."""
    width = int(board.stratum.max(initial=1))

    def reaches(first: int, last: int) -> list[int]:
        return [*(first * 3**i for i in range(20) if 2 * first * 3**i < last), last]

    if not len(board.coupled):
        return np.array([(NEAR, reach, SWAP_COST) for reach in reaches(1, width)], np.int64)
    sizes = board.widths[board.array[board.coupled, 0], 0].astype(int).clip(2)
    in_line = board.array[:, board.similar[0, 0]]
    copies = in_line.shape[1] / (1 + np.count_nonzero((np.diff(in_line) != 0).any(axis=0)))
    chains = [(CHAIN, reach, CHAIN_COST) for reach in reaches(sizes.max(), width)]
    move_table = [(IN_BIN, sizes.min(), SWAP_COST), *chains]
    if len(board.run_with) and copies < 2:  # swaps in a bin then lead nowhere, and far chains fail
        move_table = [chains[0], *chains[:2], (CYCLE, _LONGEST_CYCLE, 2 * CHAIN_COST)]
    if copies > 1 or is_soft:
        move_table.append((SIMILAR, max(1, int(copies / 3)), SWAP_COST))
    if is_soft:
        move_table += [(NEAR, sizes.max(), SWAP_COST), (SIMILAR, 3 * int(copies), SWAP_COST)]
    if board.block <= min(MAX_SWAPS, width // 3):
        move_table += [(BLOCKS, reach, SWAP_COST) for reach in reaches(1, width // board.block)]
    return np.array(move_table, np.int64)


@inlined
def _nearby(stream: Ints, centre: Any, reach: Any, low: Any, high: Any) -> int:
    """Return a number other than `centre` in [low, high), or `high` if there is none."""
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
    """Return the rank for `run` to swap with, or -1 if the one drawn is out of bounds."""
    a, width = board.ranks[column, run], board.stratum[column]
    low = floor_to(a, width)
    if kind == SIMILAR:
        similar = board.similar[random_below(stream, len(board.similar))]
        place = _nearby(stream, np.int64(similar[1, run]), reach, np.int64(0), similar.shape[1])
        b = board.ranks[column, similar[0, place]]
    elif kind == BLOCKS:
        own = floor_to(a, board.block) // board.block
        other = _nearby(stream, own, reach, low // board.block, (low + width) // board.block)
        b = other * board.block if (max(own, other) + 1) * board.block <= low + width else -1
    elif kind == IN_BIN:
        b = _nearby(stream, a, reach, floor_to(a, reach), floor_to(a, reach) + reach)
    else:
        b = _nearby(stream, a, reach, low, low + width)
    return b if low <= b < low + width else -1


@inlined
def list_swaps(board: Board, a: int, b: int, kind: int) -> int:
    """List the swap of two ranks, or of their blocks, and return the number of swaps."""
    count = board.block if kind == BLOCKS else 1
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
    order, low = board.order[column], floor_to(a, board.stratum[column])
    high = low + board.stratum[column]
    count = checked_a = checked_b = np.int64(0)
    while low <= min(a, b) and max(a, b) < high and a != b and count < _LONGEST_CHAIN:
        if board.is_moved[a] or board.is_moved[b]:
            break
        board.swaps[0, count], board.swaps[1, count] = a, b
        board.is_moved[a] = board.is_moved[b] = True
        order[a], order[b] = order[b], order[a]
        count += 1
        a, checked_a = _next_clash(board, order, np.int64(0), checked_a, count)
        b = int(count)  # any rank: the chain is open
        if a < 0 or (count < _LONGEST_CHAIN and not board.is_moved[a]):
            b, checked_b = _next_clash(board, order, np.int64(1), checked_b, count)
    for index in range(count):
        board.is_moved[board.swaps[0, index]] = board.is_moved[board.swaps[1, index]] = False
    if a < 0 and b < 0:
        return int(count)
    apply_swaps(board, column, int(count))
    return 0


@inlined
def cycle(board: Board, column: int, longest: int, stream: Ints) -> int:
    """Let runs that differ only in two levels of one factor trade ranks, around a ring of bins.

    With mixed levels and no replicates, few other moves carry a run far. Most rings are long, so
    try several. List the swaps, and return their number or 0.
    """
    order, runs = board.order[column], board.ranks.shape[1]
    for _ in range(_CYCLE_TRIES):
        factor, start = (
            board.coupled[random_below(stream, len(board.coupled))],
            random_below(stream, runs),
        )
        levels = board.array[factor]
        level = levels[order[start]]
        size = np.int64(board.widths[level, 0])
        home, a = floor_to(start, size), start
        other = levels[order[min(_nearby(stream, start, size, home, home + size), runs - 1)]]
        shift = (other - level) * board.place_values[factor]
        for count in range(longest if shift else 0):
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
    """Return a rank that clashes with a moved run, or -1, and how many runs are now clear."""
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
