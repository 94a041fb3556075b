"""The constructions for a size with no exact design.

Each offers an orthogonal head, which may be empty, and a tail of annealed rows. The tail alone
decides how even the pairs of levels are. The most even offer wins, and the earliest wins a tie.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import islice
from math import prod

import numpy as np

from pydoe_mcd._cube.arrays.aliasing import without_aliasing
from pydoe_mcd._cube.arrays.balance import imbalance, without_outliers
from pydoe_mcd._cube.arrays.coupled import (
    can_develop,
    developed,
    full_factorial,
    permutations_end_to_end,
)
from pydoe_mcd._cube.orderings.columns import MAX_SEARCHED_RUNS
from pydoe_mcd._cube.orderings.source import OrderingSource
from pydoe_mcd._support.types import Ints, Levels, Rng

from .exact import subspace
from .existence import size_unit
from .pieces import known_array
from .plans import ClosestPlan, ExtendedPlan, Plan, Request, UncoupledPlan

_MAX_TOTAL_LEVELS = 4096  # in all factors together; the table of pair counts grows with its square
_LONG_TAIL_RUNS = 1024  # `long_tail` shortens a longer tail by putting full factorials before it

_Offer = tuple[Plan | Ints, Ints]  # the head, as an exact plan or an array, and the tail


def closest_plan(request: Request, *, is_coupled: bool) -> Plan:
    """Plan the design that comes closest to an exact design of this size.

    Without `is_coupled`, the continuous columns are plain random permutations, which spares a
    search.
    """
    n, runs = request.n, request.runs
    if runs == 1:
        return UncoupledPlan(np.zeros((1, len(request.levels)), np.uint8), n)
    # A factor with more levels than runs uses `runs` of them, in one bin.
    levels = tuple(min(count, runs) for count in request.levels)
    choose = _cached_most_even if runs <= MAX_SEARCHED_RUNS else _most_even
    head, tail = choose(Request(n * is_coupled, levels, runs))
    if not isinstance(head, np.ndarray):
        return ExtendedPlan(head, tail, levels)
    array = np.concatenate([head, tail.astype(head.dtype)])
    array = without_aliasing(array, range(len(levels)), np.random.default_rng(0))
    is_searched = n and is_coupled
    return ClosestPlan(OrderingSource(array, levels), n) if is_searched else UncoupledPlan(array, n)


def closest_array(levels: Levels, runs: int, rng: Rng) -> Ints:
    """Return the most even categorical array of this size, with no continuous columns."""
    if not levels:
        return np.empty((runs, 0), np.uint8)
    return closest_plan(Request(0, levels, runs), is_coupled=False).draw(rng).categorical


def _most_even(request: Request) -> _Offer:
    offers: list[tuple[int, _Offer]] = []
    for head, tail in (offer for construction in CONSTRUCTIONS for offer in construction(request)):
        offers.append((imbalance(tail, request.levels) if len(tail) else 0, (head, tail)))
        if offers[-1][0] == 0:
            break
    return min(offers, key=lambda offer: offer[0])[1]


_cached_most_even = lru_cache(maxsize=32)(_most_even)


def subspace_and_tail(request: Request) -> Iterator[_Offer]:
    """A few runs more than a design of the subspace engine, whose columns a search would miss."""
    n, levels, runs = request
    for size in _sizes_below(request):
        if 0 < 3 * (runs - size) <= size <= MAX_SEARCHED_RUNS:
            for plan in subspace(Request(n, levels, size)):
                yield from ((plan, _tail(levels, runs - size, spread)) for spread in (None, True))


def factorials_and_tail(request: Request) -> Iterator[_Offer]:
    """From the size of the full factorial up: as many copies of it as fit."""
    _, levels, runs = request
    if copies := runs // prod(levels):
        yield _factorials(levels, copies), _tail(levels, runs % prod(levels))


def long_tail(request: Request, *, is_free: bool = False) -> Iterator[_Offer]:
    """Any request: annealed rows, after enough full factorials to keep the tail short.

    With `is_free`, the tail need not stay in coupled order.
    """
    _, levels, runs = request
    copies = min(max(0, -(-(runs - _LONG_TAIL_RUNS) // prod(levels))), runs // prod(levels))
    for spread in (True, False) if is_free else (None,):
        yield _factorials(levels, copies), _tail(levels, runs - copies * prod(levels), spread)


def known_array_and_tail(request: Request) -> Iterator[_Offer]:
    """Many factors, which annealing cannot even out: the largest known array that fits."""
    _, levels, runs = request
    sizes = _sizes_below(request)
    for size in islice((size for size in sizes if can_develop(levels, size)), 1):
        yield developed(levels, size, np.random.default_rng(0)), _tail(levels, runs - size)
    for size in sizes[:2]:
        if build := known_array(levels, size):
            yield build(levels, size), _tail(levels, runs - size)


def free_tail(request: Request) -> Iterator[_Offer]:
    """Any request: `long_tail` annealed further, without regard to coupled order."""
    return long_tail(request, is_free=True)


def _sizes_below(request: Request) -> list[int]:
    """Return the nearest sizes, up to the request's, that an orthogonal array could have."""
    unit = size_unit(0, request.levels)
    return list(islice(range(request.runs // unit * unit, 0, -unit), 16))


def _factorials(levels: Levels, copies: int) -> Ints:
    factorial = full_factorial(levels) if copies else np.empty((0, len(levels)))
    return np.tile(factorial.astype(np.min_scalar_type(max(levels))), (copies, 1))


@lru_cache(maxsize=4)
def _tail(levels: Levels, runs: int, spread: bool | None = None) -> Ints:
    """Return annealed rows, whose pairs of levels are as even as could be found.

    With `spread` None, the rows are in coupled order. True anneals that result further in any
    order, with distinct combinations as a second aim. False goes on from there, for even pairs
    alone.
    """
    rng = np.random.default_rng(0)
    if spread is None:
        start = permutations_end_to_end(levels, runs, rng)
    else:
        start = _tail(levels, runs, None if spread else True)
    if runs < 2 or len(levels) < 2 or sum(levels) > _MAX_TOTAL_LEVELS:
        return start[:runs]
    from pydoe_mcd._cube.arrays.search import even_out

    # The more rows, the more swaps serve, so the steps need not grow with a very long tail.
    capped_runs = min(runs, max(MAX_SEARCHED_RUNS, sum(levels) ** 2))
    steps = min(1000 * runs * len(levels), 1_200_000) + 20 * capped_runs * len(levels)
    steps = min(steps, 2**28 // len(levels))
    options = {"keep_order": spread is None, "spread": spread is not False}
    rows = even_out(start, levels, runs, steps, rng, **options)[:runs]
    return without_outliers(rows, levels, rng) if spread is False else rows


CONSTRUCTIONS: list[Callable[[Request], Iterator[_Offer]]] = [
    subspace_and_tail,
    factorials_and_tail,
    long_tail,
    known_array_and_tail,
    free_tail,
]
