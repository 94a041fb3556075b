"""A pool of weighted points that stands for the feasible part of a space.

A search keeps the feasible ones among Sobol points, and probes tell which factors the rule depends
on. If those have few enough rows, all are tried. Otherwise heavy points are split into copies,
which a random walk moves apart.

The constraint is called on whole tables, and the number of calls only grows for a large pool. The
search has a fixed seed, so the user's seed has no say in whether the region is found.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.sobol import sobol_engine
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .fitting import Combinations
from .prior import Prior, Strata

_Verdict = Callable[[Floats], Bools]  # marks the feasible ones of quantiles with a row per factor
_MAX_DRAWS = 2**21  # in one search, unless the pool is large
_MAX_DRAWS_PER_POINT = 64  # the limit for a large pool
_MAX_TABLE_VALUES = 2**22  # roughly, in one call of the constraint
_MIN_BATCHES = 8  # the limit on draws allows this many batches of the largest size
_DRAWS_PER_POINT_BEFORE_WALK = 32  # after that, a walk is cheaper than more draws
_MIN_HITS = 256  # feasible points that a walk needs to start from
_MAX_COPIES_PER_HIT = 32  # that a walk should have to move apart
_QUOTA_SHARE = 0.9  # of a level's share of the pool, that the search must find
_MAX_PROBED_POINTS = 2048  # feasible ones, and as many infeasible ones
_WALK_STEPS = 20
_TRIES_PER_STEP = 4
_MIN_WALKERS_AT_ONCE = 2**15  # even if their table has more values than the limit
_AXIS_STEP_PERIOD = 3  # in one step of so many, every walker moves along an axis
_MAX_LISTED_ROWS = 2**18  # factors with no more distinct rows have all of them tried
_SOBOL_STEP = 2.0**-30  # the resolution of Sobol points
_EDGE = 1e-9  # no quantile lies nearer to 0 or 1


class _SearchResult(NamedTuple):
    """The points that a search kept, and the number that it drew."""

    inside: Floats  # feasible quantiles, with a row per factor
    weights: Floats
    outside: Floats  # some infeasible quantiles, laid out alike
    drawn: int


class Pool(NamedTuple):
    """Feasible rows, with weights that sum to 1."""

    rows: Runs  # of the factors that the rule depends on
    weights: Floats
    is_complete: bool  # the pool holds every feasible row


def feasible_pool(
    rule: Rule, prior: Prior, size: int, rng: Rng, *, binds_all: bool, is_scrambled: bool = False
) -> Pool | None:
    """Return about `size` rows, or None if no factor is seen to change the rule's verdict.

    Given `binds_all`, the pool has every factor that the rule could read, without any probing.
    """
    factors = rule.factors
    inside, weights, outside, drawn = _search(rule, prior, size, seed=0)
    if not len(weights):
        raise ValueError(
            f"The constraint allows none of {drawn:,} runs tried, so its region is empty or far "
            "below a ten-thousandth of the space. Check it, or narrow the factors' ranges. A "
            "function cannot ask for an equality between continuous factors: write it as text, "
            "such as 'a + b == 1'."
        )
    names = restricted = set(factors.names)
    if not binds_all:
        influential = _influential_factors(
            lambda unit: rule.allows(prior.from_unit(unit), False), inside, outside
        )
        placed = (name for polytope in prior.polytopes for name in polytope.factors.names)
        restricted = prior.target.tied_to({*(factors.names[j] for j in influential), *placed})
        names = restricted | prior.target.tied_to(set(rule.binds))
    if not names:
        return None
    bound = factors.subset(names)
    strata = Strata(bound, prior.target, restricted or names)
    if is_listed(bound) and not prior.is_correlated(bound):
        rows, weights = _feasible_rows(rule, prior, bound, prior.from_unit(inside[:, :1]))
        return Pool(rows, _balanced(rows, weights, strata), True)
    if is_scrambled:  # or every seed would share the pool's error
        reseeded = _search(rule, prior, size, seed=int(rng.integers(2**62)))
        inside, weights = reseeded[:2] if len(reseeded.weights) else (inside, weights)
    rows = prior.from_unit(inside).select(bound)
    weights = _balanced(rows, weights, strata)
    # A heavy point is split into copies. All but one of them walk, in the factors with no strata.
    copies = np.maximum(np.floor(weights * size), 1).astype(np.int64)
    inside = np.repeat(inside, copies, axis=1)
    weights = np.repeat(weights / copies, copies)
    walkers = np.delete(np.arange(len(weights)), np.cumsum(copies) - 1)
    levels = np.repeat(strata.levels_of(rows), copies, axis=1)
    roaming = [factors.position(name) for name in bound.names if name not in strata.values]
    batch_size = max(
        2 * _MAX_TABLE_VALUES // (_TRIES_PER_STEP * len(factors)), min(size, _MIN_WALKERS_AT_ONCE)
    )
    for start in range(0, len(walkers) if roaming else 0, batch_size):
        batch = walkers[start : start + batch_size]
        verdict = partial(
            _is_valid_move, rule, prior, strata, np.tile(levels[:, batch], _TRIES_PER_STEP)
        )
        _walk(verdict, inside, batch, roaming, rng)
    return Pool(prior.from_unit(inside).select(bound) if len(walkers) else rows, weights, False)


def is_listed(factors: Factors) -> bool:
    """Tell whether the factors have so few distinct rows that all of them are tried."""
    return (factors.cardinality() or np.inf) <= _MAX_LISTED_ROWS


def _is_valid_move(rule: Rule, prior: Prior, strata: Strata, levels: Ints, unit: Floats) -> Bools:
    """Mark the feasible points that keep their walker's levels, on which its weight depends."""
    runs = prior.from_unit(unit)
    return rule.allows(runs, False) & (strata.levels_of(runs) == levels).all(axis=0)


