"""Incremental updates for any criterion that is a sum over pairs of runs.

Such a criterion says how one pair's stored term changes with one coordinate. A move then costs
one pass over a row of the table per moved run.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._support.compiled import Hook
from pydoe_mcd._support.types import Floats, Ints

from .anneal import COMMIT, ENERGY_CHANGE

Shape = tuple[float, float, float, float]  # what a criterion needs to know of one column
# (rule, shape, term, old a, old b, new a, new b) -> (new term, change in energy). A run's pair
# with itself has half the weight of the others.
UPDATE_PAIR = Hook()
# (rule, column, run, old, new, commit) -> change in the energy that depends on that run alone.
UPDATE_RUN = Hook()
_update_pair, _update_run = UPDATE_PAIR.call, UPDATE_RUN.call
_LANES = 8  # floats in a vector register
_TERMS_AT_ONCE = 2**16
_RECOUNT_RATIO = 1e-4  # a running total that shrinks by this factor has lost too many digits


class PairState(NamedTuple):
    """The annealer's state for a criterion that is a sum over pairs."""

    shapes: Floats  # a `Shape` per column
    values: Floats
    proposed: Floats
    contribution: Floats  # per run; infinite unless a criterion calls `summed_energy`
    counted: Floats  # one number: the total contribution when it was last counted afresh
    terms: Floats  # per pair; rows are padded to whole vector registers, with terms of no energy
    # The criterion's own constants, whose type selects the hooks. This field must be last, as
    # numba 0.59 ignores the first fields when it picks among compiled versions.
    rule: Any


def pair_state(
    rule: Any,
    values: Floats,
    rows: Callable[[slice], Floats],
    padding: float,
    shapes: Floats | None = None,
) -> PairState:
    """Build the table of pairs. `rows(part)` gives the terms between runs `part` and all runs."""
    columns, runs = values.shape
    width = -(-runs // _LANES) * _LANES
    padded = np.zeros((columns, width))
    padded[:, :runs] = values
    terms = np.full((runs, width), padding)
    for part in _row_chunks(runs):
        terms[part, :runs] = rows(part)
    shapes = np.zeros((columns, 4)) if shapes is None else shapes
    contribution = np.full(width, np.inf)
    return PairState(shapes, padded, padded.copy(), contribution, np.zeros(1), terms, rule)


def _row_chunks(runs: int) -> list[slice]:
    step = max(1, _TERMS_AT_ONCE // runs)
    return [slice(start, min(start + step, runs)) for start in range(0, runs, step)]


def summed_energy(state: PairState, energy: Callable[[Floats], Floats]) -> float:
    """Return the sum of the pairs' energies, which must be positive.

    The runs' contributions are running totals, and are counted afresh once they have lost digits.
    """
    runs = len(state.terms)
    total = state.contribution[:runs].sum()
    if not _RECOUNT_RATIO * state.counted[0] < total < np.inf:
        for part in _row_chunks(runs):
            state.contribution[part] = energy(state.terms[part]).sum(axis=1)
        total = state.counted[0] = state.contribution[:runs].sum()
    return float(total / 2)


def value_step(column: Floats) -> float:
    """Return the mean distance, in cells, between a column's values, or 0 if none repeats."""
    distinct = len(np.unique(column))
    return len(column) / distinct if distinct < len(column) else 0.0


def no_energy_alone(
    rule: Any, column: int, run: int, old: float, new: float, commit: bool
) -> float:
    """Serve as `UPDATE_RUN` for a criterion whose energy is all in pairs."""
    return 0.0


@ENERGY_CHANGE.register(PairState)
def _energy_change(state: PairState, column: int, moved: Ints, limit: float) -> float:
    old, new, rule, total = state.values[column], state.proposed[column], state.rule, 0.0
    shape_row = state.shapes[column]
    shape = shape_row[0], shape_row[1], shape_row[2], shape_row[3]
    possible_gain = 0.0  # the most that the runs not yet weighed could gain
    for run in moved:
        possible_gain += state.contribution[run]
    for run in moved:
        if total - possible_gain > limit:
            return np.inf
        possible_gain -= state.contribution[run]
        terms, old_a, new_a = state.terms[run], old[run], new[run]
        change = _update_run(rule, column, run, old_a, new_a, False)
        for b in range(len(terms)):
            change += _update_pair(rule, shape, terms[b], old_a, old[b], new_a, new[b])[1]
        for b in moved:  # these pairs are met from both ends
            change -= _update_pair(rule, shape, terms[b], old_a, old[b], new_a, new[b])[1] / 2
        total += change
    return total


@COMMIT.register(PairState)
def _commit(state: PairState, column: int, moved: Ints) -> None:
    old, new, rule, contribution = (
        state.values[column],
        state.proposed[column],
        state.rule,
        state.contribution,
    )
    shape_row = state.shapes[column]
    shape = shape_row[0], shape_row[1], shape_row[2], shape_row[3]
    for run in moved:
        terms, old_a, new_a, total = state.terms[run], old[run], new[run], 0.0
        _update_run(rule, column, run, old_a, new_a, True)
        for b in range(len(terms)):
            terms[b], change = _update_pair(rule, shape, terms[b], old_a, old[b], new_a, new[b])
            contribution[b] += change * (old[b] == new[b])
            total += change
        contribution[run] += total
    for other in range(len(state.terms)):
        for run in moved:
            state.terms[other, run] = state.terms[run, other]
