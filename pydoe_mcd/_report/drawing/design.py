"""Draw a design as a triangle of panels.

A panel on the diagonal has a strip of bins for each level, tinted where a bin holds a run, so that
coupling shows. With no factor to give levels, it has a histogram instead. The panels below the
diagonal are pairwise scatter plots.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Ints

from .canvas import MAX_LABEL_LETTERS, PLAIN_TEXT, require_figure, shortened
from .histogram import draw_histogram

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, strongest contrasts first.
# "ink" stands for black, or for white on a dark background.
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "ink", "#56B4E9", "#D55E00", "#F0E442"]
_MARKERS = "os^DvPX"
_MAX_LEVELS = 512
_MAX_LEGEND_LEVELS = 16
_MAX_DRAWN_EDGES = 50  # with more, no lines are drawn between the bins
_TINT_ALPHA = 0.35  # the opacity of a bin that holds a run
_MIN_EXPECTED_RUNS = 0.25  # an empty bin that expects fewer is no gap
_PANEL_INCHES = 2.3  # the preferred side of a panel, unless the levels' labels need more
_MIN_GRID_INCHES = 4.5  # the side of all panels together
_MARKER_AREA_PER_SQUARE_INCH = 220  # of a panel, in square points, shared among the runs
_LETTERS_PER_INCH = 11
_LINES_PER_INCH = 6
# The kinds of empty bin, which index their styles.
_GAP, _RULED_OUT, _MISSING = range(3)
_EMPTY_BIN_STYLES: list[dict[str, Any]] = [
    {"label": "bin with no run", "facecolor": "none"},
    {"label": "ruled out, or too rare for a run", "facecolor": (0.5, 0.5, 0.5, 0.5)},
    {"label": "the factor does not exist", "facecolor": "none", "hatch": "////"},
]


class Sample(NamedTuple):
    """Weighted points from a factor's distribution, under the rules that involve the factor."""

    values: Floats  # NaN where the factor is missing
    weights: Floats
    level: Ints | None  # of the factor that gives the colours, if rules link the two factors


@dataclass(frozen=True)
class Axis:
    """A factor as it is drawn along an axis."""

    name: str
    values: Floats  # of the runs, or NaN where a run lacks the factor
    edges: Callable[[Floats], Floats]  # maps quantiles, 0 and 1 among them, to bin edges
    is_log: bool = False
    ticks: dict[float, str] | None = None
    sample: Sample | None = None


@dataclass(frozen=True)
class Groups:
    """The runs, split by the levels of one factor."""

    name: str
    level: Ints
    labels: list[str]
    is_weighted: bool = False


def draw(columns: Sequence[Axis], groups: Groups | None, figure: Any) -> "Figure":
    """Draw the panels on `figure`, or on a new pyplot figure if that is None."""
    from matplotlib import pyplot

    require_figure(figure)
    n_columns, runs = len(columns), len(columns[0].values)
    colouring = groups or Groups("", np.zeros(runs, np.int64), [""])
    if len(colouring.labels) > _MAX_LEVELS:
        raise ValueError(
            f"plot shows at most {_MAX_LEVELS} levels, but {colouring.name} has "
            f"{len(colouring.labels)}."
        )
    has_legend = (
        n_columns > 1 and groups is not None and len(colouring.labels) <= _MAX_LEGEND_LEVELS
    )
    preferred_inches = max(
        _PANEL_INCHES, min(len(colouring.labels), _MAX_LEGEND_LEVELS) / (_LINES_PER_INCH - 1.5)
    )
    panel_inches = (
        max(_MIN_GRID_INCHES, min(preferred_inches * n_columns, 2 * preferred_inches + n_columns))
        / n_columns
    )
    marker_area = float(np.clip(_MARKER_AREA_PER_SQUARE_INCH * panel_inches**2 / runs, 1, 30))
    painter = _Painter(colouring, marker_area, panel_inches)
    label_inches = min(max(map(len, colouring.labels)), MAX_LABEL_LETTERS) / _LETTERS_PER_INCH
    name_inches = (
        max(_wrapped(column.name, panel_inches).count("\n") for column in columns) / _LINES_PER_INCH
    )
    width = (
        n_columns * panel_inches
        + name_inches
        + label_inches
        + has_legend * (label_inches + 0.6)
        + 0.3
    )
    height = n_columns * (panel_inches + name_inches) + name_inches + 0.5
    canvas = figure or pyplot.figure(figsize=(width, height), layout="constrained")
    grid = canvas.add_gridspec(n_columns, n_columns)
    for row, vertical in enumerate(columns):
        for position, horizontal in enumerate(columns[: row + 1]):
            axes = canvas.add_subplot(grid[row, position])
            if position == row:
                (painter.strips if groups else painter.histogram)(axes, horizontal)
                axes.set_title(
                    _wrapped(horizontal.name, panel_inches), fontsize="medium", **PLAIN_TEXT
                )
            else:
                handles = painter.points(axes, horizontal.values, vertical.values)
                _format_axis(axes, "y", vertical, panel_inches, is_named=position == 0)
            _format_axis(axes, "x", horizontal, panel_inches, is_named=row == n_columns - 1)
            axes.tick_params(labelsize="small", length=2)
    if has_legend:
        painter.legend(canvas, handles)
    painter.key(canvas)
    return canvas.figure


