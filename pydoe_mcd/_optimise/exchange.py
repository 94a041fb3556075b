"""Choose runs from a weighted pool, so that they stand for it as well as they can.

This is the `uniform` criterion with the pool in place of the cube: the kernel's mean over the runs
should be close to its mean over the pool. Level counts come first, by a kernel of their own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._compiled import kernel
from .._types import Floats, Ints, Rng
from .criteria.uniform import likeness

_SINGLES, _PAIRS = 50.0, 2.0  # of levels, as weights beside the criterion
_WORK_PER_CALL = 2**27  # returning to Python lets Ctrl-C through
_WORK = 3 * 10**8  # pool points times runs times sweeps
_OVERHEAD = 6000  # of one step, in pool points
_FEWEST_SWEEPS, _MOST_SWEEPS = 3, 40
_HEAT = 0.15


class Points(NamedTuple):
    places: Floats  # (columns, points), as `uniform` takes them
    levels: Ints  # (points, factors) whose counts must follow the weights


@kernel
def add_likeness(
    places: Floats, shapes: Floats, sources: Floats, weights: Floats, out: Floats
) -> None:
    """Add each source's kernel with every place, times its weight, to `out[0]`."""
    total, product = out[0], out[1]
    for source in range(len(weights)):
        for point in range(len(product)):
            product[point] = weights[source]
        for column in range(len(places)):
            own, row, a = shapes[column], places[column], sources[source, column]
            shape = own[0], own[1], own[2], own[3]
            for point in range(len(product)):
                product[point] *= likeness(shape, a, row[point])
        for point in range(len(product)):
            total[point] += product[point]


class _Field:
    """For each point of the pool, its kernel summed over a set of weighted points."""

    def __init__(self, pool: Points, shapes: Floats) -> None:
        self._places, self._shapes = np.ascontiguousarray(pool.places), shapes
        self._kinds, kind = np.unique(pool.levels, axis=0, return_inverse=True)
        self.kind = kind.ravel()
        self._by_place, self._by_kind = np.zeros((2, len(self.kind))), np.zeros(len(self._kinds))

    def add(self, places: Floats, weights: Floats) -> None:
        step = max(1, _WORK_PER_CALL // self._places.size)
        sources = np.ascontiguousarray(places.T)
        for start in range(0, len(weights), step):
            part = slice(start, start + step)
            add_likeness(self._places, self._shapes, sources[part], weights[part], self._by_place)

    def add_levels(self, levels: Ints, weight: float) -> None:
        same = (self._kinds == levels).sum(axis=1)
        self._by_kind += weight * same * (_SINGLES + _PAIRS * (same - 1) / 2)

    def add_pool_levels(self, weights: Floats) -> None:
        for levels, weight in zip(self._kinds, np.bincount(self.kind, weights), strict=True):
            self.add_levels(levels, weight)

    def total(self) -> Floats:
        return self._by_place[0] + self._by_kind[self.kind]


def choose(
    pool: Points,
    weights: Floats,
    room: Floats,
    old: Points,
    shapes: Floats,
    runs: int,
    rng: Rng,
    advance: Callable[[float], object],
) -> Ints:
    """Return `runs` points of the pool. None is taken more often than its `room` while any has."""
    target, field, size = _Field(pool, shapes), _Field(pool, shapes), len(weights)
    target.add(pool.places, weights)
    target.add_pool_levels(weights)
    pull, room = target.total(), room.copy()
    field.add(old.places, np.ones(len(old.levels)))
    for levels in old.levels:
        field.add_levels(levels, 1)
    base, curve = shapes[:, :1], shapes[:, 1:2]
    alone = (base + 2 * curve * pool.places**2).prod(axis=0) / 2

    def enter(point: int, sign: float) -> None:
        field.add(pool.places[:, point, None], np.array([sign]))
        field.add_levels(pool.levels[point], sign)
        room[point] -= sign

    def best(total: int, heat: float) -> int:
        cost = field.total() + alone - total * pull
        cost -= heat * noise[(start := rng.integers(size)) : start + size]
        return int(np.where(room >= min(room.max(), 1), cost, np.inf).argmin())

    noise, chosen = rng.gumbel(size=2 * size), np.zeros(runs, np.int64)
    sweeps = int(
        np.clip(_WORK / (runs * (size * len(shapes) + _OVERHEAD)), _FEWEST_SWEEPS, _MOST_SWEEPS)
    )
    heats = (
        _HEAT
        * (shapes[:, 0].prod() - 1)
        / (runs + len(old.levels)) ** 0.5
        * np.geomspace(1, 0.02, sweeps)
    )
    for sweep, heat in enumerate([*heats[:-1], 0]):
        for run in range(runs):
            if sweep:
                enter(chosen[run], -1.0)
            chosen[run] = best(len(old.levels) + (runs if sweep else run + 1), heat)
            enter(chosen[run], 1.0)
            advance(1 / (runs * sweeps))
    return rng.permutation(chosen)
