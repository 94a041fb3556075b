"""A weighted discrepancy over all factors, categorical factors included.

The energy is the sum, over pairs of runs, of the product kernel of `_cube.similarity`.
"""

from collections.abc import Callable
from functools import partial
from math import log
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.optimise.board import Board
from pydoe_mcd._cube.optimise.pairs import (
    UPDATE_PAIR,
    UPDATE_RUN,
    PairState,
    Shape,
    no_energy_alone,
    pair_state,
)
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.similarity import kernel_shapes, similarity_rows, stretch_narrow_factors
from pydoe_mcd._support.compiled import inlined
from pydoe_mcd._support.design import Layout, interaction_weight
from pydoe_mcd._support.types import Bools, Floats

from . import Criterion

_CATEGORICAL_WEIGHT = 0.7  # of the categorical term that is added for a column with few values
_ROWS_AT_ONCE = 64


class Uniform(NamedTuple):
    constant: float  # the energy of a perfectly uniform design


@inlined
def similarity(shape: Shape, a: float, b: float) -> float:
    """Return one column's term of the kernel, for the values `a` and `b`."""
    base, curve, slope, jump = shape
    return base + curve * (a * a + b * b) - slope * abs(a - b) - (jump if a != b else 0.0)


def start(criterion: Criterion, problem: Problem, layout: Layout, board: Board) -> PairState:
    values = np.concatenate([problem.all_positions(layout), problem.all_levels(layout)])
    n, runs = len(layout.ranks), values.shape[1]
    weight = interaction_weight(n, problem.levels)
    shapes = kernel_shapes(n, problem.levels, runs, weight)
    for shape, column in zip(shapes, values[:n], strict=False):
        # With few values, the continuous term alone would hardly count a middle value.
        if 2 * (count := len(np.unique(column))) <= runs:
            shape += _CATEGORICAL_WEIGHT * (
                kernel_shapes(0, (count,), runs, weight)[0] - [1, 0, 0, 0]
            )

    # Held columns only enter the first table of pairs, so the kernels never meet a missing value.
    coordinates = values.copy()
    held_columns = list(problem.held_columns)
    if problem.gaps is not None:
        coordinates[problem.gaps] = np.nan
    coordinates[held_columns] = stretch_narrow_factors(coordinates[held_columns], runs)
    products: Callable[[slice], Floats] = partial(similarity_rows, coordinates, shapes)
    if held_columns:
        held_factors = [n + j for j in range(len(problem.levels)) if j not in problem.free_factors]
        products = _centred_on_held(
            coordinates, shapes, np.isin(np.arange(len(coordinates)), held_columns + held_factors)
        )
    return pair_state(Uniform(runs**2 / 2), values, products, 0.0, shapes)


def _centred_on_held(
    coordinates: Floats, shapes: Floats, is_held: Bools
) -> Callable[[slice], Floats]:
    """Return a function for rows of the kernel, with the held columns' part double-centred.

    Held columns, such as those of a constrained region, are uneven by nature. Without centring, the
    other columns would be skewed to make up for that. Their part is also scaled to average 1: many
    shares that all lie near 0 would otherwise drown the pairs among the other columns.
    """
    held_similarity = partial(similarity_rows, coordinates[is_held], shapes[is_held])
    starts = range(0, coordinates.shape[1], _ROWS_AT_ONCE)
    means = np.concatenate(
        [held_similarity(slice(row, row + _ROWS_AT_ONCE)).mean(axis=1) for row in starts]
    )

    def products(part: slice) -> Floats:
        centred = held_similarity(part) - means[part, None] - means + means.mean()
        free_similarity = similarity_rows(coordinates[~is_held], shapes[~is_held], part)
        return (1 + centred / means.mean()) * free_similarity

    return products


def slope(state: PairState) -> float:
    return float(state.terms.sum() / 2 - state.rule.constant)


def score(state: PairState) -> float:
    return log(max(slope(state), 1e-300))


@UPDATE_PAIR.register(Uniform)
def _update_pair(
    rule: Uniform, shape: Shape, term: float, old_a: float, old_b: float, new_a: float, new_b: float
) -> tuple[float, float]:
    updated = term * similarity(shape, new_a, new_b) / similarity(shape, old_a, old_b)
    return updated, updated - term


UPDATE_RUN.register(Uniform)(no_energy_alone)
