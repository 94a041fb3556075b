"""Designs for when a combination of levels has few runs or none.

Each factor follows one coordinate of evenly spread points. A few swaps then even out the pairs of
levels, and small shifts in rank spread each level evenly over each column.

Sobol points are best for the levels' means. But some pairs of their coordinates form checkerboards
within a level, so lattices serve where that happens, and wherever there are many columns.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from .._arrays.balance import combination_numbers, pair_counts
from .._compiled import below, kernel, random_stream
from .._design import Layout
from .._orderings.bins import inverse, rising_order
from .._types import Floats, Ints, Levels, Rng
from .gaps import first_without_gaps
from .lattices import point_ranks
from .products import decorrelated
from .sobol import SOBOL_STEPS, sobol_points

_MOST_LEVELS = 2048  # in all factors together; the table of pair counts grows with its square
_SWAPPED_RUNS = 2**15  # only so many take part in swaps, which keeps them in the cache
_SWAP_WORK = 2**23  # proposals times factors, per stage
# The least gain, per factor, that a swap needs in each stage. Large ones first means fewer swaps.
_GAINS = (2.0, 1.0, 0.5, 0.25, 0.1, 1e-6, 1e-6)
_EVEN_ENOUGH = 0.75  # runs more or fewer than a pair of levels is due
_SPREADING_PASSES = 2
_MOST_SOBOL_COLUMNS, _FEWEST_LATTICE_RUNS_PER_COLUMN = 3, 16
_TRIED_LATTICES = 2


def unreplicated_layout(counts: Sequence[Ints], n: int, runs: int, rng: Rng) -> Layout:
    """Return a Latin design in which each factor's levels have these counts.

    Levels follow a coordinate in order, which helps wherever neighbouring levels are alike.
    """
    levels = tuple(map(len, counts))

    def layout_from(orders: Ints) -> Layout:
        array = np.empty((runs, len(levels)), np.min_scalar_type(max(levels, default=0)))
        for column, times, order in zip(array.T, counts, orders, strict=False):
            column[order] = np.repeat(np.arange(len(times)), times)
        if len(levels) > 1 and sum(levels) <= _MOST_LEVELS:
            _even_out_pairs(array, counts, rng)
        return Layout(array, _spread_over_levels(orders[len(levels) :], array, levels))

    return first_without_gaps(map(layout_from, _point_sets(len(levels) + n, n, runs, rng)))


def unreplicated_ranks(array: Ints, levels: Levels, n: int, rng: Rng) -> Ints:
    """Return `n` columns for a given array. Similar rows are neighbours in one more coordinate."""
    rows = np.argsort(combination_numbers(array, levels), kind="stable").astype(np.int32)

    def layout_from(orders: Ints) -> Layout:
        row_of_point = rows[inverse(orders[0])]
        return Layout(array, _spread_over_levels(row_of_point[orders[1:]], array, levels))

    return first_without_gaps(map(layout_from, _point_sets(1 + n, n, len(array), rng))).ranks


def _point_sets(columns: int, n: int, runs: int, rng: Rng) -> Iterator[Ints]:
    """Yield those to try. Each has, for every coordinate, the points in rising order."""
    if n <= _MOST_SOBOL_COLUMNS or runs < _FEWEST_LATTICE_RUNS_PER_COLUMN * columns:
        yield _sobol_orders(columns, runs, rng)
    if runs >= _FEWEST_LATTICE_RUNS_PER_COLUMN * columns:
        for more_parts in range(_TRIED_LATTICES):
            yield np.array(
                [inverse(ranks) for ranks in point_ranks(columns, runs, more_parts, rng)]
            )


def _sobol_orders(columns: int, runs: int, rng: Rng) -> Ints:
    orders = sobol_points(columns, runs, rng)
    for order in orders:
        order[:] = rising_order(order / SOBOL_STEPS)
    return orders


def _even_out_pairs(array: Ints, counts: Sequence[Ints], rng: Rng) -> None:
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
        a, b, factor = below(stream, runs), below(stream, runs), below(stream, factors)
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


def _spread_over_levels(orders: Ints, array: Ints, levels: Levels) -> Ints:
    """Turn orderings into ranks, after moving each run to where its levels would have it."""
    runs = len(array)
    numbered = np.array(array + np.cumsum((0, *levels))[:-1], np.int32, order="C")
    spacings = runs / np.bincount(numbered.ravel()).clip(1)
    ranks, wanted = np.empty_like(orders), np.empty(runs)
    for column, order in zip(ranks, orders, strict=True):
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
