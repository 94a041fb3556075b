"""Weak normal priors and bounds for a kernel's parameters, which an optimiser sees as a vector."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats

from .coordinates import Inputs
from .kernel import (
    BENDS,
    DIRECTION,
    DIRECTION_LOGIT,
    LATENT,
    LOG_LENGTHS,
    LOG_NUGGET,
    LOGITS,
    NOISE,
    POWER,
    Kernel,
    Key,
    Parameters,
)


class _Prior(NamedTuple):
    mean: float
    deviation: float
    low: float
    high: float


_PRIORS = {
    LOGITS.kind: _Prior(-1.5, 2.5, -18, 8),  # of their mean, which tells how far factors interact
    LOG_LENGTHS.kind: _Prior(0, 1, np.log(0.02), np.log(50)),
    BENDS.kind: _Prior(0, 0.5, -6, 6),
    LOG_NUGGET.kind: _Prior(-12, 8, np.log(1e-11), np.log(100)),
    POWER.kind: _Prior(0.3, 0.8, -1.5, 3),
    LATENT: _Prior(0, 0.5, -5, 5),
    DIRECTION: _Prior(0, 0.7, -30, 30),
    DIRECTION_LOGIT.kind: _Prior(0, 3, -12, 8),
    NOISE: _Prior(0, 3, -12, 12),
}
_LOGIT_SCATTER = 2.5  # of the logits about their mean


class Start(NamedTuple):
    logit: float
    length: float
    nugget: float

    def kernel(self, inputs: Inputs, smoothness: str) -> Kernel:
        numbers = np.zeros(len(inputs.numeric))
        parameters = {
            LOGITS: np.full(len(inputs.level_counts), float(self.logit)),
            LOG_LENGTHS: numbers + np.log(self.length),
            BENDS: numbers,
            LOG_NUGGET: np.log([self.nugget]),
        }
        return Kernel(inputs, smoothness, parameters)


class Packing:
    """Turns kernels with the same keys into vectors, and back."""

    def __init__(self, kernel: Kernel) -> None:
        self._kernel, self._slices, end = kernel, dict[Key, slice](), 0
        for key, values in kernel.parameters.items():
            self._slices[key] = slice(end, end := end + values.size)
        sizes = [values.size for values in kernel.parameters.values()]
        priors = np.repeat([_PRIORS[key.kind] for key in kernel.parameters], sizes, axis=0)
        self._means, self._deviations, self.low, self.high = priors.T

    def vector(self, parameters: Parameters) -> Floats:
        return np.concatenate([parameters[key].ravel() for key in self._slices])

    def kernel(self, vector: Floats) -> Kernel:
        old = self._kernel.parameters
        new = {key: vector[part].reshape(old[key].shape) for key, part in self._slices.items()}
        return self._kernel.having(new)

    def prior(self, vector: Floats) -> tuple[float, Floats]:
        """Return the negative log prior, but for a constant, and its gradient."""
        scores = (vector - self._means) / self._deviations
        gradient, logits = scores / self._deviations, self._slices[LOGITS]
        level = scores[logits].mean()
        scores[logits] = (vector[logits] - vector[logits].mean()) / _LOGIT_SCATTER
        gradient[logits] = gradient[logits].mean() / len(scores[logits])
        gradient[logits] += scores[logits] / _LOGIT_SCATTER
        return float(scores @ scores + level**2) / 2, gradient
