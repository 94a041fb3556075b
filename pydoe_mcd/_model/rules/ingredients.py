"""Optional ingredients: the terms of a sum that exist or not, each by a switch of its own.

A *blend* is a set of them that exist together, and its *size* is their number. Unless the switches
have weights, each blend that the constraint allows is as likely as any other. To hold each switch
to half of the runs instead would favour the smallest blends, or the largest.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools

from .conditions import Conditions
from .constraints import Rule
from .ties import connected_groups


class Ingredients:
    """The optional terms in a rule's sums. `switches` names the factors that turn them on."""

    def __init__(self, rule: Rule, factors: Factors, conditions: Conditions) -> None:
        """Find the switches. `factors` must hold the deciders of the rule's factors."""
        self.switches: set[Any] = set()
        sums = []
        for linear in rule.linear:
            terms = [name for name in linear.coefficients if name in conditions]
            if switches := _switches(terms, factors, conditions):
                self.switches |= switches
                sums.append(terms)
        self._sums = [set[Any]().union(*group) for group in connected_groups(sums, set)]

    def by_size(self, runs: Runs) -> Bools:
        """Mark the runs of each blend size, with a row for each size of each sum."""
        masks = [np.zeros((0, len(runs)), bool)]
        for terms in self._sums:
            sizes = np.sum([runs.exists(name) for name in terms], axis=0)
            masks.append(sizes == np.arange(len(terms) + 1)[:, None])
        return np.vstack(masks)


def _switches(terms: Sequence[Any], factors: Factors, conditions: Conditions) -> set[Any]:
    """Return the switches of a sum: two-valued factors that decide on just one of its conditions.

    The set is empty unless at least two conditions have a switch.
    """
    deciders = [
        conditions.deciders_of(condition.names[:1]) for condition in conditions.for_factors(terms)
    ]
    uses = Counter(name for names in deciders for name in names)
    switches = {
        name for name in uses if uses[name] == 1 and len(factors.named(name).indices or ()) == 2
    }
    return switches if sum(bool(names & switches) for names in deciders) > 1 else set()
