"""The runs that were made, failed or are pending, and where further runs may go."""

from collections.abc import Sequence

import numpy as np

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._analysis.model.members import untested_gate
from pydoe_mcd._analysis.model.process import Process
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Rng

_FITTED_RUNS, _CLASSIFIED_RUNS = 150, 600  # of a classifier of failures, and of its kernel
_WARINESS = 6  # a power of the chance to work, as a model promises most where it has no result


class Tried:
    def __init__(self, fits: Sequence[Fitted], rng: Rng) -> None:
        self.failed = _together([fit.failed for fit in fits])
        self.pending = _without(_together([fit.pending for fit in fits]), self.failed)
        self.done = _without(_together([fit.split.runs for fit in fits]), self.failed)
        self.every = _together([self.done, self.failed, self.pending])
        self.is_noisy = any(fit.split.sample.noise_share for fit in fits)
        self._regions = [region for fit in fits if (region := fit.quadrature.region)]
        self._classifier = self._classifier_of(fits[0], rng)

    def _classifier_of(self, fitted: Fitted, rng: Rng) -> Process | None:
        """It also follows failures that are too few to be called a region."""
        if not (len(self.failed) and len(self.done)):
            return None
        sides = (runs.subsample(_CLASSIFIED_RUNS // 2) for runs in (self.done, self.failed))
        done, failed = map(coordinates, sides)
        points = np.hstack([done, failed])
        order = rng.permutation(points.shape[1])
        inputs = fitted.split.sample.inputs
        return untested_gate(inputs, points[:, order], order < done.shape[1], _FITTED_RUNS)

    def safety(self, runs: Runs) -> Floats:
        """Return what a run's gain is multiplied by, which is 0 in a region where runs fail."""
        safety = np.ones(len(runs))
        if self._classifier:
            safety = self._classifier.positive_chances(coordinates(runs)) ** _WARINESS
        for region in self._regions:
            safety[region.holds(runs, is_cautious=True)] = 0
        return safety

    def open_runs(self, runs: Runs, planned: Runs) -> Runs:
        """Return those that may be suggested. A run is repeated only if repeats have differed."""
        return _without(runs, self.failed if self.is_noisy else self.every.concat(planned))


def _together(tables: Sequence[Runs]) -> Runs:
    return tables[0].concat(*tables[1:]).distinct()


def _without(runs: Runs, others: Runs) -> Runs:
    return runs.take(runs.positions_in(others) < 0)
