"""The annealing loop. It knows criteria only through two hooks, and moves only through a board."""

from math import inf, log
from typing import Any, NamedTuple

from .._compiled import Hook, below, inlined, kernel, uniform
from .._types import Floats, Ints
from .board import Board
from .moves import BLOCKS, CHAIN, CYCLE, apply_swaps, chain, cycle, list_swaps, partner
from .rules import conflicts_bought, crowding_change, settle

# Both take (state, column, moved runs). A state has `values` and `proposed`, each with one row per
# column, which differ only in the moved runs; and `blame` per run. The first also takes a limit,
# past which it may give up and return infinity.
ENERGY_CHANGE, COMMIT = Hook(), Hook()
energy_change, _commit = ENERGY_CHANGE.call, COMMIT.call
_HOPELESS = 8  # a rise of so many times the heat is never accepted


class Ledger(NamedTuple):
    """What the loop is to try, and what came of it."""

    menu: Ints  # (moves, 3)
    lottery: Ints  # rows of the menu, each as often as it should be tried
    tries: Floats  # per row of the menu
    work: Floats
    gain: Floats  # accepted changes of energy, unsigned
    travel: Floats  # the ranks between the ends of accepted moves
    runs: Ints  # scratch: the runs of one move
    stream: Ints
    row_cost: int  # the work of weighing one moved run
    focus: int
    blame_is_bound: bool  # no move can gain more than the blame of its runs


@inlined
def conclude(state: Any, column: int, moved: Ints, is_accepted: bool) -> None:
    if is_accepted:
        _commit(state, column, moved)
    for run in moved:
        kept = state.proposed[column, run] if is_accepted else state.values[column, run]
        state.values[column, run] = state.proposed[column, run] = kept


@kernel
def anneal(
    board: Board, state: Any, ledger: Ledger, work: int, heat: float, price: float, rent: float
) -> None:
    """Do so much work at one temperature.

    `price` is the energy of a conflict, or infinite, and `rent` that of two runs that coincide.
    """
    runs, stream = board.ranks.shape[1], ledger.stream
    while work > 0:
        column, run = board.movable[below(stream, len(board.movable))], below(stream, runs)
        for _ in range(ledger.focus):  # a tournament favours the runs that crowd others
            rival = below(stream, runs)
            run = rival if state.blame[rival] > state.blame[run] else run
        move = ledger.lottery[below(stream, len(ledger.lottery))]
        kind, reach, cost = ledger.menu[move, 0], ledger.menu[move, 1], ledger.menu[move, 2]
        ledger.tries[move] += 1
        ledger.work[move] += cost
        work -= cost
        a, b = board.ranks[column, run], partner(board, column, run, kind, reach, stream)
        count, change = 0, 0.0
        if kind == CYCLE:
            count = cycle(board, column, reach, stream)
        elif kind == CHAIN and b >= 0:
            count = chain(board, column, a, b)
        elif b >= 0:
            bought, most = 0, 0.0 if price == inf else inf  # conflicts that a gain could pay for
            if kind != BLOCKS and len(board.coupled):
                if ledger.blame_is_bound and price < inf:
                    blame = state.blame[run] + state.blame[board.order[column, b]]
                    most = max(blame + _HOPELESS * heat, 0.0) / price
                bought = conflicts_bought(board, column, a, b, most)
            if bought <= most:
                count, change = list_swaps(board, a, b, kind), bought * price if bought else 0.0
        if count == 0:
            continue
        if kind != CHAIN:
            apply_swaps(board, column, count)
        size = 0
        for index in range(2 * count):
            rank = board.swaps[index & 1, index >> 1]
            run = board.order[column, rank]
            if run >= 0:
                ledger.runs[size], board.moved_to[run] = run, rank
                state.proposed[column, run] = board.places[column, rank]
                size += 1
        moved = ledger.runs[:size]
        change += energy_change(state, column, moved, _HOPELESS * heat - change)
        if board.sight:
            change += rent * crowding_change(board, column, moved)
        ledger.work[move] += size * ledger.row_cost
        work -= size * ledger.row_cost
        is_accepted = change <= 0 or (
            change < _HOPELESS * heat and change < -heat * log(uniform(stream))
        )
        is_accepted = is_accepted and (kind == BLOCKS or settle(board, column, count))
        conclude(state, column, moved, is_accepted)
        for run in moved:
            if is_accepted:
                board.ranks[column, run] = board.moved_to[run]
            board.moved_to[run] = -1
        if is_accepted:
            ledger.gain[move] += abs(change) if change > -inf else 0.0
            ledger.travel[move] += abs(board.swaps[0, 0] - board.swaps[1, 0])
        else:
            apply_swaps(board, column, count)
