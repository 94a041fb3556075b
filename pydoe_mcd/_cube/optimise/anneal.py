"""The loop of simulated annealing: propose a move, weigh it, and keep or undo it.

The loop knows a criterion only through the hooks `ENERGY_CHANGE` and `COMMIT`.
"""

from math import inf, log
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import Hook, inlined, kernel, random_below, random_uniform
from pydoe_mcd._support.types import Floats, Ints

from .board import Board
from .moves import BLOCKS, CHAIN, CYCLE, apply_swaps, chain, cycle, list_swaps, partner
from .rules import commit_signatures, conflicts_added, crowding_change, repeats_change

# Both hooks take (state, column, moved runs). A criterion's state has `values` and `proposed`, each
# with a row per column, which differ only in the moved runs; and each run's `contribution` to the
# energy. ENERGY_CHANGE also takes a limit, past which it may give up and return infinity.
ENERGY_CHANGE, COMMIT = Hook(), Hook()
energy_change, _commit = ENERGY_CHANGE.call, COMMIT.call
_MAX_RISE = 8  # in temperatures: a larger rise in energy is never accepted


class Proposals(NamedTuple):
    """The moves that the loop may try, and a record of how each has done."""

    move_table: Ints  # (moves, 3): kind, reach, and the work of proposing the move
    draws: Ints  # row numbers of `move_table`, each as often as its move should be tried
    tries: Floats  # per move, as are the next three
    work: Floats
    gain: Floats  # accepted changes of energy, unsigned
    travel: Floats  # the distance in ranks that accepted moves spanned
    runs: Ints  # scratch: the runs of one move
    stream: Ints  # the state of the kernels' random generator
    row_cost: int  # the work of weighing one moved run
    tournament: int  # how many rivals are drawn against the run to be moved
    contribution_is_bound: bool  # no move can gain more than the contribution of its runs


@inlined
def conclude(state: Any, column: int, moved: Ints, is_accepted: bool) -> None:
    """Commit or discard the proposed values, so that `values` and `proposed` agree again."""
    if is_accepted:
        _commit(state, column, moved)
    for run in moved:
        value = state.proposed[column, run] if is_accepted else state.values[column, run]
        state.values[column, run] = state.proposed[column, run] = value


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
    """Try moves on continuous columns at one temperature, until `work` is spent.

    `penalty` is the energy of a conflict, and is infinite to forbid new conflicts.
    `crowding_penalty` is the energy of two runs that coincide.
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
        swaps, change = 0, 0.0
        if kind == CYCLE:
            swaps = cycle(board, column, reach, stream)
        elif kind == CHAIN and b >= 0:
            swaps = chain(board, column, a, b)
        elif b >= 0:
            # `max_added` is the most new conflicts that a gain in the criterion could pay for.
            added, max_added = 0, 0.0 if penalty == inf else inf
            if kind != BLOCKS and len(board.coupled):
                if proposals.contribution_is_bound and penalty < inf:
                    contribution = (
                        state.contribution[run] + state.contribution[board.order[column, b]]
                    )
                    max_added = max(contribution + _MAX_RISE * temperature, 0.0) / penalty
                added = conflicts_added(board, column, a, b, max_added)
            if added <= max_added:
                swaps, change = list_swaps(board, a, b, kind), added * penalty if added else 0.0
        if swaps == 0:
            continue
        if kind != CHAIN:  # a chain is applied as it is built
            apply_swaps(board, column, swaps)
        moved_count = 0
        for index in range(2 * swaps):
            rank = board.swaps[index & 1, index >> 1]
            run = board.order[column, rank]
            if run >= 0:
                proposals.runs[moved_count], board.moved_to[run] = run, rank
                state.proposed[column, run] = board.positions[column, rank]
                moved_count += 1
        moved = proposals.runs[:moved_count]
        change += energy_change(state, column, moved, _MAX_RISE * temperature - change)
        if board.window:
            change += crowding_penalty * crowding_change(board, column, moved)
        proposals.work[move] += moved_count * proposals.row_cost
        work -= moved_count * proposals.row_cost
        is_accepted = change <= 0 or (
            change < _MAX_RISE * temperature and change < -temperature * log(random_uniform(stream))
        )
        tracks_repeats = is_accepted and len(board.rows.counts) > 0
        if tracks_repeats:  # a repeat costs more than any gain in the criterion
            is_accepted = repeats_change(board, column, moved, np.int64(1)) <= 0
        is_accepted = is_accepted and (kind == BLOCKS or commit_signatures(board, column, swaps))
        if tracks_repeats and not is_accepted:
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
            apply_swaps(board, column, swaps)
