"""Pair the rows of two blocks so that neither tells anything of the other.

The measure is the Hilbert-Schmidt independence criterion (Gretton and others, 2005): the sum, over
all pairs of runs, of the product of the two blocks' centred kernels.
"""

import numpy as np

from pydoe_mcd._support.compiled import kernel, random_below, random_stream
from pydoe_mcd._support.types import Floats, Ints, Rng

_WORK, _MAX_PROPOSALS_PER_RUN = 10**8, 2000  # the first is proposals times runs


def independent_order(first: Floats, second: Floats, movable: int, rng: Rng) -> Ints:
    """Return an order of the second kernel's first `movable` rows. The others are old runs."""
    order = np.append(rng.permutation(movable), np.arange(movable, len(first)))
    steps = min(_WORK // len(first), _MAX_PROPOSALS_PER_RUN * movable)
    _descend(_centred(first), _centred(second), order, movable, steps, random_stream(rng))
    return order[:movable]


def _centred(similarity: Floats) -> Floats:
    means = similarity.mean(axis=0)
    return similarity - means - means[:, None] + means.mean()


@kernel
def _descend(
    first: Floats, second: Floats, order: Ints, movable: int, steps: int, stream: Ints
) -> None:
    for _ in range(steps):
        a, b = random_below(stream, movable), random_below(stream, movable)
        at_a, at_b = second[order[a]], second[order[b]]
        change = (first[a, a] - first[b, b]) * (at_b[order[b]] - at_a[order[a]]) / 2
        for run in range(len(order)):
            if run != a and run != b:
                change += (first[a, run] - first[b, run]) * (at_b[order[run]] - at_a[order[run]])
        if change < 0:
            order[a], order[b] = order[b], order[a]
