"""`couple`, on tables from the real pyDOE3, pydoe and pandas."""

import numpy as np
import pandas as pd
import pyDOE3
import pytest
from definitions import assert_exact, cascades, codes, coupling, is_latin

from pydoe_mcd import DesignWarning, couple, mcd


@pytest.mark.parametrize(
    ("make", "n"),
    [
        (lambda doe: doe.fullfact([2, 3, 4]), 6),
        (lambda doe: doe.fullfact([3, 3, 3]), 4),
        (lambda doe: doe.fullfact([4, 5, 6, 7]), 3),
        (lambda doe: doe.ff2n(4), 1),
        (lambda doe: np.tile(doe.ff2n(3), (2, 1)), 8),
        (lambda doe: doe.fracfact("a b c abc"), 1),
        (lambda doe: doe.fold(doe.pbdesign(11)), 1),
        (lambda doe: np.tile(doe.fullfact([2, 3]), (2000, 1)), 3),
    ],
)
def test_rows_stay_in_order(doe, make, n):
    table = np.random.default_rng(0).permutation(make(doe))
    before = table.copy()
    design = couple(table, n, seed=0)
    assert np.array_equal(table, before)
    assert np.array_equal(design.categorical, codes(table))
    assert_exact(design, n, (codes(table).max(axis=0) + 1).tolist(), len(table))


def test_a_frame_of_labels():
    frame = pd.DataFrame(
        {"metal": ["steel", "brass", "鋼"] * 4, "coated": [True] * 6 + [False] * 6, "lab": "A"}
    )
    design = couple(frame, 3, seed=0)
    assert design.categorical[:3].tolist() == [[1, 1, 0], [0, 1, 0], [2, 1, 0]]
    assert_exact(design, 3, [3, 2, 1], 12)


@pytest.mark.parametrize(
    ("n", "s", "m", "runs"),
    [(5, 5, 5, 125), (3, 7, 4, 343), (4, 4, 8, 256), (4, 8, 4, 512), (2, 9, 5, 81), (9, 3, 9, 243)],
)
def test_a_regular_fraction_with_scrambled_labels(n, s, m, runs):
    table = mcd(n, [s] * m, runs, seed=1).categorical
    assert_exact(couple(table, n, seed=0), n, [s] * m, runs)


def test_large_integers_stay_apart_beside_floats():
    frame = pd.DataFrame({"a": [2**60, 2**60 + 1] * 2, "b": [0.5, 0.5, 1.5, 1.5]})
    assert_exact(couple(frame, 1, seed=0), 1, [2, 2], 4)


def test_balance_is_taken_as_given():
    table = [[0, 0], [1, 1]] * 4 + [[0, 1]]
    design = couple(table, 3, seed=0)
    assert design.categorical.tolist() == table
    assert coupling(design, [2, 2]) == 1
    assert not cascades(design.continuous, [2, 2])


@pytest.mark.parametrize(
    ("table", "n", "cause"),
    [
        (pyDOE3.get_orthogonal_array("L9(3^4)"), 1, r"cannot exist.*m <= N / s"),
        ([[0], [0], [0], [1]], 1, "cannot exist.*column 0 appear from 1 to 3"),
        (pyDOE3.fracfact("a b c ab"), 1, "cannot exist.*shares a level"),
        (pyDOE3.ff2n(3), 2, "can be coupled, but n=2"),
    ],
)
@pytest.mark.slow
def test_a_table_that_cannot_be_served(table, n, cause):
    with pytest.raises(ValueError, match=f"{cause}.*strict=False"):
        couple(table, n, strict=True)
    with pytest.warns(DesignWarning, match="not exact"):
        by_default = couple(table, n, seed=0)
    with pytest.warns(DesignWarning) as caught:
        design = couple(table, n, strict=False, seed=0)
    assert np.array_equal(by_default.continuous, design.continuous)
    assert len(caught) == 1
    assert np.array_equal(design.categorical, codes(table))
    assert is_latin(design.continuous)
