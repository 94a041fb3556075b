"""Incremental updates for any criterion that is a sum over pairs of runs.

Such a criterion says how one pair's stored term changes with one coordinate. A move then costs
one pass over a row of the table per moved run.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._compiled import Hook
from .._types import Floats, Ints
from .anneal import COMMIT, ENERGY_CHANGE

# (rule, term, old a, old b, new a, new b) -> (new term, change in energy). A run's pair with
# itself has half the weight of the others.
UPDATE_PAIR = Hook()
# (rule, run, old, new, commit) -> change in the energy that a run has alone.
UPDATE_RUN = Hook()
_update_pair, _update_run = UPDATE_PAIR.call, UPDATE_RUN.call
_LANES = 8
_CHUNK = 2**16


class PairState(NamedTuple):
    rule: Any
    cell: Floats
    values: Floats
    proposed: Floats
    blame: Floats
    terms: Floats  # rows are padded, with a term that has no energy, to whole vector registers


def pair_state(
    rule: Any, cell: Floats, ranks: Ints, rows: Callable[[Floats, slice], Floats], padding: float
) -> PairState:
    """`rows(values, part)` gives the terms of some runs with all runs. `blame` starts at 0."""
    runs = ranks.shape[1]
    width = -(-runs // _LANES) * _LANES
    values = np.full((len(ranks), width), cell[0] - 1)
    values[:, :runs] = cell[ranks]
    terms = np.full((runs, width), padding)
    for part in row_chunks(runs):
        terms[part, :runs] = rows(values[:, :runs], part)
    return PairState(rule, cell, values, values.copy(), np.zeros(width), terms)


def row_chunks(runs: int) -> list[slice]:
    step = max(1, _CHUNK // runs)
    return [slice(start, min(start + step, runs)) for start in range(0, runs, step)]


def no_energy_alone(rule: Any, run: int, old: float, new: float, commit: bool) -> float:
    return 0.0


@ENERGY_CHANGE.register(PairState)
def _energy_change(state: PairState, column: int, moved: Ints) -> float:
    old, new, total = state.values[column], state.proposed[column], 0.0
    for run in moved:
        terms, old_a, new_a = state.terms[run], old[run], new[run]
        change = _update_run(state.rule, run, old_a, new_a, False)
        for other in range(len(terms)):
            change += _update_pair(state.rule, terms[other], old_a, old[other], new_a, new[other])[
                1
            ]
        for other in moved:  # these pairs are met from both ends
            change -= (
                _update_pair(state.rule, terms[other], old_a, old[other], new_a, new[other])[1] / 2
            )
        total += change
    return total


@COMMIT.register(PairState)
def _commit(state: PairState, column: int, moved: Ints) -> None:
    old, new, blame = state.values[column], state.proposed[column], state.blame
    for run in moved:
        terms, old_a, new_a, total = state.terms[run], old[run], new[run], 0.0
        _update_run(state.rule, run, old_a, new_a, True)
        for other in range(len(terms)):
            terms[other], change = _update_pair(
                state.rule, terms[other], old_a, old[other], new_a, new[other]
            )
            blame[other] += change * (old[other] == new[other])
            total += change
        blame[run] += total
    for other in range(len(state.terms)):
        for run in moved:
            state.terms[other, run] = state.terms[run, other]
