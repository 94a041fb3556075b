"""Designs for when a combination of levels has few runs or none.

With few columns, Sobol points give the levels and the ranks, as that is best for the levels' means.
Small shifts in rank then spread each level evenly over each column. But some pairs of coordinates
form checkerboards within a level. Where that happens, and wherever there are many columns, the
points of lattices are labelled instead. Either way, a few swaps even out the pairs of levels.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pydoe_mcd._cube.arrays.balance import pair_counts
from pydoe_mcd._cube.orderings.bins import rising_order
from pydoe_mcd._support.compiled import kernel, random_below, random_stream
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Floats, Ints, Levels, Rng

from .gaps import first_without_gaps
from .labelling import Labeller
from .lattices import lattice_ranks
from .products import decorrelated
from .sobol import SOBOL_STEPS, sobol_points

_MAX_LEVELS = 2048  # in all factors together; the table of pair counts grows with its square
_SWAPPED_RUNS = 2**15  # only so many take part in swaps, which keeps them in the cache
_SWAP_WORK = 2**23  # proposals times factors, per stage
# The least gain, per factor, that a swap needs in each stage. Large ones first means fewer swaps.
_GAINS = (2.0, 1.0, 0.5, 0.25, 0.1, 1e-6, 1e-6)
_EVEN_ENOUGH = 0.75  # runs more or fewer than a pair of levels is due
_SPREADING_PASSES = 2
_MIN_LATTICE_RUNS_PER_COLUMN = 3
_MAX_SOBOL_COLUMNS, _MAX_TRIES, _MAX_TRIED_RUNS = 3, 6, 2**19  # the last is for all tries


def unreplicated_layout(counts: Sequence[Ints], n: int, runs: int, rng: Rng) -> Layout:
    """Return a Latin design in which each factor's levels have these counts."""

    def layouts() -> Iterator[Layout]:
        tries = np.clip(_MAX_TRIED_RUNS // runs, 1, _MAX_TRIES) if n <= _MAX_SOBOL_COLUMNS else 0
        for skipped in range(tries):
            yield _from_sobol_points(counts, n, runs, skipped, rng)
        yield _from_lattices(counts, n, runs, rng)

    return first_without_gaps(layouts()) if n <= _MAX_SOBOL_COLUMNS else next(layouts())


def _from_sobol_points(counts: Sequence[Ints], n: int, runs: int, skipped: int, rng: Rng) -> Layout:
    """Levels follow a coordinate in order, which helps wherever neighbouring levels are alike."""
    levels = tuple(map(len, counts))
    points = sobol_points(len(levels) + skipped + n, runs, rng)
    array = np.empty((runs, len(levels)), np.min_scalar_type(max(levels, default=0)))
    for column, times, coordinate in zip(array.T, counts, points, strict=False):
        column[rising_order(coordinate / SOBOL_STEPS)] = np.repeat(np.arange(len(times)), times)
    _even_out_pairs(array, counts, rng)
    ranks = points[len(levels) + skipped :]
    for coordinate in ranks:
        coordinate[:] = inverse(rising_order(coordinate / SOBOL_STEPS))
    return Layout(array, _spread_over_levels(ranks, array, levels))


def _from_lattices(counts: Sequence[Ints], n: int, runs: int, rng: Rng) -> Layout:
    ranks = _point_ranks(n, runs, rng)
    array = np.empty((runs, len(counts)), np.min_scalar_type(max(map(len, counts), default=0)))
    labeller, anyone = Labeller(ranks, len(counts), rng), np.zeros(runs, np.int64)
    for column, times in zip(array.T, counts, strict=True):
        every = np.arange(len(times))
        column[:] = labeller.slots(anyone, np.zeros_like(every), every, times)
    _even_out_pairs(array, counts, rng)
    return Layout(array, ranks)


def unreplicated_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns for a given array. A point only takes labels that some row has."""
    ranks = _point_ranks(n, len(array), rng)
    labeller = Labeller(ranks, len(levels), rng)
    of_rows, of_points = np.zeros((2, len(array)), np.int64)  # numbers for their labels so far
    for column, count in zip(array.T, levels, strict=True):
        keys = of_rows * count + column
        slots, of_rows, times = np.unique(keys, return_inverse=True, return_counts=True)
        of_points = labeller.slots(of_points, slots // count, slots % count, times)
    point_of_row = np.argsort(of_points)[inverse(np.argsort(of_rows))]
    return _spread_over_levels(ranks[:, point_of_row], array, levels)


def _point_ranks(n: int, runs: int, rng: Rng) -> Ints:
    if runs < _MIN_LATTICE_RUNS_PER_COLUMN * n or not n:
        return rng.permuted(np.tile(np.arange(runs, dtype=np.int32), (n, 1)), axis=1)
    return lattice_ranks(np.zeros((runs, 1), np.uint8), (1,), n, rng)


def _even_out_pairs(array: Ints, counts: Sequence[Ints], rng: Rng) -> None:
    if len(counts) < 2 or sum(map(len, counts)) > _MAX_LEVELS:
        return
    first_level = np.cumsum([0, *map(len, counts)])[:-1].astype(np.int32)
    numbered, totals = array + first_level, np.concatenate(counts)
    excess = pair_counts(numbered, len(totals)) - np.outer(totals, totals / len(array))
    swapped, stream = np.array(numbered[:_SWAPPED_RUNS], np.int32), random_stream(rng)
    owner = np.repeat(np.arange(len(counts)), list(map(len, counts)))
    for gain in _GAINS:
        if np.abs(excess[owner[:, None] != owner]).max() < _EVEN_ENOUGH:
            break
        swap_levels(swapped, excess, _SWAP_WORK // len(counts), gain * len(counts), stream)
    array[:_SWAPPED_RUNS] = swapped - first_level


@kernel
def swap_levels(array: Ints, excess: Floats, steps: int, least_gain: float, stream: Ints) -> None:
    """Let random runs trade a level, if half the squared excess of pairs falls by `least_gain`."""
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
            own = excess[y, u] - excess[x, u] + excess[x, v] - excess[y, v] + 2
            change += own * ((other != factor) & (u != v))
        if change > -least_gain:
            continue
        for other in range(factors):
            if other != factor:
                u, v = array[a, other], array[b, other]
                for level, partner, step in ((x, u, -1), (y, u, 1), (x, v, 1), (y, v, -1)):
                    excess[level, partner] += step
                    excess[partner, level] += step
        array[a, factor], array[b, factor] = y, x


def _spread_over_levels(ranks: Ints, array: Ints, levels: Levels) -> Ints:
    """Move each run to where its levels would have it."""
    runs = len(array)
    numbered = np.array(array + np.cumsum((0, *levels))[:-1], np.int32, order="C")
    spacings = runs / np.bincount(numbered.ravel()).clip(1)
    wanted = np.empty(runs)
    for column in ranks:
        order = inverse(column)
        for _ in range(_SPREADING_PASSES):
            wanted_ranks(numbered.take(order, axis=0), spacings, spacings / 2, wanted)
            wanted -= wanted.min()
            order = order[rising_order(wanted / (wanted.max() + 1))]
        column[:] = inverse(order)
    return decorrelated(ranks, ())


@kernel
def wanted_ranks(rows: Ints, spacings: Floats, next_place: Floats, wanted: Floats) -> None:
    """Add to each row's rank how far it is, for each factor, from even spacing within its level."""
    for rank in range(len(rows)):
        wanted[rank] = rank
        for factor in range(rows.shape[1]):
            level = rows[rank, factor]
            wanted[rank] += next_place[level] - (rank + 0.5)
            next_place[level] += spacings[level]
