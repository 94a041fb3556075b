"""The mean of a distribution within each of its equally likely cells, by quadrature."""

from collections.abc import Callable

import numpy as np

from pydoe_mcd._support.types import Floats, Ints

Quantiles = Callable[[Floats], Floats]
# A quantile function bends most near its ends. Far from them, two nodes serve as well as eight.
_NODES, _FEW_NODES, _FAR_FROM_END = 8, 2, 500
_PANEL_RATIO, _LAST_TAIL = 8.0, 1e-13  # an end cell is cut into ever smaller panels, down to this
_DIVERGENT = 0.99  # if each panel holds so much of the one before, the tail has no finite mean


def cell_means(lower: Quantiles, upper: Quantiles, cells: Ints, count: int) -> Floats:
    """Return the means of these cells, of `count` in all, or NaN where one is not finite.

    `lower` takes the share below a value, and `upper` the share above it.
    """
    means = np.empty(len(cells))
    is_far = np.minimum(cells, count - 1 - cells) >= _FAR_FROM_END
    is_end = (cells == 0) | (cells == count - 1)
    for chosen, nodes in ((is_far, _FEW_NODES), (~is_far & ~is_end, _NODES)):
        if chosen.any():
            places, weights = _gauss(nodes)
            means[chosen] = lower((cells[chosen, None] + places) / count) @ weights
    if count == 1:
        return np.full(len(cells), (_tail_mean(lower, 0.5) + _tail_mean(upper, 0.5)) / 2)
    for cell, quantiles in ((0, lower), (count - 1, upper)):
        if (cells == cell).any():
            means[cells == cell] = _tail_mean(quantiles, 1 / count)
    return means


def _gauss(nodes: int) -> tuple[Floats, Floats]:
    places, weights = np.polynomial.legendre.leggauss(nodes)
    return (places + 1) / 2, weights / 2


def _tail_mean(quantiles: Quantiles, share: float) -> float:
    """Integrate panel by panel in the logarithm, and sum the rest as a geometric series."""
    places, weights = _gauss(_NODES)
    panels = np.arange(int(np.log(share / _LAST_TAIL) / np.log(_PANEL_RATIO)))
    tails = share * _PANEL_RATIO ** -(panels[:, None] + places)
    values = quantiles(tails)
    inner = values[0, 0]  # measured from here, all parts have one sign
    parts = ((values - inner) * tails * np.log(_PANEL_RATIO)) @ weights
    ratio = parts[-1] / parts[-2] if parts[-2] else 0.0
    if not (np.isfinite(parts).all() and ratio < _DIVERGENT):
        return np.nan
    return float(inner + (parts.sum() + parts[-1] * ratio / (1 - ratio)) / share)
