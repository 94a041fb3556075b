"""The runs that were made, failed or are pending, and where further runs may go."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._analysis.model.members import untested_gate
from pydoe_mcd._analysis.model.process import Process
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Rng

_FITTED_RUNS, _CLASSIFIED_RUNS = 150, 600  # of a classifier of failures, and of its kernel
_MAX_PENDING = 2000  # that lower the doubt
_SAME = 1e-12  # of a range
_MISSING = -1e3  # the coordinate of a missing value
_WARINESS = 6  # a power of the chance to work, as a model promises most where it has no result


class Tried:
    def __init__(self, fits: Sequence[Fitted], rng: Rng) -> None:
        self._failed = _together([fit.failed for fit in fits])
        self.done = _without(_together([fit.split.runs for fit in fits]), self._failed)
        self.made = self.done.concat(self._failed)
        pending = _together([fit.pending for fit in fits])
        self._pending = pending.subsample(_MAX_PENDING)
        self.every = _together([self.made, pending])
        self.is_noisy = any(fit.split.sample.noise_share for fit in fits)
        self._closed = _tree(self._failed if self.is_noisy else self.every)
        self._regions = [region for fit in fits if (region := fit.quadrature.region)]
        self._classifier = self._classifier_of(fits[0], rng)
        self._success_rate = min(fit.success_rate for fit in fits) or 1

    def _classifier_of(self, fitted: Fitted, rng: Rng) -> Process | None:
        """It also follows failures that are too few to be called a region."""
        if not (len(self._failed) and len(self.done)):
            return None
        sides = (runs.subsample(_CLASSIFIED_RUNS // 2) for runs in (self.done, self._failed))
        done, failed = map(coordinates, sides)
        points = np.hstack([done, failed])
        order = rng.permutation(points.shape[1])
        inputs = fitted.split.sample.inputs
        return untested_gate(inputs, points[:, order], order < done.shape[1], _FITTED_RUNS)

    def safety(self, runs: Runs, *, is_cautious: bool = True) -> Floats:
        """Return what a run's gain is multiplied by, which is 0 in a region where runs fail."""
        safety = np.ones(len(runs))
        if self._classifier:
            # Failures at random leave one run as good as another.
            chances = self._classifier.positive_chances(coordinates(runs))
            safety = (chances / self._success_rate).clip(0, 1) ** _WARINESS
        for region in self._regions:
            safety[region.holds(runs, is_cautious=is_cautious)] = 0
        return safety

    def later(self, planned: Runs) -> Runs:
        """Return the runs that count as made, though they have no result yet."""
        return self._pending.concat(planned)

    def are_open(self, points: Floats, planned: Runs, gap: float = _SAME) -> Bools:
        """Mark the points that are farther than `gap` from every run, in some coordinate.

        Once repeats have differed, only a failed run closes its place.
        """
        trees = [self._closed] if self.is_noisy else [self._closed, _tree(planned)]
        reach = {"p": np.inf, "distance_upper_bound": gap}
        return np.all([np.isinf(tree.query(_rows(points), **reach)[0]) for tree in trees], axis=0)


def _rows(points: Floats) -> Floats:
    return np.nan_to_num(points.T, nan=_MISSING)


def _tree(runs: Runs) -> KDTree:
    return KDTree(_rows(coordinates(runs)))


def _together(tables: Sequence[Runs]) -> Runs:
    return tables[0].concat(*tables[1:]).distinct()


def _without(runs: Runs, others: Runs) -> Runs:
    return runs.take(runs.positions_in(others) < 0)
