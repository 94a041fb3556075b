"""Orthogonal arrays in coupled order: no aligned s rows repeat a level of an s-level factor.

The row number of such an array is one coupled column. Two of them stack into a third.
"""

from functools import lru_cache, reduce
from itertools import combinations
from math import lcm, prod

import numpy as np

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._cube.scramble import random_permutations
from pydoe_mcd._support.integers import add_digitwise, divisors, factorise, multiplicity
from pydoe_mcd._support.types import Ints, Levels, Rng

from .schemes import scheme, stack_orders

_Demand = tuple[int, int, int]  # a prime, the exponent of its scheme's group, the scheme's columns


def crossed(array: Ints, count: int) -> Ints:
    """Repeat an array at each level of a new last factor, which cycles and slips when it must."""
    position = np.arange(len(array) * count, dtype=np.int32)
    column = (position + position // lcm(len(array), count)) % count
    return np.column_stack([np.tile(array, (count, 1)), column])


def full_factorial(levels: Levels) -> Ints:
    return reduce(crossed, levels, np.zeros((1, 0), np.int32))


@lru_cache(maxsize=8192)
def can_develop(levels: Levels, runs: int) -> bool:
    return _scheme_rows(levels, runs) is not None


def developed(levels: Levels, runs: int, rng: Rng) -> Ints:
    """Return one of the arrays that difference schemes give, for a size that `can_develop`.

    The array comes in blocks of lcm(levels) rows. For each prime p, the p-part of a factor's level
    is the block's scheme entry plus the position in the block. A block then holds, equally often,
    every pair of levels with one difference, and the scheme makes the differences even. A level
    is the mixed-radix number of its parts, so composite counts are products of smaller designs.
    """
    block = lcm(*levels)
    blocks, position = runs // block, np.arange(block)
    plan = _scheme_rows(levels, runs)
    assert plan is not None
    array = np.zeros((len(levels), blocks, block), np.int32)
    repeat = 1
    for p in factorise(block):
        members = [j for j, count in enumerate(levels) if count % p == 0]
        entries = np.zeros((blocks, len(members)), np.int64)
        if p in plan:
            e, rows = plan[p]
            entries = scheme(p, e, rows, len(members), rng)
            entries = galois_field(p**e).subtract(entries, entries[:, :1])  # blocks in phase
            if rows == blocks:
                entries = rng.permutation(entries)
            else:
                entries, repeat = entries[np.arange(blocks) // repeat % rows], repeat * rows
        for j, offset in zip(members, entries.T, strict=True):
            e = multiplicity(levels[j], p)
            array[j] *= p**e
            array[j] += add_digitwise(offset[:, None] % p**e, position % p**e, p, e)
    return array.reshape(len(levels), runs).T


def guaranteed_size(levels: Levels) -> int:
    """Return a size such that every multiple of it can be developed."""
    rows = 1
    for p, e, columns in _demands(levels):
        rows *= next(p**f for f in range(e, e + 64) if p**f >= columns)
    return min(lcm(*levels) * rows, prod(levels))


def _demands(levels: Levels) -> list[_Demand]:
    """Return what each prime that two factors share asks of its scheme."""
    exponents: dict[int, list[int]] = {}
    for count in levels:
        for p, e in factorise(count).items():
            exponents.setdefault(p, []).append(e)
    return [(p, sorted(found)[-2], len(found)) for p, found in exponents.items() if len(found) > 1]


def _scheme_rows(levels: Levels, runs: int) -> dict[int, tuple[int, int]] | None:
    """Map each shared prime to its scheme's exponent and rows, or return None if one is lacking."""
    blocks, spare = divmod(runs, lcm(*levels))
    if spare:
        return None
    demands = _demands(levels)
    # When two factors share two primes, the differences must be even jointly: the schemes cross.
    connected_groups = {
        demand
        for pair in combinations(demands, 2)
        if sum(count % (pair[0][0] * pair[1][0]) == 0 for count in levels) > 1
        for demand in pair
    }
    plan: dict[int, tuple[int, int]] = {}
    for group in [
        sorted(connected_groups),
        *([demand] for demand in demands if demand not in connected_groups),
    ]:
        shares = _share_rows(group, blocks) if group else {}
        if shares is None:
            return None
        plan |= shares
    return plan


def _share_rows(demands: list[_Demand], rows: int) -> dict[int, tuple[int, int]] | None:
    (p, e, columns), *others = demands
    for own in divisors(rows) if others else [rows]:
        if stack_orders(p, e, own, columns):
            shares = _share_rows(others, rows // own) if others else {}
            if shares is not None:
                return {p: (e, own), **shares}
    return None


def permutations_end_to_end(levels: Levels, runs: int, rng: Rng) -> Ints:
    """Return a random array in coupled order, padded so that each last permutation is whole."""
    rows = runs + max(levels)
    columns = [random_permutations(-(-rows // s), s, rng).ravel()[:rows] for s in levels]
    return np.column_stack(columns)
