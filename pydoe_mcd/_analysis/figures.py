"""Means, main effects and Sobol indices of functions, from their values on a grid.

A main effect is the mean of a function at each value of one factor. It is found by least squares,
as a broken line through some knots, so it needs no independence between factors. A first-order
index is its share of the variance. A total index comes from drawing a group again (Jansen, 1999).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._support.types import Floats

from .quadrature import Grid

QUANTILES = (0.05, 0.5, 0.95)
_KNOTS = 25
_RIDGE = 1e-9  # so that a knot with no point near it gets the overall mean


class Knots(NamedTuple):
    """The values of one factor at which its main effect is found. All its labels are among them."""

    coordinates: Floats
    coded: Column


class Figures(NamedTuple):
    """Each array has a column per function."""

    summary: Floats  # the mean, the standard deviation, and the quantiles
    effects: Floats  # at the knots of each factor in turn
    first_order: Floats  # per factor
    total_order: Floats  # per group


def knots_of(grid: Grid) -> list[Knots]:
    found = []
    by_factor = zip(grid.runs.factors.by_position, grid.runs.columns, grid.points, strict=True)
    for factor, coded, row in by_factor:
        exists = np.flatnonzero(~np.isnan(row))
        chosen = exists[np.unique(row[exists], return_index=True)[1]]
        if len(chosen) > _KNOTS and not factor.level_labels:
            rising = exists[np.argsort(row[exists])]
            spaced = rising[np.linspace(0, len(rising) - 1, _KNOTS).astype(int)]
            chosen = spaced[np.unique(row[spaced], return_index=True)[1]]
        found.append(Knots(row[chosen], coded[chosen]))
    return found


class _Smoother:
    """Least squares on one factor's knots, over the points that have the factor."""

    def __init__(self, coordinates: Floats, knots: Floats) -> None:
        self.exists = ~np.isnan(coordinates) & bool(len(knots))
        rows = np.arange(np.count_nonzero(self.exists))
        positions = (
            np.interp(coordinates[self.exists], knots, range(len(knots))) if len(rows) else rows
        )
        left = positions.astype(int)
        entries = np.append(1 - positions + left, positions - left)
        places = np.append(rows, rows), np.append(left, left + 1)
        self._basis = sparse.csr_array((entries, places), (len(rows), len(knots) + 2))
        products = self._basis.T @ self._basis
        self._bands = np.array([products.diagonal() + _RIDGE, np.append(products.diagonal(1), 0)])

    def effect(self, values: Floats, redrawn: Floats) -> tuple[Floats, Floats]:
        """Return the main effect at the knots, and the sum of squares that it explains.

        The values with the factor's group `redrawn` do not depend on the factor. Taking them off
        removes the other factors' effects, which a grid would let leak into this one.
        """
        count = max(np.count_nonzero(self.exists), 1)
        mean, changes = values[self.exists].sum(axis=0) / count, (values - redrawn)[self.exists]
        moments = self._basis.T @ (changes - changes.sum(axis=0) / count)
        effect = solveh_banded(self._bands, moments, lower=True, check_finite=False)
        return mean + effect[:-2], (effect * moments).sum(axis=0)


class Integrator:
    def __init__(self, grid: Grid, knots: list[Knots]) -> None:
        self._grid = grid
        by_factor = zip(grid.points, knots, strict=True)
        self._smoothers = [_Smoother(row, at.coordinates) for row, at in by_factor]

    def figures(self, values: Floats, noisy: Floats) -> Figures:
        """`values` is as `Functions.at` gives it. `noisy` has the first copy with noise added."""
        base, redrawn, still_works = values[0], values[1:], self._grid.still_works
        variance = np.maximum(base.var(axis=0), 1e-300)
        # Where a region is cut out, other groups depend on this one, and nothing is taken off.
        fits = [
            smoother.effect(base, redrawn[group] * still_works[group].all())
            for smoother, group in zip(self._smoothers, self._grid.group_of, strict=True)
        ]
        effects, explained = zip(*fits, strict=True)
        pair_weights = still_works / still_works.sum(axis=1, keepdims=True).clip(1)
        moments = base.mean(axis=0), noisy.std(axis=0)
        return Figures(
            np.vstack([*moments, np.quantile(noisy, QUANTILES, axis=0)]),
            np.vstack(effects),
            np.array(explained) / len(base) / variance,
            np.einsum("gp,gpf->gf", pair_weights, (redrawn - base) ** 2) / 2 / variance,
        )
