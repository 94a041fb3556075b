"""The least distance between two runs, through Morris and Mitchell's sum of inverse powers."""

from math import log
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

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

_SELF_DISTANCE = 1e15  # squared; so large that it has no energy and is never the least
_SQUARINGS = 4  # a pair's energy is (unit / squared distance) ** (2**_SQUARINGS)


class Maximin(NamedTuple):
    unit: float  # a squared distance whose energy is 1


@register_jitable  # type: ignore[untyped-decorator]
def _steep(ratio: Any) -> Any:
    """Raise `ratio` to the power 2**_SQUARINGS by repeated squaring, which vectorises."""
    for _ in range(_SQUARINGS):
        ratio = ratio * ratio
    return ratio


def start(criterion: Criterion, problem: Problem, layout: Layout, board: Board) -> PairState:
    values = problem.all_positions(layout)
    # Where runs may coincide, this offset keeps their energy finite.
    offset = np.ceil(min(map(value_step, values), default=1) ** 2 / 2)

    def squared_distances(part: slice) -> Floats:
        squares = np.full((part.stop - part.start, values.shape[1]), offset)
        for column in values:
            squares += (column[part, None] - column) ** 2
        np.fill_diagonal(squares[:, part], _SELF_DISTANCE)
        return squares

    state = pair_state(None, values, squared_distances, _SELF_DISTANCE)
    return state._replace(rule=Maximin(float(np.median(state.terms.min(axis=1)))))


def slope(state: PairState) -> float:
    return 2 * 2**_SQUARINGS * summed_energy(state, lambda terms: _steep(state.rule.unit / terms))


def score(state: PairState) -> float:
    return -log(state.terms.min()) / 2


@UPDATE_PAIR.register(Maximin)
def _update_pair(
    rule: Maximin, shape: Shape, term: float, old_a: float, old_b: float, new_a: float, new_b: float
) -> tuple[float, float]:
    updated = term + ((new_a - new_b) ** 2 - (old_a - old_b) ** 2)
    shared = rule.unit / (term * updated)  # one division serves both energies
    return updated, _steep(shared * term) - _steep(shared * updated)


UPDATE_RUN.register(Maximin)(no_energy_alone)
