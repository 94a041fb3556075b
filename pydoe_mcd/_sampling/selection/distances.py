"""The compiled distance from one row to many."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._support.compiled import kernel

_LABEL_SQUARE = 2.0  # what two labels add: as much as two random values of a standardised number
_ROWS_AT_ONCE = 2048  # which keeps their sums in the processor's cache


@kernel
def fill_distances(
    numbers: NDArray[np.float32],
    labels: NDArray[np.int32],
    point: NDArray[np.float32],
    point_labels: NDArray[np.int32],
    out: NDArray[np.float32],
) -> Any:
    """Write each row's distance from a point into `out`. The tables have a row per column."""
    for start in range(0, len(out), _ROWS_AT_ONCE):
        sums = out[start : start + _ROWS_AT_ONCE]
        sums[:] = 0
        for column in range(len(numbers)):
            values, value = numbers[column, start : start + _ROWS_AT_ONCE], point[column]
            for row in range(len(sums)):
                sums[row] += (values[row] - value) * (values[row] - value)
        for column in range(len(labels)):
            codes, code = labels[column, start : start + _ROWS_AT_ONCE], point_labels[column]
            for row in range(len(sums)):
                sums[row] += np.float32(_LABEL_SQUARE) * np.float32(codes[row] != code)
        for row in range(len(sums)):
            sums[row] = np.sqrt(sums[row])
