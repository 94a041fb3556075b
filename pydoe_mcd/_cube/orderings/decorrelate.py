"""Cancel chance correlations between columns by exchanging whole blocks, which changes no bin."""

import numpy as np

from pydoe_mcd._support.types import Floats, Ints, Rng

from .bins import whole_blocks

_MAX_COLUMNS = 256  # a wider design is left as drawn
_MIN_LARGE_RUNS = 1024  # from this size on, the tolerance is strict
_MAX_ROUNDS = 12  # batches of candidate exchanges per column
_MAX_EXCHANGES_PER_ROUND = 256
# Tolerated correlations in a small and in a large design, in units of 1 / sqrt(runs).
_SMALL_TOLERANCE = 2.5
_LARGE_TOLERANCE = 0.25


def decorrelated_ranks(orders: Ints, block: int, rng: Rng) -> Ints:
    """Turn orderings into ranks, with no correlation above a tolerance where blocks allow.

    Steering biases estimates by about 1 / runs. A small design is therefore steered only away from
    outliers, and a large one to well below the 1 / sqrt(runs) of a plain Latin hypercube.
    """
    n, runs = orders.shape
    ranks = np.empty_like(orders)
    positions = np.arange(runs, dtype=np.int32)
    for column, order in zip(ranks, orders, strict=True):
        column[order.astype(np.intp)] = positions
    if not 2 <= n <= _MAX_COLUMNS or runs < 2 * block:
        return ranks
    standard_errors = _LARGE_TOLERANCE if runs >= _MIN_LARGE_RUNS else _SMALL_TOLERANCE
    # The tolerance is for inner products: a correlation times a centred column's sum of squares.
    tolerance = standard_errors / np.sqrt(runs) * (runs**3 - runs) / 12
    centred = ranks.astype(np.float32)
    centred -= (runs - 1) / 2
    for j in range(1, n):
        products = np.einsum("ir,r->i", centred[:j], centred[j]).astype(np.float64)
        blocks = whole_blocks(orders[j], block)
        for _ in range(_MAX_ROUNDS):
            if np.abs(products).max() <= tolerance:
                break
            exchanges = min(len(blocks) // 2, _MAX_EXCHANGES_PER_ROUND)
            a, b = rng.choice(len(blocks), (2, exchanges), replace=False)
            differences = centred[:j].take(blocks[a].T, 1) - centred[:j].take(blocks[b].T, 1)
            sums = differences.sum(axis=1)
            chosen = _cancelling(products, sums * ((b - a) * block), tolerance)
            a, b = a[chosen], b[chosen]
            blocks[a], blocks[b] = blocks[b], blocks[a]
            moved = np.concatenate([a, b])
            ranks[j, blocks[moved]] = moved[:, None] * block + np.arange(block)
            centred[j, blocks[moved]] = ranks[j, blocks[moved]] - (runs - 1) / 2
    return ranks


def _cancelling(products: Floats, effects: Floats, tolerance: float) -> list[int]:
    """Pick columns of `effects` greedily, while adding them to `products` shrinks its norm.

    `products` is updated in place.
    """
    half_squared_norms = (effects**2).sum(axis=0) / 2
    chosen = []
    while np.abs(products).max() > tolerance:
        growth = half_squared_norms + np.einsum("ij,i->j", effects, products)
        best = int(growth.argmin())
        if growth[best] >= 0:
            break
        products += effects[:, best]
        half_squared_norms[best] = np.inf
        chosen.append(best)
    return chosen
