"""The runs that a model is fitted to."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints

from .coordinates import Inputs


class Sample(NamedTuple):
    inputs: Inputs
    points: Floats  # the different ones, in a random order, with a row per factor
    groups: Ints  # per point: those of one group are left out together
    point_of_run: Ints
    results: Floats

    @property
    def size(self) -> int:
        return self.points.shape[1]

    @property
    def counts(self) -> Ints:
        return np.bincount(self.point_of_run, minlength=self.size)

    def of_runs(self, is_kept: Bools) -> "Sample":
        kept, point_of_run = np.unique(self.point_of_run[is_kept], return_inverse=True)
        points, groups = self.points[:, kept], self.groups[kept]
        return Sample(self.inputs, points, groups, point_of_run, self.results[is_kept])

    def without_repeats(self) -> "Sample":
        firsts = np.unique(self.point_of_run, return_index=True)[1]
        return self._replace(point_of_run=np.arange(self.size), results=self.results[firsts])

    def first(self, count: int) -> "Sample":
        return self if count >= self.size else self.of_runs(self.point_of_run < count)

    def pooled(self, values: Floats) -> "Observations":
        """Return the mean of each point's values."""
        counts = self.counts
        means = np.bincount(self.point_of_run, values) / counts
        squares = (values - means[self.point_of_run]) ** 2
        scatter = np.bincount(self.point_of_run, squares).astype(np.float64)
        return Observations(self.points, means, counts, scatter)

    @property
    def noise_share(self) -> float:
        """The share of the variance that repeated runs show to be noise, or 0 with none."""
        freedom = len(self.results) - self.size
        scatter = self.pooled(self.results).scatter.sum()
        return float(min(scatter / freedom / self.results.var(), 1)) if freedom and scatter else 0.0


class Observations(NamedTuple):
    """Different points, each with the mean of its runs."""

    points: Floats
    means: Floats
    counts: Ints  # of runs
    scatter: Floats  # the sum of squares of a point's runs about their mean
