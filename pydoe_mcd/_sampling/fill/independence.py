"""Check that the factors which no rule ties are independent in the runs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.types import Bools

Pair = tuple[Any, Any]

_MAX_CHECKED_FACTORS = 64
_MIN_CHECKED_RUNS = 100  # fewer prove little
_MAX_CHECKED_RUNS = 2**13  # past that, a subsample is checked
_BINS = 8  # per factor
_MIN_DUE = 2  # runs; a cell that is due fewer counts as due so many, or chance would fail it
_ALPHA = 1e-6  # significance level, for one pair
_MAX_CHI2_PER_RUN = 0.04  # beyond what chance gives


def dependent_pairs(blocks: Blocks, runs: Runs) -> Iterator[Pair]:
    """Yield the pairs that are to be independent, but plainly are not by Pearson's test."""
    names = runs.factors.names[:_MAX_CHECKED_FACTORS]
    if len(runs) < _MIN_CHECKED_RUNS or len(names) < 2:
        return
    runs = runs.subsample(_MAX_CHECKED_RUNS)
    indicators = np.vstack([_bin_indicators(runs, name) for name in names]).astype(np.float32)
    tables = (indicators @ indicators.T).reshape((len(names), _BINS) * 2).astype(np.float64)
    totals = tables.sum(axis=(1, 3), keepdims=True).clip(1)
    due = tables.sum(axis=1, keepdims=True) * tables.sum(axis=3, keepdims=True) / totals
    chi2 = ((tables - due) ** 2 / due.clip(_MIN_DUE)).sum(axis=(1, 3))
    dofs = (tables.any(axis=1).sum(axis=2) - 1) * (tables.any(axis=3).sum(axis=1) - 1)
    is_large = chi2 > dofs + _MAX_CHI2_PER_RUN * tables.sum(axis=(1, 3))
    for j, k in np.argwhere(np.triu(is_large, 1)):
        from scipy.special import chdtrc

        if names[k] not in blocks.groups[names[j]] and chdtrc(dofs[j, k], chi2[j, k]) < _ALPHA:
            yield names[j], names[k]


def _bin_indicators(runs: Runs, name: Any) -> Bools:
    """Return a row for each bin of a factor's ranks, which marks its runs. Ties share a bin."""
    column, exists = runs.column(name), runs.exists(name)
    values = np.sort(column[exists])
    middle_ranks = (values.searchsorted(column) + values.searchsorted(column, "right")) // 2
    return exists & (middle_ranks * _BINS // max(len(values), 1) == np.arange(_BINS)[:, None])
