"""Annealing of categorical columns.

A move is judged first by repeated runs, then by the evenness of pairs of levels, and last by the
criterion.
"""

from math import log
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.balance import pair_excess
from pydoe_mcd._support.compiled import inlined, kernel, random_below, random_uniform
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Floats, Ints

from .anneal import Proposals, conclude, energy_change
from .board import Board, first_levels
from .effort import SWAP_COST
from .problem import Problem
from .repeats import move_to_slot, shifted_slot
from .rules import clash

_REPEAT_WEIGHT = 1e4  # so large that repeats outweigh unevenness
_ROUNDING = 1e-7  # a smaller change in unevenness counts as none


class Tally(NamedTuple):
    """How far the counts of levels, and of pairs of levels, are from their shares."""

    factors: Ints  # the factors that may move
    first_level: Ints  # per factor, with levels numbered across the factors
    # (levels, levels): the runs that have both levels, less their share. The diagonal holds the
    # same for single levels.
    excess: Floats


def make_tally(problem: Problem, layout: Layout) -> Tally:
    first = first_levels(problem)
    shares = np.concatenate(problem.level_shares())
    numbered = problem.all_levels(layout).T + first[:-1]
    excess = pair_excess(numbered, shares)
    np.fill_diagonal(
        excess, np.bincount(numbered.ravel(), minlength=len(shares)) - len(numbered) * shares
    )
    return Tally(np.array(problem.free_factors, np.int64), first.astype(np.int64), excess)


@inlined
def _set_level(board: Board, tally: Tally, factor: int, run: int, new: Any) -> float:
    """Give a run a new level, and return half the change in the squared excess of pairs.

    The change in the penalty on repeats is added, with a weight that makes it dominate.
    """
    old, excess, change = board.array[factor, run], tally.excess, 0.0
    board.array[factor, run] = new
    if len(board.rows.counts):
        slot = shifted_slot(board.rows, run, len(board.order) + factor, new - old)
        change += _REPEAT_WEIGHT * move_to_slot(board.rows, run, slot)
    excess[old, old] -= 1
    excess[new, new] += 1
    for other in range(len(board.array)):
        if other != factor:
            level = board.array[other, run]
            change += excess[new, level] - excess[old, level] + 1
            excess[level, old] = excess[old, level] = excess[old, level] - 1
            excess[level, new] = excess[new, level] = excess[new, level] + 1
    return change


@inlined
def _clashes(board: Board, factor: int, run: int) -> int:
    """Count the columns in which a run's bin holds another run with its level of `factor`."""
    levels, count = board.array[factor], 0
    for column in range(len(board.order) if len(board.coupled) else 0):
        rank = board.ranks[column, run]
        count += clash(board.widths, levels, board.order[column], levels[run], rank, rank) >= 0
    return count


@kernel
def anneal_levels(
    board: Board,
    state: Any,
    proposals: Proposals,
    tally: Tally,
    work: int,
    temperature: float,
    penalty: float,
) -> None:
    """Try moves on categorical columns at one temperature, until `work` is spent.

    Either two runs swap their levels of a factor, or one run takes another level, provided that the
    level counts become no less even.
    """
    runs, stream = board.array.shape[1], proposals.stream
    while work > 0:
        work -= SWAP_COST
        factor = tally.factors[random_below(stream, len(tally.factors))]
        first, levels = tally.first_level[factor], board.array[factor]
        moved = proposals.runs[: 1 + (random_below(stream, 4) > 0)]
        moved[0] = random_below(stream, runs)
        old = np.int64(levels[moved[0]])
        if len(moved) == 2:
            moved[1] = random_below(stream, runs)
            new = np.int64(levels[moved[1]])
        else:
            new = first + random_below(stream, tally.first_level[factor + 1] - first)
        is_less_even = tally.excess[new, new] + 1 > tally.excess[old, old] + _ROUNDING
        if new == old or (len(moved) == 1 and is_less_even):
            continue
        unevenness, added, column = 0.0, 0, len(board.order) + factor
        for run in moved:
            added -= _clashes(board, factor, run)
            unevenness += _set_level(board, tally, factor, run, old + new - levels[run])
            added += _clashes(board, factor, run)
        is_accepted = unevenness < _ROUNDING
        if is_accepted:
            weighed = moved[: len(moved) * (column < len(state.values))]
            for run in weighed:
                state.proposed[column, run] = levels[run] - first
            change = added * penalty if added else 0.0
            if len(weighed):
                change += energy_change(state, column, weighed, np.inf)
                work -= len(weighed) * proposals.row_cost
            is_accepted = unevenness < -_ROUNDING or change <= -temperature * log(
                random_uniform(stream)
            )
            if len(weighed):
                conclude(state, column, weighed, is_accepted)
        for run in moved[: len(moved) * (not is_accepted)]:
            _set_level(board, tally, factor, run, old + new - levels[run])
