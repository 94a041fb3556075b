"""Split the successful runs between a model and its test."""

from dataclasses import dataclass
from functools import cached_property
from math import frexp

import numpy as np
from scipy.special import fdtrc

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints, Rng

from .model.coordinates import Inputs, coordinates
from .model.sample import Sample

_MAX_POINTS = 2000  # that a process interpolates
_MAX_POOLED_RUNS = 2**17  # among which repeats are looked for
_MIN_REPEATS = 4  # that are trusted to measure the noise
_SIGNIFICANCE = 1e-3
_MIN_SETTINGS = 4  # for them to be left out as wholes
_SAME_SETTINGS = 1.2  # two factors take their values together if pairs are at most so much more


@dataclass(frozen=True)
class Split:
    runs: Runs
    values: Floats  # their results, scaled to about 1 so that nothing can overflow
    unit: float  # what a value of 1 stands for
    sample: Sample
    fitted: Ints  # the runs of the sample
    spare: Ints  # the others, in a random order
    different: int  # how many different runs there are, or nearly
    is_whole: bool  # the target has no other points than the sample's
    has_repeats_of_each: bool

    @classmethod
    def of(cls, runs: Runs, results: Floats, target_sample: Runs, rng: Rng) -> "Split":
        """Give the sample at most `_MAX_POINTS` different runs, with their repeats."""
        unit = 2.0 ** (frexp(np.abs(results).max())[1] - 1)
        order = rng.permutation(len(runs))
        pooled = order[:_MAX_POOLED_RUNS]
        distinct, id_of_run = runs.take(pooled).unique()
        shuffled = rng.permutation(len(distinct))
        point_of_run = np.argsort(shuffled)[id_of_run]
        is_fitted = point_of_run < _MAX_POINTS
        points, fitted = distinct.take(shuffled[:_MAX_POINTS]), pooled[is_fitted]
        inputs, groups = Inputs.of(runs), _shared_settings(points)
        sample = Sample(
            inputs, coordinates(points), groups, point_of_run[is_fitted], results[fitted] / unit
        )
        has_repeats = bool(sample.counts.min() > 1)
        if len(fitted) > sample.size and sample.noise_share < 1e-20:
            sample = sample.without_repeats()  # which all agree, and so tell nothing of noise
            fitted = fitted[np.unique(point_of_run[is_fitted], return_index=True)[1]]
        spare = np.append(pooled[~is_fitted], order[_MAX_POOLED_RUNS:])
        different = round(
            len(distinct) * (len(runs) / len(pooled)) ** (len(distinct) / len(pooled))
        )
        is_whole = bool((target_sample.positions_in(points) >= 0).all())
        found = sample, fitted, spare, different, is_whole, has_repeats
        return cls(runs, results / unit, unit, *found)

    @property
    def is_repeated_whole(self) -> bool:
        """Whether a new run could only repeat a point, and every point has its own repeats."""
        return self.is_whole and self.has_repeats_of_each

    @property
    def setting_count(self) -> int:
        """How many independent tests the runs give."""
        return len(np.unique(self.sample.groups)) + self.different - self.sample.size

    @cached_property
    def noise_share(self) -> float:
        has_enough = len(self.sample.results) - self.sample.size >= _MIN_REPEATS
        return self.sample.noise_share if has_enough else 0.0

    @property
    def settings_differ(self) -> bool:
        """Whether the points' results differ by more than repeats do, by Fisher's F test."""
        runs, points, noise = len(self.sample.results), self.sample.size, self.noise_share
        if not noise or points < 2:
            return False
        between = (runs - noise * (runs - points)) / (points - 1)
        return bool(fdtrc(points - 1, runs - points, between / noise) < _SIGNIFICANCE)


def _shared_settings(points: Runs) -> Ints:
    """Number the groups of points that a new run would not resemble as they do each other.

    They share all their ranges' values, or those of several ranges, as scenarios do that are
    crossed with policies.
    """
    factors = points.factors
    counts = {name: len(np.unique(points.column(name))) for name in factors.names}
    ranges = [
        name
        for name, factor in factors.items()
        if factor.indices is None or (factor.has_order and len(factor.indices) > 2 * counts[name])
    ]
    always = [name for name in ranges if name not in points.missing]
    if not always:
        return np.arange(len(points))
    finest = max(always, key=counts.__getitem__)
    together = [
        name
        for name in always
        if points.select(factors.subset([finest, name])).count_distinct()
        <= _SAME_SETTINGS * counts[name]
    ]
    ids = points.select(factors.subset(together if len(together) > 1 else ranges)).row_ids()
    if ids.max() + 1 < _MIN_SETTINGS:
        return np.arange(len(points))
    first_points = np.unique(ids, return_index=True)[1]
    return np.argsort(np.argsort(first_points))[ids]  # in the points' random order
