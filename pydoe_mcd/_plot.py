"""A picture of coupling. Only this module touches Matplotlib."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from ._arguments import count, shown
from ._extras import needing
from ._tables import read_design
from ._types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

# Okabe and Ito's palette for colour-blind readers, strongest contrasts first.
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#000000", "#56B4E9", "#D55E00", "#F0E442"]
_MARKERS = "os^DvPX"
_MOST_COLUMNS, _MOST_RUNS, _MOST_LEVELS = 16, 100_000, 512
_NAMED_LEVELS = 16  # in the legend
_RULED_BINS = 50
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' text is no markup


@dataclass(frozen=True)
class _Groups:
    """The runs, split by the levels of one factor."""

    name: str
    level: Ints
    labels: list[str]
    colours: Floats  # RGBA, per level
    marker_area: float


def plot(
    design: Any,
    factor: Any = 0,
    *,
    columns: Iterable[SupportsIndex] | None = None,
    figure: "Figure | SubFigure | None" = None,
) -> "Figure":
    """Draw a design so that its coupling shows.

    The diagonal has, for each continuous factor, one strip of bins per level. A bin is tinted if
    it holds a run, so a coupled design has no white gaps. Below are the pairwise scatter plots.

    Parameters
    ----------
    design : Design or (categorical, continuous)
        From any source, with continuous values on the unit cube. DataFrames lend their names.
    factor : int or column name
        The categorical factor whose levels give the colours.
    columns : sequence of int, optional
        The continuous factors to show, at most 16. The default is all.
    figure : Figure or SubFigure, optional
        Where to draw. The default is a new pyplot figure.

    Examples
    --------
    >>> from pydoe_mcd import mcd, plot
    >>> len(plot(mcd(3, [3, 2], samples=18, seed=0), factor=1).axes)
    6
    """
    with needing("matplotlib", "plot", "plot"):
        from matplotlib import pyplot

    if not isinstance(design, tuple | list) or len(design) != 2:
        raise TypeError(
            f"design must be a Design or a pair (categorical, continuous), got {shown(design)}."
        )
    if figure is not None and not hasattr(figure, "add_gridspec"):
        raise TypeError(f"figure must be a Matplotlib Figure or SubFigure, got {shown(figure)}.")
    codes, labels, values = read_design(*design)
    chosen = _chosen_columns(columns, values)
    names = _names(design[1], values.shape[1], "x")
    size = len(chosen)
    inches = max(4.5, min(2.3 * size, 4.5 + size))
    groups = _groups(design[0], codes, labels, factor, inches / size)
    canvas = figure or pyplot.figure(figsize=(inches + 0.5, inches), layout="constrained")
    grid = canvas.add_gridspec(size, size)
    for row, vertical in enumerate(chosen):
        for position, horizontal in enumerate(chosen[: row + 1]):
            axes = canvas.add_subplot(grid[row, position], xlim=(0, 1), xticks=[0, 0.5, 1])
            axes.set_xticklabels(["0", "0.5", "1"] if row == size - 1 else [])
            axes.tick_params(labelsize="small", length=2)
            if position == row:
                _draw_strips(axes, values[:, horizontal], groups)
                axes.set_title(names[horizontal], fontsize="medium", **_AS_TYPED)
            else:
                handles = _draw_points(axes, values[:, horizontal], values[:, vertical], groups)
                axes.set(ylim=(0, 1), yticks=[0, 0.5, 1])
                axes.set_yticklabels(["0", "0.5", "1"] if position == 0 else [])
                axes.set_ylabel(names[vertical] if position == 0 else "", **_AS_TYPED)
            axes.set_xlabel(names[horizontal] if row == size - 1 else "", **_AS_TYPED)
    if size > 1 and labels and len(handles) <= _NAMED_LEVELS:
        _draw_legend(canvas, handles, groups)
    return canvas.figure


def _names(table: Any, width: int, prefix: str) -> list[str]:
    return [str(name) for name in getattr(table, "columns", [f"{prefix}{i}" for i in range(width)])]


def _chosen_columns(columns: Iterable[SupportsIndex] | None, values: Floats) -> list[int]:
    runs, n = values.shape
    if n == 0 or runs > _MOST_RUNS:
        raise ValueError(
            f"plot needs a continuous factor and at most {_MOST_RUNS:,} runs, got {n} and {runs:,}."
        )
    if not isinstance(columns, Iterable | None):
        raise TypeError(f"columns must be a list such as [0, 1], got {shown(columns)}.")
    chosen = list(range(n)) if columns is None else [count("columns", entry) for entry in columns]
    if not 0 < len(chosen) <= _MOST_COLUMNS or max(chosen) >= n:
        raise ValueError(
            f"plot shows 1 to {_MOST_COLUMNS} of the continuous columns 0 to {n - 1}, got "
            f"{shown(chosen)}. Choose some, as in columns=[0, 1]."
        )
    if values[:, chosen].min() < 0 or values[:, chosen].max() > 1:
        raise ValueError(
            f"continuous must lie on the unit cube, got {values.min():g} to {values.max():g}. "
            "Scale it with scipy.stats.qmc.scale(continuous, low, high, reverse=True)."
        )
    return chosen


def _groups(
    table: Any, codes: Ints, labels: list[list[Any]], factor: Any, inches: float
) -> _Groups:
    from matplotlib import colormaps, colors

    name, level, own = "", np.zeros(len(codes), np.int64), [""]
    if labels or factor != 0:
        names = _names(table, len(labels), "factor ")
        index = names.index(factor) if factor in names else factor
        if isinstance(index, str) or count("factor", index) >= len(labels):
            raise ValueError(
                f"factor must be a name or a number below {len(labels)}, the count of categorical "
                f"columns, got {shown(factor)}."
            )
        index = int(index)
        name, level, own = names[index], codes[:, index], [str(label) for label in labels[index]]
    if len(own) > _MOST_LEVELS:
        raise ValueError(f"plot shows at most {_MOST_LEVELS} levels, but {name} has {len(own)}.")
    if len(own) <= len(_COLOURS):
        colours = colors.to_rgba_array(_COLOURS[: len(own)])
    else:
        colours = colormaps["viridis"](np.linspace(0, 0.95, len(own)))
    area = float(np.clip(220 * inches**2 / len(codes), 1, 30))
    return _Groups(name, level, own, colours, area)


def _draw_points(axes: Any, x: Floats, y: Floats, groups: _Groups) -> list[Any]:
    return [
        axes.scatter(
            x[groups.level == level],
            y[groups.level == level],
            s=groups.marker_area,
            color=colour,
            marker=_MARKERS[level % len(_MARKERS)],
            linewidths=0,
            clip_on=False,
        )
        for level, colour in enumerate(groups.colours)
    ]


def _draw_strips(axes: Any, values: Floats, groups: _Groups) -> None:
    runs, s = len(values), len(groups.labels)
    edges = np.append(np.arange(0, runs, s), runs) / runs
    tint = np.repeat(groups.colours[:, None], len(edges) - 1, axis=1)
    tint[..., 3] = 0
    tint[groups.level, np.minimum(values * runs, runs - 1).astype(np.int64) // s, 3] = 0.35
    axes.pcolormesh(edges, np.arange(s + 1) - 0.5, tint)
    if len(edges) <= _RULED_BINS:
        axes.vlines(edges, -0.5, s - 0.5, colors="0.45", linewidths=0.5)
    if s <= _NAMED_LEVELS:
        axes.hlines(np.arange(s - 1) + 0.5, 0, 1, colors="white", linewidths=6 / s)
    _draw_points(axes, values, groups.level, groups)
    named = range(0, s, -(-s // 8))
    axes.set_ylim(s - 0.5, -0.5)
    axes.set_yticks(named, [groups.labels[level] for level in named], **_AS_TYPED)
    axes.yaxis.tick_right()
    for label in axes.get_yticklabels():
        label.set(in_layout=axes.get_subplotspec().is_last_col(), **_AS_TYPED)


def _draw_legend(canvas: Any, handles: Sequence[Any], groups: _Groups) -> None:
    # Labels are set afterwards, since Matplotlib drops those that start with an underscore.
    legend = canvas.legend(
        handles,
        ["level"] * len(handles),
        loc="upper right",
        title=groups.name,
        markerscale=(40 / groups.marker_area) ** 0.5,
        ncols=-(-len(handles) // 6),
        frameon=False,
    )
    legend.get_title().set(**_AS_TYPED)
    for text, label in zip(legend.get_texts(), groups.labels, strict=True):
        text.set(text=label, **_AS_TYPED)
