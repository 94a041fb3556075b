"""Find a tight box around a polytope, and a point well inside both.

Each inequality gets a variable for its sum, so the polytope is a box cut by equations. A linear
program finds the deepest point. Where that is shallow, the dual solution combines the rows into one
that shows why, and that row narrows the box. Only such a row, never the solver's status, shows
that the polytope is empty.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from pydoe_mcd._support.types import Bools, Floats
from pydoe_mcd._support.wording import listed

from .equations import Box, Contradiction, Equations
from .system import System

_AMPLE_DEPTH = 1e-4  # of the widths: a point so far from all bounds needs no narrower box
_SOLVER_RESOLUTION = 1e-8  # the solver cannot tell a smaller depth from 0
_MAX_NARROWINGS = 8  # between two linear programs
_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
_SOLVERS = [("highs", _TOLERANCES), ("highs-ipm", {"presolve": False})]


class Interior(NamedTuple):
    """A tight box around a polytope, the equations that cut it, and a point inside.

    The matrix and the centre are on the unit box of the variables that have a width.
    """

    box: Box
    matrix: Floats  # its rows are independent
    centre: Floats


class _Deepest(NamedTuple):
    """The solution of the equations that lies furthest from the walls of the unit box."""

    point: Floats
    depth: float
    duals: Floats  # of the rows
    is_limiting: Bools  # the variables that keep the point from lying deeper


def interior(system: System) -> Interior:
    """Return the interior of a simplified system, or raise `Infeasible` if it is empty.

    The system's variables come first in the result, followed by one for each rule's sum.
    """
    sum_columns = -np.eye(len(system.matrix))
    zeros = np.zeros(len(sum_columns))
    equations = Equations(np.hstack([system.matrix, sum_columns]), zeros, zeros)
    box = Box(np.append(system.lower, system.low), np.append(system.upper, system.high))
    try:
        result = _search(equations, box)
    except Contradiction:
        raise system.conflict() from None
    if result is None:
        raise ValueError(
            f"The solver failed on the linear rules on {listed(system.names, 6)}, though their "
            "region may hold runs. Leave out any rule that the others nearly imply, or narrow the "
            "ranges to what the rules allow."
        )
    return result


def _search(equations: Equations, box: Box) -> Interior | None:
    """Narrow the box until it has a deep point. Return None if the solver fails."""
    while True:
        rows, box = _reduced(equations, box)
        matrix, totals, divisors = rows.on_unit_box(box)
        if (deepest := _deepest(matrix, totals)) is None:
            return None
        if deepest.depth < _AMPLE_DEPTH:
            narrower = rows.combined(deepest.duals / divisors).narrowed(box)
            if _has_shrunk(box, narrower):
                box = narrower
                continue
        if deepest.depth > _SOLVER_RESOLUTION:
            # The linear program has fewer digits than an equality needs.
            correction = np.linalg.pinv(matrix) @ (totals - matrix @ deepest.point)
            return Interior(box, matrix, deepest.point + correction)
        if deepest.depth < -_SOLVER_RESOLUTION or not deepest.is_limiting.any():
            return None
        box = _flattened(box, deepest)


def _reduced(equations: Equations, box: Box) -> tuple[Equations, Box]:
    """Return independent rows, and a box that they no longer narrow by much."""
    for _ in range(_MAX_NARROWINGS):
        box = equations.narrowed(box)
    for _ in range(_MAX_NARROWINGS):
        rows = equations.eliminated(box, box.widths)[0]
        narrower = rows.narrowed(box)
        if not _has_shrunk(box, narrower):
            return rows.binding(box), box
        box = equations.narrowed(narrower)
    return equations.eliminated(box, box.widths)[0].binding(box), box


def _has_shrunk(box: Box, narrower: Box) -> bool:
    return bool((narrower.widths < box.widths / 2).any())


def _flattened(box: Box, deepest: _Deepest) -> Box:
    """Hold the limiting variables at the bounds that they cannot leave."""
    flat = np.flatnonzero(box.widths > 0)[deepest.is_limiting]
    is_low = deepest.point[deepest.is_limiting] < 0.5
    lower, upper = box.lower.copy(), box.upper.copy()
    lower[flat] = upper[flat] = np.where(is_low, lower[flat], upper[flat])
    return Box(lower, upper)


def _deepest(matrix: Floats, totals: Floats) -> _Deepest | None:
    """Return the solution deepest in the unit box, or None if the solver fails.

    The depth is negative outside the box, so with independent rows a solution always exists.
    """
    size = matrix.shape[1]
    walls = np.column_stack([np.vstack([-np.eye(size), np.eye(size)]), np.ones(2 * size)])
    for method, options in _SOLVERS:
        result = linprog(
            np.append(np.zeros(size), -1),
            walls,
            np.repeat([0.0, 1.0], size),
            np.column_stack([matrix, np.zeros(len(matrix))]),
            totals,
            bounds=[(None, None)] * size + [(None, 1)],
            method=method,
            options=options,
        )
        if result.success:
            is_limiting = (result.ineqlin.marginals.reshape(2, size) < -_SOLVER_RESOLUTION).any(
                axis=0
            )
            return _Deepest(result.x[:-1], result.x[-1], result.eqlin.marginals, is_limiting)
    return None
