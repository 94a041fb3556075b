"""The largest correlation of two columns, with no two runs near-duplicates.

The energy is the sum of squared correlations, past a tolerance, plus a term for each pair of runs
inside a radius. Such runs are close in every column, so only neighbours in one column need a look.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from ..._design import Layout
from ..._types import Floats, Ints
from ..anneal import COMMIT, ENERGY_CHANGE
from ..board import Board
from ..crowding import neighbours, plain_correlation, plain_distance
from ..problem import Problem
from . import Criterion

_SMALL = 0.03  # a correlation that is not worth any coupling
_APART = 0.55  # of a plain hypercube's least distance: enough when correlation is the aim
_MARGIN = 1.1  # the energy aims this far past the goals, so that it still pulls as they are met
_LEAST_REACH, _COMPARED_PAIRS = 4, 2**18


class Correlation(NamedTuple):
    values: Floats
    proposed: Floats
    blame: Floats
    order: Ints  # the board's own, as are the ranks
    ranks: Ints
    means: Floats
    scales: Floats
    products: Floats  # the correlations, with zeros on the diagonal
    shifts: Floats  # what the move last weighed adds to one row of `products`
    goal: float  # for the largest correlation
    tolerance: float
    radius: float
    reach: int


def start(criterion: Criterion, problem: Problem, layout: Layout, board: Board) -> Correlation:
    n, runs = layout.ranks.shape
    values = problem.all_positions(layout)
    means = values.mean(axis=1)
    centred = values - means[:, None]
    lengths = np.sqrt(np.einsum("ir,ir->i", centred, centred))
    scales = 1 / np.where(lengths, lengths, np.inf)
    products = np.einsum("ir,jr->ij", centred, centred) * scales * scales[:, None]
    np.fill_diagonal(products, 0)
    radius = _MARGIN * plain_distance(runs, max(n, 1))
    if criterion.stops_at_enough:
        goal = plain_correlation(runs, n)
        limits = goal, goal / _MARGIN, radius, max(_LEAST_REACH, _COMPARED_PAIRS // runs)
    else:
        limits = _SMALL, 0.0, _APART * radius, _LEAST_REACH
    reach = min(limits[3], int(limits[2])) if n > 1 else 0
    shared = board.order, board.ranks, means, scales, products, np.zeros(n)
    return Correlation(values, values.copy(), np.zeros(runs), *shared, *limits[:3], reach)


def score(state: Correlation) -> float:
    """Return at most 0 once both goals are met. This also renews the blame."""
    least, blame = np.inf, np.zeros(len(state.blame))
    if state.reach:
        for offset, squares in neighbours(state.values.T[state.order[0]], state.reach):
            least = min(least, squares.min())
            blame[offset:] += squares < state.radius**2
            blame[:-offset] += squares < state.radius**2
        state.blame[state.order[0]] = blame
    shortfall = state.radius / _MARGIN / max(sqrt(least), 0.5)
    correlation = log(np.abs(state.products).max(initial=1e-12) / state.goal)
    return correlation if shortfall <= 1 else max(correlation, 0) + log(shortfall)


def slope(state: Correlation) -> float:
    return float(len(state.blame))


@ENERGY_CHANGE.register(Correlation)
def _energy_change(state: Correlation, column: int, moved: Ints) -> float:
    old, new, total = state.values[column], state.proposed[column], 0.0
    for other in range(len(state.values)):
        shift = 0.0
        for run in moved:
            shift += (new[run] - old[run]) * (state.values[other, run] - state.means[other])
        shift *= state.scales[column] * state.scales[other] * (other != column)
        state.shifts[other], before = shift, state.products[column, other]
        total += max(abs(before + shift) - state.tolerance, 0.0) ** 2
        total -= max(abs(before) - state.tolerance, 0.0) ** 2
    total /= state.goal**2
    guide, limit = np.int64(column == 0), state.radius**2
    for run in moved[: len(moved) * (state.reach > 0)]:
        rank = state.ranks[guide, run]
        for place in range(max(rank - state.reach, 0), min(rank + state.reach + 1, len(old))):
            mate = state.order[guide, place]
            before, after = (old[run] - old[mate]) ** 2, (new[run] - new[mate]) ** 2
            if min(before, after) < limit:
                room = limit + before
                for other in range(len(state.values)):
                    room -= (state.values[other, run] - state.values[other, mate]) ** 2
                change = (max(room - after, 0.0) - max(room - before, 0.0)) / limit
                total += change if old[mate] == new[mate] else change / 2  # met from both ends
    return total


@COMMIT.register(Correlation)
def _commit(state: Correlation, column: int, moved: Ints) -> None:
    for other in range(len(state.values)):
        state.products[column, other] += state.shifts[other]
        state.products[other, column] = state.products[column, other]
