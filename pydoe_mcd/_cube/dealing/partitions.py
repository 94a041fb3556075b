"""Choose the sets of runs that are each to be even."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.types import Ints

_MIN_REPLICATES = 16  # with fewer runs per combination, pairs of factors stand in for all together
_MAX_FACTORS = 64
_MAX_CROSSED_FACTORS = 8  # whose pairs do so
_MAX_CROSSED_RUNS = 2**15  # in a larger design, they would take all the work


class Partitions(NamedTuple):
    """Ways to split the runs of an array."""

    crossed: list[Replicates]  # by the levels of several factors
    plain: list[Replicates]  # by the levels of each factor, and last not at all


def partitions(array: Ints) -> Partitions:
    factors = [levels[:, None] for levels in array.T if np.ptp(levels)][:_MAX_FACTORS]
    plain = [*map(grouped, factors), grouped(array[:, :0])]
    if len(factors) < 2:
        return Partitions([], plain)
    by_combination = grouped(array)
    if len(array) >= _MIN_REPLICATES * len(by_combination.sizes):
        return Partitions([by_combination], plain)
    paired = factors[:_MAX_CROSSED_FACTORS] if len(array) <= _MAX_CROSSED_RUNS else []
    return Partitions([grouped(np.hstack(pair)) for pair in combinations(paired, 2)], plain)


def grouped(array: Ints) -> Replicates:
    """Group the identical rows of an array whose level counts are not at hand."""
    return Replicates.from_array(array, tuple(int(levels.max()) + 1 for levels in array.T))
