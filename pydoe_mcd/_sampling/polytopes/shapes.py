"""Choose how to sample a system."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from pydoe_mcd._support.types import Floats

from .equations import Box, Equations
from .slab import Slab
from .system import System

_PROBES, _MAX_TRIED = 1024, 8  # points, and slabs
_AMPLE_SHARE = 1 / 8  # of a slab that the polytope fills, for rejection to beat a walk
_PREFERRED = 1e6  # how much rather a continuous variable is solved for than a stepped one


class Shape(Protocol):
    def from_unit(self, unit: Floats) -> Floats:
        """Map points, with a row per variable. Those that land in the polytope are even in it."""


def shape_of(system: System, steps: Floats, *, may_overshoot: bool) -> Shape:
    """`steps` is 0 for a continuous variable.

    With `may_overshoot`, a slab around the polytope will do, as it keeps the points more even.
    """
    simple = system.simplified()
    if len(simple.matrix) <= 1:
        shape: Shape = Slab(simple)
    elif may_overshoot and (around := _slab_around(simple)):
        shape = around
    else:
        from .walk import Walk

        shape = Walk(simple)
    return _Lattice(system, steps, may_overshoot) if steps.any() else shape


def _slab_around(system: System) -> Slab | None:
    equalities = np.flatnonzero(system.is_equality)
    if len(equalities) > 1:
        return None
    rows = equalities if len(equalities) else range(min(len(system.matrix), _MAX_TRIED))
    slabs = [Slab(system.rows(slice(row, row + 1))) for row in rows]
    unit = np.random.default_rng(0).random((len(system.names), _PROBES))
    shares = [system.meets_inequalities(slab.from_unit(unit)).mean() for slab in slabs]
    return slabs[int(np.argmax(shares))] if max(shares) >= _AMPLE_SHARE else None


class _Lattice:
    """Rounds points to the steps, and solves the equalities again.

    The points come from a polytope wide enough to hold all that rounds to a feasible point. So each
    of those is as likely as any other.
    """

    def __init__(self, system: System, steps: Floats, may_overshoot: bool) -> None:
        self._system, self._steps = system, steps
        equalities, box = system.rows(system.is_equality), Box(system.lower, system.upper)
        stated = Equations(equalities.matrix, equalities.low, np.abs(equalities.low))
        rows, self._solved = stated.eliminated(box, box.widths * np.where(steps, 1, _PREFERRED))
        independent = np.arange(len(self._solved))
        pivots = rows.matrix[independent, self._solved]
        self._matrix = rows.matrix[independent] / pivots[:, None]
        self._totals = rows.totals[independent] / pivots
        margins = steps / 2
        margins[self._solved] = 0
        margins[self._solved] = np.abs(self._matrix) @ margins
        slack = np.abs(system.matrix) @ margins * ~system.is_equality
        wider = replace(
            system,
            low=system.low - slack,
            high=system.high + slack,
            lower=system.lower - margins,
            upper=system.upper + margins,
        )
        self._wider = shape_of(wider, np.zeros(len(steps)), may_overshoot=may_overshoot)

    def from_unit(self, unit: Floats) -> Floats:
        system, points = self._system, self._wider.from_unit(unit)
        for j in np.flatnonzero(self._steps):
            counted = np.round((points[j] - system.lower[j]) / self._steps[j])
            points[j] = np.clip(
                system.lower[j] + counted * self._steps[j], system.lower[j], system.upper[j]
            )
        points[self._solved] += self._totals[:, None] - self._matrix @ points
        return points
