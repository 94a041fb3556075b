"""The columns that are only passed on, from the files that are read to the one that is written."""

import re
from typing import Any

import numpy as np

from pydoe_mcd._files.tables.cells import TYPED, Number, Typed, Uncalculated
from pydoe_mcd._files.tables.columns import Column, mapped, texts_in
from pydoe_mcd._files.tables.escaping import unescaped
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._model.factors.runs import Runs

from .results import is_status

# Codes such as 007, 12E3 and +4915112345 are no plain numbers, and nor are 16 digits.
_WHOLE = "(?:0|[1-9][0-9]{0,14})"
_PLAIN_NUMBER = re.compile(
    rf"-?{_WHOLE}(?:[eE][+-][0-9]{{1,3}})?|[+-]?{_WHOLE}?\.[0-9]+(?:[eE][+-]?[0-9]{{1,3}})?"
)


class _Numeral(Number):
    """A text that is a number as long as the rest of its column is."""


def kept_column(source: str, column: Column, numerals: Numerals) -> Column:
    """Return a column with a text file's numbers as numbers, if it holds nothing else."""
    for cell in texts_in(column):
        if isinstance(cell, Uncalculated):
            raise ValueError(f"{source}: {cell.complaint}")
    numerals = numerals.for_column(texts := texts_in(column))
    numbers = {cell: _numeral(cell, numerals) for cell in set(texts) if not is_status(cell)}
    if numerals.delimiter == TYPED or None in numbers.values():
        numbers = {}

    def kept(cell: Any) -> Any:
        if isinstance(cell, Typed) or not isinstance(cell, str):
            return cell
        return numbers.get(cell) or unescaped(cell)

    return mapped(column, kept, object)


def _numeral(cell: str, numerals: Numerals) -> _Numeral | None:
    text = "" if numerals.readings(cell) else numerals.plain(cell)
    return _Numeral(text) if _PLAIN_NUMBER.fullmatch(text) and np.isfinite(float(text)) else None


def as_one_kind(column: Column) -> Column:
    """Turn one file's numerals back into text, if another file has text in their column."""
    if all(isinstance(cell, Typed) or is_status(cell) for cell in texts_in(column)):
        return column
    return mapped(column, lambda cell: str(cell) if isinstance(cell, _Numeral) else cell, object)


def require_unmerged(source: str, column: Column) -> None:
    """Refuse a number that is merged over several runs, since it would be copied to each."""
    for cell in texts_in(column):
        if isinstance(cell, Number) and cell.merged_over:
            raise ValueError(
                f"{source}: the cells {cell.merged_over} are merged, so several runs share the "
                f"number {cell}. Unmerge them, and give each run its own."
            )


def factor_values(runs: Runs) -> list[Column]:
    """Return each factor's values. A label None is spelled out, as an empty cell is a gap."""
    columns = []
    for name, decoded in zip(runs.factors.names, runs.decoded(), strict=True):
        values = decoded.astype(object)
        values[[value is None for value in values]] = "None"
        values[~runs.exists(name)] = None
        columns.append(values)
    return columns
