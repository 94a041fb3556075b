"""Linear algebra over GF(s). A set of vectors is an integer array with one vector per row."""

import numpy as np

from pydoe_mcd._support.integers import add_digitwise, from_digits
from pydoe_mcd._support.types import Ints

from .field import Field


def row_reduce(field: Field, matrix: Ints) -> tuple[Ints, list[int]]:
    """Return the nonzero rows of the reduced row echelon form, and its pivot columns."""
    reduced = np.array(matrix, dtype=np.int64)
    pivots: list[int] = []
    for row in range(len(reduced)):
        remaining = reduced[row:].any(axis=0)
        if not remaining.any():
            break
        column = int(remaining.argmax())
        source = row + int(reduced[row:, column].argmax())
        pivot_row = field.multiply(reduced[source], field.invert(reduced[source, column]))
        reduced[source] = reduced[row]
        reduced = field.subtract(reduced, field.multiply(reduced[:, [column]], pivot_row))
        reduced[row] = pivot_row
        pivots.append(column)
    return reduced[: len(pivots)].astype(np.int64), pivots


def rank(field: Field, vectors: Ints) -> int:
    return len(row_reduce(field, vectors.T)[1])


def null_space(field: Field, vectors: Ints) -> Ints:
    """Return a basis of the vectors orthogonal to all of `vectors`: O(x) for a single x."""
    reduced, pivots = row_reduce(field, vectors)
    free = [column for column in range(vectors.shape[1]) if column not in pivots]
    basis = np.eye(vectors.shape[1], dtype=np.int64)[free]
    basis[:, pivots] = field.negate(reduced[:, free].T)
    return basis


def normalise(field: Field, vectors: Ints) -> Ints:
    """Scale nonzero vectors so that the first nonzero entry of each is 1."""
    first = np.take_along_axis(vectors, (vectors != 0).argmax(axis=-1)[..., None], axis=-1)
    return field.multiply(vectors, field.invert(first))


def most_independent(field: Field, vectors: Ints, count: int) -> Ints:
    """Choose `count` of `vectors`: a basis, then those with most nonzero coordinates in it."""
    coordinates, basis = row_reduce(field, vectors.T)
    weight = np.count_nonzero(coordinates, axis=0)
    weight[basis] = len(basis) + 1
    return vectors[np.argsort(-weight, kind="stable")[:count]]


def evaluate(field: Field, vectors: Ints) -> Ints:
    """Return a number for every w of GF(s)^u, with the w in lexicographic order.

    The number's base-s digits are the products w . v, for each row v of `vectors`.
    """
    s = field.order
    length, u = vectors.shape
    if u == 1:
        return from_digits(field.multiply(np.arange(s)[:, None], vectors.T), s).astype(np.int32)
    # By linearity, the two halves of w can be evaluated apart and then added.
    high, low = evaluate(field, vectors[:, : u // 2]), evaluate(field, vectors[:, u // 2 :])
    return add_digitwise(high[:, None], low, field.prime, length * field.degree).ravel()


def linear_array(field: Field, vectors: Ints) -> Ints:
    """Return the array with a row per w and a column w . z per vector z (Section 3.1, Step 1)."""
    runs = field.order ** vectors.shape[1]
    columns = np.empty((len(vectors), runs), np.min_scalar_type(field.order))
    for column, vector in zip(columns, vectors, strict=True):
        column[:] = evaluate(field, vector[None])
    return columns.T
