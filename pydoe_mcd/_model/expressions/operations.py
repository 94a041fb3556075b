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

MAX_POWER = 100
_ROUNDING = 2e-15  # relative: a few last digits
COMPARED_DIGITS = 1e-12  # the same in a comparison, whose sides may have lost more by cancelling


def gap(first: Any, second: Any, rounding: float = _ROUNDING) -> Any:
    """Subtract, taking mere rounding for 0: a user who sees 0.1 and 0.2 expects a sum of 0.3."""
    gap = first * 1.0 - second
    is_rounding = np.abs(gap) <= rounding * np.minimum(np.abs(first), np.abs(second))
    return np.where(is_rounding | (first == second), 0.0, gap)


def _whole(rounding: Any) -> Any:
    """Make `floor` or `ceil` treat a number that is whole but for rounding as whole."""

    def apply(number: Any) -> Any:
        nearest = np.round(number)
        return np.where(gap(number, nearest) == 0, nearest, rounding(number))

    return apply


def _snapped(operation: Any) -> Any:
    """Do the same for the quotient in `//` or `%`."""

    def apply(top: Any, bottom: Any) -> Any:
        whole = np.round(top / bottom)
        exact = whole if operation is np.floor_divide else 0.0
        return np.where(gap(top / bottom, whole) == 0, exact, operation(top, bottom))

    return apply


def _defined(operation: Any) -> Any:
    """Give NaN at a pole, where Python would raise. No comparison holds for it."""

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
ORDERS: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
OF_ONE = ["abs", "sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "floor", "ceil"]
OF_MANY = ["min", "max"]
STEPPED = {"//", "floor", "ceil", *OF_MANY}  # their result can equal a number by more than chance
CONSTANTS = {"pi": np.pi}

_IN_FLOATS: dict[str, Any] = {
    "+": lambda first, second: gap(first, -second),
    "-": gap,
    "*": np.multiply,
    "/": _defined(np.divide),
    "//": _snapped(np.floor_divide),
    "%": _snapped(np.mod),
    "**": _defined(np.power),
    "min": lambda *numbers: reduce(np.minimum, numbers),
    "max": lambda *numbers: reduce(np.maximum, numbers),
    "floor": _whole(np.floor),
    "ceil": _whole(np.ceil),
    **{name: _defined(getattr(np, name)) for name in ("log", "log2", "log10")},
}
_IN_NUMERATORS = {"+": np.add, "-": np.subtract, "%": np.mod, "//": np.floor_divide}


def denominator_of(name: str, given: Sequence[int | None], last: float | None) -> int | None:
    """Return that of an operation's result. `last` is its last operand, if that is a constant."""
    known = [own for own in given if own is not None]
    if name in ("//", "floor", "ceil"):
        return 1
    if len(known) < len(given):
        return None
    if name in ("+", "-", "%", "negative", "positive", "abs", *OF_MANY):
        found = lcm(*known)
    elif name == "*":
        found = prod(known)
    elif name == "/" and last and isfinite(last):
        found = known[0] * abs(Fraction(round(last * known[1]), known[1]).numerator)
    elif name == "**" and last is not None and last >= 0 and last % 1 == 0:
        found = known[0] ** int(last)
    else:
        return None
    return found if 0 < found <= MAX_DENOMINATOR else None


def evaluated(
    name: str, operands: Sequence[Any], given: Sequence[int | None], result: int | None
) -> Any:
    """Apply an operation. `given` has the operands' denominators, and `result` its own."""
    common = denominator_of("+", given, None)
    if common is not None and name in _IN_NUMERATORS:
        numerators = [np.round(own * common) for own in operands]
        exact = _IN_NUMERATORS[name](*numerators) / (1 if name == "//" else common)
        return np.where(np.isinf(exact), np.nan, exact)
    number = (_IN_FLOATS.get(name) or getattr(np, name))(*operands)
    return number if result is None else np.round(number * result) / result
