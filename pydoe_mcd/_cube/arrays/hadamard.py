"""Hadamard matrices by Paley's two constructions, coded 0 and 1."""

import numpy as np

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._support.integers import is_prime_power
from pydoe_mcd._support.types import Ints

MAX_PALEY_ORDER = 1024


def is_paley_order(order: int) -> bool:
    if order % 4 or order > MAX_PALEY_ORDER:
        return False
    return is_prime_power(order - 1) or (order % 8 == 4 and is_prime_power(order // 2 - 1))


def paley(order: int) -> Ints:
    """Return a Hadamard matrix of an order that `is_paley_order` accepts."""
    is_first_construction = is_prime_power(order - 1)
    q = order - 1 if is_first_construction else order // 2 - 1
    field, elements = galois_field(q), np.arange(q)
    conference = np.ones((q + 1, q + 1), np.int64)
    conference[1:, 1:] = 2 * field.is_square(field.subtract(elements[:, None], elements)) - 1
    np.fill_diagonal(conference, 0)
    identity = np.eye(q + 1, dtype=np.int64)
    if is_first_construction:
        conference[1:, 0] = -1
        signs = conference + identity
    else:
        signs = np.kron(conference, [[1, 1], [1, -1]]) + np.kron(identity, [[1, -1], [-1, -1]])
    return (1 - signs) // 2
