"""A picture of coupling. Only this module touches Matplotlib."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import IO, TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.extras import optional_import
from pydoe_mcd._support.types import Floats, Ints

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's palette for colour-blind readers, strongest contrasts first. Its black is ink.
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "ink", "#56B4E9", "#D55E00", "#F0E442"]
_MARKERS = "os^DvPX"
_MAX_LEVELS = 512
_NAMED_LEVELS = 16  # in the legend
_RULED_BINS = 50
_TINT = 0.35
_SELDOM_DUE = 0.25  # runs; a bin that is due fewer is no gap
_LETTERS_PER_INCH, _LINES_PER_INCH, _LONGEST_LABEL = 11, 6, 20
# What a bin with no run may be, with its look.
_GAP, _RULED_OUT, _MISSING = range(3)
_EMPTY_BINS: list[dict[str, Any]] = [
    {"label": "bin with no run", "facecolor": "none"},
    {"label": "ruled out, or too rare for a run", "facecolor": (0.5, 0.5, 0.5, 0.5)},
    {"label": "the factor does not exist", "facecolor": "none", "hatch": "////"},
]
_AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}  # users' text is no markup


class Sample(NamedTuple):
    """Weighted points that stand for a factor under the rules that it takes part in."""

    places: Floats  # NaN where it is missing
    weights: Floats
    level: Ints | None  # if they tie it to the factor that gives the colours


@dataclass(frozen=True)
class Axis:
    """One numeric factor."""

    name: str
    places: Floats  # of the runs, or NaN where one lacks the factor
    edges: Callable[[Floats], Floats]  # the places of the walls at these quantiles, 0 and 1 too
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


def require_matplotlib(user: str) -> None:
    with optional_import("matplotlib", "plot", user):
        import matplotlib  # noqa: F401


def save_picture(make_figure: Callable[[], "Figure"], stream: IO[bytes], file_format: str) -> None:
    """Make a figure with no window, write it to the stream, and close it."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = make_figure()
    try:
        figure.savefig(stream, format=file_format)
    finally:
        pyplot.close(figure)


def draw(columns: Sequence[Axis], groups: Groups | None, figure: Any) -> "Figure":
    from matplotlib import pyplot

    if figure is not None and not hasattr(figure, "add_gridspec"):
        raise TypeError(f"figure must be a Matplotlib Figure or SubFigure, got {shown(figure)}.")
    size, runs = len(columns), len(columns[0].places)
    own = groups or Groups("", np.zeros(runs, np.int64), [""])
    if len(own.labels) > _MAX_LEVELS:
        raise ValueError(
            f"plot shows at most {_MAX_LEVELS} levels, but {own.name} has {len(own.labels)}."
        )
    has_legend = size > 1 and groups is not None and len(own.labels) <= _NAMED_LEVELS
    tallest = max(2.3, min(len(own.labels), _NAMED_LEVELS) / (_LINES_PER_INCH - 1.5))
    panel = max(4.5, min(tallest * size, 2 * tallest + size)) / size
    painter = _Painter(own, float(np.clip(220 * panel**2 / runs, 1, 30)), panel)
    labels = min(max(map(len, own.labels)), _LONGEST_LABEL) / _LETTERS_PER_INCH
    names = max(_wrapped(column.name, panel).count("\n") for column in columns) / _LINES_PER_INCH
    width = size * panel + names + labels + has_legend * (labels + 0.6) + 0.3
    height = size * (panel + names) + names + 0.5
    canvas = figure or pyplot.figure(figsize=(width, height), layout="constrained")
    grid = canvas.add_gridspec(size, size)
    for row, vertical in enumerate(columns):
        for position, horizontal in enumerate(columns[: row + 1]):
            axes = canvas.add_subplot(grid[row, position])
            if position == row:
                painter.strips(axes, horizontal)
                axes.set_title(_wrapped(horizontal.name, panel), fontsize="medium", **_AS_TYPED)
            else:
                handles = painter.points(axes, horizontal.places, vertical.places)
                _dress(axes, "y", vertical, panel, is_named=position == 0)
            _dress(axes, "x", horizontal, panel, is_named=row == size - 1)
            axes.tick_params(labelsize="small", length=2)
    if has_legend:
        painter.legend(canvas, handles)
    painter.key(canvas)
    return canvas.figure


def _shortened(text: str, letters: int = _LONGEST_LABEL) -> str:
    """Long names tend to differ at either end."""
    half = (letters - 1) // 2
    return text if len(text) <= letters else f"{text[:half]}\u2026{text[-half:]}"


def _wrapped(name: str, inches: float) -> str:
    letters = int(0.85 * inches * _LETTERS_PER_INCH)
    if len(name) <= letters:
        return name
    lines = [""]
    for word in re.findall(rf"[^ _-]{{0,{letters}}}[ _-]?", _shortened(name, 3 * letters)):
        if len(lines[-1] + word.rstrip()) > letters and lines[-1]:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.rstrip() for line in lines if line)


