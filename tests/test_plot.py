"""`plot`."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure

from pydoe_mcd import constructions, mcd, oa_lhd, plot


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
