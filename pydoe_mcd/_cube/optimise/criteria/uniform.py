"""A weighted discrepancy over all factors, categorical factors included.

The energy is the sum, over pairs of runs, of the product kernel of `_cube.similarity`, less each
run's *attraction*: its mean similarity to runs whose factors are independent. The kernel's terms
average 1 over even factors, so only ties and weights make the attraction differ between runs.
Without it, two uneven factors would be tied to each other, to make up for their unevenness.
"""

from collections.abc import Callable, Iterator
from functools import partial
from math import log
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._cube.optimise.board import Board
from pydoe_mcd._cube.optimise.pairs import (
    UPDATE_PAIR,
    UPDATE_RUN,
    PairState,
    Shape,
    pair_state,
)
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.similarity import kernel_shapes, similarity_rows, stretch_narrow_factors
from pydoe_mcd._support.compiled import inlined
from pydoe_mcd._support.design import Layout, interaction_weight
from pydoe_mcd._support.types import Bools, Floats, Ints

from . import Criterion

_CATEGORICAL_WEIGHT = 0.7  # of the categorical term that is added for a column with few values
_ROWS_AT_ONCE = 64


class Uniform(NamedTuple):
    """The parts of the squared discrepancy that are not in the table of pairs."""

    run_terms: Floats  # per run, minus its attraction, in the units of the pair terms
    first_value: Ints  # per column, its start in the next two, and then their length
    values: Floats  # the sorted values of each uneven column in turn
    mean_terms: Floats  # each value's term of the kernel, averaged over its column
    constant: float


class _Margin(NamedTuple):
    """The sorted values of an uneven column, and their shares of the runs."""

    values: Floats
    shares: Floats

    def mean_terms(self, shape: Floats) -> Floats:
        base, curve, slope, jump = shape
        values, shares = self
        moments = np.cumsum(shares * values)
        mean_distances = values * (2 * np.cumsum(shares) - 1) + shares @ values - 2 * moments
        mean_squares = values**2 + shares @ values**2
        terms: Floats = base + curve * mean_squares - slope * mean_distances - jump * (1 - shares)
        return terms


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
    is_held = np.isin(np.arange(len(values)), held_columns)
    if problem.fixed is not None:
        is_held[n:] = [j not in problem.free_factors for j in range(len(problem.levels))]
    products: Callable[[slice], Floats] = partial(similarity_rows, coordinates, shapes)
    if is_held.any():
        products = _centred_on_held(coordinates, shapes, is_held)
    margins = {
        j: margin for j, margin in _uneven_margins(problem, layout, values) if not is_held[j]
    }
    return pair_state(_attraction(values, shapes, margins), values, products, 0.0, shapes)


def _uneven_margins(
    problem: Problem, layout: Layout, values: Floats
) -> Iterator[tuple[int, _Margin]]:
    """Yield the columns with ties or weights. One with ranks to spare has no margin yet."""
    n, movable_runs = layout.ranks.shape
    for j, by_rank in enumerate(problem.values or ()):
        distinct, counts = np.unique(values[j], return_counts=True)
        if by_rank is not None and len(by_rank) == movable_runs and counts.max() > 1:
            yield j, _Margin(distinct, counts / counts.sum())
    for j, shares in enumerate(problem.shares or (), n):
        if shares is not None and np.ptp(shares):
            yield j, _Margin(np.arange(len(shares), dtype=float), shares)


def _attraction(values: Floats, shapes: Floats, margins: dict[int, _Margin]) -> Uniform:
    columns, runs = values.shape
    run_terms, constant = np.full(runs, -float(runs)), runs**2 / 2
    mean_terms = {j: margin.mean_terms(shapes[j]) for j, margin in margins.items()}
    sizes = np.zeros(columns + 1, np.int64)
    for j, margin in margins.items():
        run_terms *= mean_terms[j][margin.values.searchsorted(values[j])]
        constant *= margin.shares @ mean_terms[j]
        sizes[j + 1] = len(margin.values)
    return Uniform(
        run_terms,
        np.cumsum(sizes),
        np.concatenate([[], *(margin.values for margin in margins.values())]),
        np.concatenate([[], *mean_terms.values()]),
        float(constant),
    )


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
    return max(float(state.terms.sum() / 2 + state.rule.run_terms.sum() + state.rule.constant), 0)


def score(state: PairState) -> float:
    return log(max(slope(state), 1e-300))


@UPDATE_PAIR.register(Uniform)
def _update_pair(
    rule: Uniform, shape: Shape, term: float, old_a: float, old_b: float, new_a: float, new_b: float
) -> tuple[float, float]:
    updated = term * similarity(shape, new_a, new_b) / similarity(shape, old_a, old_b)
    return updated, updated - term


@UPDATE_RUN.register(Uniform)
def _update_run(
    rule: Uniform, column: int, run: int, old: float, new: float, commit: bool
) -> float:
    if rule.first_value[column] == rule.first_value[column + 1]:
        return 0.0
    ratio = _mean_term(rule, column, new) / _mean_term(rule, column, old)
    change: float = rule.run_terms[run] * (ratio - 1)
    if commit:
        rule.run_terms[run] *= ratio
    return change


@inlined
def _mean_term(rule: Uniform, column: int, value: float) -> Any:
    """Look up a value of an uneven column, by bisection."""
    low, high = rule.first_value[column], rule.first_value[column + 1] - 1
    while low < high:
        middle = (low + high) // 2
        if rule.values[middle] < value:
            low = middle + 1
        else:
            high = middle
    return rule.mean_terms[low]
