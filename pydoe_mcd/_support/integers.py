"""Factoring, and arithmetic on the digits of integers."""

from functools import lru_cache
from math import isqrt, log

import numpy as np

from .types import Ints, Levels

_MAX_TABLE_ENTRIES = 2**15  # keeps a digit table in the processor's cache


@lru_cache(maxsize=1024)
def factorise(number: int) -> dict[int, int]:
    """Map each prime factor of `number` to its exponent."""
    factors: dict[int, int] = {}
    prime = 2
    while prime * prime <= number:
        if number % prime == 0:
            factors[prime] = multiplicity(number, prime)
            number //= prime ** factors[prime]
        prime += 1
    if number > 1:
        factors[number] = 1
    return factors


def multiplicity(number: int, base: int) -> int:
    """Return the largest `e` such that `base**e` divides `number`."""
    exponent = 0
    while number % base == 0:
        number //= base
        exponent += 1
    return exponent


def is_prime_power(number: int) -> bool:
    return len(factorise(number)) == 1


def common_prime_power(levels: Levels) -> int | None:
    """Return the level count that all factors share if it is a prime power, or else None."""
    return levels[0] if len(set(levels)) == 1 and is_prime_power(levels[0]) else None


def divisors(number: int) -> list[int]:
    """Return the divisors of `number` in rising order."""
    small = [d for d in range(1, isqrt(number) + 1) if number % d == 0]
    return sorted({*small, *(number // d for d in small)})


def to_digits(codes: Ints, base: int, length: int) -> Ints:
    """Append an axis of digits, the most significant first."""
    return np.asarray(codes)[..., None] // base ** np.arange(length - 1, -1, -1) % base


def from_digits(digits: Ints, base: int) -> Ints:
    """Read the last axis as the digits of a number. This is the paper's method of replacement."""
    return digits @ base ** np.arange(digits.shape[-1] - 1, -1, -1)


@lru_cache(maxsize=64)
def _carry_free_tables(base: int, width: int) -> tuple[Ints, Ints]:
    """Return two lookup tables that add numbers of `width` digits without carries.

    The first rereads a number's digits in base `2 * base - 1`, in which a sum of two never carries.
    The second takes such a sum back to `base`, with each digit reduced modulo `base`.
    """
    wide_base = 2 * base - 1
    to_wide = from_digits(to_digits(np.arange(base**width), base, width), wide_base)
    from_wide = from_digits(to_digits(np.arange(wide_base**width), wide_base, width) % base, base)
    return to_wide, from_wide.astype(np.int32)


def add_digitwise(a: Ints, b: Ints, base: int, length: int) -> Ints:
    """Add numbers of `length` digits, each digit modulo `base`. The operands broadcast."""
    total: Ints
    if base == 2:
        total = a ^ b
        return total
    width = min(length, max(1, int(log(_MAX_TABLE_ENTRIES, 2 * base - 1))))
    to_wide, from_wide = _carry_free_tables(base, width)
    size = base**width
    total = from_wide.take(to_wide[a % size] + to_wide[b % size])
    for shift in range(width, length, width):
        scale = base**shift
        total += (from_wide * np.int32(scale)).take(
            to_wide[a // scale % size] + to_wide[b // scale % size]
        )
    return total
