"""The distribution of runs that a space describes: its factors, and all its rules."""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.conditions import Conditions
from pydoe_mcd._model.rules.constraints import Rule, read_rules
from pydoe_mcd._model.rules.correlations import Correlations
from pydoe_mcd._support.types import Bools

# With more factors, only those that the user listed have their correlations matched.
_MAX_CORRELATED_FACTORS = 64


class Target:
    """A space's factors, constraint, conditions and correlations, read and checked.

    `_sampling.blocks.partition` decides how to sample them.
    """

    def __init__(
        self,
        factors: Factors,
        constraint: Any = None,
        conditions: Conditions | None = None,
        correlations: Any = None,
    ) -> None:
        self.factors = factors
        self.conditions = conditions or Conditions()
        self.correlations = Correlations(factors, correlations)
        self.rules = read_rules(factors, constraint, self.conditions)

    @property
    def clauses(self) -> list[tuple[Sequence[Any], str]]:
        """The parts of the constraint: the factors that each names, and its text."""
        return [(names, str(clause)) for rule in self.rules for names, clause in rule.clauses]

    @property
    def dependence(self) -> str | None:
        """What ties the factors together, as a message calls it, or None if nothing does."""
        ties = {
            "a constraint": self.rules,
            "conditions": self.conditions,
            "correlations": self.correlations.pairs,
        }
        return next((name for name, stated in ties.items() if stated), None)

    def allows(self, runs: Runs, *, is_rounded: bool = False) -> Bools:
        """Mark the runs that meet the constraint. `is_rounded` forgives a file's rounding."""
        is_allowed = np.ones(len(runs), bool)
        for rule in self.rules if len(runs) else ():
            is_allowed &= rule.allows(runs, is_rounded)
        return is_allowed

    def with_rule(self, rule: Rule) -> "Target":
        """Return a copy whose runs must also meet this rule."""
        narrower = copy(self)
        narrower.rules = [*self.rules, rule]
        return narrower

    def tied_to(self, names: set[Any]) -> set[Any]:
        """Return these factors, and all that they need through conditions and correlations."""
        conditions, correlations = self.conditions, self.correlations
        while (needed := conditions.deciders_of(names) | correlations.partners_of(names)) - names:
            names = names | needed
        return names

    def is_skewed(self, name: Any) -> bool:
        """Tell whether a factor is correlated with a decider of its own.

        Where such a factor exists, it does not follow the distribution that was stated for it.
        """
        pairs = (frozenset([name, decider]) for decider in self.conditions.deciders_of([name]))
        return any(pair in self.correlations.pairs for pair in pairs)

    def uncut_correlated(self) -> Factors | None:
        """Return the correlated factors that no constraint cuts, as far as its text tells."""
        constrained = {name for rule in self.rules if rule.is_known for name in rule.factors.names}
        return self.correlated_except(self.tied_to(constrained))

    def correlated_except(self, excluded: set[Any]) -> Factors | None:
        """Return the factors whose correlations are to be matched, or None if fewer than two.

        Factors that the user did not list take part too, so that their correlations are 0.
        """
        listed = self.correlations.listed - excluded
        if not listed or not self.correlations.pairs:
            return None
        left_out = set(excluded)
        if self.conditions.deciders_of(listed):  # deciders must then be settled first
            left_out |= self.conditions.deciders_of(self.factors.names)
        unlisted = {
            name
            for name, factor in self.factors.items()
            if factor.has_order and name not in left_out and name not in self.conditions
        }
        names = listed | unlisted if len(listed | unlisted) <= _MAX_CORRELATED_FACTORS else listed
        return self.factors.subset(names) if len(names) > 1 else None
