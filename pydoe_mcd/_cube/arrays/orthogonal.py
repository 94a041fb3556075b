"""Orthogonal arrays of strength 2 and 3 whose columns all have s levels, s a prime power."""

import numpy as np

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._cube.algebra.geometry import cap, cap_size, point_count, spanning_points
from pydoe_mcd._cube.algebra.linear import linear_array
from pydoe_mcd._support.integers import add_digitwise, factorise, multiplicity
from pydoe_mcd._support.types import Ints, Rng

from .balance import verified
from .schemes import scheme, stack_orders, widest_scheme

_MAX_VERIFICATION_WORK = 10**8  # runs times pairs of columns


def has_array(s: int, runs: int, columns: int, strength: int) -> bool:
    """Tell whether `orthogonal_array` can build this shape."""
    if runs % s ** min(strength, columns):
        return False
    if columns <= max(strength, _linear_columns(s, runs, strength)):
        return True
    if strength == 3:
        return _fits_hadamard(s, runs // 2, columns)
    return _fits_hadamard(s, runs, columns + 1) or columns <= _developed_columns(s, runs)


def orthogonal_array(s: int, runs: int, columns: int, strength: int, rng: Rng) -> Ints:
    """Return an array of a shape that `has_array` accepts; `rng` picks among equivalent ones."""
    if columns <= 1:
        return (np.arange(runs) % s)[:, None][:, :columns]
    if columns <= _linear_columns(s, runs, strength):
        return _linear_copies(s, runs, columns, strength, rng)
    array = _from_schemes(s, runs, columns, strength, rng)
    return verified(array, (s,) * columns) if runs * columns**2 <= _MAX_VERIFICATION_WORK else array


def _from_schemes(s: int, runs: int, columns: int, strength: int, rng: Rng) -> Ints:
    if strength == 3:  # a Hadamard fold-over
        return _develop(s, runs // 2, columns, rng)
    field = galois_field(s)
    if _fits_hadamard(s, runs, columns + 1):
        entries = scheme(2, 1, runs, columns + 1, rng)
        return entries[:, 1:] ^ entries[:, :1]
    # The developed columns are orthogonal to the block number, which can carry further columns.
    width = min(columns, widest_scheme(field.prime, field.degree, runs // s))
    on_blocks = orthogonal_array(s, runs // s, columns - width, 2, rng)
    return np.column_stack([_develop(s, runs // s, width, rng), np.repeat(on_blocks, s, axis=0)])


def _linear_columns(s: int, runs: int, strength: int) -> int:
    """Return the most columns of this strength that copies of a linear array can have."""
    u = multiplicity(runs, s)
    return point_count(s, u) if strength == 2 else cap_size(s, u)


def _fits_hadamard(s: int, rows: int, columns: int) -> bool:
    """Tell whether s is 2 and a two-level difference scheme of this shape is known.

    Only with two levels is a scheme, less one of its columns, an orthogonal array.
    """
    return s == 2 and stack_orders(2, 1, rows, columns) is not None


def _developed_columns(s: int, runs: int) -> int:
    """Return the most columns that developed schemes give, with those on the block number."""
    if runs % s:
        return 0
    ((p, e),) = factorise(s).items()
    return widest_scheme(p, e, runs // s) + _developed_columns(s, runs // s)


def _develop(s: int, rows: int, columns: int, rng: Rng) -> Ints:
    """Add each element of GF(s) to each row of a difference scheme, giving `s * rows` runs."""
    ((p, e),) = factorise(s).items()
    entries = scheme(p, e, rows, columns, rng)
    return add_digitwise(entries[:, None], np.arange(s)[:, None], p, e).reshape(-1, columns)


def _linear_copies(s: int, runs: int, columns: int, strength: int, rng: Rng) -> Ints:
    """Stack copies of a linear array, each shifted by its own vector so that rows seldom repeat."""
    field, u = galois_field(s), multiplicity(runs, s)
    vectors = spanning_points(field, u, columns) if strength == 2 else cap(field, u, columns)
    array = linear_array(field, vectors)
    if len(array) == runs:
        return array
    shifts = rng.integers(s, size=(runs // len(array), 1, columns), dtype=np.int32)
    return field.add(shifts, array.astype(np.int32)).reshape(runs, columns)
