"""Runs that lower some doubt most, summed over the target (Sacks et al., 1989; Cohn, 1996)."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import dger

from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._analysis.model.process import Outlook
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints, Rng

from .doubts import Doubt, total_doubt
from .tried import Tried

_CANDIDATES = 1024
_MIN_PRIORITY = 1e-6  # of the mean, so that a run with no doubt is a candidate if others are few


class LearningRound:
    """The candidates also stand for the target, each with a weight for every process."""

    def __init__(
        self, runs: Runs, tried: Tried, outlooks: list[Outlook], weights: list[Floats]
    ) -> None:
        self.runs, self._tried, self._outlooks, self._weights = runs, tried, outlooks, weights
        self._safety = tried.safety(runs)
        self._covariances = [outlook.covariances(slice(None)) for outlook in outlooks]

    def gains(self) -> Floats:
        gains = np.zeros(len(self.runs))
        parts = zip(self._outlooks, self._weights, self._covariances, strict=True)
        for outlook, weights, matrix in parts:
            squares = np.einsum("r,rc,rc->c", weights, matrix, matrix)
            gains += squares / (outlook.variances + outlook.noise)
        return gains * self._safety

    def plan(self, candidate: int) -> None:
        self._safety[candidate] *= self._tried.is_noisy
        for outlook, matrix in zip(self._outlooks, self._covariances, strict=True):
            step = outlook.plan(candidate)
            dger(-1, step, step, a=matrix.T, overwrite_a=True)  # subtracts their outer product


class Learning:
    """Runs of the pool that have more doubt are likelier to become candidates."""

    def __init__(self, doubts: Sequence[Doubt], pool: Runs, tried: Tried, rng: Rng) -> None:
        self._tried, self._rng = tried, rng
        self._processes = [doubt.process for doubt in doubts]
        self._pool, ids = pool.unique()
        self._weights = [np.bincount(ids, doubt.weights) for doubt in doubts]
        total = np.bincount(ids, total_doubt(doubts))
        self._priorities = np.sqrt(total + _MIN_PRIORITY * (total.mean() or 1))
        self._priorities[tried.safety(self._pool) == 0] = 0

    def round(self, planned: Runs, picks: int) -> LearningRound:
        is_open = self._tried.are_open(coordinates(self._pool), planned)
        rows, chances = _priority_sample(self._priorities * is_open, _CANDIDATES, self._rng)
        runs, later = self._pool.take(rows), coordinates(self._tried.later(planned))
        outlooks = [Outlook(each.expecting(later), coordinates(runs)) for each in self._processes]
        weights = [each[rows] / chances for each in self._weights]
        return LearningRound(runs, self._tried, outlooks, weights)


def _priority_sample(priorities: Floats, count: int, rng: Rng) -> tuple[Ints, Floats]:
    """Return some rows, and the chance that each had (Duffield, Lund and Thorup, 2007)."""
    keys = priorities / (1 - rng.random(len(priorities)))
    threshold = np.sort(keys)[-count - 1] if len(keys) > count else 0
    rows = np.flatnonzero(keys > threshold)
    return rows, priorities[rows] / np.maximum(priorities[rows], threshold)
