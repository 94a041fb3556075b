"""Move points a little, so that their low-order moments come closer to the uniform distribution's.

The *features* of a column are its Legendre polynomials, scaled to a variance of 1. Products of the
features of two or three columns should average 0. The flow `x (1 - x) d/dx` stays inside the cube,
and has these products as its eigenfunctions. So a Newton step that removes all their means at once
is a few matrix products.
"""

from collections.abc import Callable
from math import isqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._support.types import Floats, Ints

_TRIPLE_DEGREE = 2  # the highest in a product of three columns, whose other two are linear
_MARGIN_DEGREE = 6  # the highest of a column alone, unless pairs have a higher one
_VALUES_PER_MOMENT = 4  # in a group; with more moments, the linearised step no longer converges
_DAMPING = 0.9
_RIDGE = 1e-3  # for held features that depend on each other
_VALUES_AT_ONCE = 2**17  # features, which keeps them in the processor's cache
_GATHERING_WORK, _FEATURE_WORK, _PRODUCTS_PER_WORK = 15, 12, 6  # in nanoseconds, roughly


class Degrees(NamedTuple):
    """The highest degree in each kind of moment. 0 leaves that kind out."""

    margins: int  # of one column
    held: int  # of a column, times a held one
    pairs: int
    triples: int

    @classmethod
    def within(cls, limit: int, size: int, partners: int, held_columns: int) -> "Degrees":
        """Return what a group of `size` runs can satisfy, if each column has so many partners."""
        moments = size // _VALUES_PER_MOMENT  # per column
        degree = min(isqrt(2 * moments // max(partners + 2 * held_columns, 1)), limit)
        pairs = degree if partners else 0
        triples = min(6 * moments // (partners + 1) ** 2, pairs, _TRIPLE_DEGREE)
        margins = max(degree, min(isqrt(moments), 2 * limit, _MARGIN_DEGREE))
        return cls(margins, degree if held_columns else 0, pairs, triples if partners > 1 else 0)

    def work(self, n: int, held_columns: int) -> float:
        """Return the work of a step, per value of `n` columns."""
        held_features = held_columns * self.held
        products = n * self.pairs**2 + n**2 * self.triples / 2
        products += held_features * (self.held + held_features / n)
        features = self.margins + held_features / n + n / 3 * bool(self.triples)
        return _GATHERING_WORK + _FEATURE_WORK * features + products / _PRODUCTS_PER_WORK


def move_groups(
    points: Floats, held: Floats, groups: Replicates, degrees_for: Callable[[int], Degrees]
) -> None:
    """Take a step in each group, in place. `points` and `held` have a row per column."""
    for size, alike in groups.by_size():
        degrees = degrees_for(size)
        if not degrees.margins:
            continue
        step = max(_VALUES_AT_ONCE // (size * len(points) * degrees.margins), 1)
        for first in range(0, len(alike), step):
            starts = groups.starts[alike[first : first + step], None]
            _step(points, held, groups.runs[starts + np.arange(size)], degrees)


def _step(points: Floats, held: Floats, members: Ints, degrees: Degrees) -> None:
    """Take one damped Newton step in place, in each group that is a row of `members`."""
    n, (groups, size) = len(points), members.shape
    own = points.take(members, axis=1).swapaxes(0, 1)
    polynomials = _legendre(own, degrees.margins + 1)
    degree = np.arange(1, degrees.margins + 1)
    scales = np.sqrt(2 * degree + 1)[:, None, None]
    # A row per feature: the columns at degree 1, then at degree 2, and so on.
    features = (polynomials[:, 1:-1] * scales).reshape(groups, -1, size)
    eigenvalues = np.repeat(degree * (degree + 1), n)[:, None]
    column = np.tile(np.arange(n), degrees.margins)[:, None]

    pull = np.empty_like(features)
    pull[:] = features.mean(axis=2, keepdims=True) / eigenvalues
    if rows := n * degrees.held:
        held_features = _legendre(held.take(members, axis=1).swapaxes(0, 1), degrees.held)[:, 1:]
        fitted = _regression(features[:, :rows], held_features.reshape(groups, -1, size))
        pull[:, :rows] += fitted / eigenvalues[:rows]
    if rows := n * degrees.pairs:
        weights = (column[:rows] != column[:rows].T) / (eigenvalues[:rows] + eigenvalues[:rows].T)
        pull[:, :rows] += _weighted_fit(features[:, :rows], features[:, :rows], weights)
    if rows := n * degrees.triples:
        first, second = np.triu_indices(n, 1)
        # A product of three linear features pulls on all three columns, and any other on one.
        pulled_columns = np.where(np.arange(rows) < n, 3, 1)[:, None]
        is_triple = (column[:rows] != first) & (column[:rows] != second)
        weights = is_triple / (pulled_columns * eigenvalues[:rows])
        products = features[:, first] * features[:, second]
        pull[:, :rows] += _weighted_fit(features[:, :rows], products, weights)

    flow = polynomials[:, :-2] - polynomials[:, 2:]
    flow *= (_DAMPING * degree * (degree + 1))[:, None, None] / (2 * scales)
    moves = np.einsum("ghjr,ghjr->gjr", pull.reshape(flow.shape), flow)
    points[:, members] = (own - moves).clip(0, 1).swapaxes(0, 1)


def _legendre(points: Floats, degree: int) -> Floats:
    """Return the polynomials from degree 0 to `degree`, along a new second axis."""
    centred = 2 * points - 1
    polynomials = np.empty((len(points), degree + 1, *points.shape[1:]))
    polynomials[:, 0], polynomials[:, 1] = 1, centred
    for h in range(1, degree):
        following = np.multiply(centred, polynomials[:, h], out=polynomials[:, h + 1])
        following *= (2 * h + 1) / (h + 1)
        following -= h / (h + 1) * polynomials[:, h - 1]
    return polynomials


def _weighted_fit(features: Floats, others: Floats, weights: Floats) -> Floats:
    """Return, for each feature, the `others` summed by their weighted mean products with it."""
    moments = features @ others.swapaxes(1, 2) / features.shape[2]
    return (weights * moments) @ others


def _regression(features: Floats, regressors: Floats) -> Floats:
    """Return the part of each feature that ridge regression explains, apart from its mean."""
    regressors = regressors - regressors.mean(axis=2, keepdims=True)
    ridge = _RIDGE * regressors.shape[2] * np.eye(regressors.shape[1])
    gram = regressors @ regressors.swapaxes(1, 2) + ridge
    coefficients = np.linalg.solve(gram, regressors @ features.swapaxes(1, 2))
    return coefficients.swapaxes(1, 2) @ regressors
