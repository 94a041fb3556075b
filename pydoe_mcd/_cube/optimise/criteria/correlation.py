"""The largest correlation of two columns, through the sum of all squared ones past a tolerance."""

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

_SMALL = 0.045  # a correlation that is not worth any coupling
_MARGIN = 1.1  # the energy aims this far past the goals, so that it still pulls as they are met


class Correlation(NamedTuple):
    values: Floats
    proposed: Floats
    contribution: Floats
    order: Ints  # the board's own, as are the ranks
    ranks: Ints
    means: Floats
    scales: Floats
    products: Floats  # the correlations, with zeros on the diagonal
    shifts: Floats  # what the move last weighed adds to one row of `products`
    goal: float  # for the largest correlation
    tolerance: float
    least_distance: float  # the other goal, in ranks
    window: int


def start(criterion: Criterion, problem: Problem, layout: Layout, board: Board) -> Correlation:
    n, runs = layout.ranks.shape
    values = problem.all_positions(layout)
    means = values.mean(axis=1)
    centred = values - means[:, None]
    lengths = np.sqrt(np.einsum("ir,ir->i", centred, centred))
    scales = 1 / np.where(lengths, lengths, np.inf)
    products = np.einsum("ir,jr->ij", centred, centred) * scales * scales[:, None]
    np.fill_diagonal(products, 0)
    goal = plain_correlation(runs, n) if criterion.stops_at_goal else _SMALL
    return Correlation(
        values,
        values.copy(),
        np.zeros(runs),
        board.order,
        board.ranks,
        means,
        scales,
        products,
        np.zeros(n),
        goal,
        goal / _MARGIN * criterion.stops_at_goal,
        sqrt(board.squared_spacing) / _MARGIN,
        full_window(sqrt(board.squared_spacing), runs)
        if board.window and criterion.stops_at_goal
        else board.window,
    )


def score(state: Correlation) -> float:
    """Return at most 0 once both goals are met. This also renews the contribution."""
    state.contribution[:] = 0
    least = limit = state.least_distance**2
    guides = 2 if state.window else 0  # a pair may lie outside the window in one column
    for order in state.order[:guides]:
        close, squared = close_pairs(state.ranks, order, state.window, limit)
        state.contribution[:] += close
        least = min(least, squared)
    shortfall = state.least_distance / sqrt(least)
    correlation = log(np.abs(state.products).max(initial=1e-12) / state.goal)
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
        state.shifts[other], before = shift, state.products[column, other]
        total += max(abs(before + shift) - state.tolerance, 0.0) ** 2
        total -= max(abs(before) - state.tolerance, 0.0) ** 2
    return total / state.goal**2


@COMMIT.register(Correlation)
def _commit(state: Correlation, column: int, moved: Ints) -> None:
    for other in range(len(state.values)):
        state.products[column, other] += state.shifts[other]
        state.products[other, column] = state.products[column, other]
