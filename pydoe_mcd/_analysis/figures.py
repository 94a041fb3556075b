"""Means, main effects and Sobol indices of functions, from their values on a grid.

A main effect is the mean of a function at each value of one factor. It is found by least squares,
as a broken line through some knots, so it needs no independence between factors. A first-order
index is its share of the variance. A total index comes from drawing a group again (Jansen, 1999).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded

from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._support.types import Floats

from .quadrature import Grid

QUANTILES = (0.05, 0.5, 0.95)
_MIN_POINTS = 16
_RIDGE = 1e-9  # so that a knot with no point near it gets the overall mean


class Knots(NamedTuple):
    """The values of one factor at which its main effect is found. All its labels are among them."""

    coordinates: Floats
    coded: Column


class Figures(NamedTuple):
    """Each array has a column per function."""

    summary: Floats  # the mean, the standard deviation, and the quantiles
    effects: Floats  # at the knots of each factor in turn
    moments: Floats  # the same, whose products with the effects sum to the first-order indices
    first_order: Floats  # per factor
    total_order: Floats  # per group

    @classmethod
    def side_by_side(cls, parts: Sequence["Figures"]) -> "Figures":
        return cls(*map(np.hstack, zip(*parts, strict=True)))

    def map(self, function: Callable[..., Floats], *others: "Figures") -> "Figures":
        return Figures(*map(function, self, *others))


def knots_of(grid: Grid, count: int) -> list[Knots]:
    found = []
    by_factor = zip(grid.runs.factors.by_position, grid.runs.columns, grid.points, strict=True)
    for factor, coded, row in by_factor:
        exists = np.flatnonzero(~np.isnan(row))
        chosen = exists[np.unique(row[exists], return_index=True)[1]]
        if len(chosen) > count and not factor.level_labels:
            rising = exists[np.argsort(row[exists])]
            spaced = rising[np.linspace(0, len(rising) - 1, count).astype(int)]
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
        right_shares, size = positions - left, len(knots) + 2
        entries = np.column_stack([1 - right_shares, right_shares]).ravel()
        places = np.column_stack([left, left + 1]).ravel()
        starts = np.arange(0, len(entries) + 1, 2)
        self._basis = sparse.csc_array((entries, places, starts), (size, len(rows)))
        diagonal = np.bincount(places, entries**2, size) + _RIDGE
        self._bands = np.array([diagonal, np.bincount(left, entries[::2] * right_shares, size)])

    def effect(self, values: Floats, redrawn: Floats) -> tuple[Floats, Floats]:
        """Return the main effect at the knots, and the moments that it was fitted to.

        The values with the factor's group `redrawn` do not depend on the factor. Taking them off
        removes the other factors' effects, which a grid would let leak into this one.
        """
        if not self.exists.all():
            values, redrawn = values[self.exists], redrawn[self.exists]
        count, changes = max(len(values), 1), values - redrawn
        moments = self._basis @ (changes - changes.sum(axis=0) / count)
        effect = solveh_banded(self._bands, moments, lower=True, check_finite=False)
        return values.sum(axis=0) / count + effect[:-2], moments[:-2]


class Integrator:
    def __init__(self, grid: Grid, knots: list[Knots], edge: int = 0) -> None:
        """It takes the points that work by this edge, unless next to none do."""
        works = grid.works[:, edge if grid.works[0, edge].sum() >= _MIN_POINTS else 0]
        self._rows = slice(None) if works[0].all() else works[0]
        self._still_works, self._group_of = works[1:, self._rows], grid.group_of
        by_factor = zip(grid.points[:, self._rows], knots, strict=True)
        self._smoothers = [_Smoother(row, at.coordinates) for row, at in by_factor]

    def figures(self, means: Floats, results: Floats) -> Figures:
        """The arguments are as `Surfaces.at` gives them."""
        base, redrawn, results = means[0, self._rows], means[1:, self._rows], results[self._rows]
        still_works, variance = self._still_works, np.maximum(base.var(axis=0), 1e-300)
        # Where a region is cut out, other groups depend on this one, and nothing is taken off.
        fits = [
            smoother.effect(base, redrawn[group] * still_works[group].all())
            for smoother, group in zip(self._smoothers, self._group_of, strict=True)
        ]
        effects = [effect for effect, _ in fits]
        moments = [moment / len(base) / variance for _, moment in fits]
        pair_weights = still_works / still_works.sum(axis=1, keepdims=True).clip(1)
        summary = base.mean(axis=0), results.std(axis=0), np.quantile(results, QUANTILES, axis=0)
        return Figures(
            np.vstack(summary),
            np.vstack(effects),
            np.vstack(moments),
            np.array([(a * b).sum(axis=0) for a, b in zip(effects, moments, strict=True)]),
            np.einsum("gp,gpf->gf", pair_weights, (redrawn - base) ** 2) / 2 / variance,
        )
