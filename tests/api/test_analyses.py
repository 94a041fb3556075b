"""Several results, results as expressions, stored fits, and runs whose plan is lost."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pydoe_mcd import Analyses, Analysis, Choice, DesignWarning, Integer, Real, Space

SPACE = Space({"m": ["p", "q"], "a": (1, 2), "b": (1, 2)})
RUNS = SPACE.sample(40, seed=0).eval("power = a * a + b / 9").eval("mass = 4 / a")
RUNS["<b>$x$"] = RUNS.b.mask(RUNS.a > 1.7)
RUNS["twin"] = 2 * RUNS["<b>$x$"]
NAMES = ["power", "mass", "<b>$x$", "twin"]
TABLES = ["summary", "means", "first_order", "second_order", "total_order"]


@cache
def several():
    return SPACE.analyze(RUNS, NAMES)


@pytest.mark.parametrize("name", ["mass", "twin"])
def test_each_result_has_the_findings_that_it_has_alone(name):
    alone = SPACE.analyze(RUNS, name)
    assert (list(several()), repr(several()[name])) == (NAMES, repr(alone))
    for table in TABLES:
        assert getattr(several(), table).loc[name].equals(getattr(alone, table))


def test_a_run_can_fail_in_one_result_only():
    assert several()["mass"].failed == []
    (problem,) = several().problems
    assert problem.startswith("<b>$x$ and twin: Runs tend to fail where a >= 1.")
    with pytest.warns(DesignWarning, match="tend to fail"):
        predicted = several().predict(RUNS[:1].assign(a=1.9, b=1.5))
    assert predicted.columns[:4].tolist() == [
        ("power", "estimate"), ("power", "low"), ("power", "high"), ("mass", "estimate"),
    ]  # fmt: skip
    estimates = predicted.xs("estimate", axis=1, level=1).iloc[0].tolist()
    assert estimates == pytest.approx([3.777, 2.105, np.nan, np.nan], abs=0.01, nan_ok=True)


def test_the_text_and_the_page_lead_with_all_results():
    table, trade_offs, *_ = repr(several()).split("\n\n")
    assert table.splitlines()[3].split() == ["mass", "0%", "100%", "0%", "99%"]
    assert trade_offs.startswith("Where power rises, mass nearly always falls")
    page = several()._repr_html_()
    assert (page.count("<img"), "<b>" in page, "&lt;b&gt;$x$" in page) == (5, False, True)
    (axes,) = several().plot().axes
    assert axes.images[0].get_array()[1].tolist() == pytest.approx([0, 1, 0], abs=0.01)


def test_a_frame_of_results_and_a_list_of_values():
    assert isinstance(found := SPACE.analyze(RUNS, RUNS[["power"]].set_axis([7], axis=1)), Analyses)
    assert found[7].q2 > 0.99
    for values in (RUNS.mass.tolist(), ["FAILED", *map(str, RUNS.mass[1:])]):
        assert isinstance(SPACE.analyze(RUNS, values), Analysis)


def test_a_result_may_be_an_expression(tmp_path):
    runs = RUNS.astype({"mass": object})
    runs.loc[[3, 5], "mass"] = "FAILED", "pending"
    runs.to_csv(path := tmp_path / "runs.csv", index=False)
    found = SPACE.analyze(path, "log(4 / mass) + 0 * power - log(a) + b")
    assert (found.failed, "1 run is still to come" in repr(found)) == ([3], True)
    assert found.summary.estimate["mean"] == pytest.approx(1.5, abs=0.002)


def test_a_column_of_that_very_name_wins():
    found = SPACE.analyze(RUNS.assign(**{"power / mass": RUNS.b}), "power / mass")
    assert found.total_order.estimate["b"] > 0.99
    assert found.best(maximize="power / mass").b[0] == pytest.approx(2, abs=0.01)


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (["power", "mas"], "no column for the result 'mas'.*'mass'"),
        ("power / mas", "no column for the result 'mas'"),
        (["mass", "mass"], "named twice"),
        ([], "from 1 to 200 results, got 0"),
        ([f"y{k}" for k in range(201)], "from 1 to 200 results"),
    ],
)
def test_faulty_results(result, words):
    with pytest.raises(ValueError, match=words):
        SPACE.analyze(RUNS, result)


def test_a_pickle_holds_the_fit_and_other_code_fits_again():
    space = Space({"m": ["p", "q"], "a": stats.lognorm(0.2), "b": (1, 2)})
    runs = space.sample(30, seed=0)
    found = space.analyze(runs, (runs.a * runs.b).mask(runs.b > 1.8))
    state = found.__getstate__()
    name, values, *rest = state["results"]
    # Only a new fit can see that the results have changed.
    state["results"] = name, 2 * values, *rest
    means = []
    for digest in (state["fit"][0], "other code"):
        again = Analysis.__new__(Analysis)
        again.__setstate__(state | {"fit": (digest, state["fit"][1])})
        means.append(again.summary.estimate["mean"] / found.summary.estimate["mean"])
    assert means == pytest.approx([1, 2])
    assert (
        pickle.loads(pickle.dumps(found))
        .best(maximize="result")
        .equals(found.best(maximize="result"))
    )
    assert repr(pickle.loads(pickle.dumps(several()))) == repr(several())


PLANNED = {
    "metal": Choice(["brass", "steel"]),
    "gauge": Choice([0.5, 1.0, 4.0], ordered=True),
    "on": Choice([0, 1]),
    "layers": Integer(1, 30),
    "rate": Real(1e-4, 1, log=True),
    "heat": Real(1, 900),
}


@pytest.mark.parametrize("is_file", [False, True])
def test_a_lost_plan_is_guessed(is_file, tmp_path):
    runs = Space(PLANNED).sample(60, seed=0)
    (path := tmp_path / "runs.csv").write_text(
        "Exported today\n" + runs.to_csv(index=False) + "Total,99,30,900,7,27000\n"
    )
    ends = {name: (runs[name].min(), runs[name].max()) for name in ("rate", "heat")}
    expected = PLANNED | {"rate": Real(*ends["rate"], log=True), "heat": Real(*ends["heat"])}
    assert dict(Space.from_runs(path if is_file else runs, list(PLANNED)).factors) == expected


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ([1] * 10, "never varies"),
        ([*range(9), None], "empty cells"),
        ([*range(9), np.inf], "infinite"),
        (list("abcdefghij"), "another label in each run"),
    ],
)
def test_a_column_that_is_no_factor(column, words):
    with pytest.raises(ValueError, match=words):
        Space.from_runs(pd.DataFrame({"x": column}), ["x"])
