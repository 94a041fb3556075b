"""The orthogonal arrays that constructions draw on. A piece is one in coupled order."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import combinations, islice
from math import gcd, prod

import numpy as np

from pydoe_mcd._cube.arrays.balance import imbalance
from pydoe_mcd._cube.arrays.catalogue import catalogued_array, has_catalogued
from pydoe_mcd._cube.arrays.coupled import can_develop, crossed, developed, permutations_end_to_end
from pydoe_mcd._cube.arrays.orthogonal import has_array, orthogonal_array
from pydoe_mcd._cube.orderings.columns import SEARCHED_RUNS
from pydoe_mcd._cube.scramble import relabel
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.integers import common_prime_power
from pydoe_mcd._support.types import Ints, Levels

from .existence import size_obstacle, size_unit

_SEARCHED_RUNS = 400
_SEARCHED_FACTORS = 49  # more have too many pairs for any searched size
_SEARCH_STEPS = 700_000
_NEARBY_SIZES = 64


def has_piece(levels: Levels, runs: int) -> bool:
    return runs == 0 or can_develop(levels, runs) or _by_search(levels, runs) is not None


def pieces(levels: Levels, runs: int) -> list[Ints]:
    """Return arrays with different numbers of combinations, the most first."""
    return (_remembered if runs <= SEARCHED_RUNS else _pieces)(levels, runs)


def _pieces(levels: Levels, runs: int) -> list[Ints]:
    drawn = _developed(levels, runs) if can_develop(levels, runs) else [_by_search(levels, runs)]
    found: dict[int, Ints] = {}

    def keep(array: Ints | None) -> None:
        if array is not None:
            found.setdefault(int(combination_numbers(array, levels).max()) + 1, array)

    for array in drawn:
        keep(array)
    if min(runs, prod(levels)) not in found:
        keep(annealed_array(levels, runs, keep_order=True))
    return [found[count] for count in sorted(found, reverse=True)]


_remembered = lru_cache(maxsize=64)(_pieces)


def filled(head: Ints, levels: Levels, runs: int) -> Ints:
    """Return `head`, and then the piece that makes up `runs`."""
    return np.concatenate([head, pieces(levels, runs - len(head))[0]]) if len(head) < runs else head


def replications(levels: Levels, runs: int, *, search: bool) -> Iterator[tuple[int, int]]:
    """Yield ways to build `runs` from copies of one piece and a remainder, fewest copies first."""
    unit, last = size_unit(1, levels), runs
    can_build = has_piece if search else can_develop
    for copies in (2, 3, 4, 8, 16):
        largest = min(runs // copies, last - 1) // unit * unit
        for size in islice(range(largest, 0, -unit), _NEARBY_SIZES):
            rest = runs - copies * size
            if can_build(levels, size) and (not rest or can_build(levels, rest)):
                yield copies, size
                last = size
                break


def known_array(levels: Levels, runs: int) -> Callable[[Levels, int], Ints] | None:
    """Return what builds an array that needs no search, in no particular order, if one is known."""
    s = common_prime_power(levels)
    if s is not None and has_array(s, runs, len(levels), 2):
        return lambda *_: orthogonal_array(s, runs, len(levels), 2, np.random.default_rng(0))
    is_known = not size_obstacle(0, levels, runs) and has_catalogued(levels, runs)
    return catalogued_array if is_known else None


def _developed(levels: Levels, runs: int) -> Iterator[Ints]:
    rng, halves = np.random.default_rng(0), next(replications(levels, runs, search=False), None)
    for draw in range(min(40, 1 + 2**15 // (runs * len(levels)))):
        parts = [runs]
        if halves and draw % 2:  # relabelling the parts of a stack changes how they overlap
            parts = [halves[1]] * halves[0] + [runs - prod(halves)]
        yield np.concatenate([relabel(developed(levels, p, rng), levels, rng) for p in parts if p])


@lru_cache(maxsize=64)
def _by_search(levels: Levels, runs: int) -> Ints | None:
    """Return an annealed array, alone, crossed with a factor or on top of a developed one."""
    if size_obstacle(1, levels, runs) or len(levels) > _SEARCHED_FACTORS:
        return None
    for j, count in enumerate(levels if runs > _SEARCHED_RUNS else ()):
        others = levels[:j] + levels[j + 1 :]
        if others and all(gcd(count, other) == 1 for other in others):  # a product loses nothing
            if (part := _by_search(others, runs // count)) is None:
                return None
            return crossed(part, count)[:, [*range(j), len(others), *range(j, len(others))]]
    unit = size_unit(1, levels)
    smaller = range(unit, min(runs, _SEARCHED_RUNS + 1), unit)
    parts = (
        p for p in smaller if not size_obstacle(1, levels, p) and can_develop(levels, runs - p)
    )
    for size in (runs, *islice(parts, 3)):
        if (array := annealed_array(levels, size, keep_order=True)) is not None:
            return filled(array, levels, runs)
    return None


@lru_cache(maxsize=512)
def annealed_array(levels: Levels, runs: int, *, keep_order: bool) -> Ints | None:
    """Anneal for an orthogonal array, unless it has far more constraints than search can meet."""
    if runs > _SEARCHED_RUNS:
        return None
    if sum((a - 1) * (b - 1) for a, b in combinations(levels, 2)) > 3 * runs:
        return None
    from pydoe_mcd._cube.arrays.search import even_out

    rng = np.random.default_rng(0)
    array = permutations_end_to_end(levels, runs, rng)
    for spread in (True, False):
        array = even_out(
            array, levels, runs, _SEARCH_STEPS, rng, keep_order=keep_order, spread=spread
        )
        if imbalance(array[:runs], levels) == 0:
            return array[:runs]
    return None
