"""Space-filling figures, straight from their definitions."""

from collections.abc import Iterator

import numpy as np

from .._types import Floats, Ints, Levels


def _gaps(values: Floats) -> Iterator[tuple[int, Floats]]:
    """Yield each run with its distances, column by column, to the later runs."""
    for run in range(len(values) - 1):
        yield run, np.abs(values[run + 1 :] - values[run])


def min_distance(values: Floats) -> float:
    if len(values) < 2:
        return float("inf")
    if values.shape[1] == 0:
        return 0.0
    from scipy.spatial import KDTree

    return float(KDTree(values).query(values, k=2)[0][:, 1].min())


def maxpro(codes: Ints, levels: Levels, values: Floats) -> float:
    """Return Joseph, Gul and Ba's joint criterion, summed in logarithms so as not to overflow."""
    runs, factors = len(values), values.shape[1] + len(levels)
    if runs < 2 or factors == 0:
        return float("nan")
    total = -np.inf
    for run, gaps in _gaps(values):
        if not gaps.all():
            return float("inf")
        apart = (codes[run + 1 :] != codes[run]) + 1 / np.array(levels, float)
        terms = -2 * (np.log(gaps).sum(axis=1) + np.log(apart).sum(axis=1))
        total = np.logaddexp(total, terms.max() + np.log(np.exp(terms - terms.max()).sum()))
    return float(np.exp((total - np.log(runs * (runs - 1) / 2)) / factors))


def discrepancy(values: Floats) -> float:
    if values.size == 0 or values.min() < 0 or values.max() > 1:
        return float("nan")
    from scipy.stats import qmc

    return float(qmc.discrepancy(values))


def max_correlation(values: Floats) -> float:
    varying = values[:, np.ptp(values, axis=0) > 0]
    if varying.shape[1] < 2:
        return 0.0
    return float(np.abs(np.triu(np.corrcoef(varying.T), 1)).max())
