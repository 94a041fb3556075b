"""Hand out each group's ranks to its runs, in the order of their points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.indexing import fast_argsort, stable_order
from pydoe_mcd._support.types import Floats, Ints

_SHRINKAGE = 0.999  # keeps a point at 1 inside its own hand


class Hands(NamedTuple):
    """For one column, the sets of runs that may trade ranks, and the ranks that each set holds."""

    of_runs: Ints  # the number of each run's hand
    ranks: Ints  # sorted by hand, and rising within a hand

    @classmethod
    def single(cls, runs: int) -> "Hands":
        """Let any run take any rank."""
        return cls(np.zeros(runs, np.uint8), np.arange(runs, dtype=np.int32))

    @classmethod
    def from_ranks(cls, of_runs: Ints, of_ranks: Ints) -> "Hands":
        """`of_ranks` has the number of the hand that holds each rank."""
        return cls(of_runs, stable_order(of_ranks).astype(np.int32))


def dealt(points: Floats, hands: Sequence[Hands]) -> Ints:
    """Return the ranks. Like `points`, they have a row per column."""
    ranks = np.empty(points.shape, np.int32)
    for column, coordinate, own in zip(ranks, points, hands, strict=True):
        keys = coordinate * _SHRINKAGE
        keys += own.of_runs
        keys /= int(own.of_runs.max()) + 1
        column[fast_argsort(keys)] = own.ranks
    return ranks
