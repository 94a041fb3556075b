"""Continuous factors under one linear rule: a block that maps an even design onto the rule."""

from collections.abc import Sequence

import numpy as np

from pydoe_mcd._cube.sobol import sobol_engine
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.conditions import Conditions
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._model.rules.ingredients import Ingredients
from pydoe_mcd._sampling.polytopes.polytope import MAX_CASES, Polytope, has_continuous_value
from pydoe_mcd._support.types import Rng

from .contract import MappedBlock, OfferOptions

_MEAN_SAMPLE_SIZE = 2**11  # Sobol points that estimate each factor's mean


def needs_region(
    rule: Rule, polytope: Polytope, others: Sequence[Rule], factors: Factors, conditions: Conditions
) -> bool:
    """Tell whether the deciders of a sum's terms must be drawn together with those terms.

    That is so if other rules restrict which terms exist together, or if some set of terms breaks
    the rule or cannot vary. But a region has to sample every set of terms, so a sum with too many
    sets never becomes a region.
    """
    if not (optional := conditions.for_factors(polytope.factors.names)):
        return False
    probes = conditions.probes(factors, rule.factors.names)
    is_allowed = np.ones(len(probes), bool)
    for other in others:
        if all(name in probes.factors for name in other.factors.names):
            is_allowed &= other.allows(probes, False)
    if is_allowed.mean() > MAX_CASES / 2 ** len(optional):
        return False
    switches = Ingredients(rule, factors, conditions).switches
    if any(switches.intersection(other.factors.names) for other in others):
        return True
    probes = polytope.placed(probes, probes.select(polytope.factors).design().continuous.T)
    shares = probes.select(polytope.factors)
    cannot_vary = ~has_continuous_value(shares, [polytope])
    if not switches:  # runs with no term lie outside a branch, which deals with their repeats
        cannot_vary &= has_continuous_value(shares, ())
    return bool(cannot_vary.any() or not rule.allows(probes, False).all())


class Mixture(MappedBlock):
    """The terms of one sum. Their free values serve as quantiles, which the polytope maps."""

    def __init__(self, polytope: Polytope) -> None:
        self.factors, self._polytope = polytope.factors, polytope
        self.unread = frozenset(polytope.unread)

    def undone(self, old: Runs, rng: Rng) -> Runs:
        quantiles = self._polytope.quantiles(old)
        quantiles = np.where(np.isnan(quantiles), rng.random(quantiles.shape), quantiles)
        return Runs(
            self.factors,
            Runs.from_unit(self.factors, quantiles).columns,
            old.select(self.factors).missing,
        )

    def applied(self, new: Runs, old: Runs, options: OfferOptions) -> Runs:
        lowest = Runs.from_unit(self.factors, np.zeros((len(self.factors), len(new))))
        placed = Runs.assembled(self.factors, [lowest, new])
        placed = self._polytope.placed(placed, placed.design().continuous.T)
        if len(old) or options.is_scrambled or not self._polytope.can_settle(len(placed)):
            return placed
        quantiles = sobol_engine(len(self.factors), seed=0).random(_MEAN_SAMPLE_SIZE).T
        sample = self._polytope.placed(Runs.from_unit(self.factors, quantiles), quantiles)
        return self._polytope.settled(
            placed, sample, np.full(_MEAN_SAMPLE_SIZE, 1 / _MEAN_SAMPLE_SIZE)
        )
