"""Fit a kernel by its restricted likelihood, times a weak prior.

The process's mean and variance are solved for, so the parameters are: the logit of each weight, the
logarithm of each length of a factor that has an order, and the logarithm of the nugget.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.special import expit

from pydoe_mcd._support.types import Bools, Floats

from .coordinates import gaps
from .kernel import Kernel, Smoothness
from .observations import Observations

# Normal priors. The logits scatter about their own mean, which tells how far factors interact.
_LOGIT_SCATTER = 2.5
_MEAN_LOGIT, _MEAN_LOGIT_DEVIATION = -1.5, 2.5
_LOG_LENGTH, _LOG_LENGTH_DEVIATION = 0.0, 1.0
_LOG_NUGGET, _LOG_NUGGET_DEVIATION = -12.0, 8.0
_LOGIT_BOUNDS = -18, 8
_LOG_LENGTH_BOUNDS = np.log(0.03), np.log(50)
_LOG_NUGGET_BOUNDS = np.log(1e-11), np.log(100)
_LABEL_LENGTH = 1e-3  # so short that different labels have no correlation
_MAX_EVALUATIONS = 80
_TOLERANCE = 0.01  # of the negative log posterior, per step


class Start(NamedTuple):
    logit: float
    length: float
    nugget: float


STARTS = [Start(-2, 1.5, 1e-5), Start(-1.5, 0.4, 1e-2), Start(0, 0.2, 1e-4)]


class Fit(NamedTuple):
    kernel: Kernel
    parameters: Floats
    cost: float  # the negative log posterior


class Posterior:
    """The negative log posterior of a kernel's parameters, with its gradient."""

    def __init__(self, observed: Observations, has_order: Bools, smoothness: Smoothness) -> None:
        self._observed, self._has_order, self._smoothness = observed, has_order, smoothness
        self._below = np.tril_indices(len(observed.means), -1)
        self._gaps = np.array(
            [
                gaps(row[self._below[0]], row[self._below[1]], has_order=is_ordered)
                for row, is_ordered in zip(observed.points, has_order, strict=True)
            ]
        )

    def parameters_at(self, start: Start) -> Floats:
        logits = np.full(len(self._has_order), start.logit)
        log_lengths = np.full(self._has_order.sum(), np.log(start.length))
        return np.concatenate([logits, log_lengths, [np.log(start.nugget)]])

    def kernel(self, parameters: Floats) -> Kernel:
        factors = len(self._has_order)
        lengths = np.full(factors, _LABEL_LENGTH)
        lengths[self._has_order] = np.exp(parameters[factors:-1])
        weights, nugget = expit(parameters[:factors]), float(np.exp(parameters[-1]))
        return Kernel(self._smoothness, self._has_order, weights, lengths, nugget)

    def fit(self, start: Floats) -> Fit:
        factors = len(self._has_order)
        bounds = [_LOGIT_BOUNDS] * factors + [_LOG_LENGTH_BOUNDS] * (len(start) - factors - 1)
        found = minimize(
            self,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[*bounds, _LOG_NUGGET_BOUNDS],
            options={
                "maxfun": _MAX_EVALUATIONS,
                "ftol": _TOLERANCE / max(len(self._observed.means), 10),
                "gtol": 0.05,
            },
        )
        return Fit(self.kernel(found.x), found.x, float(found.fun))

    def __call__(self, parameters: Floats) -> tuple[float, Floats]:
        kernel = self.kernel(parameters)
        weights = kernel.weights[:, None]
        distances = self._gaps / kernel.lengths[:, None]
        correlations = kernel.smoothness.correlation(distances)
        terms = correlations * weights
        terms += 1 - weights
        covariances = terms.prod(axis=0)
        cost, by_covariance, by_nugget = self._likelihood(covariances, kernel.nugget)

        by_term = np.divide(by_covariance * covariances, terms, out=terms)
        total = by_term.sum(axis=1)
        by_term *= correlations
        by_logit = (by_term.sum(axis=1) - total) * kernel.weights * (1 - kernel.weights)
        by_length = np.einsum("jp,jp->j", by_term, kernel.smoothness.log_slope(distances))
        by_length = (by_length * kernel.weights)[self._has_order]
        prior, by_prior = self._prior(parameters)
        return cost + prior, np.concatenate([by_logit, by_length, [by_nugget]]) + by_prior

    def _likelihood(self, covariances: Floats, nugget: float) -> tuple[float, Floats, float]:
        """Return the cost, and its derivatives by each pair's covariance and by the log nugget."""
        _, means, counts, scatter = self._observed
        matrix = np.zeros((len(means), len(means)), order="F")
        matrix[self._below] = covariances
        np.fill_diagonal(matrix, 1 + nugget / counts)
        root = lower_cholesky(matrix)
        solved, _ = lapack.dpotrs(root, np.column_stack([np.ones(len(means)), means]), lower=True)
        of_ones, of_means = solved.T
        precision = of_ones.sum()  # of the process's mean
        coefficients = of_means - of_ones * of_means.sum() / precision
        freedom, repeats = counts.sum() - 1, counts.sum() - len(means)
        pure_error = scatter.sum() / nugget
        squares = max(means @ coefficients + pure_error, 1e-300)
        cost = freedom * np.log(squares / freedom) + np.log(precision) + repeats * np.log(nugget)
        cost = cost / 2 + np.log(root.diagonal()).sum()

        slopes, _ = lapack.dpotri(root, lower=True, overwrite_c=True)
        slopes -= np.outer(of_ones, of_ones / precision)
        slopes -= np.outer(coefficients, coefficients * (freedom / squares))
        by_nugget = nugget * (slopes.diagonal() / counts).sum() + repeats
        by_nugget -= freedom * pure_error / squares
        return float(cost), slopes[self._below], float(by_nugget / 2)

    def _prior(self, parameters: Floats) -> tuple[float, Floats]:
        logits, log_lengths, log_nugget = np.split(parameters, [len(self._has_order), -1])
        scatter = (logits - logits.mean()) / _LOGIT_SCATTER
        level = (logits.mean() - _MEAN_LOGIT) / _MEAN_LOGIT_DEVIATION
        lengths = (log_lengths - _LOG_LENGTH) / _LOG_LENGTH_DEVIATION
        nugget = (log_nugget - _LOG_NUGGET) / _LOG_NUGGET_DEVIATION
        cost = (scatter @ scatter + level**2 + lengths @ lengths + nugget @ nugget) / 2
        by_logit = scatter / _LOGIT_SCATTER + level / _MEAN_LOGIT_DEVIATION / len(logits)
        others = lengths / _LOG_LENGTH_DEVIATION, nugget / _LOG_NUGGET_DEVIATION
        return float(cost), np.concatenate([by_logit, *others])


def lower_cholesky(matrix: Floats) -> Floats:
    """Factor the lower triangle. If rounding has made it indefinite, add to its diagonal."""
    jitter = 1e-12
    while True:
        root, failed_at = lapack.dpotrf(matrix, lower=True)
        if not failed_at:
            return root
        matrix = matrix + jitter * np.eye(len(matrix))
        jitter *= 10
