"""Arrays borrowed from pyDOE3's Taguchi catalogue. Some are mislabelled, so each is checked."""

from collections import Counter
from functools import cache

import numpy as np

from pydoe_mcd._support.tables import read_levels
from pydoe_mcd._support.types import Ints, Levels

from .balance import uneven_pair

# The catalogue's mixed arrays by run count. The others are built here without the slow import.
_MIXED_ARRAYS = {18: "L18(6^1 3^6)", 32: "L32(2^1 4^9)", 36: "L36(3^23)", 50: "L50(2^1 5^11)"}
_MIXED_ARRAYS[54] = "L54(2^1 3^25)"


@cache
def _load(runs: int) -> tuple[Ints, Levels]:
    from pyDOE3 import get_orthogonal_array

    array, levels = read_levels("array", get_orthogonal_array(_MIXED_ARRAYS[runs]))
    if uneven_pair(array, levels) is not None:
        raise RuntimeError(f"pyDOE3's {_MIXED_ARRAYS[runs]} is not orthogonal. Upgrade pyDOE3.")
    return array, levels


def has_catalogued(levels: Levels, runs: int) -> bool:
    """Tell whether the catalogue's mixed array of this size has a column for every factor."""
    return runs in _MIXED_ARRAYS and not Counter(levels) - Counter(_load(runs)[1])


def catalogued_array(levels: Levels, runs: int) -> Ints:
    """Return columns of a mixed Taguchi array that have these level counts."""
    array, available = _load(runs)
    unused = {s: [i for i, count in enumerate(available) if count == s] for s in levels}
    return array[:, [unused[s].pop(0) for s in levels]]


def twelve_row_scheme() -> Ints:
    """Return the difference scheme D(12, 12, 3) from which L36 is developed."""
    array, levels = _load(36)
    ternary = array[:, np.array(levels) == 3]
    return np.unique((ternary - ternary[:, :1]) % 3, axis=0)
