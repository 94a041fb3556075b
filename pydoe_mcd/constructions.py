"""The constructions of He, Lin and Sun, as their paper states them.

Designs come back unscrambled, at cell centres, with rows in lexicographic order. Field elements
are the integers ``0 .. s - 1``, numbered as in the `galois` package.

References
----------
He, Y., Lin, C. D. and Sun, F., "Construction of Marginally Coupled Designs by Subspace Theory",
arXiv 2203.06340.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydoe_mcd._cube.algebra.field import Field, galois_field
from pydoe_mcd._cube.algebra.geometry import torus
from pydoe_mcd._cube.algebra.linear import normalise, rank
from pydoe_mcd._cube.scramble import shuffle_within_bins
from pydoe_mcd._cube.subspace import theorems
from pydoe_mcd._cube.subspace.build import build
from pydoe_mcd._cube.subspace.digits import with_distinct_digits
from pydoe_mcd._cube.subspace.generators import complete_generators
from pydoe_mcd._cube.subspace.grids import overall_generators
from pydoe_mcd._support import arguments
from pydoe_mcd._support.design import Design, place
from pydoe_mcd._support.tables import read_numbers
from pydoe_mcd._support.types import Ints, Seed

__all__ = ["general", "simple", "subspace"]


def general(
    s: int, z: ArrayLike, x: ArrayLike, *, generators: ArrayLike | None = None, seed: Seed = None
) -> Design:
    """Build a design from your own vectors: the general construction of Section 3.1.

    Parameters
    ----------
    s : int
        The number of levels, a prime power.
    z, x : array_like of shape (m, u) and (k, u)
        One vector per categorical and per continuous factor. No ``z`` may be orthogonal to an
        ``x``, and no vector may be a multiple of another of its kind.
    generators : array_like of shape (k, u - 1, u), optional
        ``generators[j]`` holds a basis of ``O(x[j])``, one vector per row. The default gives the
        grids of Propositions 4 and 5.
    seed : optional
        Drives only the level replacement inside bins.

    Returns
    -------
    Design

    Examples
    --------
    >>> from pydoe_mcd import constructions
    >>> design = constructions.general(3, z=[[1, 0], [0, 1]], x=[[1, 1], [1, 2]])
    >>> design.categorical[:4].tolist()
    [[0, 0], [0, 1], [0, 2], [1, 0]]
    """
    s = arguments.prime_power("s", s)
    z_vectors, x_vectors = _vectors("z", z, s), _vectors("x", x, s)
    u = z_vectors.shape[1]
    if x_vectors.shape[1] != u:
        raise ValueError(
            f"Vectors of z and x must be equally long, got {u} and {x_vectors.shape[1]} entries."
        )
    arguments.require_within_size_limit(_runs(s, u), len(z_vectors) + len(x_vectors), "s**u")
    field = galois_field(s)
    _require_distinct_points(field, "z", z_vectors)
    _require_distinct_points(field, "x", x_vectors)
    for i, j in np.argwhere(field.dot(z_vectors, x_vectors) == 0)[:1]:
        raise ValueError(
            f"No z may be orthogonal to an x, but z[{i}] = {z_vectors[i].tolist()} and "
            f"x[{j}] = {x_vectors[j].tolist()} have product 0 in GF({s}). Replace one of them."
        )
    bases = None if generators is None else _bases(field, generators, x_vectors)
    return _design(field, z_vectors, x_vectors, bases, seed)


def simple(s: int, u: int, u1: int, *, item: int = 1, seed: Seed = None) -> Design:
    """Build the design of Theorem 1, in ``s**u`` runs.

    Item 1 has `u1` categorical factors, of strength `u1`, and ``(s - 1)**(u1 - 1) * s**(u - u1)``
    continuous ones. Item 2 exchanges the two counts, and has strength 2.

    Parameters
    ----------
    s : int
        The number of levels, a prime power.
    u : int
        The length of the vectors.
    u1 : int
        The number of unit vectors ``e_i`` that define the set ``A``, from 1 to `u`.
    item : {1, 2}
        Which of the theorem's two designs to build.
    seed : optional
        Drives only the level replacement inside bins.

    Returns
    -------
    Design

    Examples
    --------
    >>> from pydoe_mcd import constructions
    >>> [array.shape for array in constructions.simple(3, 4, 3)]
    [(81, 3), (81, 12)]
    """
    s, u, u1, item = _parameters(s, u, u1, item)
    arguments.require_within_size_limit(s**u, u1 + theorems.size_of_a(s, u, u1), "s**u")
    unit_vectors = np.eye(u1, u, dtype=np.int64)
    return _by_item(s, u1, unit_vectors, theorems.groups_of_a(s, u, torus(s, u1)), item, seed)


def subspace(s: int, u: int, u1: int, v: int, *, item: int = 1, seed: Seed = None) -> Design:
    """Build the design of Theorem 2, in ``s**u`` runs.

    Item 1 has ``g(v)`` categorical factors (Proposition 2) and ``v * s**(u - u1)`` continuous
    ones. Item 2 exchanges the two counts.

    Parameters
    ----------
    s : int
        The number of levels, a prime power.
    u : int
        The length of the vectors.
    u1 : int
        The number of unit vectors ``e_i`` that define the set ``A``, from 1 to `u`.
    v : int
        The number of groups of vectors that are used, from 1 to ``n*`` (Section 3.3).
    item : {1, 2}
        Which of the theorem's two designs to build.
    seed : optional
        Drives only the level replacement inside bins.

    Returns
    -------
    Design

    Examples
    --------
    >>> from pydoe_mcd import constructions
    >>> [array.shape for array in constructions.subspace(3, 4, 3, 3)]
    [(81, 4), (81, 9)]
    """
    s, u, u1, item = _parameters(s, u, u1, item)
    v = arguments.count("v", v, 1)
    longest, bound = theorems.n_star(s, u1), theorems.n_star_bound(s, u1)
    if v > longest:
        cause = "cannot exist (Section 3.3, Proposition 3)" if v > bound else "are not known"
        raise ValueError(
            f"v must be at most n* = {longest} for s={s} and u1={u1}, got {arguments.shown(v)}: "
            f"so many vectors, any u1 of them independent, {cause}."
        )
    arguments.require_within_size_limit(s**u, theorems.g(s, u1, v) + v * s ** (u - u1), "s**u")
    b = theorems.independent_b(s, u1)[:v]
    e_star = theorems.e_star(galois_field(s), u, b)
    return _by_item(s, u1, e_star, theorems.groups_of_a(s, u, b), item, seed)


def _by_item(s: int, u1: int, from_e: Ints, from_a: Ints, item: int, seed: Seed) -> Design:
    field = galois_field(s)
    z, x = (from_e, from_a) if item == 1 else (from_a, from_e)
    bases = None
    if s == 2 and item == 1 and 2 <= u1 < x.shape[1] - 1:
        first = theorems.anti_mirror(x, u1)
        bases = with_distinct_digits(field, complete_generators(field, x, first))
    return _design(field, z, x, bases, seed)


def _design(field: Field, z: Ints, x: Ints, bases: Ints | None, seed: Seed) -> Design:
    rng = arguments.generator(seed)
    if bases is None:
        bases = with_distinct_digits(field, overall_generators(field, z, x))
    layout = build(field, z, bases)
    shuffle_within_bins(layout.ranks, field.order, rng)  # Step 3
    return place(layout, None)


def _runs(s: int, u: int) -> int:
    if u > arguments.SIZE_LIMIT.bit_length():
        raise ValueError(f"s**u is past the limit of 2**28 values, got u={arguments.shown(u)}.")
    return int(s**u)


def _parameters(s: Any, u: Any, u1: Any, item: Any) -> tuple[int, int, int, int]:
    s, u = arguments.prime_power("s", s), arguments.count("u", u, 1)
    u1 = arguments.count("u1", u1, 1)
    if u1 > u:
        raise ValueError(f"u1 must be at most u = {u}, got {arguments.shown(u1)}.")
    arguments.require_within_size_limit(_runs(s, u), 2, "s**u")
    return s, u, u1, arguments.one_of("item", item, (1, 2))


def _vectors(name: str, table: Any, s: int) -> Ints:
    values = read_numbers(name, table)
    for value in values[(values % 1 != 0) | (values < 0) | (values >= s)][:1]:
        raise ValueError(f"{name} must hold whole numbers from 0 to {s - 1}, got {value:g}.")
    for row in np.flatnonzero(~values.any(axis=1))[:1]:
        raise ValueError(f"{name} must hold nonzero vectors, got zero in {name}[{row}].")
    return values.astype(np.int64)


def _require_distinct_points(field: Field, name: str, vectors: Ints) -> None:
    seen: dict[bytes, int] = {}
    for index, point in enumerate(normalise(field, vectors)):
        earlier = seen.setdefault(point.tobytes(), index)
        if earlier != index:
            raise ValueError(
                f"No vector of {name} may be a multiple of another, but {name}[{earlier}] = "
                f"{vectors[earlier].tolist()} and {name}[{index}] = {vectors[index].tolist()} are. "
                "Drop one of them."
            )


def _bases(field: Field, generators: Any, x: Ints) -> Ints:
    k, u = x.shape
    if not hasattr(generators, "__len__") or len(generators) != k:
        raise ValueError(
            f"generators must hold one basis for each of the {k} vectors of x, "
            f"got {arguments.shown(generators)}."
        )
    bases = np.empty((k, u - 1, u), np.int64)
    for j in range(k if u > 1 else 0):
        name = f"generators[{j}]"
        basis = _vectors(name, generators[j], field.order)
        if basis.shape != (u - 1, u) or rank(field, basis) != u - 1:
            raise ValueError(
                f"{name} must hold {u - 1} independent vectors of {u} entries, one per row, "
                f"got {arguments.shown(basis.tolist())}."
            )
        for i in np.flatnonzero(field.dot(basis, x[[j]]))[:1]:
            raise ValueError(
                f"{name}[{i}] = {basis[i].tolist()} must be orthogonal to x[{j}] = {x[j].tolist()}."
            )
        bases[j] = basis
    return bases
