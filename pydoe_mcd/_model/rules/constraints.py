"""A constraint, given as a function or as text, split into rules on separate factors."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.expressions.expression import Expression, clauses
from pydoe_mcd._model.expressions.linear import LinearRule
from pydoe_mcd._model.factors.frames import to_frame
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools

from .conditions import Conditions
from .rounding import is_near
from .ties import connected_groups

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
    allows: Callable[
        [Runs, bool], Bools
    ]  # takes any table that has those, and whether it is rounded
    linear: Sequence[LinearRule] = ()  # those of its clauses that are
    is_linear: bool = False  # all of them are
    is_known: bool = True  # it is text, so it reads just the factors that it names
    binds: frozenset[Any] = frozenset()  # whether or not they change its verdict
    clauses: Sequence[tuple[Sequence[Any], object]] = ()  # the names in each, and what prints as it

    @classmethod
    def binding(cls, factors: Factors) -> "Rule":
        """Return a rule that forbids nothing."""
        return cls(
            factors, lambda runs, _: np.ones(len(runs), bool), binds=frozenset(factors.names)
        )


def read_rules(factors: Factors, constraint: Any, conditions: Conditions) -> list[Rule]:
    if constraint is None:
        return []
    if isinstance(constraint, str):
        parts = clauses(constraint, factors, partial(conditions.scope, factors))
        rules = [_of_clause(clause, factors) for clause in parts]
        return [
            joined(group) for group in connected_groups(rules, lambda rule: set(rule.factors.names))
        ]
    if not callable(constraint):
        raise TypeError(
            f"constraint must be a function or an expression such as 'a + b <= 1', got "
            f"{shown(constraint)}. Join several with 'and'."
        )
    rule = Rule(factors, lambda runs, _: _call(constraint, runs.select(factors)), is_known=False)
    return [rule._replace(clauses=[(factors.names, "the constraint's function may read it")])]


def _of_clause(clause: Expression, factors: Factors) -> Rule:
    named, linear = factors.at_positions(sorted(clause.named) or [0]), clause.linear
    stated = [(named.names, clause)]
    if linear is None:
        return Rule(named, lambda runs, _: clause(runs), clauses=stated)

    def allows(runs: Runs, is_rounded: bool) -> Bools:
        holds = clause(runs)
        return holds if holds.all() else holds | is_near(linear, runs, is_rounded=is_rounded)

    return Rule(named, allows, [linear], is_linear=True, clauses=stated)


def joined(rules: Sequence[Rule], factors: Factors | None = None) -> Rule:
    """Return one rule that asks for all of these. `factors` may hold more than they read."""

    def allows(runs: Runs, is_rounded: bool) -> Bools:
        return np.all([rule.allows(runs, is_rounded) for rule in rules], axis=0)

    return Rule(
        factors or Factors({name: kind for rule in rules for name, kind in rule.factors.items()}),
        allows,
        [own for rule in rules for own in rule.linear],
        all(rule.is_linear for rule in rules),
        all(rule.is_known for rule in rules),
        frozenset[Any]().union(*(rule.binds for rule in rules)),
        [own for rule in rules for own in rule.clauses],
    )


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
    if runs.missing and str(getattr(result, "dtype", "")) == "boolean":
        result = result.fillna(True)  # a comparison that needs a missing integer forbids nothing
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
