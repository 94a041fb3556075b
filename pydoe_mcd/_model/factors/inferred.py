"""The plainest factor that fits a column of values."""

from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import is_number, shown
from pydoe_mcd._support.types import Floats

from .choice import Choice
from .contract import Factor
from .ranges import Integer, Real

_FEW_VALUES = 8
_MIN_REPEATS = 3  # of each of a few values, on average
_MIN_LOG_RATIO = 10  # of a range's ends
_MIN_INTEGER_SHARE = 1e-6  # of the whole numbers in a range, that the runs take


def inferred_factor(name: Any, values: list[Any]) -> Factor:
    """`values` has no missing ones."""
    try:
        distinct = list(dict.fromkeys(values))
    except TypeError:
        raise TypeError(
            f"Column {shown(name)} holds lists or the like. State its factor."
        ) from None
    if len(distinct) < 2:
        raise ValueError(f"Column {shown(name)} never varies, so it is no factor. Leave it out.")
    if not all(map(is_number, distinct)):
        if len(distinct) == len(values) > _FEW_VALUES:
            raise ValueError(f"Column {shown(name)} has another label in each run. Leave it out.")
        return Choice(sorted(distinct, key=str))
    numbers = np.sort(np.array(distinct, float))
    if not np.isfinite(numbers).all():
        raise ValueError(f"Column {shown(name)} holds an infinite number. Drop that run.")
    low, high = numbers[[0, -1]].tolist()
    is_whole = not (numbers % 1).any() and len(numbers) > _MIN_INTEGER_SHARE * (high - low)
    if len(numbers) == 2 or len(numbers) <= min(_FEW_VALUES, len(values) / _MIN_REPEATS):
        return Choice(numbers.astype(int if is_whole else float).tolist(), ordered=len(numbers) > 2)
    every = np.sort(np.array(values, float))
    is_log = 0 < _MIN_LOG_RATIO * low <= high and _unevenness(np.log(every)) < _unevenness(every)
    return Integer(int(low), int(high), log=is_log) if is_whole else Real(low, high, log=is_log)


def _unevenness(rising: Floats) -> float:
    return float(
        np.abs((rising - rising[0]) / np.ptp(rising) - np.linspace(0, 1, len(rising))).mean()
    )