def _dress(axes: Any, side: str, column: Axis, inches: float, *, is_named: bool) -> None:
    from matplotlib import ticker

    axis, (low, high) = getattr(axes, f"{side}axis"), column.edges(np.array([0.0, 1.0]))
    axes.set(**{f"{side}scale": "log" if column.is_log else "linear", f"{side}lim": (low, high)})
    if column.ticks is not None:
        labels = list(map(_shortened, column.ticks.values()))
        axis.set_ticks(list(column.ticks), labels, **_AS_TYPED)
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
    if side == "x" and sum(len(own) + 2 for own in labels) > inches * _LETTERS_PER_INCH:
        axis.set_tick_params(labelrotation=90)
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_tick_params(label1On=is_named)
    axis.get_offset_text().set_visible(is_named)
    axis.set_label_text(_wrapped(column.name, inches) if is_named else "", **_AS_TYPED)


class _Painter:
    def __init__(self, groups: Groups, marker_area: float, inches: float) -> None:
        from matplotlib import colormaps, colors, rcParams

        self._groups, self._area, self._inches = groups, marker_area, inches
        self._empty_kinds = {_GAP}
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
        named = range(0, s, -(-s // int(self._inches * _LINES_PER_INCH + 1)))
        axes.set_ylim(s - 0.5, -0.5)
        axes.set_yticks(named, [_shortened(labels[own]) for own in named], **_AS_TYPED)
        axes.yaxis.tick_right()
        for label in axes.get_yticklabels():
            label.set(in_layout=axes.get_subplotspec().is_last_col(), **_AS_TYPED)

    def _bins(self, axes: Any, column: Axis, quantiles: Floats, levels: range) -> None:
        edges = np.unique(column.edges(quantiles))
        tint = np.repeat(self._colours[levels, None], len(edges) - 1, axis=1)
        tint[..., 3] = 0
        own = np.isin(self._groups.level, levels) & ~np.isnan(column.places)
        bins = np.searchsorted(edges[1:-1], column.places[own], side="right")
        tint[self._groups.level[own] - levels.start, bins, 3] = _TINT
        is_missing = self._mark_ruled_out(tint, edges, column, levels)
        axes.pcolormesh(edges, np.arange(levels.start, levels.stop + 1) - 0.5, tint)
        if is_missing:
            style = _EMPTY_BINS[_MISSING] | {"edgecolor": "0.6", "linewidth": 0}
            axes.axhspan(levels.start - 0.5, levels.stop - 0.5, **style)
        elif len(edges) <= _RULED_BINS:
            axes.vlines(edges, levels.start - 0.5, levels.stop - 0.5, colors="0.45", linewidths=0.5)

    def _mark_ruled_out(self, tint: Floats, edges: Floats, column: Axis, levels: range) -> bool:
        """Grey the empty bins that are due no run. Return whether the levels lack the factor."""
        if column.sample is None:
            return False
        places, weights, level = column.sample
        for strip, own in zip(tint, levels, strict=True):
            at_level = weights if level is None else weights * (level == own)
            exists = ~np.isnan(places) & (at_level > 0)
            if at_level.any() and not exists.any():
                self._empty_kinds.add(_MISSING)
                return True
            bins = np.searchsorted(edges[1:-1], places[exists], side="right")
            shares = np.bincount(bins, at_level[exists], len(strip)) / (at_level[exists].sum() or 1)
            runs = max(np.count_nonzero((self._groups.level == own) & ~np.isnan(column.places)), 1)
            is_ruled_out = (strip[:, 3] == 0) & (runs * shares < _SELDOM_DUE)
            strip[is_ruled_out] = _EMPTY_BINS[_RULED_OUT]["facecolor"]
            self._empty_kinds |= {_RULED_OUT} if is_ruled_out.any() else set()
        return False

    def legend(self, canvas: Any, handles: Sequence[Any]) -> None:
        # Labels are set afterwards, since Matplotlib drops those that start with an underscore.
        legend = canvas.legend(
            handles,
            ["level"] * len(handles),
            loc="outside right upper",
            title=_wrapped(self._groups.name, 1.5),
            markerscale=(40 / self._area) ** 0.5,
            frameon=False,
        )
        legend.get_title().set(**_AS_TYPED)
        for text, label in zip(legend.get_texts(), self._groups.labels, strict=True):
            text.set(text=_shortened(label), **_AS_TYPED)

    def key(self, canvas: Any) -> None:
        from matplotlib.patches import Patch

        filled = {"label": "bin with a run", "facecolor": (*self._colours[0, :3], _TINT)}
        styles = [filled, *(_EMPTY_BINS[kind] for kind in sorted(self._empty_kinds))]
        canvas.legend(
            handles=[Patch(edgecolor="0.45", linewidth=0.5, **own) for own in styles],
            loc="outside lower center",
            ncols=2,
            fontsize="small",
            frameon=False,
        )
