"""Choose the further digits for `constructions`, which keeps the bins in the paper's order."""

import numpy as np

from pydoe_mcd._cube.algebra.field import Field
from pydoe_mcd._cube.algebra.linear import normalise
from pydoe_mcd._support.integers import from_digits, to_digits
from pydoe_mcd._support.types import Ints, Rng

_MAX_TUNED_COLUMNS = 128  # with more columns, nearly every point is in use whatever the choice
_LOAD_SLOTS = 2**16  # in the hash table of how heavily the columns use each point
_BASIS_TRIALS = 24  # random bases that each column chooses among


def with_distinct_digits(field: Field, plain: Ints) -> Ints:
    """Return other bases of the same spaces, with the same first generators.

    Of several bases, a column takes that whose leading digits earlier columns use least.
    """
    s, (k, _, u) = field.order, plain.shape
    if u <= 3:  # the remaining digit spans the same space however it is chosen
        return plain
    first, rest = plain[:, 0], plain[:, 1:]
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
