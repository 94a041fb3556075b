"""The distribution that a region is cut from, as a map from the unit cube.

It has the factors' own distributions, their correlations and their conditions. It also meets the
linear rules, since chance would seldom or never do so.
"""

from collections.abc import Sequence, Set
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.conditions import Conditions
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.methods.copula import Copula
from pydoe_mcd._sampling.polytopes.polytope import Polytope
from pydoe_mcd._support.types import Bools, Floats, Ints

_FEW_VALUES = 64  # a decider with no more keeps the share of each, as a choice does


class Prior:
    def __init__(
        self,
        factors: Factors,
        target: Target,
        polytopes: Sequence[Polytope],
        screens: Sequence[Rule] = (),
    ) -> None:
        """`screens` read no factor of a polytope. The runs that they forbid are left unplaced."""
        self._screens = screens
        self.factors, self.target, self.polytopes = factors, target, polytopes
        self.conditions = target.conditions
        self._copula = None
        if partners := target.correlations.partners_of(factors.names):
            own = factors.subset(partners)
            self._copula = Copula(own, target.correlations.matrix(own.names))

    def from_unit(self, unit: Floats) -> Runs:
        """`unit` has a row per factor."""
        if self._copula is not None:
            unit, rows = unit.copy(), self._rows(self._copula.factors)
            unit[rows] = self._copula.from_unit(unit[rows])
        runs = self.conditions.blanked(Runs.from_unit(self.factors, unit))
        kept: Bools | slice = slice(None)
        if self.polytopes and self._screens:
            kept = np.all([rule.allows(runs, False) for rule in self._screens], axis=0)
        for polytope in self.polytopes:
            shares = polytope.factors
            placed = polytope.placed(
                runs.select(shares).take(kept), unit[self._rows(shares)][:, kept]
            )
            runs = runs.with_values({name: placed.column(name) for name in shares.names}, kept)
        return runs

    def _rows(self, some: Factors) -> list[int]:
        return [self.factors.position(name) for name in some.names]

    def is_correlated(self, some: Factors) -> bool:
        return bool(self.target.correlations.partners_of(some.names))


class Strata:
    """The factors whose values keep their shares under a constraint."""

    def __init__(
        self, factors: Factors, conditions: Conditions, cut: Set[Any] | None = None
    ) -> None:
        """If the constraint has only `cut` some of the factors, only their deciders count."""
        deciders = conditions.deciders_of(factors.names if cut is None else cut)
        self.values = {
            name: kind.indices
            for name, kind in factors.items()
            if kind.indices is not None
            and (kind.level_labels or (name in deciders and len(kind.indices) <= _FEW_VALUES))
        }
        self.shares = [
            factors.named(name).coded_pmf(np.array(own)) for name, own in self.values.items()
        ]

    def of(self, runs: Runs) -> Ints:
        """Return a row per such factor. The level past its last is for a missing value."""
        levels = np.empty((len(self.values), len(runs)), np.int64)
        for row, (name, own) in zip(levels, self.values.items(), strict=True):
            row[:] = np.where(
                runs.exists(name), (runs.column(name) - own.start).clip(0, len(own) - 1), len(own)
            )
        return levels
