"""The sets of vectors that the paper's theorems use."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, islice
from math import comb

import numpy as np

from pydoe_mcd._cube.algebra.field import Field, galois_field
from pydoe_mcd._cube.algebra.geometry import arc, arc_size, avoiding, points, torus
from pydoe_mcd._cube.algebra.linear import normalise, null_space
from pydoe_mcd._support.integers import to_digits
from pydoe_mcd._support.types import Ints

_MAX_SEARCHED_VECTORS = 64  # candidate b vectors in the lexicographic search
_MAX_SEARCH_STEPS = 40  # partial lists that the search visits


def size_of_a(s: int, u: int, u1: int) -> int:
    """Lemma 3: the number of vectors in A."""
    return int((s - 1) ** (u1 - 1) * s ** (u - u1))


def f(s: int, u1: int, v: int) -> int:
    """Proposition 2: how many vectors of E are orthogonal to none of `v` b vectors."""
    return int(sum((-1) ** i * comb(v, i) * s ** max(u1 - i, 0) for i in range(v + 1)))


def g(s: int, u1: int, v: int) -> int:
    """Return the size of E_v*."""
    return f(s, u1, v) // (s - 1)


def n_star_bound(s: int, u1: int) -> int:
    """Section 3.3: the maximum of n* in Cases 1 to 3, and otherwise Proposition 3's bound."""
    if s == 2 or u1 == 1:
        return 1
    if u1 == 2:
        return s - 1
    if s <= u1:
        return u1 + 1
    return s + u1 - 2 if s % 2 else s + u1 - 1


def n_star(s: int, u1: int) -> int:
    """Return the number of vectors in `independent_b`."""
    return min(n_star_bound(s, u1), arc_size(s, u1))


@lru_cache(maxsize=64)
def independent_b(s: int, u1: int) -> Ints:
    """Return n* b vectors, cut to `u1` entries, of which any `u1` are independent.

    A short search gives the lexicographically first list, which is the one the paper prints. Past
    its reach, an arc is written in a basis in which it has no zero entry.
    """
    field, size = galois_field(s), n_star(s, u1)
    if u1 <= 2 or s == 2:
        return torus(s, u1)
    if (s - 1) ** (u1 - 1) <= _MAX_SEARCHED_VECTORS:
        candidates = torus(s, u1)
        for chosen in islice(_partial_lists(field, candidates[:0], candidates), _MAX_SEARCH_STEPS):
            if len(chosen) == size:
                return chosen
    curve = arc(field, u1)
    return normalise(field, field.dot(curve, avoiding(field, curve, u1)))


def _partial_lists(field: Field, chosen: Ints, candidates: Ints) -> Iterator[Ints]:
    """Yield, depth first, the extensions of `chosen` in which any u1 vectors are independent."""
    yield chosen
    u1 = candidates.shape[1]
    for index, newcomer in enumerate(candidates):
        rest = candidates[index + 1 :]
        for others in combinations(chosen, min(len(chosen), u1 - 2)):
            normals = null_space(field, np.array([*others, newcomer]))
            rest = rest[field.dot(rest, normals).any(axis=1)]
        yield from _partial_lists(field, np.concatenate([chosen, [newcomer]]), rest)


def groups_of_a(s: int, u: int, b: Ints) -> Ints:
    """Return the union of the groups A_i: every vector that starts with a row of `b`."""
    free = u - b.shape[1]
    tails = to_digits(np.arange(s**free), s, free)
    return np.column_stack([np.repeat(b, len(tails), axis=0), np.tile(tails, (len(b), 1))])


def e_star(field: Field, u: int, b: Ints) -> Ints:
    """Return E_v*: the points of E that are orthogonal to no row of `b` (Lemma 4)."""
    u1 = b.shape[1]
    candidates = points(field.order, u1)
    return np.pad(candidates[field.dot(candidates, b).all(axis=1)], ((0, 0), (0, u - u1)))


def anti_mirror(x: Ints, u1: int) -> Ints:
    """Proposition 4: first generators (1, 1, 0, ..., 0, 1 - y) for the vectors (1, ..., 1, y)."""
    first = 1 - x
    first[:, :2], first[:, 2:u1] = 1, 0
    return first
