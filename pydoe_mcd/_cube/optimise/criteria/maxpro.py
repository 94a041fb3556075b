"""Joint maximum projection (Joseph, Gul and Ba): no two runs are close in any set of factors.

A pair's energy is the product, over columns, of 1 / gap**2. A column's gap is
min(|a - b|, cap) + step, where the step is 0 unless runs share values.
"""

from math import inf, log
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
    summed_energy,
    value_step,
)
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Floats

from . import Criterion

_COLUMNS_PER_LOG = 32  # a product of this many gaps fits a float
_MIN_GAP = 1e-6  # stands in for the zero between a run and itself


class MaxPro(NamedTuple):
    log_scale: float  # the stored terms are the true terms divided by exp(log_scale)


def start(criterion: Criterion, problem: Problem, layout: Layout, board: Board) -> PairState:
    positions = problem.all_positions(layout)
    values = np.concatenate([positions, problem.all_levels(layout)])
    shapes = [[value_step(column), inf, 0, 0] for column in positions]
    shapes += [[1 / count, 1, 0, 0] for count in problem.levels]

    def log_terms(part: slice) -> Floats:
        logs = np.zeros((part.stop - part.start, values.shape[1]))
        product = np.ones_like(logs)
        for number, (column, (step, cap, *_)) in enumerate(zip(values, shapes, strict=True), 1):
            product *= (np.minimum(np.abs(column[part, None] - column), cap) + step).clip(_MIN_GAP)
            if number % _COLUMNS_PER_LOG == 0 or number == len(values):
                logs -= 2 * np.log(product)
                product.fill(1)
        np.fill_diagonal(logs[:, part], -inf)
        return logs

    state = pair_state(None, values, log_terms, -inf, np.array(shapes, float))
    # Scaled so that the largest term is 1, the table cannot overflow however many factors it has.
    log_scale = float(state.terms.max())
    np.exp(np.subtract(state.terms, log_scale, out=state.terms), out=state.terms)
    return state._replace(rule=MaxPro(log_scale))


def slope(state: PairState) -> float:
    return len(state.values) * summed_energy(state, lambda terms: terms)


def score(state: PairState) -> float:
    return float(log(max(state.terms.sum(), 1e-300)) + state.rule.log_scale) / len(state.values)


@UPDATE_PAIR.register(MaxPro)
def _update_pair(
    rule: MaxPro, shape: Shape, term: float, old_a: float, old_b: float, new_a: float, new_b: float
) -> tuple[float, float]:
    step, cap = shape[0], shape[1]
    old = min(abs(old_a - old_b), cap) + step
    updated = term * (old / max(min(abs(new_a - new_b), cap) + step, _MIN_GAP)) ** 2
    return updated, updated - term


UPDATE_RUN.register(MaxPro)(no_energy_alone)
