"""A constraint, given as a function or as text, turned into a verdict on tables of runs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._arguments import shown
from .._types import Bools
from .expression import Expression
from .frames import to_frame
from .region import Verdict
from .scales import Column
from .specs import Factors

_FORM = (
    "A constraint takes a DataFrame of many runs and returns True or False for each, as in "
    "lambda runs: (runs['a'] + runs['b'] <= 1) & (runs['metal'] != 'brass'), with &, | and ~ for "
    "and, or and not. For a function f of one row, pass lambda runs: runs.apply(f, axis=1)."
)
# How pandas and NumPy refuse to treat a column as one value.
_ONE_ROW_ERRORS = (
    "truth value of a",
    "cannot convert the series to",
    "real number, not 'Series'",
    "real number, not Series",
    "arrays can be converted to Python scalars",
)


def read_constraint(factors: Factors, constraint: Any) -> Verdict | None:
    if constraint is None:
        return None
    if isinstance(constraint, str):
        return Expression(constraint, factors)
    if not callable(constraint):
        raise TypeError(
            f"constraint must be a function or an expression such as 'a + b <= 1', got "
            f"{shown(constraint)}. Join several with 'and'."
        )
    return lambda columns: _call(constraint, factors, columns)


def _call(function: Callable[[Any], Any], factors: Factors, columns: list[Column]) -> Bools:
    frame, rows = to_frame(factors, columns, copy=True), len(columns[0])
    index = frame.index
    try:
        result = function(frame)
    except (TypeError, ValueError) as error:
        if any(sign in str(error) for sign in _ONE_ROW_ERRORS):
            raise ValueError(f"The constraint seems written for a single row. {_FORM}") from error
        raise
    if hasattr(result, "reindex") and result.shape == (rows,) and result.index.is_unique:
        is_reordered = result.index.isin(index).all()
        result = result.reindex(index) if is_reordered else result
    try:
        verdicts = np.asarray(result)
    except ValueError:
        verdicts = np.empty((0, 0))
    if verdicts.shape != (rows,):
        got = f"the shape {verdicts.shape}" if verdicts.ndim else f"one value, {shown(result)},"
        raise ValueError(f"The constraint returned {got} for {rows} rows. {_FORM}")
    if np.ma.is_masked(result):
        raise ValueError(f"The constraint returned missing values. {_FORM}")
    if verdicts.dtype != bool:
        for value in verdicts.tolist():
            if not isinstance(value, bool | np.bool_):
                is_missing = value is None or str(value) in ("nan", "<NA>")
                got = "missing values" if is_missing else f"values such as {shown(value)}"
                raise ValueError(f"The constraint returned {got}, not True or False. {_FORM}")
    return verdicts.astype(bool)
