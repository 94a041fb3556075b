"""The covariance of the Gaussian processes: a product of terms.

A term is `1 - weight * (1 - correlation)`. With weights near 1 the product is the usual kernel with
a length per factor. With small weights it is nearly a sum, whose main effects few runs can learn.
The data choose between the two.

Each factor has a term. A number's axis may be bent, so that the result can change faster at one end
(Snoek et al., 2014), and different labels have no correlation. A *projection* is one more term, on
coordinates that are linear in some factors. One places a choice's labels in a plane, so that like
labels share their runs (Zhang, Tao, Chen and Apley, 2020). Another is a direction through them all.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, exprel

from pydoe_mcd._support.threads import for_each
from pydoe_mcd._support.types import Floats

from .coordinates import Inputs

_VALUES_AT_ONCE, _MIN_ROWS_AT_ONCE = 2**15, 16
_MAX_EXPONENT = 50  # past it a correlation is 0, and smaller numbers would slow the arithmetic
MISSING_GAP = 0.5  # between a central value and a missing one, in a second dimension


class Smoothness(NamedTuple):
    """A correlation, as a function of the squared distance in lengths."""

    correlation: Callable[[Floats], Floats]
    with_slope: Callable[[Floats], tuple[Floats, Floats]]  # and minus its derivative


def _gaussian(squares: Floats) -> Floats:
    exponents = np.minimum(squares, _MAX_EXPONENT)
    return np.exp(np.negative(exponents, out=exponents), out=exponents)


def _matern(squares: Floats) -> Floats:
    """Matérn's correlation of order 3/2, with a length that is comparable to the Gaussian one."""
    scaled = np.sqrt(squares)
    scaled *= -2
    decay = np.exp(np.maximum(scaled, -_MAX_EXPONENT, out=scaled))
    decay *= np.subtract(1, scaled, out=scaled)
    return decay


def _matern_with_slope(squares: Floats) -> tuple[Floats, Floats]:
    scaled = np.minimum(2 * np.sqrt(squares), _MAX_EXPONENT)
    decay = np.exp(-scaled)
    return (1 + scaled) * decay, 2 * decay


SMOOTHNESS = {
    "Gaussian": Smoothness(_gaussian, lambda squares: (found := _gaussian(squares), found)),
    "Matérn": Smoothness(_matern, _matern_with_slope),
}


class Key(NamedTuple):
    """The name of some parameters, with the factors of a projection or of the noise."""

    kind: str
    factors: tuple[int, ...] = ()


LOGITS, LOG_LENGTHS, BENDS = Key("logits"), Key("log lengths"), Key("bends")
LOG_NUGGET, POWER, DIRECTION_LOGIT = Key("log nugget"), Key("power"), Key("direction's logit")
LATENT, DIRECTION, NOISE = "latent", "direction", "noise"
Parameters = Mapping[Key, Floats]


def bent(points: Floats, bends: Floats) -> Floats:
    """Return numbers on an axis whose slope grows by exp(bend) over the range. Missing is 0."""
    offsets = np.where(np.isnan(points), 0, points - 0.5)
    inside = np.minimum(np.maximum(offsets, -0.5), 0.5)
    return inside * exprel(bends * inside) + (offsets - inside) * np.exp(bends * inside)


class Term(NamedTuple):
    factors: tuple[int, ...]
    weight: float
    features: Callable[[Floats], Floats]  # of points: a row per dimension, in lengths
    correlation: Callable[[Floats], Floats] | None  # None for labels

    def __call__(self, first: Floats, second: Floats) -> Floats:
        """Return the term, with a row for each column of features in `first`."""
        if self.correlation is None:
            return 1 - self.weight * (first[0][:, None] != second[0])
        squares = np.square(gaps := first[0][:, None] - second[0], out=gaps)
        for row, other in zip(first[1:], second[1:], strict=True):
            squares += (row[:, None] - other) ** 2
        term = self.correlation(squares)
        term *= self.weight
        term += 1 - self.weight
        return term


@dataclass(frozen=True)
class Kernel:
    inputs: Inputs
    smoothness: str
    parameters: Parameters

    def having(self, parameters: Parameters) -> "Kernel":
        return replace(self, parameters={**self.parameters, **parameters})

    @property
    def projections(self) -> list[Key]:
        return [key for key in self.parameters if key.kind in (LATENT, DIRECTION)]

    def weight_of(self, projection: Key) -> float:
        is_direction = projection.kind == DIRECTION
        return float(expit(self.parameters[DIRECTION_LOGIT][0])) if is_direction else 1.0

    @property
    def noise_key(self) -> Key | None:
        return next((key for key in self.parameters if key.kind == NOISE), None)

    def nuggets(self, points: Floats) -> Floats:
        """Return the variance of noise at each point, as a share of that of the process."""
        logs = np.full(points.shape[1], self.parameters[LOG_NUGGET][0])
        if key := self.noise_key:
            logs += self.inputs.design(points, key.factors).clip(-1, 1) @ self.parameters[key]
        return np.exp(logs)

    @cached_property
    def terms(self) -> list[Term]:
        correlation = SMOOTHNESS[self.smoothness].correlation
        terms = []
        for j, weight in enumerate(expit(self.parameters[LOGITS]).tolist()):
            is_label = bool(self.inputs.level_counts[j])
            features = partial(_levels, j) if is_label else partial(self._along, j)
            terms.append(Term((j,), weight, features, None if is_label else correlation))
        for key in self.projections:
            features = partial(self._projected, key)
            terms.append(Term(key.factors, self.weight_of(key), features, correlation))
        return terms

    def _along(self, j: int, points: Floats) -> Floats:
        k = self.inputs.numeric.index(j)
        rows = [bent(points[j], self.parameters[BENDS][k])]
        if self.inputs.is_conditional[j]:
            rows.append(MISSING_GAP * np.isnan(points[j]))
        return np.array(rows) / np.exp(self.parameters[LOG_LENGTHS][k])

    def _projected(self, key: Key, points: Floats) -> Floats:
        return (self.inputs.design(points, key.factors) @ self.parameters[key]).T

    def __call__(self, first: Floats, second: Floats) -> Floats:
        product = np.ones((first.shape[1], second.shape[1]))
        features = [(term, term.features(first), term.features(second)) for term in self.terms]

        def fill(part: slice) -> None:
            for term, rows, columns in features:
                product[part] *= term(rows[:, part], columns)

        for_each(fill, chunks(*product.shape))
        return product


def chunks(count: int, width: int) -> list[slice]:
    """Cut so many rows of this width into parts that stay in the processor's cache."""
    step = max(_VALUES_AT_ONCE // max(width, 1), _MIN_ROWS_AT_ONCE)
    return [slice(start, start + step) for start in range(0, count, step)]


def _levels(j: int, points: Floats) -> Floats:
    """A missing label is one more level."""
    return np.fmax(points[j : j + 1], -1)
