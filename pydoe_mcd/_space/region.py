"""A pool of weighted points that stands for the feasible part of a space.

The constraint is called on whole tables, and a bounded number of times. The search has a fixed
seed, so the user's has no say in whether the region is found.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arguments import shown
from .._types import Bools, Floats, Ints, Rng
from .._warnings import warn
from .scales import Column
from .specs import Factors, about

Verdict = Callable[[list[Column]], Bools]
_MOST_DRAWS, _MOST_VALUES = 2**21, 2**22  # in all; and in one table
_FEWEST_CALLS = 8  # to which the second limit gives way
_ENOUGH_HITS = 256  # for a random walk to start from
_PROBED = 2048
_WALKS, _TRIES = 20, 4
_LISTED = 2**18  # so few different points are all tried


class Pool(NamedTuple):
    columns: list[Column]
    weights: Floats
    bound: list[int]  # the factors that the constraint depends on
    is_complete: bool  # it holds every feasible combination of those


def feasible_pool(
    factors: Factors, allows: Verdict, size: int, rng: Rng, *, binds_all: bool = False
) -> Pool:
    def verdict(unit: Floats) -> Bools:
        return allows(_columns(factors, unit))

    inside, weights, outside = _search(factors, verdict, size)
    bound = list(range(len(factors))) if binds_all else _bound(verdict, inside, outside)
    count = factors.different_runs(bound)
    if bound and count is not None and count <= _LISTED:
        columns, weights = _listed(factors, allows, _columns(factors, inside[:, :1]), bound)
        return Pool(columns, _balanced(factors, columns, weights, bound), bound, True)
    weights = _balanced(factors, _columns(factors, inside), weights, bound)
    copies = np.maximum(np.floor(weights * size), 1).astype(np.int64)
    inside, weights = np.repeat(inside, copies, axis=1), np.repeat(weights / copies, copies)
    is_copy = np.ones(len(weights), bool)
    is_copy[np.cumsum(copies) - 1] = False
    if (roaming := [j for j in bound if j not in factors.choices]) and is_copy.any():
        _walk(verdict, inside, np.flatnonzero(is_copy), roaming, rng)
    return Pool(_columns(factors, inside), weights, bound, False)


def _columns(factors: Factors, unit: Floats) -> list[Column]:
    columns = []
    for name, kind, row in zip(factors.names, factors.kinds, unit, strict=True):
        with about(name):
            columns.append(kind._at(row))
    return columns


def _search(factors: Factors, verdict: Callable[[Floats], Bools], size: int) -> tuple[Floats, ...]:
    """Return feasible Sobol points, their weights, and some infeasible ones.

    A point is kept while any of its levels lacks its quota, so that a rare level gets as many as
    a common one. Its weight is one over the number of draws during which that held.
    """
    from scipy.stats import qmc

    sobol, d = qmc.Sobol(len(factors), seed=0), len(factors)
    most = min(_MOST_DRAWS, 2 ** int(np.log2(_FEWEST_CALLS * 2 * _MOST_VALUES / d)))
    groups: list[tuple[int, _Quota, Callable[[Floats], Ints]]] = [
        (0, _Quota(np.ones(1), size), lambda unit: np.zeros(len(unit), np.int64))
    ]
    for j, choice in factors.choices.items():
        groups.append((j, _Quota(np.diff(choice._edges), size), choice._at))
    kept, outside, drawn = [], np.empty((d, 0)), 0
    while drawn < most:
        batch = min(3 * drawn or 2 ** int(np.log2(size)), most // _FEWEST_CALLS, most - drawn)
        unit = np.add(sobol.random(batch).T, 2.0**-31, order="C")
        is_inside = verdict(unit)
        hits = np.flatnonzero(is_inside)
        outside = np.hstack(
            [outside, unit[:, np.flatnonzero(~is_inside)[: _PROBED - outside.shape[1]]]]
        )
        wanted = [quota.take(level(unit[j, hits]), drawn + hits) for j, quota, level in groups]
        kept.append(unit[:, hits[np.any(wanted, axis=0)]])
        drawn += batch
        share = 1 if drawn < 32 * size else _ENOUGH_HITS / size  # walking is then cheaper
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


class _Quota:
    def __init__(self, shares: Floats, size: int) -> None:
        self._wanted, self._found = np.ceil(0.9 * shares * size), np.zeros(len(shares))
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


def _bound(verdict: Callable[[Floats], Bools], inside: Floats, outside: Floats) -> list[int]:
    """Find the factors that can change a verdict, by drawing each anew in turn."""
    rng, d = np.random.default_rng(0), len(inside)
    each = int(np.clip(_MOST_VALUES // (2 * d * d), 4, _PROBED))
    sides = [
        side[:, rng.integers(side.shape[1], size=each)] for side in (inside, outside) if side.size
    ]
    base = np.hstack(sides)
    probes = np.tile(base[:, None], (1, d, 1))
    probes[np.arange(d), np.arange(d)] = rng.uniform(1e-9, 1 - 1e-9, base.shape)
    changed = verdict(probes.reshape(d, -1)).reshape(d, -1) != (np.arange(base.shape[1]) < each)
    return np.flatnonzero(changed.any(axis=1)).tolist()


def _listed(
    factors: Factors, allows: Verdict, example: list[Column], bound: list[int]
) -> tuple[list[Column], Floats]:
    ranges = [factors.kinds[j]._indices or range(0) for j in bound]
    grid = np.indices([len(own) for own in ranges]).reshape(len(bound), -1)
    columns, weights = [np.repeat(own, grid.shape[1]) for own in example], np.ones(grid.shape[1])
    for j, own, indices in zip(bound, ranges, grid, strict=True):
        columns[j] = indices + own.start
        weights *= factors.kinds[j]._below(columns[j] + 1) - factors.kinds[j]._below(columns[j])
    is_inside = allows(columns)
    if not is_inside.any():
        raise changing_verdicts()
    return [column[is_inside] for column in columns], weights[is_inside].clip(1e-300)


def changing_verdicts() -> ValueError:
    return ValueError(
        "The constraint gave different answers for the same run. It must judge each row by that "
        "row's values alone, with nothing random."
    )


def _balanced(factors: Factors, columns: list[Column], weights: Floats, bound: list[int]) -> Floats:
    """Give each level its share, as far as can be, by iterative proportional fitting."""
    choices = {j: factors.choices[j] for j in bound if j in factors.choices}
    if not choices:
        return weights / weights.sum()
    kinds, kind = np.unique(
        np.column_stack([columns[j] for j in choices]), axis=0, return_inverse=True
    )
    before = np.bincount(kind.ravel(), weights)
    mass, shares = before / before.sum(), []
    for (j, choice), levels in zip(choices.items(), kinds.T, strict=True):
        is_met = np.bincount(levels, minlength=len(choice.labels)) > 0
        shares.append(np.diff(choice._edges) / np.diff(choice._edges)[is_met].sum())
        if not is_met.all():
            lost = [choice.labels[level] for level in np.flatnonzero(~is_met)[:13]]
            warn(
                f"The constraint allows no run, of all that were tried, in which factor "
                f"{shown(factors.names[j])} is {' or '.join(map(shown, lost))}. The other levels "
                "share the runs."
            )
    for _ in range(int(np.clip(10**7 // kinds.size, 20, 300))):
        # All factors move at once, each part of the way, so aims that conflict meet in between.
        lacks = [
            own[levels] / np.bincount(levels, mass)[levels]
            for own, levels in zip(shares, kinds.T, strict=True)
        ]
        mass = (mass * np.exp(np.log(lacks).mean(axis=0))).clip(1e-100)
        mass /= mass.sum()
    return weights * (mass / before)[kind.ravel()]


def _walk(
    verdict: Callable[[Floats], Bools], points: Floats, walkers: Ints, roaming: list[int], rng: Rng
) -> None:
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
            tries[roaming, attempt] = (here + length * way).clip(1e-12, 1 - 1e-12)
            low, high = np.where(length < 0, length, low), np.where(length < 0, high, length)
        is_inside = verdict(tries.reshape(len(points), -1)).reshape(_TRIES, count)
        moved = np.flatnonzero(is_inside.any(axis=0))
        points[:, walkers[moved]] = tries[:, is_inside.argmax(axis=0)[moved], moved]
