"""Lower the errors in the corners of each pair of columns, by descent on their discrepancy.

Take the runs in the order of one column. If a pair is even in all its corners, the running sum of
any wave in the other column stays near 0. So each run moves ahead of its neighbours if it would
bring those sums back, and behind them if it would add to them. That is a linearised form of
Rosenblatt's transformation. It sees detail down to single ranks, which moments cannot.
"""

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import kernel
from pydoe_mcd._support.indexing import fast_argsort
from pydoe_mcd._support.types import Floats, Ints

_FREQUENCIES = 8  # of the waves; more take longer, and gain little
_DAMPING = 0.65  # below 1, since both columns of a pair move


def corner_moves(points: Floats) -> Floats:
    """Return how far each value should move. `points` has a row per column, and is Latin."""
    n, runs = points.shape
    frequencies = np.arange(1, _FREQUENCIES + 1, dtype=np.float32)
    waves = np.cos(np.pi * points.T.astype(np.float32, order="C")[:, :, None] * frequencies)
    waves *= np.sqrt(2 / frequencies)
    waves = waves.reshape(runs, -1)
    moves = np.empty((n, runs))
    for j, column in enumerate(points):
        is_other = np.repeat(np.arange(n) != j, _FREQUENCIES).astype(np.float32)
        find_pushes(waves, is_other, fast_argsort(column), np.zeros_like(is_other), moves[j])
    return moves * (_DAMPING / runs)


@kernel
def find_pushes(
    waves: NDArray[np.float32],
    weights: NDArray[np.float32],
    order: Ints,
    sums: NDArray[np.float32],
    pushes: Floats,
) -> None:
    """Write each run's inner product with the running `sums`, taken half way through that run."""
    for run in order:
        push = np.float32(0)
        for wave in range(len(sums)):
            step = weights[wave] * waves[run, wave]
            push += waves[run, wave] * (sums[wave] + step * np.float32(0.5))
            sums[wave] += step
        pushes[run] = push
