"""Fit a kernel, and a warp's power, by the restricted likelihood times a weak prior.

The process's mean and variance are solved for.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import Bounds, minimize

from pydoe_mcd._support.types import Floats

from .kernel import POWER, Kernel
from .pairs import Pairs
from .priors import Packing
from .sample import Sample
from .warp import Warp

_MAX_EVALUATIONS = 80
_TOLERANCE = 0.01  # of the negative log posterior, per step
_POWER_STEP = 1e-6


class Fit(NamedTuple):
    kernel: Kernel
    warp: Warp
    cost: float = np.inf  # the negative log posterior

    def of_kind(self, smoothness: str) -> "Fit":
        return self._replace(kernel=replace(self.kernel, smoothness=smoothness))


class Solved(NamedTuple):
    """A covariance matrix, factored, for values whose constant mean is unknown."""

    log_determinant: float  # with that of the mean's precision
    precision: Floats  # in its lower triangle, with the mean projected out
    coefficients: Floats  # the precision times the values

    @classmethod
    def of(cls, matrix: Floats, values: Floats) -> "Solved":
        root = lower_cholesky(matrix)
        solved, _ = lapack.dpotrs(root, np.column_stack([np.ones(len(values)), values]), lower=True)
        of_ones, of_values = solved.T
        of_mean = of_ones.sum()
        log_determinant = 2 * np.log(root.diagonal()).sum() + np.log(of_mean)
        precision, _ = lapack.dpotri(root, lower=True, overwrite_c=True)
        precision = blas.dsyr(-1 / of_mean, of_ones, lower=True, a=precision, overwrite_a=True)
        return cls(log_determinant, precision, of_values - of_ones * of_values.sum() / of_mean)

    def slopes(self, variance: float) -> Floats:
        """Return twice the derivative of the negative log likelihood by the matrix."""
        return blas.dsyr(-1 / variance, self.coefficients, lower=True, a=self.precision)


class Posterior:
    """The negative log posterior of a kernel's parameters, with its gradient."""

    def __init__(self, start: Fit, sample: Sample) -> None:
        self._sample, self._warp = sample, start.warp
        kernel = start.kernel
        if start.warp.power is not None:
            kernel = kernel.having({POWER: np.array([start.warp.power])})
        self.packing, self._pairs = Packing(kernel), Pairs(kernel, sample.points)
        self.start = self.packing.vector(kernel.parameters).clip(
            self.packing.low, self.packing.high
        )
        # A warp that was sized for more runs than these has a slope that they do not average out.
        ratios = (sample.results - start.warp.origin) / start.warp.size
        self._mean_log = 0 if start.warp.power is None else np.log(ratios).mean()

    def fit_at(self, vector: Floats, cost: float = np.inf) -> Fit:
        kernel = self.packing.kernel(vector)
        power = None if self._warp.power is None else float(kernel.parameters[POWER][0])
        return Fit(kernel, self._warp._replace(power=power), cost)

    def __call__(self, vector: Floats) -> tuple[float, Floats]:
        sample, (kernel, warp, _) = self._sample, self.fit_at(vector)
        values = warp.forward(sample.results)
        _, means, counts, scatter = sample.pooled(values)
        nuggets = kernel.nuggets(sample.points)
        matrix, backward = self._pairs(kernel)
        np.fill_diagonal(matrix, 1 + nuggets / counts)
        solved = Solved.of(matrix, means)
        freedom = len(values) - 1
        variance = max(means @ solved.coefficients + (scatter / nuggets).sum(), 1e-300) / freedom
        cost = freedom * np.log(variance) + solved.log_determinant + (counts - 1) @ np.log(nuggets)

        slopes = solved.slopes(variance)
        by_nuggets = (
            slopes.diagonal() * nuggets / counts + counts - 1 - scatter / nuggets / variance
        )
        gradient = backward(slopes, by_nuggets / 2)
        if warp.power is not None:
            steeper = warp._replace(power=warp.power + _POWER_STEP).forward(sample.results)
            run = sample.point_of_run
            by_values = (solved.coefficients / counts)[run] + (values - means[run]) / nuggets[run]
            by_power = by_values @ (steeper - values) / _POWER_STEP / variance
            gradient[POWER] = np.array([by_power - freedom * self._mean_log])
            cost -= 2 * freedom * (warp.power - 1) * self._mean_log
        prior, by_prior = self.packing.prior(vector)
        return float(cost / 2 + prior), self.packing.vector(gradient) + by_prior


def fitted(start: Fit, sample: Sample, effort: float = 1) -> Fit:
    posterior = Posterior(start, sample)
    options = {
        "maxfun": int(effort * _MAX_EVALUATIONS),
        "ftol": _TOLERANCE / max(sample.size, 10),
        "gtol": 0.05,
        "maxcor": 30,
    }
    bounds = Bounds(posterior.packing.low, posterior.packing.high)
    found = minimize(posterior, posterior.start, jac=True, bounds=bounds, options=options)
    return posterior.fit_at(found.x, float(found.fun))


def lower_cholesky(matrix: Floats) -> Floats:
    """Factor the lower triangle. If rounding has made it indefinite, add to its diagonal."""
    jitter = 1e-12
    while True:
        root, failed_at = lapack.dpotrf(matrix, lower=True)
        if not failed_at:
            return root
        matrix = matrix + jitter * np.eye(len(matrix))
        jitter *= 10
