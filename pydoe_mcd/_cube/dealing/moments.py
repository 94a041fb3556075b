"""Move points a little, so that their low-order moments come closer to the uniform distribution's.

The *features* of a column are its Legendre polynomials, scaled to a variance of 1. Products of the
features of two or three columns should average 0. The flow `x (1 - x) d/dx` stays inside the cube,
and has these products as its eigenfunctions. So a Newton step that removes all their means at once
is a few matrix products.
"""

from collections.abc import Callable
from functools import lru_cache
from math import ceil, isqrt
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
    """Take one damped Newton step in place, in each group that is a row of `members`.

    A large group is read twice, a chunk at a time: for its moments, and then to move it.
    """
    size = members.shape[1]
    chunk_count = min(ceil(size * len(points) * degrees.margins / _VALUES_AT_ONCE), size)
    all_runs = np.array_split(members, chunk_count, axis=1)

    @lru_cache(maxsize=1)
    def chunk(number: int) -> _Chunk:
        return _Chunk(points, held, all_runs[number], degrees)

    sums = chunk(0).sums()
    for number in range(1, chunk_count):
        sums = _Moments(*map(np.add, sums, chunk(number).sums()))
    pulls = _pulls(_Moments(*(total / size for total in sums)), len(points), degrees)
    for number in reversed(range(chunk_count)):
        points[:, all_runs[number]] = chunk(number).moved(pulls).swapaxes(0, 1)


class _Moments(NamedTuple):
    """Each array is indexed by [group, feature, what the feature is multiplied by]."""

    margins: Floats
    held: Floats
    pairs: Floats
    triples: Floats
    among_held: Floats  # of the held features, which start with a constant, with each other


class _Chunk:
    """The features of some runs: a row for each column at degree 1, then at degree 2, and so on."""

    def __init__(self, points: Floats, held: Floats, members: Ints, degrees: Degrees) -> None:
        n, (groups, size) = len(points), members.shape
        self._points = points.take(members, axis=1).swapaxes(0, 1)
        self._polynomials = _legendre(self._points, degrees.margins + 1)
        self._degree = np.arange(1, degrees.margins + 1)[:, None, None]
        features = self._polynomials[:, 1:-1] * np.sqrt(2 * self._degree + 1)
        self._features = features.reshape(groups, -1, size)
        constant = np.ones((groups, 1, size))
        held_features = _legendre(held.take(members, axis=1).swapaxes(0, 1), max(degrees.held, 1))
        held_rows = len(held) * degrees.held
        held_features = held_features[:, 1 : degrees.held + 1].reshape(groups, held_rows, size)
        first, second = np.triu_indices(n if degrees.triples else 0, 1)
        self._rows = [n * degree for degree in degrees]
        self._multipliers = (  # in the order of `Degrees`
            constant,
            np.concatenate([constant, held_features], axis=1),
            self._features[:, : n * degrees.pairs],
            self._features[:, first] * self._features[:, second],
        )

    def sums(self) -> _Moments:
        products = (
            self._features[:, :rows] @ multipliers.swapaxes(1, 2)
            for rows, multipliers in zip(self._rows, self._multipliers, strict=True)
        )
        held = self._multipliers[1]
        return _Moments._make([*products, held @ held.swapaxes(1, 2)])

    def moved(self, pulls: list[Floats]) -> Floats:
        """Return the points after the flow. `pulls` are the coefficients of the multipliers."""
        total = np.zeros_like(self._features)
        for rows, pull, multipliers in zip(self._rows, pulls, self._multipliers, strict=True):
            total[:, :rows] += pull @ multipliers
        degree = self._degree
        flow = self._polynomials[:, :-2] - self._polynomials[:, 2:]
        flow *= _DAMPING * degree * (degree + 1) / (2 * np.sqrt(2 * degree + 1))
        moves = np.einsum("ghjr,ghjr->gjr", total.reshape(flow.shape), flow)
        return (self._points - moves).clip(0, 1)


def _pulls(means: _Moments, n: int, degrees: Degrees) -> list[Floats]:
    """Divide each mean by its eigenvalue. A product of a column with itself gets no pull."""
    degree = np.repeat(np.arange(1, degrees.margins + 1), n)[:, None]
    column = np.tile(np.arange(n), degrees.margins)[:, None]
    eigenvalues = degree * (degree + 1)

    # Held features need not be orthogonal, so their means are turned into a ridge regression's.
    gram = means.among_held + _RIDGE * np.diag(np.arange(means.among_held.shape[1]) > 0)
    held = np.linalg.solve(gram, means.held.swapaxes(1, 2)).swapaxes(1, 2)
    rows = n * degrees.held
    held[:, :, :1] -= means.margins[:, :rows]  # which pull by themselves
    held /= eigenvalues[:rows]

    rows = n * degrees.pairs
    is_pair = column[:rows] != column[:rows].T
    pairs = means.pairs * is_pair / (eigenvalues[:rows] + eigenvalues[:rows].T)

    rows = n * degrees.triples
    first, second = np.triu_indices(n if degrees.triples else 0, 1)
    is_triple = (column[:rows] != first) & (column[:rows] != second)
    # A product of three linear features pulls on all three columns, and any other on one.
    pulled_columns = np.where(degree[:rows] == 1, 3, 1)
    triples = means.triples * is_triple / (pulled_columns * eigenvalues[:rows])
    return [means.margins / eigenvalues, held, pairs, triples]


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
