"""Judge a linear rule on numbers that were computed, or that a file has rounded."""

import numpy as np

from pydoe_mcd._model.expressions.linear import LinearRule
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats

# Of the size of a sum's terms: what our own arithmetic loses, what single precision loses, and the
# coarsest rounding that is presumed. Three times 0.33 is then 1, but three times 0.3 is not.
_COMPUTED, _SINGLE_PRECISION, _COARSEST = 1e-10, 1e-7, 0.01
_MAX_DIGITS = 12


def is_near(rule: LinearRule, runs: Runs, *, is_rounded: bool) -> Bools:
    """Mark the runs that miss the rule by no more than such errors explain."""
    own = runs.select(runs.factors.subset(rule.coefficients))
    is_continuous = np.array([kind.indices is None for kind in own.factors.by_position])
    if not is_continuous.any():  # steps are exact
        return np.zeros(len(runs), bool)
    coefficients = np.array([rule.coefficients[name] for name in own.factors.names])
    values = np.array(own.decoded(), float) * [own.exists(name) for name in own.factors.names]
    total, size = coefficients @ values, np.abs(coefficients) @ np.abs(values)
    miss = np.maximum(rule.low - total, total - rule.high)
    is_near = (miss <= _COMPUTED * size) & (not rule.is_strict)
    if not is_rounded or (miss <= _COMPUTED * size).all():
        return is_near
    units = np.abs(coefficients[is_continuous, None]) * _last_digits(values[is_continuous])
    explained = np.minimum(units, _COARSEST * size).sum(axis=0) / 2
    if rule.is_equality:
        return miss <= explained + _SINGLE_PRECISION * size
    # Both terms of `a <= b` would have to lie exactly half way between two digits.
    return is_near | ((miss > 0) & (miss < explained - _COMPUTED * size))


def _last_digits(values: Floats) -> Floats:
    """Return the worth of the digit to which each value may have been rounded.

    0.5 beside 0.125 stands for 0.500. A run or a column may have a fixed number of decimals, or of
    significant digits.
    """
    is_zero = values == 0
    exponents = np.floor(np.log10(np.where(is_zero, 1, np.abs(values))))
    digits = np.full(values.shape, _MAX_DIGITS + 1)
    for count in range(_MAX_DIGITS, 0, -1):
        scaled = values / 10.0 ** (exponents + 1 - count)
        digits[np.abs(scaled - scaled.round()) <= 1e-15 * np.abs(scaled)] = count
    own = np.where(is_zero, np.inf, exponents + 1 - digits)
    places = [
        np.maximum(
            own.min(axis, keepdims=True),
            np.where(is_zero, -np.inf, exponents + 1 - digits.max(axis, keepdims=True)),
        )
        for axis in (0, 1)
    ]
    return 10.0 ** np.maximum(*places)
