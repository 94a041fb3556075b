"""Plan an exact design: the subspace engine first, then known arrays, then search.

Here and below, `levels` holds no 1.
"""

from functools import lru_cache
from math import prod

import numpy as np

from .._algebra.integers import common_prime_power, multiplicity
from .._arrays.balance import verified
from .._arrays.catalogue import catalogued_array
from .._arrays.coupled import can_develop
from .._arrays.orthogonal import has_array, orthogonal_array
from .._orderings.columns import SEARCHED_RUNS, Columns, best_columns, worth_searching
from .._orderings.source import OrderingSource, enough_replicates
from .._subspace.vectors import choose_vectors
from .._types import Ints, Levels
from .bases import candidate_arrays, replications, searched_array
from .existence import size_obstacle
from .plans import OrderedPlan, Plan, SubspacePlan, UncoupledPlan


def exact_plan(n: int, levels: Levels, runs: int) -> Plan | None:
    if not levels:
        return UncoupledPlan(np.empty((runs, 0), np.uint8), n)
    if size_obstacle(n, levels, runs):
        return None
    if n == 0:
        array = any_orthogonal_array(levels, runs)
        return None if array is None else UncoupledPlan(verified(array, levels), 0)
    ordered = _remembered_plan if runs <= SEARCHED_RUNS else _ordered_plan
    return subspace_plan(n, levels, runs) or ordered(n, levels, runs)


def has_exact_plan(n: int, levels: Levels, runs: int) -> bool:
    """Tell whether `exact_plan` succeeds, without building arrays where a count settles it."""
    if not levels:
        return True
    if size_obstacle(n, levels, runs):
        return False
    if n <= 1 and can_develop(levels, runs):
        return True
    if runs % prod(levels) == 0 and enough_replicates(runs - prod(levels), n, levels):
        return True
    if n and subspace_plan(n, levels, runs):
        return True
    if runs > SEARCHED_RUNS and can_develop(levels, runs):
        for copies, piece in replications(levels, runs, search=True):
            if enough_replicates((copies - 1) * piece, n, levels):
                return True
    return exact_plan(n, levels, runs) is not None


@lru_cache(maxsize=64)
def subspace_plan(n: int, levels: Levels, runs: int) -> SubspacePlan | None:
    s = common_prime_power(levels)
    if s is None or runs == 1 or runs != s ** (u := multiplicity(runs, s)):
        return None
    vectors = choose_vectors(s, u, len(levels), n)
    return None if vectors is None else SubspacePlan(s, *vectors)


def _ordered_plan(n: int, levels: Levels, runs: int) -> OrderedPlan | None:
    """Take the array with the most combinations whose columns can be mixed well.

    An array that holds every combination is taken whenever it has room. Another waits for a
    better candidate if its columns come only from variation or share most of their bins.
    """
    reserves: list[Columns] = []
    for array in candidate_arrays(levels, runs):
        source = OrderingSource(array, levels)
        if (columns := best_columns(source, n)) is None:
            continue
        is_mixed = columns.are_well_apart and columns.by_search == worth_searching(source, n)
        if is_mixed or source.is_complete or n == 1:
            reserves = [columns]
            break
        reserves.append(columns)
    if not reserves:
        return None
    best = min(reserves, key=lambda columns: columns.overlap * (not columns.are_well_apart))
    verified(best.source.array, levels)
    return OrderedPlan(best)


_remembered_plan = lru_cache(maxsize=64)(_ordered_plan)


def known_orthogonal_array(levels: Levels, runs: int) -> Ints | None:
    """Return an array that needs no search, in no particular order."""
    s = common_prime_power(levels)
    if s is not None and has_array(s, runs, len(levels), 2):
        return orthogonal_array(s, runs, len(levels), 2, np.random.default_rng(0))
    return None if size_obstacle(0, levels, runs) else catalogued_array(levels, runs)


def any_orthogonal_array(levels: Levels, runs: int) -> Ints | None:
    array = None
    if runs >= prod(levels) or common_prime_power(levels) is None:
        array = next(candidate_arrays(levels, runs), None)
    if array is None:
        array = known_orthogonal_array(levels, runs)
    return searched_array(levels, runs, keep_order=False) if array is None else array
