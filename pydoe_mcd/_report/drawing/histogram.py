"""Draw a factor's runs as a histogram, beside the runs that the target gives each bin."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pydoe_mcd._support.types import Floats

if TYPE_CHECKING:
    from .design import Axis

_RUNS_PER_BIN = 4  # at least, on average
_MIN_BINS, _MAX_BINS = 2, 24
_QUANTILES = np.linspace(0, 1, 2049)  # that stand for the target


def draw_histogram(axes: Any, column: "Axis", colour: Any, ink: Any) -> list[Any]:
    """Draw the bars and the target's outline, and return both for a legend."""
    values = column.values[~np.isnan(column.values)]
    edges = _bin_edges(column, int(np.clip(len(values) // _RUNS_PER_BIN, _MIN_BINS, _MAX_BINS)))
    counts = _counts(values, edges, None)
    if column.sample is None:
        shares = np.diff(np.interp(edges, column.edges(_QUANTILES), _QUANTILES))
    else:
        exists = ~np.isnan(column.sample.values)
        shares = _counts(column.sample.values[exists], edges, column.sample.weights[exists])
    due = len(values) * shares / (shares.sum() or 1)
    style = {"color": colour, "edgecolor": axes.get_facecolor(), "linewidth": 0.8}
    bars = axes.bar(edges[:-1], counts, np.diff(edges), align="edge", label="runs", **style)
    outline = axes.stairs(
        due, edges, baseline=None, color=ink, linewidth=1.2, label="due under the target"
    )
    axes.set_ylim(0, 1.2 * max(counts.max(), due.max(), 1))
    axes.yaxis.tick_right()
    axes.locator_params("y", nbins=3, integer=True)
    return [bars, outline]


def _bin_edges(column: "Axis", count: int) -> Floats:
    """Return bins of about equal width on the axis. Their walls lie between a factor's values."""
    walls = np.unique(column.edges(_QUANTILES))
    places = np.log(walls) if column.is_log else walls
    wanted = np.linspace(places[0], places[-1], count + 1)
    if len(walls) > len(_QUANTILES) // 2:
        return np.exp(wanted) if column.is_log else wanted
    if len(walls) <= _MAX_BINS + 1 and not column.is_log:
        return walls
    return np.unique(walls[np.abs(places - wanted[:, None]).argmin(axis=1)])


def _counts(values: Floats, edges: Floats, weights: Floats | None) -> Floats:
    bins = np.searchsorted(edges[1:-1], values, side="right")
    return np.bincount(bins, weights, len(edges) - 1).astype(np.float64)
