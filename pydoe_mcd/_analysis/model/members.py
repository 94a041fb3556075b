"""The members of a model, each with its predictions of runs that were left out.

With few runs, a kernel's many parameters can fit noise, and ordinary leave-one-out errors hide
that. So the kernel is fitted again without each fold of the runs. A group of runs is then predicted
from all the others, by a kernel that never saw it. The folds' kernels also show how uncertain the
parameters are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from pydoe_mcd._support.types import Bools, Floats

from .classifier import classifier, fitted_kernel
from .coordinates import Inputs
from .likelihood import Fit, fitted
from .priors import Start
from .process import Process
from .sample import Sample
from .search import FEW_POINTS, FINAL_WORK, TRIAL_WORK, Candidate, fitted_points, process_of
from .warp import Warp

_FOLDS, _LARGE_FOLDS = 5, 3
_MANY_POINTS = 400  # from which the second number of folds is used
_FOLD_EFFORT, _MIN_EFFORT_SHARE = 0.5, 0.2
_GATE_START = Start(-1.5, 1.0, 1e-3)
_GATE_STEPS, _GATE_FOLD_STEPS = 30, 8
_MAX_GATE_RUNS = 800


class Regression(NamedTuple):
    warp: Warp
    process: Process

    def mean(self, points: Floats) -> Floats:
        return self.warp.mean(self.process.mean.at(points)[0, :, 0], self.process.noise(points))

    def on_scale_of(self, warp: Warp, points: Floats) -> Floats:
        """Return the process's mean, under a warp that may have another power."""
        centres = self.process.mean.at(points)[0, :, 0]
        return centres if warp == self.warp else warp.rescaled(centres, self.warp)


class Body(NamedTuple):
    """A process for the results that lie on no limit, or for all."""

    whole: Regression
    folds: list[Regression]  # on the same runs, each with the kernel of one fold
    left_out: Floats  # the predicted result at each point
    scores: Floats  # the errors of its runs, in the standard deviations that it expects

    @property
    def squared_scores(self) -> Floats:
        """Small errors may be luck, so they never narrow a process's own doubt."""
        return self.scores**2 + max(1 - np.mean(self.scores**2), 0)


class Gate(NamedTuple):
    """A classifier of the runs whose result sits on a limit."""

    value: float
    process: Process
    left_out: Floats  # the predicted chance at each point

    def chances(self, points: Floats) -> Floats:
        return self.process.positive_chances(points)


def _folds(sample: Sample) -> Iterator[Bools]:
    """Yield a mask of each fold's points."""
    groups = np.unique(sample.groups, return_inverse=True)[1]
    count = min(_FOLDS if sample.size < _MANY_POINTS else _LARGE_FOLDS, groups.max() + 1)
    return (groups % count == fold for fold in range(count))


def tested_body(candidate: Candidate, sample: Sample, is_own: Bools) -> Body:
    """`is_own` marks the runs that the candidate is for. It predicts the others too."""
    own = sample.of_runs(is_own)
    has_own = np.isin(np.arange(sample.size), sample.point_of_run[is_own])
    left_out, scores, folds = np.empty(sample.size), np.empty(len(own.results)), []
    for is_unseen in _folds(sample):
        seen = sample.of_runs(is_own & ~is_unseen[sample.point_of_run])
        fit = _refitted(candidate, seen.first(fitted_points(FINAL_WORK, sample)))
        folds.append(fold := Regression(fit.warp, process_of(fit, own)))
        predicted, fold_scores = predictions(fold, own)
        left_out[is_unseen & has_own] = predicted[is_unseen[has_own]]
        left_out[is_unseen & ~has_own] = fold.mean(sample.points[:, is_unseen & ~has_own])
        is_scored = is_unseen[has_own][own.point_of_run]
        scores[is_scored] = fold_scores[is_scored]
    return Body(
        Regression(candidate.fit.warp, process_of(candidate.fit, own)), folds, left_out, scores
    )


def body_of_repeats(fit: Fit, sample: Sample) -> Body:
    """Return a body for a target whose every point has runs, so that nothing is interpolated."""
    regression = Regression(fit.warp, process_of(fit, sample))
    return Body(
        regression, [regression], regression.mean(sample.points), np.ones(len(sample.results))
    )


def predictions(regression: Regression, sample: Sample) -> tuple[Floats, Floats]:
    """Return each point's result as the other groups predict it, and each run's score."""
    (warp, process), run = regression, sample.point_of_run
    centres, variances = process.left_out(sample.groups)
    noise = process.noise(sample.points)
    deviations = np.sqrt(variances + noise * (1 - 1 / sample.counts))
    errors = warp.forward(sample.results) - centres[run]
    return warp.mean(centres, noise), errors / deviations[run]


def _refitted(candidate: Candidate, seen: Sample) -> Fit:
    """Start anew too, since the whole fit may sit in an optimum that the unseen runs caused."""
    if candidate.start is None or seen.size < 3 or not np.ptp(seen.results):
        return candidate.fit
    # Fewer steps cost less than fewer points would, whose kernel is poorer than the whole one.
    affordable = (fitted_points(TRIAL_WORK, seen) / seen.size) ** 2
    warm = fitted(candidate.fit, seen, _FOLD_EFFORT * np.clip(affordable, _MIN_EFFORT_SHARE, 1))
    if seen.size > FEW_POINTS:
        return warm
    anew = fitted(candidate.start, seen)
    for step in candidate.steps:
        anew = step(anew, seen)
    return min(warm, anew, key=lambda fit: fit.cost)


def untested_gate(inputs: Inputs, points: Floats, is_on: Bools, fitted_count: int) -> Process:
    """Return a classifier whose kernel is fitted to the first points."""
    start, few = _GATE_START.kernel(inputs, "Gaussian"), slice(fitted_count)
    return classifier(fitted_kernel(start, points[:, few], is_on[few], _GATE_STEPS), points, is_on)


def tested_gate(value: float, sample: Sample) -> Gate:
    runs = np.argsort(sample.point_of_run, kind="stable")[:_MAX_GATE_RUNS]
    point, is_on = sample.point_of_run[runs], sample.results[runs] == value
    points, fitted_count = sample.points[:, point], fitted_points(TRIAL_WORK, sample)
    gate = Gate(
        value, untested_gate(sample.inputs, points, is_on, fitted_count), np.empty(sample.size)
    )
    is_spare = np.arange(sample.size) > point.max()
    gate.left_out[is_spare] = gate.chances(sample.points[:, is_spare])
    for is_unseen in _folds(sample):
        seen, process = ~is_unseen[point], gate.process
        if len(point) <= fitted_count and np.ptp(1 * is_on[seen]):
            refitted = fitted_kernel(process.kernel, points[:, seen], is_on[seen], _GATE_FOLD_STEPS)
            process = classifier(refitted, points, is_on)
        centres, variances = process.left_out(sample.groups[point])
        gate.left_out[point[~seen]] = ndtr(centres / np.sqrt(variances))[~seen]
    return gate
