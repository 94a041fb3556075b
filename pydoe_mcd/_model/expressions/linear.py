"""Recognise a comparison of two sums of multiples of factors."""

import ast
from collections.abc import Collection, Sequence
from math import inf, isfinite
from typing import Any, NamedTuple


class Affine(NamedTuple):
    """A sum of multiples of factors, plus an optional constant."""

    coefficients: dict[Any, float]  # by the factor's name
    constant: float | None = None  # if None, the sum is missing where all its factors are

    def times(self, number: float) -> "Affine":
        scaled = {name: coefficient * number for name, coefficient in self.coefficients.items()}
        return Affine(scaled, None if self.constant is None else self.constant * number)

    def plus(self, other: "Affine") -> "Affine":
        total = dict(self.coefficients)
        for name, coefficient in other.coefficients.items():
            total[name] = total.get(name, 0.0) + coefficient
        constants = [term for term in (self.constant, other.constant) if term is not None]
        return Affine(total, sum(constants) if constants else None)


class LinearRule(NamedTuple):
    """The rule `low <= sum(coefficient * factor) <= high`, with < if `is_strict`."""

    coefficients: dict[Any, float]
    low: float
    high: float
    is_strict: bool
    sides: tuple[frozenset[Any], ...]  # the factors of each side that has no constant term

    @property
    def is_equality(self) -> bool:
        return self.low == self.high

    def applies(self, existing: Collection[Any]) -> bool:
        """Tell whether the rule restricts the values of a run that has just these factors.

        It does not if a side of the comparison has no term left. The `Expression` then judges the
        run, since the verdict depends on the sum's scope.
        """
        return not any(side.isdisjoint(existing) for side in self.sides)


def combined(operation: str, operands: Sequence[Affine | None]) -> Affine | None:
    """Return the result of an operation on affine operands, or None if it is not affine."""
    match operation, operands:
        case "positive", [Affine() as only]:
            return only
        case "negative", [Affine() as only]:
            return only.times(-1)
        case "+", [Affine() as first, Affine() as second]:
            return first.plus(second)
        case "-", [Affine() as first, Affine() as second]:
            return first.plus(second.times(-1))
        case "*", [Affine() as first, Affine() as second] if not second.coefficients:
            return first.times(second.constant or 0)
        case "*", [Affine() as first, Affine() as second] if not first.coefficients:
            return second.times(first.constant or 0)
        case "/", [Affine() as first, Affine() as second] if not second.coefficients:
            return first.times(1 / second.constant) if second.constant else None
    return None


def linear_rule(left: Affine | None, op: ast.cmpop, right: Affine | None) -> LinearRule | None:
    """Return the comparison `left op right` as a `LinearRule`, or None if it cannot be one."""
    if left is None or right is None or isinstance(op, ast.NotEq):
        return None
    coefficients, constant = left.plus(right.times(-1))
    coefficients = {name: coefficient for name, coefficient in coefficients.items() if coefficient}
    limit = 0 - (constant or 0.0)
    if not coefficients or not all(map(isfinite, [limit, *coefficients.values()])):
        return None
    low = -inf if isinstance(op, ast.Lt | ast.LtE) else limit
    high = inf if isinstance(op, ast.Gt | ast.GtE) else limit
    sides = (frozenset(side.coefficients) for side in (left, right) if side.constant is None)
    return LinearRule(coefficients, low, high, isinstance(op, ast.Lt | ast.Gt), tuple(sides))
