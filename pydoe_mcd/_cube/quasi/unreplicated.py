"""Designs for when a combination of levels has few runs or none.

With few columns, Sobol points give the levels and the ranks, as that is best for the levels' means.
Small shifts in rank then spread each level evenly over each column. But some pairs of coordinates
form checkerboards within a level. Where that happens, and wherever there are many columns, the
points of lattices are labelled instead. Either way, a few swaps even out the pairs of levels.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pydoe_mcd._cube.arrays.balance import pair_counts
from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.orderings.bins import fast_argsort
from pydoe_mcd._support.compiled import kernel, random_below, random_stream
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

from .inspection import soundest
from .labelling import Labeller
from .lattices import lattice_ranks
from .products import decorrelated
from .sobol import SOBOL_STEPS, sobol_points

_MAX_BALANCED_LEVELS = 2048  # of all factors; the table of pair counts grows with its square
_MAX_SWAPPED_RUNS = 2**15  # only so many take part in swaps, which keeps them in the cache
_SWAP_WORK = 2**23  # proposals times factors, per stage
# The least gain, per factor, that a swap needs in each stage. Large ones first means fewer swaps.
_MIN_GAINS = (2.0, 1.0, 0.5, 0.25, 0.1, 1e-6, 1e-6)
_PAIR_COUNT_TOLERANCE = 0.75  # runs more or fewer than a pair of levels is due
_SPREADING_PASSES = 2
_MIN_LATTICE_RUNS_PER_COLUMN = 3
_MAX_SOBOL_COLUMNS = 3
_MAX_TRIES = 6  # sets of Sobol points
_MAX_TRIED_RUNS = 2**19  # in all tries together


def unreplicated_layout(counts: Sequence[Ints], n: int, runs: int, rng: Rng) -> Layout:
    """Return a Latin design in which each factor's levels have these counts."""

    def layouts() -> Iterator[Layout]:
        tries = np.clip(_MAX_TRIED_RUNS // runs, 1, _MAX_TRIES) if n <= _MAX_SOBOL_COLUMNS else 0
        for skipped in range(tries):
            yield _from_sobol_points(counts, n, runs, skipped, rng)
        yield _from_lattices(counts, n, runs, rng)

    return soundest(layouts()) if n <= _MAX_SOBOL_COLUMNS else next(layouts())


def _from_sobol_points(counts: Sequence[Ints], n: int, runs: int, skipped: int, rng: Rng) -> Layout:
    """Take the levels from the first coordinates, and the ranks from those after `skipped` more.

    Levels follow their coordinate in order, which helps wherever neighbouring levels are alike.
    """
    levels = tuple(map(len, counts))
    points = sobol_points(len(levels) + skipped + n, runs, rng)
    array = np.empty((runs, len(levels)), np.min_scalar_type(max(levels, default=0)))
    for column, level_counts, coordinate in zip(array.T, counts, points, strict=False):
        column[fast_argsort(coordinate / SOBOL_STEPS)] = np.repeat(
            np.arange(len(level_counts)), level_counts
        )
    _even_out_pairs(array, counts, rng)
    ranks = points[len(levels) + skipped :]
    for coordinate in ranks:
        coordinate[:] = inverse(fast_argsort(coordinate / SOBOL_STEPS))
    return Layout(array, _spread_over_levels(ranks, array, levels))


def _from_lattices(counts: Sequence[Ints], n: int, runs: int, rng: Rng) -> Layout:
    """Take the ranks from lattices, and then assign levels to their points."""
    ranks = _point_ranks(n, runs, rng)
    array = np.empty((runs, len(counts)), np.min_scalar_type(max(map(len, counts), default=0)))
    labeller = Labeller(ranks, len(counts), rng)
    single_group = np.zeros(runs, np.int64)
    for column, level_counts in zip(array.T, counts, strict=True):
        levels = np.arange(len(level_counts))
        column[:] = labeller.slots(single_group, np.zeros_like(levels), levels, level_counts)
    _even_out_pairs(array, counts, rng)
    return Layout(array, ranks)


def unreplicated_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns of ranks for a given array.

    Points are assigned levels, only in combinations that the array has, and then matched to rows.
    """
    ranks = _point_ranks(n, len(array), rng)
    labeller = Labeller(ranks, len(levels), rng)
    row_groups, point_groups = np.zeros((2, len(array)), np.int64)  # by their levels so far
    for column, count in zip(array.T, levels, strict=True):
        keys = row_groups * count + column
        slots, row_groups, slot_counts = np.unique(keys, return_inverse=True, return_counts=True)
        point_groups = labeller.slots(point_groups, slots // count, slots % count, slot_counts)
    point_of_row = np.argsort(point_groups)[inverse(np.argsort(row_groups))]
    return _spread_over_levels(ranks[:, point_of_row], array, levels)


def _point_ranks(n: int, runs: int, rng: Rng) -> Ints:
    """Return the ranks of lattice points, or random ranks if there are too few runs."""
    if runs < _MIN_LATTICE_RUNS_PER_COLUMN * n or not n:
        return rng.permuted(np.tile(np.arange(runs, dtype=np.int32), (n, 1)), axis=1)
    array = np.zeros((runs, 1), np.uint8)
    return lattice_ranks(array, (1,), Replicates.from_groups(array[:, 0]), n, rng)


def _even_out_pairs(array: Ints, counts: Sequence[Ints], rng: Rng) -> None:
    """Swap levels in place, so that each pair of levels occurs about as often as it is due."""
    if len(counts) < 2 or sum(map(len, counts)) > _MAX_BALANCED_LEVELS:
        return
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


def _spread_over_levels(ranks: Ints, array: Ints, levels: Levels) -> Ints:
    """Shift the ranks a little, so that each level's runs are evenly spaced in each column."""
    runs = len(array)
    numbered = np.array(array + np.cumsum((0, *levels))[:-1], np.int32, order="C")
    spacings = runs / np.bincount(numbered.ravel()).clip(1)
    wanted = np.empty(runs)
    for column in ranks:
        order = inverse(column)
        for _ in range(_SPREADING_PASSES):
            wanted_ranks(numbered.take(order, axis=0), spacings, spacings / 2, wanted)
            wanted -= wanted.min()
            order = order[fast_argsort(wanted / (wanted.max() + 1))]
        column[:] = inverse(order)
    return decorrelated(ranks, ())


@kernel
def wanted_ranks(rows: Ints, spacings: Floats, next_position: Floats, wanted: Floats) -> None:
    """Fill `wanted` with each row's rank, plus its offsets from even spacing in its levels.

    `rows` is sorted by rank. `next_position` has the ideal position of each level's next run.
    """
    for rank in range(len(rows)):
        wanted[rank] = rank
        for factor in range(rows.shape[1]):
            level = rows[rank, factor]
            wanted[rank] += next_position[level] - (rank + 0.5)
            next_position[level] += spacings[level]
