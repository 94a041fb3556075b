"""The kernel of `uniform`: how alike two runs are, as a product over their factors.

For values a and b, a factor's term is base + curve (a**2 + b**2) - slope |a - b| - jump [a != b].
Those four coefficients are the factor's *shape*. A term averages 1 over the factor's range. A
missing value (NaN) is given the term 1, so it makes two runs neither more nor less alike.
"""

import numpy as np

from pydoe_mcd._support.types import Floats, Levels

_MIN_SPAN = 0.5  # a column that covers less than this share of its range is stretched


def kernel_shapes(n: int, levels: Levels, width: float, weight: float) -> Floats:
    """Return a shape per column, continuous first, for values within `width` / 2 of 0."""
    continuous = [1 + weight / 2, 3 * weight / width**2, 3 * weight / width, 0]
    categorical = [[1 + weight * (s > 1), 0, 0, weight * s / max(s - 1, 1)] for s in levels]
    return np.array([continuous] * n + categorical, float)


def similarity_rows(coordinates: Floats, shapes: Floats, part: slice = slice(None)) -> Floats:
    """Return the kernel between the runs in `part` and all runs.

    `coordinates` has shape (factors, runs).
    """
    product = np.ones((coordinates[:, part].shape[1], coordinates.shape[1]))
    for column, (base, curve, slope, jump) in zip(coordinates, shapes, strict=True):
        half_terms = base / 2 + curve * column**2
        gaps = np.abs(column[part, None] - column)
        terms = half_terms[part, None] + half_terms - slope * gaps - jump * (gaps > 0)
        product *= np.nan_to_num(terms, nan=1) if np.isnan(column).any() else terms
    return product


def stretch_narrow_factors(coordinates: Floats, width: float) -> Floats:
    """Stretch each factor that covers only a small part of `width` to cover all of it.

    `coordinates` has shape (factors, runs). A factor that a rule confines would otherwise hardly
    count in the kernel.
    """
    low = np.fmin.reduce(coordinates, axis=1, keepdims=True, initial=np.inf)
    span = np.fmax.reduce(coordinates, axis=1, keepdims=True, initial=-np.inf) - low
    is_narrow = ((span > 0) & (span < _MIN_SPAN * width)).ravel()
    coordinates = coordinates.copy()
    coordinates[is_narrow] = (
        (coordinates[is_narrow] - low[is_narrow]) / span[is_narrow] - 0.5
    ) * width
    return coordinates
