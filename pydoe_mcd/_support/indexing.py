"""Number the rows of an array, sort, invert a permutation, and step evenly through a range."""

import numpy as np

from .types import Floats, Ints, Levels

GOLDEN_STEP = (5**0.5 - 1) / 2  # its multiples, modulo 1, are even in every stretch
_RUN_BITS = 28  # enough to number the runs of any design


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


def fast_argsort(values: Floats) -> Ints:
    """Argsort values in [0, 1) by their first 36 bits, several times quicker than `argsort`."""
    keys = (values * 2.0 ** (64 - _RUN_BITS)).astype(np.uint64)
    keys <<= np.uint64(_RUN_BITS)
    keys |= np.arange(len(keys), dtype=np.uint32)
    keys.sort()
    keys &= np.uint64(2**_RUN_BITS - 1)
    return keys.view(np.int64)


def stable_order(numbers: Ints) -> Ints:
    """Argsort numbers from 0 to `2**28`, with equal ones in their own order."""
    limit = int(numbers.max(initial=0)) + 1
    if limit > 2**16:
        return fast_argsort(numbers / limit)
    narrow = numbers.astype(np.min_scalar_type(limit - 1), copy=False)  # NumPy sorts these by radix
    return np.argsort(narrow, kind="stable")
