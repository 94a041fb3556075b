"""Steer the annealing loop in stages, and keep the best layout seen.

Between stages, the temperature falls, and the penalty and the mix of moves adapt.
"""

from collections.abc import Callable
from importlib import import_module
from math import inf
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import random_stream
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Floats, Ints, Rng

from .anneal import Proposals, anneal
from .board import MAX_SWAPS, Board, cascades, conflicts, first_levels, make_board, sort_by_levels
from .criteria import Criterion
from .effort import move_cost, row_cost
from .level_moves import anneal_levels, make_tally
from .moves import CYCLE, suitable_moves
from .problem import Problem

_MAX_STAGES = 100
_MIN_MOVES_PER_STAGE = 1000
_MIN_STAGES = 4
_MIN_SOFT_STAGES = 20  # a soft constraint needs time to find its penalty
_DRAWS = 512  # the resolution of the mix of moves
_WORK_PER_CALL = 2**26  # returning to Python lets Ctrl-C through
_FULL_HEAT_SWEEPS = 300  # with fewer sweeps, annealing starts cooler
_MIN_COOLING_RATIO = 3  # the first temperature over the last
_POLISH_SHARE = 0.08  # of the stages: the final ones cool quickly, to settle the smallest moves
_POLISH_RANGE = (0.5, 0.01)  # their temperatures, as multiples of the last before them
_LEVEL_WORK_SHARE = 0.25  # goes to categorical columns, if they may move
_MIN_COUPLING = 0.87  # below this, the penalty rises
_MAX_MULTIPLIER = 4  # of the penalty
_PENALTY_RISE = 1.15  # per stage
_PENALTY_FALL = 0.6  # per stage, while the criterion's goal is not met
# A move's share of the work follows its travel, its gain, and an equal part, with these weights.
_TRAVEL_WEIGHT, _GAIN_WEIGHT, _EQUAL_WEIGHT = 1, 0.2, 0.5
_RECORD_DECAY = 0.7  # how much of a move's record is kept from stage to stage
_STAGES_PER_SORT = 10  # stages between new orders of similar runs


class Result(NamedTuple):
    """A layout, with its score and its defects."""

    layout: Layout
    score: float
    conflicts: int
    cascades: int


def make_proposals(
    criterion: Criterion, board: Board, runs: int, is_soft: bool, rng: Rng
) -> Proposals:
    """Return the moves that suit a board, with equal draws and empty records."""
    move_table = suitable_moves(board, is_soft=is_soft)
    tries, work, gain, travel = np.zeros((4, len(move_table)))
    return Proposals(
        move_table,
        np.arange(_DRAWS, dtype=np.int64) % len(move_table),
        tries,
        work,
        gain,
        travel,
        np.zeros(2 * MAX_SWAPS, np.int64),
        random_stream(rng),
        row_cost(criterion, runs, len(board.order)),
        criterion.tournament,
        criterion.keeps_pairs,
    )


