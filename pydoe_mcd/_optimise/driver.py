"""Steer the annealing loop: its temperature, its price and its mix of moves. Keep the best."""

from collections.abc import Callable
from importlib import import_module
from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._compiled import random_stream
from .._design import Layout
from .._types import Floats, Ints, Rng
from .anneal import Ledger, anneal
from .board import MOST_SWAPS, Board, cascades, conflicts, first_levels, make_board, sort_kin
from .criteria import Criterion
from .effort import move_cost, row_cost
from .level_moves import anneal_levels, make_tally
from .moves import CYCLE, move_menu
from .problem import Problem

_STAGES = 100
_TICKETS = 512
_WORK_PER_CALL = 2**26  # returning to Python lets Ctrl-C through
_SHORT_RUN = 300  # sweeps
_POLISH = 0.08  # the share of stages that cool quickly, for the smallest moves
_LEVEL_WORK = 0.25  # the share that goes to categorical columns, if they may move
_LEAST_COUPLING, _MOST_MARKUP = 0.87, 4  # below the first, the price rises by up to the second


class Result(NamedTuple):
    layout: Layout
    score: float
    conflicts: int
    cascades: int


def make_ledger(criterion: Criterion, board: Board, runs: int, is_sold: bool, rng: Rng) -> Ledger:
    menu = move_menu(board, is_sold=is_sold)
    tries, work, gain, travel = np.zeros((4, len(menu)))
    return Ledger(
        menu,
        np.arange(_TICKETS, dtype=np.int64) % len(menu),
        tries,
        work,
        gain,
        travel,
        np.zeros(2 * MOST_SWAPS, np.int64),
        random_stream(rng),
        row_cost(criterion, runs, len(board.order)),
        criterion.focus,
        criterion.keeps_pairs,
    )


def optimise(
    problem: Problem,
    layout: Layout,
    criterion: Criterion,
    price: float,
    sweeps: float,
    rng: Rng,
    advance: Callable[[float], object],
) -> Result:
    """Return the best state seen, which may be the one that came in.

    `price` is the score that all of the coupling is worth: infinite keeps it, and 0 ignores it.
    """
    module: Any = import_module(f".criteria.{criterion.module}", __package__)
    (n, runs), total = layout.ranks.shape, problem.total(layout)
    board = make_board(criterion, problem, layout, rng, has_bins=price > 0)
    is_sold = 0 < price < inf and len(board.coupled) > 0
    state = module.start(criterion, problem, layout, board)
    ledger = make_ledger(criterion, board, total, is_sold, rng)
    tally = make_tally(problem, layout) if problem.free_factors else None
    moves = sweeps * runs * max(len(board.movable), 1)
    stages = int(np.clip(moves // 1000, 4 if price in (0, inf) else 20, _STAGES))
    stiffness = criterion.stiff_effort if CYCLE in ledger.menu[:, 0] else 1
    stiffness *= criterion.mixed_effort if len(board.run_with) else 1
    work = int(stiffness * moves * move_cost(criterion, total, n) / stages)
    level_share = 0 if tally is None else _LEVEL_WORK if len(board.movable) else 1
    slots = max(runs * n * len(board.coupled), 1)
    best = Result(layout, module.score(state), conflicts(board), cascades(board))
    latest, lowest = best, _standing(best, criterion, price / slots, tally)
    markup = 1.0
    for stage, warmth in enumerate(_cooling(criterion, sweeps, stages)):
        if criterion.stops_at_enough and lowest[1:3] <= (0, criterion.enough) and tally is None:
            break
        slope = module.slope(state)
        heat, toll = warmth * slope / (total * max(n, 1) ** criterion.heat_falls), float(price)
        if is_sold:
            toll = markup * price * slope / slots
            heat = min(heat, criterion.melt * toll * (1 - stage / stages))
        for done in range(0, work, _WORK_PER_CALL):
            batch = min(_WORK_PER_CALL, work - done)
            if tally is not None:
                anneal_levels(board, state, ledger, tally, int(batch * level_share), heat, toll)
            anneal(board, state, ledger, int(batch * (1 - level_share)), heat, toll, slope / total)
            advance(sweeps * batch / (work * stages))
        may_clash = is_sold or tally is not None or latest.conflicts
        latest = Result(
            layout, module.score(state), conflicts(board) if may_clash else 0, cascades(board)
        )
        if (standing := _standing(latest, criterion, price / slots, tally)) <= lowest:
            best, lowest = latest._replace(layout=_layout(problem, layout, board)), standing
        if is_sold:
            markup = _markup(markup, criterion, latest.score, 1 - latest.conflicts / slots)
        ledger.lottery[:] = _lottery(ledger)
        if stage % 10 == 9:
            sort_kin(board, rng)
    return best


def _layout(problem: Problem, start: Layout, board: Board) -> Layout:
    if not problem.free_factors:
        return Layout(start.categorical, board.ranks.copy())
    return Layout(board.array.T - first_levels(problem)[:-1], board.ranks.copy())


def _standing(result: Result, criterion: Criterion, price: float, tally: Any) -> tuple[float, ...]:
    """Rank states by even pairs, then by conflicts if none may be bought, then by cost."""
    unevenness = 0.0 if tally is None else round(float((tally.excess**2).sum()), 4)
    if price == inf:
        return unevenness, result.conflicts, result.score
    cost = max(result.score, criterion.enough) + price * result.conflicts
    return unevenness, 0, cost, result.score


def _markup(markup: float, criterion: Criterion, score: float, coupling: float) -> float:
    """Lower the price until the score is low enough, and raise it if too much has been sold."""
    if coupling < _LEAST_COUPLING or score <= criterion.enough:
        return min(markup * 1.15, _MOST_MARKUP)
    return markup * 0.6 if criterion.enough > -inf else max(markup / 1.15, 1)


def _cooling(criterion: Criterion, sweeps: float, stages: int) -> Floats:
    """Return each stage's warmth. A short run cannot afford to start hot."""
    first, last = criterion.heat
    first *= min(1, sweeps / _SHORT_RUN) ** 0.5
    last = min(last, first / 3)
    polish = max(1, int(stages * _POLISH))
    cooling = np.geomspace(first, last, stages - polish)
    return np.concatenate([cooling, last * np.geomspace(0.5, 0.01, polish + 1)[1:]])


def _lottery(ledger: Ledger) -> Ints:
    """Give each move tickets by how far it has lately carried runs, and how much energy it shifted.

    Some work is shared equally, since the moves that achieve little open the way for others.
    """
    work = ledger.work + ledger.row_cost
    worths = [(1, ledger.travel / work), (0.2, ledger.gain / work), (0.5, np.ones(len(work)))]
    share = np.sum([weight * worth / (worth.sum() or 1) for weight, worth in worths], axis=0)
    share *= (ledger.tries + 1) / work
    for record in (ledger.tries, ledger.work, ledger.gain, ledger.travel):
        record *= 0.7
    edges = np.cumsum(share) / np.sum(share)
    return np.searchsorted(edges[:-1], (np.arange(_TICKETS) + 0.5) / _TICKETS)
