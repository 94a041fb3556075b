"""The largest absolute correlation between two columns.

The energy is the sum of the squared amounts by which correlations exceed a tolerance. A second goal
keeps runs a least distance apart.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.optimise.anneal import COMMIT, ENERGY_CHANGE
from pydoe_mcd._cube.optimise.board import Board, full_window
from pydoe_mcd._cube.optimise.close_pairs import close_pairs
from pydoe_mcd._cube.optimise.crowding import plain_correlation
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Floats, Ints

from . import Criterion

_SMALL_CORRELATION = 0.045  # no coupling is given up to go below this
_GOAL_MARGIN = 1.1  # the energy aims this far past the goals, so it still pulls as they are met


class Correlation(NamedTuple):
    """The annealer's state for this criterion."""

    values: Floats
    proposed: Floats
    contribution: Floats  # per run, how many runs are too close to it
    order: Ints  # shared with the board, as is `ranks`
    ranks: Ints
    means: Floats  # per column
    scales: Floats  # per column, the reciprocal of its norm after centring
    correlations: Floats  # with zeros on the diagonal
    shifts: Floats  # what the move last weighed adds to one row of `correlations`
    goal: float  # for the largest correlation
    tolerance: float  # a smaller correlation has no energy
    distance_goal: float  # for the least distance between runs, in ranks
    window: int  # the neighbours on either side that are checked against that goal


def start(criterion: Criterion, problem: Problem, layout: Layout, board: Board) -> Correlation:
    n, runs = layout.ranks.shape
    values = problem.all_positions(layout)
    means = values.mean(axis=1)
    centred = values - means[:, None]
    norms = np.sqrt(np.einsum("ir,ir->i", centred, centred))
    scales = 1 / np.where(norms, norms, np.inf)
    correlations = np.einsum("ir,jr->ij", centred, centred) * scales * scales[:, None]
    np.fill_diagonal(correlations, 0)
    goal = plain_correlation(runs, n) if criterion.stops_at_goal else _SMALL_CORRELATION
    return Correlation(
        values,
        values.copy(),
        np.zeros(runs),
        board.order,
        board.ranks,
        means,
        scales,
        correlations,
        np.zeros(n),
        goal,
        goal / _GOAL_MARGIN * criterion.stops_at_goal,
        sqrt(board.squared_spacing) / _GOAL_MARGIN,
        full_window(sqrt(board.squared_spacing), runs)
        if board.window and criterion.stops_at_goal
        else board.window,
    )


def score(state: Correlation) -> float:
    """Return a score that is at most 0 once both goals are met. Also refresh `contribution`."""
    state.contribution[:] = 0
    min_squared = limit = state.distance_goal**2
    scanned_columns = 2 if state.window else 0  # a pair may lie outside the window in one column
    for order in state.order[:scanned_columns]:
        close_counts, squared = close_pairs(state.ranks, order, state.window, limit)
        state.contribution[:] += close_counts
        min_squared = min(min_squared, squared)
    shortfall = state.distance_goal / sqrt(min_squared)
    correlation = log(np.abs(state.correlations).max(initial=1e-12) / state.goal)
    return correlation if shortfall <= 1 else max(correlation, 0) + log(shortfall)


def slope(state: Correlation) -> float:
    return float(len(state.contribution))


@ENERGY_CHANGE.register(Correlation)
def _energy_change(state: Correlation, column: int, moved: Ints, limit: float) -> float:
    old, new, total = state.values[column], state.proposed[column], 0.0
    for other in range(len(state.values)):
        shift = 0.0
        for run in moved:
            shift += (new[run] - old[run]) * (state.values[other, run] - state.means[other])
        shift *= state.scales[column] * state.scales[other] * (other != column)
        state.shifts[other], before = shift, state.correlations[column, other]
        total += max(abs(before + shift) - state.tolerance, 0.0) ** 2
        total -= max(abs(before) - state.tolerance, 0.0) ** 2
    return total / state.goal**2


@COMMIT.register(Correlation)
def _commit(state: Correlation, column: int, moved: Ints) -> None:
    for other in range(len(state.values)):
        state.correlations[column, other] += state.shifts[other]
        state.correlations[other, column] = state.correlations[column, other]
