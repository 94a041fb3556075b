"""The annealing loop. It knows criteria only through two hooks, and moves only through a board."""

from math import log
from typing import Any, NamedTuple

from .._compiled import Hook, below, kernel, uniform
from .._types import Floats, Ints
from .moves import Board, apply_swaps, propose, settle

# Both take (state, column, moved runs). A state has `values` and `proposed`, each with one row per
# column, which differ only in the moved runs; `cell`, the value of each rank; and `blame` per run.
ENERGY_CHANGE, COMMIT = Hook(), Hook()
_energy_change, _commit = ENERGY_CHANGE.call, COMMIT.call
_RETRIES = 8  # moves that break a rule are cheap, so a step may try several


class Ledger(NamedTuple):
    """What the loop is to try, and what came of it."""

    menu: Ints  # (moves, 2): kind and reach
    lottery: Ints  # rows of the menu, each as often as it should be tried
    tries: Floats  # per row of the menu
    moved: Floats  # runs whose move was weighed
    gain: Floats  # accepted changes of energy, unsigned
    rises: Floats  # the latest proposed rises in energy
    runs: Ints  # scratch: the runs of one move
    stream: Ints


@kernel
def anneal(board: Board, state: Any, ledger: Ledger, steps: int, heat: float, focus: int) -> int:
    """Weigh `steps` moves at one temperature, and return how many would have raised the energy."""
    columns, runs = board.order.shape
    stream, rises, failures = ledger.stream, 0, 0
    while steps > 0:
        column, run = below(stream, columns), below(stream, runs)
        for _ in range(focus):  # a tournament favours the runs that crowd others
            rival = below(stream, runs)
            run = rival if state.blame[rival] > state.blame[run] else run
        move = ledger.lottery[below(stream, len(ledger.lottery))]
        kind = ledger.menu[move, 0]
        count = propose(board, column, run, kind, ledger.menu[move, 1], stream)
        ledger.tries[move] += 1
        if count == 0:
            failures += 1
            steps -= failures % _RETRIES == 0
            continue
        steps -= 1
        moved = ledger.runs[: 2 * count]
        for index in range(2 * count):
            position = board.swaps[index & 1, index >> 1]
            moved[index] = board.order[column, position]
            state.proposed[column, moved[index]] = state.cell[position]
        change = _energy_change(state, column, moved)
        ledger.moved[move] += 2 * count
        if change > 0:
            ledger.rises[rises & (len(ledger.rises) - 1)] = change
            rises += 1
        if not (change <= 0 or (change < 20 * heat and change < -heat * log(uniform(stream)))):
            apply_swaps(board, column, count)
        elif settle(board, column, count, kind):
            _commit(state, column, moved)
            ledger.gain[move] += abs(change)
            for run in moved:
                state.values[column, run] = state.proposed[column, run]
        for run in moved:
            state.proposed[column, run] = state.values[column, run]
    return rises
