"""The region where runs fail, and the doubt about its edge."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._support.types import Bools, Floats

from .logistic import Form, Logistic, columns_of, features_of

_CAUTION = 0.4  # standard deviations of the log odds, by which the edge is moved outwards
_MAX_MARGIN = 1.5  # in log odds, or a part with no runs would count as failing


class Part(NamedTuple):
    factors: Factors
    form: Form
    model: Logistic
    edges: Floats  # a column of coefficients for each edge that the runs leave possible

    def features(self, runs: Runs) -> Floats:
        return features_of(columns_of(runs.select(self.factors)), self.form)

    def holds(self, runs: Runs, *, is_cautious: bool = False) -> Bools:
        features = self.features(runs)
        log_odds = features @ self.model.coefficients
        if not is_cautious:
            return log_odds > 0
        variances = ((features @ self.model.covariance) * features).sum(axis=1)
        return log_odds + np.minimum(_CAUTION * np.sqrt(variances), _MAX_MARGIN) > 0


class Region(NamedTuple):
    """Where failure is likelier than success, in any of some parts."""

    factors: Factors
    parts: list[Part]

    @classmethod
    def of(cls, parts: list[Part]) -> "Region":
        return cls(Factors({name: f for part in parts for name, f in part.factors.items()}), parts)

    def holds(self, runs: Runs, *, is_cautious: bool = False) -> Bools:
        return np.any([part.holds(runs, is_cautious=is_cautious) for part in self.parts], axis=0)

    def holds_by_edge(self, runs: Runs) -> Bools:
        """Return a row for each edge."""
        return np.max([part.features(runs) @ part.edges for part in self.parts], axis=0).T > 0

    def rules(self) -> list[Rule]:
        """Return the rules that keep runs safely out of the region."""

        def rule(part: Part) -> Rule:
            return Rule(part.factors, lambda runs, _: ~part.holds(runs, is_cautious=True))

        return list(map(rule, self.parts))
