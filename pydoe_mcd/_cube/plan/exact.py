"""The constructions of exact designs, from the most distinct combinations to the most replicates.

Replicates waste combinations, but they allow more continuous columns. To add a
construction, write a function like these and give it a place in `CONSTRUCTIONS`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from math import prod

import numpy as np

from pydoe_mcd._cube.arrays.coupled import can_develop, full_factorial
from pydoe_mcd._cube.orderings.columns import MAX_SEARCHED_RUNS
from pydoe_mcd._cube.orderings.source import enough_replicates
from pydoe_mcd._cube.subspace.vectors import choose_vectors
from pydoe_mcd._support.integers import common_prime_power, multiplicity
from pydoe_mcd._support.types import Ints, Levels

from .existence import size_obstacle
from .pieces import annealed_array, completed_by_piece, has_piece, known_array, pieces, replications
from .plans import ArrayPlan, Plan, Request, SubspacePlan, UncoupledPlan


def exact_plans(request: Request) -> Iterator[Plan]:
    """Yield exact plans, best first. Each is sure to draw, and may build its array only then."""
    if not request.levels:
        yield UncoupledPlan(np.empty((request.runs, 0), np.uint8), request.n)
    elif not size_obstacle(*request):
        for construction in CONSTRUCTIONS:
            yield from construction(request)


def has_exact_plan(request: Request) -> bool:
    return next(exact_plans(request), None) is not None


@lru_cache(maxsize=64)
def subspace(request: Request) -> tuple[SubspacePlan, ...]:
    """He, Lin and Sun: equal, prime-power level counts in s**u runs, up to a capacity."""
    n, levels, runs = request
    s = common_prime_power(levels)
    if not n or s is None or runs == 1 or runs != s ** (u := multiplicity(runs, s)):
        return ()
    vectors = choose_vectors(s, u, len(levels), n)
    return () if vectors is None else (SubspacePlan(s, *vectors),)


def fraction_alone(request: Request) -> Iterator[Plan]:
    """No continuous factor, and a fraction of equal levels: a linear or a Hadamard array."""
    n, levels, runs = request
    is_fraction = common_prime_power(levels) and runs < prod(levels)
    if not n and is_fraction and (build := known_array(levels, runs)):
        yield ArrayPlan(request, build)


def factorial_copies(request: Request) -> Iterator[Plan]:
    """Any levels, from the size of the full factorial up: full factorials, and one piece."""
    _, levels, runs = request
    size = prod(levels)
    for copies in (runs // size, runs // size - 1):
        if copies > 0 and has_piece(levels, runs - copies * size):
            yield from _if_columns_exist(ArrayPlan(request, _factorials, (copies,)), runs - size)
            return


def large_copies(request: Request) -> Iterator[Plan]:
    """Too many runs to search for columns: copies of a piece, whose replicates trade places."""
    n, levels, runs = request
    if n > 1 and runs > MAX_SEARCHED_RUNS and can_develop(levels, runs):
        yield from piece_copies(request)


def single_piece(request: Request) -> Iterator[Plan]:
    """Any levels that difference schemes or annealing serve: a few pieces of the full size."""
    _, levels, runs = request
    if has_piece(levels, runs):
        yield from _if_columns_exist(ArrayPlan(request, _piece, (0,)))
        count = len(pieces(levels, runs))
        for index in [*range(1, min(count, 2)), *range(2, count, max(1, count // 3))]:
            yield from _if_columns_exist(ArrayPlan(request, _piece, (index,)))


def piece_copies(request: Request) -> Iterator[Plan]:
    """Many continuous factors: copies of the largest piece that fits, and a smaller piece."""
    _, levels, runs = request
    for copies, size in replications(levels, runs, search=True):
        yield from _if_columns_exist(
            ArrayPlan(request, _copies, (copies, size)), (copies - 1) * size
        )


def whole_copies(request: Request) -> Iterator[Plan]:
    """A small multiple of a piece's size: every run then has a replicate, and a choice of bins."""
    _, levels, runs = request
    for copies in (2, 3, 5, 7):
        if runs % copies == 0 and has_piece(levels, size := runs // copies):
            yield from _if_columns_exist(ArrayPlan(request, _copies, (copies, size)), runs - size)


def array_alone(request: Request) -> Iterator[Plan]:
    """No continuous factor, so no order to keep: any known array, or else an annealed array."""
    n, levels, runs = request
    if not n and (build := known_array(levels, runs)):
        yield ArrayPlan(request, build)
    elif not n and (array := annealed_array(levels, runs, keep_order=False)) is not None:
        yield UncoupledPlan(array, 0)


def _if_columns_exist(plan: ArrayPlan, repeated_rows: int = 0) -> Iterator[Plan]:
    """Yield `plan` if its repeated rows guarantee its columns, or if a search finds them."""
    if enough_replicates(repeated_rows, plan.request.n, plan.request.levels) or plan.columns():
        yield plan


def _factorials(levels: Levels, runs: int, copies: int) -> Ints:
    return completed_by_piece(np.tile(full_factorial(levels), (copies, 1)), levels, runs)


def _piece(levels: Levels, runs: int, index: int) -> Ints:
    return pieces(levels, runs)[index]


def _copies(levels: Levels, runs: int, copies: int, size: int) -> Ints:
    return completed_by_piece(np.tile(pieces(levels, size)[0], (copies, 1)), levels, runs)


CONSTRUCTIONS: list[Callable[[Request], Iterable[Plan]]] = [
    subspace,
    fraction_alone,
    factorial_copies,
    large_copies,
    single_piece,
    piece_copies,
    whole_copies,
    array_alone,
]
