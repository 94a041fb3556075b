"""Hadamard matrices by Paley's two constructions, coded 0 and 1."""

import numpy as np

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._support.integers import is_prime_power
from pydoe_mcd._support.types import Ints

LARGEST_PALEY = 1024


def is_paley_order(order: int) -> bool:
    if order % 4 or order > LARGEST_PALEY:
        return False
    return is_prime_power(order - 1) or (order % 8 == 4 and is_prime_power(order // 2 - 1))


def paley(order: int) -> Ints:
    first_kind = is_prime_power(order - 1)
    q = order - 1 if first_kind else order // 2 - 1
    field, elements = galois_field(q), np.arange(q)
    conference = np.ones((q + 1, q + 1), np.int64)
    conference[1:, 1:] = 2 * field.is_square(field.subtract(elements[:, None], elements)) - 1
    np.fill_diagonal(conference, 0)
    identity = np.eye(q + 1, dtype=np.int64)
    if first_kind:
        conference[1:, 0] = -1
        signs = conference + identity
    else:
        signs = np.kron(conference, [[1, 1], [1, -1]]) + np.kron(identity, [[1, -1], [-1, -1]])
    return (1 - signs) // 2
