"""Write a table of runs as UTF-8 CSV."""

import codecs
import re
from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._model.factors.runs import Runs

from .escaping import escaped, number_typed_as

_ROWS_AT_ONCE = 4096
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What Excel turns into a date, a time or a percentage.
_REWRITTEN = re.compile(
    rf"\d+(?:[-/:]\d+)+|{NUMBER}%|{_MONTH}[- ]?\d+|\d+[- ]?{_MONTH}", re.IGNORECASE
)


def _cell(label: Any, *, for_excel: bool) -> str:
    text = escaped(str(label))
    is_lossy = re.fullmatch(NUMBER, text) and (number_typed_as(text) is None or len(text) > 15)
    if for_excel and isinstance(label, str) and (is_lossy or _REWRITTEN.fullmatch(text)):
        text = f"'{text}"
    # Python's own writer quotes only the line end that it writes.
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def write_csv(stream: IO[bytes], runs: Runs, *, for_excel: bool) -> None:
    def write(rows: Iterable[Iterable[Any]]) -> None:
        end = "\r\n" if for_excel else "\n"
        stream.write("".join(",".join(map(str, row)) + end for row in rows).encode())

    cells = [
        np.array([_cell(label, for_excel=for_excel) for label in kind.level_labels], object)[column]
        if kind.level_labels
        else kind.decode(column)  # floats print as they read back: exactly
        for kind, column in zip(runs.factors.by_position, runs.columns, strict=True)
    ]
    for name, is_missing in runs.missing.items():
        j = runs.factors.position(name)
        cells[j] = np.where(is_missing, "", cells[j].astype(object))
    stream.write(codecs.BOM_UTF8 * for_excel)
    write([[_cell(name, for_excel=for_excel) for name in runs.factors.names]])
    for start in range(0, len(cells[0]), _ROWS_AT_ONCE):
        write(
            zip(*(column[start : start + _ROWS_AT_ONCE].tolist() for column in cells), strict=True)
        )
