"""Continuous factors under one linear rule: a block that maps an even design onto it."""

from collections.abc import Iterator

import numpy as np

from .._factors.runs import Runs
from .._types import Rng
from .block import MappedBlock, Terms
from .polytope import Polytope

_SAMPLED = 2**11  # points that tell the means


class Mixture(MappedBlock):
    def __init__(self, polytope: Polytope) -> None:
        self.factors, self._polytope = polytope.factors, polytope
        self.unread = frozenset(polytope.unread)

    def undone(self, old: Runs, rng: Rng) -> Runs:
        unit = self._polytope.quantiles(old)
        unit = np.where(np.isnan(unit), rng.random(unit.shape), unit)
        return Runs(self.factors, Runs.at(self.factors, unit).columns, old.of(self.factors).missing)

    def applied(self, new: Runs, old: Runs, terms: Terms) -> Runs:
        lowest = Runs.at(self.factors, np.zeros((len(self.factors), len(new))))
        own = Runs.assembled(self.factors, [lowest, new])
        own = self._polytope.placed(own, own.design().continuous.T)
        if len(old) or terms.is_scrambled or not self._polytope.can_settle(len(own)):
            return own
        from scipy.stats import qmc

        unit = qmc.Sobol(len(self.factors), seed=0).random(_SAMPLED).T
        sample = self._polytope.placed(Runs.at(self.factors, unit), unit)
        return self._polytope.settled(own, sample, np.full(_SAMPLED, 1 / _SAMPLED))

    def shortfalls(self, whole: Runs) -> Iterator[str]:
        return iter(())
