"""The least distance between two runs, through Morris and Mitchell's sum of inverse powers."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from ..._design import Layout
from ..._types import Floats, Levels
from ..pairs import UPDATE_PAIR, UPDATE_RUN, PairState, no_energy_alone, pair_state, row_chunks

ACCEPTANCE = (0.3, 0.03)
EFFORT = 1.5
FOCUS = 1
_FAR = 1e15  # the squared distance of a run to itself: it has no energy and is never the least


class Maximin(NamedTuple):
    unit: float  # a squared distance whose energy is 1


@register_jitable  # type: ignore[untyped-decorator]
def _steep(ratio: Any) -> Any:
    """Raise to the power 16 by squaring, which vectorises."""
    for _ in range(4):
        ratio = ratio * ratio
    return ratio


def start(layout: Layout, levels: Levels) -> PairState:
    def squared_distances(values: Floats, part: slice) -> Floats:
        squares = np.zeros((part.stop - part.start, values.shape[1]))
        for column in values:
            squares += (column[part, None] - column) ** 2
        return np.where(squares, squares, _FAR)

    runs = layout.ranks.shape[1]
    state = pair_state(None, np.arange(float(runs)), layout.ranks, squared_distances, _FAR)
    unit = float(np.median(state.terms.min(axis=1)))
    for part in row_chunks(runs):
        state.blame[part] = _steep(unit / state.terms[part]).sum(axis=1)
    return state._replace(rule=Maximin(unit))


def score(state: PairState) -> float:
    return -float(state.terms.min())


@UPDATE_PAIR.register(Maximin)
def _update_pair(
    rule: Maximin, term: float, old_a: float, old_b: float, new_a: float, new_b: float
) -> tuple[float, float]:
    updated = term + ((new_a - new_b) ** 2 - (old_a - old_b) ** 2)  # whole numbers: no drift
    shared = rule.unit / (term * updated)  # one division serves both energies
    return updated, _steep(shared * term) - _steep(shared * updated)


UPDATE_RUN.register(Maximin)(no_energy_alone)
