"""Moves that bring the sums of many products of features to their targets, in linear time.

`features` has a row per run, and its column 0 holds ones. A *term* is the product of some columns,
and its *residual* is its sum over the runs, less its target. The cost is the weighted sum of the
squared residuals.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import inlined, kernel, random_below, random_uniform
from pydoe_mcd._support.types import Floats, Ints

Features = NDArray[np.float32]
_RUNS_AT_ONCE = 2048  # which keeps them in the processor's cache


class Terms(NamedTuple):
    """The terms of the cost, with the current residual of each."""

    columns: NDArray[np.uint16]  # a row per term, padded with 0
    weights: Floats
    residuals: Floats


class Traders(NamedTuple):
    """The runs that may trade their rows of one block."""

    columns: Ints  # of the block's features
    order: Ints  # the run that has each row. Neighbouring rows are alike.
    groups: Ints  # per row. Only rows of one group are traded.


def term_sums(features: Features, columns: NDArray[np.uint16], weights: Floats) -> Floats:
    """Return each term's weighted sum over the runs. A term here has three columns."""
    sums = np.zeros(len(columns))
    for start in range(0, len(features), _RUNS_AT_ONCE):
        batch = slice(start, start + _RUNS_AT_ONCE)
        _add_terms(np.array(features[batch].T, float, order="C"), columns, weights[batch], sums)
    return sums


@kernel
def _add_terms(by_column: Floats, columns: Ints, weights: Floats, sums: Floats) -> None:
    for term in range(len(columns)):
        a, b, c = columns[term, 0], columns[term, 1], columns[term, 2]
        total = 0.0
        for run in range(len(weights)):
            total += weights[run] * by_column[a, run] * by_column[b, run] * by_column[c, run]
        sums[term] += total


@kernel
def swap_rows(
    features: Features,
    block: Traders,
    terms: Terms,
    step_cost: float,
    proposals: int,
    changes: Floats,
    stream: Ints,
) -> None:
    """Let runs trade the features of one `block`, wherever that lowers the cost.

    A trade costs `step_cost` for each position that it moves a run in `block.order`, since it
    disturbs what the terms do not see. A term has two columns in the block, and then two outside
    it. `changes` is scratch space, with an entry per term.
    """
    order, runs = block.order, len(block.order)
    for _ in range(proposals):
        step = int(runs ** random_uniform(stream))
        low = random_below(stream, runs - step)
        a, b = order[low], order[low + step]
        if block.groups[low] != block.groups[low + step] or _is_same(features, block.columns, a, b):
            continue
        for term in range(len(changes)):
            i, j = terms.columns[term, 0], terms.columns[term, 1]
            k, m = terms.columns[term, 2], terms.columns[term, 3]
            inside = features[b, i] * features[b, j] - features[a, i] * features[a, j]
            outside = features[a, k] * features[a, m] - features[b, k] * features[b, m]
            changes[term] = inside * outside
        if _cost_change(terms, changes) + step_cost * step < 0:
            _apply(terms, changes)
            order[low], order[low + step] = b, a
            for column in block.columns:
                features[a, column], features[b, column] = features[b, column], features[a, column]


@kernel
def choose_halves(features: Features, pairs: Ints, terms: Terms, changes: Floats) -> None:
    """Put first, in each pair of rows, the row that gives the lower cost.

    Only the first row of a pair counts in the residuals. `changes` is scratch space.
    """
    for pair in range(len(pairs)):
        taken, other = pairs[pair, 0], pairs[pair, 1]
        if taken == other:
            continue
        for term in range(len(changes)):
            i, j, k = terms.columns[term, 0], terms.columns[term, 1], terms.columns[term, 2]
            gained = features[other, i] * features[other, j] * features[other, k]
            changes[term] = gained - features[taken, i] * features[taken, j] * features[taken, k]
        if _cost_change(terms, changes) < 0:
            _apply(terms, changes)
            pairs[pair, 0], pairs[pair, 1] = other, taken


@inlined
def _is_same(features: Features, columns: Ints, a: int, b: int) -> bool:
    for column in columns:  # noqa: SIM110  numba compiles no generator
        if features[a, column] != features[b, column]:
            return False
    return True


@inlined
def _cost_change(terms: Terms, changes: Floats) -> Any:
    cost = 0.0
    for term in range(len(changes)):
        cost += terms.weights[term] * changes[term] * (2 * terms.residuals[term] + changes[term])
    return cost


@inlined
def _apply(terms: Terms, changes: Floats) -> None:
    for term in range(len(changes)):
        terms.residuals[term] += changes[term]
