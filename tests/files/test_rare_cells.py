"""Rare cells and rows, in each kind of table."""

import numpy as np
import pandas as pd
import pytest

from pydoe_mcd import Choice, DesignWarning, Space

UNIT = {"a": (0, 1), "b": (0, 1)}


@pytest.mark.parametrize(
    ("table", "factor"),
    [
        ("name,range\nx,soft|hard\n", Choice(["soft", "hard"])),
        ("name,type,low,high\nx,bool,0,1\n", Choice([False, True])),
    ],
)
def test_a_factor(file, table, factor):
    assert Space.read(file(table)).factors == {"x": factor}


def test_an_infinite_bound_of_a_distribution(file):
    factor = Space.read(file('name,distribution\nx,"truncnorm(a=0, b=inf)"\n')).factors["x"]
    assert factor.mean() == pytest.approx(np.sqrt(2 / np.pi))


def test_an_unclear_number_in_a_distribution(file):
    with pytest.raises(ValueError, match="ambiguous"):
        Space.read(file("name;distribution\nx;normal(1.000; 2)\n"))


@pytest.mark.parametrize(
    ("matrix", "message"),
    [(",a,b\n", "no row follows"), (",a,b\na,1,0.5\n,0.5,1\n", "no clear name")],
)
def test_a_broken_matrix(file, matrix, message):
    with pytest.raises(ValueError, match=message):
        Space(UNIT, correlations=file(matrix))


def test_a_total_in_the_first_column_of_a_frame():
    frame = pd.DataFrame({"run": ["r1", "r2", "r3", "Total"], "a": [0.1, 0.2, 0.3, 0.6], "b": 0.5})
    with pytest.warns(DesignWarning, match="Left out as totals"):
        assert "3 runs" in repr(Space(UNIT).check(frame.astype({"run": object})))


def test_a_cell_that_is_too_long(file):
    with pytest.raises(ValueError, match=r"line 3: .* a cell is too long"):
        Space(UNIT).check(file("a,b,note\n0.1,0.2,\n0.3,0.4," + "x" * 200_000))


def test_a_table_that_is_no_path():
    with pytest.raises(TypeError, match="path of a CSV file"):
        Space.read(7)
