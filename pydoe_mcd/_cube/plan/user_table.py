"""Plan continuous columns for a categorical table that the user already has.

The rows are first put in coupled order, if such an order is found. Columns are planned for that
array, and each drawn layout is put back in the user's row order.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from pydoe_mcd._cube.arrays.coupled import full_factorial
from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.orderings.bins import is_coupled
from pydoe_mcd._cube.orderings.columns import MAX_SEARCHED_RUNS, best_columns, find_columns
from pydoe_mcd._cube.orderings.regular import coset_drawer
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.indexing import combination_numbers, inverse
from pydoe_mcd._support.types import Ints, Levels, Rng

from .existence import table_obstacle
from .plans import ClosestPlan, OrderedPlan, Plan, Sketch, UncoupledPlan

_MAX_SEARCH_STEPS = 4_000_000


@dataclass(frozen=True)
class _Reordered(Plan):
    """A plan for the table in coupled order, drawn in the user's order."""

    plan: Plan
    order: Ints

    def draw(self, rng: Rng) -> Layout:
        array, ranks = self.plan.draw(rng)
        rows = inverse(self.order)
        return Layout(array[rows], ranks.take(rows, axis=1))

    def sketch(self, levels: Levels, rng: Rng) -> Sketch:
        array, combinations, columns, _ = self.plan.sketch(levels, rng)
        rows = inverse(self.order)
        return Sketch(array[rows], Replicates.from_groups(combinations.group[rows]), columns)


def table_plan(
    table: Ints, all_levels: Levels, n: int, names: Sequence[str], *, strict: bool | None
) -> tuple[Plan, bool]:
    """Return a plan for the factors that vary, and whether it is exact.

    Unless `strict` is False, the search for an exact plan spares no effort.
    """
    varying = [j for j, count in enumerate(all_levels) if count > 1]
    array, levels = table[:, varying], tuple(all_levels[j] for j in varying)
    if n == 0 or not levels:
        return UncoupledPlan(array, n), True
    advice = "Use strict=False for the closest, or let mcd choose the array."
    if obstacle := table_obstacle(array, levels, [names[j] for j in varying]):
        problem = f"Coupled columns for this table cannot exist: {obstacle}. {advice}"
    elif (order := _coupled_order(array, levels, is_needed=strict is not False)) is None:
        problem = f"A coupled column for this table may exist, but none was found. {advice}"
    else:
        source = OrderingSource(array[order], levels)
        if (columns := best_columns(source, n)) is None:
            cosets = coset_drawer(source.array, levels, np.random.default_rng(0))
            columns = find_columns(source, n, by_search=False, draw=cosets)
        if columns is not None:
            return _Reordered(OrderedPlan(columns), order), True
        if not strict:
            return _Reordered(ClosestPlan(source, n), order), False
        problem = (
            f"This table can be coupled, but n={n} columns that do not cascade were not found. "
            "Use fewer columns, repeat the table's rows, or use strict=False for the closest."
        )
    if strict:
        raise ValueError(problem)
    order = np.concatenate(_factorials_and_rest(array, levels))
    return _Reordered(ClosestPlan(OrderingSource(array[order], levels), n), order), False


def _coupled_order(array: Ints, levels: Levels, *, is_needed: bool) -> Ints | None:
    """Return a coupled ordering of the rows, or None if none is found.

    The search takes as few rows as it can: those left over from full factorials, or one of several
    copies. All the rows of a long table are searched only if `is_needed`.
    """
    if is_coupled(array, levels, rows := np.arange(len(array))):
        return rows
    head, rest = _factorials_and_rest(array, levels)
    if len(head):
        order = _order_of_piece(array[rest], levels) if len(rest) else rest
        if order is not None:
            return np.concatenate([head, rest[order]])
    groups = Replicates.from_array(array, levels)
    copies = int(np.gcd.reduce(groups.sizes))
    piece = groups.runs.reshape(-1, copies)
    if copies > 1 and all(len(piece) % count == 0 for count in levels):
        order = _order_of_piece(array[piece[:, 0]], levels)
        if order is not None:
            return piece[order].T.ravel()
    if len(array) > MAX_SEARCHED_RUNS and not is_needed:
        return None
    order = _order_of_piece(array[groups.runs], levels)
    return None if order is None else groups.runs[order]


def _factorials_and_rest(array: Ints, levels: Levels) -> tuple[Ints, Ints]:
    """Return the rows that make up full factorials, in coupled order, and the others, sorted."""
    groups = Replicates.from_array(array, levels)
    if len(groups.sizes) < prod(levels):
        return groups.runs[:0], groups.runs
    copies = groups.sizes.min()
    cycle = combination_numbers(full_factorial(levels), levels)
    head = groups.runs[groups.starts[cycle] + np.arange(copies)[:, None]].ravel()
    return head, groups.runs[groups.index_in_group() >= copies]


def _order_of_piece(array: Ints, levels: Levels) -> Ints | None:
    """Find a coupled ordering of sorted rows: by cosets, or else by ever longer searches."""
    source = OrderingSource(array, levels)
    rng = np.random.default_rng(0)
    if (order := coset_drawer(array, levels, rng)()) is not None:
        return order
    for effort in (1, 2, 8) if source.can_search else ():
        order, conflicts = source.searched(
            effort * min(40_000 + 20 * len(array), _MAX_SEARCH_STEPS // 8), rng
        )
        if conflicts == 0:
            return order
    return None
