"""Construct a design for each kind of request: exact, even, weighted, or on a given array."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.growth.levels import dealt_array
from pydoe_mcd._cube.optimise.parting import parted
from pydoe_mcd._cube.orderings.bins import Partitions
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._cube.plan.closest import closest_array
from pydoe_mcd._cube.plan.plans import Plan
from pydoe_mcd._cube.plan.sizes import varying
from pydoe_mcd._cube.scramble import labelled, rows_shuffled, scrambled
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Ints, Levels, Rng

from .pieces import in_few_sizes
from .thresholds import BEAT_RANDOM_PAIRING, suits_lattices

_MAX_TRIED_PLANS = 2  # a subspace plan, which has no array to offer, may come first


def exact(plans: Iterable[Plan], n: int, rng: Rng) -> Layout | None:
    """Add coupled lattice columns to an exact plan's array, or return None if no plan suits.

    An array suits if it has enough runs per combination, and the columns do not cascade.
    """

    def add_columns(array: Ints, levels: Levels) -> Layout | None:
        source = OrderingSource(array, levels)
        if source.runs < BEAT_RANDOM_PAIRING * source.combinations:
            return None
        from .lattices import coupled_lattice_ranks

        drawn = Layout(source.array, coupled_lattice_ranks(source, n, rng))
        layout = parted(drawn, levels, rng).layout
        return None if _has_cascade(layout.ranks, source.partitions) else layout

    layouts = (
        plan.with_columns(add_columns) for plan in islice(plans, _MAX_TRIED_PLANS if n else 0)
    )
    return next((layout for layout in layouts if layout is not None), None)


def _has_cascade(ranks: Ints, partitions: Partitions) -> bool:
    """Tell whether two columns seem to group the runs into the same bins, at any bin size."""
    hashes = [bin_hash for column in ranks for bin_hash in partitions.signature(inverse(column))]
    return len(set(hashes)) < len(hashes)


def even(all_levels: Levels, n: int, runs: int, rng: Rng) -> Layout:
    """Return a scrambled design with even levels and even pairs, and no regard to bins."""
    levels = varying(all_levels)
    if n == 0 or suits_lattices(runs, n, levels):
        layout = beside(closest_array(levels, runs, rng), levels, n, rng)
        return finished(layout, all_levels, rng)
    from .unreplicated import unreplicated_layout

    used_levels = (min(count, runs) for count in levels)
    counts = [np.diff((np.arange(s + 1) * runs + rng.integers(s)) // s) for s in used_levels]
    layout = labelled(unreplicated_layout(counts, n, runs, rng), all_levels, rng, keeps_order=True)
    return rows_shuffled(layout, rng)


def finished(layout: Layout, all_levels: Levels, rng: Rng) -> Layout:
    """Relabel a layout at random, and shuffle its rows unless it is made of lattices.

    The runs of each combination in a lattice design are in a random order already.
    """
    n, runs = layout.ranks.shape
    is_shuffled = n > 0 and suits_lattices(runs, n, all_levels)
    return (labelled if is_shuffled else scrambled)(layout, all_levels, rng)


def weighted(counts: Sequence[Ints], n: int, runs: int, rng: Rng) -> Layout:
    """Return a design in which each factor's levels have these counts."""
    levels = tuple(map(len, counts))
    if suits_lattices(runs, n, levels):
        layout = _beside_lattices(dealt_array(counts, runs, rng), levels, n, rng)
        if layout is not None:
            return layout
    from .unreplicated import unreplicated_layout

    return unreplicated_layout(counts, n, runs, rng)


def beside(array: Ints, levels: Levels, n: int, rng: Rng) -> Layout:
    """Add Latin columns to a given array, with no regard to bins."""
    if (layout := _beside_lattices(array, levels, n, rng)) is not None:
        return layout
    from .unreplicated import unreplicated_ranks

    return Layout(array, unreplicated_ranks(array, levels, n, rng))


def _beside_lattices(array: Ints, levels: Levels, n: int, rng: Rng) -> Layout | None:
    """Give each combination a lattice, or return None if they are too small or too unequal."""
    if n == 0:
        return Layout(array, np.empty((0, len(array)), np.int32))
    if not suits_lattices(len(array), n, levels):
        return None
    from .lattices import lattice_ranks

    groups = in_few_sizes(Replicates.from_array(array, levels), array, n)
    return None if groups is None else Layout(array, lattice_ranks(array, levels, groups, n, rng))


def within_strata(array: Ints, levels: Levels, rng: Rng) -> Layout:
    """Return columns whose leading digits are the array's levels (Tang, 1993)."""
    ranks = beside(array, levels, len(levels), rng).ranks
    for column, strata in zip(ranks, array.T, strict=True):
        column[:] = inverse(np.argsort(strata.astype(np.int64) * len(array) + column))
    return Layout(array, ranks)


def within_grid(layout: Layout, levels: Levels, s: int, rng: Rng) -> Layout:
    """Rearrange the runs that share their levels and their cell of the `s` by `s` grids."""
    n, runs = layout.ranks.shape
    cell_levels = levels + (s,) * n
    if not suits_lattices(runs, n, cell_levels):
        return layout
    from .lattices import rearranged_ranks

    cells = np.column_stack([layout.categorical, layout.ranks.T // (runs // s)])
    return layout._replace(ranks=rearranged_ranks(layout.ranks, cells, cell_levels, rng))
