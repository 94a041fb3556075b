"""Judge a linear rule on numbers that were computed, or that a file has rounded."""

import numpy as np

from pydoe_mcd._model.expressions.linear import LinearRule
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats

# These three errors are relative to the sum of the terms' absolute values.
_ARITHMETIC_ERROR = 1e-10  # what the package's own arithmetic loses
_SINGLE_PRECISION_ERROR = 1e-7  # what storing as float32 loses
_MAX_ROUNDING_UNIT = 0.01  # the coarsest rounding presumed: 3 * 0.33 is then 1, but 3 * 0.3 is not
_MAX_DIGITS = 12  # the most significant digits to which rounding is looked for


def is_near(rule: LinearRule, runs: Runs, *, is_rounded: bool) -> Bools:
    """Mark the runs that miss the rule by no more than floating-point error explains.

    If `is_rounded`, the rounding of the values in a file is forgiven too.
    """
    terms = runs.select(runs.factors.subset(rule.coefficients))
    is_continuous = np.array([factor.indices is None for factor in terms.factors.by_position])
    if not is_continuous.any():  # steps are exact
        return np.zeros(len(runs), bool)
    coefficients = np.array([rule.coefficients[name] for name in terms.factors.names])
    values = np.array(terms.decoded(), float) * [terms.exists(name) for name in terms.factors.names]
    total = coefficients @ values
    magnitude = np.abs(coefficients) @ np.abs(values)
    violation = np.maximum(rule.low - total, total - rule.high)
    is_within_error = (violation <= _ARITHMETIC_ERROR * magnitude) & (not rule.is_strict)
    if not is_rounded or (violation <= _ARITHMETIC_ERROR * magnitude).all():
        return is_within_error
    units = np.abs(coefficients[is_continuous, None]) * _rounding_units(values[is_continuous])
    rounding_error = np.minimum(units, _MAX_ROUNDING_UNIT * magnitude).sum(axis=0) / 2
    if rule.is_equality:
        return violation <= rounding_error + _SINGLE_PRECISION_ERROR * magnitude
    # Both terms of `a <= b` would have to lie exactly half way between two digits.
    return is_within_error | (
        (violation > 0) & (violation < rounding_error - _ARITHMETIC_ERROR * magnitude)
    )


def _rounding_units(values: Floats) -> Floats:
    """Return the unit, such as 0.001, to which each value may have been rounded.

    0.5 beside 0.125 stands for 0.500. A run or a column may have a fixed number of decimals, or of
    significant digits.
    """
    is_zero = values == 0
    exponents = np.floor(np.log10(np.where(is_zero, 1, np.abs(values))))
    digits = np.full(values.shape, _MAX_DIGITS + 1)
    for count in range(_MAX_DIGITS, 0, -1):
        scaled = values / 10.0 ** (exponents + 1 - count)
        digits[np.abs(scaled - scaled.round()) <= 1e-15 * np.abs(scaled)] = count
    last_digit_exponents = np.where(is_zero, np.inf, exponents + 1 - digits)
    unit_exponents = [
        np.maximum(
            last_digit_exponents.min(axis, keepdims=True),
            np.where(is_zero, -np.inf, exponents + 1 - digits.max(axis, keepdims=True)),
        )
        for axis in (0, 1)
    ]
    return 10.0 ** np.maximum(*unit_exponents)
