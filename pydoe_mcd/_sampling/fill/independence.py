"""Tell which factors are to be independent, and check that they are."""

from collections.abc import Iterator
from itertools import chain, combinations, islice, product
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.checker.planes import independent_tables, pair_tables
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.types import Floats

Pair = tuple[Any, Any]

_MAX_PAIRS = 2048  # that are exposed to waves
_MAX_CHECKED_FACTORS = 64
_MIN_CHECKED_RUNS = 100  # fewer prove little
_MAX_CHECKED_RUNS = 2**13  # past that, a subsample is checked
_BINS = 8  # per factor
_MIN_DUE = 2  # runs; a cell that is due fewer counts as due so many, or chance would fail it
_ALPHA = 1e-6  # significance level, for one pair
_MAX_CHI2_PER_RUN = 0.04  # beyond what chance gives


def ruled_pairs(target: Target, blocks: Blocks) -> list[Pair]:
    """Return the pairs of independent factors, of which at least one is under a rule."""
    groups = blocks.groups
    ruled, free = list[Any](), list[Any]()
    for name in target.factors.names:
        (ruled if len(groups[name]) > 1 or name in target.conditions else free).append(name)
    among_ruled = ((a, b) for a, b in combinations(ruled, 2) if b not in groups[a])
    return list(islice(chain(among_ruled, product(ruled, free)), _MAX_PAIRS))


def dependent_pairs(blocks: Blocks, runs: Runs, old_count: int) -> Iterator[Pair]:
    """Yield the pairs that are to be independent, but plainly are not by Pearson's test.

    Without old runs, two continuous factors are not judged. No aim of theirs gives way, and among
    very many, the best lattice has pairs that would fail.
    """
    names = runs.factors.names[:_MAX_CHECKED_FACTORS]
    if len(runs) < _MIN_CHECKED_RUNS or len(names) < 2:
        return
    runs = runs.subsample(_MAX_CHECKED_RUNS)
    tables = pair_tables([_places(runs, name) for name in names], _BINS)
    due = independent_tables(tables)
    chi2 = ((tables - due) ** 2 / due.clip(_MIN_DUE)).sum(axis=(1, 3))
    dofs = (tables.any(axis=1).sum(axis=2) - 1) * (tables.any(axis=3).sum(axis=1) - 1)
    is_large = chi2 > dofs + _MAX_CHI2_PER_RUN * tables.sum(axis=(1, 3))
    if not old_count:
        is_discrete = np.array([runs.factors.named(name).indices is not None for name in names])
        is_large &= is_discrete[:, None] | is_discrete
    for j, k in np.argwhere(np.triu(is_large, 1)):
        from scipy.special import chdtrc

        if names[k] not in blocks.groups[names[j]] and chdtrc(dofs[j, k], chi2[j, k]) < _ALPHA:
            yield names[j], names[k]


def _places(runs: Runs, name: Any) -> Floats:
    """Return a factor's ranks, scaled to lie below 1. Ties share one, and NaN is missing."""
    column, exists = runs.column(name), runs.exists(name)
    values = np.sort(column[exists])
    middle_ranks = (values.searchsorted(column) + values.searchsorted(column, "right")) // 2
    return np.where(exists, middle_ranks / max(len(values), 1), np.nan)
