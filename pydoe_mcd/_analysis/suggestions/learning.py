"""Runs that lower some doubt most, summed over the target (Cohn, 1996; Sacks et al., 1989)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pydoe_mcd._analysis.model.coordinates import Inputs, coordinates
from pydoe_mcd._analysis.model.priors import Start
from pydoe_mcd._analysis.model.process import Outlook, Process
from pydoe_mcd._analysis.model.sample import Observations
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Rng

from .forecast import Beliefs
from .tried import Tried

_OUTCOMES = 48
_FREEDOM = 3
_CANDIDATES = 1024
_MIN_PRIORITY = 1e-6  # of the mean, so that a run with no doubt is a candidate if others are few
_MAX_NEUTRAL_RUNS = 2000
_NEUTRAL_LOGIT, _NEUTRAL_NUGGET = 0, 1e-4
Quantity = Callable[[Mapping[str, Floats]], Floats]  # of outcomes, with a row per run of a pool


class Doubt(NamedTuple):
    """What one process leaves unknown at each run of a pool."""

    process: Process
    variances: Floats  # its own
    weights: Floats  # of these, in the variance of what the user wants to know


def doubts_about(quantity: Quantity, beliefs: Beliefs, pool: Runs, rng: Rng) -> Iterator[Doubt]:
    """A process is charged with what changes when its errors change their signs."""
    forecasts, scores = beliefs.at(coordinates(pool)), beliefs.scores(_OUTCOMES, _FREEDOM, rng)
    outcomes = {name: forecast.outcomes(scores[name]) for name, forecast in forecasts.items()}
    values = quantity(outcomes)
    for name, forecast in forecasts.items():
        for outlook in forecast.outlooks:
            mirrored = quantity(outcomes | {name: forecast.outcomes(scores[name], outlook)})
            doubts = np.mean((mirrored - values) ** 2, axis=1)
            yield Doubt(outlook.process, outlook.variances, doubts / outlook.variances.clip(1e-300))


def neutral_doubt(tried: Tried, pool: Runs) -> Doubt:
    """Return the doubt of a rough process in which every factor matters. It ignores results."""
    inputs = Inputs.of(tried.every)
    points = coordinates(tried.done.concat(tried.failed).subsample(_MAX_NEUTRAL_RUNS))
    count, dimensions = points.shape[1], max(len(inputs.numeric), 1)
    length = min(dimensions**0.5 * count ** (-1 / dimensions), 1)  # about that between neighbours
    kernel = Start(_NEUTRAL_LOGIT, length, _NEUTRAL_NUGGET).kernel(inputs, "Matérn")
    zeros = np.zeros(count)
    process = Process(kernel, Observations(points, zeros, np.ones(count, int), zeros), zeros)
    return Doubt(process, np.ones(len(pool)), np.ones(len(pool)))


class Learning:
    """The candidates also stand for the target. Those with more doubt are likelier to be taken."""

    def __init__(self, doubts: Sequence[Doubt], pool: Runs, tried: Tried, rng: Rng) -> None:
        self._doubts, self._pool, self._tried, self._rng = doubts, pool, tried, rng

    def round(self, planned: Runs, picks: int) -> "LearningRound":
        tried = self._tried
        distinct, ids = self._pool.unique()
        safety, is_open = tried.safety(distinct), np.zeros(len(distinct), bool)
        is_open[tried.open_runs(distinct, planned).positions_in(distinct)] = True
        weights = [np.bincount(ids, doubt.weights) for doubt in self._doubts]
        total = np.bincount(ids, sum(doubt.weights * doubt.variances for doubt in self._doubts))
        priorities = np.sqrt(total + _MIN_PRIORITY * (total.mean() or 1)) * is_open * (safety > 0)
        rows, chances = _priority_sample(priorities, _CANDIDATES, self._rng)
        runs, later = distinct.take(rows), coordinates(tried.pending.concat(planned))
        outlooks = [Outlook(d.process.expecting(later), coordinates(runs)) for d in self._doubts]
        return LearningRound(runs, safety[rows], outlooks, [w[rows] / chances for w in weights])


def _priority_sample(priorities: Floats, count: int, rng: Rng) -> tuple[Floats, Floats]:
    """Return some rows, and the chance that each had (Duffield, Lund and Thorup, 2007)."""
    keys = priorities / (1 - rng.random(len(priorities)))
    threshold = np.sort(keys)[-count - 1] if len(keys) > count else 0
    rows = np.flatnonzero(keys > threshold)
    return rows, priorities[rows] / np.maximum(priorities[rows], threshold)


class LearningRound:
    def __init__(
        self, runs: Runs, safety: Floats, outlooks: list[Outlook], weights: list[Floats]
    ) -> None:
        self.runs, self._safety, self._outlooks, self._weights = runs, safety, outlooks, weights
        self._covariances = [outlook.covariances(slice(None)) for outlook in outlooks]

    def gains(self) -> Floats:
        gains = np.zeros(len(self.runs))
        for outlook, weights, matrix in zip(
            self._outlooks, self._weights, self._covariances, strict=True
        ):
            gains += np.einsum("r,rc,rc->c", weights, matrix, matrix) / (
                outlook.variances + outlook.noise
            )
        return gains * self._safety

    def plan(self, candidate: int) -> None:
        for outlook, matrix in zip(self._outlooks, self._covariances, strict=True):
            step = outlook.plan(candidate)
            matrix -= np.outer(step, step)
