"""Decide which ranks each group gets: evenly spaced ones, in pairs that mirror each other.

A group with `k` runs gets one in each `k`-th of a column. If the first lies early in its stretch,
the second lies as late in the next. Their errors then cancel for any response that is nearly linear
there, as with antithetic variates.
"""

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.orderings.bins import random_keys, whole_blocks
from pydoe_mcd._support.indexing import fast_argsort
from pydoe_mcd._support.types import Floats, Ints, Rng

_MAX_OFFSET = 0.499  # from the middle of a stretch, so that rounding crosses no border


def spaced_places(groups: Replicates, rng: Rng) -> Floats:
    """Return a place in [0, 1) for each run, in the order of `groups.runs`, rising in a group."""
    index = groups.index_in_group()
    is_second = (index & 1).astype(bool)
    offsets = rng.uniform(-_MAX_OFFSET, _MAX_OFFSET, len(index))
    np.negative(offsets[:-1].copy(), out=offsets[1:], where=is_second[1:])
    offsets += index + 0.5
    offsets /= groups.per_run(groups.sizes)
    return offsets


def spaced_blocks(by_rank: Ints, block: int, strata: int, rng: Rng) -> Ints:
    """Rearrange a coupled column, given as the group at each rank, and keep it coupled.

    Whole blocks move within their stratum, so that those of one *kind*, which hold the same groups
    in the same order, are evenly spaced. Every second one is reversed.
    """
    blocks = whole_blocks(by_rank, block)
    if not len(blocks):
        return by_rank
    stratum = np.arange(len(blocks), dtype=np.uint64) // np.uint64(len(blocks) // strata)
    keys = random_keys(block + 1)
    hashes = blocks.astype(np.uint64) @ keys[1:] + stratum * keys[0]
    kinds = Replicates.from_groups(np.unique(hashes).searchsorted(hashes))
    order = fast_argsort((stratum[kinds.runs] + spaced_places(kinds, rng)) / strata)
    turns = kinds.index_in_group() + kinds.per_run(rng.integers(2, size=len(kinds.sizes)))
    both_ways = np.concatenate([blocks, blocks[:, ::-1]])
    spaced = both_ways.take((kinds.runs + (turns & 1) * len(blocks))[order], axis=0)
    return np.concatenate([spaced.ravel(), by_rank[blocks.size :]])
