"""Hickernell's centred L2 discrepancy, the default of `scipy.stats.qmc.discrepancy`."""

from typing import NamedTuple

import numpy as np

from ..._design import Layout
from ..._types import Floats, Levels
from ..pairs import UPDATE_PAIR, UPDATE_RUN, PairState, pair_state

ACCEPTANCE = (0.1, 0.02)
EFFORT = 1.15
FOCUS = 0


class Discrepancy(NamedTuple):
    alone: Floats  # per run, its term of the single sum, in the units of the pair terms


def start(layout: Layout, levels: Levels) -> PairState:
    def products(values: Floats, part: slice) -> Floats:
        product = np.ones((part.stop - part.start, values.shape[1]))
        for column in values:
            own = column[part, None]
            product *= 1 + (np.abs(own) + np.abs(column) - np.abs(own - column)) / 2
        return product

    runs = layout.ranks.shape[1]
    from_centre = (np.arange(runs) + 0.5) / runs - 0.5
    alone = -runs * (1 + (np.abs(from_centre) - from_centre**2) / 2)[layout.ranks].prod(axis=0)
    return pair_state(Discrepancy(alone), from_centre, layout.ranks, products, 0.0)


def score(state: PairState) -> float:
    return float(state.terms.sum() / 2 + state.rule.alone.sum())


@UPDATE_PAIR.register(Discrepancy)
def _update_pair(
    rule: Discrepancy, term: float, old_a: float, old_b: float, new_a: float, new_b: float
) -> tuple[float, float]:
    new = 2 + abs(new_a) + abs(new_b) - abs(new_a - new_b)
    updated = term * new / (2 + abs(old_a) + abs(old_b) - abs(old_a - old_b))
    return updated, updated - term


@UPDATE_RUN.register(Discrepancy)
def _update_run(rule: Discrepancy, run: int, old: float, new: float, commit: bool) -> float:
    ratio = (2 + abs(new) - new * new) / (2 + abs(old) - old * old)
    change: float = rule.alone[run] * (ratio - 1)
    if commit:
        rule.alone[run] *= ratio
    return change
