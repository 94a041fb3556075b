"""A fitted model, which predicts results and draws functions that the runs leave possible.

Doubt has one calibration. Each process's deviation is multiplied by the root mean square of its
scores on runs that were left out (Bachoc, 2013), if that is above 1. Each draw weighs those runs
anew, as in Rubin's (1981) Bayesian bootstrap, so that few or uneven scores leave more doubt. The
kernel's own parameters are in as much doubt as the folds' kernels disagree (Tukey's jackknife).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._support.types import Floats, Rng

from .limits import Limits
from .members import Body, Gate
from .process import Change, Functions, changed
from .warp import Warp


class Surfaces(NamedTuple):
    """Some functions from points to results."""

    body: Functions
    warp: Warp
    variances: Floats  # per function, which the kernel's nuggets multiply to give the noise
    gates: list[tuple[float, Functions]]
    limits: Limits

    def at(
        self, points: Floats, changes: Sequence[Change] = (), scores: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return the mean results by copy, point and function, and the first copy's with noise.

        `scores` has two rows of standard normal numbers, which decide each point's noise.
        """
        scores = np.zeros((2, points.shape[1])) if scores is None else scores
        kernel = self.body.kernel
        copies = [changed(points, change) for change in changes] if kernel.noise_key else []
        nuggets = [kernel.nuggets(copy) for copy in (points, *copies)]
        scaled, noise = self.body.at(points, changes), np.multiply.outer(nuggets, self.variances)
        means = self.limits.clip(self.warp.mean(scaled, noise))
        results = self.warp.inverse(scaled[0] + scores[0, :, None] * np.sqrt(noise[0]))
        for value, gate in self.gates:
            margins = gate.at(points, changes) / gate.kernel.nuggets(points[:, :1]) ** 0.5
            means += ndtr(margins) * (value - means)
            results = np.where(margins[0] > scores[1, :, None], value, results)
        return means, self.limits.rounded(results)


class Member(NamedTuple):
    body: Body
    gates: tuple[Gate, ...]
    limits: Limits

    @property
    def left_out(self) -> Floats:
        values = self.limits.clip(self.body.left_out)
        for gate in self.gates:
            values += gate.left_out * (gate.value - values)
        return values

    @property
    def central(self) -> Surfaces:
        warp, process = self.body.whole
        gates = [(gate.value, gate.process.mean) for gate in self.gates]
        return Surfaces(process.mean, warp, np.array([process.variance]), gates, self.limits)

    def _quantiles(self, points: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """Return the body's mean results, and a column of their quantiles for each share."""
        (warp, process), squares = self.body.whole, self.body.squared_scores
        centres, noise = process.mean.at(points)[0, :, 0], process.noise(points)
        reach = stdtrit(max(len(squares) - 1, 1), shares) * np.sqrt(squares.mean())
        others = [fold.on_scale_of(warp, points) for fold in self.body.folds]
        disagreement = (len(others) - 1) * np.var(others, axis=0)
        deviations = np.sqrt(process.variances(points) + noise + disagreement)
        return warp.mean(centres, noise), warp.inverse(
            centres[:, None] + np.outer(deviations, reach)
        )

    def outcomes(self, points: Floats, shares: Floats) -> Floats:
        results = self.limits.clip(self._quantiles(points, shares[0])[1])
        for gate in self.gates:
            results = np.where(gate.chances(points)[:, None] > shares[1], gate.value, results)
        return results

    def predict(self, points: Floats, tail: float) -> Floats:
        """Return three rows: the estimate, and the ends of an interval for one run."""
        means, ends = self._quantiles(points, np.array([tail, 1 - tail]))
        estimate, low, high = self.limits.clip(np.vstack([means, ends.T]))
        for gate in self.gates:
            chances = gate.chances(points)
            estimate += chances * (gate.value - estimate)
            low, high = (np.where(chances > 1 - tail, gate.value, end) for end in (low, high))
            low = np.where(chances > tail, np.minimum(low, gate.value), low)
            high = np.where(chances > tail, np.maximum(high, gate.value), high)
        return np.array([estimate, low, high])

    def draws(self, count: int, anchors: Floats, probes: Floats, fold: int, rng: Rng) -> Surfaces:
        warp, process = self.body.folds[fold % len(self.body.folds)]
        squares = self.body.squared_scores
        ratios = rng.dirichlet(np.ones(len(squares)), count) @ squares
        body = process.draws(np.sqrt(ratios), anchors, probes, rng)
        gates = [
            (g.value, g.process.draws(np.ones(count), anchors, probes, rng)) for g in self.gates
        ]
        return Surfaces(body, warp, process.variance * ratios, gates, self.limits)


@dataclass(frozen=True)
class Model:
    """A weighted average of members. Any that have gates come first."""

    members: list[Member]
    weights: Floats

    @property
    def limits(self) -> Limits:
        return self.members[0].limits

    @property
    def leader(self) -> Member:
        return self.members[int(self.weights.argmax())]

    @property
    def left_out(self) -> Floats:
        """Each point's result, as it is predicted with its group left out."""
        return self.weights @ np.array([member.left_out for member in self.members])

    def at(
        self, points: Floats, changes: Sequence[Change] = (), scores: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """Return the model's one central function, as `Surfaces.at` does."""
        by_member = (member.central.at(points, changes, scores) for member in self.members)
        means, results = zip(*by_member, strict=True)
        return np.tensordot(self.weights, means, 1), self._averaged(results)

    def outcomes(self, points: Floats, shares: Floats) -> Floats:
        """Return results that a run at each point may give, for two rows of uniform numbers."""
        return self._averaged([member.outcomes(points, shares) for member in self.members])

    def _averaged(self, results: Sequence[Floats]) -> Floats:
        average = np.tensordot(self.weights, results, 1)
        if self.members[0].gates:  # an average would lift results off the limit that they sit on
            average = np.where(np.isin(results[0], self.limits.atoms), results[0], average)
        return self.limits.rounded(average)

    def predict(self, points: Floats, tail: float) -> Intervals:
        """Return each point's mean result, and an interval for one run, with these tails."""
        by_member = [member.predict(points, tail) for member in self.members]
        estimate, *ends = self.limits.clip(np.tensordot(self.weights, by_member, 1))
        low, high = map(self.limits.rounded, ends)
        return Intervals(estimate, np.minimum(low, estimate), np.maximum(high, estimate))

    def draws(
        self, count: int, anchors: Floats, probes: Floats, batch: int, rng: Rng
    ) -> list[Surfaces]:
        """Return about `count` functions, which are exact at the anchors, as `Process.draws` says.

        Each batch takes the kernels of another fold.
        """
        counts = np.ceil(count * self.weights).astype(int).tolist()
        by_member = zip(self.members, counts, strict=True)
        return [member.draws(own, anchors, probes, batch, rng) for member, own in by_member]
