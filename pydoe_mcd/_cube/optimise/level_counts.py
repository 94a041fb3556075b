"""The level counts that an order of rows keeps close to their shares."""

from collections.abc import Iterable

import numpy as np

from pydoe_mcd._support.types import Ints

LEVEL_COUNT_TOLERANCE = (
    1.25  # runs that a level may be off its share before evening it overrides other aims
)
_MAX_LEVELS = 256  # of a factor whose counts are followed


def numbered_levels(columns: Iterable[tuple[Ints, int]], runs: int) -> Ints:
    """Return levels of shape (runs, factors), numbered across the factors.

    `columns` pairs each factor's levels with its level count. Factors with one level or very many
    are left out. If no factor remains, a single level stands for the design as a whole.
    """
    numbered, first = [], 0
    for levels, count in columns:
        if 1 < count <= _MAX_LEVELS:
            numbered.append(np.add(levels, first, dtype=np.uint32, casting="unsafe"))
            first += count
    return np.stack(numbered or [np.zeros(runs, np.uint32)], axis=1)
