"""Runs as the points that a Gaussian process takes: an array with a row per factor.

A number is scaled so that its range is about 0 to 1, on the scale along which a response is
likely to be smooth. A label is its level number. A missing value is NaN.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats

_TAIL = 0.02  # a distribution's range is taken from this quantile to its mirror image
_SKEWED = 2  # upper tail over lower tail, from which a positive distribution is on a log scale
_LINEAR_REACH = 3  # ranges from the centre; farther values are drawn in, as of a heavy tail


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


class Inputs(NamedTuple):
    """What a model must know of each factor."""

    level_counts: tuple[int, ...]  # 0 for a factor that has an order
    is_conditional: tuple[bool, ...]

    @classmethod
    def of(cls, runs: Runs) -> "Inputs":
        factors = runs.factors
        counts = (0 if f.has_order else len(f.level_labels) for f in factors.by_position)
        return cls(tuple(counts), tuple(name in runs.missing for name in factors.names))

    @property
    def numeric(self) -> list[int]:
        return [j for j, count in enumerate(self.level_counts) if not count]

    def width(self, factors: Iterable[int]) -> int:
        return sum(self.level_counts[j] or 1 for j in factors)

    def design(self, points: Floats, factors: Sequence[int]) -> Floats:
        """Return a row per point: each number less 0.5, and each label one-hot. Missing is 0."""
        return np.column_stack(
            [
                points[j][:, None] == np.arange(count)
                if (count := self.level_counts[j])
                else np.where(np.isnan(points[j]), 0, points[j] - 0.5)
                for j in factors
            ]
        ).astype(np.float64, copy=False)
