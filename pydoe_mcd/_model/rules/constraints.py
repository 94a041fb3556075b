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

_USAGE = (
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
    """A part of the constraint, with the factors that it concerns."""

    factors: Factors  # all that the rule could read
    # Marks the allowed runs. Takes any table with those factors, and whether a file rounded it.
    allows: Callable[[Runs, bool], Bools]
    linear: Sequence[LinearRule] = ()  # the clauses that are linear
    is_linear: bool = False  # every clause is linear
    is_known: bool = True  # the rule is text, so it reads just the factors that it names
    binds: frozenset[Any] = frozenset()  # drawn with the rule, even if they change no verdict
    # For each clause: the names of its factors, and an object that prints as the clause.
    clauses: Sequence[tuple[Sequence[Any], object]] = ()

    @classmethod
    def binding(cls, factors: Factors) -> "Rule":
        """Return a rule that forbids nothing, but has these factors drawn together."""
        return cls(
            factors, lambda runs, _: np.ones(len(runs), bool), binds=frozenset(factors.names)
        )


def read_rules(factors: Factors, constraint: Any, conditions: Conditions) -> list[Rule]:
    """Read the `constraint` argument into rules, no two of which share a factor.

    Text is split into clauses, and clauses that share factors are joined. A function is a single
    rule on all the factors. A pair of a text and a function, which `Space.read` makes where it adds
    a function to a table's clauses, gives the rules of both.
    """
    if constraint is None:
        return []
    if isinstance(constraint, str):
        parts = clauses(constraint, factors, partial(conditions.scope, factors))
        rules = [_clause_rule(clause, factors) for clause in parts]
        return [
            joined(group) for group in connected_groups(rules, lambda rule: set(rule.factors.names))
        ]
    if isinstance(constraint, tuple) and list(map(callable, constraint)) == [False, True]:
        return [rule for part in constraint for rule in read_rules(factors, part, conditions)]
    if not callable(constraint):
        raise TypeError(
            f"constraint must be a function or an expression such as 'a + b <= 1', got "
            f"{shown(constraint)}. Join several with 'and'."
        )
    rule = Rule(factors, lambda runs, _: _call(constraint, runs.select(factors)), is_known=False)
    return [rule._replace(clauses=[(factors.names, "the constraint's function may read it")])]


def _clause_rule(clause: Expression, factors: Factors) -> Rule:
    """Return the rule for a clause. A linear clause also allows runs that miss by rounding."""
    named_factors = factors.at_positions(sorted(clause.named) or [0])
    linear = clause.linear
    named_clauses = [(named_factors.names, clause)]
    if linear is None:
        return Rule(named_factors, lambda runs, _: clause(runs), clauses=named_clauses)

    def allows(runs: Runs, is_rounded: bool) -> Bools:
        holds = clause(runs)
        return holds if holds.all() else holds | is_near(linear, runs, is_rounded=is_rounded)

    return Rule(named_factors, allows, [linear], is_linear=True, clauses=named_clauses)


def joined(rules: Sequence[Rule], factors: Factors | None = None) -> Rule:
    """Return one rule that asks for all of these. `factors` may hold more than they read."""

    def allows(runs: Runs, is_rounded: bool) -> Bools:
        return np.all([rule.allows(runs, is_rounded) for rule in rules], axis=0)

    return Rule(
        factors
        or Factors({name: factor for rule in rules for name, factor in rule.factors.items()}),
        allows,
        [linear for rule in rules for linear in rule.linear],
        all(rule.is_linear for rule in rules),
        all(rule.is_known for rule in rules),
        frozenset[Any]().union(*(rule.binds for rule in rules)),
        [clause for rule in rules for clause in rule.clauses],
    )


def _call(function: Callable[[Any], Any], runs: Runs) -> Bools:
    """Call the user's constraint on a DataFrame of runs, and require one boolean per run."""
    frame = to_frame(runs, copy=True)
    row_count = len(runs)
    index = frame.index
    try:
        result = function(frame)
    except (TypeError, ValueError) as error:
        if any(phrase in str(error) for phrase in _ONE_ROW_ERRORS):
            raise ValueError(f"The constraint seems written for a single row. {_USAGE}") from error
        raise
    if hasattr(result, "reindex") and result.shape == (row_count,) and result.index.is_unique:
        is_reordered = result.index.isin(index).all()
        result = result.reindex(index) if is_reordered else result
    if runs.missing and str(getattr(result, "dtype", "")) == "boolean":
        result = result.fillna(True)  # a comparison that needs a missing integer forbids nothing
    try:
        verdicts = np.asarray(result)
    except ValueError:
        verdicts = np.empty((0, 0))
    if verdicts.shape != (row_count,):
        got = f"the shape {verdicts.shape}" if verdicts.ndim else f"one value, {shown(result)},"
        raise ValueError(f"The constraint returned {got} for {row_count} rows. {_USAGE}")
    if np.ma.is_masked(result):
        raise ValueError(f"The constraint returned missing values. {_USAGE}")
    if verdicts.dtype != bool:
        for value in verdicts.tolist():
            if not isinstance(value, bool | np.bool_):
                is_missing = value is None or str(value) in ("nan", "<NA>")
                got = "missing values" if is_missing else f"values such as {shown(value)}"
                raise ValueError(f"The constraint returned {got}, not True or False. {_USAGE}")
    return verdicts.astype(bool)
