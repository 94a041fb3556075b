"""A kernel at all pairs of some points, with the gradient of any cost by its parameters."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from pydoe_mcd._support.types import Floats

from .kernel import (
    BENDS,
    DIRECTION,
    DIRECTION_LOGIT,
    LOG_LENGTHS,
    LOG_NUGGET,
    LOGITS,
    MISSING_GAP,
    SMOOTHNESS,
    Kernel,
    Key,
    bent,
)

_BEND_STEP = 1e-5
# Takes a cost's derivatives by the matrix, in its lower triangle, and by each point's log nugget.
Backward = Callable[[Floats, Floats], dict[Key, Floats]]


class Pairs:
    def __init__(self, kernel: Kernel, points: Floats) -> None:
        """Any kernel with the same keys of parameters can then be evaluated."""
        inputs, self._size = kernel.inputs, points.shape[1]
        self._first, self._second = np.tril_indices(self._size, -1)
        self._places = self._first + self._size * self._second  # in Fortran's order
        self._numeric = inputs.numeric
        self._labelled = [j for j, count in enumerate(inputs.level_counts) if count]
        self._numbers = points[self._numeric]
        self._differs = 1.0 * (self._gaps(np.nan_to_num(points[self._labelled], nan=-1)) != 0)
        is_missing = np.isnan(self._numbers)
        self._missing = self._gaps(MISSING_GAP * is_missing) ** 2 if is_missing.any() else None
        keys = (key for key in kernel.parameters if key.factors)
        self._designs = {key: inputs.design(points, key.factors) for key in keys}

    def _gaps(self, rows: Floats) -> Floats:
        gaps = rows.take(self._first, axis=-1, mode="clip")
        gaps -= rows.take(self._second, axis=-1, mode="clip")
        return gaps

    def __call__(self, kernel: Kernel) -> tuple[Floats, Backward]:
        """Return the kernel's matrix below its diagonal, and the way back to a gradient."""
        parameters, with_slope = kernel.parameters, SMOOTHNESS[kernel.smoothness].with_slope
        weights = expit(parameters[LOGITS])
        of_numbers, of_labels = weights[self._numeric, None], weights[self._labelled, None]
        lengths, bends = np.exp(parameters[LOG_LENGTHS])[:, None], parameters[BENDS][:, None]
        axes = bent(self._numbers, bends) / lengths
        gaps = self._gaps(axes)
        squares = gaps * gaps
        if self._missing is not None:
            squares += self._missing / lengths**2
        correlations, slopes = with_slope(squares)
        number_terms = correlations * of_numbers
        number_terms += 1 - of_numbers
        label_terms = 1 - of_labels * self._differs
        product = number_terms.prod(axis=0) * label_terms.prod(axis=0)
        projected = {}
        for key in kernel.projections:
            steps = self._gaps((self._designs[key] @ parameters[key]).T)
            correlation, slope = with_slope((steps * steps).sum(axis=0))
            term = 1 - kernel.weight_of(key) + kernel.weight_of(key) * correlation
            projected[key] = steps, slope, term
            product *= term
        matrix = np.zeros(self._size**2)
        matrix[self._places] = product

        def backward(by_matrix: Floats, by_log_nuggets: Floats) -> dict[Key, Floats]:
            by_log_term = by_matrix.ravel("F")[self._places] * product
            total = by_log_term.sum()
            by_terms = np.divide(by_log_term, number_terms, out=number_terms)
            # A term's derivative by its logit is (1 - weight) * (term - 1).
            by_logits = np.empty(len(weights))
            by_logits[self._numeric] = total - by_terms.sum(axis=1)
            by_logits[self._labelled] = total - (1 / label_terms) @ by_log_term
            by_terms *= slopes
            by_bend = (bent(self._numbers, bends + _BEND_STEP) / lengths - axes) / _BEND_STEP
            gradient = {
                LOGITS: by_logits * (1 - weights),
                LOG_LENGTHS: 2 * of_numbers[:, 0] * np.einsum("jp,jp->j", by_terms, squares),
                BENDS: -2 * of_numbers[:, 0] * _dots(by_terms * gaps, self._gaps(by_bend)),
                LOG_NUGGET: by_log_nuggets.sum(keepdims=True),
            }
            for key, (steps, slope, term) in projected.items():
                weight, by_term = kernel.weight_of(key), by_log_term / term
                by_steps = -2 * weight * by_term * slope * steps
                gradient[key] = self._designs[key].T @ self._by_point(by_steps).T
                if key.kind == DIRECTION:
                    gradient[DIRECTION_LOGIT] = np.array([(total - by_term.sum()) * (1 - weight)])
            if noise := kernel.noise_key:
                gradient[noise] = by_log_nuggets @ self._designs[noise].clip(-1, 1)
            return gradient

        return matrix.reshape(self._size, self._size, order="F"), backward

    def _by_point(self, by_gaps: Floats) -> Floats:
        first, second, size = self._first, self._second, self._size
        return np.array(
            [np.bincount(first, g, size) - np.bincount(second, g, size) for g in by_gaps]
        )


def _dots(first: Floats, second: Floats) -> Floats:
    return np.einsum("jp,jp->j", first, second)
