"""Part near-duplicates in a few passes over a large design, where annealing takes hundreds."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Levels, Rng

from .crowding import NEAR_DUPLICATE, WIDEST_BIN, crowding, plain_distance

_MAX_ROUNDS = 16


class Parting(NamedTuple):
    layout: Layout
    was_clear: bool  # the layout had no near-duplicates, so it is unchanged


def parted(layout: Layout, levels: Levels, rng: Rng, *, keeps_bins: bool = True) -> Parting:
    """Let each near-duplicate run trade its rank in one random column, until none is left.

    With `keeps_bins`, a run trades only with a replicate, which has the same levels, so the
    coupling is kept. Otherwise it trades with any run. Some near-duplicates may outlast the rounds.
    """
    if not crowding(layout, levels).has_near_duplicates:
        return Parting(layout, was_clear=True)
    from .close_pairs import close_pairs

    ranks = layout.ranks.copy()
    n, runs = ranks.shape
    limit = (NEAR_DUPLICATE * plain_distance(runs, n)) ** 2
    one_group = np.zeros(runs, np.uint8)
    groups = (
        Replicates.from_array(layout.categorical, levels)
        if keeps_bins
        else Replicates.from_groups(one_group)
    )
    can_trade = groups.sizes[groups.group] > 1
    clean_rounds = 0
    for turn in range(_MAX_ROUNDS):
        counts, _ = close_pairs(ranks, inverse(ranks[turn % n]), WIDEST_BIN, limit)
        close = np.flatnonzero((counts > 0) & can_trade)
        clean_rounds = 0 if len(close) else clean_rounds + 1
        if clean_rounds == 2:  # a close pair may be out of sight in one column
            break
        trades = np.array([close, groups.other_replicate(close, rng)])
        columns = rng.integers(n, size=len(close))
        entries = columns * runs + trades
        is_disjoint = (np.bincount(entries.ravel(), minlength=1)[entries] == 1).all(axis=0)
        trades, columns = trades[:, is_disjoint], columns[is_disjoint]
        ranks[columns, trades] = ranks[columns, trades[::-1]]
    return Parting(layout._replace(ranks=ranks), was_clear=False)
