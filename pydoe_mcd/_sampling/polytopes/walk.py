"""Any polytope, sampled by a hit-and-run walk.

Each inequality gets a variable for its sum, so the polytope is a box cut by equalities. A step
moves one variable, along with those of a *basis* that keep the equalities, to a uniform point on
their chord. Such chords run along the faces, however thin the polytope is. A *sweep* takes a step
for each variable outside the basis, and each sweep has another basis.

This walk needs linear rules, from which it computes each chord exactly, even under equalities. The
walk in `pools/pool.py` can only ask a black-box constraint whether points are feasible.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from pydoe_mcd._support.compiled import kernel, random_uniform
from pydoe_mcd._support.types import Floats, Ints, Rng

from .interior import interior
from .system import System

_ANCHORS = 256  # points that walks start from
_BURN_IN_WALKS = 8  # that spread the anchors out from the centre
_SWEEPS = 12  # per walk; each about halves a point's dependence on its start
_WORK_PER_CALL = 2**26  # returning to Python lets Ctrl-C through


class _Sweeps(NamedTuple):
    """The directions of a walk's steps, which all points share."""

    moved: Ints  # (sweeps, steps)
    basis: Ints  # (sweeps, equalities)
    slopes: Floats  # (sweeps, steps, equalities): each basis variable's change per unit of step


class Walk:
    """The shape of any simplified system. Points have a row per variable."""

    def __init__(self, system: System) -> None:
        self._size = len(system.names)
        box, self._matrix, centre = interior(system)
        self._lower = box.lower
        self._varying = np.flatnonzero(box.widths > 0)
        self._widths = box.widths[self._varying]
        self._rank = len(self._matrix)
        self._anchors = np.tile(centre, (_ANCHORS, 1))
        rng = np.random.default_rng(0)
        for _ in range(_BURN_IN_WALKS):
            self._sweeps = self._new_sweeps(rng)
            unit = rng.random((self._size, _ANCHORS))
            self._walk(self._anchors, unit, _seeds(unit))

    def _new_sweeps(self, rng: Rng) -> _Sweeps:
        """Draw a basis and an order of steps for each sweep.

        Variables far from their bounds are preferred for a basis, as they allow long steps.
        """
        slack = np.minimum(self._anchors, 1 - self._anchors).mean(axis=0)
        moved, bases, slopes = [], [], []
        for _ in range(_SWEEPS):
            weighted = self._matrix * slack * rng.lognormal(size=len(slack))
            order = linalg.qr(weighted, mode="r", pivoting=True)[1] if len(slack) else np.arange(0)
            basis, others = order[: self._rank], rng.permutation(order[self._rank :])
            basis_slopes = -np.linalg.pinv(self._matrix[:, basis]) @ self._matrix[:, others]
            moved.append(others)
            bases.append(basis)
            slopes.append(basis_slopes.T)
        return _Sweeps(
            np.array(moved, np.int64), np.array(bases, np.int64), np.array(slopes, order="C")
        )

    def _walk(self, points: Floats, unit: Floats, seeds: NDArray[np.uint64]) -> None:
        batch_size = _WORK_PER_CALL // (self._sweeps.slopes.size + 1)
        quantiles = unit.T.copy()
        for start in range(0, len(points), batch_size):
            batch = slice(start, start + batch_size)
            walk(points[batch], self._sweeps, quantiles[batch], seeds[batch])

    def from_unit(self, unit: Floats) -> Floats:
        """Walk from an anchor for each point of `unit`, and return where the walks end.

        A point's quantiles seed its walk, and steer the last sweep, which keeps some of their
        evenness.
        """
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
    """Take each point of the unit box through all sweeps, in place. The last uses `quantiles`."""
    last = len(sweeps.moved) - 1
    for index in range(len(points)):
        point, stream = points[index], seeds[index : index + 1]
        for sweep in range(last + 1):
            basis = sweeps.basis[sweep]
            for step in range(sweeps.moved.shape[1]):
                moved, slopes = sweeps.moved[sweep, step], sweeps.slopes[sweep, step]
                min_step, max_step = -point[moved], 1 - point[moved]
                for k in range(len(basis)):
                    if abs(slopes[k]) > 1e-13:  # a smaller slope is rounding error
                        to_lower, to_upper = (
                            -point[basis[k]] / slopes[k],
                            (1 - point[basis[k]]) / slopes[k],
                        )
                        min_step, max_step = (
                            max(min_step, min(to_lower, to_upper)),
                            min(max_step, max(to_lower, to_upper)),
                        )
                quantile = quantiles[index, step] if sweep == last else random_uniform(stream)
                step_size = (
                    min_step + quantile * (max_step - min_step) if min_step < max_step else 0.0
                )
                point[moved] += step_size
                for k in range(len(basis)):
                    point[basis[k]] += step_size * slopes[k]
