"""Runs with the most expected improvement (Jones, Schonlau and Welch, 1998).

A run improves by what its goal beats the best so far, if it meets the requirement (Schonlau, 1997).
A batch starts with the run that the model holds best, as a study can end with any batch.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._analysis.questions.aim import Aim
from pydoe_mcd._analysis.questions.evolution import Evolution
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Rng

from .forecast import Belief, Errors, Forecast, forecasts_at, outcomes_of
from .tried import Tried

_OUTCOMES = 96
_FIRST_RUNS, _GENERATIONS = 256, 14
_KEPT, _REMEMBERED = 32, 256  # of one search's best runs, and of all, to start the next
_CANDIDATES_PER_PICK = 16
_MAX_COMPARED = 4000  # runs so far, among which the best is looked for
_MIN_GAIN = 1e-4  # of the goal's deviation over the target; less is not worth a run
_BOLDNESS = (0.6, 1.5, 4, 10)  # times the model's errors, in turn, as the gains run out
_SURE_EVERY = 3  # runs, if batches have one
_SURENESS = 4  # a power of the chance to meet the requirement
_GAP, _SURE_GAP = 0.03, 1e-4  # of a range: the least by which a run differs from any other
_HOPED_SHARE = 0.35  # the quantile of its costs that a planned run is taken to reach


class _Terms(NamedTuple):
    """How runs are judged."""

    aim: Aim
    errors: Mapping[str, Errors]
    best: float = np.inf  # the cost to beat
    spread: float = 1  # of the costs over the target
    boldness: float = 1
    is_sure: bool = False  # only the improvement of the mean counts

    def costs(self, runs: Runs, forecasts: Mapping[str, Forecast]) -> Floats:
        """Return the goal's outcomes, as numbers to lower. One that is of no use is infinite."""
        goal, sign, require = self.aim
        assert goal is not None
        outcomes = outcomes_of(forecasts, self.errors, self.boldness)
        costs = sign * goal.values(runs, outcomes) / self.spread
        meets = require.values(runs, outcomes) > 0 if require else True
        return np.where(meets & np.isfinite(costs), costs, np.inf)

    def gains(self, costs: Floats) -> Floats:
        if not self.is_sure:
            return (self.best - costs).clip(0).mean(axis=1)
        meets = np.isfinite(costs)
        means = np.where(meets, self.best - costs, 0).mean(axis=1)
        return means.clip(0) * meets.mean(axis=1) ** _SURENESS

    def after(self, costs: Floats) -> "_Terms":
        """Return the terms once these runs count. One that is unlikely to be of use does not."""
        likely = np.sort(costs[np.isfinite(costs).mean(axis=1) > 0.5], axis=1)
        hoped = likely[:, int(_HOPED_SHARE * costs.shape[1])]
        return self._replace(best=hoped.min(initial=self.best))


class ImprovementRound:
    def __init__(
        self, runs: Runs, terms: _Terms, beliefs: Mapping[str, Belief], tried: Tried, planned: Runs
    ) -> None:
        self.runs, self._terms, self._tried = runs, terms, tried
        self._points = coordinates(runs)
        is_open = tried.are_open(self._points, planned, _SURE_GAP if terms.is_sure else _GAP)
        # The best run often lies at the very edge of a region where runs fail.
        self._safety = tried.safety(runs, is_cautious=False) * is_open
        self._forecasts = forecasts_at(beliefs, self._points)
        self._costs = terms.costs(runs, self._forecasts)

    def keys(self) -> Floats:
        """Where nothing is gained, a search heads for the runs that come nearest to it."""
        nearness = (np.median if self._terms.is_sure else np.min)(self._costs, axis=1)
        gains = self._terms.gains(self._costs) * self._safety
        return np.array([nearness, -gains, self._safety == 0])

    def gains(self) -> Floats:
        gains = self._terms.gains(self._costs) * self._safety
        return np.where(gains > _MIN_GAIN, gains, 0)

    def plan(self, candidate: int) -> None:
        self._terms = self._terms.after(self._costs[[candidate]])._replace(is_sure=False)
        self._safety *= self._tried.are_open(
            self._points, self.runs.take(np.array([candidate])), _GAP
        )
        for forecast in self._forecasts.values():
            for outlook in forecast.outlooks:
                outlook.plan(candidate)
        self._costs = self._terms.costs(self.runs, self._forecasts)


class Improvement:
    def __init__(
        self,
        aim: Aim,
        beliefs: Mapping[str, Belief],
        evolution: Evolution,
        tried: Tried,
        count: int,
        rng: Rng,
    ) -> None:
        self._beliefs, self._evolution, self._tried, self._rng = beliefs, evolution, tried, rng
        errors = {name: belief.errors(_OUTCOMES, rng) for name, belief in beliefs.items()}
        unbound = _Terms(aim._replace(require=None), errors, boldness=0)
        usual = self._costs(unbound, evolution.pool.subsample(_FIRST_RUNS))
        usual = usual[np.isfinite(usual)] if np.isfinite(usual).any() else np.zeros(1)
        spread = float(np.abs(usual - usual.mean()).mean()) or 1.0
        # Until a run meets the requirement, any that does is an improvement.
        terms = _Terms(aim, errors, usual.max() / spread + 1, spread)
        made = tried.done.subsample(_MAX_COMPARED)
        costs = self._costs(terms._replace(boldness=0), made)
        self._terms = terms.after(costs)
        self._kept = evolution.allowed(made.take(np.argsort(costs.min(axis=1))[:_KEPT]))
        self._starts_sure = count > 1 or len(tried.every) % _SURE_EVERY == 0
        self._boldness = list(_BOLDNESS)

    def _costs(self, terms: _Terms, runs: Runs) -> Floats:
        return terms.costs(runs, forecasts_at(self._beliefs, coordinates(runs)))

    def round(self, planned: Runs, picks: int) -> ImprovementRound:
        later = self._tried.later(planned)
        terms = self._terms.after(self._costs(self._terms, later))
        beliefs = {n: belief.expecting(coordinates(later)) for n, belief in self._beliefs.items()}
        if self._starts_sure and not len(later):
            found = self._searched(terms._replace(is_sure=True), beliefs, planned, picks)
            if found.gains().any():
                return found
        while True:
            bolder = terms._replace(boldness=self._boldness[0])
            found = self._searched(bolder, beliefs, planned, picks)
            if found.gains().any() or len(self._boldness) == 1:
                return found
            del self._boldness[0]

    def _searched(
        self, terms: _Terms, beliefs: Mapping[str, Belief], planned: Runs, picks: int
    ) -> ImprovementRound:
        def round_of(runs: Runs) -> ImprovementRound:
            return ImprovementRound(runs, terms, beliefs, self._tried, planned)

        pool = self._evolution.pool
        count = min(max(_FIRST_RUNS, picks * _CANDIDATES_PER_PICK), len(pool))
        start = pool.take(self._rng.choice(len(pool), count, replace=False)).concat(self._kept)
        judged = self._evolution.searched(start, lambda runs: round_of(runs).keys(), _GENERATIONS)
        self._kept = judged.best(_KEPT).runs.concat(self._kept).take(slice(_REMEMBERED))
        return round_of((judged.best(1) if picks == 1 else judged).runs)
