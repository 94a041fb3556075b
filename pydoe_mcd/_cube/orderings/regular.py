"""Coupled orderings of a regular fraction, however its levels are labelled.

The rows of such an array form a group. If a subgroup of s rows repeats no level, nor do its cosets,
so they can be the bins. Search seldom finds these orderings when s is large.
"""

from collections.abc import Callable

import numpy as np

from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.integers import add_digitwise, common_prime_power, factorise, from_digits
from pydoe_mcd._support.types import Ints, Levels, Rng

from .bins import is_coupled

_MAX_TRIES = 20  # random subgroups grown for one ordering
_MAX_WORK = 2**24  # runs times levels


def coset_drawer(array: Ints, levels: Levels, rng: Rng) -> Callable[[], Ints | None]:
    """Return a function that gives a random coupled ordering, or None when it finds none."""
    s, runs = levels[0], len(array)
    is_eligible = common_prime_power(levels) is not None and runs * s <= _MAX_WORK
    rows = _rows_by_element(array, s) if is_eligible else None
    if rows is None:
        return lambda: None
    ((p, digits),) = factorise(runs).items()
    shares_no_level = (array[rows] != array[rows[0]]).all(axis=1)
    elements = np.arange(runs)

    def draw() -> Ints | None:
        for _ in range(_MAX_TRIES):
            cosets = elements[None]  # column x is x plus the subgroup so far
            while len(cosets) < s and (can_join := shares_no_level[cosets].all(axis=0)).any():
                generator = rng.choice(np.flatnonzero(can_join))
                layers = [cosets]
                for _ in range(p - 1):
                    layers.append(add_digitwise(layers[-1], np.asarray(generator), p, digits))
                cosets = np.concatenate(layers)
            if len(cosets) == s:
                order = rows[np.argsort(cosets.min(axis=0), kind="stable")]
                return order if is_coupled(array, levels, order) else None
        return None

    return draw


def _rows_by_element(array: Ints, s: int) -> Ints | None:
    """Order the rows so that adding their numbers digit by digit is the group's addition.

    None means that no such group was found.
    """
    basis: list[int] = []
    for column in range(array.shape[1]):
        size = len(basis) + 1
        if combination_numbers(array[:, [*basis, column]], (s,) * size).max() + 1 == s**size:
            basis.append(column)
    if s ** len(basis) != len(array):
        return None
    grid = np.argsort(from_digits(array[:, basis], s)).reshape((s,) * len(basis))
    for axis in range(len(basis)):
        elements = _axis_elements(array, np.moveaxis(grid, axis, 0))
        if sorted(elements) != list(range(s)):
            return None
        grid = grid.take(elements, axis)
    return grid.ravel()


def _axis_elements(array: Ints, grid: Ints) -> list[int]:
    """Return the indices of the first axis of `grid`, in the order of their group elements.

    A column that varies along two axes is a Latin square there, which reveals the addition table.
    """
    s = len(grid)
    for other in range(1, grid.ndim):
        plane = array[np.moveaxis(grid, other, 1).reshape(s, s, -1)[..., 0]]
        for square in np.moveaxis(plane, 2, 0):
            if len(set(square[0])) == len(set(square[:, 0])) == s:
                addition_table = np.argsort(square[:, 0])[
                    square[:, np.argsort(square[0])[square[:, 0]]]
                ]
                return _in_digit_order(addition_table)
    return list(range(s))


def _in_digit_order(addition_table: Ints) -> list[int]:
    """List a group's elements so that adding their positions digit by digit is its addition."""
    ((p, e),) = factorise(len(addition_table)).items()
    elements = [0]
    for _ in range(e):
        generator = min(set(range(len(addition_table))) - set(elements))
        layer = elements
        for _ in range(p - 1):
            layer = addition_table[layer, generator].tolist()
            elements = elements + layer
    return elements
