"""Collect orderings into the columns of a design.

Planning finds one set of columns with a fixed seed, which settles whether a request succeeds. A
user's seed then replaces each of them by a fresh one where it can, so it can never cause a failure.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._types import Ints, Rng
from .bins import Signature, cascading_sizes, is_coupled
from .source import OrderingSource, enough_replicates

SEARCHED_RUNS = 8192
_MOST_OVERLAP = 0.8  # columns that share more of their bins clump almost as if they cascaded
_APART_COLUMNS, _APART_RUNS, _APART_STEPS, _APART_STARTS = 6, 512, 3000, 5
_TIE_TRIALS = 32
_CLOSEST_STEPS = 1_000_000  # shared by the columns of an inexact design
_MOST_CLOSEST_WORK = 5 * 10**8  # steps times their cost, which grows with the levels


@dataclass(frozen=True)
class Columns:
    """Proof that an array has `n` exact columns, and the way to draw others."""

    source: OrderingSource
    n: int
    by_search: bool
    witness: tuple[Ints, ...]  # empty when replicates are proof enough
    overlap: float

    @property
    def are_well_apart(self) -> bool:
        return self.overlap <= _MOST_OVERLAP


def worth_searching(source: OrderingSource, n: int) -> bool:
    """Search mixes best. Past these sizes it is slow, or replicates mix as well."""
    is_rich = source.runs >= 1024 and source.is_complete and source.runs >= 16 * source.combinations
    return source.can_search and source.runs <= min(SEARCHED_RUNS, 2**20 // n) and not is_rich


def _drawer(source: OrderingSource, by_search: bool, rng: Rng) -> Callable[[], Ints | None]:
    def search() -> Ints | None:
        order, conflicts = source.searched(30_000 + 10 * source.runs, rng)
        return None if conflicts else order

    return search if by_search else lambda: source.varied(rng)


def find_columns(
    source: OrderingSource,
    n: int,
    *,
    by_search: bool,
    draw: Callable[[], Ints | None] | None = None,
) -> Columns | None:
    """Look for `n` coupled orderings that do not cascade, with a fixed seed and fixed effort."""
    is_proven = enough_replicates(source.runs - source.combinations, n, source.levels)
    if is_proven and source.is_complete and not by_search:
        return Columns(source, n, False, (), 0.0)
    draw = draw or _drawer(source, by_search, np.random.default_rng(0))
    found: list[Ints] = []
    seen: set[tuple[int, int]] = set()
    failures = repeats = 0
    while len(found) < (min(n, 2) if is_proven else n):
        order = draw()
        if order is None:
            failures += 1
        elif seen.isdisjoint(signature := source.partitions.signature(order)):
            found.append(order)
            seen |= signature
            repeats = 0
        else:
            repeats += 1
        patience = min(12 * len(found), 400, 8 + 2**17 // source.runs)
        if failures > len(found) // 2 or repeats > patience:
            return None
    overlap = source.partitions.overlap(*found[:2]) if n > 1 else 0.0
    return Columns(source, n, by_search, () if is_proven else tuple(found), overlap)


def best_columns(source: OrderingSource, n: int) -> Columns | None:
    """Look for columns by search where that is worth it, and else by variation."""
    searched = find_columns(source, n, by_search=True) if worth_searching(source, n) else None
    return searched or find_columns(source, n, by_search=False)


def has_tied_runs(columns: Columns) -> bool:
    """Tell whether some two runs share a bin in each of many orderings, drawn with a fixed seed."""
    source = columns.source
    draw = _drawer(source, columns.by_search, np.random.default_rng(0))
    sizes = cascading_sizes(source.levels, source.runs)
    groups = {size: np.zeros(source.runs, int) for size in sizes}
    for _ in range(_TIE_TRIALS):
        if groups and (order := draw()) is not None:
            for size, group in list(groups.items()):
                split = group * source.runs + np.argsort(order) // size
                distinct, groups[size] = np.unique(split, return_inverse=True)
                if len(distinct) == source.runs:
                    del groups[size]
    return bool(groups)


def draw_exact(columns: Columns, rng: Rng) -> Ints:
    """Return `n` random orderings, one per row: coupled, and no two cascading."""
    source, sign = columns.source, columns.source.partitions.signature
    draw = _drawer(source, columns.by_search, rng)
    reserved = [sign(order) for order in columns.witness]
    seen: set[tuple[int, int]] = set().union(*reserved)
    orders = np.empty((columns.n, source.runs), np.int32)
    apart = _kept_apart(source, columns.n, rng) if columns.by_search else []
    for index, column in enumerate(orders):
        seen -= reserved[index] if reserved else Signature()
        fresh = _first_unseen(apart.pop, sign, seen, 1) if apart else None
        fresh = fresh or _first_unseen(draw, sign, seen, 3)
        if fresh is None and reserved:
            fresh = source.blocks_shuffled(columns.witness[index], rng), reserved[index]
        while fresh is None:  # ends, by the count in `enough_replicates`
            fresh = _first_unseen(lambda: source.varied(rng), sign, seen, 1)
        column[:] = fresh[0]
        seen |= fresh[1]
        if not is_coupled(source.array, source.levels, fresh[0]):
            raise AssertionError("A drawn column is not coupled. Please report this request.")
    return orders


def _kept_apart(source: OrderingSource, n: int, rng: Rng) -> list[Ints]:
    """Return a few orderings in which no two runs share a bin twice, or none.

    Two runs that share a bin in every column are close for good: the optimiser seldom parts them.
    """
    for _ in range(_APART_STARTS if n > 1 and source.runs <= _APART_RUNS else 0):
        found: list[Ints] = []
        while len(found) < min(n, _APART_COLUMNS):
            order, conflicts = source.searched(_APART_STEPS, rng, found)
            if conflicts:
                break
            found.append(order)
        if len(found) > 1:
            return found
    return []


def _first_unseen(
    draw: Callable[[], Ints | None],
    sign: Callable[[Ints], Signature],
    seen: set[tuple[int, int]],
    tries: int,
) -> tuple[Ints, Signature] | None:
    for _ in range(tries):
        order = draw()
        if order is not None and seen.isdisjoint(signature := sign(order)):
            return order, signature
    return None


def draw_closest(source: OrderingSource, n: int, rng: Rng) -> Ints:
    """Return `n` orderings with as few conflicts as were found, not cascading if that is free."""
    steps = min(max(_CLOSEST_STEPS // n, 20_000), 200_000) + 20 * source.runs
    steps = min(steps, _MOST_CLOSEST_WORK // (n * (32 + sum(source.levels))))
    seen: set[tuple[int, int]] = set()
    orders = np.empty((n, source.runs), np.int32)
    tries, is_ordered = 40, is_coupled(source.array, source.levels, np.arange(source.runs))
    sign = source.partitions.signature
    for column in orders:
        order, conflicts = rng.permutation(source.runs), 1
        for _ in range(tries if source.can_search else 0):
            order, conflicts = source.searched(steps, rng)
            if conflicts or seen.isdisjoint(sign(order)):
                break
        else:
            tries = 2  # the splits are used up
        if conflicts and is_ordered and seen.isdisjoint(sign(varied := source.varied(rng))):
            order = varied
        column[:] = order
        seen |= sign(order)
    return orders
