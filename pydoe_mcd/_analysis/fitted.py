"""A model of one result over a target, from which every figure and every answer comes."""

from dataclasses import dataclass

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._support.types import Bools, Floats, Rng

from .averages import plain_prediction
from .model.coordinates import coordinates
from .model.model import Model, Surfaces
from .quadrature import Quadrature
from .split import Split

BATCHES = 5  # of draws, each from the kernels of another fold
_DRAWS = 32  # in a batch
_MANY_POINTS = 250  # from which more anchors are used
_ANCHORS, _LARGE_ANCHORS = 192, 448
_PROBES = 128


@dataclass(frozen=True)
class Fitted:
    quadrature: Quadrature
    split: Split
    failed: Runs
    pending: Runs
    success_rate: float  # of the runs outside any failing region
    model: Model | None = None  # None if there was nothing to fit
    unseen_share: float = 0  # of the target, that the runs tell little about
    distrust: float = 1  # 0 for a model that predicts all but the noise, and 1 for one of no use

    def fails_at(self, runs: Runs) -> Bools:
        return ~(self.quadrature.works(runs) | self._have_worked(runs))

    def working_chances(self, runs: Runs) -> Floats:
        """Return the chance that each run lies outside the failing region."""
        by_edge = self.quadrature.works_by_edge(runs, True)
        return np.where(self._have_worked(runs), 1, by_edge.mean(axis=0) * by_edge[0])

    def _have_worked(self, runs: Runs) -> Bools:
        """A run that gave a result lies in no failing region, wherever its edge is drawn."""
        if not self.quadrature.region:
            return np.zeros(len(runs), bool)
        return runs.positions_in(self.split.runs.take(self.split.fitted).distinct()) >= 0

    def predict(self, runs: Runs, tail: float = 0.025) -> Intervals:
        """Return each run's result in its own units, or NaN where runs fail."""
        if self.model is None:
            found = plain_prediction(self.split.values).take(np.zeros(len(runs), int))
        else:
            found = self.model.predict(coordinates(runs), tail)
        return Intervals(*np.where(self.fails_at(runs), np.nan, found)).times(self.split.unit)

    def draws(self, batch: int, rng: Rng) -> list[Surfaces]:
        """Return one batch of functions that the runs leave possible over the target."""
        assert self.model is not None
        anchors = _ANCHORS if self.split.sample.size < _MANY_POINTS else _LARGE_ANCHORS
        points = coordinates(self.quadrature.runs(2 * anchors, rng))
        probes = points[:, -min(_PROBES, points.shape[1]) :]
        return self.model.draws(_DRAWS, points[:, :anchors], probes, batch, rng)
