"""Draw the mean result over two factors: a curve per level, or contours for two ranges."""

from typing import Any

import numpy as np

from pydoe_mcd._report.findings.contents import Findings, Interaction

from .axes import label_text, label_ticks, scale_axis
from .canvas import PLAIN_TEXT

_COLOURS = "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00"
_LINES = "-", "--"


def draw_interaction(axes: Any, findings: Findings, interaction: Interaction) -> None:
    along, across = (findings.effects[j] for j in interaction.axes)
    (x, y), means = interaction.places, interaction.means
    assert means is not None
    if across.labels:
        lines = []
        for k, curve in enumerate(means):
            line, colour = divmod(k, len(_COLOURS))
            marker = "o" if along.labels else None
            lines += axes.plot(x, curve, _LINES[line], color=_COLOURS[colour], marker=marker)
        texts = [label_text(across.labels[int(level)], 14) for level in y]
        legend = axes.legend(lines, texts, fontsize="x-small", frameon=False, ncols=1 + len(y) // 7)
        for text in legend.get_texts():
            text.set(**PLAIN_TEXT)
        axes.set_ylabel(label_text(findings.result), size="small", **PLAIN_TEXT)
    else:
        axes.set_yscale("log" if across.is_log else "linear")
        axes.set_ylabel(label_text(across.name), size="small", **PLAIN_TEXT)
        if min(means.shape) > 1 and np.isfinite(means).any():
            filled = axes.contourf(x, y, means, 8, cmap="cividis")
            bar = axes.figure.colorbar(filled, cax=axes.inset_axes([1.03, 0, 0.05, 1]))
            bar.ax.tick_params(labelsize="small", length=2)
    if along.labels:
        axes.set_xticks(*label_ticks(along), **PLAIN_TEXT)
    else:
        scale_axis(axes, along)
    axes.set_xlabel(label_text(along.name), size="small", **PLAIN_TEXT)
    names = " and ".join(label_text(name, 18) for name in interaction.names)
    axes.set_title(f"{names}: {interaction.share:.0%}", size="small", **PLAIN_TEXT)
