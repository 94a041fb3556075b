"""Choose z and x vectors for a request, with the z vectors of the highest rank that fits.

Suppose that the z vectors have rank r and the matrix of products z . x has rank p. In a suitable
basis z = (core, free, 0) and x = (core, 0, free), with parts of length p, r - p and u - r. Only
the cores constrain each other, so the problem shrinks to two small sets of points in dimension p.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pydoe_mcd._cube.algebra.field import Field, galois_field
from pydoe_mcd._cube.algebra.geometry import arc, arc_size, avoiding, point_count, scattered
from pydoe_mcd._cube.algebra.linear import most_independent, rank
from pydoe_mcd._support.integers import to_digits
from pydoe_mcd._support.types import Ints

from .point_search import search_points
from .theorems import g

# (field, p, count, unblocked) -> `count` points that span dimension p, such that `unblocked` points
# are orthogonal to none of them. None means that no such points were found.
_Finder = Callable[[Field, int, int, int], Ints | None]


@lru_cache(maxsize=128)
def choose_vectors(s: int, u: int, m: int, n: int) -> tuple[Ints, Ints] | None:
    """Return `m` z vectors and `n` x vectors, or None if none were found. Both counts are >= 1."""
    if max(m, n) > s ** (u - 1):
        return None
    field = galois_field(s)
    for r in range(min(m, u), 0, -1):
        for finder in (_arc_points, search_points):
            for p in range(r, 0, -1):
                z_count = -(-m // s ** (r - p))
                x_count = -(-n // s ** (u - r))
                cores = _cores(field, p, z_count, x_count, n, finder)
                if cores is not None:
                    z = _lift(field, cores[0], r - p, m)
                    x = _lift(field, cores[1], u - r, n)
                    padded_x = np.insert(x, [p] * (r - p), 0, axis=1)
                    return np.pad(z, ((0, 0), (0, u - r))), padded_x
    return None


def _cores(
    field: Field, p: int, z_count: int, x_count: int, x_wanted: int, finder: _Finder
) -> tuple[Ints, Ints] | None:
    """Return z cores that span dimension `p` and x cores that are orthogonal to none of them.

    At least `z_count` and `x_count` are needed. Up to `x_wanted` x cores are of use.
    """
    z_count = max(z_count, p)
    if not _could_fit(field.order, p, z_count, x_count):
        return None
    if z_count <= max(x_count, p) or finder is _arc_points:
        z = finder(field, p, z_count, x_count)
        if z is not None:
            return z, avoiding(field, z, x_wanted)
    # Items (i) and (ii) of the theorems: the roles swap. Fewer than p x cores fit a smaller p.
    if p <= x_count < z_count:
        x = finder(field, p, x_count, z_count)
        if x is not None and rank(field, others := avoiding(field, x, z_count)) == p:
            return others, x
    return None


def _could_fit(s: int, p: int, z_count: int, x_count: int) -> bool:
    """Tell whether so many cores pass Lemma 3 and Haemers' eigenvalue bound.

    That bound limits sets of points and of hyperplanes in which no point lies on a hyperplane.
    """
    total, degree = point_count(s, p), point_count(s, p - 1)
    if x_count > (s - 1) ** (p - 1) or z_count > s ** (p - 1):
        return False
    return p == 1 or bool(
        z_count * x_count * degree**2 <= s ** (p - 2) * (total - z_count) * (total - x_count)
    )


def _arc_points(field: Field, p: int, count: int, unblocked: int) -> Ints | None:
    """Return points of an arc: Theorem 1 when `count` is `p`, and Theorem 2 when it is larger."""
    s = field.order
    if count <= arc_size(s, p) and g(s, p, count) >= unblocked:
        return arc(field, p)[:count]
    return None


def _lift(field: Field, cores: Ints, free_length: int, count: int) -> Ints:
    """Append `free_length` entries to the cores, for `count` distinct vectors of highest rank."""
    s = field.order
    spanning = np.concatenate([np.arange(len(cores)), len(cores) * s ** np.arange(free_length)])
    others = next(scattered(len(cores) * s**free_length, 4 * count + 64))
    tail, core = np.divmod(
        np.concatenate([spanning, others[~np.isin(others, spanning)]]), len(cores)
    )
    return most_independent(
        field, np.column_stack([cores[core], to_digits(tail, s, free_length)]), count
    )
