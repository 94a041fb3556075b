"""`plot`."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure
from scipy import stats

from pydoe_mcd import Choice, Integer, Real, Space, constructions, mcd, oa_lhd, plot


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def drawn(axes, kind):
    return [artist for artist in axes.collections if isinstance(artist, kind)]


def tinted_bins(axes):
    return np.asarray(drawn(axes, QuadMesh)[0].get_array())[..., 3] > 0


def test_points_are_coloured_by_the_chosen_factor():
    categorical, continuous = design = mcd(2, [2, 3], 12, seed=0)
    groups = drawn(plot(design, factor=1).axes[1], PathCollection)
    assert len({tuple(group.get_facecolor()[0]) for group in groups}) == 3
    for level, group in enumerate(groups):
        assert np.array_equal(group.get_offsets(), continuous[categorical[:, 1] == level])


def test_strips_have_gaps_just_where_a_level_misses_a_bin():
    assert tinted_bins(plot(mcd(1, [3], 12, seed=0)).axes[0]).tolist() == [[True] * 4] * 3
    uncoupled = [["a"], ["a"], ["b"], ["b"]], [[0.1], [0.3], [0.6], [1.0]]
    assert tinted_bins(plot(uncoupled).axes[0]).tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize(
    "design", [oa_lhd(2, 529), constructions.simple(3, 2, 1), mcd(2, [], 5), mcd(2, [1], 1)]
)
def test_designs_from_any_source(design):
    figure, n = plot(design), design.continuous.shape[1]
    figure.savefig(io.BytesIO())
    assert isinstance(figure, Figure)
    assert len(figure.axes) == n * (n + 1) // 2


def test_nine_factors_have_panels_of_an_inch():
    figure = plot(mcd(9, [3, 3], 81, seed=0))
    figure.draw_without_rendering()
    assert min(min(axes.bbox.size) for axes in figure.axes) > figure.dpi


def test_users_text_stays_text():
    categorical, continuous = mcd(2, [2], 8, seed=0)
    labels, names = [r"$\bad$", "_hidden"], ["$a_$", "$b^$"]
    table = pd.DataFrame({"$cost_$": np.array(labels)[categorical[:, 0]]})
    figure = plot((table, pd.DataFrame(continuous, columns=names)), factor="$cost_$")
    figure.savefig(io.BytesIO())  # markup would fail to parse
    assert [text.get_text() for text in figure.legends[0].get_texts()] == labels
    assert [figure.axes[i].get_title() for i in (0, 2)] == names


@pytest.mark.parametrize(
    ("design", "arguments", "message"),
    [
        (np.zeros((2, 2)), {}, "must be a Design"),
        (mcd(1, [2]), {"factor": 1}, "factor must be .* below 1"),
        (mcd(1, [2]), {"factor": "metal"}, "got 'metal'"),
        (mcd(1, [2]), {"figure": "new"}, "figure must be"),
        (mcd(0, [2]), {}, "needs a continuous factor"),
        (mcd(17, []), {}, r"columns=\[0, 1\]"),
        (mcd(2, []), {"columns": [2]}, "columns 0 to 1"),
        (([[0], [1]], [[20], [80]]), {}, "unit cube, got 20 to 80"),
    ],
)
def test_mistakes_leave_no_figure(design, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        plot(design, **arguments)
    assert not pyplot.get_fignums()


def test_names_come_before_positions():
    categorical, continuous = mcd(2, [2, 3], 12, seed=0)
    design = pd.DataFrame(categorical, columns=[1, 0]), pd.DataFrame(continuous, columns=[1, 0])
    (axes,) = plot(design, factor=1, columns=[1]).axes
    points = drawn(axes, PathCollection)
    assert len(points) == 2
    assert np.array_equal(points[0].get_offsets()[:, 0], continuous[categorical[:, 0] == 0, 0])


@pytest.mark.parametrize("style", ["default", "dark_background"])
@pytest.mark.parametrize("levels", [5, 12])
def test_every_level_stands_out(style, levels):
    with pyplot.style.context(style):
        axes = plot(mcd(2, [levels], 2 * levels, seed=0)).axes[1]
    for group in drawn(axes, PathCollection):
        assert np.abs(group.get_facecolor()[0] - axes.get_facecolor()).max() > 0.5


def test_a_categoricals_own_order():
    table = pd.DataFrame({"heat": pd.Categorical(["low", "high"] * 2, ["low", "high"])})
    legend = plot((table, mcd(2, [], 4, seed=0).continuous)).legends[0]
    assert [text.get_text() for text in legend.get_texts()] == ["low", "high"]


SPACE = Space(
    {
        "metal": ["steel", "$\\bad$"],
        "heat": (20, 80),
        "rate": Real(1e-4, 0.1, log=True),
        "layers": Integer(1, 4),
        "mesh": Choice(["$a_$", "fine"], ordered=True),
        "noise": stats.norm(),
        "count": stats.poisson(2),
        "size": Integer(1, 512, log=True),
    }
)


def test_a_space_is_drawn_in_its_own_units():
    runs = SPACE.sample(8, None, seed=0)
    figure = SPACE.plot(runs, columns=["heat", "rate", "layers"])
    axes = figure.axes[1]
    assert (axes.get_xlim(), axes.get_yscale(), axes.get_ylabel()) == ((20, 80), "log", "rate")
    steel = drawn(axes, PathCollection)[0].get_offsets()
    assert np.array_equal(steel, runs.loc[runs.metal == "steel", ["heat", "rate"]])
    assert all(tinted_bins(figure.axes[i]).tolist() == [[True] * 4] * 2 for i in (0, 2, 5))


@pytest.mark.parametrize("factor", [None, "mesh"])
@pytest.mark.parametrize("runs", [1, 20])
def test_every_run_of_a_space_is_in_view(factor, runs):
    figure = SPACE.plot(SPACE.sample(20, None, seed=0)[:runs], factor)
    figure.savefig(io.BytesIO())
    for axes in figure.axes:
        x = np.concatenate([group.get_offsets()[:, 0] for group in drawn(axes, PathCollection)])
        assert len(x) == runs
        assert axes.get_xlim()[0] <= x.min() <= x.max() <= axes.get_xlim()[1]


def test_a_space_of_choices_alone():
    space = Space({"a": list("xy"), "b": list("uvw")})
    (axes,) = space.plot(space.sample(6, seed=0)).axes
    assert [label.get_text() for label in axes.get_xticklabels()] == list("uvw")


def key_of(figure):
    return [text.get_text() for text in figure.legends[-1].get_texts()]


def test_a_ruled_out_bin_is_not_shown_as_a_gap():
    space = Space({"m": ["p", "q"], "x": (0, 1)}, constraint="m == 'p' or x < 0.5")
    figure = space.plot(space.sample(16, seed=0).query("m == 'q' or x > 0.25"))
    colours = np.asarray(drawn(figure.axes[0], QuadMesh)[0].get_array())
    is_grey = (colours[..., :3] == 0.5).all(axis=2)
    assert (is_grey[0].any(), colours[0, 0, 3]) == (False, 0)
    assert is_grey[1].tolist() == [False] * 4 + [True] * 3
    assert key_of(figure) == [
        "bin with a run",
        "bin with no run",
        "ruled out, or too rare for a run",
    ]


def test_missing_values_are_not_drawn():
    factors = {"m": ["p", "q"], "c": ["u", "v"], "x": (0, 1), "y": (0, 1)}
    space = Space(factors, when=dict.fromkeys("cx", "m == 'p'"))
    figure = space.plot(space.sample(12, seed=0), "c")
    points = [
        np.ma.compress_rows(dots.get_offsets()) for dots in drawn(figure.axes[1], PathCollection)
    ]
    assert list(map(len, points)) == [3, 3, 0]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["u", "v", "(missing)"]
    assert "the factor does not exist" in key_of(figure)


@pytest.mark.parametrize("columns", [2, 5])
def test_long_names_and_many_levels_overlap_nothing(columns):
    names = [f"temperature_of_the_coolant_at_inlet_number_{j}" for j in range(columns)]
    alloys = [f"a rather long name of alloy {j}" for j in range(14)]
    space = Space({"alloy": alloys} | dict.fromkeys(names, (0, 1)))
    figure = space.plot(space.sample(28, None, seed=0))
    figure.draw_without_rendering()
    texts = [
        text for axes in figure.axes for text in (axes.title, axes.xaxis.label, axes.yaxis.label)
    ]
    parts = [*figure.axes, *figure.legends, *(text for text in texts if text.get_text())]
    boxes = [part.get_window_extent() for part in parts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert len({axes.get_title() for axes in figure.axes} - {""}) == columns


def test_a_long_tail_gets_a_log_axis():
    space = Space({"long": stats.lognorm(2), "short": stats.lognorm(0.2)})
    axes = space.plot(space.sample(20, seed=0)).axes[1]
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "linear")


def test_with_no_choice_the_diagonal_has_histograms_beside_the_target():
    space = Space({"x": stats.norm(), "k": Integer(1, 4), "u": (0, 1)})
    runs = space.sample(80, seed=0).assign(u=lambda frame: frame.u / 2)
    diagonal = [space.plot(runs).axes[position] for position in (0, 2, 5)]
    (x, x_due), (k, k_due), (u, u_due) = (
        ([bar.get_height() for bar in axes.containers[0]], axes.patches[-1].get_data())
        for axes in diagonal
    )
    assert x == np.histogram(runs.x, x_due.edges)[0].tolist()
    assert np.allclose(
        x_due.values[1:-1], 80 * np.diff(stats.norm.cdf(x_due.edges))[1:-1], atol=0.05
    )
    assert (k, k_due.values.tolist()) == ([20] * 4, [20] * 4)
    assert (u, u_due.values.round().tolist()) == ([8] * 10 + [0] * 10, [4] * 20)
