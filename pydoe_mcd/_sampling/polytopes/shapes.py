"""Choose how to sample a system: by a slab, by rejection from a slab around it, or by a walk."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from pydoe_mcd._support.types import Floats

from .equations import Box, Equations
from .slab import Slab
from .system import System

_PROBE_POINTS = 1024  # that estimate how much of a slab the polytope fills
_MAX_TRIED_SLABS = 8
_MIN_FILLED_SHARE = 1 / 8  # of a slab, for rejection to beat a walk
_CONTINUOUS_PIVOT_WEIGHT = 1e6  # equalities are solved for continuous variables before stepped ones


class Shape(Protocol):
    """A map from the unit cube to a polytope, or to a region around it."""

    def from_unit(self, unit: Floats) -> Floats:
        """Map points, with a row per variable. Those that land in the polytope are uniform."""


def shape_of(system: System, steps: Floats, *, may_overshoot: bool) -> Shape:
    """Return a shape that samples the system. `steps` is 0 for a continuous variable.

    With `may_overshoot`, a slab around the polytope will do, as it keeps the points more even. The
    caller must then reject the points that fall outside.
    """
    simple = system.simplified()
    if len(simple.matrix) <= 1:
        shape: Shape = Slab(simple)
    elif may_overshoot and (around := _slab_around(simple)):
        shape = around
    else:
        from .walk import Walk

        shape = Walk(simple)
    return _Stepped(system, steps, may_overshoot) if steps.any() else shape


def _slab_around(system: System) -> Slab | None:
    """Return the one-rule slab that the polytope fills best, or None if none is filled enough."""
    equalities = np.flatnonzero(system.is_equality)
    if len(equalities) > 1:
        return None
    rows = equalities if len(equalities) else range(min(len(system.matrix), _MAX_TRIED_SLABS))
    slabs = [Slab(system.rows(slice(row, row + 1))) for row in rows]
    unit = np.random.default_rng(0).random((len(system.names), _PROBE_POINTS))
    shares = [system.meets_inequalities(slab.from_unit(unit)).mean() for slab in slabs]
    return slabs[int(np.argmax(shares))] if max(shares) >= _MIN_FILLED_SHARE else None


class _Stepped:
    """A shape with stepped variables: it rounds points to the steps, and solves equalities again.

    The points come from a polytope wide enough to hold all that rounds to a feasible point. So
    every feasible point is as likely as any other.
    """

    def __init__(self, system: System, steps: Floats, may_overshoot: bool) -> None:
        self._system, self._steps = system, steps
        equalities = system.rows(system.is_equality)
        box = Box(system.lower, system.upper)
        stated = Equations(equalities.matrix, equalities.low, np.abs(equalities.low))
        rows, self._solved = stated.eliminated(
            box, box.widths * np.where(steps, 1, _CONTINUOUS_PIVOT_WEIGHT)
        )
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
            step_counts = np.round((points[j] - system.lower[j]) / self._steps[j])
            points[j] = np.clip(
                system.lower[j] + step_counts * self._steps[j], system.lower[j], system.upper[j]
            )
        points[self._solved] += self._totals[:, None] - self._matrix @ points
        return points
