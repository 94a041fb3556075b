"""Share the new runs between the user's aim and the gaps, and pick them one by one."""

from collections.abc import Callable, Mapping
from math import ceil, floor
from typing import NamedTuple, Protocol

import numpy as np

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.questions.aim import Aim
from pydoe_mcd._analysis.questions.evolution import Evolution
from pydoe_mcd._model.expressions.formula import Formula
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Rng

from . import doubts
from .forecast import Belief
from .improvement import Improvement
from .learning import Learning
from .rough import with_rough_voter
from .tried import Tried

_MAX_EXPLORING = 0.3  # of the runs, as even a poor model knows which results stood out
_SEARCHES = 10  # for the best run, among which the picks are shared
_LEARNING_PICKS = 125  # from one set of candidates
_POOL, _LARGE_POOL = 2**12, 2**14
_POOL_PER_RUN = 4
_MANY_RUNS = 500  # old and new, past which a model's leading member stands for it
_ANY_RESULTS = 128  # that stand for all that a run could give
_MAX_RESULTS = 4  # that are learnt at once


class Round(Protocol):
    """Some candidates, whose gains change as runs are planned. A gain of 0 is not worth a run."""

    runs: Runs

    def gains(self) -> Floats: ...
    def plan(self, candidate: int) -> None: ...


class Purpose(Protocol):
    def round(self, planned: Runs, picks: int) -> Round: ...


def asked_fits(fits: Mapping[str, Fitted], aim: Aim) -> dict[str, Fitted]:
    """With no question, take the results that are predicted worst, but better than not at all."""
    if aim.goal or aim.require:
        return {name: fits[name] for name in aim.results}
    modelled = [name for name, fitted in fits.items() if fitted.model]
    names = [name for name in modelled if fits[name].distrust < 1] or modelled or list(fits)
    worst_first = sorted(names, key=lambda name: -fits[name].distrust)
    return {name: fits[name] for name in worst_first[:_MAX_RESULTS]}


class Suggested(NamedTuple):
    runs: Runs  # fewer than were asked for, if no others are open. Those that fill gaps come last.
    useful: int | None  # how many were aimed, if the gains ran out


def suggest(
    fits: Mapping[str, Fitted], aim: Aim, count: int, rng: Rng, advance: Callable[[float], object]
) -> Suggested:
    tried, asked = Tried(list(fits.values()), rng), asked_fits(fits, aim)
    planner = _Planner(tried, lambda: advance(1 / count))
    quadrature, before = next(iter(fits.values())).quadrature, len(tried.every)
    share = max((_MAX_EXPLORING * f.distrust if f.model else 1 for f in asked.values()), default=0)
    # Over many small batches too, that share of the runs fills gaps.
    if aimed := count - floor((before + count) * share) + floor(before * share):
        beliefs = _beliefs(asked, aim, before + count)
        if aim.goal:
            improvement = Improvement(aim, beliefs, Evolution(quadrature, rng), tried, aimed, rng)
            planner.fill(improvement, aimed, ceil(aimed / _SEARCHES))
        elif aim.require:
            pool = quadrature.runs(_LARGE_POOL, rng)
            of_edge = doubts.of_condition(aim.require, beliefs, pool, aimed, rng)
            planner.learn(of_edge, pool, aimed, rng)
        else:
            pool = quadrature.runs(max(_POOL, _POOL_PER_RUN * count), rng)
            planner.learn(doubts.of_results(asked, beliefs, tried, pool, rng), pool, aimed, rng)
    useful = len(planner.planned) if len(planner.planned) < aimed else None
    if len(planner.planned) < count:
        pool = quadrature.runs(_LARGE_POOL, rng)
        relevant = [pool.take(_may_hold(aim.require, asked, pool, rng))] if aim.require else []
        for part in filter(len, [*relevant, pool]):
            if len(planner.planned) < count:
                planner.learn(doubts.of_gaps(tried, part), part, count, rng)
    return Suggested(planner.planned, useful)


def _may_hold(condition: Formula, fits: Mapping[str, Fitted], runs: Runs, rng: Rng) -> Bools:
    """Mark the runs whose factors do not rule the condition out, whatever their results."""
    results = {}
    for name in condition.results:
        split = fits[name].split
        values = rng.choice(split.values, _ANY_RESULTS)
        values[::2] += rng.standard_cauchy(_ANY_RESULTS // 2)
        results[name] = values[None] * split.unit
    return condition.values(runs, results).sum(axis=1) > 0


def _beliefs(fits: Mapping[str, Fitted], aim: Aim, runs: int) -> dict[str, Belief]:
    beliefs = {name: Belief.of(fit, leader_only=runs > _MANY_RUNS) for name, fit in fits.items()}
    for name in aim.goal.results if aim.goal else ():
        beliefs[name] = with_rough_voter(beliefs[name], fits[name])
    return beliefs


class _Planner:
    def __init__(self, tried: Tried, advance: Callable[[], object]) -> None:
        self.planned, self._advance = tried.every.take(slice(0)), advance
        self._tried = tried

    def learn(self, found: list[doubts.Doubt], pool: Runs, count: int, rng: Rng) -> None:
        self.fill(Learning(found, pool, self._tried, rng), count, _LEARNING_PICKS)

    def fill(self, purpose: Purpose, count: int, per_round: int) -> None:
        """Plan runs until there are so many, or until nothing is gained."""
        while picks := min(count - len(self.planned), per_round):
            if not len(picked := self._picked(purpose.round(self.planned, picks), picks)):
                return
            self.planned = self.planned.concat(picked)

    def _picked(self, candidates: Round, count: int) -> Runs:
        picks: list[int] = []
        while len(picks) < count:
            gains = candidates.gains()
            if not gains.any():
                break
            picks.append(int(gains.argmax()))
            candidates.plan(picks[-1])
            self._advance()
        return candidates.runs.take(np.array(picks, int))
