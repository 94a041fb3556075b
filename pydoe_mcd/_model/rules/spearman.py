"""Spearman's rank correlation of runs in which some values are missing.

The checker has a separate implementation, so that a fault here cannot also hide from the verdict.
"""

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats


def mid_ranks(runs: Runs) -> Floats:
    """Return a row of ranks per factor, with NaN where it is missing. Ties get their mean rank."""
    ranks = np.full((len(runs.factors), len(runs)), np.nan)
    for row, name in zip(ranks, runs.factors.names, strict=True):
        exists = runs.exists(name)
        row[exists] = _ranked(runs.column(name)[exists])
    return ranks


def _ranked(values: Floats) -> Floats:
    """Return average ranks, counted from one half."""
    from scipy.stats import rankdata

    return rankdata(values) - 0.5


def spearman(ranks: Floats) -> Floats:
    """Return the correlation matrix of rows of ranks, in which NaN marks a missing value.

    Each pair is judged on the runs that have both factors, and gets NaN if either is constant
    there.
    """
    exists = ~np.isnan(ranks)
    matrix = _pearson(np.nan_to_num(ranks))
    for j in np.flatnonzero(~exists.all(axis=1)):
        for k in range(len(ranks)):
            both = ranks[[int(j), k]][:, exists[j] & exists[k]]
            matrix[j, k] = matrix[k, j] = _pearson(np.array([_ranked(row) for row in both]))[0, 1]
    return matrix


def _pearson(rows: Floats) -> Floats:
    """Return Pearson's correlation matrix of the rows, with NaN for a constant row."""
    with np.errstate(all="ignore"):
        centred = rows - rows.sum(axis=1, keepdims=True) / rows.shape[1]
        products = centred @ centred.T
        return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))
