"""Choose the generators G(x), which decide how well the continuous columns fill space."""

from collections import deque

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.geometry import point_count, points, scattered
from pydoe_mcd._cube.algebra.linear import normalise, null_space
from pydoe_mcd._support.integers import from_digits, to_digits
from pydoe_mcd._support.types import Bools, Ints, Rng

_MAX_TUNED_COLUMNS = 128  # with more columns, nearly every point is in use whatever the choice
_LOAD_SLOTS = 2**16  # in the hash table of how heavily the columns use each point
_BASIS_TRIALS = 24  # random bases that each column chooses among


def first_generators(field: Field, z: Ints, x: Ints) -> Ints:
    """Return one point of each O(x), all distinct, which gives the grid of Proposition 5.

    Points and hyperplanes form a regular bipartite graph, so a matching always exists. For s = 2
    the points come from an affine hyperplane, where no three sum to zero, which gives the grid of
    Proposition 4. The graph stays regular because that hyperplane's normal is no x.
    """
    s, (k, u) = field.order, x.shape
    pool = points(s, u, next(scattered(point_count(s, u), max(2048, 32 * k * s))))
    if s == 2:
        pool = pool[field.dot(pool, null_space(field, z[:1])[-1:])[:, 0] == 1]
    incidence = np.concatenate([field.dot(x[i : i + 64], pool) == 0 for i in range(0, k, 64)])
    # A point in the span of z ties a column's strata to the categorical combinations, and one
    # in another column's O(x) ties them to that column's bins.
    z_normals = null_space(field, z)
    in_span = ~field.dot(pool, z_normals).any(axis=1)
    penalty = 4 * incidence.sum(axis=0) + 8 * in_span
    column_of_point = np.full(len(pool), -1)
    point_of_column = np.full(k, -1)
    for column in range(k):
        free_points = np.flatnonzero(incidence[column] & (column_of_point < 0))
        if not len(free_points):
            _augment(incidence, column_of_point, point_of_column, column)
            continue
        cost = penalty[free_points]
        if 1 < column < _MAX_TUNED_COLUMNS:
            recent = pool[point_of_column[max(0, column - u + 1) : column]]
            cost = cost + 5 * ~field.dot(pool[free_points], null_space(field, recent)).any(axis=1)
        point_of_column[column] = free_points[cost.argmin()]
        column_of_point[point_of_column[column]] = column
    return pool[point_of_column]


def _augment(incidence: Bools, column_of_point: Ints, point_of_column: Ints, column: int) -> None:
    """Match `column` to a point, in place, by moving other columns along an augmenting path."""
    reached_from = np.full(len(column_of_point), -1)
    queue = deque([column])
    while True:
        current = queue.popleft()
        new_points = np.flatnonzero(incidence[current] & (reached_from < 0))
        reached_from[new_points] = current
        if (column_of_point[new_points] < 0).any():
            break
        queue.extend(column_of_point[new_points])
    point = new_points[column_of_point[new_points].argmin()]
    while point >= 0:
        column_of_point[point] = taker = reached_from[point]
        point_of_column[taker], point = point, point_of_column[taker]


def complete_generators(field: Field, x: Ints, first: Ints) -> Ints:
    """Extend each first generator to a basis of O(x); the result has shape (k, u - 1, u).

    Of several bases, a column takes that whose leading digits earlier columns use least.
    """
    s, (k, u) = field.order, x.shape
    rest = _plain_completion(field, x, first)
    if u <= 3:  # the remaining digit spans the same space however it is chosen
        return np.concatenate([first[:, None], rest], axis=1)
    rng = np.random.default_rng(0)
    trials = _BASIS_TRIALS if k <= _MAX_TUNED_COLUMNS else 1
    load = np.zeros(_LOAD_SLOTS)
    load[_slots(field, first)] = 1
    generators = np.empty((k, u - 1, u), np.int64)
    for column in range(k):
        mixed = field.dot(_random_invertible(field, trials, u - 2, rng), rest[column].T)
        bases = np.concatenate([np.broadcast_to(first[column], (trials, 1, u)), mixed], axis=1)
        # After scrambling, a point first reached by digit d holds s**(-3 d) of the variance.
        depths = (1, 2) if s <= 9 else (1,)
        used = [
            (_slots(field, field.dot(_ending_in_one(s, d), bases[:, : d + 1].swapaxes(1, 2))), d)
            for d in depths
        ]
        best = np.sum([load[slots].sum(axis=1) / s ** (3 * d) for slots, d in used], 0).argmin()
        generators[column] = bases[best]
        for slots, d in used:
            load[slots[best]] += 1 / s ** (3 * d)
    return generators


def _plain_completion(field: Field, x: Ints, first: Ints) -> Ints:
    """Return u - 2 vectors per column: the echelon basis of O(x), less a vector for `first`."""
    k, u = x.shape
    columns = np.arange(k)
    pivot = (x != 0).argmax(axis=1)
    basis = np.tile(np.eye(u, dtype=np.int64), (k, 1, 1))
    basis[columns, :, pivot] = field.negate(normalise(field, x))
    keep = np.ones((k, u), bool)
    keep[columns, pivot] = False
    keep[columns, ((first != 0) & keep).argmax(axis=1)] = False
    return basis[keep].reshape(k, u - 2, u)


def _random_invertible(field: Field, count: int, size: int, rng: Rng) -> Ints:
    """Return `count` random invertible matrices: unit lower times unit upper, rows shuffled."""
    lower = np.tril(rng.integers(field.order, size=(2, count, size, size)), -1)
    lower += np.eye(size, dtype=np.int64)
    order = rng.random((count, size, 1)).argsort(axis=1)
    return np.take_along_axis(field.dot(lower[0], lower[1]), order, axis=1)


def _ending_in_one(s: int, length: int) -> Ints:
    """Return every vector of `length` free entries followed by a 1."""
    return to_digits(np.arange(s**length) * s + 1, s, length + 1)


def _slots(field: Field, vectors: Ints) -> Ints:
    """Hash the projective point of each vector to a slot of the load table."""
    return from_digits(normalise(field, vectors), field.order) % (_LOAD_SLOTS - 15)
