"""The operators and functions of an expression, on whole columns.

Steps and constants are decimal fractions. So a result has a known *denominator* as long as only
exact operations touch it, and rounding to that gives the answer of decimal arithmetic.
"""

import ast
from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import isfinite, lcm, prod
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.contract import MAX_DENOMINATOR

MAX_EXPONENT = 100
_ROUNDING_TOLERANCE = 2e-15  # relative: a few last digits
COMPARISON_TOLERANCE = 1e-12  # relative, and wider: the two sides may have lost more by cancelling


def gap(first: Any, second: Any, tolerance: float = _ROUNDING_TOLERANCE) -> Any:
    """Return `first - second`, or 0 where they differ by no more than a relative tolerance.

    A user who sees 0.1 and 0.2 expects their sum to equal 0.3.
    """
    difference = first * 1.0 - second
    is_rounding = np.abs(difference) <= tolerance * np.minimum(np.abs(first), np.abs(second))
    return np.where(is_rounding | (first == second), 0.0, difference)


def _tolerant_rounding(rounding: Any) -> Any:
    """Make `floor` or `ceil` treat a number that is whole but for rounding as whole."""

    def apply(number: Any) -> Any:
        nearest = np.round(number)
        return np.where(gap(number, nearest) == 0, nearest, rounding(number))

    return apply


def _tolerant_division(operation: Any) -> Any:
    """Make `//` or `%` treat a quotient that is whole but for rounding as whole."""

    def apply(dividend: Any, divisor: Any) -> Any:
        quotient = np.round(dividend / divisor)
        exact = quotient if operation is np.floor_divide else 0.0
        return np.where(gap(dividend / divisor, quotient) == 0, exact, operation(dividend, divisor))

    return apply


def _nan_at_poles(operation: Any) -> Any:
    """Make an operation give NaN for an infinite result, such as 1 / 0 or log(0)."""

    def apply(*numbers: Any) -> Any:
        result = operation(*numbers)
        return np.where(np.isinf(result), np.nan, result)

    return apply


SYMBOLS: dict[type, str] = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.FloorDiv: "//",
    ast.Mod: "%",
    ast.Pow: "**",
    ast.USub: "negative",
    ast.UAdd: "positive",
}
INEQUALITIES: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
UNARY_FUNCTIONS = [
    "abs",
    "sqrt",
    "exp",
    "log",
    "log2",
    "log10",
    "sin",
    "cos",
    "tan",
    "floor",
    "ceil",
]
VARIADIC_FUNCTIONS = ["min", "max"]
# Even with continuous operands, their result can equal a given number by more than chance.
STEPPED_OPERATIONS = {"//", "floor", "ceil", *VARIADIC_FUNCTIONS}
CONSTANTS = {"pi": np.pi}

_FLOAT_OPERATIONS: dict[str, Any] = {
    "+": lambda first, second: gap(first, -second),
    "-": gap,
    "*": np.multiply,
    "/": _nan_at_poles(np.divide),
    "//": _tolerant_division(np.floor_divide),
    "%": _tolerant_division(np.mod),
    "**": _nan_at_poles(np.power),
    "min": lambda *numbers: reduce(np.minimum, numbers),
    "max": lambda *numbers: reduce(np.maximum, numbers),
    "floor": _tolerant_rounding(np.floor),
    "ceil": _tolerant_rounding(np.ceil),
    **{name: _nan_at_poles(getattr(np, name)) for name in ("log", "log2", "log10")},
}
_NUMERATOR_OPERATIONS = {"+": np.add, "-": np.subtract, "%": np.mod, "//": np.floor_divide}


def denominator_of(
    name: str, denominators: Sequence[int | None], last_constant: float | None
) -> int | None:
    """Return the denominator of an operation's result, or None if it is unknown or too large.

    `denominators` are those of the operands. `last_constant` is the last operand, if constant.
    """
    known = [denominator for denominator in denominators if denominator is not None]
    if name in ("//", "floor", "ceil"):
        return 1
    if len(known) < len(denominators):
        return None
    if name in ("+", "-", "%", "negative", "positive", "abs", *VARIADIC_FUNCTIONS):
        result = lcm(*known)
    elif name == "*":
        result = prod(known)
    elif name == "/" and last_constant and isfinite(last_constant):
        result = known[0] * abs(Fraction(round(last_constant * known[1]), known[1]).numerator)
    elif (
        name == "**" and last_constant is not None and last_constant >= 0 and last_constant % 1 == 0
    ):
        result = known[0] ** int(last_constant)
    else:
        return None
    return result if 0 < result <= MAX_DENOMINATOR else None


def evaluated(
    name: str,
    operands: Sequence[Any],
    denominators: Sequence[int | None],
    result_denominator: int | None,
) -> Any:
    """Apply an operation, in exact decimal arithmetic as far as the denominators are known."""
    common = denominator_of("+", denominators, None)
    if common is not None and name in _NUMERATOR_OPERATIONS:
        numerators = [np.round(operand * common) for operand in operands]
        exact = _NUMERATOR_OPERATIONS[name](*numerators) / (1 if name == "//" else common)
        return np.where(np.isinf(exact), np.nan, exact)
    number = (_FLOAT_OPERATIONS.get(name) or getattr(np, name))(*operands)
    return (
        number
        if result_denominator is None
        else np.round(number * result_denominator) / result_denominator
    )
