"""A picture of coupling. Only this module touches Matplotlib."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import count, shown
from ._extras import needing
from ._types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, strongest contrasts first. Its black is ink.
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "ink", "#56B4E9", "#D55E00", "#F0E442"]
_MARKERS = "os^DvPX"
_MOST_COLUMNS, _MOST_RUNS, _MOST_LEVELS = 16, 100_000, 512
_NAMED_LEVELS = 16  # in the legend
_RULED_BINS = 50
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' text is no markup


@dataclass(frozen=True)
class Axis:
    """One numeric factor."""

    name: str
    places: Floats  # of the runs, or NaN where one lacks the factor
    edges: Callable[[Floats], Floats]  # the places of the walls at these quantiles, 0 and 1 too
    is_log: bool = False
    ticks: dict[float, str] | None = None


@dataclass(frozen=True)
class Groups:
    """The runs, split by the levels of one factor."""

    name: str
    level: Ints
    labels: list[str]
    is_weighted: bool = False


def require_matplotlib(user: str) -> None:
    with needing("matplotlib", "plot", user):
        import matplotlib  # noqa: F401


def position_of(argument: str, wanted: Any, names: Sequence[Any], kind: str) -> int:
    """Find a column by its name, or else by its number."""
    if not isinstance(wanted, bool | np.ndarray) and wanted in names:
        return names.index(wanted)
    if isinstance(wanted, str) and wanted in (texts := list(map(str, names))):
        return texts.index(wanted)
    if isinstance(wanted, str) or count(argument, wanted) >= len(names):
        raise ValueError(
            f"{argument} must be a number below {len(names)}, or a name among the {kind} columns "
            f"0 to {len(names) - 1}, {shown(list(names))}, got {shown(wanted)}."
        )
    return int(wanted)


def chosen_columns(columns: Any, names: Sequence[Any], runs: int) -> list[int]:
    if not names or not 0 < runs <= _MOST_RUNS:
        raise ValueError(
            f"plot needs a continuous factor and 1 to {_MOST_RUNS:,} runs, got {len(names)} and "
            f"{runs:,}."
        )
    if isinstance(columns, str) or not isinstance(columns, Iterable | None):
        raise TypeError(f"columns must be a list such as [0, 1], got {shown(columns)}.")
    wanted = None if columns is None else list(columns)
    if not 0 < len(names if wanted is None else wanted) <= _MOST_COLUMNS:
        raise ValueError(
            f"plot shows 1 to {_MOST_COLUMNS} continuous columns. Choose some, as in "
            "columns=[0, 1], by number or by name."
        )
    if wanted is None:
        return list(range(len(names)))
    return [position_of("columns", entry, names, "continuous") for entry in wanted]


def draw(columns: Sequence[Axis], groups: Groups | None, figure: Any) -> "Figure":
    from matplotlib import pyplot

    if figure is not None and not hasattr(figure, "add_gridspec"):
        raise TypeError(f"figure must be a Matplotlib Figure or SubFigure, got {shown(figure)}.")
    size, runs = len(columns), len(columns[0].places)
    own = groups or Groups("", np.zeros(runs, np.int64), [""])
    if len(own.labels) > _MOST_LEVELS:
        raise ValueError(
            f"plot shows at most {_MOST_LEVELS} levels, but {own.name} has {len(own.labels)}."
        )
    inches = max(4.5, min(2.3 * size, 4.5 + size))
    painter = _Painter(own, float(np.clip(220 * (inches / size) ** 2 / runs, 1, 30)))
    canvas = figure or pyplot.figure(figsize=(inches + 0.5, inches), layout="constrained")
    grid = canvas.add_gridspec(size, size)
    for row, vertical in enumerate(columns):
        for position, horizontal in enumerate(columns[: row + 1]):
            axes = canvas.add_subplot(grid[row, position])
            if position == row:
                painter.strips(axes, horizontal)
                axes.set_title(horizontal.name, fontsize="medium", **_AS_TYPED)
            else:
                handles = painter.points(axes, horizontal.places, vertical.places)
                _dress(axes, "y", vertical, is_named=position == 0)
            _dress(axes, "x", horizontal, is_named=row == size - 1)
            axes.tick_params(labelsize="small", length=2)
    if size > 1 and groups and len(handles) <= _NAMED_LEVELS:
        painter.legend(canvas, handles)
    return canvas.figure


def _dress(axes: Any, side: str, column: Axis, *, is_named: bool) -> None:
    from matplotlib import ticker

    axis, (low, high) = getattr(axes, f"{side}axis"), column.edges(np.array([0.0, 1.0]))
    axes.set(**{f"{side}scale": "log" if column.is_log else "linear", f"{side}lim": (low, high)})
    if column.ticks is not None:
        axis.set_ticks(list(column.ticks), list(column.ticks.values()), **_AS_TYPED)
    else:
        is_wide = column.is_log and high > 20 * low
        axis.set_major_locator(ticker.LogLocator(numticks=5) if is_wide else ticker.MaxNLocator(3))
        if column.is_log:
            axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_tick_params(label1On=is_named)
    axis.get_offset_text().set_visible(is_named)
    axis.set_label_text(column.name if is_named else "", **_AS_TYPED)


class _Painter:
    def __init__(self, groups: Groups, marker_area: float) -> None:
        from matplotlib import colormaps, colors, rcParams

        self._groups, self._area = groups, marker_area
        self._paper, levels = rcParams["axes.facecolor"], len(groups.labels)
        is_dark = sum(colors.to_rgb(self._paper)) < 1.5 and self._paper != "none"
        if levels <= len(_COLOURS):
            ink = "white" if is_dark else "black"
            self._colours = colors.to_rgba_array([c.replace("ink", ink) for c in _COLOURS[:levels]])
        else:
            self._colours = colormaps["viridis"](np.linspace(0.35 * is_dark, 0.95, levels))

    def points(self, axes: Any, x: Floats, y: Floats) -> list[Any]:
        return [
            axes.scatter(
                x[self._groups.level == level],
                y[self._groups.level == level],
                s=self._area,
                color=colour,
                marker=_MARKERS[level % len(_MARKERS)],
                linewidths=0,
                clip_on=False,
            )
            for level, colour in enumerate(self._colours)
        ]

    def strips(self, axes: Any, column: Axis) -> None:
        level, labels = self._groups.level, self._groups.labels
        runs, s, exists = len(level), len(labels), ~np.isnan(column.places)
        if self._groups.is_weighted or not exists.all():  # each level has as many bins as runs
            for own, size in enumerate(np.bincount(level[exists], minlength=s)):
                self._bins(axes, column, np.linspace(0, 1, max(size, 1) + 1), range(own, own + 1))
        else:
            self._bins(axes, column, np.append(np.arange(0, runs, s), runs) / runs, range(s))
        if s <= _NAMED_LEVELS:
            for wall in np.arange(s - 1) + 0.5:
                axes.axhline(wall, color=self._paper, linewidth=6 / s)
        self.points(axes, column.places, level)
        named = range(0, s, -(-s // 8))
        axes.set_ylim(s - 0.5, -0.5)
        axes.set_yticks(named, [labels[own] for own in named], **_AS_TYPED)
        axes.yaxis.tick_right()
        for label in axes.get_yticklabels():
            label.set(in_layout=axes.get_subplotspec().is_last_col(), **_AS_TYPED)

    def _bins(self, axes: Any, column: Axis, quantiles: Floats, levels: range) -> None:
        edges = np.unique(column.edges(quantiles))
        tint = np.repeat(self._colours[levels, None], len(edges) - 1, axis=1)
        tint[..., 3] = 0
        own = np.isin(self._groups.level, levels) & ~np.isnan(column.places)
        bins = np.searchsorted(edges[1:-1], column.places[own], side="right")
        tint[self._groups.level[own] - levels.start, bins, 3] = 0.35
        axes.pcolormesh(edges, np.arange(levels.start, levels.stop + 1) - 0.5, tint)
        if len(edges) <= _RULED_BINS:
            axes.vlines(edges, levels.start - 0.5, levels.stop - 0.5, colors="0.45", linewidths=0.5)

    def legend(self, canvas: Any, handles: Sequence[Any]) -> None:
        # Labels are set afterwards, since Matplotlib drops those that start with an underscore.
        legend = canvas.legend(
            handles,
            ["level"] * len(handles),
            loc="upper right",
            title=self._groups.name,
            markerscale=(40 / self._area) ** 0.5,
            ncols=-(-len(handles) // 6),
            frameon=False,
        )
        legend.get_title().set(**_AS_TYPED)
        for text, label in zip(legend.get_texts(), self._groups.labels, strict=True):
            text.set(text=label, **_AS_TYPED)
