"""Min-conflicts search for a coupled ordering.

Every level of every factor is one bit. A position knows the bits that the rest of its bins hold,
so the conflicts of any run at any position are one AND and one population count.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

_WINDOW = 256  # partners weighed in one step
_NOISE = np.random.default_rng(0).gumbel(size=8192 + _WINDOW).astype(np.float32)
_STEPS_PER_CALL = 200_000  # returning to Python lets Ctrl-C through


class _Board(NamedTuple):
    sizes: Ints  # of each factor's bins
    first_bit: Ints  # of each factor
    factor_bits: Ints  # (words, factors)
    array: Ints  # (runs, factors)
    order: Ints
    held: Ints  # (words, positions): the levels of the run at a position
    others: Ints  # (words, positions): the levels of the other runs in its bins
    tally: Ints  # (factors, bin * level count + level)
    clashes: Ints  # per position
    cost: Floats  # scratch, per partner


def search_ordering(array: Ints, levels: Levels, steps: int, rng: Rng) -> tuple[Ints, int]:
    """Return the best ordering found from a random start, and its conflicts."""
    runs, factors = array.shape
    first_bit = np.cumsum((0, *levels))
    words = -(-int(first_bit[-1]) // 64)
    owner = np.repeat(np.arange(factors + 1), (*levels, 64 * words - first_bit[-1]))
    is_own = owner == np.arange(factors)[:, None]
    board = _Board(
        np.array(levels, np.int64),
        first_bit.astype(np.int64),
        np.packbits(is_own, axis=1, bitorder="little").view("<u8").T.astype(np.uint64, order="C"),
        np.array(array, np.int32, order="C"),
        rng.permutation(runs).astype(np.int64),
        np.zeros((words, runs), np.uint64),
        np.zeros((words, runs), np.uint64),
        np.zeros((factors, runs + max(levels)), np.int32),
        np.zeros(runs, np.float32),
        np.zeros(_WINDOW, np.float32),
    )
    best, stream = board.order.copy(), random_stream(rng)
    conflicts = np.full(2, -1, np.int64)  # now, and at best
    calls = -(-max(steps, 1) * words // _STEPS_PER_CALL)
    # A conflict can sit at any of `runs` places, so conflicts freeze out near 1 / log(runs).
    stages = np.linspace(2.3, 1.3, calls + 1) / np.log(max(runs, 64))
    for hot, cold in pairwise(stages):
        _search(board, best, conflicts, steps // calls, hot, cold, _NOISE, stream)
        if conflicts[1] == 0:
            break
    return best, int(conflicts[1])


@helper
def _count_bits(word: Any) -> Any:
    """Count set bits. LLVM recognises this form and emits one instruction."""
    word -= word >> np.uint64(1) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    word = (word & pairs) + (word >> np.uint64(2) & pairs)
    word = word + (word >> np.uint64(4)) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int32(word * np.uint64(0x0101010101010101) >> np.uint64(56))


@helper
def _enter(board: _Board, position: Any, sign: Any) -> int:
    """Add the run at `position` to its bins, or take it out. Return the change in conflicts."""
    change = 0
    for factor in range(len(board.sizes)):
        size, level = board.sizes[factor], board.array[board.order[position], factor]
        start = np.int64(np.uint32(position) // np.uint32(size)) * size
        word, bit = divmod(board.first_bit[factor] + level, 64)
        mask = np.uint64(1) << np.uint64(bit)
        board.held[word, position] ^= mask
        tally = board.tally[factor, start + level] + sign
        board.tally[factor, start + level] = tally
        change += sign * (max(tally, tally - sign) > 1)
        for mate in range(start, min(start + size, len(board.order))):
            own = (board.held[word, mate] & mask) != 0
            was = (board.others[word, mate] & mask) != 0
            board.others[word, mate] &= ~mask
            board.others[word, mate] |= mask * np.uint64(tally > own)
            if mate == position:
                board.clashes[mate] += sign * (max(tally, tally - sign) > 1)
            elif own:
                board.clashes[mate] += np.int64(tally > 1) - np.int64(was)
    return change


@helper
def _weigh_swaps(board: _Board, a: int, first: int, count: int) -> None:
    """Set cost[i] to the change in conflicts if positions `a` and `first + i` trade runs."""
    cost, clashes = board.cost, board.clashes[first : first + count]
    for i in range(count):
        cost[i] = -clashes[i] - board.clashes[a]
    for word in range(len(board.held)):
        held, others = board.held[word, first:], board.others[word, first:]
        held_a, others_a = board.held[word, a], board.others[word, a]
        for i in range(count):
            cost[i] += np.float32(_count_bits(others_a & held[i]) + _count_bits(others[i] & held_a))
    for factor in range(len(board.sizes)):  # a swap inside a bin changes nothing for its factor
        size = board.sizes[factor]
        start: Any = a - np.uint32(a) % np.uint32(size)
        for b in range(max(start, first), min(start + size, first + count)):
            for word in range(
                board.first_bit[factor] // 64, (board.first_bit[factor + 1] + 63) // 64
            ):
                others_a = board.others[word, a] & board.factor_bits[word, factor]
                others_b = board.others[word, b] & board.factor_bits[word, factor]
                held_a, held_b = board.held[word, a], board.held[word, b]
                cost[b - first] -= _count_bits(others_a & held_b) + _count_bits(others_b & held_a)
                cost[b - first] += _count_bits(others_a & held_a) + _count_bits(others_b & held_b)


@kernel
def _search(
    board: _Board,
    best: Ints,
    conflicts: Ints,
    steps: int,
    hot: float,
    cold: float,
    noise: Any,
    stream: Ints,
) -> None:
    """Swap a run in conflict with a partner drawn from the Boltzmann distribution, repeatedly."""
    runs, order = len(best), board.order
    add, remove = np.int64(1), np.int64(-1)  # typed alike, so that `_enter` compiles once
    if conflicts[0] < 0:
        conflicts[0] = 0
        for position in range(runs):
            conflicts[0] += _enter(board, position, add)
        conflicts[1] = conflicts[0]
    a: Any = np.int64(0)
    count, unsaved = min(runs, _WINDOW), False
    for step in range(steps):
        if conflicts[0] == 0:
            break
        a = (a + 1 + random_below(stream, count)) % runs
        while board.clashes[a] == 0:
            a = a + 1 if a + 1 < runs else 0
        first = min(max(random_below(stream, runs + count) - count, 0), runs - count)
        _weigh_swaps(board, a, first, count)
        heat = np.float32(hot + (cold - hot) * step / steps)
        luck = noise[random_below(stream, len(noise) - count) :]
        b, lowest = a, -heat * luck[count]
        for i in range(count):
            if board.cost[i] - heat * luck[i] < lowest:
                b, lowest = first + i, board.cost[i] - heat * luck[i]
        if b == a:
            continue
        if unsaved and board.cost[b - first] > 0:  # the best state is saved only as it is left
            for i in range(runs):
                best[i] = order[i]
            unsaved = False
        conflicts[0] += _enter(board, a, remove) + _enter(board, b, remove)
        order[a], order[b] = order[b], order[a]
        conflicts[0] += _enter(board, a, add) + _enter(board, b, add)
        if conflicts[0] < conflicts[1]:
            conflicts[1], unsaved = conflicts[0], True
    for i in range(runs if unsaved else 0):
        best[i] = order[i]
