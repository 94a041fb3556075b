"""Runs with the most expected improvement (Jones, Schonlau and Welch, 1998).

A run improves by what its goal beats the best so far, if it meets the requirement (Schonlau, 1997).
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._analysis.questions.aim import Aim
from pydoe_mcd._analysis.questions.evolution import Evolution
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Rng

from .forecast import Beliefs, Scores
from .tried import Tried

_OUTCOMES = 96
_FREEDOM = 8
_FIRST_RUNS, _GENERATIONS = 256, 14
_KEPT = 32  # of one search's best runs, for the next
_CANDIDATES_PER_PICK = 16
_MAX_COMPARED = 4000  # runs so far, among which the best is looked for
_MIN_GAIN = 1e-6  # of the goal's deviation over the target; less is not worth a run
_BOLDNESS = (0.1, 1.0)


class Improvement:
    def __init__(
        self, aim: Aim, beliefs: Beliefs, evolution: Evolution, tried: Tried, rng: Rng
    ) -> None:
        self._aim, self._beliefs, self._evolution = aim, beliefs, evolution
        self._tried, self._rng = tried, rng
        self._scores = beliefs.scores(_OUTCOMES, _FREEDOM, rng)
        usual = self._expected_costs(aim._replace(require=None), evolution.pool.subsample(512))
        usual = usual[np.isfinite(usual)] if np.isfinite(usual).any() else np.zeros(1)
        self._spread = float(usual.std()) or 1.0
        made = tried.done.subsample(_MAX_COMPARED)
        costs = self._expected_costs(aim, made)
        # Until a run meets the requirement, any that does is an improvement.
        self._made_cost = min(costs.min(initial=np.inf), usual.max() + self._spread)
        self._kept = evolution.allowed(made.take(np.argsort(costs)[:_KEPT]))
        self._rounds = 0

    def _expected_costs(self, aim: Aim, runs: Runs) -> Floats:
        forecasts = self._beliefs.at(coordinates(runs))
        return _costs(aim, runs, {name: each.expected for name, each in forecasts.items()})[:, 0]

    def round(self, planned: Runs, picks: int) -> "ImprovementRound":
        later, pool = self._tried.pending.concat(planned), self._evolution.pool
        best = min(self._made_cost, self._expected_costs(self._aim, later).min(initial=np.inf))
        boldness = _BOLDNESS[min(self._rounds, len(_BOLDNESS) - 1)] if picks == 1 else 1
        self._rounds += 1
        scores = {name: own.times(boldness) for name, own in self._scores.items()}
        beliefs = self._beliefs.expecting(coordinates(later))
        round_of = partial(
            ImprovementRound, self._aim, beliefs, scores, self._tried, best, self._spread
        )
        count = min(max(_FIRST_RUNS, picks * _CANDIDATES_PER_PICK), len(pool))
        start = pool.take(self._rng.choice(len(pool), count, replace=False)).concat(self._kept)
        judged = self._evolution.searched(start, lambda runs: round_of(runs).keys(), _GENERATIONS)
        ranked = judged.best(len(judged.runs)).runs
        self._kept = ranked.take(slice(_KEPT)).concat(self._kept).take(slice(8 * _KEPT))
        ranked = self._tried.open_runs(ranked, planned)
        return round_of(ranked.take(slice(_KEPT if picks == 1 else None)).distinct())


def _costs(aim: Aim, runs: Runs, outcomes: Mapping[str, Floats]) -> Floats:
    """Return the goal, as a number to lower. It is infinite where a run is of no use."""
    assert aim.goal is not None
    costs = aim.sign * aim.goal.values(runs, outcomes)
    meets = aim.require.values(runs, outcomes) > 0 if aim.require else True
    return np.where(meets & np.isfinite(costs), costs, np.inf)


class ImprovementRound:
    def __init__(
        self,
        aim: Aim,
        beliefs: Beliefs,
        scores: Mapping[str, Scores],
        tried: Tried,
        best: float,
        spread: float,
        runs: Runs,
    ) -> None:
        self.runs, self._aim, self._scores = runs, aim, scores
        self._best, self._spread, self._safety = best, spread, tried.safety(runs)
        self._forecasts = beliefs.at(coordinates(runs))

    def _costs(self) -> Floats:
        forecasts = self._forecasts.items()
        outcomes = {name: forecast.outcomes(self._scores[name]) for name, forecast in forecasts}
        return _costs(self._aim, self.runs, outcomes)

    def _gains(self, costs: Floats) -> Floats:
        return (self._best - costs).clip(0).mean(axis=1) / self._spread * self._safety

    def keys(self) -> Floats:
        """Where nothing is gained, a search heads for the runs that come nearest to it."""
        costs = self._costs()
        return np.array([costs.min(axis=1), -self._gains(costs), self._safety == 0])

    def gains(self) -> Floats:
        gains = self._gains(self._costs())
        return np.where(gains > _MIN_GAIN, gains, 0)

    def plan(self, candidate: int) -> None:
        expected = {name: forecast.expected for name, forecast in self._forecasts.items()}
        self._best = min(self._best, _costs(self._aim, self.runs, expected)[candidate, 0])
        for forecast in self._forecasts.values():
            for outlook in forecast.outlooks:
                outlook.plan(candidate)
