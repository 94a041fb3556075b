"""GF(s) for any prime power s, on NumPy tables.

The element c_0 + c_1 a + c_2 a^2 + ... is the integer c_0 + c_1 p + c_2 p^2 + ..., where `a` is a
root of the Conway polynomial. `galois` numbers its elements in the same way.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from pydoe_mcd._support.integers import add_digitwise, divisors, factorise, from_digits
from pydoe_mcd._support.types import Bools, Ints


class Field:
    """Arithmetic on integer arrays whose entries are elements of GF(`order`)."""

    def __init__(self, order: int) -> None:
        self.order = order
        ((self.prime, self.degree),) = factorise(order).items()
        powers = _powers_of_root(self.prime, self.degree)
        # The logarithm of zero is so large that any sum with it lands in a tail of zeros.
        self._exp = np.concatenate([powers, powers, np.zeros(2 * order - 1, np.int64)])
        self._log = np.full(order, 2 * (order - 1))
        self._log[powers] = np.arange(order - 1)

    def add(self, a: Ints, b: Ints) -> Ints:
        return add_digitwise(a, b, self.prime, self.degree)

    def negate(self, a: Ints) -> Ints:
        return self.multiply(a, self.prime - 1)

    def subtract(self, a: Ints, b: Ints) -> Ints:
        return self.add(a, self.negate(b))

    def multiply(self, a: Ints, b: Ints | int) -> Ints:
        return self._exp.take(self._log[a] + self._log[b])

    def invert(self, a: Ints) -> Ints:
        """Return the inverses of nonzero elements."""
        return self._exp.take(self.order - 1 - self._log[a])

    def is_square(self, a: Ints) -> Bools:
        """Tell which elements are squares, zero included, in a field of odd order."""
        return np.asarray(self._log[a] % 2 == 0)

    def dot(self, a: Ints, b: Ints) -> Ints:
        """Return the inner product of each row of `a` with each row of `b`.

        Leading axes broadcast, as in `matmul`.
        """
        if self.degree == 1:
            # Floats hold these sums exactly, and multiply faster than integers.
            products = a.astype(np.float64) @ np.swapaxes(b, -1, -2).astype(np.float64)
            return products.astype(np.int64) % self.order
        terms = (self.multiply(a[..., :, None, i], b[..., None, :, i]) for i in range(a.shape[-1]))
        total = next(terms)
        for term in terms:
            total = self.add(total, term)
        return total


@lru_cache(maxsize=64)
def galois_field(order: int) -> Field:
    return Field(order)


def _companion(coefficients: tuple[int, ...], prime: int) -> Ints:
    """Return the matrix of multiplication by a root of a monic polynomial, constant term first."""
    matrix = np.eye(len(coefficients), k=1, dtype=np.int64)
    matrix[-1] = [-c % prime for c in coefficients]
    return matrix


def _matrix_power(matrix: Ints, exponent: int, prime: int) -> Ints:
    result = np.eye(len(matrix), dtype=np.int64)
    for bit in f"{exponent:b}":
        result = result @ result % prime
        if bit == "1":
            result = result @ matrix % prime
    return result


@lru_cache(maxsize=64)
def _conway_polynomial(prime: int, degree: int) -> tuple[int, ...]:
    """Return the first primitive polynomial, in Conway's order, that agrees with the subfields.

    The coefficients start with the constant term, and leave out the leading 1.
    """
    group_order = prime**degree - 1
    identity = np.eye(degree, dtype=np.int64)

    def is_one(root: Ints, exponent: int) -> bool:
        return np.array_equal(_matrix_power(root, exponent, prime), identity)

    def agrees_with_subfield(root: Ints, subdegree: int) -> bool:
        norm = _matrix_power(root, group_order // (prime**subdegree - 1), prime)
        value = identity
        for coefficient in reversed(_conway_polynomial(prime, subdegree)):
            value = (value @ norm + coefficient * identity) % prime
        return not value.any()

    # Agreement with the prime field fixes the constant term of a polynomial of higher degree.
    last_digits = range(1, prime) if degree == 1 else [-_conway_polynomial(prime, 1)[0] % prime]
    for word in product(*[range(prime)] * (degree - 1), last_digits):
        coefficients = tuple((-1) ** (i + 1) * c % prime for i, c in enumerate(word))[::-1]
        root = _companion(coefficients, prime)
        if (
            is_one(root, group_order)
            and not any(is_one(root, group_order // factor) for factor in factorise(group_order))
            and all(agrees_with_subfield(root, subdegree) for subdegree in divisors(degree)[:-1])
        ):
            return coefficients
    raise AssertionError("every finite field has a Conway polynomial")


def _powers_of_root(prime: int, degree: int) -> Ints:
    """Return a**0, a**1, ..., which are all the nonzero elements, for the Conway root `a`."""
    multiplier = _companion(_conway_polynomial(prime, degree), prime)
    powers = np.eye(1, degree, dtype=np.int64)
    while len(powers) < prime**degree - 1:
        powers = np.concatenate([powers, powers @ multiplier % prime])
        multiplier = multiplier @ multiplier % prime
    return from_digits(powers[: prime**degree - 1, ::-1], prime)
