"""Moves on one column's ordering that keep its bins, its strata and its freedom from cascades.

A move is a list of swaps of positions. It is applied as it is proposed, and undone if rejected.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arrays.balance import combination_numbers
from .._compiled import below, inlined
from .._design import Layout
from .._orderings.bins import block_length, cascading_sizes, random_keys
from .._types import Bools, Ints, Levels

IN_BIN, CHAIN, BLOCKS, REPLICATES = range(4)
MOST_SWAPS = 64
_LONGEST_CHAIN = 8


class Board(NamedTuple):
    order: Ints  # (columns, runs): the run at each rank
    ranks: Ints  # its inverse, as of the last accepted move
    array: Ints  # (factors, runs)
    levels: Ints
    block: int
    stratum: Ints  # per column, the width of the strata that its runs stay in
    replicates: Ints  # (3, runs): the runs grouped by combination; each run's group start and size
    sizes: Ints  # the bin sizes at which columns could cascade
    keys: Ints
    signatures: Ints  # (columns + 1, sizes): the sum of squared bin keys; the last row is scratch
    swaps: Ints  # (2, MOST_SWAPS)
    is_moved: Bools  # per position, scratch


def make_board(layout: Layout, coupled: Levels, strata: Levels) -> Board:
    """`coupled` has the level counts of the factors whose bins must hold."""
    ranks = np.array(layout.ranks, np.int64, order="C")
    columns, runs = ranks.shape
    factors = [j for j, count in enumerate(coupled) if count > 1]
    array, levels = layout.categorical[:, factors], tuple(coupled[j] for j in factors)
    numbers = combination_numbers(array, levels)
    tally = np.bincount(numbers)
    order, keys, sizes = (
        np.argsort(ranks).astype(np.int64),
        random_keys(runs),
        cascading_sizes(levels, runs),
    )
    signatures = np.zeros((columns + 1, len(sizes)), np.uint64)
    for index, size in enumerate(sizes):
        bin_keys = np.add.reduceat(keys[order], np.arange(0, runs, size), axis=1)
        signatures[:-1, index] = (bin_keys * bin_keys).sum(axis=1)
    groups = [
        np.argsort(numbers, kind="stable"),
        (np.cumsum(tally) - tally)[numbers],
        tally[numbers],
    ]
    return Board(
        order,
        ranks,
        np.array(array.T, np.int32, order="C"),
        np.minimum(np.array(levels, np.int64), runs),
        block_length(levels, runs),
        runs // np.array(strata, np.int64),
        np.array(groups, np.int64),
        np.array(sizes, np.int64),
        keys,
        signatures,
        np.zeros((2, MOST_SWAPS), np.int64),
        np.zeros(runs, bool),
    )


def move_menu(board: Board) -> Ints:
    """Return the kinds of move that suit a board, each with the distance that it reaches."""
    runs, width = board.order.shape[1], int(board.stratum.max())

    def reaches(first: int, last: int) -> list[int]:
        return [*(first * 3**i for i in range(20) if 2 * first * 3**i < last), last]

    menu = [(CHAIN, reach) for reach in reaches(int(max(board.levels, default=1)), width)]
    if len(board.levels):
        menu.append((IN_BIN, int(board.levels.min())))
        if board.block <= min(MOST_SWAPS, width // 2):
            menu += [(BLOCKS, reach) for reach in reaches(1, width // board.block)]
        if board.replicates[2].max() > 1 and runs > 2:
            menu.append((REPLICATES, 0))
    return np.array(menu, np.int64)


@inlined
def _floor(value: int, step: int) -> Any:
    """Round down to a multiple. Narrow unsigned division is several times faster."""
    return np.int64(np.uint32(value) // np.uint32(step)) * step


@inlined
def _nearby(stream: Ints, centre: int, reach: int, low: int, high: int) -> int:
    """Return a number other than `centre` in [low, high), or `high` if there is none."""
    low, high = max(low, centre - reach), min(high, centre + reach + 1)
    choice: int = low + below(stream, high - low - 1)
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
def propose(board: Board, column: int, run: int, kind: int, reach: int, stream: Ints) -> int:
    """Apply a move of `run`, and return its number of swaps: 0 if it would break a rule."""
    a, width = board.ranks[column, run], board.stratum[column]
    low = _floor(a, width)
    high = low + width
    if kind == BLOCKS:
        length = board.block
        own = _floor(a, length) // length
        other = _nearby(stream, own, reach, low // length, high // length)
        if (max(own, other) + 1) * length > high:
            return 0
        for offset in range(length):
            board.swaps[0, offset], board.swaps[1, offset] = (
                own * length + offset,
                other * length + offset,
            )
        apply_swaps(board, column, length)
        return length
    if kind == REPLICATES:
        partner = board.replicates[1, run] + below(stream, board.replicates[2, run])
        b = board.ranks[column, board.replicates[0, partner]]
    elif kind == IN_BIN:
        b = _nearby(stream, a, reach, _floor(a, reach), _floor(a, reach) + reach)
    else:
        b = _nearby(stream, a, reach, low, high)
    if b == a or not low <= b < high:
        return 0
    is_safe = kind == REPLICATES or (
        kind == IN_BIN and len(board.sizes) == 1 and board.block == reach
    )
    return _chain(board, column, a, b, low, high, is_safe)


@inlined
def _chain(board: Board, column: int, a: int, b: int, low: int, high: int, is_safe: bool) -> int:
    """Swap `a` and `b`, then the runs that they clash with, and so on until nothing clashes.

    With equal levels this exchanges a Kempe chain between two bins. Every moved run ends up with
    no clash, so the coupling of an inexact design cannot drop either.
    """
    order, factors = board.order[column], 0 if is_safe else len(board.levels)
    count = checked_a = checked_b = np.int64(0)
    while low <= min(a, b) and max(a, b) < high and a != b and count < _LONGEST_CHAIN:
        if board.is_moved[a] or board.is_moved[b]:
            break
        board.swaps[0, count], board.swaps[1, count] = a, b
        board.is_moved[a] = board.is_moved[b] = True
        order[a], order[b] = order[b], order[a]
        count += 1
        a, checked_a = _next_clash(board, order, board.swaps[0], checked_a, count, factors)
        b, checked_b = _next_clash(board, order, board.swaps[1], checked_b, count, factors)
    for index in range(count):
        board.is_moved[board.swaps[0, index]] = board.is_moved[board.swaps[1, index]] = False
    if a < 0 and b < 0:
        return int(count)
    apply_swaps(board, column, int(count))
    return 0


@inlined
def _next_clash(
    board: Board, order: Ints, positions: Ints, checked: Any, count: Any, factors: int
) -> tuple[int, Any]:
    """Return a position that clashes with a moved run, or -1, and how many runs are now clear."""
    while checked < count:
        position = positions[checked]
        for factor in range(factors):
            size = board.levels[factor]
            start, level = _floor(position, size), board.array[factor, order[position]]
            for mate in range(start, min(start + size, len(order))):
                if board.array[factor, order[mate]] == level and mate != position:
                    return mate, checked
        checked += 1
    return -1, checked


@inlined
def settle(board: Board, column: int, count: int, kind: int) -> bool:
    """Keep the applied move, unless it makes the column cascade with another. Then undo it."""
    order, changed = board.order[column], board.signatures[-1]
    if kind != BLOCKS and len(board.sizes) > 0:
        for index in range(len(board.sizes)):
            changed[index] = board.signatures[column, index]
        for swap in range(count):  # undo one swap at a time, noting how the bins' keys change
            a, b = board.swaps[0, swap], board.swaps[1, swap]
            gain = board.keys[order[b]] - board.keys[order[a]]
            for index in range(len(board.sizes)):
                size = board.sizes[index]
                start_a, start_b = _floor(a, size), _floor(b, size)
                if start_a != start_b:
                    gap = gain
                    for position in range(start_a, min(start_a + size, len(order))):
                        gap += board.keys[order[position]]
                    for position in range(start_b, min(start_b + size, len(order))):
                        gap -= board.keys[order[position]]
                    changed[index] -= np.uint64(2) * gain * gap
            order[a], order[b] = order[b], order[a]
        for index in range(len(board.sizes)):
            if changed[index] != board.signatures[column, index]:
                for other in range(len(board.order)):
                    if changed[index] == board.signatures[other, index]:
                        return False
        for index in range(len(board.sizes)):
            board.signatures[column, index] = changed[index]
        apply_swaps(board, column, count)
    for swap in range(count):
        a, b = board.swaps[0, swap], board.swaps[1, swap]
        board.ranks[column, order[a]], board.ranks[column, order[b]] = a, b
    return True
