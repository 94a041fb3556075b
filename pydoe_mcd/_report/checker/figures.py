"""Space-filling figures, straight from their definitions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.design import interaction_weight
from pydoe_mcd._support.types import Floats, Ints, Levels


def _gaps_to_later_runs(values: Floats) -> Iterator[tuple[int, Floats]]:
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


def distinct_rows(columns: Sequence[NDArray[Any]]) -> int:
    if not columns:
        return 1
    order = np.lexsort(columns)
    return 1 + int(np.any([np.diff(column[order]) != 0 for column in columns], axis=0).sum())


def maxpro(codes: Ints, levels: Levels, values: Floats, has_steps: Sequence[bool]) -> float:
    """Return Joseph, Gul and Ba's joint criterion, summed in logarithms so as not to overflow.

    A column that `has_steps`, with k distinct values, adds 1 / k to each of its distances.
    """
    runs, factors = len(values), values.shape[1] + len(levels)
    if runs < 2 or factors == 0:
        return float("nan")
    log_sum = -np.inf
    steps = np.array([1 / len(np.unique(column)) for column in values.T])
    for run, gaps in _gaps_to_later_runs(values):
        gaps += steps * has_steps
        if not gaps.all():
            return float("inf")
        level_gaps = (codes[run + 1 :] != codes[run]) + 1 / np.array(levels, float)
        log_terms = -2 * (np.log(gaps).sum(axis=1) + np.log(level_gaps).sum(axis=1))
        log_sum = np.logaddexp(
            log_sum, log_terms.max() + np.log(np.exp(log_terms - log_terms.max()).sum())
        )
    return float(np.exp((log_sum - np.log(runs * (runs - 1) / 2)) / factors))


def discrepancy(values: Floats) -> float:
    if values.size == 0 or values.min() < 0 or values.max() > 1:
        return float("nan")
    from scipy.stats import qmc

    return float(qmc.discrepancy(values))


def joint_discrepancy(
    codes: Ints, levels: Levels, values: Floats, shares: Sequence[Floats | None]
) -> float:
    """Return the discrepancy over all factors, squared as SciPy's discrepancies are.

    The reference is uniform in the continuous columns, and gives the levels their `shares`.
    """
    if values.size and (values.min() < 0 or values.max() > 1):
        return float("nan")
    g = interaction_weight(values.shape[1], levels)
    centred = values - 0.5
    total = 0.0
    level_counts = np.array(levels, float)
    inverse_shares = np.tile(level_counts, (len(codes), 1))  # of each run's levels
    for factor, level_shares in enumerate(shares):
        if level_shares is not None:
            inverse_shares[:, factor] = 1 / level_shares[codes[:, factor]]
    for run in range(len(values)):
        d = np.abs(centred[run:] - centred[run])
        continuous = 1 + 6 * g * (centred[run:] * centred[run] + (d * d - d + 1 / 6) / 2)
        categorical = 1 + g * (inverse_shares[run] * (codes[run:] == codes[run]) - 1) / (
            level_counts - 1
        ).clip(1)
        terms = continuous.prod(axis=1) * categorical.prod(axis=1) - 1
        total += 2 * terms.sum() - terms[0]
    return total / len(values) ** 2


def max_correlation(values: Floats) -> float:
    varying = values[:, np.ptp(values, axis=0) > 0]
    if varying.shape[1] < 2:
        return 0.0
    return float(np.abs(np.triu(np.corrcoef(varying.T), 1)).max())
