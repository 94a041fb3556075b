"""Measure the waves that a lattice can leave between factors that are to be independent.

A lattice is even in each pair of its columns. But a factor under a rule follows several columns at
once, so a short dual vector of three of them can show in a pair of factors. The waves fade as the
lattice grows, and another draw seldom has them.
"""

from itertools import combinations, product

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.ties import connected_groups
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.types import Ints

_BINS = 8  # per factor
_CHANCE_CHI_SQUARED = 95  # on that grid; one pair of random columns in 10,000 has more
_MIN_EFFECT = 0.03  # chi-squared per run
_MIN_STUDY_RUNS = 2000  # a smaller study is annealed
_MIN_RUNS, _MAX_RUNS = 500, 8000  # among fewer no wave shows, and among more none matters
_MAX_FACTORS = 64


def wave_height(target: Target, blocks: Blocks, new: Runs, total: int) -> float:
    """Return the worst pair's chi-squared, over the most that is harmless. 0 if none is checked."""
    factors = new.factors
    is_checked = total >= _MIN_STUDY_RUNS and _MIN_RUNS <= len(new) <= _MAX_RUNS
    if not is_checked or not target.dependence or len(factors) > _MAX_FACTORS:
        return 0
    name_sets = [set(block.factors.names) for block in blocks.offering]
    name_sets += [set(block.factors.names) for block in blocks.mapped]
    name_sets += [set(rule.factors.names) for rule in target.rules if rule.is_known]
    groups = [
        [_bins(new, name) for name in set[object]().union(*group) if factors.named(name).has_order]
        for group in connected_groups(list(map(target.tied_to, name_sets)), set)
    ]
    heights = [
        _height(first, second)
        for group, other in combinations(groups, 2)
        if max(len(group), len(other)) > 1
        for first, second in product(group, other)
    ]
    return max(heights, default=0)


def _bins(runs: Runs, name: object) -> Ints:
    """Return each run's bin, or -1 where it lacks the factor. Equal values share a bin."""
    column, exists = runs.column(name), runs.exists(name)
    values = np.sort(column[exists])
    return np.where(exists, values.searchsorted(column) * _BINS // max(len(values), 1), -1)


def _height(first: Ints, second: Ints) -> float:
    cells = (first * _BINS + second)[(first >= 0) & (second >= 0)]
    counts = np.bincount(cells, minlength=_BINS**2).reshape(_BINS, _BINS)
    due = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / max(len(cells), 1)
    chi_squared = ((counts - due) ** 2 / due.clip(1)).sum()
    return float(chi_squared / max(_CHANCE_CHI_SQUARED, _MIN_EFFECT * len(cells)))
