"""Keep the main effects of factors apart in an array that has barely enough runs for them.

Even pairs of levels do not ensure that. Two factors can split the runs into sets that share no
level, and then no model can tell the effect of one factor from that of the other.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pydoe_mcd._support.types import Floats, Ints, Rng

MAX_RUNS = 128  # a larger study seldom has so many effects, and each try would be slow
_MAX_TRIES = 1000


def is_aliased(array: Ints) -> bool:
    """Tell whether a small array has enough runs for its main effects, and still confounds them."""
    if len(array) > MAX_RUNS or array.shape[1] < 2:
        return False
    indicators = _indicators(array)
    parameters = len(indicators) - array.shape[1] + 1
    return bool(parameters <= len(array) and np.linalg.matrix_rank(indicators) < parameters)


def without_aliasing(
    array: Ints,
    movable: Sequence[int],
    rng: Rng,
    old_runs: int = 0,
    is_allowed: Callable[[Ints], bool] = lambda _: True,
) -> Ints:
    """Let runs swap levels of the `movable` factors, until all main effects can be estimated.

    No swap makes pairs of levels less even, or changes one of the first `old_runs` rows.
    """
    if not movable or len(array) - old_runs < 2 or not is_aliased(array):
        return array
    indicators = _indicators(array)
    parameters = len(indicators) - array.shape[1] + 1
    rank, unevenness = np.linalg.matrix_rank(indicators), _unevenness(indicators)
    for _ in range(_MAX_TRIES):
        factor = rng.choice(movable)
        pair = old_runs + rng.choice(len(array) - old_runs, 2, replace=False)
        swapped = array.copy()
        swapped[pair, factor] = array[pair[::-1], factor]
        tried = _indicators(swapped)
        if (
            _unevenness(tried) <= unevenness
            and (tried_rank := np.linalg.matrix_rank(tried)) >= rank
            and is_allowed(swapped)
        ):
            array, rank, unevenness = swapped, tried_rank, _unevenness(tried)
        if rank == parameters:
            break
    return array


def _indicators(array: Ints) -> Floats:
    """Return a row for each level in use, which marks its runs."""
    return np.vstack([np.unique(column)[:, None] == column for column in array.T]).astype(float)


def _unevenness(indicators: Floats) -> float:
    """Return the sum of the squared counts of pairs of levels, which even pairs minimise."""
    return float(((indicators @ indicators.T) ** 2).sum())
