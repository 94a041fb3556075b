"""Results on the scale that a Gaussian process models, with repeated runs pooled."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Ints

# A prediction's logarithm may pass the results' largest by this, times 1 plus their deviation.
_MAX_LOG_EXCESS = 3
_MAX_LOG = 100  # so that its powers do not overflow


@dataclass(frozen=True)
class Scale:
    """A map from results to numbers of mean 0 and deviation 1, perhaps through a logarithm."""

    sign: float  # of all results, if their logarithm is taken, and otherwise 0
    centre: float
    spread: float
    ceiling: float  # of the logarithm

    @classmethod
    def of(cls, results: Floats, *, is_log: bool) -> "Scale":
        sign = float(np.sign(results[0])) * is_log
        values = np.log(sign * results) if sign else results
        ceiling = min(values.max() + _MAX_LOG_EXCESS * (1 + values.std()), _MAX_LOG)
        return cls(sign, values.mean(), values.std(), ceiling)

    def forward(self, results: Floats) -> Floats:
        values = np.log(self.sign * results) if self.sign else results
        return (values - self.centre) / self.spread

    def inverse(self, scaled: Floats, noise: Floats | float = 0) -> Floats:
        """Return the mean result, if `scaled` is to have normal noise of this variance added."""
        values = self.centre + self.spread * scaled
        if not self.sign:
            return values
        return self.sign * np.exp(np.minimum(values + noise * self.spread**2 / 2, self.ceiling))

    def mean_log_slope(self, results: Floats) -> float:
        """Return the mean logarithm of the map's slope, which makes likelihoods comparable."""
        return float(-np.log(self.spread) - (np.log(np.abs(results)).mean() if self.sign else 0))


def scales_for(results: Floats) -> list[Scale]:
    """Return the plain scale, and the logarithmic one if all results have the same sign."""
    has_one_sign = results.min() > 0 or results.max() < 0
    return [Scale.of(results, is_log=is_log) for is_log in (False, True)[: 1 + has_one_sign]]


class Observations(NamedTuple):
    """Different points, each with the mean of its runs."""

    points: Floats  # a row per factor
    means: Floats
    counts: Floats  # of runs
    scatter: Floats  # the sum of squares of a point's runs about their mean

    @classmethod
    def pooled(cls, points: Floats, point_of_run: Ints, values: Floats) -> "Observations":
        """Repeats that all agree tell nothing of noise, so they count as one run."""
        counts = np.bincount(point_of_run).astype(float)
        means = np.bincount(point_of_run, values) / counts
        scatter = np.bincount(point_of_run, (values - means[point_of_run]) ** 2).astype(float)
        if scatter.sum() < 1e-20 * len(values):
            return cls(points, means, np.ones(len(means)), np.zeros(len(means)))
        return cls(points, means, counts, scatter)

    def take(self, chosen: Ints) -> "Observations":
        return Observations(*(field[..., chosen] for field in self))
