"""Steer the annealing loop: set its temperature and its mix of moves, and keep the best state."""

from importlib import import_module
from typing import Any

import numpy as np

from .._compiled import random_stream
from .._design import Layout
from .._options import Options
from .._types import Floats, Ints, Levels, Rng
from .anneal import Ledger, anneal
from .effort import MOVE_OVERHEAD, default_sweeps, pair_cost
from .moves import MOST_SWAPS, Board, make_board, move_menu
from .progress import progress_bar

_STAGES = 100
_RISES = 4096  # a power of two
_TICKETS = 512
_WORK_PER_CALL = 2**25  # returning to Python lets Ctrl-C through
_MIXED_START = 0.65
_SHORT_RUN = 300  # sweeps
_QUENCHED = 0.03  # the share of stages that accept no rise


def make_ledger(board: Board, rng: Rng) -> Ledger:
    menu = move_menu(board)
    tries, moved, gain = np.zeros((3, len(menu)))
    lottery = np.arange(_TICKETS, dtype=np.int64) % len(menu)
    scratch = np.zeros(2 * MOST_SWAPS, np.int64)
    return Ledger(menu, lottery, tries, moved, gain, np.zeros(_RISES), scratch, random_stream(rng))


def optimise(
    layout: Layout, coupled: Levels, strata: Levels, options: Options, rng: Rng
) -> tuple[float, Layout]:
    """Return the lowest score seen and its layout, which may be the one that came in."""
    assert options.criterion is not None
    criterion: Any = import_module(f".criteria.{options.criterion}", __package__)
    n, runs = layout.ranks.shape
    sweeps = options.iterations or default_sweeps(options.criterion, criterion.EFFORT, runs, n)
    board, state = make_board(layout, coupled, strata), criterion.start(layout, coupled)
    ledger, row_cost = make_ledger(board, rng), pair_cost(options.criterion, runs, n)
    best, lowest = layout.ranks, criterion.score(state)
    total = sweeps * runs * n
    stages = int(np.clip(total // 1000, 4, _STAGES))
    steps_per_call = max(
        1, _WORK_PER_CALL // ((row_cost + MOVE_OVERHEAD) * min(board.block, MOST_SWAPS))
    )
    heat = 0.0
    with progress_bar(total, options.criterion, options.progress) as advance:
        for stage, acceptance in enumerate(_cooling(criterion.ACCEPTANCE, board, sweeps, stages)):
            steps = total * (stage + 1) // stages - total * stage // stages
            rises: list[Floats] = []
            for done in range(0, steps, steps_per_call):
                batch = min(steps_per_call, steps - done)
                count = anneal(board, state, ledger, batch, heat, criterion.FOCUS)
                rises = [*rises[-15:], ledger.rises[:count].copy()]
                advance(batch)
            if (score := criterion.score(state)) < lowest:
                best, lowest = board.ranks.copy(), score
            heat = _heat(np.concatenate([np.empty(0), *rises]), acceptance)
            ledger.lottery[:] = _lottery(ledger, row_cost)
    return lowest, Layout(layout.categorical, best)


def _cooling(acceptance: tuple[float, float], board: Board, sweeps: int, stages: int) -> Floats:
    """Return the acceptance to aim for after each stage. A short run cannot afford to start hot."""
    first, last = acceptance
    if len(set(board.levels)) > 1:  # most valid moves are then small, and the large ones need heat
        first, last = _MIXED_START, 3 * last
    first = max(last, first * min(1, sweeps / _SHORT_RUN) ** 0.5)
    quench = 1 + max(1, int(stages * _QUENCHED))
    return np.concatenate([np.geomspace(first, last, stages - quench), np.zeros(quench)])


def _heat(rises: Floats, acceptance: float) -> float:
    """Return the temperature at which about that share of the recent rises would be accepted."""
    if not len(rises) or not acceptance:
        return 0.0
    index = int(acceptance * len(rises))
    return float(np.partition(rises, index)[index])


def _lottery(ledger: Ledger, row_cost: int) -> Ints:
    """Give each move tickets by how much energy it has lately shifted per unit of work."""
    work = MOVE_OVERHEAD * (ledger.tries + 1) + row_cost * ledger.moved
    worth = ledger.gain / work
    # Half of the work is shared equally, since the moves that shift little open the way for others.
    share = worth / (worth.sum() or 1) + 1 / len(worth)
    share *= (ledger.tries + 1) / work
    for record in (ledger.tries, ledger.moved, ledger.gain):
        record *= 0.7
    edges = np.cumsum(share) / np.sum(share)
    return np.searchsorted(edges[:-1], (np.arange(_TICKETS) + 0.5) / _TICKETS)
