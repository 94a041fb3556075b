"""The largest absolute correlation of two columns, through the sum of all squared ones."""

from typing import NamedTuple

import numpy as np

from ..._design import Layout
from ..._types import Floats, Ints, Levels
from ..anneal import COMMIT, ENERGY_CHANGE

ACCEPTANCE = (0.1, 0.002)
EFFORT = 0.25
FOCUS = 0


class Correlation(NamedTuple):
    cell: Floats
    values: Floats
    proposed: Floats
    blame: Floats
    products: Floats  # of each two centred columns, with zeros on the diagonal
    shifts: Floats  # what the move last weighed adds to one row of `products`


def start(layout: Layout, levels: Levels) -> Correlation:
    columns, runs = layout.ranks.shape
    cell = np.arange(runs) - (runs - 1) / 2
    values = np.ascontiguousarray(cell[layout.ranks])
    products = np.einsum("ir,jr->ij", values, values)
    np.fill_diagonal(products, 0)
    return Correlation(cell, values, values.copy(), np.zeros(runs), products, np.zeros(columns))


def score(state: Correlation) -> float:
    return float(np.abs(state.products).max())


@ENERGY_CHANGE.register(Correlation)
def _energy_change(state: Correlation, column: int, moved: Ints) -> float:
    total = 0.0
    for other in range(len(state.values)):
        shift = 0.0
        for run in moved:
            shift += (state.proposed[column, run] - state.values[column, run]) * state.values[
                other, run
            ]
        state.shifts[other] = shift = shift * (other != column)
        total += shift * (2 * state.products[column, other] + shift)
    return total


@COMMIT.register(Correlation)
def _commit(state: Correlation, column: int, moved: Ints) -> None:
    for other in range(len(state.values)):
        state.products[column, other] += state.shifts[other]
        state.products[other, column] = state.products[column, other]
