"""The kernel of `uniform`: how alike two runs are, as a product over their factors.

Every factor's term has the form base + curve (a**2 + b**2) - slope |a - b| - jump [a != b]. Those
four numbers are its *shape*. A term averages 1 over the factor's range. So that is the term where a
place is NaN, for a missing value: it neither separates two runs nor joins them.
"""

import numpy as np

from pydoe_mcd._support.types import Floats, Levels

_MIN_WIDTH = 0.5  # the share of its range that a column is made to cover


def kernel_shapes(n: int, levels: Levels, width: float, weight: float) -> Floats:
    """Return a shape per column, continuous first, for values within `width` / 2 of 0."""
    continuous = [1 + weight / 2, 3 * weight / width**2, 3 * weight / width, 0]
    categorical = [[1 + weight * (s > 1), 0, 0, weight * s / max(s - 1, 1)] for s in levels]
    return np.array([continuous] * n + categorical, float)


def similarity_rows(places: Floats, shapes: Floats, part: slice = slice(None)) -> Floats:
    """Return the kernel of some runs with all. `places` has a row per column."""
    product = np.ones((places[:, part].shape[1], places.shape[1]))
    for column, (base, curve, slope, jump) in zip(places, shapes, strict=True):
        alone, gaps = base / 2 + curve * column**2, np.abs(column[part, None] - column)
        terms = alone[part, None] + alone - slope * gaps - jump * (gaps > 0)
        product *= np.nan_to_num(terms, nan=1) if np.isnan(column).any() else terms
    return product


def magnified(places: Floats, width: float) -> Floats:
    """Stretch the rows that a rule confines to a small part of `width`, lest they hardly count."""
    low = np.fmin.reduce(places, axis=1, keepdims=True, initial=np.inf)
    used = np.fmax.reduce(places, axis=1, keepdims=True, initial=-np.inf) - low
    is_narrow = ((used > 0) & (used < _MIN_WIDTH * width)).ravel()
    places = places.copy()
    places[is_narrow] = ((places[is_narrow] - low[is_narrow]) / used[is_narrow] - 0.5) * width
    return places