def _wrapped(name: str, inches: float) -> str:
    """Break a name into lines that fit the width, at spaces, underscores and hyphens."""
    letters = int(0.85 * inches * _LETTERS_PER_INCH)
    if len(name) <= letters:
        return name
    lines = [""]
    for word in re.findall(rf"[^ _-]{{0,{letters}}}[ _-]?", shortened(name, 3 * letters)):
        if len(lines[-1] + word.rstrip()) > letters and lines[-1]:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines if line)


def _format_axis(axes: Any, side: str, column: Axis, inches: float, *, is_named: bool) -> None:
    """Set the scale, limits, ticks and label of the "x" or "y" axis of a panel."""
    from matplotlib import ticker

    axis = getattr(axes, f"{side}axis")
    low, high = column.edges(np.array([0.0, 1.0]))
    axes.set(**{f"{side}scale": "log" if column.is_log else "linear", f"{side}lim": (low, high)})
    if column.ticks is not None:
        labels = list(map(shortened, column.ticks.values()))
        axis.set_ticks(list(column.ticks), labels, **PLAIN_TEXT)
    else:
        is_wide = column.is_log and high > 20 * low
        axis.set_major_locator(
            ticker.LogLocator(numticks=5)
            if is_wide
            else ticker.MaxNLocator(3, min_n_ticks=3 if inches > 2 else 2)
        )
        if column.is_log:
            axis.set_major_formatter("{x:g}")
        labels = [f"{tick:g}" for tick in axis.get_majorticklocs() if low <= tick <= high]
    if side == "x" and sum(len(label) + 2 for label in labels) > inches * _LETTERS_PER_INCH:
        axis.set_tick_params(labelrotation=90)
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_tick_params(label1On=is_named)
    axis.get_offset_text().set_visible(is_named)
    axis.set_label_text(_wrapped(column.name, inches) if is_named else "", **PLAIN_TEXT)


