"""The covariance of the Gaussian processes: a product with a term per factor.

A term is `1 - weight * (1 - correlation(gap / length))`. With weights near 1 the product is the
usual kernel with a length per factor. With small weights it is nearly a sum, whose main effects
few runs can learn. The data choose between the two. Different labels have no correlation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats

from .coordinates import gaps

_MAX_EXPONENT = 50  # past it a correlation is 0, and smaller numbers would slow the arithmetic


class Smoothness(NamedTuple):
    """A correlation of one factor, as a function of the gap over the length."""

    correlation: Callable[[Floats], Floats]
    # The derivative of its logarithm by that of the length.
    log_slope: Callable[[Floats], Floats]


def _gaussian(distances: Floats) -> Floats:
    exponents = np.minimum(distances * distances, _MAX_EXPONENT)
    return np.exp(np.negative(exponents, out=exponents), out=exponents)


def _matern(distances: Floats) -> Floats:
    """Matérn's correlation of order 5/2, with a length that is comparable to the Gaussian one."""
    scaled = np.minimum(3 * distances, _MAX_EXPONENT)
    return (1 + scaled + distances * scaled) * np.exp(-scaled)


GAUSSIAN = Smoothness(_gaussian, lambda distances: 2 * distances * distances)
MATERN = Smoothness(_matern, lambda d: 3 * d * d * (1 + 3 * d) / (1 + 3 * d * (1 + d)))


@dataclass(frozen=True)
class Kernel:
    smoothness: Smoothness
    has_order: Bools  # per factor, as are the weights and lengths
    weights: Floats
    lengths: Floats
    nugget: float  # the variance of noise, as a share of that of the process

    def term(self, j: int, first: Floats, second: Floats) -> Floats:
        """Return the term of factor `j`, with a row for each of its coordinates in `first`."""
        distances = gaps(first[:, None], second, has_order=self.has_order[j])
        if not self.has_order[j]:
            return 1 - self.weights[j] * distances
        distances /= self.lengths[j]
        term = self.smoothness.correlation(distances)
        term *= self.weights[j]
        term += 1 - self.weights[j]
        return term

    def __call__(self, first: Floats, second: Floats) -> Floats:
        product = np.ones((first.shape[1], second.shape[1]))
        for j in range(len(first)):
            product *= self.term(j, first[j], second[j])
        return product
