"""A constraint, given as a function or as text, split into rules on separate factors."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arguments import shown
from .._expressions.expression import Expression, clauses
from .._factors.frames import to_frame
from .._factors.named import Factors
from .._factors.runs import Runs
from .._types import Bools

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


class Rule(NamedTuple):
    factors: Factors  # all that it could read
    allows: Callable[[Runs], Bools]  # takes any table that has those


def read_rules(factors: Factors, constraint: Any) -> list[Rule]:
    if constraint is None:
        return []
    if isinstance(constraint, str):
        return [_joined(group, factors) for group in _linked(clauses(constraint, factors))]
    if not callable(constraint):
        raise TypeError(
            f"constraint must be a function or an expression such as 'a + b <= 1', got "
            f"{shown(constraint)}. Join several with 'and'."
        )
    return [Rule(factors, partial(_call, constraint))]


def _linked(parts: list[Expression]) -> list[list[Expression]]:
    """Group the clauses so that no two groups name the same factor."""
    groups: list[list[Expression]] = []
    for part in parts:
        merged, apart = [part], []
        for group in groups:
            if any(part.named & other.named for other in group):
                merged += group
            else:
                apart.append(group)
        groups = [*apart, merged]
    return groups


def _joined(group: list[Expression], factors: Factors) -> Rule:
    named = sorted(set().union(*(part.named for part in group)))

    def allows(runs: Runs) -> Bools:
        return np.all([part(runs) for part in group], axis=0)

    return Rule(factors.some(named or [0]), allows)


def _call(function: Callable[[Any], Any], runs: Runs) -> Bools:
    frame, rows = to_frame(runs, copy=True), len(runs)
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
