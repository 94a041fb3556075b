"""Choose the generators G(x). The first sets a column's strata, and the rest are any completion."""

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.linear import normalise
from pydoe_mcd._support.types import Ints

from .words import Words

_CHUNK_ROWS = 16  # x vectors multiplied at a time: more save calls, fewer waste less on spares


def match(
    field: Field, x: Ints, pool: Ints, n: int, words: Words | None, *, allows_ties: bool
) -> tuple[Ints, Ints]:
    """Return up to `n` rows of `x`, and for each a point of O(x) from `pool`, all distinct.

    This is Kuhn's matching by augmenting paths. A path adds one point and keeps all earlier ones,
    so `words` can choose the point. Without `words`, ties are not looked for.
    """
    row_of_point = np.full(len(pool), -1)
    point_of_row = np.full(len(x), -1)
    is_open = np.ones(len(pool), bool)
    neighbours: list[Ints] = []
    for row in range(len(x)):
        if row == len(neighbours):
            products = field.dot(x[row : row + _CHUNK_ROWS], pool)
            neighbours.extend(map(np.flatnonzero, products == 0))
        reached_from = np.full(len(pool), -1)
        queue = [row]
        for current in queue:
            reached = neighbours[current][reached_from[neighbours[current]] < 0]
            reached_from[reached] = current
            if len(ends := reached[is_open[reached]]):
                break
            queue.extend(row_of_point[reached][row_of_point[reached] >= 0])
        else:
            for stuck in queue:  # points never reopen, so no later path leads through these rows
                neighbours[stuck] = ends
            continue
        point = ends[0] if words is None else ends[words.take_best(pool[ends])]
        is_open[point] = False
        if words is not None and not allows_ties:
            is_open &= ~words.would_tie(pool)
        while point >= 0:
            row_of_point[point] = taker = reached_from[point]
            point_of_row[taker], point = point, point_of_row[taker]
        if np.count_nonzero(point_of_row >= 0) == n:
            break
    rows = np.flatnonzero(point_of_row >= 0)
    return x[rows], pool[point_of_row[rows]]


def complete_generators(field: Field, x: Ints, first: Ints) -> Ints:
    """Extend each first generator to a basis of O(x); the result has shape (k, u - 1, u)."""
    k, u = x.shape
    columns = np.arange(k)
    pivot = (x != 0).argmax(axis=1)
    basis = np.tile(np.eye(u, dtype=np.int64), (k, 1, 1))
    basis[columns, :, pivot] = field.negate(normalise(field, x))
    keep = np.ones((k, u), bool)
    keep[columns, pivot] = False
    keep[columns, ((first != 0) & keep).argmax(axis=1)] = False
    return np.concatenate([first[:, None], basis[keep].reshape(k, u - 2, u)], axis=1)
