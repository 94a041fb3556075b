"""The annealing loop. It knows criteria only through two hooks, and moves only through a board."""

from math import inf, log
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import Hook, inlined, kernel, random_below, random_uniform
from pydoe_mcd._support.types import Floats, Ints

from .board import Board
from .moves import BLOCKS, CHAIN, CYCLE, apply_swaps, chain, cycle, list_swaps, partner
from .repeats import ROUNDING
from .rules import conflicts_added, crowding_change, repeats_change, settle

# Both take (state, column, moved runs). A state has `values` and `proposed`, each with one row per
# column, which differ only in the moved runs; and each run's `contribution` to the energy. The
# first also takes a limit, past which it may give up and return infinity.
ENERGY_CHANGE, COMMIT = Hook(), Hook()
energy_change, _commit = ENERGY_CHANGE.call, COMMIT.call
_CUTOFF = 8  # a rise of so many times the temperature is never accepted


class Proposals(NamedTuple):
    """What the loop is to try, and what came of it."""

    move_table: Ints  # (moves, 3)
    draws: Ints  # rows of that table, each as often as it should be tried
    tries: Floats  # per row of that table
    work: Floats
    gain: Floats  # accepted changes of energy, unsigned
    travel: Floats  # the ranks between the ends of accepted moves
    runs: Ints  # scratch: the runs of one move
    stream: Ints
    row_cost: int  # the work of weighing one moved run
    tournament: int
    contribution_is_bound: bool  # no move can gain more than the contribution of its runs


@inlined
def conclude(state: Any, column: int, moved: Ints, is_accepted: bool) -> None:
    if is_accepted:
        _commit(state, column, moved)
    for run in moved:
        kept = state.proposed[column, run] if is_accepted else state.values[column, run]
        state.values[column, run] = state.proposed[column, run] = kept


@kernel
def anneal(
    board: Board,
    state: Any,
    proposals: Proposals,
    work: int,
    temperature: float,
    penalty: float,
    crowding_penalty: float,
) -> None:
    """Do so much work at one temperature.

    `penalty` is the energy of a conflict, or infinite. `crowding_penalty` is that of two runs that
    coincide.
    """
    runs, stream = board.ranks.shape[1], proposals.stream
    while work > 0:
        column, run = (
            board.movable[random_below(stream, len(board.movable))],
            random_below(stream, runs),
        )
        for _ in range(proposals.tournament):  # a tournament favours the runs that crowd others
            rival = random_below(stream, runs)
            run = rival if state.contribution[rival] > state.contribution[run] else run
        move = proposals.draws[random_below(stream, len(proposals.draws))]
        kind, reach, cost = (
            proposals.move_table[move, 0],
            proposals.move_table[move, 1],
            proposals.move_table[move, 2],
        )
        proposals.tries[move] += 1
        proposals.work[move] += cost
        work -= cost
        a, b = board.ranks[column, run], partner(board, column, run, kind, reach, stream)
        count, change = 0, 0.0
        if kind == CYCLE:
            count = cycle(board, column, reach, stream)
        elif kind == CHAIN and b >= 0:
            count = chain(board, column, a, b)
        elif b >= 0:
            added, most = 0, 0.0 if penalty == inf else inf  # conflicts that a gain could pay for
            if kind != BLOCKS and len(board.coupled):
                if proposals.contribution_is_bound and penalty < inf:
                    contribution = (
                        state.contribution[run] + state.contribution[board.order[column, b]]
                    )
                    most = max(contribution + _CUTOFF * temperature, 0.0) / penalty
                added = conflicts_added(board, column, a, b, most)
            if added <= most:
                count, change = list_swaps(board, a, b, kind), added * penalty if added else 0.0
        if count == 0:
            continue
        if kind != CHAIN:
            apply_swaps(board, column, count)
        size = 0
        for index in range(2 * count):
            rank = board.swaps[index & 1, index >> 1]
            run = board.order[column, rank]
            if run >= 0:
                proposals.runs[size], board.moved_to[run] = run, rank
                state.proposed[column, run] = board.places[column, rank]
                size += 1
        moved = proposals.runs[:size]
        change += energy_change(state, column, moved, _CUTOFF * temperature - change)
        if board.window:
            change += crowding_penalty * crowding_change(board, column, moved)
        proposals.work[move] += size * proposals.row_cost
        work -= size * proposals.row_cost
        is_accepted = change <= 0 or (
            change < _CUTOFF * temperature and change < -temperature * log(random_uniform(stream))
        )
        has_rows = is_accepted and len(board.rows.excess) > 0
        if has_rows:  # a repeat costs more than any gain in the criterion
            is_accepted = repeats_change(board, column, moved, np.int64(1)) < ROUNDING
        is_accepted = is_accepted and (kind == BLOCKS or settle(board, column, count))
        if has_rows and not is_accepted:
            repeats_change(board, column, moved, np.int64(-1))
        conclude(state, column, moved, is_accepted)
        for run in moved:
            if is_accepted:
                board.ranks[column, run] = board.moved_to[run]
            board.moved_to[run] = -1
        if is_accepted:
            proposals.gain[move] += abs(change) if change > -inf else 0.0
            proposals.travel[move] += abs(board.swaps[0, 0] - board.swaps[1, 0])
        else:
            apply_swaps(board, column, count)
