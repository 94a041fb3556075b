"""Search a target for the best run that is likely to work, and to meet a requirement."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Rng

from .aim import Aim
from .evolution import Evolution, Judged

LIKELY = 0.9
CHOSEN_TAIL = 0.005  # on each side of an interval for the best run, as a search favours errors
_FIRST_RUNS, _GENERATIONS = 384, 20
_OUTCOMES = 200  # that stand for a run's doubt and noise
_CAUTION = 0.5  # standard deviations of the goal, so that a lucky error does not win
_BLUR = 0.3  # in standard deviations: Cauchy noise that leads a search towards a rare requirement


class Prospects(NamedTuple):
    chances: Floats  # that a run lies outside any failing region, and meets the requirement
    nearness: Floats  # the same for blurred results
    costs: Floats  # not finite if the goal may be no number


class Search:
    def __init__(self, fits: Mapping[str, Fitted], aim: Aim, rng: Rng) -> None:
        self._fits, self._aim = fits, aim
        first = next(iter(fits.values()))
        self._made = first.split.runs.take(first.split.fitted)
        # Every run is judged by the same outcomes, so that chance does not decide between them.
        even = np.tile((np.arange(_OUTCOMES) + 0.5) / _OUTCOMES, (3, 1))
        self._quantiles = {name: rng.permuted(even, axis=1) for name in aim.results}
        self._evolution = Evolution(first.quadrature, rng)

    def best(self, fixed: Mapping[Any, int]) -> Judged | None:
        """Return the best run at these levels, or None if the rules allow none."""
        evolution = self._evolution
        if not len(pool := evolution.allowed(evolution.pool, fixed)):
            return None
        start = pool.take(slice(_FIRST_RUNS)).concat(evolution.allowed(self._made, fixed))
        return evolution.searched(start, self._keys, _GENERATIONS, fixed).best(1)

    def _keys(self, runs: Runs) -> Floats:
        chances, nearness, costs = self.prospects(runs)
        shortfalls = np.where(chances < LIKELY, -chances - nearness / _OUTCOMES, -1)
        return np.array([costs, shortfalls, ~np.isfinite(costs)])

    def prospects(self, runs: Runs) -> Prospects:
        goal, sign, require = self._aim
        points, outcomes, blurred = coordinates(runs), {}, {}
        for name, quantiles in self._quantiles.items():
            model, split = self._fits[name].model, self._fits[name].split
            assert model is not None
            outcomes[name] = model.outcomes(points, quantiles[:2]) * split.unit
            blur = _BLUR * split.values.std() * split.unit
            blurred[name] = outcomes[name] + blur * np.tan(np.pi * (quantiles[2] - 0.5))
        chances = nearness = np.min([fit.working_chances(runs) for fit in self._fits.values()], 0)
        if require:
            nearness = chances * require.values(runs, blurred).mean(axis=1)
            chances = chances * require.values(runs, outcomes).mean(axis=1)
        costs = -nearness
        if goal:
            values = sign * goal.values(runs, outcomes)
            with np.errstate(all="ignore"):
                costs = values.mean(axis=1) + _CAUTION * values.std(axis=1)
        return Prospects(chances, nearness, costs)
