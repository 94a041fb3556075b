"""Number the rows of an array, invert a permutation, and step evenly through a range."""

import numpy as np

from .types import Ints, Levels

GOLDEN_STEP = (5**0.5 - 1) / 2  # its multiples, modulo 1, are even in every stretch


def combination_numbers(array: Ints, levels: Levels) -> Ints:
    """Number the distinct rows from 0, in lexicographic order, and return each row's number."""
    codes, code_limit = np.zeros(len(array), np.int64), 1
    for column, n_levels in zip(array.T, levels, strict=True):
        if code_limit * n_levels > 2**62:  # renumber before int64 overflows
            codes, code_limit = np.unique(codes, return_inverse=True)[1], len(array)
        codes, code_limit = codes * n_levels + column, code_limit * n_levels
    if code_limit > 4 * len(array):
        return np.unique(codes, return_inverse=True)[1]
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def inverse(permutation: Ints) -> Ints:
    """Turn ranks into an ordering, or an ordering into ranks."""
    result = np.empty_like(permutation)
    result[permutation] = np.arange(len(permutation), dtype=permutation.dtype)
    return result
