"""Difference schemes: matrices in which any two columns differ by each group element equally often.

The group is that of GF(p**e) under addition. Dropping leading digits turns a scheme over a larger
field into one over a smaller. Square schemes are Kronecker sums of a few basic ones, and taller
ones are stacks of square ones (Hedayat, Sloane and Stufken, Orthogonal Arrays, chapter 6).
"""

from bisect import bisect_left
from functools import lru_cache

import numpy as np

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._support.integers import add_digitwise, multiplicity
from pydoe_mcd._support.types import Ints, Rng

from .catalogue import twelve_row_scheme
from .hadamard import MAX_PALEY_ORDER, is_paley_order, paley


@lru_cache(maxsize=256)
def _square_schemes(p: int, e: int, bits: int) -> dict[int, tuple[int, ...]]:
    """Map each order of at most `bits` bits to the orders of its Kronecker summands."""
    limit = 2**bits
    field_orders = [p**f for f in range(e, 2 * e)]
    basic_orders = field_orders + [2 * q for q in field_orders if p > 2]
    if p**e == 2:
        basic_orders += [
            h for h in range(12, min(limit, MAX_PALEY_ORDER) + 1, 4) if is_paley_order(h)
        ]
    if p**e == 3:
        basic_orders.append(12)
    recipes: dict[int, tuple[int, ...]] = {1: ()}
    for basic_order in basic_orders:
        for order, recipe in list(recipes.items()):
            while (order := order * basic_order) < limit:
                recipe = (*recipe, basic_order)
                recipes.setdefault(order, recipe)
    del recipes[1]
    return recipes


def widest_scheme(p: int, e: int, rows: int) -> int:
    """Return the most columns that a scheme with this many rows can be built with."""
    orders = sorted(_square_schemes(p, e, rows.bit_length()))
    feasible_count = bisect_left(
        orders, True, key=lambda order: not stack_orders(p, e, rows, order)
    )
    return orders[feasible_count - 1] if feasible_count else 1


@lru_cache(maxsize=4096)
def stack_orders(p: int, e: int, rows: int, columns: int) -> tuple[int, ...] | None:
    """Return the orders of square schemes that stack into a `rows` by `columns` scheme, or None.

    The orders sum to `rows`, largest first, and none is below `columns`.
    """
    if rows % p**e or columns > rows:
        return None
    recipes = _square_schemes(p, e, rows.bit_length())
    orders = sorted(order for order in recipes if columns <= order <= rows)
    if p**e == 3 and columns <= 6:  # spares the import of pyDOE3
        orders = [order for order in orders if 12 not in recipes[order]]
    if not orders:
        return None
    window = min(rows, 32 * orders[0])
    reachable, mask = 1, (1 << window + 1) - 1  # bit r is set when r is a sum of orders
    for step in orders:
        while step <= window:
            reachable |= reachable << step & mask
            step *= 2

    def is_sum(total: int) -> bool:
        # A total beyond the window is brought into it by taking off copies of the smallest order.
        smallest_copies = max(0, -(-(total - window) // orders[0]))
        return total >= 0 and bool(reachable >> total - smallest_copies * orders[0] & 1)

    parts: list[int] = []
    for order in reversed(orders):
        while is_sum(rows - order):
            parts.append(order)
            rows -= order
    return tuple(parts) if rows == 0 else None


def scheme(p: int, e: int, rows: int, columns: int, rng: Rng) -> Ints:
    """Return a random difference scheme of a shape that `stack_orders` accepts."""
    orders = stack_orders(p, e, rows, columns)
    assert orders is not None
    recipes = _square_schemes(p, e, rows.bit_length())
    parts = []
    for order in orders:
        part = rng.integers(p**e, size=(1, columns))
        chosen = rng.choice(order, columns, False)
        for basic_order in recipes[order]:
            chosen, digit = np.divmod(chosen, basic_order)
            summand = _basic_scheme_columns(p, basic_order, digit) % p**e
            part = add_digitwise(part[:, None], summand, p, e).reshape(-1, columns)
        parts.append(part)
    return np.concatenate(parts)


def _basic_scheme_columns(p: int, order: int, chosen: Ints) -> Ints:
    """Return the `chosen` columns of the basic square scheme of this order."""
    q = p ** multiplicity(order, p)
    if order == q:
        return galois_field(q).multiply(np.arange(q)[:, None], chosen)
    if p == 2:
        return paley(order)[:, chosen]
    if order == 2 * q:
        return _addelman_kempthorne(q, chosen)
    return twelve_row_scheme()[:, chosen]


def _addelman_kempthorne(q: int, chosen: Ints) -> Ints:
    """Return the `chosen` columns of the difference scheme D(2q, 2q, q), for odd q.

    A linear and a quadratic column differ by a parabola. With k a non-square, its values in the
    lower half are just those that it misses in the upper half.
    """
    field = galois_field(q)
    times, x = field.multiply, np.arange(q)[:, None]
    quadratic, slope = np.divmod(chosen, q)
    k = np.asarray(field.is_square(np.arange(q)).argmin())
    upper = field.add(times(x, slope), times(x, x) * quadratic)
    quarter = field.invert(np.asarray(4 % field.prime))
    shift = times(times(slope, slope), times(field.subtract(k, np.asarray(1)), quarter))
    lower = np.where(
        quadratic,
        field.add(times(upper, k), shift),
        field.add(upper, times(shift, field.invert(k))),
    )
    return np.concatenate([upper, lower])