class _Painter:
    """Draws the runs in their levels' colours, and notes which kinds of empty bin need a key."""

    def __init__(self, groups: Groups, marker_area: float, inches: float) -> None:
        from matplotlib import colormaps, colors, rcParams

        self._groups, self._marker_area, self._inches = groups, marker_area, inches
        self._empty_kinds = {_GAP}
        self._histogram_parts: list[Any] = []
        self._background = rcParams["axes.facecolor"]
        levels = len(groups.labels)
        is_dark = sum(colors.to_rgb(self._background)) < 1.5 and self._background != "none"
        self._ink = ink = "white" if is_dark else "black"
        if levels <= len(_COLOURS):
            self._colours = colors.to_rgba_array([c.replace("ink", ink) for c in _COLOURS[:levels]])
        else:
            self._colours = colormaps["viridis"](np.linspace(0.35 * is_dark, 0.95, levels))

    def points(self, axes: Any, x: Floats, y: Floats) -> list[Any]:
        """Draw a scatter plot, and return a legend handle for each level."""
        return [
            axes.scatter(
                x[self._groups.level == level],
                y[self._groups.level == level],
                s=self._marker_area,
                color=colour,
                marker=_MARKERS[level % len(_MARKERS)],
                linewidths=0,
                clip_on=False,
            )
            for level, colour in enumerate(self._colours)
        ]

    def histogram(self, axes: Any, column: Axis) -> None:
        colour = (*self._colours[0, :3], _TINT_ALPHA)
        self._histogram_parts = draw_histogram(axes, column, colour, self._ink)

    def strips(self, axes: Any, column: Axis) -> None:
        """Draw a diagonal panel: a strip of bins for each level, with the level's runs on it."""
        level, labels = self._groups.level, self._groups.labels
        runs, n_levels = len(level), len(labels)
        exists = ~np.isnan(column.values)
        if self._groups.is_weighted or not exists.all():  # each level has as many bins as runs
            for strip, size in enumerate(np.bincount(level[exists], minlength=n_levels)):
                self._bins(
                    axes, column, np.linspace(0, 1, max(size, 1) + 1), range(strip, strip + 1)
                )
        else:
            self._bins(
                axes, column, np.append(np.arange(0, runs, n_levels), runs) / runs, range(n_levels)
            )
        if n_levels <= _MAX_LEGEND_LEVELS:
            for wall in np.arange(n_levels - 1) + 0.5:
                axes.axhline(wall, color=self._background, linewidth=6 / n_levels)
        self.points(axes, column.values, level)
        labelled = range(0, n_levels, -(-n_levels // int(self._inches * _LINES_PER_INCH + 1)))
        axes.set_ylim(n_levels - 0.5, -0.5)
        axes.set_yticks(labelled, [shortened(labels[strip]) for strip in labelled], **PLAIN_TEXT)
        axes.yaxis.tick_right()
        for label in axes.get_yticklabels():
            label.set(in_layout=axes.get_subplotspec().is_last_col(), **PLAIN_TEXT)

    def _bins(self, axes: Any, column: Axis, quantiles: Floats, levels: range) -> None:
        """Draw the strips of some levels, with bin edges at the given quantiles."""
        edges = np.unique(column.edges(quantiles))
        rgba = np.repeat(self._colours[levels, None], len(edges) - 1, axis=1)
        rgba[..., 3] = 0
        in_strips = np.isin(self._groups.level, levels) & ~np.isnan(column.values)
        bins = np.searchsorted(edges[1:-1], column.values[in_strips], side="right")
        rgba[self._groups.level[in_strips] - levels.start, bins, 3] = _TINT_ALPHA
        is_missing = self._mark_ruled_out(rgba, edges, column, levels)
        axes.pcolormesh(edges, np.arange(levels.start, levels.stop + 1) - 0.5, rgba)
        if is_missing:
            style = _EMPTY_BIN_STYLES[_MISSING] | {"edgecolor": "0.6", "linewidth": 0}
            axes.axhspan(levels.start - 0.5, levels.stop - 0.5, **style)
        elif len(edges) <= _MAX_DRAWN_EDGES:
            axes.vlines(edges, levels.start - 0.5, levels.stop - 0.5, colors="0.45", linewidths=0.5)

    def _mark_ruled_out(self, rgba: Floats, edges: Floats, column: Axis, levels: range) -> bool:
        """Grey empty bins that expect almost no run. Return whether a level lacks the factor."""
        if column.sample is None:
            return False
        values, weights, sample_levels = column.sample
        for strip, level in zip(rgba, levels, strict=True):
            level_weights = weights if sample_levels is None else weights * (sample_levels == level)
            exists = ~np.isnan(values) & (level_weights > 0)
            if level_weights.any() and not exists.any():
                self._empty_kinds.add(_MISSING)
                return True
            bins = np.searchsorted(edges[1:-1], values[exists], side="right")
            shares = np.bincount(bins, level_weights[exists], len(strip)) / (
                level_weights[exists].sum() or 1
            )
            runs = max(
                np.count_nonzero((self._groups.level == level) & ~np.isnan(column.values)), 1
            )
            is_ruled_out = (strip[:, 3] == 0) & (runs * shares < _MIN_EXPECTED_RUNS)
            strip[is_ruled_out] = _EMPTY_BIN_STYLES[_RULED_OUT]["facecolor"]
            self._empty_kinds |= {_RULED_OUT} if is_ruled_out.any() else set()
        return False

    def legend(self, canvas: Any, handles: Sequence[Any]) -> None:
        """Add the legend of the levels' colours."""
        # Labels are set afterwards, since Matplotlib drops those that start with an underscore.
        legend = canvas.legend(
            handles,
            ["level"] * len(handles),
            loc="outside right upper",
            title=_wrapped(self._groups.name, 1.5),
            markerscale=(40 / self._marker_area) ** 0.5,
            frameon=False,
        )
        legend.get_title().set(**PLAIN_TEXT)
        for text, label in zip(legend.get_texts(), self._groups.labels, strict=True):
            text.set(text=shortened(label), **PLAIN_TEXT)

    def key(self, canvas: Any) -> None:
        """Add the legend of the diagonal: its histogram, or a filled bin and the empty ones."""
        from matplotlib.patches import Patch

        filled = {"label": "bin with a run", "facecolor": (*self._colours[0, :3], _TINT_ALPHA)}
        styles = [filled, *(_EMPTY_BIN_STYLES[kind] for kind in sorted(self._empty_kinds))]
        patches = [Patch(edgecolor="0.45", linewidth=0.5, **style) for style in styles]
        canvas.legend(
            handles=self._histogram_parts or patches,
            loc="outside lower center",
            ncols=2,
            fontsize="small",
            frameon=False,
        )
