"""Choose Gaussian processes for the results, test them, and average the best.

With few runs, a kernel's many parameters can fit noise, and ordinary leave-one-out errors hide
that. So the kernel is fitted again without each fold of the runs. A run is then predicted from all
the others, by a kernel that never saw it. These errors give `q2`, weigh the models, and correct
their variances. The folds' kernels also show how uncertain the parameters are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from pydoe_mcd._support.types import Bools, Floats, Ints, Rng

from .kernel import GAUSSIAN, MATERN, Smoothness
from .likelihood import STARTS, Fit, Posterior
from .observations import Observations, Scale, scales_for
from .process import Process

MAX_POINTS = 2000  # that a process interpolates
# Kernels are fitted to some of the points, since each step costs their pairs times the factors.
_TRIAL_WORK, _FINAL_WORK = 2**18, 2**20
_LARGE_STUDY_WORK = 2**22  # for the final fit, if there are more points than a process takes
_MIN_FITTED_POINTS = 120
_FEW_POINTS = 64  # up to here, fits are quick and often stick, so they try every start
_FOLDS, _LARGE_FOLDS = 5, 3
_MANY_POINTS = 150  # from which the second number of folds is used
_MAX_COST_GAP = 12  # a second model whose log posterior is further behind is not tested
_MIN_WEIGHT = 0.15  # of a model in the average
_MIN_VARIANCE_SHARE = 0.5  # of a prediction, as a share of that of a run left out


class Sample(NamedTuple):
    """The runs that the processes see."""

    points: Floats  # the different ones, with a row per factor
    point_of_run: Ints
    results: Floats
    has_order: Bools
    is_whole: bool  # the target has no other points

    @property
    def is_repeated_whole(self) -> bool:
        """Whether a new run could only repeat a point, and every point has its own repeats."""
        return self.is_whole and np.bincount(self.point_of_run).min() > 1


class _Candidate(NamedTuple):
    scale: Scale
    smoothness: Smoothness
    observed: Observations
    fit: Fit
    start: Floats  # from which the fit came
    cost: float  # comparable between scales


@dataclass(frozen=True)
class Model:
    """One process, and what its test showed."""

    scale: Scale
    process: Process
    folds: list[Process]  # on all the runs, each with the kernel of one fold
    left_out: Floats  # the predicted result of each run
    variances: Floats  # that the process expects of those predictions' errors, on its scale
    scores: Floats  # the errors, in standard deviations

    @property
    def gain(self) -> float:
        """The factor by which errors exceed what the process expects."""
        return max(float(np.sqrt(np.mean(self.scores**2))), 1)

    def predict(self, points: Floats) -> Floats:
        return self.scale.inverse(self.process.mean.at(points)[0, :, 0], self.process.noise)

    def interval(self, points: Floats) -> Floats:
        """Return two rows, between which the result of a new run lies 95 times in 100."""
        quantile = stdtrit(len(self.scores) - 1, 0.975) * self.gain
        reach = max(quantile, np.quantile(np.abs(self.scores), 0.95))
        centre = self.process.mean.at(points)[0, :, 0]
        # With few runs, noise can pass for signal. So no point is held to be much surer than usual.
        floor = _MIN_VARIANCE_SHARE * np.median(self.variances)
        deviation = np.sqrt(np.maximum(self.process.variances(points) + self.process.noise, floor))
        return np.sort(self.scale.inverse(centre + np.outer([-reach, reach], deviation)), axis=0)


@dataclass(frozen=True)
class Surrogate:
    """A weighted average of one or two models."""

    models: list[Model]
    weights: Floats

    def average(self, value_of: Callable[[Model], Floats]) -> Floats:
        return np.tensordot(self.weights, [value_of(model) for model in self.models], 1)

    def predict(self, points: Floats) -> Floats:
        return self.average(lambda model: model.predict(points))

    def interval(self, points: Floats) -> Floats:
        return self.average(lambda model: model.interval(points))

    @property
    def left_out(self) -> Floats:
        return self.average(lambda model: model.left_out)


def fit_surrogate(sample: Sample, rng: Rng, advance: Callable[[float], object]) -> Surrogate:
    order = rng.permutation(sample.points.shape[1])
    kinds = [(scale, shape) for scale in scales_for(sample.results) for shape in (GAUSSIAN, MATERN)]
    candidates = []
    for scale, smoothness in kinds:
        candidates.append(_candidate(sample, scale, smoothness, order))
        advance(0.4 / len(kinds))
    best, second = sorted(candidates, key=lambda candidate: candidate.cost)[:2]
    finalists = [best, second] if second.cost < best.cost + _MAX_COST_GAP else [best]
    models = []
    for candidate in finalists:
        test = _tested_by_repeats if sample.is_repeated_whole else _tested_by_folds
        models.append(test(_refined(candidate, sample, order), sample, order))
        advance(0.6 / len(finalists))
    return _stacked(models, sample)


def _fitted_points(work: int, factors: int) -> int:
    return max(int((2 * work / factors) ** 0.5), _MIN_FITTED_POINTS)


def _candidate(sample: Sample, scale: Scale, smoothness: Smoothness, order: Ints) -> _Candidate:
    observed = Observations.pooled(
        sample.points, sample.point_of_run, scale.forward(sample.results)
    )
    chosen = order[: _fitted_points(_TRIAL_WORK, len(sample.points))]
    posterior = Posterior(observed.take(chosen), sample.has_order, smoothness)
    tried = STARTS if len(chosen) <= _FEW_POINTS else STARTS[:2]
    fits = [(posterior.fit(start), start) for start in map(posterior.parameters_at, tried)]
    fit, start = min(fits, key=lambda pair: pair[0].cost)
    log_slope = scale.mean_log_slope(sample.results[np.isin(sample.point_of_run, chosen)])
    cost = fit.cost - (observed.counts[chosen].sum() - 1) * log_slope
    return _Candidate(scale, smoothness, observed, fit, start, cost)


def _refitted(candidate: _Candidate, sample: Sample, chosen: Ints, starts: list[Floats]) -> Fit:
    posterior = Posterior(candidate.observed.take(chosen), sample.has_order, candidate.smoothness)
    return min(map(posterior.fit, starts), key=lambda fit: fit.cost)


def _refined(candidate: _Candidate, sample: Sample, order: Ints) -> _Candidate:
    """Fit a finalist to more of the points, if its trial did not have them all."""
    if len(order) <= _fitted_points(_TRIAL_WORK, len(sample.points)):
        return candidate
    work = _FINAL_WORK if len(order) < MAX_POINTS else _LARGE_STUDY_WORK
    chosen = order[: _fitted_points(work, len(sample.points))]
    return candidate._replace(fit=_refitted(candidate, sample, chosen, [candidate.fit.parameters]))


def _tested_by_folds(candidate: _Candidate, sample: Sample, order: Ints) -> Model:
    observed, count = candidate.observed, len(order)
    process = Process(candidate.fit.kernel, observed)
    # A fold that only started from the whole fit would keep a poor optimum that its runs caused.
    starts = [candidate.fit.parameters, *[candidate.start] * (count <= _FEW_POINTS)]
    fold_count = min(_FOLDS if count < _MANY_POINTS else _LARGE_FOLDS, count)
    predicted, variances, folds = np.empty(count), np.empty(count), []
    for unseen in np.array_split(order, fold_count):
        seen = order[~np.isin(order, unseen)][: _fitted_points(_TRIAL_WORK, len(sample.points))]
        folds.append(Process(_refitted(candidate, sample, seen, starts).kernel, observed))
        predicted[unseen], variances[unseen] = np.array(folds[-1].left_out())[:, unseen]
    scores = (observed.means - predicted) / np.sqrt(variances)
    left_out = candidate.scale.inverse(predicted, process.noise)[sample.point_of_run]
    return Model(candidate.scale, process, folds, left_out, variances, scores)


def _tested_by_repeats(candidate: _Candidate, sample: Sample, order: Ints) -> Model:
    """Predict each run from its repeats, as no other point is left to be interpolated."""
    process = Process(candidate.fit.kernel, candidate.observed)
    counts = np.bincount(sample.point_of_run)[sample.point_of_run]

    def mean_of_repeats(values: Floats) -> Floats:
        return (np.bincount(sample.point_of_run, values)[sample.point_of_run] - values) / (
            counts - 1
        )

    scaled = candidate.scale.forward(sample.results)
    variances = process.noise * counts / (counts - 1)
    scores = (scaled - mean_of_repeats(scaled)) / np.sqrt(variances)
    folds = [process] * _LARGE_FOLDS
    return Model(
        candidate.scale, process, folds, mean_of_repeats(sample.results), variances, scores
    )


def _stacked(models: list[Model], sample: Sample) -> Surrogate:
    """Weigh two models half by their errors on runs left out, and half equally."""
    if len(models) == 1:
        return Surrogate(models, np.ones(1))
    first, second = (model.left_out - sample.results for model in models)
    difference = second - first
    best = float(second @ difference) / max(float(difference @ difference), 1e-300)
    weight = (best + 0.5) / 2
    if not _MIN_WEIGHT < weight < 1 - _MIN_WEIGHT:
        return Surrogate([models[int(weight < 0.5)]], np.ones(1))
    return Surrogate(models, np.array([weight, 1 - weight]))
