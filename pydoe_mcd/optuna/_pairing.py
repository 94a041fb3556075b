"""Pick the planned run that goes best with the values that a trial has already."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pydoe_mcd import Choice

from ._ledger import Row

_MAX_COMPARED = 256  # of the next runs, and of the latest old ones
_CONTEXT_WEIGHT = 0.7  # of the pairs with the trial's other values, beside the run's own spread


def least_alike(runs: list[Row], context: Row, old: list[Row], factors: Mapping[str, Any]) -> Row:
    """Return the run that is least like the old ones, the more so those that are like `context`.

    This is kernel herding, over each of the run's values and its pairs with every other value.
    With no context, the plan's own order is better.
    """
    if not context or not old:
        return runs[0]
    runs, old = runs[:_MAX_COMPARED], old[-_MAX_COMPARED:]
    beside = sum(_likeness(factors[key], key, [context], old) for key in context)
    terms = np.array([_likeness(factors[key], key, runs, old) for key in runs[0]])
    own_pairs = (terms.sum(axis=0) ** 2 - (terms**2).sum(axis=0)) / 2
    costs = (terms.sum(axis=0) * (1 + _CONTEXT_WEIGHT * beside) + own_pairs).sum(axis=1)
    return runs[int(costs.argmin())]


def _likeness(factor: Any, key: str, rows: list[Row], old: list[Row]) -> Any:
    """Return a kernel between rows and old rows. It averages 0, and is 0 for a missing value."""
    first, second = (_places(factor, key, part) for part in (rows, old))
    if isinstance(factor, Choice):
        kernel = (first[:, None] == second) - 1 / len(factor.labels)
    else:
        kernel = 0.5 + 3 * (first[:, None] ** 2 + second**2 - np.abs(first[:, None] - second))
    return np.where(np.isnan(first[:, None] + second), 0, kernel)


def _places(factor: Any, key: str, rows: list[Row]) -> Any:
    """Return labels as their positions, numbers from -0.5 to 0.5, and NaN for any other value."""
    values = np.array([row.get(key, np.nan) for row in rows], float)
    if isinstance(factor, Choice):
        return values
    low, high = (np.log(end) if factor.log else end for end in (factor.low, factor.high))
    values = values.clip(factor.low, factor.high)
    values = np.log(values) if factor.log else values
    return (values / 2 - low / 2) / (high / 2 - low / 2) - 0.5  # high - low could overflow
