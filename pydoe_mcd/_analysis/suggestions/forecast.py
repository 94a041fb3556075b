"""What a model holds possible at some runs, while further runs are planned among them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pydoe_mcd._analysis.model.model import Member, Model
from pydoe_mcd._analysis.model.process import Outlook
from pydoe_mcd._support.types import Floats, Ints, Rng


class Scores(NamedTuple):
    """Errors of a model, in its own standard deviations. Every run is judged by the same ones."""

    by_member: list[Floats]  # each with a row for the body and for each gate
    order: Ints  # of the columns of them all, so that results are independent

    @classmethod
    def of(cls, model: Model, count: int, freedom: float, rng: Rng) -> "Scores":
        """Members share the columns by weight. Student's tails allow for the kernel's faults."""
        ends = np.round(np.cumsum([0, *model.weights]) * count).astype(int)
        by_member = []
        for member, size in zip(model.members, np.diff(ends), strict=True):
            shares = np.tile((np.arange(size) + 0.5) / size, (1 + len(member.gates), 1))
            scores = stdtrit(freedom, rng.permuted(shares, axis=1))
            scores[0] *= np.sqrt(member.body.squared_scores.mean())
            by_member.append(scores)
        return cls(by_member, rng.permutation(count))

    def times(self, factor: float) -> "Scores":
        return self._replace(by_member=[factor * scores for scores in self.by_member])


class Forecast:
    """The mean results that one model holds possible at some points."""

    def __init__(self, model: Model, unit: float, points: Floats) -> None:
        self._members, self._weights, self._unit = model.members, model.weights, unit
        self._outlooks = [[Outlook(p, points) for p in m.processes] for m in model.members]
        self.outlooks = [outlook for own in self._outlooks for outlook in own]

    def outcomes(self, scores: Scores, mirrored: Outlook | None = None) -> Floats:
        """Return a row per point. The errors of the `mirrored` process change their signs."""
        parts = zip(self._members, self._outlooks, scores.by_member, strict=True)
        found = [_outcomes(member, own, errors, mirrored) for member, own, errors in parts]
        return np.hstack(found)[:, scores.order] * self._unit

    @property
    def expected(self) -> Floats:
        """One column: the outcome with no error."""
        parts = zip(self._members, self._outlooks, strict=True)
        found = [_outcomes(member, own, np.zeros((len(own), 1)), None) for member, own in parts]
        return np.tensordot(self._weights, found, 1) * self._unit


def _outcomes(
    member: Member, outlooks: list[Outlook], scores: Floats, mirrored: Outlook | None
) -> Floats:
    body, *margins = (
        outlook.means[:, None] + np.outer(outlook.shifts, -row if outlook is mirrored else row)
        for outlook, row in zip(outlooks, scores, strict=True)
    )
    results = member.limits.clip(member.body.whole.warp.inverse(body))
    for gate, margin in zip(member.gates, margins, strict=True):
        results = np.where(margin > 0, gate.value, results)
    return results


class Beliefs(NamedTuple):
    """The models of some results, as they would be once the planned runs are made."""

    models: Mapping[str, Model]
    units: Mapping[str, float]

    def expecting(self, points: Floats) -> "Beliefs":
        return self._replace(models={n: m.expecting(points) for n, m in self.models.items()})

    def scores(self, count: int, freedom: float, rng: Rng) -> dict[str, Scores]:
        return {n: Scores.of(model, count, freedom, rng) for n, model in self.models.items()}

    def at(self, points: Floats) -> dict[str, Forecast]:
        return {n: Forecast(model, self.units[n], points) for n, model in self.models.items()}
