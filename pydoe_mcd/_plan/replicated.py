"""A second plan, for an array that ties runs together.

A run with only one possible set of partners shares their bin in every column, and no optimiser can
part them. A replicate gives it a choice, at the price of fewer distinct combinations.
"""

from itertools import chain

from .._arrays.balance import verified
from .._orderings.columns import best_columns, has_tied_runs
from .._orderings.source import OrderingSource
from .bases import candidate_arrays, repeated_arrays
from .plans import OrderedPlan, Plan


def replicated_plan(usual: Plan | None) -> OrderedPlan | None:
    """Return an exact plan that ties no runs, if the `usual` one does and is no full factorial."""
    if not isinstance(usual, OrderedPlan):
        return None
    source, n = usual.columns.source, usual.columns.n
    if n < 2 or source.is_factorial or not has_tied_runs(usual.columns):
        return None
    levels, runs = source.levels, source.runs
    for array in chain(candidate_arrays(levels, runs), repeated_arrays(levels, runs)):
        columns = best_columns(OrderingSource(array, levels), n)
        if columns is not None and not has_tied_runs(columns):
            verified(array, levels)
            return OrderedPlan(columns)
    return None
