"""`plot`, for designs on the unit cube."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pydoe_mcd._report.drawing.arguments import chosen_columns, position_of
from pydoe_mcd._report.drawing.canvas import require_matplotlib
from pydoe_mcd._report.drawing.design import Axis, Groups, draw
from pydoe_mcd._support.public import public
from pydoe_mcd._support.tables import read_design, require_pair, require_unit_cube

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_TICKS = {0: "0", 0.5: "0.5", 1: "1"}


@public
def plot(
    design: Any,
    factor: Any = 0,
    *,
    columns: Iterable[Any] | None = None,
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
        The categorical factor whose levels give the colours. Names come before numbers.
    columns : sequence of int or column name, optional
        The continuous factors to show, at most 16. The default is all.
    figure : Figure or SubFigure, optional
        Where to draw. The default is a new pyplot figure.

    Returns
    -------
    Figure

    Examples
    --------
    >>> from pydoe_mcd import mcd, plot
    >>> len(plot(mcd(3, [3, 2], samples=18, seed=0), factor=1).axes)
    6
    """
    require_matplotlib("plot")
    require_pair(design)
    codes, labels, values = read_design(*design)
    names = _names(design[1], values.shape[1], "x")
    chosen = chosen_columns(columns, names, len(values))
    require_unit_cube(values[:, chosen])
    groups = None
    if labels or factor != 0:
        titles = _names(design[0], len(labels), "factor ")
        index = position_of("factor", factor, titles, "categorical")
        groups = Groups(str(titles[index]), codes[:, index], list(map(str, labels[index])))
    axes = [Axis(str(names[j]), values[:, j], lambda unit: unit, ticks=_TICKS) for j in chosen]
    return draw(axes, groups, figure)


def _names(table: Any, width: int, prefix: str) -> list[Any]:
    return list(getattr(table, "columns", [f"{prefix}{i}" for i in range(width)]))
