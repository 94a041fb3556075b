"""Choose rows from a weighted pool, so that they stand for it as well as they can.

This is kernel herding with the kernel of `uniform`: its mean over the chosen rows should be close
to its mean over the pool. Each row is then chosen again and again, at a falling temperature. Level
counts come first, by a kernel of their own.
"""

from collections.abc import Callable

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.blocks.contract import OfferOptions
from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.types import Floats, Ints

from .similarity import kernel_inputs

_LEVEL_WEIGHT, _PAIR_WEIGHT = 50.0, 2.0  # of even levels and even pairs, beside the criterion
_WORK_PER_CALL = 2**27  # returning to Python lets Ctrl-C through
_WORK = 3 * 10**8  # pool points times runs times sweeps
_OVERHEAD = 6000  # of one step, in pool points
_MIN_SWEEPS, _MAX_SWEEPS = 3, 40
_FIRST_TEMPERATURE, _COOLING = 0.15, 0.02  # the second is the last as a share of the first


@kernel
def add_similarity(
    places: Floats, shapes: Floats, sources: Floats, weights: Floats, out: Floats
) -> None:
    """Add each source's kernel with every place, times its weight, to `out[0]`."""
    total, product = out[0], out[1]
    for source in range(len(weights)):
        for point in range(len(product)):
            product[point] = weights[source]
        for column in range(len(places)):
            shape, row, a = shapes[column], places[column], sources[source, column]
            base, curve, slope, jump = shape[0], shape[1], shape[2], shape[3]
            for point in range(len(product)):
                b = row[point]
                term = base + curve * (a * a + b * b) - slope * abs(a - b)
                term -= jump if a != b else 0.0
                product[point] *= term if term == term else 1.0  # a missing value is NaN
        for point in range(len(product)):
            total[point] += product[point]


class _Potential:
    """For each point of the pool, its kernel summed over a set of weighted points."""

    def __init__(self, places: Floats, levels: Ints, shapes: Floats) -> None:
        self._places, self._shapes = places, shapes
        self._combinations, combination = np.unique(levels, axis=0, return_inverse=True)
        self._combination = combination.ravel()
        self._by_place = np.zeros((2, len(levels)))
        self._by_combination = np.zeros(len(self._combinations))

    def add(self, places: Floats, weights: Floats) -> None:
        step = max(1, _WORK_PER_CALL // self._places.size)
        sources = np.ascontiguousarray(places.T)
        for start in range(0, len(weights), step):
            part = slice(start, start + step)
            add_similarity(self._places, self._shapes, sources[part], weights[part], self._by_place)

    def add_levels(self, levels: Ints, weight: float) -> None:
        same = (self._combinations == levels).sum(axis=1)
        self._by_combination += weight * same * (_LEVEL_WEIGHT + _PAIR_WEIGHT * (same - 1) / 2)

    def add_pool(self, weights: Floats) -> None:
        self.add(self._places, weights)
        masses = np.bincount(self._combination, weights)
        for levels, mass in zip(self._combinations, masses, strict=True):
            self.add_levels(levels, mass)

    def total(self) -> Floats:
        return self._by_place[0] + self._by_combination[self._combination]


def herded(
    pool: Runs,
    weights: Floats,
    room: Floats,
    old: Runs,
    count: int,
    terms: OfferOptions,
    advance: Callable[[float], object],
) -> Ints:
    """Return `count` rows of the pool. None is taken more often than its `room` while any has."""
    all_places, shapes = kernel_inputs(pool.concat(old))
    levels, size = pool.levels(), len(pool)
    places = np.ascontiguousarray(all_places[:, :size])
    target, chosen_so_far = _Potential(places, levels, shapes), _Potential(places, levels, shapes)
    target.add_pool(weights)
    attraction, room = target.total(), room.copy()
    chosen_so_far.add(all_places[:, size:], np.ones(len(old)))
    for own in old.levels():
        chosen_so_far.add_levels(own, 1)
    base, curve = shapes[:, :1], shapes[:, 1:2]
    with_itself = np.nanprod(base + 2 * curve * places**2, axis=0)
    rng = terms.rng
    noise = rng.gumbel(size=2 * size)

    def enter(point: int, sign: float) -> None:
        chosen_so_far.add(places[:, point, None], np.array([sign]))
        chosen_so_far.add_levels(levels[point], sign)
        room[point] -= sign

    def best(total: int, temperature: float) -> int:
        cost = chosen_so_far.total() + with_itself / 2 - total * attraction
        start = rng.integers(size)
        cost -= temperature * noise[start : start + size]
        return int(np.where(room >= min(room.max(), 1), cost, np.inf).argmin())

    sweep_cost = count * (size * len(shapes) + _OVERHEAD)
    sweeps = max(int(terms.effort * min(_WORK / sweep_cost, _MAX_SWEEPS)), _MIN_SWEEPS)
    first = _FIRST_TEMPERATURE * (shapes[:, 0].prod() - 1) / (count + len(old)) ** 0.5
    temperatures = [*first * np.geomspace(1, _COOLING, sweeps)[:-1], 0]
    chosen = np.zeros(count, np.int64)
    for sweep, temperature in enumerate(temperatures):
        for run in range(count):
            if sweep:
                enter(chosen[run], -1.0)
            chosen[run] = best(len(old) + (count if sweep else run + 1), temperature)
            enter(chosen[run], 1.0)
            advance(1 / (count * sweeps))
    return chosen
