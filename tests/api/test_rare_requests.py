"""Requests at the limits, and sizes that only one construction serves."""

import numpy as np
import pandas as pd
import pytest
from definitions import assert_exact, count_spread

from pydoe_mcd import DesignWarning, Integer, Space, mcd, oa_lhd, plot


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: oa_lhd(array=np.empty((4, 0))), ValueError, "at least one column"),
        (lambda: mcd(1001, [2], 4, "uniform", strict=False), ValueError, "1,000"),
        (lambda: plot(mcd(2, [2], 4), columns="x0"), TypeError, "columns must be a list"),
        (lambda: plot(mcd(1, [513], 513)), ValueError, "at most 512 levels"),
    ],
)
def test_a_refusal(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(
    ("levels", "runs"), [([2] * 11 + [3] * 12, 36), ([2] * 4 + [3], 12), ([2] * 2 + [6], 12)]
)
def test_an_orthogonal_array_alone(levels, runs):
    array = mcd(0, levels, runs, seed=0).categorical
    assert count_spread(array, levels, 2) == 0


def test_many_factors_beside_a_coprime_one():
    levels = [2] * 6 + [3] * 3 + [7]
    assert_exact(mcd(1, levels, 504, seed=0), 1, levels, 504)


def test_mixed_levels_have_no_grid_to_keep():
    with pytest.warns(DesignWarning, match="needs equal, prime-power level counts"):
        mcd(2, [2, 3], keep_grid=True)


def test_a_notebook_counts_the_factors_that_it_leaves_out():
    assert "and 50 more" in Space(dict.fromkeys(range(250), (0, 1)))._repr_html_()


def test_runs_are_drawn_under_a_constraint_that_allows_none():
    space = Space({1: ["only"], "k": Integer(1, 3), "x": (0, 1)}, constraint="x * x > 2")
    runs = pd.DataFrame({1: "only", "k": [1, 2, 3], "x": [0.2, 0.5, 0.8]})
    assert len(space.plot(runs, columns=["1", "k", "x"]).axes) == 6
