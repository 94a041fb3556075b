"""Any polytope, sampled by a hit-and-run walk.

Each inequality gets a variable for its sum, so the polytope is a box cut by equalities. A step
moves one variable and those of a *basis*, which keep the equalities, to a uniform place on their
line. Such lines run along the faces, however thin the polytope is. Each sweep has another basis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pydoe_mcd._support.compiled import kernel, random_uniform
from pydoe_mcd._support.types import Floats, Ints, Rng

from .interior import interior
from .system import System

_ANCHORS, _ROUNDS = 256, 8  # points that walks start from, and the walks that spread those
_SWEEPS = 12  # per walk; each about halves what a point knows of its start
_WORK_PER_CALL = 2**26  # returning to Python lets Ctrl-C through


class _Sweeps(NamedTuple):
    moved: Ints  # (sweeps, steps)
    basis: Ints  # (sweeps, equalities)
    slopes: Floats  # (sweeps, steps, equalities): how far each of the basis goes per unit of step


class Walk:
    """It takes a simplified system. Points have a row per variable."""

    def __init__(self, system: System) -> None:
        self._size = len(system.names)
        box, self._matrix, centre = interior(system)
        self._lower, self._varying = box.lower, np.flatnonzero(box.widths > 0)
        self._widths, self._rank = box.widths[self._varying], len(self._matrix)
        self._anchors, rng = np.tile(centre, (_ANCHORS, 1)), np.random.default_rng(0)
        for _ in range(_ROUNDS):
            self._sweeps = self._new_sweeps(rng)
            unit = rng.random((self._size, _ANCHORS))
            self._walk(self._anchors, unit, _seeds(unit))

    def _new_sweeps(self, rng: Rng) -> _Sweeps:
        """A basis allows long steps if its variables are far from their bounds."""
        room = np.minimum(self._anchors, 1 - self._anchors).mean(axis=0)
        moved, bases, slopes = [], [], []
        for _ in range(_SWEEPS):
            weighted = self._matrix * room * rng.lognormal(size=len(room))
            order = linalg.qr(weighted, mode="r", pivoting=True)[1] if len(room) else np.arange(0)
            basis, others = order[: self._rank], rng.permutation(order[self._rank :])
            own = -np.linalg.pinv(self._matrix[:, basis]) @ self._matrix[:, others]
            moved.append(others)
            bases.append(basis)
            slopes.append(own.T)
        return _Sweeps(
            np.array(moved, np.int64), np.array(bases, np.int64), np.array(slopes, order="C")
        )

    def _walk(self, points: Floats, unit: Floats, seeds: NDArray[np.uint64]) -> None:
        step, quantiles = _WORK_PER_CALL // (self._sweeps.slopes.size + 1), unit.T.copy()
        for start in range(0, len(points), step):
            part = slice(start, start + step)
            walk(points[part], self._sweeps, quantiles[part], seeds[part])

    def from_unit(self, unit: Floats) -> Floats:
        """The quantiles seed a walk, and steer its last sweep, to keep some of their evenness."""
        seeds = _seeds(unit)
        points = self._anchors[(seeds >> np.uint64(32)).astype(np.int64) % _ANCHORS]
        self._walk(points, unit, seeds)
        values = np.tile(self._lower[:, None], len(points))
        values[self._varying] += (points * self._widths).T
        return values[: self._size]


def _seeds(unit: Floats) -> NDArray[np.uint64]:
    """Hash each point's bits."""
    seeds = np.zeros(unit.shape[1], np.uint64)
    for row in unit:
        seeds ^= np.ascontiguousarray(row).view(np.uint64)
        seeds *= np.uint64(0x9E3779B97F4A7C15)
        seeds ^= seeds >> np.uint64(29)
    return seeds


@kernel
def walk(points: Floats, sweeps: _Sweeps, quantiles: Floats, seeds: Ints) -> None:
    last = len(sweeps.moved) - 1
    for number in range(len(points)):
        point, stream = points[number], seeds[number : number + 1]
        for sweep in range(last + 1):
            basis = sweeps.basis[sweep]
            for step in range(sweeps.moved.shape[1]):
                moved, slopes = sweeps.moved[sweep, step], sweeps.slopes[sweep, step]
                back, forth = -point[moved], 1 - point[moved]
                for k in range(len(basis)):
                    if abs(slopes[k]) > 1e-13:
                        down, up = -point[basis[k]] / slopes[k], (1 - point[basis[k]]) / slopes[k]
                        back, forth = max(back, min(down, up)), min(forth, max(down, up))
                quantile = quantiles[number, step] if sweep == last else random_uniform(stream)
                length = back + quantile * (forth - back) if back < forth else 0.0
                point[moved] += length
                for k in range(len(basis)):
                    point[basis[k]] += length * slopes[k]
