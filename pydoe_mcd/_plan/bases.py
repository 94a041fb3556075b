"""Candidate categorical arrays for an exact design, all orthogonal and in coupled order."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, islice
from math import gcd, prod

import numpy as np

from .._arrays.balance import combination_numbers, imbalance
from .._arrays.coupled import (
    can_develop,
    crossed,
    developed,
    full_factorial,
    permutations_end_to_end,
)
from .._scramble import relabel
from .._types import Ints, Levels, Rng
from .existence import size_obstacle, size_unit

_SEARCHED_RUNS = 400
_SEARCHED_FACTORS = 49  # more have too many pairs for any searched size
_SEARCH_STEPS = 700_000
_NEARBY_SIZES = 64


def candidate_arrays(levels: Levels, runs: int) -> Iterator[Ints]:
    """Yield arrays from the most distinct combinations to the most replicates.

    Replicates waste combinations, but they make room for more continuous columns.
    """
    rng = np.random.default_rng(0)
    size = prod(levels)
    for copies in (runs // size, runs // size - 1):
        if copies > 0 and _can_build(levels, rest := runs - copies * size):
            yield _stacked(full_factorial(levels), copies, levels, rest, rng)
            break
    if _can_build(levels, runs):
        variants = _variants(levels, runs, rng)
        yield from variants[:2] + variants[2 :: max(1, len(variants) // 3)]
    for copies, piece in replications(levels, runs, search=True):
        yield _stacked(_variants(levels, piece, rng)[0], copies, levels, runs - copies * piece, rng)


def repeated_arrays(levels: Levels, runs: int) -> Iterator[Ints]:
    """Yield arrays that are whole copies of one piece, so that every run has a replicate."""
    rng = np.random.default_rng(0)
    for copies in (2, 3, 5, 7):
        if runs % copies == 0 and _can_build(levels, runs // copies):
            yield np.tile(_variants(levels, runs // copies, rng)[0], (copies, 1))


def replications(levels: Levels, runs: int, *, search: bool) -> Iterator[tuple[int, int]]:
    """Yield ways to build `runs` from copies of one piece and a remainder, fewest copies first."""
    unit, last = size_unit(1, levels), runs
    can_build = _can_build if search else can_develop
    for copies in (2, 3, 4, 8, 16):
        largest = min(runs // copies, last - 1) // unit * unit
        for piece in islice(range(largest, 0, -unit), _NEARBY_SIZES):
            rest = runs - copies * piece
            if can_build(levels, piece) and (not rest or can_build(levels, rest)):
                yield copies, piece
                last = piece
                break


def _stacked(piece: Ints, copies: int, levels: Levels, rest: int, rng: Rng) -> Ints:
    return np.concatenate(
        [np.tile(piece, (copies, 1)), *(_variants(levels, rest, rng)[:1] if rest else [])]
    )


@lru_cache(maxsize=8192)
def _can_build(levels: Levels, runs: int) -> bool:
    return runs == 0 or can_develop(levels, runs) or _searched_part(levels, runs) is not None


def _variants(levels: Levels, runs: int, rng: Rng) -> list[Ints]:
    """Return arrays with different numbers of combinations, the most first."""
    most = min(runs, prod(levels))
    found: dict[int, Ints] = {}

    def keep(array: Ints) -> None:
        found.setdefault(int(combination_numbers(array, levels).max()) + 1, array)

    if can_develop(levels, runs):
        halves = next(replications(levels, runs, search=False), None)
        for draw in range(min(40, 1 + 2**15 // (runs * len(levels)))):
            parts = [runs]
            if halves and draw % 2:  # relabelling the parts of a stack changes how they overlap
                parts = [halves[1]] * halves[0] + [runs - prod(halves)]
            keep(
                np.concatenate(
                    [relabel(developed(levels, p, rng), levels, rng) for p in parts if p]
                )
            )
    else:
        part = _searched_part(levels, runs)
        assert part is not None
        keep(_stacked(part, 1, levels, runs - len(part), rng))
    if most not in found and (spread := searched_array(levels, runs, keep_order=True)) is not None:
        keep(spread)
    return [found[count] for count in sorted(found, reverse=True)]


def _searched_part(levels: Levels, runs: int) -> Ints | None:
    """Return an array from search that fills `runs`, alone or on top of a developed one."""
    if size_obstacle(1, levels, runs) or len(levels) > _SEARCHED_FACTORS:
        return None
    for j, count in enumerate(levels if runs > _SEARCHED_RUNS else ()):
        others = levels[:j] + levels[j + 1 :]
        if others and all(gcd(count, other) == 1 for other in others):  # a product loses nothing
            part = _searched_part(others, runs // count)
            if part is None:
                return None
            return crossed(part, count)[:, [*range(j), len(others), *range(j, len(others))]]
    unit = size_unit(1, levels)
    smaller = range(unit, min(runs, _SEARCHED_RUNS + 1), unit)
    parts = (
        p for p in smaller if not size_obstacle(1, levels, p) and can_develop(levels, runs - p)
    )
    for size in (runs, *islice(parts, 3)):
        if (array := searched_array(levels, size, keep_order=True)) is not None:
            return array
    return None


@lru_cache(maxsize=512)
def searched_array(levels: Levels, runs: int, *, keep_order: bool) -> Ints | None:
    """Anneal for an orthogonal array, unless it has far more constraints than search can meet."""
    if (
        runs > _SEARCHED_RUNS
        or sum((a - 1) * (b - 1) for a, b in combinations(levels, 2)) > 3 * runs
    ):
        return None
    from .._arrays.search import even_out

    rng = np.random.default_rng(0)
    array = permutations_end_to_end(levels, runs, rng)
    for spread in (True, False):
        array = even_out(
            array, levels, runs, _SEARCH_STEPS, rng, keep_order=keep_order, spread=spread
        )
        if imbalance(array[:runs], levels) == 0:
            return array[:runs]
    return None
