"""Checks on users' scalar arguments. Every error names the argument, the rule and the value."""

import reprlib
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from itertools import islice
from math import log10
from numbers import Integral, Real
from typing import Any

import numpy as np

from .integers import is_prime_power
from .types import Levels, Rng, Seed

SIZE_LIMIT = 2**28  # values in one design
FACTOR_LIMIT = 2**14  # factors of one kind; more categorical ones would break SIZE_LIMIT anyway


def is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def shown(value: object) -> str:
    """Return a repr short enough for a one-line message."""
    if isinstance(value, int) and abs(value) >= 10**40:  # Python refuses to print the longest
        return f"about {'-' * (value < 0)}10**{round(log10(abs(value)))}"
    abbreviator = reprlib.Repr()
    abbreviator.maxlist = abbreviator.maxtuple = 12
    abbreviator.maxstring = abbreviator.maxother = 60
    return " ".join(abbreviator.repr(value).split())


def nearest(word: str, known: list[str]) -> str:
    """Return a sentence that names the known word most like `word`, ignoring case."""
    from difflib import get_close_matches

    by_case = {name.casefold(): name for name in known}
    (closest,) = get_close_matches(word.casefold(), by_case, 1, 0)
    return f"The nearest is {shown(by_case[closest])}, of {shown(known)}."


def count(name: str, value: Any, minimum: int = 0) -> int:
    """Validate that the argument `name` is a whole number of at least `minimum`, and return it."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    message = f"{name} must be a whole number of at least {minimum}, got {shown(value)}."
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(message)
    number: Any = value
    if not (isinstance(number, Integral) or float(number).is_integer()) or number < minimum:
        raise ValueError(message)
    return int(number)


def optional_count(name: str, value: Any, minimum: int = 0) -> int | None:
    return None if value is None else count(name, value, minimum)


def factor_count(name: str, value: Any) -> int:
    number = count(name, value)
    if number > FACTOR_LIMIT:
        raise ValueError(f"{name} is limited to {FACTOR_LIMIT:,} factors, got {shown(number)}.")
    return number


def one_of(name: str, value: Any, allowed: tuple[int, ...]) -> int:
    number = count(name, value)
    if number not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(str, allowed))}, got {shown(value)}.")
    return number


def level_count(name: str, value: Any, minimum: int = 1) -> int:
    number = count(name, value, minimum)
    if number > SIZE_LIMIT:
        raise ValueError(
            f"{name} is past the size limit of 2**28 = {SIZE_LIMIT:,}, got {shown(number)}. "
            "Treat a factor with so many levels as continuous."
        )
    return number


def prime_power(name: str, value: Any) -> int:
    number = level_count(name, value, 2)
    if not is_prime_power(number):
        below = next(s for s in range(number, 1, -1) if is_prime_power(s))
        above = next(s for s in range(number, 2 * number) if is_prime_power(s))
        raise ValueError(f"{name} must be a prime power, such as {below} or {above}, got {number}.")
    return number


def level_counts(levels: Any) -> Levels:
    """Return one level count per categorical factor."""
    is_scalar_array = isinstance(levels, np.ndarray) and levels.ndim == 0
    is_unsuitable = isinstance(levels, str | bytes | Set | Mapping) or is_scalar_array
    if is_unsuitable or not isinstance(levels, Iterable):
        raise TypeError(
            "levels must be a list with one level count per categorical factor, such as [3, 2], "
            f"got {shown(levels)}."
        )
    entries = list(islice(levels, FACTOR_LIMIT + 1))
    if len(entries) > FACTOR_LIMIT:
        raise ValueError(f"levels is limited to {FACTOR_LIMIT:,} factors, got {shown(levels)}.")
    return tuple(level_count(f"levels[{i}]", entry) for i, entry in enumerate(entries))


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {shown(value)}.")
    return bool(value)


def optional_flag(name: str, value: Any) -> bool | None:
    if not (value is None or isinstance(value, bool | np.bool_)):
        raise TypeError(f"{name} must be True, False or None, got {shown(value)}.")
    return None if value is None else bool(value)


def generator(seed: Seed, name: str = "seed") -> Rng:
    """Return the NumPy Generator for a user's seed."""
    if isinstance(seed, np.random.RandomState):  # older NumPy and SciPy cannot wrap one
        seed = seed.randint(2**31 - 1, size=4)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        error_type = TypeError if isinstance(error, TypeError) else ValueError
        raise error_type(
            f"{name} must be None, a non-negative integer or a NumPy Generator, got {shown(seed)}."
        ) from None


def max_runs(columns: int) -> int:
    """Return the largest number of runs that the size limit allows with so many columns."""
    return SIZE_LIMIT // max(columns, 1)


def require_within_size_limit(runs: int, columns: int, name: str = "samples") -> None:
    """Raise `ValueError` if a design of this shape would have more than `SIZE_LIMIT` values."""
    if runs > max_runs(columns):
        raise ValueError(
            f"{name} is too large: {shown(runs)} runs by {shown(columns)} columns is past the "
            f"limit of 2**28 values in a design. Use at most {max_runs(columns):,} runs, or "
            "fewer factors."
        )