def optimise(
    problem: Problem,
    layout: Layout,
    criterion: Criterion,
    penalty: float,
    sweeps: float,
    rng: Rng,
    advance: Callable[[float], object],
) -> Result:
    """Anneal a layout, and return the best result seen, which may be the start.

    `penalty` is the score that all of the coupling is worth: infinity keeps the coupling, and 0
    ignores it. A sweep is one move per movable value. `advance` is told of sweeps as they are done.
    """
    module: Any = import_module(f".criteria.{criterion.module}", __package__)
    n, runs = layout.ranks.shape
    total_runs = problem.total(layout)
    board = make_board(criterion, problem, layout, rng, has_bins=penalty > 0)
    is_soft = 0 < penalty < inf and len(board.coupled) > 0
    state = module.start(criterion, problem, layout, board)
    proposals = make_proposals(criterion, board, total_runs, is_soft, rng)
    tally = make_tally(problem, layout) if problem.free_factors else None
    moves = sweeps * runs * max(len(board.movable), 1)
    fewest_stages = _MIN_STAGES if penalty in (0, inf) else _MIN_SOFT_STAGES
    stages = int(np.clip(moves // _MIN_MOVES_PER_STAGE, fewest_stages, _MAX_STAGES))
    effort = criterion.unreplicated_effort if CYCLE in proposals.move_table[:, 0] else 1
    effort *= criterion.mixed_effort if len(board.run_with) else 1
    work = int(effort * moves * move_cost(criterion, total_runs, n) / stages)
    level_share = 0 if tally is None else _LEVEL_WORK_SHARE if len(board.movable) else 1
    max_conflicts = max(runs * n * len(board.coupled), 1)
    best = Result(layout, module.score(state), conflicts(board), cascades(board))
    latest = best
    best_ranking = _ranking(best, criterion, penalty / max_conflicts, tally)
    multiplier = 1.0
    for stage, relative_temperature in enumerate(_cooling(criterion, sweeps, stages)):
        # Stop once the best layout's cost meets the goal, with no forbidden conflict.
        if criterion.stops_at_goal and best_ranking[1:3] <= (0, criterion.goal) and tally is None:
            break
        slope = module.slope(state)
        divisor = total_runs * max(n, 1) ** criterion.column_power
        temperature = relative_temperature * slope / divisor
        conflict_penalty = float(penalty)
        if is_soft:
            conflict_penalty = multiplier * penalty * slope / max_conflicts
            temperature = min(
                temperature, criterion.hottest * conflict_penalty * (1 - stage / stages)
            )
        for done in range(0, work, _WORK_PER_CALL):
            batch = min(_WORK_PER_CALL, work - done)
            if tally is not None:
                anneal_levels(
                    board,
                    state,
                    proposals,
                    tally,
                    int(batch * level_share),
                    temperature,
                    conflict_penalty,
                )
            anneal(
                board,
                state,
                proposals,
                int(batch * (1 - level_share)),
                temperature,
                conflict_penalty,
                slope / total_runs,
            )
            advance(sweeps * batch / (work * stages))
        may_clash = is_soft or tally is not None or latest.conflicts
        latest = Result(
            layout, module.score(state), conflicts(board) if may_clash else 0, cascades(board)
        )
        if (ranking := _ranking(latest, criterion, penalty / max_conflicts, tally)) <= best_ranking:
            best = latest._replace(layout=_layout(problem, layout, board))
            best_ranking = ranking
        if is_soft:
            multiplier = _multiplier(
                multiplier, criterion, latest.score, 1 - latest.conflicts / max_conflicts
            )
        proposals.draws[:] = _draws(proposals)
        if (stage + 1) % _STAGES_PER_SORT == 0:
            sort_by_levels(board, rng)
    return best


def _layout(problem: Problem, start: Layout, board: Board) -> Layout:
    """Return a copy of the layout that is on the board."""
    if not problem.free_factors:
        return Layout(start.categorical, board.ranks.copy())
    return Layout(board.array.T - first_levels(problem)[:-1], board.ranks.copy())


def _ranking(result: Result, criterion: Criterion, penalty: float, tally: Any) -> tuple[float, ...]:
    """Return a key by which the lower result is the better.

    Results compare by the unevenness of pairs of levels, then by conflicts if none are allowed,
    then by cost. `penalty` is the score that one conflict is worth.
    """
    unevenness = 0.0 if tally is None else round(float((tally.excess**2).sum()), 4)
    if penalty == inf:
        return unevenness, result.conflicts, result.score
    cost = max(result.score, criterion.goal) + penalty * result.conflicts
    return unevenness, 0, cost, result.score


def _multiplier(multiplier: float, criterion: Criterion, score: float, coupling: float) -> float:
    """Return the next stage's multiplier of the penalty.

    The multiplier rises if too much coupling is lost or the goal is met, and falls otherwise.
    """
    if coupling < _MIN_COUPLING or score <= criterion.goal:
        return min(multiplier * _PENALTY_RISE, _MAX_MULTIPLIER)
    if criterion.goal > -inf:
        return multiplier * _PENALTY_FALL
    return max(multiplier / _PENALTY_RISE, 1)


def _cooling(criterion: Criterion, sweeps: float, stages: int) -> Floats:
    """Return each stage's temperature, in score per run. Few sweeps cannot afford a hot start."""
    first, last = criterion.temperature
    first *= min(1, sweeps / _FULL_HEAT_SWEEPS) ** 0.5
    last = min(last, first / _MIN_COOLING_RATIO)
    polish_stages = max(1, int(stages * _POLISH_SHARE))
    cooling = np.geomspace(first, last, stages - polish_stages)
    return np.concatenate([cooling, last * np.geomspace(*_POLISH_RANGE, polish_stages + 1)[1:]])


def _draws(proposals: Proposals) -> Ints:
    """Return the next mix of moves, and decay the moves' records.

    A move is drawn more often the further it has lately carried runs, and the more energy it has
    shifted. Some work is shared equally, since moves that achieve little open the way for others.
    """
    work = proposals.work + proposals.row_cost
    merits = [
        (_TRAVEL_WEIGHT, proposals.travel / work),
        (_GAIN_WEIGHT, proposals.gain / work),
        (_EQUAL_WEIGHT, np.ones(len(work))),
    ]
    share = np.sum([weight * merit / (merit.sum() or 1) for weight, merit in merits], axis=0)
    share *= (proposals.tries + 1) / work
    for record in (proposals.tries, proposals.work, proposals.gain, proposals.travel):
        record *= _RECORD_DECAY
    edges = np.cumsum(share) / np.sum(share)
    return np.searchsorted(edges[:-1], (np.arange(_DRAWS) + 0.5) / _DRAWS)
