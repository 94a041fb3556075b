"""Any polytope, sampled by a hit-and-run walk.

Each inequality gets a variable for its sum, so the polytope is a box cut by equalities. A step
moves one variable, along with those of a *basis* that keep the equalities, to a uniform point on
their chord. Such chords run along the faces, however thin the polytope is. A *sweep* takes a step
for each variable outside the basis, and each sweep has another basis.

This walk needs linear rules, from which it computes each chord exactly, even under equalities. The
walk in `pools/pool.py` can only ask a black-box constraint whether points are feasible.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pydoe_mcd._support.types import Floats, Ints, Rng

from .interior import interior
from .system import System

_ANCHORS = 256  # points that walks start from
_BURN_IN_WALKS = 8  # that spread the anchors out from the centre
_SWEEPS = 12  # per walk; each about halves a point's dependence on its start
_POINTS_AT_ONCE = 2**12  # that stay in the processor's cache
_MIN_SLOPE = 1e-13  # a smaller one is rounding error


class _Step(NamedTuple):
    """A direction, which all points share."""

    variables: Ints
    slopes: Floats  # a column: each variable's change per unit of step

    def take(self, points: Floats, quantiles: Floats) -> None:
        """Move each point of the unit box, in place, to a quantile of its chord."""
        values = points[self.variables]
        back_to_wall = ((self.slopes < 0) - values) / self.slopes
        shortest = back_to_wall.max(axis=0)
        longest = (back_to_wall + 1 / np.abs(self.slopes)).min(axis=0)
        sizes = np.where(shortest < longest, shortest + quantiles * (longest - shortest), 0)
        points[self.variables] = values + self.slopes * sizes


class Walk:
    """The shape of any simplified system. Points have a row per variable."""

    def __init__(self, system: System) -> None:
        self._size = len(system.names)
        box, self._matrix, centre = interior(system)
        self._lower = box.lower
        self._varying = np.flatnonzero(box.widths > 0)
        self._widths = box.widths[self._varying]
        self._rank = len(self._matrix)
        self._anchors = np.tile(centre[:, None], _ANCHORS)
        rng = np.random.default_rng(0)
        for _ in range(_BURN_IN_WALKS):
            self._sweeps = self._new_sweeps(rng)
            unit = rng.random((self._size, _ANCHORS))
            self._walk(self._anchors, unit, _seeds(unit))

    def _new_sweeps(self, rng: Rng) -> list[list[_Step]]:
        """Draw a basis and an order of steps for each sweep.

        Variables far from their bounds are preferred for a basis, as they allow long steps.
        """
        slack = np.minimum(self._anchors, 1 - self._anchors).mean(axis=1)
        sweeps = []
        for _ in range(_SWEEPS):
            weighted = self._matrix * slack * rng.lognormal(size=len(slack))
            order = linalg.qr(weighted, mode="r", pivoting=True)[1] if len(slack) else np.arange(0)
            basis, others = order[: self._rank], rng.permutation(order[self._rank :])
            basis_slopes = -np.linalg.pinv(self._matrix[:, basis]) @ self._matrix[:, others]
            steps = []
            for moved, slopes in zip(others, basis_slopes.T, strict=True):
                follows = np.abs(slopes) > _MIN_SLOPE
                steps.append(
                    _Step(np.append(moved, basis[follows]), np.append(1, slopes[follows])[:, None])
                )
            sweeps.append(steps)
        return sweeps

    def _walk(self, points: Floats, unit: Floats, seeds: NDArray[np.uint64]) -> None:
        """Take the points through all sweeps, in place. The last goes to the quantiles `unit`."""
        *random_sweeps, last = self._sweeps
        for start in range(0, len(seeds), _POINTS_AT_ONCE):
            part = slice(start, start + _POINTS_AT_ONCE)
            for step in chain(*random_sweeps):
                step.take(points[:, part], _next_uniform(seeds[part]))
            for step, quantiles in zip(last, unit[:, part], strict=False):
                step.take(points[:, part], quantiles)

    def from_unit(self, unit: Floats) -> Floats:
        """Walk from an anchor for each point of `unit`, and return where the walks end.

        A point's quantiles seed its walk, and steer the last sweep, which keeps some of their
        evenness.
        """
        seeds = _seeds(unit)
        points = self._anchors.take((seeds >> np.uint64(32)).astype(np.int64) % _ANCHORS, axis=1)
        self._walk(points, unit, seeds)
        values = np.tile(self._lower[:, None], len(seeds))
        values[self._varying] += points * self._widths[:, None]
        return values[: self._size]


def _seeds(unit: Floats) -> NDArray[np.uint64]:
    """Hash each point's bits."""
    seeds = np.zeros(unit.shape[1], np.uint64)
    for row in unit:
        seeds ^= np.ascontiguousarray(row).view(np.uint64)
        seeds *= np.uint64(0x9E3779B97F4A7C15)
        seeds ^= seeds >> np.uint64(29)
    return seeds


def _next_uniform(streams: NDArray[np.uint64]) -> Floats:
    """Advance each point's own congruential generator, which has Knuth's constants."""
    streams *= np.uint64(6364136223846793005)
    streams += np.uint64(1442695040888963407)
    return ((streams >> np.uint64(32)) + 0.5) / 2.0**32
