"""Give a block's values other counts, without tying it to the other blocks."""

import numpy as np

from pydoe_mcd._cube.growth.levels import rounded_at_random
from pydoe_mcd._support.indexing import GOLDEN_STEP, inverse
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng


def recounted(codes: Ints, block: int, dues: Floats, gives_way: Bools, rng: Rng) -> Ints:
    """Return a block's codes, with each value that gives way cut down to the runs that it is due.

    The freed runs take the values at which the running total of the counts lags behind.
    """
    column = codes[block].copy()
    counts = np.bincount(column, minlength=len(dues))
    cuts = rounded_at_random((counts - dues).clip(0) * gives_way, rng)
    lags = np.diff(np.maximum.accumulate(np.cumsum(dues - counts + cuts).clip(0)), prepend=0)
    if not lags.any():
        return column
    gains = rounded_at_random(lags * cuts.sum() / lags.sum(), rng)
    places = _ranks_in_value(codes, block, rng)
    freed = np.flatnonzero(places < cuts[column])
    turns = (places[freed] + rng.random(len(dues))[column[freed]]) / cuts[column[freed]]
    column[freed[np.argsort(turns)]] = np.repeat(np.arange(len(dues)), gains)
    return column


def _ranks_in_value(codes: Ints, block: int, rng: Rng) -> Ints:
    """Rank the runs that share a value, so that any stretch of ranks is even in the other blocks.

    The blocks with the fewest values are spread best.
    """
    column, others = codes[block], np.delete(codes, block, axis=0)
    others = others[np.argsort(-others.max(axis=1), kind="stable")]
    positions = inverse(np.lexsort([*others, column]))
    draws = (positions * GOLDEN_STEP + rng.random()) % 1
    counts = np.bincount(column)
    ranks: Ints = inverse(np.lexsort([draws, column])) - (np.cumsum(counts) - counts)[column]
    return ranks
