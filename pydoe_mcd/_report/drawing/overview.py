"""Draw the factors' shares in several results, as a heat map."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from pydoe_mcd._report.findings.contents import Overview

from .axes import WIDTH_INCHES, label_text
from .canvas import PLAIN_TEXT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_FACTORS = 20
_ROW_INCHES, _THIN_ROW_INCHES, _MANY_ROWS = 0.4, 0.19, 12
_DARK = 0.55  # a share from which a cell needs white text


def draw_overview(overview: Overview, make_canvas: Callable[..., Any]) -> "Figure":
    """The results keep their order, so that a curve reads from top to bottom."""
    largest = np.argsort(-np.nan_to_num(overview.shares).max(axis=0), kind="stable")
    shown = np.sort(largest[:_MAX_FACTORS])
    shares = overview.shares[:, shown]
    row_inches = _THIN_ROW_INCHES if len(shares) > _MANY_ROWS else _ROW_INCHES
    size = WIDTH_INCHES, 1.8 + row_inches * len(shares)
    axes = make_canvas(figsize=size, layout="constrained").subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        text = "?" if np.isnan(share) else f"{share:.0%}" * bool(share >= 0.005)
        colour = "white" if share > _DARK else "black"
        axes.text(column, row, text, ha="center", va="center", size="x-small", color=colour)
    factors = [label_text(overview.factors[j]) for j in shown]
    slant = {"rotation": 30, "ha": "left", "rotation_mode": "anchor"}
    axes.xaxis.tick_top()
    axes.set_xticks(range(len(shown)), factors, **slant, **PLAIN_TEXT)
    results = [label_text(findings.result, 50) for findings in overview.findings]
    axes.set_yticks(range(len(results)), results, **PLAIN_TEXT)
    axes.tick_params(labelsize="small", length=0)
    more = len(largest) - len(shown)
    title = "Share of each result's variance, in total" + f"; {more} factors left out" * bool(more)
    axes.set_title(title, size="medium")
    return axes.figure.figure
