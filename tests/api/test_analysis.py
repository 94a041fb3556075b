"""`Analysis`: its tables, its text, its page, its picture and its pickles."""

import pickle
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

from pydoe_mcd import Analysis, Choice, DesignWarning, Real, Space

MARKUP = "<script>alert('$x$')</script>"
SPACE = Space({MARKUP: [MARKUP, None, 7], "heat": (20, 80), "rate": Real(1e-3, 1, log=True)})
RUNS = SPACE.sample(36, seed=0).assign(y=lambda runs: runs.heat + 30 * (runs[MARKUP] == 7))


@pytest.fixture(scope="module")
def analysis():
    return SPACE.analyze(RUNS, "y")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_the_tables(analysis):
    assert isinstance(analysis, Analysis)
    tables = analysis.summary, analysis.means, analysis.first_order, analysis.total_order
    for table in (*tables, analysis.predict(RUNS)):
        assert table.columns.tolist() == ["estimate", "low", "high"]
        assert table.estimate.between(table.low, table.high).all()
    assert analysis.summary.index.tolist() == ["mean", "sd", "5%", "50%", "95%"]
    assert analysis.first_order.index.tolist() == list(SPACE.factors)
    assert analysis.means.estimate[MARKUP, 7] == pytest.approx(80, abs=0.05)
    assert type(analysis.q2) is float


def test_labels_and_names_of_any_type():
    space = Space({(1, 2): Choice([[1], {"a": 1}]), 5: [1, "1"], "x": (0, 1)})
    runs = space.sample(20, seed=0)
    found = space.analyze(runs, runs.x)
    assert found.means.index.tolist() == [((1, 2), "[1]"), ((1, 2), "{'a': 1}"), (5, 1), (5, "1")]
    assert found.first_order.index.tolist() == [(1, 2), 5, "x"]
    assert len(found.plot().axes) == 5


def test_the_same_runs_give_the_same_findings(analysis, tmp_path):
    assert repr(SPACE.analyze(RUNS, "y", progress=False)) == repr(analysis)
    other = SPACE.analyze(RUNS, "y", seed=1)
    assert not other.summary.equals(analysis.summary)
    assert other.summary.estimate.between(analysis.summary.low, analysis.summary.high).all()


def test_a_file_counts_its_runs_from_zero(tmp_path):
    runs = RUNS.assign(y=RUNS.y.mask(RUNS.index.isin([4, 11])))
    runs.to_csv(tmp_path / "runs.csv", index=False)
    found = SPACE.analyze(tmp_path / "runs.csv", "y")
    assert found.failed == [4, 11]
    assert "2 of 36 runs failed: lines 6 and 13." in repr(found)
    assert found.predict(tmp_path / "runs.csv").estimate[4] == pytest.approx(RUNS.y[4], abs=0.1)


def test_no_prediction_outside_the_space(analysis):
    with pytest.warns(DesignWarning, match="outside the space"):
        predicted = analysis.predict(RUNS[:3].assign(heat=[30, 500, 40]))
    assert predicted.estimate.isna().tolist() == [False, True, False]
    assert analysis.predict(RUNS[:0]).shape == (0, 3)


def test_a_pickle(analysis):
    stored = pickle.dumps(analysis)
    assert b"pydoe_mcd._" not in stored
    copy = pickle.loads(stored)
    assert repr(copy) == repr(analysis)
    assert copy.predict(RUNS).equals(analysis.predict(RUNS))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.sources, self.texts = set(), [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_the_notebook_shows_the_printed_findings_as_text(analysis):
    page = Page(analysis._repr_html_())
    assert "script" not in page.tags
    assert [source[:22] for source in page.sources] == ["data:image/png;base64,"]
    printed = {cell for line in repr(analysis).splitlines() for cell in re.split(" {2,}", line)}
    assert MARKUP in printed
    assert printed - {""} <= set(page.texts)
    assert not pyplot.get_fignums()


def test_the_picture_shows_the_findings(analysis):
    figure = analysis.plot()
    figure.canvas.draw()
    bars, test, heat, *_ = figure.axes
    shares = sorted(analysis.total_order.estimate, reverse=True)
    assert [bar.get_width() for bar in bars.patches] == pytest.approx(shares)
    assert sorted(test.collections[0].get_offsets()[:, 0]) == pytest.approx(sorted(RUNS.y))
    x, y = heat.lines[0].get_data()
    assert y == pytest.approx(x + 10, abs=0.1)
    assert [axes.get_xscale() for axes in figure.axes[2:]] == ["linear", "linear", "log"]


@pytest.mark.parametrize("result", [np.ones(36), np.random.default_rng(0).normal(size=36)])
def test_a_picture_with_no_model_has_no_bars(result):
    canvas = pyplot.figure(figsize=(12, 6), layout="constrained")
    figure = SPACE.analyze(RUNS, result).plot(figure=canvas.subfigures(1, 2)[0])
    figure.canvas.draw()
    assert figure is canvas
    assert (len(figure.axes), len(figure.axes[0].patches)) == (5, 0)


def test_too_many_factors_are_refused_before_the_runs_are_read():
    with pytest.raises(ValueError, match="at most 100 factors, got 101"):
        Space(dict.fromkeys(range(101), (0, 1))).analyze("no such file", "y")


def test_no_result():
    with pytest.raises(TypeError, match="result must name a column"):
        SPACE.analyze(RUNS, None)
    with pytest.raises(ValueError, match="No run has a number"):
        SPACE.analyze(pd.DataFrame(columns=list(RUNS)), "y")


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
def test_the_runs_of_a_file_count_from_0(tmp_path, name):
    runs = pd.DataFrame({"a": [0.1, 0.5, 0.9], "y": [1, "FAILED", 3]})
    (runs.to_csv if name.endswith("csv") else runs.to_excel)(tmp_path / name, index=False)
    analysis = pickle.loads(pickle.dumps(Space({"a": (0, 1)}).analyze(tmp_path / name, "y")))
    with pytest.warns(DesignWarning, match="only fill gaps"):
        assert (analysis.failed, analysis.suggest(1).index.tolist()) == ([1], [3])
