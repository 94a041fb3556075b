"""Give columns rank correlations by mixing their normal scores.

The mixing matrix is the *symmetric* root of a correlation matrix, as that moves points least, and
so keeps most of a design's evenness. The matrix is corrected by what the result misses, which makes
up for ties and for few runs.
"""

from collections.abc import Callable

import numpy as np

from pydoe_mcd._cube.sobol import sobol_engine
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.correlations import symmetric_power
from pydoe_mcd._model.rules.spearman import mid_ranks, spearman
from pydoe_mcd._support.types import Floats

_MAX_CORRECTIONS = 12
_CORRELATION_TOLERANCE = 5e-4  # corrections stop once no rank correlation is further off
_CALIBRATING_POINTS = 2**12
EDGE = 1e-9  # no quantile lies nearer to 0 or 1


def pearson_from_spearman(spearman_matrix: Floats) -> Floats:
    """Return the correlations of normal scores that have these rank correlations."""
    return 2 * np.sin(np.pi / 6 * spearman_matrix)


def closest_root(wanted: Floats, reached_by: Callable[[Floats], Floats], gain: float = 1) -> Floats:
    """Return the mixing matrix whose rank correlations come closest to those `wanted`.

    `reached_by` returns the rank correlations that a matrix gives. `gain` scales each correction:
    it is the number of all runs over the number that are mixed.
    """
    matrix, trials = pearson_from_spearman(wanted), []
    for _ in range(_MAX_CORRECTIONS):
        matrix = symmetric_power(matrix, 1)  # raises negative eigenvalues to 0
        matrix /= np.sqrt(np.outer(matrix.diagonal(), matrix.diagonal()))
        root = symmetric_power(matrix, 0.5)
        reached = reached_by(root)
        reached = np.where(np.isnan(reached), wanted, reached)
        trials.append((((reached - wanted) ** 2).sum(), root))
        if np.abs(reached - wanted).max() < _CORRELATION_TOLERANCE:
            break
        matrix = matrix + gain * (pearson_from_spearman(wanted) - pearson_from_spearman(reached))
    return min(trials, key=lambda trial: trial[0])[1]


class Copula:
    """Maps independent quantiles, with a row per factor, to correlated ones."""

    def __init__(self, factors: Factors, wanted: Floats) -> None:
        self.factors = factors
        unit = sobol_engine(len(factors), seed=0).random(_CALIBRATING_POINTS).T.clip(EDGE, 1 - EDGE)
        self._root = closest_root(
            wanted, lambda root: spearman(mid_ranks(Runs.from_unit(factors, _mixed(root, unit))))
        )

    def from_unit(self, unit: Floats) -> Floats:
        return _mixed(self._root, unit)


def _mixed(root: Floats, unit: Floats) -> Floats:
    """Return the quantiles whose normal scores are `root` times those of `unit`."""
    from scipy.special import ndtr, ndtri

    return np.clip(ndtr(root @ ndtri(unit)), EDGE, 1 - EDGE)
