"""Choose one row of each stratum, so that the chosen rows have the moments of a weighted pool.

A stratum's candidates meet in pairs, and half of them go on to the next round (Dwivedi and Mackey,
2021). Either half of all the pairs is as good as the other, so no kind of row is favoured, and an
average over the chosen rows stays unbiased.
"""

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Ints, Rng

from .moment_moves import Terms, choose_halves, term_sums
from .moments import Moments

_MIN_TERMS, _MAX_TERMS = 32, 1024  # moments that are matched
_WORK = 2**28  # terms times candidates
_SWEEPS = 4  # through the pairs, per round


def halved(pool: Runs, weights: Floats, old: Runs, candidates: Ints, rng: Rng) -> Ints:
    """Return one row of the pool per stratum, which together complete the `old` runs' moments.

    `candidates` has a row per stratum, of indices into the pool. Their number is a power of two.
    """
    count = len(candidates)
    weights = np.append(weights, np.zeros(len(old)))
    moments = Moments(pool.concat(old), weights)
    features = moments.features
    columns, importances = moments.terms(
        int(np.clip(_WORK // candidates.size, _MIN_TERMS, _MAX_TERMS))
    )
    is_old = np.arange(len(weights)) >= len(pool)
    target_sums = term_sums(features, columns, weights * (count + len(old)) - is_old)
    while (survivors := candidates.shape[1] // 2) > 0:
        pairs = rng.permuted(candidates.reshape(-1, 2), axis=1)
        current_sums = term_sums(features[pairs[:, 0]], columns, np.ones(len(pairs)))
        terms = Terms(columns, importances, current_sums - survivors * target_sums)
        for _ in range(_SWEEPS):
            visits = rng.permutation(len(pairs))
            visited = pairs[visits]
            choose_halves(features, visited, terms, np.empty(len(columns)))
            pairs[visits] = visited
        candidates = pairs[:, 0].reshape(count, survivors)
    return candidates[:, 0]
