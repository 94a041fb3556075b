"""What the pictures of findings share: their canvas, their labels and their axes."""

import io
import warnings
from collections.abc import Callable
from math import ceil
from typing import Any

import numpy as np

from pydoe_mcd._report.findings.contents import MainEffect
from pydoe_mcd._support.wording import printable

from .canvas import require_figure, require_matplotlib, shortened

WIDTH_INCHES = 9.5
_PAGE_DPI = 150
_MAX_TICKS = 12


def canvas_maker(figure: Any) -> Callable[..., Any]:
    """Return what gives `figure`, or a new pyplot figure if that is None."""
    from matplotlib import pyplot

    require_figure(figure)
    return pyplot.figure if figure is None else lambda **_: figure


def as_png(draw: Callable[[Callable[..., Any]], Any]) -> bytes:
    """Draw without pyplot, which a notebook would have show the picture a second time."""
    require_matplotlib("The picture")
    from matplotlib.figure import Figure

    stream = io.BytesIO()
    with warnings.catch_warnings():  # the tables show any letter that the font lacks
        warnings.filterwarnings("ignore", "Glyph")
        draw(Figure).savefig(stream, format="png", dpi=_PAGE_DPI)
    return stream.getvalue()


def label_text(label: Any, letters: int = 24) -> str:
    return shortened(printable(str(label)), letters)


def label_ticks(effect: MainEffect) -> tuple[range, list[str]]:
    ticks = range(0, len(effect.labels), ceil(len(effect.labels) / _MAX_TICKS))
    return ticks, [label_text(effect.labels[level], 14) for level in ticks]


def scale_axis(axes: Any, effect: MainEffect) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    places = np.append(effect.places, effect.run_places[~np.isnan(effect.run_places)])
    if not len(places):
        return
    if effect.is_log:
        axes.set_xscale("log")
        is_narrow = places.max() < 100 * places.min()
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if is_narrow else (1,), numticks=5))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=not (places % 1).any()))
