"""Measure what a finished layout lacks, for the warnings. The checker does so independently."""

from itertools import combinations, islice
from math import comb
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.balance import uneven_pair
from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.optimise.crowding import normal_isf
from pydoe_mcd._cube.orderings.bins import cascading_pairs
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints, Levels

_MAX_COUNTING_WORK = 10**8  # runs times pairs of factors
_PAIR_OVERHEAD = 5000  # the fixed cost of counting a pair, in runs
_TIE_ALPHA = 1e-5  # the chance that a plain hypercube gets a warning of a tie
_MIN_TIE = 0.3  # a weaker correlation does little harm
_MIN_LEVEL_RUNS = 12  # fewer cannot show a tie at that level of significance
# Ties come from a design's structure, so a part of it shows them.
_MAX_TESTED_RUNS, _MAX_TESTED_FACTORS = 2**13, 64


class Counts(NamedTuple):
    """How often the rarest and the commonest level, or pair of levels, of some factors appear."""

    factors: tuple[int, ...]
    fewest: int
    most: int


class Tie(NamedTuple):
    """The correlation of two columns within a level of a factor."""

    correlation: float
    factor: int
    columns: tuple[int, int]


def least_even(array: Ints, levels: Levels) -> Counts | None:
    """Return the counts that differ most, or None if the array is orthogonal."""
    varying = [j for j, count in enumerate(levels) if count > 1]
    subsets = combinations(varying, min(len(varying), 2))
    affordable = 1 + _MAX_COUNTING_WORK // (len(array) + _PAIR_OVERHEAD)
    all_counts = [_counts(array, levels, factors) for factors in islice(subsets, affordable)]
    worst = max(all_counts, key=lambda counts: counts.most - counts.fewest)
    if worst.most > worst.fewest:
        return worst
    pair = uneven_pair(array, levels)
    return pair and _counts(array, levels, pair)


def _counts(array: Ints, levels: Levels, factors: tuple[int, ...]) -> Counts:
    codes, cells = np.zeros(len(array), np.int64), 1
    for j in factors:
        codes *= levels[j]
        codes += array[:, j]
        cells *= levels[j]
    if cells > len(array):
        return Counts(factors, 0, int(np.unique(codes, return_counts=True)[1].max()))
    tally = np.bincount(codes, minlength=cells)
    return Counts(factors, int(tally.min()), int(tally.max()))


def coupling(layout: Layout, levels: Levels) -> float:
    """Return the distinct pairs of a level and a bin over the runs, as a mean over all columns."""
    array, ranks = layout
    runs, distinct = len(array), 0
    factors = list(zip(np.ascontiguousarray(array.T), levels, strict=True))
    for column in map(np.ascontiguousarray, ranks):
        distinct += sum(_distinct_in_bins(column, *factor) for factor in factors)
    return distinct / (runs * len(ranks) * len(levels)) if array.size and ranks.size else 1


def _distinct_in_bins(ranks: Ints, factor_levels: Ints, size: int) -> int:
    if size >= len(ranks):
        return len(np.unique(factor_levels))
    is_used = np.zeros(len(ranks) + size, bool)
    is_used[ranks // size * size + factor_levels] = True
    return int(np.count_nonzero(is_used))


def is_exact(layout: Layout, levels: Levels) -> bool:
    """Tell whether a Latin layout is orthogonal, coupled and free of cascading pairs."""
    is_orthogonal = least_even(layout.categorical, levels) is None
    is_coupled = is_orthogonal and coupling(layout, levels) == 1
    return is_coupled and not cascading_pairs(layout.ranks, levels)


def worst_tie(layout: Layout) -> Tie | None:
    """Return the strongest correlation within a level, if chance does not explain it.

    The test is on Fisher's transformation, with Bonferroni's correction.
    """
    array = layout.categorical[:_MAX_TESTED_RUNS, :_MAX_TESTED_FACTORS]
    ranks = layout.ranks[:_MAX_TESTED_FACTORS, :_MAX_TESTED_RUNS]
    if len(ranks) < 2 or not array.size:
        return None
    by_factor = [
        Replicates.from_array(levels[:, None], (int(levels.max()) + 1,)) for levels in array.T
    ]
    tests = comb(len(ranks), 2) * sum(len(groups.sizes) for groups in by_factor)
    max_z_score = normal_isf(_TIE_ALPHA / 2 / tests)
    ties = []
    for factor, groups in enumerate(by_factor):
        for runs in np.split(groups.runs, groups.starts[1:]):
            if len(runs) < _MIN_LEVEL_RUNS:
                continue
            correlations = np.triu(np.corrcoef(ranks[:, runs]), 1)
            first, second = divmod(int(np.abs(correlations).argmax()), len(ranks))
            limit = max(np.tanh(max_z_score / np.sqrt(len(runs) - 3)), _MIN_TIE)
            if abs(correlations[first, second]) > limit:
                ties.append(Tie(float(correlations[first, second]), factor, (first, second)))
    return max(ties, key=lambda tie: abs(tie.correlation), default=None)
