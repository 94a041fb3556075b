"""Choose the sets of runs that are each to be even."""

import sys
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.types import Ints

_MIN_REPLICATES = 64  # with fewer runs per combination, evening it would move the points too far
_MAX_FACTORS = 64
_MAX_PAIRED_FACTORS = 8
_MAX_PAIRED_RUNS = 2**15  # in a larger design, pairs of factors would take all the work
_MAX_COMBINED_DEGREE = 3


class Partition(NamedTuple):
    """Groups of runs, and the moments that are to be even in each."""

    groups: Replicates
    max_degree: int = sys.maxsize
    has_products: bool = True  # of columns, and not only each column's own moments


def partitions(array: Ints) -> list[Partition]:
    """Return the runs by combination, then by the levels of each factor, and last all together.

    Where combinations have few runs, pairs of factors stand in for them.
    """
    factors = [levels[:, None] for levels in array.T if np.ptp(levels)][:_MAX_FACTORS]
    coarse = [Partition(grouped(levels)) for levels in [*factors, array[:, :0]]]
    if len(factors) < 2:
        return coarse
    by_combination = grouped(array)
    if len(array) >= _MIN_REPLICATES * len(by_combination.sizes):
        return [Partition(by_combination, _MAX_COMBINED_DEGREE), *coarse]
    paired = factors[:_MAX_PAIRED_FACTORS] if len(array) <= _MAX_PAIRED_RUNS else []
    by_pairs = (grouped(np.hstack(pair)) for pair in combinations(paired, 2))
    return [*(Partition(groups, 1, has_products=False) for groups in by_pairs), *coarse]


def grouped(array: Ints) -> Replicates:
    """Group the identical rows of an array whose level counts are not at hand."""
    return Replicates.from_array(array, tuple(int(levels.max()) + 1 for levels in array.T))
