"""Hickernell's centred L2 discrepancy, the default of `scipy.stats.qmc.discrepancy`."""

from math import log
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.optimise.board import Board
from pydoe_mcd._cube.optimise.pairs import UPDATE_PAIR, UPDATE_RUN, PairState, Shape, pair_state
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Floats

from . import Criterion


class Discrepancy(NamedTuple):
    """The parts of the squared discrepancy that are not in the table of pairs."""

    run_terms: Floats  # per run, its term of the single sum, in the units of the pair terms
    width: float  # of the cube, in cells
    constant: float


def start(criterion: Criterion, problem: Problem, layout: Layout, board: Board) -> PairState:
    values = problem.all_positions(layout)
    n, runs = values.shape
    unit = values / runs

    def products(part: slice) -> Floats:
        product = np.ones((part.stop - part.start, runs))
        for column in unit:
            chunk = column[part, None]
            product *= 1 + (np.abs(chunk) + np.abs(column) - np.abs(chunk - column)) / 2
        return product

    run_terms = -runs * (1 + (np.abs(unit) - unit**2) / 2).prod(axis=0)
    rule = Discrepancy(run_terms, float(runs), runs**2 * (13 / 12) ** n / 2)
    return pair_state(rule, values, products, 0.0)


def slope(state: PairState) -> float:
    return float(state.terms.sum() / 2 + state.rule.run_terms.sum() + state.rule.constant)


def score(state: PairState) -> float:
    return log(max(slope(state), 1e-300))


@UPDATE_PAIR.register(Discrepancy)
def _update_pair(
    rule: Discrepancy,
    shape: Shape,
    term: float,
    old_a: float,
    old_b: float,
    new_a: float,
    new_b: float,
) -> tuple[float, float]:
    new = 2 * rule.width + abs(new_a) + abs(new_b) - abs(new_a - new_b)
    updated = term * new / (2 * rule.width + abs(old_a) + abs(old_b) - abs(old_a - old_b))
    return updated, updated - term


@UPDATE_RUN.register(Discrepancy)
def _update_run(
    rule: Discrepancy, column: int, run: int, old: float, new: float, commit: bool
) -> float:
    old, new = abs(old) / rule.width, abs(new) / rule.width
    ratio = (2 + new - new * new) / (2 + old - old * old)
    change: float = rule.run_terms[run] * (ratio - 1)
    if commit:
        rule.run_terms[run] *= ratio
    return change
