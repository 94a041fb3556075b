"""The operators and functions of an expression, on whole columns."""

import ast
from typing import Any

import numpy as np

MOST_POWER = 100
_ROUNDING = 2e-15  # relative: a few last digits


def gap(first: Any, second: Any) -> Any:
    """Subtract, taking mere rounding for 0: a user who sees 0.1 and 0.2 expects a sum of 0.3."""
    gap = first * 1.0 - second
    is_rounding = np.abs(gap) <= _ROUNDING * np.minimum(np.abs(first), np.abs(second))
    return np.where(is_rounding | (first == second), 0.0, gap)


def _snapped(operation: Any) -> Any:
    """Make `//` or `%` treat a quotient that is whole but for rounding as whole."""

    def apply(top: Any, bottom: Any) -> Any:
        whole = np.round(top / bottom)
        exact = whole if operation is np.floor_divide else 0.0
        return np.where(gap(top / bottom, whole) == 0, exact, operation(top, bottom))

    return apply


ARITHMETIC: dict[type, Any] = {
    ast.Add: lambda first, second: gap(first, -second),
    ast.Sub: gap,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: _snapped(np.floor_divide),
    ast.Mod: _snapped(np.mod),
    ast.Pow: np.power,
}
ORDERS: dict[type, Any] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
OF_ONE = ["abs", "sqrt", "exp", "log", "log2", "log10", "sin", "cos", "tan", "floor", "ceil"]
OF_MANY = {"min": np.minimum, "max": np.maximum}
CONSTANTS = {"pi": np.pi}
POLES = (np.divide, np.log, np.log2, np.log10, np.power)  # where Python would raise, nothing holds