def _search(rule: Rule, prior: Prior, size: int, seed: int) -> _SearchResult:
    """Try Sobol points until enough are feasible.

    A feasible point is kept while any of its levels is short of its quota, so that a level which is
    seldom feasible still gets its share. The point's weight is one over the number of draws during
    which such a point would have been kept.
    """
    d = len(rule.factors)
    strata = Strata(rule.factors, prior.target)
    sobol = sobol_engine(d, seed)
    max_draws = min(_MAX_DRAWS, 2 ** int(np.log2(_MIN_BATCHES * 2 * _MAX_TABLE_VALUES / d)))
    largest_batch = max_draws // _MIN_BATCHES
    max_draws = max(max_draws, _MAX_DRAWS_PER_POINT * size)
    jitter = np.random.default_rng(seed)  # or a factor with many values would take only some
    quotas = [_Quota(shares, size) for shares in (np.ones(1), *strata.shares)]
    kept = []
    kept_levels = []
    outside = np.empty((d, 0))
    drawn = 0
    while drawn < max_draws:
        batch = min(3 * drawn or 2 ** int(np.log2(size)), largest_batch, max_draws - drawn)
        unit = np.add(sobol.random(batch).T, _SOBOL_STEP * jitter.random((d, batch)), order="C")
        unit.clip(_EDGE, 1 - _EDGE, out=unit)
        runs = prior.from_unit(unit)
        for polytope in prior.polytopes:
            polytope.require_feasible()
        is_inside = rule.allows(runs, False)
        hits = np.flatnonzero(is_inside)
        outside = np.hstack(
            [outside, unit[:, np.flatnonzero(~is_inside)[: _MAX_PROBED_POINTS - outside.shape[1]]]]
        )
        levels = np.vstack([np.zeros(len(hits), np.int64), strata.levels_of(runs.take(hits))])
        wanted = [quota.take(row, drawn + hits) for quota, row in zip(quotas, levels, strict=True)]
        kept.append(unit[:, hits[is_wanted := np.any(wanted, axis=0)]])
        kept_levels.append(levels[:, is_wanted])
        drawn += batch
        needed_share = (
            1
            if drawn < _DRAWS_PER_POINT_BEFORE_WALK * size
            else max(_MIN_HITS / size, 1 / _MAX_COPIES_PER_HIT)
        )
        if all(quota.is_met(needed_share) for quota in quotas):
            break
    by_quota = zip(quotas, np.hstack(kept_levels), strict=True)
    open_draws = [np.minimum(quota.full_at, drawn)[row] for quota, row in by_quota]
    return _SearchResult(np.hstack(kept), 1 / np.max(open_draws, axis=0), outside, drawn)


class _Quota:
    """Counts the feasible points at each level of one factor, against the number wanted.

    `full_at` has, per level, the number of draws after which its quota was met, or infinity.
    """

    def __init__(self, shares: Floats, size: int) -> None:
        # The last entry is for missing values, of which none are wanted.
        self._wanted = np.append(np.ceil(_QUOTA_SHARE * shares * size), 0)
        self._hits = np.zeros(len(self._wanted))
        self.full_at = np.where(self._wanted, np.inf, 0)

    def take(self, levels: Ints, draw_numbers: Ints) -> Bools:
        """Count these hits, and mark those that came before their level's quota was met."""
        counts = np.bincount(levels, minlength=len(self._hits))
        filled = np.isinf(self.full_at) & (self._hits + counts >= self._wanted)
        last = (np.cumsum(counts) - counts + self._wanted - self._hits - 1)[filled].astype(int)
        self.full_at[filled] = draw_numbers[np.argsort(levels, kind="stable")[last]] + 1
        self._hits += counts
        return draw_numbers < self.full_at[levels]

    def is_met(self, share: float) -> bool:
        """Tell whether every level has at least this share of its quota."""
        return bool((self._hits >= share * self._wanted).all())


