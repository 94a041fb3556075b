"""Collect orderings into the columns of a design.

Planning finds one set of columns with a fixed seed, which settles whether a request succeeds. A
user's seed then replaces each of them by a fresh column where it can, so no seed causes a failure.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pydoe_mcd._support.types import Ints, Rng

from .bins import Signature, is_coupled
from .source import OrderingSource, enough_replicates

MAX_SEARCHED_RUNS = 8192  # beyond this, the min-conflicts search for an ordering is too slow
_TOTAL_CLOSEST_STEPS = 400_000  # shared by the columns of an inexact design
_MAX_CLOSEST_WORK = 2 * 10**8  # steps times their cost, which grows with the levels


@dataclass(frozen=True)
class Columns:
    """Proof that an array has `n` exact columns, and the way to draw others."""

    source: OrderingSource
    n: int
    by_search: bool  # whether fresh orderings are searched for, or varied from the row order
    witness: tuple[Ints, ...]  # `n` such orderings, or none when replicates are proof enough


def worth_searching(source: OrderingSource, n: int) -> bool:
    """Tell whether to search for `n` orderings, rather than vary the row order.

    Search mixes the runs best. But it is slow in a large design, and needless where a full
    factorial has many replicates.
    """
    has_many_replicates = (
        source.runs >= 1024 and source.is_complete and source.runs >= 16 * source.combinations
    )
    return (
        source.can_search
        and source.runs <= min(MAX_SEARCHED_RUNS, 2**20 // n)
        and not has_many_replicates
    )


def _drawer(source: OrderingSource, by_search: bool, rng: Rng) -> Callable[[], Ints | None]:
    """Return a function that gives a random coupled ordering, or None when its search fails."""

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
    is_proven = _has_enough_replicates(source, n)
    if is_proven and not by_search:
        return Columns(source, n, False, ())
    draw = draw or _drawer(source, by_search, np.random.default_rng(0))
    orders: list[Ints] = []
    seen: set[tuple[int, int]] = set()
    failures = cascades = 0
    while len(orders) < (min(n, 2) if is_proven else n):
        order = draw()
        if order is None:
            failures += 1
        elif seen.isdisjoint(signature := source.partitions.signature(order)):
            orders.append(order)
            seen |= signature
            cascades = 0
        else:
            cascades += 1
        patience = min(12 * len(orders), 400, 8 + 2**17 // source.runs)
        if failures > len(orders) // 2 or cascades > patience:
            return None
    return Columns(source, n, by_search, () if is_proven else tuple(orders))


def best_columns(source: OrderingSource, n: int) -> Columns | None:
    """Look for columns by search where that is worth it, and else by varying the row order."""
    searched = find_columns(source, n, by_search=True) if worth_searching(source, n) else None
    return searched or find_columns(source, n, by_search=False)


def draw_exact(columns: Columns, rng: Rng) -> Ints:
    """Return `n` random orderings, one per row: coupled, and no two cascading."""
    source = columns.source
    signature_of = columns.source.partitions.signature
    draw = _drawer(source, columns.by_search, rng)
    witness_signatures = [signature_of(order) for order in columns.witness]
    seen: set[tuple[int, int]] = set().union(*witness_signatures)
    orders = np.empty((columns.n, source.runs), np.int32)
    # Each witness's bins stay reserved until its column is drawn, so it can serve as a fallback.
    for index, column in enumerate(orders):
        seen -= witness_signatures[index] if witness_signatures else Signature()
        fresh = _first_unseen(draw, signature_of, seen, 3)
        if fresh is None and witness_signatures:
            fresh = source.blocks_shuffled(columns.witness[index], rng), witness_signatures[index]
        while fresh is None:  # ends, by the count in `enough_replicates`
            fresh = _first_unseen(lambda: source.varied(rng), signature_of, seen, 1)
        column[:] = fresh[0]
        seen |= fresh[1]
        if not is_coupled(source.array, source.levels, fresh[0]):
            raise AssertionError("A drawn column is not coupled. Please report this request.")
    return orders


def _first_unseen(
    draw: Callable[[], Ints | None],
    signature_of: Callable[[Ints], Signature],
    seen: set[tuple[int, int]],
    tries: int,
) -> tuple[Ints, Signature] | None:
    """Return the first of `tries` draws that cascades with nothing `seen`, and its signature."""
    for _ in range(tries):
        order = draw()
        if order is not None and seen.isdisjoint(signature := signature_of(order)):
            return order, signature
    return None


def draw_closest(source: OrderingSource, n: int, rng: Rng) -> Ints:
    """Return `n` orderings with as few conflicts as were found without making them cascade.

    A large array's leading rows are usually in coupled order already. Only the rest is searched.
    """
    head = None if worth_searching(source, n) else _coupled_head(source, n)
    if head is None:
        return _searched_orderings(source, n, rng)
    orders = draw_exact(Columns(head, n, False, ()), rng)
    if head is source:
        return orders
    tail = OrderingSource(source.array[head.runs :], source.levels)
    orders = np.hstack([orders, head.runs + _searched_orderings(tail, n, rng)])
    for order in orders:
        order[:] = source.blocks_shuffled(order, rng)
    return orders


def _has_enough_replicates(source: OrderingSource, n: int) -> bool:
    """Tell whether the array's replicates are proof of `n` columns that do not cascade."""
    return enough_replicates(source.runs - source.combinations, n, source.levels)


def _coupled_head(source: OrderingSource, n: int) -> OrderingSource | None:
    """Return the leading blocks in coupled order, if most of their runs have replicates."""
    runs = source.coupled_runs
    if 0 < runs < source.runs:
        source = OrderingSource(source.array[:runs], source.levels)
    has_replicates = runs >= 2 * source.combinations and _has_enough_replicates(source, n)
    return source if has_replicates else None


def _searched_orderings(source: OrderingSource, n: int, rng: Rng) -> Ints:
    """Return `n` orderings with few conflicts, searching less hard where the result cascades."""
    if source.runs > MAX_SEARCHED_RUNS:
        from .greedy import greedy_ordering

        return np.array([greedy_ordering(source.array, source.levels, rng) for _ in range(n)])
    steps = min(_TOTAL_CLOSEST_STEPS // n, 100_000) + 10 * source.runs
    steps = min(steps, _MAX_CLOSEST_WORK // (n * (32 + sum(source.levels))))
    can_vary = _has_enough_replicates(source, n) and source.coupled_runs == source.runs
    seen: set[tuple[int, int]] = set()
    orders = np.empty((n, source.runs), np.int32)
    signature_of = source.partitions.signature
    for column in orders:
        order, conflicts = rng.permutation(source.runs), 1
        for search_steps in (steps, steps // 4, source.runs, 0) if source.can_search else ():
            order, conflicts = source.searched(search_steps, rng)
            if seen.isdisjoint(signature_of(order)):
                break
        if conflicts and can_vary:
            order = source.varied(rng)
        column[:] = order
        seen |= signature_of(order)
    return orders
