"""Remove what correlation a construction leaves, by letting neighbouring ranks change places."""

import numpy as np

from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.indexing import inverse
from pydoe_mcd._support.types import Bools, Floats, Ints, Levels

# A design beyond either of these limits is left as it is.
_MAX_RUNS = 2**18
_MAX_WORK = 2**26  # runs times the square of the number of columns
_MAX_PASSES = 8  # per column


def decorrelated(ranks: Ints, bin_sizes: Levels) -> Ints:
    """Lower each column's correlation with the earlier ones, in place, and return `ranks`.

    No run leaves its bin of consecutive ranks, for any of the `bin_sizes`.
    """
    n, runs = ranks.shape
    if runs > _MAX_RUNS or runs * n**2 > _MAX_WORK:
        return ranks
    may_swap = np.ones(runs - 1, bool)  # each rank with the next
    for size in set(bin_sizes) - {1}:
        may_swap[size - 1 :: size] = False
    centred = np.ascontiguousarray(ranks.T - (runs - 1) / 2)
    for column in range(1, n):
        order = inverse(ranks[column]).astype(np.int64)
        products = centred[:, column] @ centred[:, :column]
        for _ in range(_MAX_PASSES):
            if not swap_neighbours(centred, order, may_swap, products):
                break
        ranks[column] = inverse(order)
        centred[:, column] = ranks[column] - (runs - 1) / 2
    return ranks


@kernel
def swap_neighbours(centred: Floats, order: Ints, may_swap: Bools, products: Floats) -> int:
    """Swap neighbours in a column's `order` where that lowers its squared `products`.

    Those are its inner products with the earlier columns of `centred`, and are kept up to date.
    Return the number of swaps.
    """
    swaps = 0
    for rank in range(len(may_swap)):
        low, high, cost = order[rank], order[rank + 1], 0.0
        for column in range(len(products)):
            change = centred[low, column] - centred[high, column]
            cost += change * (2 * products[column] + change)
        if cost < 0 and may_swap[rank]:
            for column in range(len(products)):
                products[column] += centred[low, column] - centred[high, column]
            order[rank], order[rank + 1] = high, low
            swaps += 1
    return swaps
