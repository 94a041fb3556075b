"""The distribution that a constraint restricts, as a map from the unit cube.

This *prior* has the factors' own distributions, their correlations and their conditions. It also
meets the linear rules, since random points would seldom or never do so.
"""

from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.methods.copula import Copula
from pydoe_mcd._sampling.polytopes.polytope import Polytope
from pydoe_mcd._support.types import Bools, Floats, Ints

_MAX_DECIDER_VALUES = 64  # a decider with no more values keeps the share of each, as a choice does


class Prior:
    """A map from quantiles to runs, which the rest of a constraint then accepts or rejects."""

    def __init__(
        self,
        factors: Factors,
        target: Target,
        polytopes: Sequence[Polytope],
        screens: Sequence[Rule] = (),
    ) -> None:
        """`screens` are rules that read no factor of a polytope.

        To save time, the runs that they forbid are not placed in the polytopes.
        """
        self._screens = screens
        self.factors, self.target, self.polytopes = factors, target, polytopes
        self.conditions = target.conditions
        self._copula = None
        if partners := target.correlations.partners_of(factors.names):
            correlated = factors.subset(partners)
            self._copula = Copula(correlated, target.correlations.matrix(correlated.names))

    def from_unit(self, unit: Floats) -> Runs:
        """Return the runs at the quantiles `unit`, which has a row per factor."""
        if self._copula is not None:
            unit = unit.copy()
            rows = self._positions(self._copula.factors)
            unit[rows] = self._copula.from_unit(unit[rows])
        runs = self.conditions.mark_missing(Runs.from_unit(self.factors, unit))
        kept: Bools | slice = slice(None)
        if self.polytopes and self._screens:
            kept = np.all([rule.allows(runs, False) for rule in self._screens], axis=0)
        for polytope in self.polytopes:
            members = polytope.factors
            placed = polytope.placed(
                runs.select(members).take(kept), unit[self._positions(members)][:, kept]
            )
            runs = runs.with_values({name: placed.column(name) for name in members.names}, kept)
        return runs

    def _positions(self, subset: Factors) -> list[int]:
        return [self.factors.position(name) for name in subset.names]

    def is_correlated(self, subset: Factors) -> bool:
        return bool(self.target.correlations.partners_of(subset.names))


class Strata:
    """The factors whose levels keep their shares under a constraint.

    Those are the factors with labels, and the deciders with few values, unless a condition skews
    them. `values` has the range of each one's indices, and `shares` their probabilities.
    """

    def __init__(
        self, factors: Factors, target: Target, restricted: Set[Any] | None = None
    ) -> None:
        """If the constraint restricts only some of the factors, only their deciders count.

        So do those of a sum that is mapped later, as they would if it were part of this region.
        """
        summed = (name for rule in target.rules if rule.is_linear for name in rule.factors.names)
        mapped_later = [name for name in summed if name not in factors]
        restricted = set(factors.names) if restricted is None else restricted
        deciders = target.conditions.deciders_of([*restricted, *mapped_later])
        self.values = {
            name: factor.indices
            for name, factor in factors.items()
            if factor.indices is not None
            and (
                factor.level_labels
                or (name in deciders and len(factor.indices) <= _MAX_DECIDER_VALUES)
            )
            and not target.is_skewed(name)
        }
        self.shares = [
            factors.named(name).coded_pmf(np.array(indices))
            for name, indices in self.values.items()
        ]

    def levels_of(self, runs: Runs) -> Ints:
        """Return the runs' levels, with a row per factor. A missing value is one past the last."""
        levels = np.empty((len(self.values), len(runs)), np.int64)
        for row, (name, indices) in zip(levels, self.values.items(), strict=True):
            row[:] = np.where(
                runs.exists(name),
                (runs.column(name) - indices.start).clip(0, len(indices) - 1),
                len(indices),
            )
        return levels
