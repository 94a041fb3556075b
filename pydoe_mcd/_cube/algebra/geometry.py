"""Sets of projective points: vectors over GF(s), up to a nonzero multiple."""

from collections.abc import Iterator
from math import gcd

import numpy as np

from pydoe_mcd._support.indexing import GOLDEN_STEP
from pydoe_mcd._support.integers import to_digits
from pydoe_mcd._support.types import Ints

from .field import Field
from .linear import most_independent, null_space, rank, row_reduce


def point_count(s: int, u: int) -> int:
    """Return the number of projective points in GF(s)^u."""
    return int((s**u - 1) // (s - 1))


def points(s: int, u: int, indices: Ints | None = None) -> Ints:
    """Return the vectors whose first nonzero entry is 1, in lexicographic order.

    `indices` selects from that list without building all of it.
    """
    if indices is None:
        indices = np.arange(point_count(s, u))
    starts = np.array([point_count(s, tail_length) for tail_length in range(u)])
    tail_length = np.searchsorted(starts, indices, side="right") - 1
    return to_digits(s**tail_length + indices - starts[tail_length], s, u)


def torus(s: int, u: int, indices: Ints | None = None) -> Ints:
    """Return the points with no zero entry, in lexicographic order: the paper's b vectors."""
    if indices is None:
        indices = np.arange((s - 1) ** (u - 1))
    return to_digits(indices, s - 1, u) + 1


def scattered(total: int, chunk: int) -> Iterator[Ints]:
    """Yield all of `range(total)`, a chunk at a time, in strides of the golden ratio."""
    stride = int(total * GOLDEN_STEP) or 1
    while gcd(stride, total) != 1:
        stride += 1
    for start in range(0, total, chunk):
        yield np.arange(start, min(start + chunk, total)) * stride % total


def spanning_points(field: Field, u: int, count: int) -> Ints:
    """Return `count` distinct points of the highest rank, with the unit vectors first."""
    s = field.order
    unit_indices = [point_count(s, tail) for tail in range(u)]
    others = next(scattered(point_count(s, u), 4 * count + 64))
    indices = np.concatenate([unit_indices, others[~np.isin(others, unit_indices)]])
    return most_independent(field, points(s, u, indices), count)


def arc_size(s: int, u: int) -> int:
    """Return the number of points in `arc`."""
    if u == 1:
        return 1
    if s <= u:
        return u + 1
    return s + 2 if s % 2 == 0 and u in (3, s - 1) else s + 1


def arc(field: Field, u: int) -> Ints:
    """Return the longest known list of points of which any `u` are independent.

    The list starts with the unit vectors. It is a frame, a normal rational curve, a hyperoval or
    the dual of a hyperoval; the MDS conjecture says that no list is longer.
    """
    s = field.order
    identity = np.eye(u, dtype=np.int64)
    if u == 1 or s <= u:
        return np.concatenate([identity, np.ones((1, u), np.int64)])[: arc_size(s, u)]
    if arc_size(s, u) == s + 2 and u != 3:
        return row_reduce(field, null_space(field, arc(field, 3).T))[0].T
    curve = np.ones((s, u), np.int64)
    for power in range(1, u):
        curve[:, power] = field.multiply(curve[:, power - 1], np.arange(s))
    at_infinity = identity[::-1][: arc_size(s, u) - s]
    return row_reduce(field, np.concatenate([curve, at_infinity]).T)[0].T


def avoiding(field: Field, vectors: Ints, count: int) -> Ints:
    """Return up to `count` points orthogonal to none of `vectors`, of the highest possible rank.

    `vectors` must include the unit vectors, so that only points with no zero entry can qualify.
    """
    s, u = field.order, vectors.shape[1]
    accepted = np.empty((0, u), np.int64)
    for indices in scattered((s - 1) ** (u - 1), 4 * count + 256):
        candidates = torus(s, u, indices)
        accepted = np.concatenate(
            [accepted, candidates[field.dot(candidates, vectors).all(axis=1)]]
        )
        if len(accepted) >= count and rank(field, accepted) == u:
            break
    return most_independent(field, accepted, count)


def cap_size(s: int, u: int) -> int:
    """Return the number of points that `cap` can give."""
    if u <= 2:
        return u
    if u == 3:
        return arc_size(s, 3)
    ovoid = s * s + 1 if u == 4 else 0
    return max(ovoid, 2 * cap_size(s, u - 1), s * s * cap_size(s, u - 3))


def cap(field: Field, u: int, count: int) -> Ints:
    """Return up to `count` points of which any three are independent.

    The cap is an arc for u = 3, and an ovoid for u = 4 and s > 2. Otherwise it is the product of a
    smaller cap with an affine cap.
    """
    s = field.order
    if count <= u or u <= 2:
        return np.eye(u, dtype=np.int64)[:count]
    if u == 3:
        return arc(field, 3)[:count]
    if cap_size(s, u) == 2 * cap_size(s, u - 1):
        smaller, affine = cap(field, u - 1, count), np.array([[0], [1]])
    else:
        smaller, affine = cap(field, u - 3, count), _paraboloid(field, count + 2 * s)
    pairs = np.indices((len(smaller), len(affine))).reshape(2, -1)
    vectors = np.column_stack([smaller[pairs[0]], affine[pairs[1]]])
    if u == 4 and s > 2:
        vectors = np.concatenate([vectors, [[0, 0, 0, 1]]])
    return most_independent(field, vectors, count)


def _paraboloid(field: Field, count: int) -> Ints:
    """Return up to `count` points (a, b, a^2 + ab + cb^2), with c making that form irreducible."""
    s = field.order
    elements = np.arange(s)
    reducible_constants = field.negate(field.add(field.multiply(elements, elements), elements))
    c = int(np.setdiff1d(elements, reducible_constants)[0])
    a, b = to_digits(np.arange(min(count, s * s)), s, 2).T
    form = field.add(field.multiply(a, field.add(a, b)), field.multiply(field.multiply(b, b), c))
    return np.column_stack([a, b, form])
