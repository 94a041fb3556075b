"""Min-conflicts search for a coupled ordering.

Every level of every factor is one bit. A position knows the bits that the rest of its bins hold,
so the conflicts of any run at any position are one AND and one population count.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import helper, kernel, random_below, random_stream
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

_PARTNERS_PER_STEP = 256  # consecutive positions that a run in conflict may swap with
# The minimum of cost - temperature * noise is a draw from the Boltzmann distribution.
_GUMBEL_NOISE = np.random.default_rng(0).gumbel(size=8192 + _PARTNERS_PER_STEP).astype(np.float32)
_STEPS_PER_CALL = 200_000  # returning to Python lets Ctrl-C through


class _Board(NamedTuple):
    """An ordering under search, and the bit sets and counts that each swap updates."""

    bin_sizes: Ints  # per factor: its level count
    first_bit: Ints  # of each factor
    factor_bits: Ints  # (words, factors): the bits of all of a factor's levels
    array: Ints  # (runs, factors)
    order: Ints  # per position: its run
    run_bits: Ints  # (words, positions): the levels of the run at a position
    mate_bits: Ints  # (words, positions): the levels of the other runs in its bins
    tally: Ints  # (factors, bin * level count + level): the runs of a bin at a level
    conflicts_at: Ints  # per position: the factors for which its run is in conflict
    cost: Floats  # scratch, per partner


def search_ordering(array: Ints, levels: Levels, steps: int, rng: Rng) -> tuple[Ints, int]:
    """Return the best ordering found from a random start, and its conflicts."""
    runs, factors = array.shape
    first_bit = np.cumsum((0, *levels))
    words = -(-int(first_bit[-1]) // 64)
    factor_of_bit = np.repeat(np.arange(factors + 1), (*levels, 64 * words - first_bit[-1]))
    is_factor_bit = factor_of_bit == np.arange(factors)[:, None]
    board = _Board(
        np.array(levels, np.int64),
        first_bit.astype(np.int64),
        np.packbits(is_factor_bit, axis=1, bitorder="little")
        .view("<u8")
        .T.astype(np.uint64, order="C"),
        np.array(array, np.int32, order="C"),
        rng.permutation(runs).astype(np.int64),
        np.zeros((words, runs), np.uint64),
        np.zeros((words, runs), np.uint64),
        np.zeros((factors, runs + max(levels)), np.int32),
        np.zeros(runs, np.float32),
        np.zeros(_PARTNERS_PER_STEP, np.float32),
    )
    best = board.order.copy()
    stream = random_stream(rng)
    # The conflicts of the current and of the best ordering, which are -1 until counted.
    conflicts = np.full(2, -1, np.int64)
    calls = -(-max(steps, 1) * words // _STEPS_PER_CALL)
    # A conflict can sit at any of `runs` places, so conflicts freeze out near 1 / log(runs).
    temperatures = np.linspace(2.3, 1.3, calls + 1) / np.log(max(runs, 64))
    for hot, cold in pairwise(temperatures):
        _search(board, best, conflicts, steps // calls, hot, cold, _GUMBEL_NOISE, stream)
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
def _update_bins(board: _Board, position: Any, sign: Any) -> int:
    """Add the run at `position` to its bins (`sign` 1), or take it out (-1).

    Return the change in the number of conflicts.
    """
    change = 0
    for factor in range(len(board.bin_sizes)):
        size, level = board.bin_sizes[factor], board.array[board.order[position], factor]
        start = np.int64(np.uint32(position) // np.uint32(size)) * size
        word, bit = divmod(board.first_bit[factor] + level, 64)
        mask = np.uint64(1) << np.uint64(bit)
        board.run_bits[word, position] ^= mask
        tally = board.tally[factor, start + level] + sign
        board.tally[factor, start + level] = tally
        change += sign * (max(tally, tally - sign) > 1)
        for mate in range(start, min(start + size, len(board.order))):
            has_level = (board.run_bits[word, mate] & mask) != 0
            was_among_mates = (board.mate_bits[word, mate] & mask) != 0
            board.mate_bits[word, mate] &= ~mask
            board.mate_bits[word, mate] |= mask * np.uint64(tally > has_level)
            if mate == position:
                board.conflicts_at[mate] += sign * (max(tally, tally - sign) > 1)
            elif has_level:
                board.conflicts_at[mate] += np.int64(tally > 1) - np.int64(was_among_mates)
    return change


@helper
def _weigh_swaps(board: _Board, a: int, first: int, count: int) -> None:
    """Set cost[i] to the change in conflicts if positions `a` and `first + i` trade runs."""
    cost = board.cost
    conflicts_at = board.conflicts_at[first : first + count]
    for i in range(count):
        cost[i] = -conflicts_at[i] - board.conflicts_at[a]
    for word in range(len(board.run_bits)):
        run_bits = board.run_bits[word, first:]
        mate_bits = board.mate_bits[word, first:]
        run_a, mates_a = board.run_bits[word, a], board.mate_bits[word, a]
        for i in range(count):
            cost[i] += np.float32(
                _count_bits(mates_a & run_bits[i]) + _count_bits(mate_bits[i] & run_a)
            )
    for factor in range(len(board.bin_sizes)):  # a swap inside a bin changes nothing for its factor
        size = board.bin_sizes[factor]
        start: Any = a - np.uint32(a) % np.uint32(size)
        for b in range(max(start, first), min(start + size, first + count)):
            for word in range(
                board.first_bit[factor] // 64, (board.first_bit[factor + 1] + 63) // 64
            ):
                mates_a = board.mate_bits[word, a] & board.factor_bits[word, factor]
                mates_b = board.mate_bits[word, b] & board.factor_bits[word, factor]
                run_a, run_b = board.run_bits[word, a], board.run_bits[word, b]
                cost[b - first] -= _count_bits(mates_a & run_b) + _count_bits(mates_b & run_a)
                cost[b - first] += _count_bits(mates_a & run_a) + _count_bits(mates_b & run_b)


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
    add, remove = np.int64(1), np.int64(-1)  # typed alike, so that `_update_bins` compiles once
    if conflicts[0] < 0:
        conflicts[0] = 0
        for position in range(runs):
            conflicts[0] += _update_bins(board, position, add)
        conflicts[1] = conflicts[0]
    a: Any = np.int64(0)
    partners = min(runs, _PARTNERS_PER_STEP)
    best_is_unsaved = False
    for step in range(steps):
        if conflicts[0] == 0:
            break
        a = (a + 1 + random_below(stream, partners)) % runs
        while board.conflicts_at[a] == 0:
            a = a + 1 if a + 1 < runs else 0
        first = min(max(random_below(stream, runs + partners) - partners, 0), runs - partners)
        _weigh_swaps(board, a, first, partners)
        temperature = np.float32(hot + (cold - hot) * step / steps)
        gumbel = noise[random_below(stream, len(noise) - partners) :]
        b, lowest = a, -temperature * gumbel[partners]
        for i in range(partners):
            if board.cost[i] - temperature * gumbel[i] < lowest:
                b, lowest = first + i, board.cost[i] - temperature * gumbel[i]
        if b == a:
            continue
        # The best ordering is copied only when a swap moves away from it.
        if best_is_unsaved and board.cost[b - first] > 0:
            for i in range(runs):
                best[i] = order[i]
            best_is_unsaved = False
        conflicts[0] += _update_bins(board, a, remove) + _update_bins(board, b, remove)
        order[a], order[b] = order[b], order[a]
        conflicts[0] += _update_bins(board, a, add) + _update_bins(board, b, add)
        if conflicts[0] < conflicts[1]:
            conflicts[1], best_is_unsaved = conflicts[0], True
    for i in range(runs if best_is_unsaved else 0):
        best[i] = order[i]
