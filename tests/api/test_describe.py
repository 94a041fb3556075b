"""`describe`."""

import re

import numpy as np
import pytest
from scipy import stats

from pydoe_mcd import Choice, Integer, Real, Space

FACTORS = {
    "<b>metal": Choice(["steel", 7], weights=[1, 3]),
    "heat": (20, 80),
    "flow rate": Real(1, 100, log=True),
    "layers": Integer(1, 100, log=True),
    "noise": stats.lognorm(0.5),
    "mesh": Choice([2, 4, 12], ordered=True),
}
SPACE = Space(
    FACTORS,
    constraint="heat < 10 * `flow rate` and (`<b>metal` != 'steel' or heat < 50.5)",
    when={"mesh": "layers > 2"},
    correlations={("heat", "noise"): 0.5},
)


def test_the_table():
    table = SPACE.describe()
    assert table.index.tolist() == list(FACTORS)
    assert table.kind.tolist() == ["choice", "real", "real", "integer", "real", "ordered"]
    assert table.range.tolist()[:3] == ["'steel', 7", "20 to 80", "1 to 100"]
    assert table.scale.tolist() == ["25%, 75%", "linear", "log", "log", "lognorm(0.5)", "even"]
    assert table.when.tolist() == [""] * 5 + ["layers > 2"]
    assert table.rules["heat"].split("; ") == [
        "heat < 10 * `flow rate`",
        "`<b>metal` != 'steel' or heat < 50.5",
        "correlation 0.5 with noise",
    ]
    assert table.rules["layers"] == "decides on mesh"


@pytest.mark.parametrize("factor", [*list(FACTORS.values())[1:], Integer(3, 10**6, log=True)])
def test_the_figures_are_those_of_many_runs(factor):
    space = Space({"x": factor, "y": (0, 1)})
    values = space.sample(100_000, "center", seed=0).x
    expected = [values.mean(), *np.quantile(values, [0.05, 0.95])]
    assert space.describe().loc["x", ["mean", "5%", "95%"]].tolist() == pytest.approx(
        expected, 1e-3
    )


def test_labels_and_a_distribution_with_no_mean():
    table = Space({"m": [1, 2], "c": stats.cauchy()}).describe()
    assert table[["mean", "95%"]].isna().to_numpy().tolist() == [[True, True], [True, False]]


def test_a_notebook_shows_the_table_as_text():
    html = SPACE._repr_html_()
    assert (html.count("<tr>"), "<b>" in html, "&lt;b&gt;metal" in html) == (7, False, True)


def test_the_subcommand(run):
    printed = run("describe", "x=normal(100,5)", "m=a,b", "--when", "x=m == 'a'")[1]
    assert [re.split("  +", line) for line in printed.splitlines()] == [
        ["factor", "kind", "range", "scale", "mean", "5%", "95%", "when", "rules"],
        [
            "x",
            "real",
            "-inf to inf",
            "normal(mean=100, sd=5)",
            "100",
            "91.7757",
            "108.224",
            "m == 'a'",
        ],
        ["m", "choice", "'a', 'b'", "even", "decides on x"],
    ]
