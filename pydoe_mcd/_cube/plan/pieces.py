"""The orthogonal arrays that constructions draw on.

A piece is an orthogonal array in coupled order. Pieces come from difference schemes or from
annealing, and a stack of pieces is again a piece.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations, islice
from math import gcd, prod

import numpy as np

from pydoe_mcd._cube.arrays.balance import imbalance
from pydoe_mcd._cube.arrays.catalogue import catalogued_array, has_catalogued
from pydoe_mcd._cube.arrays.coupled import can_develop, crossed, developed, permutations_end_to_end
from pydoe_mcd._cube.arrays.orthogonal import has_array, orthogonal_array
from pydoe_mcd._cube.orderings.columns import MAX_SEARCHED_RUNS
from pydoe_mcd._cube.scramble import relabel
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.integers import common_prime_power
from pydoe_mcd._support.types import Ints, Levels

from .existence import size_obstacle, size_unit

_MAX_ANNEALED_RUNS = 400
_MAX_ANNEALED_FACTORS = 49  # more have too many pairs for any annealed size
_ANNEALING_STEPS = 700_000
_MAX_SIZES_TRIED = 64  # sizes of a piece, for each number of copies


def has_piece(levels: Levels, runs: int) -> bool:
    return runs == 0 or can_develop(levels, runs) or _annealed_piece(levels, runs) is not None


def pieces(levels: Levels, runs: int) -> list[Ints]:
    """Return pieces with different numbers of distinct combinations, the most first."""
    return (_cached_pieces if runs <= MAX_SEARCHED_RUNS else _pieces)(levels, runs)


def _pieces(levels: Levels, runs: int) -> list[Ints]:
    drawn = (
        _developed_pieces(levels, runs)
        if can_develop(levels, runs)
        else [_annealed_piece(levels, runs)]
    )
    by_combinations: dict[int, Ints] = {}

    def keep(array: Ints | None) -> None:
        if array is not None:
            by_combinations.setdefault(int(combination_numbers(array, levels).max()) + 1, array)

    for array in drawn:
        keep(array)
    if min(runs, prod(levels)) not in by_combinations:
        keep(annealed_array(levels, runs, keep_order=True))
    return [by_combinations[count] for count in sorted(by_combinations, reverse=True)]


_cached_pieces = lru_cache(maxsize=64)(_pieces)


def completed_by_piece(head: Ints, levels: Levels, runs: int) -> Ints:
    """Return `head`, followed by a piece that brings the total to `runs` rows."""
    return np.concatenate([head, pieces(levels, runs - len(head))[0]]) if len(head) < runs else head


def replications(levels: Levels, runs: int, *, search: bool) -> Iterator[tuple[int, int]]:
    """Yield (copies, size) such that copies of a piece, and a remaining piece, make `runs`.

    The fewest copies come first. With `search`, pieces may be annealed as well as developed.
    """
    unit = size_unit(1, levels)
    previous_size = runs
    can_build = has_piece if search else can_develop
    for copies in (2, 3, 4, 8, 16):
        largest = min(runs // copies, previous_size - 1) // unit * unit
        for size in islice(range(largest, 0, -unit), _MAX_SIZES_TRIED):
            rest = runs - copies * size
            if can_build(levels, size) and (not rest or can_build(levels, rest)):
                yield copies, size
                previous_size = size
                break


def known_array(levels: Levels, runs: int) -> Callable[[Levels, int], Ints] | None:
    """Return a builder of an orthogonal array that needs no search, or None if none is known.

    The array need not be in coupled order.
    """
    s = common_prime_power(levels)
    if s is not None and has_array(s, runs, len(levels), 2):
        return lambda *_: orthogonal_array(s, runs, len(levels), 2, np.random.default_rng(0))
    is_known = not size_obstacle(0, levels, runs) and has_catalogued(levels, runs)
    return catalogued_array if is_known else None


def _developed_pieces(levels: Levels, runs: int) -> Iterator[Ints]:
    """Yield random pieces from difference schemes, alternating with stacks of smaller pieces."""
    rng = np.random.default_rng(0)
    replication = next(replications(levels, runs, search=False), None)
    for draw in range(min(40, 1 + 2**15 // (runs * len(levels)))):
        sizes = [runs]
        if replication and draw % 2:  # relabelling the parts of a stack changes how they overlap
            sizes = [replication[1]] * replication[0] + [runs - prod(replication)]
        yield np.concatenate(
            [relabel(developed(levels, size, rng), levels, rng) for size in sizes if size]
        )


@lru_cache(maxsize=64)
def _annealed_piece(levels: Levels, runs: int) -> Ints | None:
    """Return an annealed piece: alone, crossed with a factor, or stacked on a developed piece."""
    if size_obstacle(1, levels, runs) or len(levels) > _MAX_ANNEALED_FACTORS:
        return None
    for j, count in enumerate(levels if runs > _MAX_ANNEALED_RUNS else ()):
        others = levels[:j] + levels[j + 1 :]
        if others and all(gcd(count, other) == 1 for other in others):  # a product loses nothing
            if (part := _annealed_piece(others, runs // count)) is None:
                return None
            return crossed(part, count)[:, [*range(j), len(others), *range(j, len(others))]]
    unit = size_unit(1, levels)
    smaller_sizes = range(unit, min(runs, _MAX_ANNEALED_RUNS + 1), unit)
    head_sizes = (
        p
        for p in smaller_sizes
        if not size_obstacle(1, levels, p) and can_develop(levels, runs - p)
    )
    for size in (runs, *islice(head_sizes, 3)):
        if (array := annealed_array(levels, size, keep_order=True)) is not None:
            return completed_by_piece(array, levels, runs)
    return None


@lru_cache(maxsize=512)
def annealed_array(levels: Levels, runs: int, *, keep_order: bool) -> Ints | None:
    """Anneal for an orthogonal array, unless it has far more constraints than search can meet."""
    if runs > _MAX_ANNEALED_RUNS:
        return None
    if sum((a - 1) * (b - 1) for a, b in combinations(levels, 2)) > 3 * runs:
        return None
    from pydoe_mcd._cube.arrays.search import even_out

    rng = np.random.default_rng(0)
    array = permutations_end_to_end(levels, runs, rng)
    for spread in (True, False):
        array = even_out(
            array, levels, runs, _ANNEALING_STEPS, rng, keep_order=keep_order, spread=spread
        )
        if imbalance(array[:runs], levels) == 0:
            return array[:runs]
    return None
