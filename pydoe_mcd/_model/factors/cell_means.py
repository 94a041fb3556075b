"""The mean of a distribution within each of its equally likely cells, by quadrature."""

from collections.abc import Callable

import numpy as np

from pydoe_mcd._support.types import Floats, Ints

QuantileFunction = Callable[[Floats], Floats]
# A quantile function bends most near its ends. Far from them, two nodes serve as well as eight.
_NODES = 8  # Gauss-Legendre nodes per cell or panel
_FEW_NODES = 2  # per cell that is far from both ends
_MIN_CELLS_FROM_END = 500  # for a cell to count as far
_PANEL_RATIO = 8.0  # an end cell is cut into panels, each this many times narrower than the last
_MIN_TAIL_SHARE = 1e-13  # where the panels stop
_DIVERGENT_RATIO = 0.99  # if the panels' integrals shrink no faster, the mean is not finite


def cell_means(ppf: QuantileFunction, isf: QuantileFunction, cells: Ints, count: int) -> Floats:
    """Return the means of these cells, of `count` in all. A tail with no finite mean gives NaN.

    `ppf` takes the share below a value, and `isf` the share above it, as in SciPy.
    """
    means = np.empty(len(cells))
    is_far = np.minimum(cells, count - 1 - cells) >= _MIN_CELLS_FROM_END
    is_end = (cells == 0) | (cells == count - 1)
    for mask, node_count in ((is_far, _FEW_NODES), (~is_far & ~is_end, _NODES)):
        if mask.any():
            nodes, weights = _gauss_legendre(node_count)
            means[mask] = ppf((cells[mask, None] + nodes) / count) @ weights
    if count == 1:
        return np.full(len(cells), (_tail_mean(ppf, 0.5) + _tail_mean(isf, 0.5)) / 2)
    for cell, quantile_function in ((0, ppf), (count - 1, isf)):
        if (cells == cell).any():
            means[cells == cell] = _tail_mean(quantile_function, 1 / count)
    return means


def _gauss_legendre(node_count: int) -> tuple[Floats, Floats]:
    """Return the nodes and weights of Gauss-Legendre quadrature on [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(node_count)
    return (nodes + 1) / 2, weights / 2


def _tail_mean(quantile_function: QuantileFunction, share: float) -> float:
    """Return the mean of the tail that holds this share, or NaN if it is not finite.

    Panels are integrated in the logarithm of the share, and what lies beyond the last panel is
    summed as a geometric series.
    """
    nodes, weights = _gauss_legendre(_NODES)
    panels = np.arange(int(np.log(share / _MIN_TAIL_SHARE) / np.log(_PANEL_RATIO)))
    tails = share * _PANEL_RATIO ** -(panels[:, None] + nodes)
    values = quantile_function(tails)
    innermost = values[0, 0]  # measured from here, all integrals have one sign
    integrals = ((values - innermost) * tails * np.log(_PANEL_RATIO)) @ weights
    ratio = integrals[-1] / integrals[-2] if integrals[-2] else 0.0
    if not (np.isfinite(integrals).all() and ratio < _DIVERGENT_RATIO):
        return np.nan
    return float(innermost + (integrals.sum() + integrals[-1] * ratio / (1 - ratio)) / share)