def _influential_factors(verdict: _Verdict, inside: Floats, outside: Floats) -> list[int]:
    """Return the positions of the factors that change a verdict when drawn anew, one at a time."""
    rng = np.random.default_rng(0)
    d = len(inside)
    per_side = int(np.clip(_MAX_TABLE_VALUES // (2 * d * d), 4, _MAX_PROBED_POINTS))
    sides = [
        side[:, rng.integers(side.shape[1], size=per_side)]
        for side in (inside, outside)
        if side.size
    ]
    base = np.hstack(sides)
    probes = np.tile(base[:, None], (1, d, 1))
    probes[np.arange(d), np.arange(d)] = rng.uniform(_EDGE, 1 - _EDGE, base.shape)
    changed = verdict(probes.reshape(d, -1)).reshape(d, -1) != (np.arange(base.shape[1]) < per_side)
    return np.flatnonzero(changed.any(axis=1)).tolist()


def _feasible_rows(rule: Rule, prior: Prior, bound: Factors, example: Runs) -> tuple[Runs, Floats]:
    """Try every row of the bound factors, with the others as in a feasible example."""
    ranges = [factor.indices or range(0) for factor in bound.by_position]
    grid = np.indices([len(values) for values in ranges]).reshape(len(bound), -1)
    rows = Runs(
        bound, [values.start + indices for values, indices in zip(ranges, grid, strict=True)]
    )
    shares = [
        factor.coded_pmf(column)
        for factor, column in zip(bound.by_position, rows.columns, strict=True)
    ]
    others = example.take(np.zeros(len(rows), np.int64))
    runs = prior.conditions.mark_missing(Runs.assembled(rule.factors, [others, rows]))
    is_inside = rule.allows(runs, False)
    is_inside = is_inside & np.all(np.array(shares) > 0, axis=0)
    if not is_inside.any():
        raise changing_verdicts()
    return runs.select(bound).take(is_inside), np.prod(shares, axis=0)[is_inside].clip(1e-300)


def changing_verdicts() -> ValueError:
    """Return the error for a constraint that judged the same run in two ways."""
    return ValueError(
        "The constraint gave different answers for the same run. It must judge each row by that "
        "row's values alone, with nothing random."
    )


def _balanced(rows: Runs, weights: Floats, strata: Strata) -> Floats:
    """Return weights that give each level its share of the rows in which its factor exists."""
    if not strata.values:
        return weights / weights.sum()
    combinations = Combinations(rows, strata)
    before = combinations.masses(weights)
    after = combinations.balanced(before, strata.values)
    return weights * (after / before)[combinations.of_rows]


def _walk(verdict: _Verdict, points: Floats, walkers: Ints, roaming: list[int], rng: Rng) -> None:
    """Move the `walkers` among `points` in place, by Neal's slice sampling.

    That keeps them uniform in the region. Only the `roaming` coordinates change. A line runs along
    an axis, or along the difference of two points of the pool, which follows thin, slanted regions.
    Each call of `verdict` tries several steps from a shrinking interval, and the first that is
    feasible is taken.
    """
    count = len(walkers)
    for step in range(_WALK_STEPS):
        current = points[roaming][:, walkers]
        first, second = rng.integers(points.shape[1], size=(2, count))
        direction = points[roaming][:, first] - points[roaming][:, second]
        on_axis = ~direction.any(axis=0) | (step % _AXIS_STEP_PERIOD == 0)
        direction[:, on_axis] = np.arange(len(roaming))[:, None] == rng.integers(
            len(roaming), size=on_axis.sum()
        )
        with np.errstate(divide="ignore"):
            to_bounds = np.stack([-current / direction, (1 - current) / direction])
        low, high = to_bounds.min(axis=0).max(axis=0), to_bounds.max(axis=0).min(axis=0)
        width = 4.0 ** -rng.integers(3, size=count) * 4  # of a window that is placed at random
        start = -width * rng.random(count)
        low, high = np.maximum(low, start), np.minimum(high, start + width)
        tries = np.tile(points[:, None, walkers], (1, _TRIES_PER_STEP, 1))
        for attempt in range(_TRIES_PER_STEP):
            length = low + (high - low) * rng.random(count)
            tries[roaming, attempt] = (current + length * direction).clip(_EDGE, 1 - _EDGE)
            low, high = np.where(length < 0, length, low), np.where(length < 0, high, length)
        is_inside = verdict(tries.reshape(len(points), -1)).reshape(_TRIES_PER_STEP, count)
        moved = np.flatnonzero(is_inside.any(axis=0))
        points[:, walkers[moved]] = tries[:, is_inside.argmax(axis=0)[moved], moved]
