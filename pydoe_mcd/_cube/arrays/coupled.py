"""Orthogonal arrays in coupled order: no aligned s rows repeat a level of an s-level factor.

The row numbers of such an array are the ranks of a coupled column. A stack of two such arrays is
also in coupled order.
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
    """Cross an array with a new last factor of `count` levels, keeping coupled order.

    The new column cycles through its levels, and skips a level whenever the rows would start to
    repeat.
    """
    position = np.arange(len(array) * count, dtype=np.int32)
    column = (position + position // lcm(len(array), count)) % count
    return np.column_stack([np.tile(array, (count, 1)), column])


def full_factorial(levels: Levels) -> Ints:
    """Return every combination of levels once, in coupled order."""
    return reduce(crossed, levels, np.zeros((1, 0), np.int32))


@lru_cache(maxsize=8192)
def can_develop(levels: Levels, runs: int) -> bool:
    """Tell whether difference schemes give an orthogonal array of this shape."""
    return _scheme_shapes(levels, runs) is not None


def developed(levels: Levels, runs: int, rng: Rng) -> Ints:
    """Return a random array from difference schemes, for a shape that `can_develop` accepts.

    The array comes in blocks of lcm(levels) rows. For each prime p, the p-part of a factor's level
    is the block's scheme entry plus the position in the block. A block then holds, equally often,
    every pair of levels with one difference, and the scheme makes the differences even. A level
    is the mixed-radix number of its parts, so composite counts are products of smaller designs.
    """
    block = lcm(*levels)
    blocks, position = runs // block, np.arange(block)
    scheme_shapes = _scheme_shapes(levels, runs)
    assert scheme_shapes is not None
    array = np.zeros((len(levels), blocks, block), np.int32)
    blocks_per_row = 1
    for p in factorise(block):
        factors = [j for j, count in enumerate(levels) if count % p == 0]
        entries = np.zeros((blocks, len(factors)), np.int64)
        if p in scheme_shapes:
            e, rows = scheme_shapes[p]
            entries = scheme(p, e, rows, len(factors), rng)
            entries = galois_field(p**e).subtract(entries, entries[:, :1])  # blocks in phase
            if rows == blocks:
                entries = rng.permutation(entries)
            else:
                entries = entries[np.arange(blocks) // blocks_per_row % rows]
                blocks_per_row = blocks_per_row * rows
        for j, offset in zip(factors, entries.T, strict=True):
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
    return [
        (p, sorted(powers)[-2], len(powers)) for p, powers in exponents.items() if len(powers) > 1
    ]


def _scheme_shapes(levels: Levels, runs: int) -> dict[int, tuple[int, int]] | None:
    """Map each shared prime to its scheme's exponent and rows. None means a scheme is lacking."""
    blocks, remainder = divmod(runs, lcm(*levels))
    if remainder:
        return None
    demands = _demands(levels)
    # When two factors share two primes, the differences must be even jointly: the schemes cross.
    linked_demands = {
        demand
        for pair in combinations(demands, 2)
        if sum(count % (pair[0][0] * pair[1][0]) == 0 for count in levels) > 1
        for demand in pair
    }
    shapes: dict[int, tuple[int, int]] = {}
    for group in [
        sorted(linked_demands),
        *([demand] for demand in demands if demand not in linked_demands),
    ]:
        group_shapes = _crossed_shapes(group, blocks) if group else {}
        if group_shapes is None:
            return None
        shapes |= group_shapes
    return shapes


def _crossed_shapes(demands: list[_Demand], rows: int) -> dict[int, tuple[int, int]] | None:
    """Factor `rows` into a scheme's row count for each demand, as `_scheme_shapes` maps them."""
    (p, e, columns), *others = demands
    for first_rows in divisors(rows) if others else [rows]:
        if stack_orders(p, e, first_rows, columns):
            other_shapes = _crossed_shapes(others, rows // first_rows) if others else {}
            if other_shapes is not None:
                return {p: (e, first_rows), **other_shapes}
    return None


def permutations_end_to_end(levels: Levels, runs: int, rng: Rng) -> Ints:
    """Return a random array in coupled order, whose columns are chains of permutations.

    There are max(levels) extra rows, so that the last bin of the `runs` rows is complete.
    """
    rows = runs + max(levels)
    columns = [random_permutations(-(-rows // s), s, rng).ravel()[:rows] for s in levels]
    return np.column_stack(columns)
