"""Scale masses until their margins are as wanted."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .types import Floats, Ints

_TOLERANCE = 1e-9  # a fit ends once a round scales no mass by a larger fraction
_NEGLIGIBLE = 1e-100  # a smaller total is left alone, since scaling it up could overflow


class Margin(NamedTuple):
    """Groups of cells, and the total that each group is due. Both broadcast to the cells."""

    totals: Callable[[Floats], Floats]
    wanted: Floats


def table_margins(tables: Floats) -> list[Margin]:
    """Return the column and row sums of a table, or of tables along the last two axes."""
    sums = [partial(np.sum, axis=axis, keepdims=True) for axis in (-2, -1)]
    return [Margin(totals, totals(tables)) for totals in sums]


def level_margin(levels: Ints, wanted: Floats) -> Margin:
    """Return the margin of a factor, from each cell's level and each level's wanted total."""
    return Margin(lambda masses: np.bincount(levels, masses).astype(float)[levels], wanted[levels])


def proportional_fit(start: Floats, margins: Sequence[Margin], max_rounds: int) -> Floats:
    """Return `start` scaled to the margins, by iterative proportional fitting.

    The method is Deming and Stephan's (1940). An empty cell stays empty. Where the margins cannot
    all be met, the last one is.
    """
    masses = start.astype(np.float64)
    for _ in range(max_rounds):
        change = 0.0
        for margin in margins:
            totals = margin.totals(masses)
            ratios = np.ones(totals.shape)
            np.divide(margin.wanted, totals, out=ratios, where=totals > _NEGLIGIBLE)
            masses *= ratios
            change = max(change, np.abs(ratios - 1).max())
        if change < _TOLERANCE:
            break
    return masses
