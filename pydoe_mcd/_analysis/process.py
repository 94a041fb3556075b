"""A Gaussian process with a constant mean, given its observations (ordinary kriging)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from pydoe_mcd._support.types import Floats, Rng

from .kernel import Kernel
from .likelihood import lower_cholesky
from .observations import Observations

_VALUES_AT_ONCE = 2**15  # of the kernel, which keeps them in the processor's cache
_MIN_ROWS_AT_ONCE = 16
_MIN_EIGENVALUE = 1e-7  # of the largest; smaller directions of a draw are left out
_MAX_RESTORED = 3  # the factor by which a draw is enlarged to make up for what anchors miss


def _chunks(count: int, width: int) -> list[slice]:
    step = max(_VALUES_AT_ONCE // width, _MIN_ROWS_AT_ONCE)
    return [slice(start, start + step) for start in range(0, count, step)]


class Functions(NamedTuple):
    """Some functions, each a constant plus a weighted sum of the kernel at the same centres."""

    kernel: Kernel
    centres: Floats
    coefficients: Floats  # a column per function
    constants: Floats

    def at(self, points: Floats, changes: Sequence[Mapping[int, Floats]] = ()) -> Floats:
        """Return the values at the points, and then at each changed copy of the points.

        A change has other coordinates for some factors, so only their terms are computed again.
        The result has the axes (copy, point, function).
        """
        values = np.empty((1 + len(changes), points.shape[1], len(self.constants)))
        for part in _chunks(points.shape[1], self.centres.shape[1]):
            terms = [self._term(j, row[part]) for j, row in enumerate(points)]
            product = terms[0].copy()
            for term in terms[1:]:
                product *= term
            values[0, part] = product @ self.coefficients
            for copy, change in enumerate(changes, 1):
                changed = product
                for j, row in change.items():
                    ratio = self._term(j, row[part])
                    ratio /= terms[j]  # a term is at least 1 - weight, so never 0
                    changed = np.multiply(ratio, changed, out=ratio)
                values[copy, part] = changed @ self.coefficients
        return values + self.constants

    def _term(self, j: int, coordinates: Floats) -> Floats:
        return self.kernel.term(j, coordinates, self.centres[j])


class Process:
    def __init__(self, kernel: Kernel, observed: Observations) -> None:
        self.kernel, self.observed = kernel, observed
        points, means, counts, scatter = observed
        self._root = lower_cholesky(kernel(points, points) + np.diag(kernel.nugget / counts))
        self._whitened_ones = self._whitened(np.ones(len(means)))
        self._of_ones = self._solved(np.ones(len(means)))
        self._mean_precision = float(self._whitened_ones @ self._whitened_ones)
        constant = self._of_ones @ means / self._mean_precision
        self._coefficients = self._solved(means - constant)
        self.mean = Functions(kernel, points, self._coefficients[:, None], np.array([constant]))
        squares = (means - constant) @ self._coefficients + scatter.sum() / kernel.nugget
        self.variance = max(float(squares), 1e-300) / (counts.sum() - 1)  # before any observation
        self.noise = self.variance * kernel.nugget

    def _solved(self, right: Floats) -> Floats:
        return cho_solve((self._root, True), right, check_finite=False)

    def _whitened(self, right: Floats) -> Floats:
        return solve_triangular(self._root, right, lower=True, check_finite=False)

    def _explained(self, points: Floats) -> tuple[Floats, Floats]:
        """Return `a` and `b`, where the posterior covariance is the kernel - a'a + b b'."""
        whitened = self._whitened(self.kernel(self.observed.points, points))
        return whitened, (1 - self._whitened_ones @ whitened) / self._mean_precision**0.5

    def variances(self, points: Floats) -> Floats:
        """Return the posterior variance at each point, without the noise."""
        shares = np.empty(points.shape[1])
        for part in _chunks(len(shares), len(self._root) // 16 + 1):
            whitened, of_mean = self._explained(points[:, part])
            shares[part] = 1 - (whitened**2).sum(axis=0) + of_mean**2
        return self.variance * shares.clip(0)

    def left_out(self) -> tuple[Floats, Floats]:
        """Predict each observed mean from all the others. Also return the errors' variances."""
        inverse_root = self._whitened(np.eye(len(self._root)))
        precisions = (inverse_root**2).sum(axis=0) - self._of_ones**2 / self._mean_precision
        return self.observed.means - self._coefficients / precisions, self.variance / precisions

    def draws(
        self, count: int, anchors: Floats, probes: Floats, gain: float, rng: Rng
    ) -> Functions:
        """Return functions from the posterior, with `gain` times its deviation.

        A draw is exact at the `anchors`, and is interpolated between them. That leaves out its
        finest detail, so it is enlarged until it has the posterior's variance at the `probes`.
        """
        whitened, of_mean = self._explained(anchors)
        covariance = self.kernel(anchors, anchors) - whitened.T @ whitened
        eigenvalues, vectors = np.linalg.eigh(covariance + np.outer(of_mean, of_mean))
        is_kept = eigenvalues > max(_MIN_EIGENVALUE * eigenvalues[-1], -10 * eigenvalues[0], 1e-14)
        basis = vectors[:, is_kept] / np.sqrt(eigenvalues[is_kept])

        # The posterior covariance with the anchors, times the basis, as sums of the kernel.
        constants = of_mean @ basis / self._mean_precision**0.5
        at_runs = solve_triangular(self._root, whitened @ basis, lower=True, trans="T")
        coefficients = np.vstack([-at_runs - np.outer(self._of_ones, constants), basis])
        centres = np.hstack([self.observed.points, anchors])
        captured = (Functions(self.kernel, centres, coefficients, constants).at(probes) ** 2).sum()
        due = self.variances(probes).sum() / self.variance
        restoring = np.clip(np.sqrt(due / max(captured, 1e-300)), 1, _MAX_RESTORED)

        scores = rng.normal(size=(basis.shape[1], count)) * gain * restoring * self.variance**0.5
        coefficients = coefficients @ scores
        coefficients[: len(self._root)] += self.mean.coefficients
        return Functions(
            self.kernel, centres, coefficients, constants @ scores + self.mean.constants
        )
