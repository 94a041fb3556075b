"""Runs as the points that a Gaussian process takes: an array with a row per factor.

A number is scaled so that its range is about 0 to 1, on the scale along which a response is
likely to be smooth. A label is its level number. A missing value is NaN.
"""

import numpy as np

from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats

_TAIL = 0.02  # a distribution's range is taken from this quantile to its mirror image
_SKEWED = 2  # upper tail over lower tail, from which a positive distribution is on a log scale
_LINEAR_REACH = 3  # ranges from the centre; farther values are drawn in, as of a heavy tail
_MISSING_GAP = 0.5  # between a central value and a missing one


def coordinates(runs: Runs) -> Floats:
    points = np.empty((len(runs.factors), len(runs)))
    for row, factor, column in zip(points, runs.factors.by_position, runs.columns, strict=True):
        row[:] = _scaled(factor, column) if factor.has_order else column
    for name, is_missing in runs.missing.items():
        points[runs.factors.position(name), is_missing] = np.nan
    return points


def is_log_scaled(factor: Factor) -> bool:
    """Tell whether a factor is stated on a log scale, or is positive with a long upper tail."""
    if factor.is_bounded or factor.indices is not None:
        return factor.is_log
    lowest, low, median, high = factor.coded_ppf(np.array([1e-9, _TAIL, 0.5, 1 - _TAIL]))
    return bool(lowest > 0 and high - median > _SKEWED * (median - low))


def _scaled(factor: Factor, coded: Column) -> Floats:
    tail = 0 if factor.is_bounded else _TAIL
    ends = factor.coded_ppf(np.array([tail, 1 - tail]))
    if factor.level_labels:
        return coded / max(len(factor.level_labels) - 1, 1)
    values, (low, high) = (np.asarray(factor.decode(part), float) for part in (coded, ends))
    if is_log_scaled(factor):
        values, low, high = (np.log(np.maximum(part, 1e-300)) for part in (values, low, high))
    offsets = (values / 2 - low / 4 - high / 4) / ((high / 2 - low / 2) or 0.5)  # cannot overflow
    excess = (np.abs(offsets) - _LINEAR_REACH).clip(0)
    return 0.5 + offsets - np.sign(offsets) * (excess - np.log1p(excess))


def gaps(first: Floats, second: Floats, *, has_order: bool) -> Floats:
    """Return the distances in one factor, for two arrays that broadcast.

    A missing label is one more level. A missing number lies beside the middle of the range, in a
    second dimension, so that the distances stay Euclidean and the kernel positive definite.
    """
    is_missing = np.isnan(first), np.isnan(second)
    if not has_order:
        return (np.nan_to_num(first, nan=-1) != np.nan_to_num(second, nan=-1)).astype(float)
    if not (is_missing[0].any() or is_missing[1].any()):
        return np.abs(first - second)
    along = np.nan_to_num(first, nan=0.5) - np.nan_to_num(second, nan=0.5)
    return np.sqrt(along**2 + _MISSING_GAP**2 * (is_missing[0] != is_missing[1]))
