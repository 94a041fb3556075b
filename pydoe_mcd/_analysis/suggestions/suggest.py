"""Share the new runs between the user's aim and exploration, and pick them one by one."""

from collections.abc import Callable, Mapping
from math import ceil, floor
from typing import Protocol

import numpy as np

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.model import Model
from pydoe_mcd._analysis.questions.aim import Aim
from pydoe_mcd._analysis.questions.evolution import Evolution
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Rng

from .forecast import Beliefs
from .improvement import Improvement
from .learning import Doubt, Learning, doubts_about, neutral_doubt
from .tried import Tried

_SEARCHES = 10  # for the best run, among which the picks are shared
_LEARNING_PICKS = 100  # from one set of candidates
_POOL, _EDGE_POOL = 2**12, 2**14
_MANY_RUNS = 500  # old and new, past which a model's leading member stands for it
_MAX_RESULTS = 4  # that are learnt at once: those that are predicted worst
Advance = Callable[[float], object]


class Round(Protocol):
    """Some candidates, whose gains change as runs are planned. A gain of 0 is not worth a run."""

    runs: Runs

    def gains(self) -> Floats: ...
    def plan(self, candidate: int) -> None: ...


class Purpose(Protocol):
    def round(self, planned: Runs, picks: int) -> Round: ...


def suggest(fits: Mapping[str, Fitted], aim: Aim, count: int, rng: Rng, advance: Advance) -> Runs:
    """Return so many runs, or fewer if no others are open. Those that explore come last."""
    tried = Tried(list(fits.values()), rng)
    planner = _Planner(tried, lambda: advance(1 / count))
    asked = _asked(fits, aim)
    quadrature = next(iter(fits.values())).quadrature
    distrust = max((fitted.distrust for fitted in asked.values()), default=0)
    # Over many small batches, the share of exploring runs comes out right.
    before = len(tried.every)
    aimed = count - floor((before + count) * distrust) + floor(before * distrust)
    if aimed:
        beliefs = _beliefs(asked, before + count)
        if aim.goal:
            improvement = Improvement(aim, beliefs, Evolution(quadrature, rng), tried, rng)
            planner.fill(improvement, aimed, ceil(aimed / _SEARCHES))
        else:
            pool = quadrature.runs(_EDGE_POOL if aim.require else _POOL, rng)
            doubts = _doubts(aim, asked, beliefs, pool, rng)
            planner.fill(Learning(doubts, pool, tried, rng), aimed, _LEARNING_PICKS)
    if len(planner.planned) < count:
        pool = quadrature.runs(max(_POOL, 4 * count), rng)
        planner.fill(
            Learning([neutral_doubt(tried, pool)], pool, tried, rng), count, _LEARNING_PICKS
        )
    return planner.planned


def _asked(fits: Mapping[str, Fitted], aim: Aim) -> dict[str, Fitted]:
    """With no question, a result that nothing predicts is left out, if any other is predicted."""
    if aim.goal or aim.require:
        return {name: fits[name] for name in aim.results}
    names = [name for name, fitted in fits.items() if fitted.distrust < 1] or list(fits)
    worst_first = sorted(names, key=lambda name: -fits[name].distrust)
    return {name: fits[name] for name in worst_first[:_MAX_RESULTS]}


def _beliefs(fits: Mapping[str, Fitted], runs: int) -> Beliefs:
    models = {}
    for name, fitted in fits.items():
        assert fitted.model is not None  # or it would have no trust
        is_large = runs > _MANY_RUNS
        models[name] = Model([fitted.model.leader], np.ones(1)) if is_large else fitted.model
    return Beliefs(models, {name: fitted.split.unit for name, fitted in fits.items()})


def _doubts(
    aim: Aim, fits: Mapping[str, Fitted], beliefs: Beliefs, pool: Runs, rng: Rng
) -> list[Doubt]:
    """The doubt is whether the requirement holds, or else about each result, in its deviations."""
    if require := aim.require:
        return list(doubts_about(lambda results: require.values(pool, results), beliefs, pool, rng))
    doubts: list[Doubt] = []
    for name, fitted in fits.items():
        own = Beliefs({name: beliefs.models[name]}, {name: 1 / fitted.split.values.std()})
        doubts += doubts_about(lambda results: next(iter(results.values())), own, pool, rng)
    return doubts


class _Planner:
    def __init__(self, tried: Tried, advance: Callable[[], object]) -> None:
        self.planned, self._may_repeat, self._advance = (
            tried.every.take(slice(0)),
            tried.is_noisy,
            advance,
        )

    def fill(self, purpose: Purpose, count: int, per_round: int) -> None:
        """Plan runs until there are so many, or until nothing is gained."""
        while picks := min(count - len(self.planned), per_round):
            if not len(picked := self._picked(purpose.round(self.planned, picks), picks)):
                return
            self.planned = self.planned.concat(picked)

    def _picked(self, candidates: Round, count: int) -> Runs:
        picks: list[int] = []
        while len(picks) < count and len(candidates.runs):
            gains = candidates.gains()
            if not self._may_repeat:
                gains[picks] = 0
            if gains.max() <= 0:
                break
            picks.append(int(gains.argmax()))
            candidates.plan(picks[-1])
            self._advance()
        return candidates.runs.take(np.array(picks, int))
