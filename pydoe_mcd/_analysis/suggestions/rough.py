"""A rough process in which every factor matters. It stands for what a fitted model overlooks."""

import numpy as np

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.coordinates import Inputs, coordinates
from pydoe_mcd._analysis.model.kernel import Kernel
from pydoe_mcd._analysis.model.priors import Start
from pydoe_mcd._analysis.model.process import Process
from pydoe_mcd._analysis.model.sample import Observations
from pydoe_mcd._analysis.model.warp import Warp
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats

from .forecast import Belief, Voter

_LOGIT, _NUGGET = 1, 1e-3
_REACH = 0.8  # of a length, in diagonals of the cell that a run has to itself
_MAX_RUNS = 2000
_MIN_WEIGHT, _MAX_WEIGHT = 0.02, 0.8  # in a model
_SHARPNESS = 6  # a power of the kernel, which then weighs only the nearest runs


def _kernel(inputs: Inputs, runs: int, noise_share: float = 0) -> Kernel:
    numbers = max(len(inputs.numeric), 1)
    length = min(_REACH * numbers**0.5 * runs ** (-1 / numbers), 1)
    nugget = _NUGGET + noise_share / max(1 - noise_share, 0.01)
    return Start(_LOGIT, length, nugget).kernel(inputs, "Matérn")


def rough_process(runs: Runs) -> Process:
    """Return one that knows only where runs are. Its variance is 1 far from them."""
    points = coordinates(runs.subsample(_MAX_RUNS))
    zeros = np.zeros(count := points.shape[1])
    observed = Observations(points, zeros, np.ones(count, int), zeros)
    return Process(_kernel(Inputs.of(runs), count), observed, zeros)


def with_rough_voter(belief: Belief, fitted: Fitted) -> Belief:
    """Add a voter that follows every result, with as much weight as the model is distrusted."""
    if (weight := min(fitted.distrust, _MAX_WEIGHT)) < _MIN_WEIGHT:
        return belief
    sample = fitted.split.sample
    kernel = _kernel(sample.inputs, sample.size, sample.noise_share)
    process = Process(kernel, sample.pooled(sample.results))
    rough = Voter(process, Warp(0, 1), weight / (1 - weight), 1)
    return belief._replace(voters=[*belief.voters, rough])


def nearby_errors(fitted: Fitted, points: Floats) -> Floats:
    """Return the size of the model's errors on runs left out, around each point."""
    assert fitted.model is not None
    sample = fitted.split.sample
    squares = (fitted.model.left_out - sample.pooled(sample.results).means) ** 2
    weights = _kernel(sample.inputs, sample.size)(points, sample.points) ** _SHARPNESS
    return np.sqrt(weights @ squares / weights.sum(axis=1).clip(1e-300))
