"""The moments that matter most to a smooth response, for designs too large for a kernel.

A *feature* is a Legendre polynomial of one factor, or marks one level. A *term* multiplies the
features of up to three factors. Its importance is the product of theirs, as in the kernel of
`uniform`, and only the most important terms are kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints

from .moment_moves import Features
from .systematic import stretched

_MAX_DEGREE, _MAX_LEVELS = 8, 64
_LINEAR_IMPORTANCE, _DECAY, _LEVEL_IMPORTANCE = 0.3, 3, 0.6  # the second is a power of the degree
_MIN_FEATURES, _MAX_FEATURES, _MAX_VALUES = 16, 256, 2**25  # the last is for all runs
_MIN_DEVIATION = 0.1  # so that a rare level does not outweigh the rest


class _Feature(NamedTuple):
    importance: float
    factor: int
    degree: int = 0
    level: int = 0  # if it has no degree


class Moments:
    """The features of some runs, with mean 0 and deviation 1 under their `weights`."""

    def __init__(self, runs: Runs, weights: Floats) -> None:
        most = np.clip(_MAX_VALUES // len(runs), _MIN_FEATURES, _MAX_FEATURES)
        chosen = sorted(_possible_features(runs), key=lambda feature: -feature.importance)[:most]
        self.factors = np.array([-1, *(feature.factor for feature in chosen)])
        labelled = [not each.degree or each.factor in runs.factors.choices for each in chosen]
        self.is_of_labels = np.array([True, *labelled])
        self._importances = np.array([1, *(feature.importance for feature in chosen)])
        self.features: Features = np.ones((len(runs), len(self.factors)), np.float32)
        for column, feature in enumerate(chosen, 1):
            values = _values(runs, feature)
            values -= weights @ values
            deviation = max(float(weights @ values**2) ** 0.5, _MIN_DEVIATION)
            self.features[:, column] = values / deviation

    def terms(self, most: int) -> tuple[Ints, Floats]:
        """Return the three columns of each term, with 0 for none, and its importance."""
        every = np.arange(len(self.factors))
        terms, last = np.zeros((1, 0), np.int64), np.zeros((1, 1), np.int64)
        for _ in range(3):
            is_new = (self.factors[terms][:, :, None] != self.factors).all(axis=1)
            rows, columns = np.nonzero((is_new & (every > last)) | ((every == 0) & (last == 0)))
            terms = np.column_stack([terms[rows], columns])
            importances = self._importances[terms].prod(axis=1)
            kept = np.argsort(-importances, kind="stable")[: most + 1]
            terms, importances = terms[kept], importances[kept]
            last = terms[:, -1:]
        return terms[1:].astype(np.uint16), importances[1:]  # the first has no factor


def _possible_features(runs: Runs) -> Iterator[_Feature]:
    for j, (name, kind) in enumerate(runs.factors.items()):
        values = len(kind.indices) if kind.indices is not None else np.inf
        if kind.has_order:
            for degree in range(1, int(min(values - 1, _MAX_DEGREE)) + 1):
                yield _Feature(_LINEAR_IMPORTANCE / degree**_DECAY, j, degree)
        elif 1 < values <= _MAX_LEVELS:
            for level in range(1 if values == 2 else int(values)):
                yield _Feature(_LEVEL_IMPORTANCE / (values - 1), j, level=level)
        if name in runs.missing:
            yield _Feature(_LEVEL_IMPORTANCE, j, level=-1)


def _values(runs: Runs, feature: _Feature) -> Floats:
    exists = runs.exists(runs.factors.names[feature.factor])
    if feature.degree:
        return Legendre.basis(feature.degree)(2 * stretched(runs, feature.factor) - 1) * exists
    return (np.where(exists, runs.columns[feature.factor], -1) == feature.level).astype(float)
