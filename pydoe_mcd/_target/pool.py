"""A pool of weighted points that stands for the feasible part of a space.

The constraint is called on whole tables, and a number of times that only a large pool raises. The
search has a fixed seed, so the user's has no say in whether the region is found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arguments import shown
from .._arrays.balance import combination_numbers
from .._factors.contract import Factor
from .._factors.named import Factors
from .._factors.runs import Runs
from .._types import Bools, Floats, Ints, Rng
from .._warnings import warn
from .block import LISTED_LABELS
from .rules import Rule

_Verdict = Callable[[Floats], Bools]  # on quantiles, with a row per factor
_MOST_DRAWS, _DRAWS_PER_POINT = 2**21, 64  # in all; a large pool may have the second per point
_MOST_VALUES = 2**22  # in one table
_FEWEST_CALLS = 8  # to which that limit gives way
# After so many draws per point, a walk is cheaper, if it has enough hits to start from.
_WALK_AFTER, _FEWEST_HITS, _MOST_COPIES = 32, 256, 32
_QUOTA = 0.9  # of a level's share of the pool
_PROBED = 2048
_WALKS, _TRIES = 20, 4
_FITTING_WORK, _FEWEST_FITS, _MOST_FITS = 10**7, 20, 300  # rounds of fitting the levels' shares
_LISTED = 2**18  # so few different points are all tried
_SOBOL_STEP, _EDGE = 2.0**-30, 1e-9  # no point lies nearer to 0 or 1 than the second


class Pool(NamedTuple):
    rows: Runs  # of the factors that the rule depends on
    weights: Floats
    is_complete: bool  # it holds every feasible row


def feasible_pool(rule: Rule, size: int, rng: Rng, *, binds_all: bool) -> Pool | None:
    """Return about `size` rows, or None if no factor is seen to change the rule's verdict."""
    factors = rule.factors

    def verdict(unit: Floats) -> Bools:
        return rule.allows(Runs.at(factors, unit))

    inside, weights, outside = _search(factors, verdict, size)
    bound = list(range(len(factors))) if binds_all else _bound(verdict, inside, outside)
    if not bound:
        return None
    own = factors.some(bound)
    if (own.different_runs() or np.inf) <= _LISTED:
        rows, weights = _listed(rule, own, Runs.at(factors, inside[:, :1]))
        return Pool(rows, _balanced(rows, weights), True)
    weights = _balanced(Runs.at(own, inside[bound]), weights)
    copies = np.maximum(np.floor(weights * size), 1).astype(np.int64)
    inside, weights = np.repeat(inside, copies, axis=1), np.repeat(weights / copies, copies)
    walkers = np.delete(np.arange(len(weights)), np.cumsum(copies) - 1)
    roaming = [j for j in bound if j not in factors.choices]
    step = max(2 * _MOST_VALUES // (_TRIES * len(factors)), min(size, 2**15))
    for start in range(0, len(walkers) if roaming else 0, step):
        _walk(verdict, inside, walkers[start : start + step], roaming, rng)
    return Pool(Runs.at(own, inside[bound]), weights, False)


def _search(factors: Factors, verdict: _Verdict, size: int) -> tuple[Floats, ...]:
    """Return feasible Sobol points, their weights, and some infeasible ones.

    A point is kept while any of its levels lacks its quota, so that a rare level gets as many as
    a common one. Its weight is one over the number of draws during which that held.
    """
    from scipy.stats import qmc

    sobol, d = qmc.Sobol(len(factors), seed=0), len(factors)
    most = min(_MOST_DRAWS, 2 ** int(np.log2(_FEWEST_CALLS * 2 * _MOST_VALUES / d)))
    largest_batch, most = most // _FEWEST_CALLS, max(most, _DRAWS_PER_POINT * size)
    jitter = np.random.default_rng(0)  # or a factor with many values would take only some
    groups: list[tuple[int, _Quota, Callable[[Floats], Ints]]] = [
        (0, _Quota(np.ones(1), size), lambda unit: np.zeros(len(unit), np.int64))
    ]
    for j, choice in factors.choices.items():
        groups.append((j, _Quota(_shares(choice), size), choice.at))
    kept, outside, drawn = [], np.empty((d, 0)), 0
    while drawn < most:
        batch = min(3 * drawn or 2 ** int(np.log2(size)), largest_batch, most - drawn)
        unit = np.add(sobol.random(batch).T, _SOBOL_STEP * jitter.random((d, batch)), order="C")
        unit.clip(_EDGE, 1 - _EDGE, out=unit)
        is_inside = verdict(unit)
        hits = np.flatnonzero(is_inside)
        outside = np.hstack(
            [outside, unit[:, np.flatnonzero(~is_inside)[: _PROBED - outside.shape[1]]]]
        )
        wanted = [quota.take(level(unit[j, hits]), drawn + hits) for j, quota, level in groups]
        kept.append(unit[:, hits[np.any(wanted, axis=0)]])
        drawn += batch
        share = 1 if drawn < _WALK_AFTER * size else max(_FEWEST_HITS / size, 1 / _MOST_COPIES)
        if all(quota.is_met(share) for _, quota, _ in groups):
            break
    inside = np.hstack(kept)
    if not inside.shape[1]:
        raise ValueError(
            f"The constraint allows none of {drawn:,} runs tried, so its region is empty or far "
            "below a ten-thousandth of the space. Check it, or narrow the factors' ranges. An "
            "equality between continuous factors has no volume: for a + b == 1, leave b out, and "
            "compute it as 1 - a afterwards."
        )
    spans = [np.minimum(quota.full_at, drawn)[level(inside[j])] for j, quota, level in groups]
    return inside, 1 / np.max(spans, axis=0), outside


def _shares(choice: Factor) -> Floats:
    return choice.shares(np.arange(len(choice.level_labels)))


class _Quota:
    def __init__(self, shares: Floats, size: int) -> None:
        self._wanted, self._found = np.ceil(_QUOTA * shares * size), np.zeros(len(shares))
        self.full_at = np.full(len(shares), np.inf)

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
    each = int(np.clip(_MOST_VALUES // (2 * d * d), 4, _PROBED))
    sides = [
        side[:, rng.integers(side.shape[1], size=each)] for side in (inside, outside) if side.size
    ]
    base = np.hstack(sides)
    probes = np.tile(base[:, None], (1, d, 1))
    probes[np.arange(d), np.arange(d)] = rng.uniform(_EDGE, 1 - _EDGE, base.shape)
    changed = verdict(probes.reshape(d, -1)).reshape(d, -1) != (np.arange(base.shape[1]) < each)
    return np.flatnonzero(changed.any(axis=1)).tolist()


def _listed(rule: Rule, bound: Factors, example: Runs) -> tuple[Runs, Floats]:
    """Try every row of the bound factors, with the others as in a feasible example."""
    ranges = [kind.indices or range(0) for kind in bound.kinds]
    grid = np.indices([len(own) for own in ranges]).reshape(len(bound), -1)
    rows = Runs(bound, [own.start + indices for own, indices in zip(ranges, grid, strict=True)])
    shares = [kind.shares(own) for kind, own in zip(bound.kinds, rows.columns, strict=True)]
    others = example.where(np.zeros(len(rows), np.int64))
    is_inside = rule.allows(Runs.assembled(rule.factors, [others, rows]))
    is_inside = is_inside & np.all(np.array(shares) > 0, axis=0)
    if not is_inside.any():
        raise changing_verdicts()
    return rows.where(is_inside), np.prod(shares, axis=0)[is_inside].clip(1e-300)


def changing_verdicts() -> ValueError:
    return ValueError(
        "The constraint gave different answers for the same run. It must judge each row by that "
        "row's values alone, with nothing random."
    )


def _balanced(rows: Runs, weights: Floats) -> Floats:
    """Give each level its share, as far as can be, by iterative proportional fitting."""
    factors, choices = rows.factors, rows.factors.choices
    if not choices:
        return weights / weights.sum()
    counts = tuple(len(choice.level_labels) for choice in choices.values())
    combination = combination_numbers(rows.levels(), counts)
    combinations = rows.levels()[np.unique(combination, return_index=True)[1]]
    before = np.bincount(combination, weights)
    mass, shares = before / before.sum(), []
    for (j, choice), levels in zip(choices.items(), combinations.T, strict=True):
        is_met = np.bincount(levels, minlength=len(choice.level_labels)) > 0
        shares.append(_shares(choice) / _shares(choice)[is_met].sum())
        if not is_met.all():
            lost = [choice.level_labels[level] for level in np.flatnonzero(~is_met)[:LISTED_LABELS]]
            warn(
                f"The constraint allows no run, of all that were tried, in which factor "
                f"{shown(factors.names[j])} is {' or '.join(map(shown, lost))}. The other levels "
                "share the runs."
            )
    for _ in range(int(np.clip(_FITTING_WORK // combinations.size, _FEWEST_FITS, _MOST_FITS))):
        # All factors move at once, each part of the way, so aims that conflict meet in between.
        lacks = [
            own[levels] / np.bincount(levels, mass)[levels]
            for own, levels in zip(shares, combinations.T, strict=True)
        ]
        mass = (mass * np.exp(np.log(lacks).mean(axis=0))).clip(1e-100)
        mass /= mass.sum()
    return weights * (mass / before)[combination]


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
