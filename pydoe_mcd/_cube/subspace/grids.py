"""Choose first generators that give the s by s grid overall and, if possible, within each level.

Two columns fill the grid in a factor's levels unless its z is on the line through their first
generators. Take an h that is orthogonal to no z. Then no line of O(h) meets a z. For s = 2, nor
does a line through two points outside O(h), and no three of those are dependent (Proposition 4).
Points from the whole space often give fewer short words, so small requests try those too.
"""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.geometry import point_count, points
from pydoe_mcd._cube.algebra.linear import normalise, null_space
from pydoe_mcd._support.integers import from_digits
from pydoe_mcd._support.types import Ints, Rng

from .generators import complete_generators, match
from .words import Words

_MIN_POOL = 1024  # points to choose among: more find rarer choices, and slow every step
_POINTS_PER_COLUMN = 8  # of a sampled pool, in each O(x): with too few a matching could fail
_MAX_LINE_POINTS = 2**13  # on the lines through z vectors and generators, if words are counted
_NORMALS = 64  # compared for s = 2 where levels stay tied: more leave fewer factors tied
_MAX_CROSSED_COLUMNS = 128  # with more, every x is orthogonal to about as many first generators
_RESTART_WORK = 96  # restarts times n times s: more give fewer short words, and take longer


class Grids(NamedTuple):
    """The x vectors, a basis of each O(x), and whether the s by s grids hold within all levels."""

    x: Ints
    generators: Ints
    hold_in_levels: bool


def choose_grids(field: Field, z: Ints, x: Ints) -> Grids:
    """Return the grids with the fewest short words found. Other x vectors may replace `x`."""
    s, (n, u) = field.order, x.shape
    # Each generator needs a line of its own through z[0].
    could_hold = n == 1 or n <= point_count(s, u - 1)
    if could_hold and u > 2 and (found := _search(field, z, x)) is not None:
        return Grids(found[0], complete_generators(field, *found), True)
    generators = overall_generators(field, z, x)
    return Grids(x, generators, n == 1 or (could_hold and _is_untied(field, z, x, generators)))


def overall_generators(field: Field, z: Ints, x: Ints) -> Ints:
    """Return generators for exactly these `x`, with the grids of Propositions 4 and 5.

    Points and hyperplanes form a regular bipartite graph, so a matching always exists. For s = 2
    the points lie outside an O(h), and the graph stays regular because h is no x.
    """
    s, (n, u) = field.order, x.shape
    if u == 1:
        return np.empty((n, u - 1, u), np.int64)
    if u == 2:  # O(x) is one point
        return normalise(field, np.column_stack([x[:, 1], field.negate(x[:, 0])]))[:, None]
    pool = _sample(s, u, n, np.random.default_rng(0))
    if s == 2:
        normals = pool[field.dot(pool, z[:1])[:, 0] == 0][:_NORMALS]
        h = normals[[field.dot(normals, z).sum(axis=1).argmax()]]  # only a z in O(h) can be tied
        pool = pool[field.dot(pool, h)[:, 0] == 1]
    x, first = match(field, x, pool, n, _words(field, z, n), allows_ties=True)
    return complete_generators(field, x, first)


def _search(field: Field, z: Ints, x: Ints) -> tuple[Ints, Ints] | None:
    """Return x vectors and first generators with no tie, the best of some restarts, or None."""
    s, (n, u) = field.order, x.shape
    rng = np.random.default_rng(0)
    space = _sample(s, u, n, rng)
    spares = space[: max(_MIN_POOL, _POINTS_PER_COLUMN * n)]
    admissible = np.concatenate([normalise(field, x), spares[field.dot(spares, z).all(axis=1)]])
    admissible = admissible[np.unique(from_digits(admissible, s), return_index=True)[1]]
    best, best_pattern = None, None
    for attempt in range(2 * max(1, _RESTART_WORK // (n * s))):
        admissible, words = rng.permutation(admissible), _words(field, z, n)
        h = admissible[-1:]
        if words is not None and attempt % 2 == 0:
            pool = space
        elif s == 2:
            pool = space[field.dot(space, h)[:, 0] == 1]
        else:
            pool = normalise(field, field.dot(_sample(s, u - 1, n, rng), null_space(field, h).T))
        found = match(field, admissible, pool, n, words, allows_ties=False)
        if len(found[0]) < n:
            continue
        if words is None or words.is_unbeatable():
            best = found
            break
        if best_pattern is None or words.pattern.tolist() < best_pattern:
            best, best_pattern = found, words.pattern.tolist()
    return best and (_crossing_strata(field, *best, admissible), best[1])


def _crossing_strata(field: Field, x: Ints, first: Ints, admissible: Ints) -> Ints:
    """Return other x vectors for these first generators, each orthogonal to few of the others.

    If g . x = 0, each bin of x lies in a single stratum of g, so the pair's plot has small clumps.
    """
    if len(x) > _MAX_CROSSED_COLUMNS:
        return x
    is_orthogonal = field.dot(admissible, first) == 0
    clumped_pairs = is_orthogonal.sum(axis=1)
    chosen = (admissible == x[:, None]).all(axis=2).argmax(axis=1)
    for column, is_candidate in enumerate(is_orthogonal.T):
        is_candidate[np.delete(chosen, column)] = False
        chosen[column] = np.where(is_candidate, clumped_pairs, np.inf).argmin()
    return admissible[chosen]


def _words(field: Field, z: Ints, n: int) -> Words | None:
    """Return a new count of words, or None if counting would be slow."""
    return Words(field, z) if (len(z) + n) ** 2 * field.order <= _MAX_LINE_POINTS else None


def _sample(s: int, u: int, n: int, rng: Rng) -> Ints:
    """Return enough points for `n` columns, in random order."""
    total = point_count(s, u)
    size = max(_MIN_POOL, _POINTS_PER_COLUMN * s * (n + _POINTS_PER_COLUMN))
    return points(s, u, rng.choice(total, min(size, total), replace=False))


def _is_untied(field: Field, z: Ints, x: Ints, generators: Ints) -> bool:
    """Tell whether the first generators stay distinct when projected from each z into O(x[0])."""
    first = generators[:, 0]
    scaled = field.multiply(first, field.dot(z, x[:1])[:, None])
    shifts = field.multiply(z[:, None], field.dot(first, x[:1]))
    images = from_digits(normalise(field, field.subtract(scaled, shifts)), field.order)
    return bool(np.diff(np.sort(images)).all())
