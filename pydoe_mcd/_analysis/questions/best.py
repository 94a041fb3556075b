"""Search a target for the best run that is likely to work, and to meet a requirement.

The search is differential evolution (Storn and Price, 1997). A step along the difference of two
runs keeps any linear equality that they meet, and a run that breaks another rule is dropped.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._model.expressions.formula import Formula
from pydoe_mcd._model.factors.distribution import Distribution
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

LIKELY = 0.9
CHOSEN_TAIL = 0.005  # on each side of an interval for the best run, as a search favours errors
_TAIL = 0.005  # of a distribution, on each side, that is not searched
_POOL, _FIRST_RUNS = 2**13, 384
_ROUNDS, _CHILDREN, _PARENTS = 20, 64, 16
_STEPS = 0.3, 1.2  # as multiples of a difference
_MOVED_SHARE = 0.7  # of the groups
_OUTCOMES = 200  # that stand for a run's doubt and noise
_CAUTION = 0.5  # standard deviations of the goal, so that a lucky error does not win
_BLUR = 0.3  # in standard deviations: Cauchy noise that leads a search towards a rare requirement


class Aim(NamedTuple):
    goal: Formula | None
    sign: int  # 1 to minimise, and -1 to maximise
    require: Formula | None

    @property
    def results(self) -> list[str]:
        formulas = filter(None, [self.goal, self.require])
        return list(dict.fromkeys(name for formula in formulas for name in formula.results))


class Judged(NamedTuple):
    runs: Runs
    chances: Floats  # that a run lies outside any failing region, and meets the requirement
    keys: Floats  # rows by which runs are ranked, the last first. Less is better.

    def take(self, rows: Ints) -> "Judged":
        return Judged(self.runs.take(rows), self.chances[rows], self.keys[:, rows])

    def best(self, count: int) -> "Judged":
        return self.take(np.lexsort(self.keys)[:count])

    def beside(self, other: "Judged") -> "Judged":
        chances, keys = np.append(self.chances, other.chances), np.hstack([self.keys, other.keys])
        return Judged(self.runs.concat(other.runs), chances, keys)


class Search:
    def __init__(self, fits: Mapping[str, Fitted], aim: Aim, rng: Rng) -> None:
        self._fits, self._aim, self._rng = fits, aim, rng
        self._first = first = next(iter(fits.values()))
        self._target, self._groups = first.quadrature.target, first.quadrature.groups
        # Every run is judged by the same outcomes, so that chance does not decide between them.
        even = np.tile((np.arange(_OUTCOMES) + 0.5) / _OUTCOMES, (3, 1))
        self._quantiles = {name: rng.permuted(even, axis=1) for name in aim.results}
        self._bounds = {}
        for name, factor in self._target.factors.items():
            tail = _TAIL if isinstance(factor, Distribution) or not factor.is_bounded else 0
            self._bounds[name] = factor.coded_ppf(np.array([tail, 1 - tail]))
        pool = first.quadrature.whole_runs(_POOL, rng)
        self._pool = pool.take(self._is_inside(pool))

    def best(self, fixed: Mapping[Any, int]) -> Judged | None:
        """Return the best run at these levels, or None if the rules allow none."""

        def allowed(runs: Runs) -> Runs:
            is_kept = self._is_inside(runs) & self._target.allows(runs)
            for name, level in fixed.items():
                is_kept &= runs.exists(name) & (runs.column(name) == level)
            return runs.take(is_kept)

        made = allowed(self._first.split.runs.take(self._first.split.fitted))
        pool = allowed(self._pool)
        if not len(pool):
            return None
        start = pool.take(slice(_FIRST_RUNS)).concat(made).distinct()
        parents = self._judged(start).best(_PARENTS)
        for _ in range(_ROUNDS):
            children = allowed(self._children(parents.runs, pool)).distinct()
            if len(children := children.take(children.positions_in(parents.runs) < 0)):
                parents = parents.beside(self._judged(children)).best(_PARENTS)
        return parents.best(1)

    def _is_inside(self, runs: Runs) -> Bools:
        by_factor = zip(self._bounds.values(), runs.columns, strict=True)
        return np.all([(low <= coded) & (coded <= high) for (low, high), coded in by_factor], 0)

    def _children(self, parents: Runs, pool: Runs) -> Runs:
        """Each group of a child steps from a good parent, stays, or is taken from the pool."""
        rng, correlated = self._rng, self._target.correlations.listed
        good, a, b = rng.integers(len(parents), size=(3, _CHILDREN))
        good, fresh = good // 3, rng.integers(len(pool), size=_CHILDREN)
        steps, columns = rng.uniform(*_STEPS, _CHILDREN), {}
        for group in self._groups:
            is_fresh = rng.random(_CHILDREN) < 0.5 / len(self._groups)
            moves = steps * (rng.random(_CHILDREN) < _MOVED_SHARE)
            for name, factor in group.items():
                own = parents.column(name)
                coded = own[good]
                if factor.has_order and name not in correlated:
                    coded = (coded + moves * (own[a] - own[b])).clip(*self._bounds[name])
                    coded = coded if factor.indices is None else coded.round().astype(own.dtype)
                columns[name] = np.where(is_fresh, pool.column(name)[fresh], coded)
        runs = Runs(parents.factors, [columns[name] for name in parents.factors.names])
        return self._target.conditions.mark_missing(runs)

    def _judged(self, runs: Runs) -> Judged:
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
        shortfalls = np.where(chances < LIKELY, -chances - nearness / _OUTCOMES, -1)
        is_unknown = ~np.isfinite(costs)
        return Judged(runs, chances, np.array([costs, shortfalls, is_unknown]))
