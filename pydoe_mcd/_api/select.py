"""`select`, which chooses among the rows of a DataFrame."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._sampling.selection.choose import (
    are_repeated,
    choose,
    has_few_labels,
    require_request,
)
from pydoe_mcd._support import arguments
from pydoe_mcd._support.arguments import nearest, shown
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Ints, Seed
from pydoe_mcd._support.warnings import warn

if TYPE_CHECKING:
    from pandas import DataFrame

_ISO_DATE = re.compile(r"\d{4}([./-])\d\d\1\d\d(?:[T ][\d:.+Z-]+)?")
_OTHER_DATE = re.compile(r"(\d\d?)[./-](\d\d?)[./-](?:\d\d|\d{4})(?: \d\d?:[\d:.]+)?")
_MONTHS = 12
_NUMERIC_KINDS = ("integer", "floating", "mixed-integer-float", "decimal")


@public
def select(
    table: "DataFrame",
    samples: SupportsIndex,
    criterion: Literal["uniform", "maximin"] = "uniform",
    *,
    columns: Iterable[Any] | None = None,
    chosen: Iterable[Any] | None = None,
    seed: Seed = None,
) -> "DataFrame":
    """Choose rows of a table, for a study that can only run what is on a given list.

    Parameters
    ----------
    table : DataFrame
        With numbers and labels, and perhaps missing cells. The columns' units do not matter.
    samples : int
        The number of rows to choose.
    criterion : {"uniform", "maximin"}
        ``"uniform"`` makes the rows stand for the table's distribution, and gives each label its
        share. ``"maximin"`` keeps them far apart.
    columns : sequence of names, optional
        The columns that count. The default is all that hold numbers, dates, or up to 50 labels.
    chosen : sequence of index labels, optional
        Rows that are taken already. The new rows complete them.
    seed : optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    DataFrame
        The new rows, with their index and every column, in an order that can be stopped early.

    Examples
    --------
    >>> from pydoe_mcd import select
    >>> import pandas
    >>> sites = pandas.DataFrame({"depth": range(101), "soil": ["clay"] * 101})
    >>> sorted(select(sites, 3, "maximin", seed=0).depth)
    [0, 50, 100]
    """
    import pandas

    if not isinstance(table, pandas.DataFrame):
        raise TypeError(
            f"table must be a DataFrame, got {shown(table)}. Wrap an array in pandas.DataFrame, or "
            "read a file with pandas.read_csv."
        )
    count, rng = arguments.count("samples", samples, 1), arguments.generator(seed)
    taken = _taken_positions(table.index, chosen)
    require_request(criterion, count, len(table), len(taken))
    positions = range(table.shape[1]) if columns is None else _positions(table.columns, columns)
    coded = (coded_column(table.iloc[:, j], is_named=columns is not None) for j in positions)
    counting = (column for column in coded if column is not None)
    return table.take(choose(counting, len(table), taken, count, criterion, rng))


def _as_list(names: Any, index: Any) -> list[Any]:
    """Return names as a list. A single one may stand alone."""
    is_one = isinstance(names, str) or not np.iterable(names)
    return [names] if is_one or (isinstance(names, tuple) and names in index) else list(names)


def _positions(titles: Any, columns: Any) -> list[int]:
    names = _as_list(columns, titles)
    if not names:
        raise ValueError("columns must name at least one column, or be None.")
    for name in names:
        if name not in list(titles):
            advice = nearest(str(name), list(map(str, titles))) if len(titles) else ""
            raise ValueError(f"columns names an unknown column, {shown(name)}. {advice}")
    return [j for j, title in enumerate(titles) if title in names]


def _taken_positions(index: Any, chosen: Any) -> Ints:
    if chosen is None:
        return np.zeros(0, np.int64)
    labels = _as_list(chosen.index if hasattr(chosen, "columns") else chosen, index)
    if index.dtype != bool and any(isinstance(label, bool | np.bool_) for label in labels):
        raise TypeError("chosen takes index labels. For a mask, pass table.index[mask].")
    if unknown := [label for label in labels if label not in index]:
        raise ValueError(f"chosen has labels that the table's index lacks: {shown(unknown)}.")
    positions: Ints = np.flatnonzero(index.isin(labels)) if labels else np.zeros(0, np.int64)
    if len(positions) > len(labels):
        warn(
            f"The table's index repeats labels, so chosen stands for {len(positions):,} rows. To "
            "tell them apart, use table.reset_index()."
        )
    return positions


def _with_dates(column: Any, *, is_named: bool) -> Any:
    """Return a column of texts as dates, if all of them are. `read_csv` leaves dates as text."""
    import pandas

    if column.dtype.kind != "O" or column.dtype.name == "category":
        return column
    texts = column.dropna()
    if not len(texts) or not all(isinstance(text, str) for text in texts):
        return column
    if all(map(_ISO_DATE.fullmatch, texts)):
        return pandas.to_datetime(column, utc=True, format="ISO8601", errors="coerce")
    if not all(map(_OTHER_DATE.fullmatch, texts)):
        return column
    first, second = np.array([_OTHER_DATE.findall(text)[0] for text in texts], int).max(axis=0)
    if (first > _MONTHS) != (second > _MONTHS):
        return pandas.to_datetime(column, dayfirst=first > _MONTHS, format="mixed", errors="coerce")
    if is_named:
        raise ValueError(
            f"Column {shown(column.name)} has dates such as {shown(texts.iloc[0])}, which do not "
            "show whether the day or the month comes first. Write them as 2026-01-31."
        )
    return column


def coded_column(column: Any, *, is_named: bool) -> NDArray[Any] | None:
    """Return floats for numbers, codes for labels, or None for a column that does not count."""
    import pandas

    kind = pandas.api.types.infer_dtype(column) if column.dtype == object else None
    if isinstance(column.dtype, pandas.PeriodDtype):
        column = column.dt.start_time
    elif kind in ("datetime", "date"):
        column = pandas.to_datetime(column, utc=True, errors="coerce")
    column = _with_dates(column, is_named=is_named)
    if column.dtype.kind in "mM":
        column = (column - column.min()) / pandas.Timedelta(1, "s")
    if column.dtype.kind in "iuf" or kind in _NUMERIC_KINDS:
        numbers: NDArray[Any] = column.to_numpy(np.float64, na_value=np.nan)
        return numbers
    try:
        codes, labels = pandas.factorize(column)
    except TypeError:  # such as lists
        codes, labels = pandas.factorize(column.map(repr))
    if is_named or has_few_labels(len(labels), len(column)):
        return codes
    if are_repeated(len(labels), len(column)):
        warn(
            f"Column {shown(column.name)} does not count, since it has {len(labels):,} labels. "
            "To have it count, or to end this warning, name the columns that do."
        )
    elif pandas.to_numeric(pandas.Series(labels).map(str), errors="coerce").notna().mean() > 0.5:
        warn(
            f"Column {shown(column.name)} does not count, since it holds text. If it is meant as "
            "numbers, convert it with pandas.to_numeric."
        )
    return None
