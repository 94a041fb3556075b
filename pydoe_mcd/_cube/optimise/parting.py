"""Part near-duplicates in a few passes over a large design, where annealing takes hundreds."""

from typing import Literal, NamedTuple

import numpy as np

from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import combination_numbers, inverse
from pydoe_mcd._support.types import Levels, Rng

from .crowding import NEAR_DUPLICATE, WIDEST_BIN, crowding, plain_distance

_MAX_ROUNDS = 32
_STEP = 8  # the longest move, in least distances of a plain hypercube; longer ones blur a design
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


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
    groups = combination_numbers(layout.categorical, levels) * keeps_bins
    reach = 2 + int(_STEP * distance / (groups.max() + 1))  # in runs of one group
    clean_rounds = 0
    for turn in range(_MAX_ROUNDS):
        counts, _ = close_pairs(
            ranks, inverse(ranks[turn % n]), WIDEST_BIN, (NEAR_DUPLICATE * distance) ** 2
        )
        clean_rounds = 0 if counts.any() else clean_rounds + 1
        if clean_rounds == 2:  # a close pair may be out of sight in one column
            break
        column = ranks[rng.integers(n)]
        hands = groups * strata + column // -(-runs // strata)
        order = np.argsort(hands * runs + column)
        close = np.flatnonzero(counts[order])
        steps = rng.integers(1, reach + 1, len(close)) * rng.choice([-1, 1], len(close))
        first, stop = (hands[order].searchsorted(hands[order[close]], side) for side in _SIDES)
        trades = order[[close, (close + steps).clip(first, stop - 1)]]
        is_disjoint = (np.bincount(trades.ravel(), minlength=1)[trades] == 1).all(axis=0)
        trades = trades[:, is_disjoint]
        column[trades] = column[trades[::-1]]
    return Parting(layout._replace(ranks=ranks), was_clear=False)
