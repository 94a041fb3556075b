"""The column of results, from a DataFrame, from a file, or given apart."""

import numpy as np
import pandas as pd
import pytest

from pydoe_mcd import DesignWarning, Space

SPACE = Space({"x": (0, 1)})
RUNS = pd.DataFrame({"x": [0.1, 0.2, 0.3, 0.4]}, index=[7, 5, 9, 3])


def read(runs, result):
    """Return each result as a number, or as a word."""
    results = SPACE._study.read(runs, result).results
    by_run = zip(results.values.tolist(), results.is_pending, strict=True)
    return [
        "to come" if waits else "failed" if np.isnan(value) else value for value, waits in by_run
    ]


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "FAILED",
        "nan",
        "inf",
        "-Infinity",
        "#DIV/0!",
        "NA",
        "error 137",
        "-",
        "1e999",
        "-1.#IND",
        "False",
    ],
)
def test_a_failure_in_a_file(file, cell):
    path = file(f"x,y\n0.1,{cell}\n0.2,-2.5D+01\n0.3, Pending \n")
    assert read(path, "y") == ["failed", -25, "to come"]


@pytest.mark.parametrize(
    "column",
    [
        [np.nan, 2, 3, 4],
        [None, 2, "3", 4.0],
        pd.array([None, 2, 3, 4], "Int64"),
        pd.Categorical(["crashed", "2", "3", "4"]),
        pd.array([None, "2", "3", "4"], "string"),
        np.array([-np.inf, 2, 3, 4], np.float32),
    ],
)
def test_a_failure_in_a_frame(column):
    assert read(RUNS.assign(y=column), "y") == read(RUNS, column) == ["failed", 2, 3, 4]


def test_other_forms_of_results():
    assert read(RUNS, np.ma.masked_equal([1, 2, 3, 4], 1)) == ["failed", 2, 3, 4]
    assert read(RUNS, np.arange(4)[:, None]) == read(RUNS, iter(range(4))) == [0, 1, 2, 3]
    assert read(RUNS, [True, "FALSE", False, "true"]) == [1, 0, 0, 1]
    assert read(RUNS.assign(**{"Peak Stress": 2}), "peak stress") == [2] * 4
    assert read(RUNS.join(pd.Series(5, RUNS.index, name=0)), 0) == [5] * 4


def test_a_series_is_paired_by_its_index():
    assert read(RUNS, pd.Series({3: 4, 5: 2, 7: 1, 9: 3})) == [1, 2, 3, 4]
    assert read(RUNS, pd.Series([1, 2, 3, 4])) == [1, 2, 3, 4]
    for runs, index in [(RUNS, list("abcd")), (RUNS.set_axis([3, 2, 1, 0]), range(4))]:
        with pytest.raises(ValueError, match="another index"):
            read(runs, pd.Series([1, 2, 3, 4], index))


def test_decimal_commas_and_groups(file):
    assert read(file("x;y\n0,1;1.234\n0,2;2,5\n0,3;1.234,5\n"), "y") == [1234, 2.5, 1234.5]
    assert read(file("x;y\n0;1,234\n1;2,5\n"), "y") == [1.234, 2.5]
    with pytest.raises(ValueError, match=r"line 2: '1\.234' is ambiguous"):
        read(file("x;y\n0;1.234\n1;2\n"), "y")


def test_rows_that_are_left_out_take_their_results_along(file):
    path = file("y,x\n1,0.1\n2,7\n# 9,0.5\nx,y\n0.3,3\n0.4,FAILED\n")
    with pytest.warns(DesignWarning, match="Left out"):
        assert read(path, "y") == read(path, [1, 2, 3, None]) == [1, 3, "failed"]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ("stres", "no column for the result 'stres'. The nearest is 'stress'"),
        ("x", "names the factor 'x'"),
        ([1, 2, 3], "one number for each of the 4 runs, got 3"),
        (np.ones((4, 2)), "one number for each"),
        ({1, 2, 3, 4}, "one number for each"),
        ([1, 2, "3 MPa", 4], "row 9: '3 MPa' is no plain number"),
        ([1, 2, "<0.1", 4], "no plain number"),
        ([1, 2, 3j, 4], "no real number"),
        ([[1, 2], 2, 3, 4], "no real number"),
    ],
)
def test_a_refusal(result, message):
    with pytest.raises(ValueError, match=message):
        read(RUNS.assign(stress=1), result)


def test_two_columns_of_one_name(file):
    with pytest.raises(ValueError, match="2 columns for the result"):
        read(file("x,y,y\n0.1,1,2\n"), "y")


def test_results_may_have_another_decimal_mark_than_the_runs(file):
    def results(*cells):
        path = file("\n".join(["x;y", *(f"0,5;{cell}" for cell in cells)]))
        return Space({"x": (0, 1)})._study.read(path, "y").results.values.tolist()

    assert results("76.959", "92.8451") == [76.959, 92.8451]
    assert results("76,959", "1.250,5") == results("76,959", "1250,500") == [76.959, 1250.5]
    with pytest.raises(ValueError, match=r"line 2: '76\.959' is ambiguous"):
        results("76.959", "92.845")
