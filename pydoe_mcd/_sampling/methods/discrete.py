"""The values of a discrete factor in a Latin column."""

import numpy as np

from pydoe_mcd._cube.growth.levels import added_counts
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._support.types import Ints


def indices_by_rank(factor: Factor, runs: int, offset: float) -> Ints:
    """Return the index of the factor's value at each of `runs` ranks.

    Weighted labels get their counts by the method of largest remainders. Other values are read at
    the same `offset` in every cell, which keeps their counts even.
    """
    shares = factor.level_shares
    if shares is None:
        return factor.coded_ppf((np.arange(runs) + offset) / runs)
    counts = added_counts(np.zeros(len(shares)), shares, runs, None)
    return np.repeat(np.arange(len(shares)), counts)
