"""Part near-duplicates in a few passes over a large design, where annealing takes hundreds."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import combination_numbers, inverse
from pydoe_mcd._support.types import Bools, Ints, Levels, Rng

from .crowding import NEAR_DUPLICATE, WIDEST_BIN, crowding, plain_distance

_MAX_ROUNDS = 32
_STEP = 8  # the longest move, in least distances of a plain hypercube; longer ones blur a design


class Parting(NamedTuple):
    layout: Layout
    was_clear: bool  # the layout had no near-duplicates, so it is unchanged


def parted(
    layout: Layout, levels: Levels, rng: Rng, *, strata: int = 1, keeps_bins: bool = True
) -> Parting:
    """Let each near-duplicate run trade one of its ranks for a nearby one, until none is left.

    No run leaves its stratum. With `keeps_bins`, a run trades only with a replicate, which has the
    same levels, so the coupling is kept. Some near-duplicates may outlast the rounds.
    """
    if not crowding(layout, levels).has_near_duplicates:
        return Parting(layout, was_clear=True)
    from .close_pairs import close_pairs

    ranks = layout.ranks.copy()
    n, runs = ranks.shape
    distance = plain_distance(runs, n)
    limit = (NEAR_DUPLICATE * distance) ** 2
    groups = combination_numbers(layout.categorical, levels) if keeps_bins else np.zeros(runs, int)
    reach = 2 + int(_STEP * distance / (groups.max() + 1))  # in runs of one group
    clean_rounds = 0
    for turn in range(_MAX_ROUNDS):
        counts, _ = close_pairs(ranks, inverse(ranks[turn % n]), WIDEST_BIN, limit)
        clean_rounds = 0 if counts.any() else clean_rounds + 1
        if clean_rounds == 2:  # a close pair may be out of sight in one column
            break
        column = ranks[rng.integers(n)]
        _trade(column, groups * strata + column // (runs // strata), counts > 0, reach, rng)
    return Parting(layout._replace(ranks=ranks), was_clear=False)


def _trade(ranks: Ints, hands: Ints, is_close: Bools, reach: int, rng: Rng) -> None:
    """Let each close run trade its rank, in place, with one of the next few in its own hand."""
    order = np.lexsort([ranks, hands])
    sorted_hands = hands[order]
    close = np.flatnonzero(is_close[order])
    first = sorted_hands.searchsorted(sorted_hands[close], "left")
    last = sorted_hands.searchsorted(sorted_hands[close], "right") - 1
    steps = rng.integers(1, reach + 1, len(close)) * rng.choice([-1, 1], len(close))
    trades = order[np.array([close, (close + steps).clip(first, last)])]
    is_disjoint = (np.bincount(trades.ravel(), minlength=1)[trades] == 1).all(axis=0)
    trades = trades[:, is_disjoint]
    ranks[trades] = ranks[trades[::-1]]
