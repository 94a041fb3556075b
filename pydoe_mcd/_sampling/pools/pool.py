"""A pool of weighted points that stands for the feasible part of a space.

The constraint is called on whole tables, and a number of times that only a large pool raises. The
search has a fixed seed, so the user's has no say in whether the region is found.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.quasi.sobol import sobol_engine
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .fitting import Combinations
from .prior import Prior, Strata

_Verdict = Callable[[Floats], Bools]  # on quantiles, with a row per factor
_MAX_DRAWS, _DRAWS_PER_POINT = 2**21, 64  # in all; a large pool may have the second per point
_MAX_VALUES = 2**22  # in one table
_MIN_CALLS = 8  # to which that limit gives way
# After so many draws per point, a walk is cheaper, if it has enough hits to start from.
_WALK_AFTER, _MIN_HITS, _MAX_COPIES = 32, 256, 32
_QUOTA = 0.9  # of a level's share of the pool
_PROBED = 2048
_WALKS, _TRIES = 20, 4
_LISTED = 2**18  # so few different points are all tried
_SOBOL_STEP, _EDGE = 2.0**-30, 1e-9  # no point lies nearer to 0 or 1 than the second


class _Found(NamedTuple):
    inside: Floats  # feasible quantiles, with a row per factor
    weights: Floats
    outside: Floats  # some infeasible ones
    drawn: int


class Pool(NamedTuple):
    rows: Runs  # of the factors that the rule depends on
    weights: Floats
    is_complete: bool  # it holds every feasible row


def feasible_pool(
    rule: Rule, prior: Prior, size: int, rng: Rng, *, binds_all: bool, is_scrambled: bool = False
) -> Pool | None:
    """Return about `size` rows, or None if no factor is seen to change the rule's verdict."""
    factors = rule.factors
    inside, weights, outside, drawn = _search(rule, prior, size, seed=0)
    if not len(weights):
        raise ValueError(
            f"The constraint allows none of {drawn:,} runs tried, so its region is empty or far "
            "below a ten-thousandth of the space. Check it, or narrow the factors' ranges. A "
            "function cannot ask for an equality between continuous factors: write it as text, "
            "such as 'a + b == 1'."
        )
    names = cut = set(factors.names)
    if not binds_all:
        probed = _bound(lambda unit: rule.allows(prior.from_unit(unit), False), inside, outside)
        placed = (name for polytope in prior.polytopes for name in polytope.factors.names)
        cut = prior.target.tied_to({*(factors.names[j] for j in probed), *placed})
        names = cut | prior.target.tied_to(set(rule.binds))
    if not names:
        return None
    own = factors.subset(names)
    strata = Strata(own, prior.conditions, cut or names)
    if is_listed(own) and not prior.is_correlated(own):
        rows, weights = _listed(rule, prior, own, prior.from_unit(inside[:, :1]))
        return Pool(rows, _balanced(rows, weights, strata), True)
    if is_scrambled:  # or every seed would share the pool's error
        again = _search(rule, prior, size, seed=int(rng.integers(2**62)))
        inside, weights = again[:2] if len(again.weights) else (inside, weights)
    rows = prior.from_unit(inside).select(own)
    weights = _balanced(rows, weights, strata)
    copies = np.maximum(np.floor(weights * size), 1).astype(np.int64)
    inside, weights = np.repeat(inside, copies, axis=1), np.repeat(weights / copies, copies)
    walkers = np.delete(np.arange(len(weights)), np.cumsum(copies) - 1)
    levels = np.repeat(strata.of(rows), copies, axis=1)
    roaming = [factors.position(name) for name in own.names if name not in strata.values]
    step = max(2 * _MAX_VALUES // (_TRIES * len(factors)), min(size, 2**15))
    for start in range(0, len(walkers) if roaming else 0, step):
        part = walkers[start : start + step]
        verdict = partial(_stays, rule, prior, strata, np.tile(levels[:, part], _TRIES))
        _walk(verdict, inside, part, roaming, rng)
    return Pool(prior.from_unit(inside).select(own) if len(walkers) else rows, weights, False)


def is_listed(factors: Factors) -> bool:
    return (factors.cardinality() or np.inf) <= _LISTED


def _stays(rule: Rule, prior: Prior, strata: Strata, levels: Ints, unit: Floats) -> Bools:
    """A walker keeps its levels, as its weight depends on them."""
    runs = prior.from_unit(unit)
    return rule.allows(runs, False) & (strata.of(runs) == levels).all(axis=0)


def _search(rule: Rule, prior: Prior, size: int, seed: int) -> _Found:
    """Try Sobol points until enough are feasible.

    A point is kept while any of its levels lacks its quota, so that a rare level gets as many as
    a common one. Its weight is one over the number of draws during which that held.
    """
    d, strata = len(rule.factors), Strata(rule.factors, prior.conditions)
    sobol = sobol_engine(d, seed)
    most = min(_MAX_DRAWS, 2 ** int(np.log2(_MIN_CALLS * 2 * _MAX_VALUES / d)))
    largest_batch, most = most // _MIN_CALLS, max(most, _DRAWS_PER_POINT * size)
    jitter = np.random.default_rng(seed)  # or a factor with many values would take only some
    quotas = [_Quota(shares, size) for shares in (np.ones(1), *strata.shares)]
    kept, kept_levels, outside, drawn = [], [], np.empty((d, 0)), 0
    while drawn < most:
        batch = min(3 * drawn or 2 ** int(np.log2(size)), largest_batch, most - drawn)
        unit = np.add(sobol.random(batch).T, _SOBOL_STEP * jitter.random((d, batch)), order="C")
        unit.clip(_EDGE, 1 - _EDGE, out=unit)
        runs = prior.from_unit(unit)
        for polytope in prior.polytopes:
            polytope.require_feasible()
        is_inside = rule.allows(runs, False)
        hits = np.flatnonzero(is_inside)
        outside = np.hstack(
            [outside, unit[:, np.flatnonzero(~is_inside)[: _PROBED - outside.shape[1]]]]
        )
        levels = np.vstack([np.zeros(len(hits), np.int64), strata.of(runs.take(hits))])
        wanted = [quota.take(own, drawn + hits) for quota, own in zip(quotas, levels, strict=True)]
        kept.append(unit[:, hits[is_wanted := np.any(wanted, axis=0)]])
        kept_levels.append(levels[:, is_wanted])
        drawn += batch
        share = 1 if drawn < _WALK_AFTER * size else max(_MIN_HITS / size, 1 / _MAX_COPIES)
        if all(quota.is_met(share) for quota in quotas):
            break
    by_quota = zip(quotas, np.hstack(kept_levels), strict=True)
    spans = [np.minimum(quota.full_at, drawn)[own] for quota, own in by_quota]
    return _Found(np.hstack(kept), 1 / np.max(spans, axis=0), outside, drawn)


class _Quota:
    def __init__(self, shares: Floats, size: int) -> None:
        self._wanted = np.append(
            np.ceil(_QUOTA * shares * size), 0
        )  # the last is for missing values
        self._found, self.full_at = np.zeros(len(self._wanted)), np.where(self._wanted, np.inf, 0)

    def take(self, levels: Ints, times: Ints) -> Bools:
        """Count these hits, and mark those that came before their level's quota was met."""
        counts = np.bincount(levels, minlength=len(self._found))
        filled = np.isinf(self.full_at) & (self._found + counts >= self._wanted)
        last = (np.cumsum(counts) - counts + self._wanted - self._found - 1)[filled].astype(int)
        self.full_at[filled] = times[np.argsort(levels, kind="stable")[last]] + 1
        self._found += counts
        return times < self.full_at[levels]

    def is_met(self, share: float) -> bool:
        return bool((self._found >= share * self._wanted).all())


def _bound(verdict: _Verdict, inside: Floats, outside: Floats) -> list[int]:
    """Find the factors that can change a verdict, by drawing each anew in turn."""
    rng, d = np.random.default_rng(0), len(inside)
    each = int(np.clip(_MAX_VALUES // (2 * d * d), 4, _PROBED))
    sides = [
        side[:, rng.integers(side.shape[1], size=each)] for side in (inside, outside) if side.size
    ]
    base = np.hstack(sides)
    probes = np.tile(base[:, None], (1, d, 1))
    probes[np.arange(d), np.arange(d)] = rng.uniform(_EDGE, 1 - _EDGE, base.shape)
    changed = verdict(probes.reshape(d, -1)).reshape(d, -1) != (np.arange(base.shape[1]) < each)
    return np.flatnonzero(changed.any(axis=1)).tolist()


def _listed(rule: Rule, prior: Prior, bound: Factors, example: Runs) -> tuple[Runs, Floats]:
    """Try every row of the bound factors, with the others as in a feasible example."""
    ranges = [kind.indices or range(0) for kind in bound.by_position]
    grid = np.indices([len(own) for own in ranges]).reshape(len(bound), -1)
    rows = Runs(bound, [own.start + indices for own, indices in zip(ranges, grid, strict=True)])
    shares = [
        kind.coded_pmf(own) for kind, own in zip(bound.by_position, rows.columns, strict=True)
    ]
    others = example.take(np.zeros(len(rows), np.int64))
    runs = prior.conditions.blanked(Runs.assembled(rule.factors, [others, rows]))
    is_inside = rule.allows(runs, False)
    is_inside = is_inside & np.all(np.array(shares) > 0, axis=0)
    if not is_inside.any():
        raise changing_verdicts()
    return runs.select(bound).take(is_inside), np.prod(shares, axis=0)[is_inside].clip(1e-300)


def changing_verdicts() -> ValueError:
    return ValueError(
        "The constraint gave different answers for the same run. It must judge each row by that "
        "row's values alone, with nothing random."
    )


def _balanced(rows: Runs, weights: Floats, strata: Strata) -> Floats:
    """Give each level its share of the rows with its factor."""
    if not strata.values:
        return weights / weights.sum()
    combinations = Combinations(rows, strata)
    before = combinations.masses(weights)
    after = combinations.balanced(before, strata.values)
    return weights * (after / before)[combinations.of_rows]


def _walk(verdict: _Verdict, points: Floats, walkers: Ints, roaming: list[int], rng: Rng) -> None:
    """Move copies apart in place, by Neal's slice sampling, which keeps them uniform.

    Lines run along an axis or between two points of the pool, which follows thin, slanted regions.
    Each call tries several ever shorter steps, and the first that is feasible is taken.
    """
    count = len(walkers)
    for step in range(_WALKS):
        here = points[roaming][:, walkers]
        first, second = rng.integers(points.shape[1], size=(2, count))
        way = points[roaming][:, first] - points[roaming][:, second]
        on_axis = ~way.any(axis=0) | (step % 3 == 0)
        way[:, on_axis] = np.arange(len(roaming))[:, None] == rng.integers(
            len(roaming), size=on_axis.sum()
        )
        with np.errstate(divide="ignore"):
            walls = np.stack([-here / way, (1 - here) / way])
        low, high = walls.min(axis=0).max(axis=0), walls.max(axis=0).min(axis=0)
        reach = 4.0 ** -rng.integers(3, size=count) * 4  # of a window that is placed at random
        start = -reach * rng.random(count)
        low, high = np.maximum(low, start), np.minimum(high, start + reach)
        tries = np.tile(points[:, None, walkers], (1, _TRIES, 1))
        for attempt in range(_TRIES):
            length = low + (high - low) * rng.random(count)
            tries[roaming, attempt] = (here + length * way).clip(_EDGE, 1 - _EDGE)
            low, high = np.where(length < 0, length, low), np.where(length < 0, high, length)
        is_inside = verdict(tries.reshape(len(points), -1)).reshape(_TRIES, count)
        moved = np.flatnonzero(is_inside.any(axis=0))
        points[:, walkers[moved]] = tries[:, is_inside.argmax(axis=0)[moved], moved]
