"""The moments that matter most to a smooth response, for designs too large for a kernel.

A *feature* is a Legendre polynomial of one factor, or the indicator of one level. A *term*
multiplies the features of up to three factors. Its importance is the product of theirs, as in the
kernel of `uniform`, and only the most important terms are kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints

from .moment_moves import Features
from .systematic import stretched

_MAX_DEGREE = 8
_MAX_LEVELS = 64  # an unordered factor with more gets no indicators
_LINEAR_IMPORTANCE = 0.3  # of a polynomial of degree 1
_DECAY_EXPONENT = 3  # a polynomial's importance falls with this power of its degree
_LEVEL_IMPORTANCE = 0.6  # shared among a factor's indicators
_MIN_FEATURES, _MAX_FEATURES = 16, 256  # the range of the limit on features
_MAX_FEATURE_VALUES = 2**25  # features times runs, which sets that limit
_MIN_DEVIATION = 0.1  # so that a rare level does not outweigh the rest


class _Feature(NamedTuple):
    """A polynomial of one factor or, with degree 0, the indicator of one of its levels."""

    importance: float
    factor: int
    degree: int = 0
    level: int = 0  # -1 stands for a missing value


class Moments:
    """The features of some runs, with mean 0 and deviation 1 under their `weights`."""

    def __init__(self, runs: Runs, weights: Floats) -> None:
        max_features = np.clip(_MAX_FEATURE_VALUES // len(runs), _MIN_FEATURES, _MAX_FEATURES)
        chosen = sorted(_possible_features(runs), key=lambda feature: -feature.importance)[
            :max_features
        ]
        self.factors = np.array([-1, *(feature.factor for feature in chosen)])
        labelled = [
            not feature.degree or feature.factor in runs.factors.choices for feature in chosen
        ]
        self.is_categorical = np.array([True, *labelled])
        self._importances = np.array([1, *(feature.importance for feature in chosen)])
        self.features: Features = np.ones((len(runs), len(self.factors)), np.float32)
        for column, feature in enumerate(chosen, 1):
            values = _values(runs, feature)
            values -= weights @ values
            deviation = max(float(weights @ values**2) ** 0.5, _MIN_DEVIATION)
            self.features[:, column] = values / deviation

    def terms(self, max_terms: int) -> tuple[Ints, Floats]:
        """Return the most important terms' three columns, padded with 0, and their importances."""
        all_columns = np.arange(len(self.factors))
        terms = np.zeros((1, 0), np.int64)
        last = np.zeros((1, 1), np.int64)  # each term's latest column
        for _ in range(3):
            is_new_factor = (self.factors[terms][:, :, None] != self.factors).all(axis=1)
            rows, columns = np.nonzero(
                (is_new_factor & (all_columns > last)) | ((all_columns == 0) & (last == 0))
            )
            terms = np.column_stack([terms[rows], columns])
            importances = self._importances[terms].prod(axis=1)
            kept = np.argsort(-importances, kind="stable")[: max_terms + 1]
            terms, importances = terms[kept], importances[kept]
            last = terms[:, -1:]
        return terms[1:].astype(np.uint16), importances[1:]  # the first has no factor


def _possible_features(runs: Runs) -> Iterator[_Feature]:
    for j, (name, factor) in enumerate(runs.factors.items()):
        cardinality = len(factor.indices) if factor.indices is not None else np.inf
        if factor.has_order:
            for degree in range(1, int(min(cardinality - 1, _MAX_DEGREE)) + 1):
                yield _Feature(_LINEAR_IMPORTANCE / degree**_DECAY_EXPONENT, j, degree)
        elif 1 < cardinality <= _MAX_LEVELS:
            for level in range(1 if cardinality == 2 else int(cardinality)):
                yield _Feature(_LEVEL_IMPORTANCE / (cardinality - 1), j, level=level)
        if name in runs.missing:
            yield _Feature(_LEVEL_IMPORTANCE, j, level=-1)


def _values(runs: Runs, feature: _Feature) -> Floats:
    """Return a feature's value in each run, before it is standardised."""
    exists = runs.exists(runs.factors.names[feature.factor])
    if feature.degree:
        return Legendre.basis(feature.degree)(2 * stretched(runs, feature.factor) - 1) * exists
    return (np.where(exists, runs.columns[feature.factor], -1) == feature.level).astype(float)
