"""The annealing loop. It knows criteria only through two hooks, and moves only through a board."""

from math import inf, log
from typing import Any, NamedTuple

from .._compiled import Hook, below, inlined, kernel, uniform
from .._types import Floats, Ints
from .board import Board
from .moves import (
    BLOCKS,
    CHAIN,
    CYCLE,
    apply_swaps,
    chain,
    conflicts_bought,
    cycle,
    list_swaps,
    partner,
    settle,
)

# Both take (state, column, moved runs). A state has `values` and `proposed`, each with one row per
# column, which differ only in the moved runs; and `blame` per run.
ENERGY_CHANGE, COMMIT = Hook(), Hook()
energy_change, _commit = ENERGY_CHANGE.call, COMMIT.call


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


@inlined
def _propose(board: Board, state: Any, ledger: Ledger, column: int, count: int) -> int:
    """Give the runs of the applied swaps their new values, list them, and count them."""
    size = 0
    for index in range(2 * count):
        rank = board.swaps[index & 1, index >> 1]
        run = board.order[column, rank]
        if run >= 0:
            ledger.runs[size], state.proposed[column, run] = run, board.places[column, rank]
            size += 1
    return size


@inlined
def _toll(
    board: Board, state: Any, ledger: Ledger, column: int, a: int, b: int, heat: float, price: float
) -> float:
    """Return the price of the conflicts that a swap adds: infinite if it could never pay it."""
    most = 0.0 if price == inf else inf
    if ledger.blame_is_bound and price < inf:
        blame = state.blame[board.order[column, a]] + state.blame[board.order[column, b]]
        most = max(blame + 8 * heat, 0.0) / price
    bought = conflicts_bought(board, column, a, b, most)
    return inf if bought > most else bought * price if bought else 0.0


@kernel
def anneal(board: Board, state: Any, ledger: Ledger, work: int, heat: float, price: float) -> None:
    """Do so much work at one temperature. `price` is the energy of a conflict, or infinite."""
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
        count, toll = 0, 0.0
        if kind == CYCLE:
            count = cycle(board, column, reach, stream)
        elif kind == CHAIN and b >= 0:
            count = chain(board, column, a, b)
        elif b >= 0:
            if kind != BLOCKS and len(board.coupled):
                toll = _toll(board, state, ledger, column, a, b, heat, price)
            if toll < inf:
                count = list_swaps(board, column, a, b, kind)
        if count == 0:
            continue
        moved = ledger.runs[: _propose(board, state, ledger, column, count)]
        change = energy_change(state, column, moved)
        ledger.work[move] += len(moved) * ledger.row_cost
        work -= len(moved) * ledger.row_cost
        total = change + toll
        is_accepted = total <= 0 or (total < 20 * heat and total < -heat * log(uniform(stream)))
        if is_accepted:
            is_accepted = settle(board, column, count, kind)
        else:
            apply_swaps(board, column, count)
        conclude(state, column, moved, is_accepted)
        if is_accepted:
            ledger.gain[move] += abs(change if price == inf else total)
            ledger.travel[move] += abs(board.swaps[0, 0] - board.swaps[1, 0])
