"""The grids of the subspace engine, counted in the cells of the layouts that it builds."""

from itertools import combinations, product

import numpy as np
import pytest
from definitions import assert_exact, has_strength

from pydoe_mcd._cube.algebra.field import galois_field
from pydoe_mcd._cube.subspace.build import build
from pydoe_mcd._cube.subspace.grids import choose_grids
from pydoe_mcd._cube.subspace.vectors import choose_vectors
from pydoe_mcd._support.design import place


def built(s, u, m, n):
    """Return the grids, the levels and the strata of a design that is exact and has its grids."""
    field = galois_field(s)
    z, x = choose_vectors(s, u, m, n)
    grids = choose_grids(field, z, x)
    layout = build(field, z, grids.generators)
    assert_exact(place(layout, None), n, [s] * m, s**u)
    assert not any(field.dot(basis, x[None]).any() for x, basis in zip(*grids[:2], strict=True))
    strata = layout.ranks.T.astype(int) // s ** (u - 1)
    assert u == 1 or uneven(strata, s, 2) == 0
    assert s > 2 or n > 20 or has_strength(strata, [s] * n, 3)
    return grids, layout.categorical.astype(int), strata


def uneven(columns, s, size):
    """Count the sets of `size` columns whose cells do not all hold equally many runs."""
    cells = (c @ s ** np.arange(size) for c in map(np.transpose, combinations(columns.T, size)))
    return sum(np.ptp(np.bincount(cell, minlength=s**size)) > 0 for cell in cells)


def ties(levels, strata, s):
    """Count the pairs of columns, for each factor, that miss the grid in some level."""
    return sum(
        max(uneven(strata[factor == level], s, 2) for level in range(s)) for factor in levels.T
    )


SMALL = [
    (s, u, m, n)
    for s, u in [(2, 3), (2, 4), (2, 5), (2, 6), (3, 3), (3, 4), (4, 3), (5, 3), (8, 3), (9, 3)]
    for m, n in product([1, 2, 4], [1, 2, 4, 7])
    if choose_vectors(s, u, m, n)
]


@pytest.mark.parametrize(("s", "u", "m", "n"), [*SMALL, (3, 1, 1, 1), (5, 2, 2, 1), (4, 2, 2, 3)])
def test_the_flag_tells_whether_levels_have_the_grid(s, u, m, n):
    grids, levels, strata = built(s, u, m, n)
    assert grids.hold_in_levels == (ties(levels, strata, s) == 0)


@pytest.mark.parametrize(
    ("s", "u", "m", "n"),
    [
        *[(3, 6, 3, 6), (2, 10, 5, 8), (4, 4, 3, 8), (2, 12, 4, 5), (3, 8, 5, 5)],
        # At the counting bound:
        *[(2, 5, 1, 15), (3, 3, 2, 4), (3, 4, 2, 13), (4, 3, 2, 5), (7, 3, 3, 8)],
        # Too many vectors for words to be counted:
        *[(2, 8, 1, 70), (3, 6, 1, 60), (2, 8, 64, 2), (23, 3, 2, 18)],
    ],
)
def test_levels_have_the_grid(s, u, m, n):
    grids, levels, strata = built(s, u, m, n)
    assert grids.hold_in_levels
    assert ties(levels, strata, s) == 0


def test_many_two_level_columns_keep_the_grid_of_three():
    _, _, strata = built(2, 8, 1, 70)
    signs = 2 * strata - 1
    assert not np.einsum("ri,rj,rk->ijk", signs, signs, signs).any()


@pytest.mark.parametrize(("s", "u", "n"), [(3, 3, 5), (3, 3, 6), (5, 3, 8), (3, 4, 15)])
def test_past_the_bound_each_further_column_adds_one_tie(s, u, n):
    grids, levels, strata = built(s, u, 1, n)
    assert not grids.hold_in_levels
    assert ties(levels, strata, s) == n - (s ** (u - 1) - 1) // (s - 1)


@pytest.mark.parametrize(
    ("s", "u", "m", "n", "strength"),
    [(2, 6, 2, 4, 6), (3, 6, 3, 3, 6), (2, 8, 3, 8, 4), (3, 6, 3, 6, 4), (3, 4, 2, 5, 3)],
)
def test_levels_and_strata_have_no_short_words(s, u, m, n, strength):
    _, levels, strata = built(s, u, m, n)
    assert uneven(np.hstack([levels, strata]), s, strength) == 0


def test_the_choice_is_repeatable_and_leaves_its_arguments_alone():
    z, x = (vectors.copy() for vectors in choose_vectors(3, 4, 3, 5))
    z.flags.writeable = x.flags.writeable = False
    first, second = (choose_grids(galois_field(3), z, x) for _ in range(2))
    assert np.array_equal(first.x, second.x)
    assert np.array_equal(first.generators, second.generators)
