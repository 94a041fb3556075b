"""What models hold possible at some runs, while further runs are planned among them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.limits import Limits
from pydoe_mcd._analysis.model.process import Outlook, Process
from pydoe_mcd._analysis.model.warp import Warp
from pydoe_mcd._support.types import Floats, Ints, Rng

_FREEDOM = 6  # of Student's errors, whose tails allow for the faults of a kernel


class Voter(NamedTuple):
    """A member of a model, without its gates."""

    process: Process
    warp: Warp
    weight: float
    deviation: float  # of its errors on runs left out, over what it expects


class Errors(NamedTuple):
    """A column for each outcome. Every run is judged by the same ones."""

    voters: Ints  # whose outcome it is
    scores: Floats  # in standard deviations: a row for that voter, and one for each gate

    def times(self, factor: float) -> "Errors":
        return self._replace(scores=factor * self.scores)


class Belief(NamedTuple):
    """The model of one result, as a mixture."""

    voters: list[Voter]
    gates: dict[float, Process]  # by the limit that they put a result on
    limits: Limits
    unit: float

    @classmethod
    def of(cls, fitted: Fitted, *, leader_only: bool) -> "Belief":
        model = fitted.model
        assert model is not None
        voters = [
            Voter(body.whole.process, body.whole.warp, weight, body.squared_scores.mean() ** 0.5)
            for (body, _, _), weight in zip(model.members, model.weights, strict=True)
        ]
        if leader_only:
            voters = [voters[model.weights.argmax()]._replace(weight=1)]
        gates = {gate.value: gate.process for gate in model.members[0].gates}
        return cls(voters, gates, model.limits, fitted.split.unit)

    def expecting(self, points: Floats) -> "Belief":
        """Return the belief after a run at each point, as `Process.expecting` does."""
        voters = [v._replace(process=v.process.expecting(points)) for v in self.voters]
        gates = {limit: gate.expecting(points) for limit, gate in self.gates.items()}
        return self._replace(voters=voters, gates=gates)

    def errors(self, count: int, rng: Rng) -> Errors:
        """The voters share the outcomes by weight, and each has even quantiles."""
        ends = np.cumsum([0, *(voter.weight for voter in self.voters)])
        sizes = np.diff(np.round(ends / ends[-1] * count)).astype(int)
        voters = np.repeat(np.arange(len(sizes)), sizes)
        shares = np.concatenate([(np.arange(size) + 0.5) / size for size in sizes])
        own = stdtrit(_FREEDOM, shares) * np.array([v.deviation for v in self.voters])[voters]
        order = rng.permutation(count)  # so that results are independent
        of_gates = [rng.permutation(stdtrit(_FREEDOM, shares)) for _ in self.gates]
        return Errors(voters[order], np.array([own[order], *of_gates]))


class Forecast:
    """The mean results that one belief holds possible at some points."""

    def __init__(self, belief: Belief, points: Floats) -> None:
        self._belief, self._size = belief, points.shape[1]
        self._of_voters = [Outlook(voter.process, points) for voter in belief.voters]
        self._of_gates = {limit: Outlook(gate, points) for limit, gate in belief.gates.items()}
        self.outlooks = [*self._of_voters, *self._of_gates.values()]

    def outcomes(self, errors: Errors, mirrored: Outlook | None = None) -> Floats:
        """Return a row per point. The errors of the `mirrored` process change their signs."""

        def values(outlook: Outlook, scores: Floats) -> Floats:
            signed = -scores if outlook is mirrored else scores
            return outlook.means[:, None] + np.outer(outlook.shifts, signed)

        belief, (own, *of_gates) = self._belief, errors.scores
        results = np.empty((self._size, len(own)))
        for k, (voter, outlook) in enumerate(zip(belief.voters, self._of_voters, strict=True)):
            is_its = errors.voters == k
            results[:, is_its] = voter.warp.inverse(values(outlook, own[is_its]))
        for (limit, outlook), scores in zip(self._of_gates.items(), of_gates, strict=True):
            results[values(outlook, scores) > 0] = limit
        return belief.limits.clip(results) * belief.unit


def forecasts_at(beliefs: Mapping[str, Belief], points: Floats) -> dict[str, Forecast]:
    return {name: Forecast(belief, points) for name, belief in beliefs.items()}


def outcomes_of(
    forecasts: Mapping[str, Forecast], errors: Mapping[str, Errors], boldness: float
) -> dict[str, Floats]:
    """`boldness` multiplies the errors."""
    return {name: each.outcomes(errors[name].times(boldness)) for name, each in forecasts.items()}
