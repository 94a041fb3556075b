"""Whether runs are uneven in a plane, from their counts on a grid.

Curves, clusters, meshes, waves and ties all disturb many cells at some scale, so one test finds
them: Pearson's chi-squared test, on ever coarser grids. A hole disturbs too few cells for a sum
over all cells to show it, so the largest empty disc is tested by itself.

Each run counts as `weight` independent runs, which is less than 1 if runs repeat or nearly do.
"""

from math import log
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats

from .planes import Grid

_SIDES = (3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 192)  # the scales, in cells along a side
# Chi-squared per run, past what chance gives, or a squared correlation. At this effect, the density
# is typically off by a fifth. A smaller one does little harm, however many runs prove it.
MIN_EFFECT = 0.04
_HOLE_SITES_PER_RUN = 10  # roughly; each site is empty with probability exp(-expected runs)
_MIN_HOLE_SHARE = 0.005  # of the runs; a smaller hole does no harm
# A gap in one factor alone is no hole. But a hole thins both margins, so after the margins are
# fitted it needs only this share of the expected runs that it needs before.
_MIN_SHARE_AFTER_FITTING = 0.5


class Unevenness(NamedTuple):
    """The outcome of the test. Each array is indexed by [pair, level, scale]."""

    sides: list[int]
    effects: Floats  # chi-squared per run, past what chance gives, or 0 where the test passes
    scores: Floats  # chi-squared in standard units, or 0 where the test passes


class Hole(NamedTuple):
    """An empty disc in the plane, and the number of runs expected in it."""

    centre: Floats
    cells: Bools
    expected: float


def find_unevenness(grids: Grid, weights: Floats, alpha: float) -> Unevenness:
    """Test grids that are indexed by [pair, level], with the false alarm rate `alpha` per pair.

    Each level is tested alone. The sum over a pair's levels is tested too, since a tie that no
    level has the runs to prove usually shows in all of them.
    """
    from scipy.special import chdtrc

    runs = (grids.observed.sum(axis=(-2, -1)) * weights)[..., None]
    max_cells = max(runs.max(), _SIDES[0] ** 2)
    sides = [side for side in _SIDES if grids.side % side == 0 and side**2 <= max_cells]
    chi2, dofs = np.stack([_pearson(grids.coarsened(side)) for side in sides], axis=-1)
    has_run_per_cell = runs >= np.square(sides)
    chi2 *= has_run_per_cell * weights[..., None]
    dofs *= has_run_per_cell
    levels = weights.shape[1]
    alpha /= len(sides) * min(levels, 2)

    def fails(chi2: Floats, dofs: Floats, runs: Floats, alpha: float) -> Bools:
        # On a fine grid, a pattern that is fainter than the clumps of random runs does not show.
        is_large = chi2 - dofs > np.maximum(MIN_EFFECT * runs, dofs)
        return np.asarray(is_large & (chdtrc(dofs.clip(1), chi2) < alpha))

    sums = [array.sum(axis=1, keepdims=True) for array in (chi2, dofs, runs)]
    is_uneven = fails(chi2, dofs, runs, alpha / levels) | fails(sums[0], sums[1], sums[2], alpha)
    excess = np.where(is_uneven, chi2 - dofs, 0).clip(0)
    return Unevenness(sides, excess / runs.clip(1), excess / np.sqrt(2 * dofs.clip(1)))


def _pearson(grids: Grid) -> Floats:
    """Return Pearson's statistics given the margins, above their degrees of freedom.

    A cell that expects under one run would make the test too eager, so it is divided by 1. The
    factor (n - 1) / n gives the statistic its nominal mean in few runs.
    """
    observed, expected = grids.observed, grids.fitted_to_margins()
    runs = observed.sum(axis=(-2, -1)).clip(1)
    chi2 = ((observed - expected) ** 2 / expected.clip(1)).sum(axis=(-2, -1)) * (runs - 1) / runs
    rows, columns = (observed.any(axis).sum(axis=-1).clip(1) for axis in (-1, -2))
    return np.array([chi2, (rows - 1) * (columns - 1)])


def find_hole(grid: Grid, weight: float, alpha: float) -> Hole | None:
    """Return the empty disc in which the most runs are expected, or None if it is too small."""
    from scipy.ndimage import distance_transform_edt

    runs = grid.observed.sum()
    radii = distance_transform_edt(grid.observed == 0)
    cells = np.arange(grid.side)
    rows, columns = cells[:, None], cells[None]
    heights, widths = (
        np.minimum(radii, index + 0.5) + np.minimum(radii, grid.side - index - 0.5)
        for index in (rows, columns)
    )
    row, column = divmod(int((heights * widths * grid.expected).argmax()), grid.side)
    is_inside = np.hypot(rows - row, columns - column) < radii[row, column] - 1e-9
    expected = grid.expected[is_inside].sum()
    significant_share = -np.expm1(-log(_HOLE_SITES_PER_RUN * runs / alpha) / (runs * weight))
    min_expected = runs * max(significant_share, _MIN_HOLE_SHARE)
    if expected < min_expected:
        return None
    if grid.fitted_to_margins()[is_inside].sum() < _MIN_SHARE_AFTER_FITTING * min_expected:
        return None
    return Hole((np.array([row, column]) + 0.5) / grid.side, is_inside, expected)
