"""Pair the rows of two blocks of factors so that the blocks are as independent as possible.

The measure is the Hilbert-Schmidt independence criterion (Gretton and others, 2005): the sum, over
all pairs of runs, of the product of the two blocks' centred kernels.
"""

import numpy as np

from pydoe_mcd._support.compiled import kernel, random_below, random_stream
from pydoe_mcd._support.types import Floats, Ints, Rng

_MAX_WORK = 10**8  # proposals times runs
_MAX_PROPOSALS_PER_RUN = 2000


def independent_order(first: Floats, second: Floats, movable: int, rng: Rng) -> Ints:
    """Return an order of the second block's first `movable` rows. The other rows are old runs.

    `first` and `second` are the blocks' kernel matrices.
    """
    order = np.append(rng.permutation(movable), np.arange(movable, len(first)))
    steps = min(_MAX_WORK // len(first), _MAX_PROPOSALS_PER_RUN * movable)
    _descend(_centred(first), _centred(second), order, movable, steps, random_stream(rng))
    return order[:movable]


def _centred(similarity: Floats) -> Floats:
    means = similarity.mean(axis=0)
    return similarity - means - means[:, None] + means.mean()


@kernel
def _descend(
    first: Floats, second: Floats, order: Ints, movable: int, steps: int, stream: Ints
) -> None:
    """Try `steps` random swaps in `order`, and keep those that lower the dependence."""
    for _ in range(steps):
        a, b = random_below(stream, movable), random_below(stream, movable)
        row_a, row_b = second[order[a]], second[order[b]]
        change = (first[a, a] - first[b, b]) * (row_b[order[b]] - row_a[order[a]]) / 2
        for run in range(len(order)):
            if run != a and run != b:
                change += (first[a, run] - first[b, run]) * (row_b[order[run]] - row_a[order[run]])
        if change < 0:
            order[a], order[b] = order[b], order[a]
