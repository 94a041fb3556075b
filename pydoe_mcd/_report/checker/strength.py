"""The strength of a categorical array. Here `columns` has shape (factors, runs)."""

from collections import Counter
from itertools import combinations
from math import comb, prod

import numpy as np

from pydoe_mcd._support.types import Ints, Levels


def cell_range(columns: Ints, levels: Levels, subset: tuple[int, ...]) -> tuple[int, int]:
    """Return how often the rarest and the commonest level combination of some columns appear."""
    cells = prod(levels[j] for j in subset)
    codes = np.zeros(columns.shape[1], np.int64)
    for j in subset:
        codes = codes * levels[j] + columns[j]
    if cells > len(codes):
        return 0, int(np.unique(codes, return_counts=True)[1].max())
    counts = np.bincount(codes, minlength=cells)
    return int(counts.min()), int(counts.max())


def first_uneven(columns: Ints, levels: Levels, size: int) -> tuple[int, ...] | None:
    """Return the first `size` columns whose level combinations are not all equally frequent."""
    for subset in combinations(range(len(levels)), size):
        rarest, commonest = cell_range(columns, levels, subset)
        if rarest != commonest:
            return subset
    return None


def strength(columns: Ints, levels: Levels) -> int:
    """Return the largest t such that any t columns hold all their combinations equally often.

    Each t is tested by counting in every set of t columns, or by comparing every pair of runs,
    whichever is cheaper.
    """
    factors, runs = columns.shape
    if runs % prod(levels) == 0 and first_uneven(columns, levels, factors) is None:
        return int(factors)
    agreements = None
    for size in range(1, factors + 1):
        if comb(factors, size) * (runs + 2000) < runs * runs * factors:
            is_even = first_uneven(columns, levels, size) is None
        else:
            agreements = agreements or _agreements(columns, levels)
            is_even = _weighted_agreement(agreements, size) == runs * runs * comb(factors, size)
        if not is_even:
            return size - 1
    return int(factors)


_Pattern = tuple[tuple[int, int], ...]  # (level count, columns of that count that agree)


def _agreements(columns: Ints, levels: Levels) -> Counter[_Pattern]:
    """Count the ordered pairs of runs by how many columns of each level count they agree in."""
    level_counts = sorted(set(levels))
    groups = [columns[np.array(levels) == count] for count in level_counts]
    patterns: Counter[_Pattern] = Counter()
    for run in range(columns.shape[1]):
        matches = np.array([(group == group[:, [run]]).sum(axis=0) for group in groups])
        for row, pairs in Counter(map(tuple, matches.T.tolist())).items():
            patterns[tuple(zip(level_counts, row, strict=True))] += pairs
    return patterns


def _weighted_agreement(patterns: Counter[_Pattern], size: int) -> int:
    """Sum, over all sets of `size` columns, the number of cells times the squared cell counts.

    A cell is a combination of levels. By the Cauchy-Schwarz inequality a set gives at least
    runs**2, with equality only if all its cells have the same count.
    """
    total = 0
    for pattern, pairs in patterns.items():
        by_size = [1] + [0] * size
        for n_levels, agreeing in pattern:
            by_size = [
                sum(by_size[t - i] * comb(agreeing, i) * n_levels**i for i in range(t + 1))
                for t in range(size + 1)
            ]
        total += pairs * by_size[size]
    return total
