"""Choose rows from a weighted pool, so that they stand for it as well as they can.

This is kernel herding with the kernel of `uniform`: its mean over the chosen rows should be close
to its mean over the pool. After a greedy first sweep, each row is chosen anew in further sweeps, at
a falling temperature. Level counts take priority, by a heavily weighted kernel of their own.
"""

from collections.abc import Callable

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.types import Floats, Ints, Rng

from .similarity import kernel_inputs

_LEVEL_WEIGHT = 50.0  # of even level counts, relative to the criterion
_PAIR_WEIGHT = 2.0  # of even counts of pairs of levels
_WORK_PER_CALL = 2**27  # returning to Python lets Ctrl-C through
_WORK = 3 * 10**8  # pool points times factors times runs times sweeps
_STEP_OVERHEAD = 6000  # the fixed cost of choosing a row, in the units of `_WORK`
_MIN_SWEEPS, _MAX_SWEEPS = 3, 40
_FIRST_TEMPERATURE = 0.15
_COOLING = 0.02  # the last temperature as a share of the first


@kernel
def add_similarity(
    coordinates: Floats, shapes: Floats, sources: Floats, weights: Floats, out: Floats
) -> None:
    """Add each source's kernel with every point, times the source's weight, to `out[0]`.

    `coordinates` has a row per factor, and `sources` a row per source. `out[1]` is scratch space.
    """
    total, product = out[0], out[1]
    for source in range(len(weights)):
        for point in range(len(product)):
            product[point] = weights[source]
        for column in range(len(coordinates)):
            shape, row, a = shapes[column], coordinates[column], sources[source, column]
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

    def __init__(self, coordinates: Floats, levels: Ints, shapes: Floats) -> None:
        self._places, self._shapes = coordinates, shapes
        self._combinations, combination = np.unique(levels, axis=0, return_inverse=True)
        self._combination = combination.ravel()
        self._by_point = np.zeros((2, len(levels)))
        self._by_combination = np.zeros(len(self._combinations))

    def add(self, coordinates: Floats, weights: Floats) -> None:
        batch_size = max(1, _WORK_PER_CALL // self._places.size)
        sources = np.ascontiguousarray(coordinates.T)
        for start in range(0, len(weights), batch_size):
            batch = slice(start, start + batch_size)
            add_similarity(
                self._places, self._shapes, sources[batch], weights[batch], self._by_point
            )

    def add_levels(self, levels: Ints, weight: float) -> None:
        matches = (self._combinations == levels).sum(axis=1)
        self._by_combination += (
            weight * matches * (_LEVEL_WEIGHT + _PAIR_WEIGHT * (matches - 1) / 2)
        )

    def add_pool(self, weights: Floats) -> None:
        self.add(self._places, weights)
        masses = np.bincount(self._combination, weights)
        for levels, mass in zip(self._combinations, masses, strict=True):
            self.add_levels(levels, mass)

    def total(self) -> Floats:
        return self._by_point[0] + self._by_combination[self._combination]


def herded(
    pool: Runs,
    weights: Floats,
    capacity: Floats,
    old: Runs,
    count: int,
    effort: float,
    rng: Rng,
    advance: Callable[[float], object],
) -> Ints:
    """Return the indices of `count` rows of the pool, which complete the `old` runs.

    No row is taken more often than its `capacity` while another has capacity left.
    """
    all_coordinates, shapes = kernel_inputs(pool.concat(old))
    levels, size = pool.levels(), len(pool)
    coordinates = np.ascontiguousarray(all_coordinates[:, :size])
    target = _Potential(coordinates, levels, shapes)
    chosen_so_far = _Potential(coordinates, levels, shapes)
    target.add_pool(weights)
    attraction = target.total()
    capacity = capacity.copy()
    chosen_so_far.add(all_coordinates[:, size:], np.ones(len(old)))
    for old_levels in old.levels():
        chosen_so_far.add_levels(old_levels, 1)
    base, curve = shapes[:, :1], shapes[:, 1:2]
    self_similarity = np.nanprod(base + 2 * curve * coordinates**2, axis=0)
    noise = rng.gumbel(size=2 * size)

    def add_point(point: int, sign: float) -> None:
        chosen_so_far.add(coordinates[:, point, None], np.array([sign]))
        chosen_so_far.add_levels(levels[point], sign)
        capacity[point] -= sign

    def best_point(runs: int, temperature: float) -> int:
        cost = chosen_so_far.total() + self_similarity / 2 - runs * attraction
        start = rng.integers(size)
        cost -= temperature * noise[start : start + size]
        return int(np.where(capacity >= min(capacity.max(), 1), cost, np.inf).argmin())

    sweep_cost = count * (size * len(shapes) + _STEP_OVERHEAD)
    sweeps = max(int(effort * min(_WORK / sweep_cost, _MAX_SWEEPS)), _MIN_SWEEPS)
    first_temperature = _FIRST_TEMPERATURE * (shapes[:, 0].prod() - 1) / (count + len(old)) ** 0.5
    temperatures = [*first_temperature * np.geomspace(1, _COOLING, sweeps)[:-1], 0]
    chosen = np.zeros(count, np.int64)
    for sweep, temperature in enumerate(temperatures):
        for run in range(count):
            if sweep:
                add_point(chosen[run], -1.0)
            chosen[run] = best_point(len(old) + (count if sweep else run + 1), temperature)
            add_point(chosen[run], 1.0)
            advance(1 / (count * sweeps))
    return chosen
