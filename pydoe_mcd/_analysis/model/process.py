"""A Gaussian process with a constant mean, given its observations (ordinary kriging)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.special import ndtr

from pydoe_mcd._support.threads import for_each
from pydoe_mcd._support.types import Floats, Ints, Rng

from .kernel import Kernel, chunks
from .likelihood import lower_cholesky
from .sample import Observations

_MIN_EIGENVALUE = 1e-7  # of the largest; smaller directions of a draw are left out
_MAX_RESTORED = 3  # the factor by which a draw is enlarged to make up for what anchors miss


Change = Mapping[int, Floats]  # other coordinates of the same points, for some factors


def changed(points: Floats, change: Change) -> Floats:
    copy = points.copy()
    copy[list(change)] = list(change.values())
    return copy


class Functions(NamedTuple):
    """Some functions, each a constant plus a weighted sum of the kernel at the same centres."""

    kernel: Kernel
    centres: Floats
    coefficients: Floats  # a column per function
    constants: Floats

    def at(self, points: Floats, changes: Sequence[Change] = ()) -> Floats:
        """Return the values at the points, and then at each changed copy of the points.

        Only the terms that a change touches are computed again. The result has the axes
        (copy, point, function).
        """
        terms = self.kernel.terms
        centres = [term.features(self.centres) for term in terms]
        features = [term.features(points) for term in terms]
        copies = []
        for change in changes:
            other = changed(points, change)
            touched = (t for t, term in enumerate(terms) if change.keys() & term.factors)
            copies.append({t: terms[t].features(other) for t in touched})
        values = np.empty((1 + len(changes), points.shape[1], len(self.constants)))

        def fill(part: slice) -> None:
            factors = [term(features[t][:, part], centres[t]) for t, term in enumerate(terms)]
            product = factors[0].copy()
            for factor in factors[1:]:
                product *= factor
            values[0, part] = product @ self.coefficients
            for copy, new_features in enumerate(copies, 1):
                new_product = product
                for t, rows in new_features.items():
                    ratio = terms[t](rows[:, part], centres[t])
                    ratio /= factors[t]  # which is never quite 0
                    new_product = np.multiply(ratio, new_product, out=ratio)
                values[copy, part] = new_product @ self.coefficients

        for_each(fill, chunks(points.shape[1], self.centres.shape[1]))
        return values + self.constants


class Process:
    def __init__(
        self, kernel: Kernel, observed: Observations, site_variances: Floats | None = None
    ) -> None:
        """A classifier's sites have variances of their own, and its process has a variance of 1."""
        self.kernel, self.observed = kernel, observed
        self._arguments = replace(kernel), observed, site_variances
        points, means, counts, scatter = observed
        nuggets = kernel.nuggets(points)
        self._site_variances = np.zeros(len(means)) if site_variances is None else site_variances
        diagonal = nuggets / counts + self._site_variances
        self._root = lower_cholesky(kernel(points, points) + np.diag(diagonal))
        self._whitened_ones = self._whitened(np.ones(len(means)))
        self._of_ones = self._solved(np.ones(len(means)))
        self._mean_precision = float(self._whitened_ones @ self._whitened_ones)
        constant = self._of_ones @ means / self._mean_precision
        self._coefficients = self._solved(means - constant)
        self.mean = Functions(kernel, points, self._coefficients[:, None], np.array([constant]))
        squares = (means - constant) @ self._coefficients + (scatter / nuggets).sum()
        profiled = max(float(squares), 1e-300) / max(counts.sum() - 1, 1)
        self.variance = profiled if site_variances is None else 1.0  # before any observation

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """The factored matrix is large, and quick to find again."""
        return Process, self._arguments

    def noise(self, points: Floats) -> Floats:
        return self.variance * self.kernel.nuggets(points)

    def expecting(self, points: Floats) -> "Process":
        """Return the process after a run at each point, whose result is just what it expects."""
        count, old = points.shape[1], self.observed
        new = points, self.mean.at(points)[0, :, 0], np.ones(count, int), np.zeros(count)
        both = Observations(*(np.hstack(pair) for pair in zip(old, new, strict=True)))
        later = Process(self.kernel, both, np.append(self._site_variances, np.zeros(count)))
        later.variance = self.variance
        return later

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
        for part in chunks(len(shares), len(self._root) // 16 + 1):
            whitened, of_mean = self._explained(points[:, part])
            shares[part] = 1 - (whitened**2).sum(axis=0) + of_mean**2
        return self.variance * shares.clip(0)

    def positive_chances(self, points: Floats) -> Floats:
        """Return the chance of a value above 0, noise included."""
        variances = self.variances(points) + self.noise(points)
        return ndtr(self.mean.at(points)[0, :, 0] / np.sqrt(variances))

    def left_out(self, groups: Ints | None = None) -> tuple[Floats, Floats]:
        """Predict each observed mean from those of the other groups (Dubrule, 1983).

        Also return the errors' variances. By default each point is a group.
        """
        inverse_root, _ = lapack.dtrtri(self._root, lower=True)
        of_mean = self._of_ones / self._mean_precision**0.5
        variances = 1 / ((inverse_root**2).sum(axis=0) - of_mean**2).clip(1e-300)
        errors = self._coefficients * variances
        sizes = np.zeros(0) if groups is None else np.bincount(groups)
        for group in np.flatnonzero((sizes > 1) & (sizes < len(errors))):
            own = np.flatnonzero(groups == group)
            block = inverse_root[:, own].T @ inverse_root[:, own]
            covariance = np.linalg.pinv(
                block - np.outer(of_mean[own], of_mean[own]), hermitian=True
            )
            errors[own], variances[own] = (
                covariance @ self._coefficients[own],
                covariance.diagonal(),
            )
        variances = (variances - self._site_variances).clip(1e-14)
        return self.observed.means - errors, self.variance * variances

    def draws(self, gains: Floats, anchors: Floats, probes: Floats, rng: Rng) -> Functions:
        """Return a function from the posterior for each gain, which multiplies its deviation.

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

        scores = rng.normal(size=(basis.shape[1], len(gains)))
        scores *= gains * restoring * self.variance**0.5
        coefficients = coefficients @ scores
        coefficients[: len(self._root)] += self.mean.coefficients
        return Functions(
            self.kernel, centres, coefficients, constants @ scores + self.mean.constants
        )


class Outlook:
    """A process at some points, where its doubt falls as runs at them are planned."""

    def __init__(self, process: Process, points: Floats) -> None:
        self.process, self.points, self.noise = process, points, process.noise(points)
        self._whitened, self._of_mean = process._explained(points)
        (constant,) = process.mean.constants
        self.means = (
            constant + process._whitened(process.observed.means - constant) @ self._whitened
        )
        shares = 1 - np.einsum("ij,ij->j", self._whitened, self._whitened) + self._of_mean**2
        self.variances = process.variance * shares.clip(0)
        self._steps = np.empty((0, points.shape[1]))

    @property
    def shifts(self) -> Floats:
        """The standard deviation of what a run at each point would change in the mean there."""
        return self.variances / np.sqrt(self.variances + self.noise)

    def covariances(self, rows: slice) -> Floats:
        """Return those of some points with them all."""
        shares = self.process.kernel(self.points[:, rows], self.points)
        shares -= self._whitened[:, rows].T @ self._whitened
        shares += np.outer(self._of_mean[rows], self._of_mean)
        return self.process.variance * shares - self._steps[:, rows].T @ self._steps

    def plan(self, point: int) -> Floats:
        """Plan a run. The covariances fall by the outer product of the vector that is returned."""
        (step,) = self.covariances(slice(point, point + 1))
        step /= np.sqrt(self.variances[point] + self.noise[point])
        self._steps = np.vstack([self._steps, step])
        self.variances = (self.variances - step**2).clip(0)
        return step
