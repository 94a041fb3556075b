"""Joint maximum projection (Joseph, Gul and Ba): no two runs are close in any set of factors."""

from typing import NamedTuple

import numpy as np

from ..._design import Layout
from ..._types import Floats, Levels
from ..pairs import UPDATE_PAIR, UPDATE_RUN, PairState, no_energy_alone, pair_state

ACCEPTANCE = (0.3, 0.03)
EFFORT = 1.3
FOCUS = 0
_COLUMNS_PER_LOG = 32  # a product of this many rank distances fits a float
_LEAST_GAP = 1.0  # squared; stands in for the zero between a run and itself


class MaxPro(NamedTuple):
    log_scale: float  # of the stored terms


def start(layout: Layout, levels: Levels) -> PairState:
    def log_terms(values: Floats, part: slice) -> Floats:
        logs = np.zeros((part.stop - part.start, values.shape[1]))
        for first in range(0, len(values), _COLUMNS_PER_LOG):
            product = np.ones_like(logs)
            for column in values[first : first + _COLUMNS_PER_LOG]:
                product *= column[part, None] - column
            logs -= 2 * np.log(np.where(product, np.abs(product), np.inf))
        for column, count in zip(layout.categorical.T, levels, strict=False):
            logs -= 2 * np.log(1 + count) * (column[part, None] != column)
        return logs

    runs = layout.ranks.shape[1]
    state = pair_state(None, np.arange(float(runs)), layout.ranks, log_terms, -np.inf)
    # Scaled so that the largest term is 1, the table cannot overflow however many factors it has.
    log_scale = float(state.terms.max())
    np.exp(np.subtract(state.terms, log_scale, out=state.terms), out=state.terms)
    state.blame[:runs] = state.terms.sum(axis=1)
    return state._replace(rule=MaxPro(log_scale))


def score(state: PairState) -> float:
    return float(np.log(state.terms.sum()) + state.rule.log_scale)


@UPDATE_PAIR.register(MaxPro)
def _update_pair(
    rule: MaxPro, term: float, old_a: float, old_b: float, new_a: float, new_b: float
) -> tuple[float, float]:
    updated = term * (old_a - old_b) ** 2 / max((new_a - new_b) ** 2, _LEAST_GAP)
    return updated, updated - term


UPDATE_RUN.register(MaxPro)(no_energy_alone)
