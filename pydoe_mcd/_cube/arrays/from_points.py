"""A large, nearly orthogonal array from Sobol points, for a size where annealing would be slow.

Each coordinate is cut into a factor's levels, so three or more factors are fairly even together,
which annealing on pairs would not give. A few swaps then even out the pairs.
"""

import numpy as np

from pydoe_mcd._cube.sobol import SOBOL_STEPS, sobol_points
from pydoe_mcd._support.compiled import kernel, random_below, random_stream
from pydoe_mcd._support.indexing import fast_argsort
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

from .balance import pair_counts

_MAX_SWAPPED_RUNS = 2**15  # only so many take part in swaps, which keeps them in the cache
_SWAP_WORK = 2**23  # proposals times factors, per stage
# The least gain, per factor, that a swap needs in each stage. Large ones first means fewer swaps.
_MIN_GAINS = (2.0, 1.0, 0.5, 0.25, 0.1, 1e-6, 1e-6)
_PAIR_COUNT_TOLERANCE = 0.75  # runs more or fewer than a pair of levels is due


def array_from_points(levels: Levels, runs: int, rng: Rng) -> Ints:
    """Return an array whose level counts differ by one at most.

    Levels follow their coordinate in order, which helps wherever neighbouring levels are alike.
    """
    counts = [np.diff((np.arange(s + 1) * runs + rng.integers(s)) // s) for s in levels]
    array = np.empty((runs, len(levels)), np.min_scalar_type(max(levels)))
    coordinates = sobol_points(len(levels), runs, rng)
    for column, level_counts, coordinate in zip(array.T, counts, coordinates, strict=True):
        in_order = np.repeat(np.arange(len(level_counts)), level_counts)
        column[fast_argsort(coordinate / SOBOL_STEPS)] = in_order
    _even_out_pairs(array, counts, rng)
    return array


def _even_out_pairs(array: Ints, counts: list[Ints], rng: Rng) -> None:
    """Swap levels in place, so that each pair of levels occurs about as often as it is due."""
    first_level = np.cumsum([0, *map(len, counts)])[:-1].astype(np.int32)
    numbered = array + first_level
    totals = np.concatenate(counts)
    excess = pair_counts(numbered, len(totals)) - np.outer(totals, totals / len(array))
    swapped = np.array(numbered[:_MAX_SWAPPED_RUNS], np.int32)
    stream = random_stream(rng)
    factor_of_level = np.repeat(np.arange(len(counts)), list(map(len, counts)))
    for min_gain in _MIN_GAINS:
        if (
            np.abs(excess[factor_of_level[:, None] != factor_of_level]).max()
            < _PAIR_COUNT_TOLERANCE
        ):
            break
        swap_levels(swapped, excess, _SWAP_WORK // len(counts), min_gain * len(counts), stream)
    array[:_MAX_SWAPPED_RUNS] = swapped - first_level


@kernel
def swap_levels(array: Ints, excess: Floats, steps: int, min_gain: float, stream: Ints) -> None:
    """Let random runs trade a level, if half the squared excess of pairs falls by `min_gain`.

    Levels are numbered through all factors. `excess` has each pair's count less its due.
    """
    runs, factors = array.shape
    for _ in range(steps):
        a, b, factor = (
            random_below(stream, runs),
            random_below(stream, runs),
            random_below(stream, factors),
        )
        x, y, change = array[a, factor], array[b, factor], 0.0
        if x == y:
            continue
        for other in range(factors):
            u, v = array[a, other], array[b, other]
            pair_change = excess[y, u] - excess[x, u] + excess[x, v] - excess[y, v] + 2
            change += pair_change * ((other != factor) & (u != v))
        if change > -min_gain:
            continue
        for other in range(factors):
            if other != factor:
                u, v = array[a, other], array[b, other]
                for level, partner, step in ((x, u, -1), (y, u, 1), (x, v, 1), (y, v, -1)):
                    excess[level, partner] += step
                    excess[partner, level] += step
        array[a, factor], array[b, factor] = y, x
