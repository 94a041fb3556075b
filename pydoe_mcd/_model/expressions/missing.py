"""Arithmetic and logic on columns in which some runs lack a value.

A result is missing where it depends on a missing value. So `False and x` is false and `True or x`
is true, whatever `x` is, as in Kleene's logic.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np


class Value(NamedTuple):
    """A column or a scalar of numbers, with a mask of the runs in which it is missing."""

    number: Any  # arbitrary where `is_missing` is true
    is_missing: Any = np.False_


def applied(function: Callable[..., Any], *values: Value) -> Value:
    """Apply a function to values. The result is missing where any argument is."""
    is_missing = reduce(np.logical_or, (value.is_missing for value in values))
    return Value(function(*(value.number for value in values)), is_missing)


def all_missing(terms: Sequence[Value]) -> Any:
    """Mark the runs in which every term is missing."""
    return reduce(np.logical_and, (term.is_missing for term in terms))


def without_absent(terms: Sequence[Value], is_in_scope: Any) -> Sequence[Value]:
    """Replace the missing terms of a sum by 0.

    Where all terms are missing and `is_in_scope` is false, they stay missing, and so does the sum.
    """
    if not any(term.is_missing.any() for term in terms):
        return terms
    is_missing = all_missing(terms) & ~is_in_scope
    return [Value(np.where(term.is_missing, 0.0, term.number), is_missing) for term in terms]


def negated(value: Value) -> Value:
    return applied(np.logical_not, value)


def any_of(values: Sequence[Value]) -> Value:
    """Return Kleene's `or`: true where any value is true, or else missing where any is missing."""
    holds = is_missing = np.False_
    for value in values:
        holds = holds | ((value.number != 0) & ~value.is_missing)
        is_missing = is_missing | value.is_missing
    return Value(holds, is_missing & ~holds)


def all_of(values: Sequence[Value]) -> Value:
    """Return Kleene's `and`, by De Morgan's law."""
    return negated(any_of([negated(value) for value in values]))
