"""Split the runs between fitting and testing, and measure how well the surrogate predicts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints, Rng

from .coordinates import coordinates
from .process import Process
from .surrogate import MAX_POINTS, Sample, Surrogate

_MAX_POOLED_RUNS = 2**17  # among which repeats are looked for
_TEST_WORK = 2**31  # spare runs times points times factors
_TEST_BATCHES = 20
_HALVINGS = 4
_MIN_REPEATS = 4  # that are trusted to measure the noise


class Split(NamedTuple):
    sample: Sample
    fitted: Ints  # the runs of the sample
    spare: Ints  # those that test the surrogate, in a random order


class Validation(NamedTuple):
    """The runs that were predicted while left out, and their predictions."""

    rows: Ints
    predicted: Floats
    q2: float


def split(runs: Runs, values: Floats, target_sample: Runs, rng: Rng) -> Split:
    """Give a process at most `MAX_POINTS` different runs, with their repeats."""
    order = rng.permutation(len(runs))
    pooled = order[:_MAX_POOLED_RUNS]
    distinct, point_of_run = runs.take(pooled).unique()
    chosen = np.sort(rng.permutation(len(distinct))[:MAX_POINTS])
    is_fitted = np.isin(point_of_run, chosen)
    points = distinct.take(chosen)
    sample = Sample(
        coordinates(points),
        np.searchsorted(chosen, point_of_run[is_fitted]),
        values[pooled[is_fitted]],
        np.array([factor.has_order for factor in runs.factors.by_position]),
        bool((target_sample.positions_in(points) >= 0).all()),
    )
    spare = np.append(pooled[~is_fitted], order[_MAX_POOLED_RUNS:])
    return Split(sample, pooled[is_fitted], spare[: _TEST_WORK // sample.points.size])


def validate(
    surrogate: Surrogate,
    runs: Runs,
    values: Floats,
    parts: Split,
    advance: Callable[[float], object],
) -> Validation:
    predicted = [surrogate.left_out]
    for batch in np.array_split(parts.spare, _TEST_BATCHES):
        predicted += [surrogate.predict(coordinates(runs.take(batch)))] if len(batch) else []
        advance(1 / _TEST_BATCHES)
    rows, every = np.append(parts.fitted, parts.spare), np.concatenate(predicted)
    q2 = 1 - np.mean((every - values[rows]) ** 2) / values[rows].var()
    return Validation(rows, every, float(q2))


def repeat_noise_share(sample: Sample) -> float:
    """Return the share of the variance that repeated runs show to be noise, or 0 with too few."""
    counts = np.bincount(sample.point_of_run)
    means = np.bincount(sample.point_of_run, sample.results) / counts
    freedom = len(sample.results) - len(counts)
    scatter = ((sample.results - means[sample.point_of_run]) ** 2).sum()
    return (
        float(min(scatter / freedom / sample.results.var(), 1)) if freedom >= _MIN_REPEATS else 0.0
    )


def learning_rate(surrogate: Surrogate, rng: Rng) -> float:
    """Return the power of the number of runs by which the squared error has fallen so far."""
    process = surrogate.models[int(surrogate.weights.argmax())].process
    observed = process.observed

    def squared_error(trial: Process) -> float:
        return float(np.mean((trial.left_out()[0] - trial.observed.means) ** 2))

    count = len(observed.means)
    halves = [half for _ in range(_HALVINGS) for half in np.array_split(rng.permutation(count), 2)]
    with_half = np.mean([squared_error(Process(process.kernel, observed.take(h))) for h in halves])
    return float(np.log2(with_half / squared_error(process)))
