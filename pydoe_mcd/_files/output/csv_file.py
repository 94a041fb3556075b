"""Write a table as UTF-8 CSV."""

import codecs
import re
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np

from pydoe_mcd._files.runs.titles import RUN_ID
from pydoe_mcd._files.tables.escaping import escaped, number_typed_as
from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._model.factors.runs import Runs

_ROWS_PER_WRITE = 4096
_MAX_EXCEL_DIGITS = 15  # Excel rounds longer numbers
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# What Excel turns into a date, a time or a percentage.
_REWRITTEN_BY_EXCEL = re.compile(
    rf"\d+(?:[-/:]\d+)+|{NUMBER}%|{_MONTH}[- ]?\d+|\d+[- ]?{_MONTH}", re.IGNORECASE
)


def _csv_cell(label: Any, *, for_excel: bool) -> str:
    """Return a label as a CSV cell, escaped and quoted where it needs to be."""
    text = escaped(str(label))
    is_lossy = re.fullmatch(NUMBER, text) and (
        number_typed_as(text) is None or len(text) > _MAX_EXCEL_DIGITS
    )
    if for_excel and isinstance(label, str) and (is_lossy or _REWRITTEN_BY_EXCEL.fullmatch(text)):
        text = f"'{text}"
    # Quote by hand, since csv.writer quotes only the kind of line end that it writes.
    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


def _csv_cells(labels: Sequence[Any], *, for_excel: bool) -> list[str]:
    """Return a cell per label. None gets an apostrophe that would turn it into another."""
    texts = set(map(str, labels))
    return [_csv_cell(label, for_excel=for_excel and f"'{label}" not in texts) for label in labels]


def write_rows(stream: IO[bytes], rows: Iterable[Iterable[Any]]) -> None:
    """Write a small table, in which None is an empty cell."""
    for row in rows:
        cells = ("" if value is None else _csv_cell(value, for_excel=False) for value in row)
        stream.write(f"{','.join(cells)}\n".encode())


def write_csv(
    stream: IO[bytes], runs: Runs, *, for_excel: bool, first_id: int | None = None
) -> None:
    """Write a header and a line per run. A factor that a run lacks has an empty cell.

    With `first_id`, a first column numbers the runs from there.
    `for_excel` adds a byte order mark, CRLF line ends, and an apostrophe before labels that Excel
    would change.
    """

    def write(rows: Iterable[Iterable[Any]]) -> None:
        line_end = "\r\n" if for_excel else "\n"
        stream.write("".join(",".join(map(str, row)) + line_end for row in rows).encode())

    columns = [
        np.array(_csv_cells(factor.level_labels, for_excel=for_excel), object)[column]
        if factor.level_labels
        else factor.decode(column)  # floats print as they read back: exactly
        for factor, column in zip(runs.factors.by_position, runs.columns, strict=True)
    ]
    for name, is_missing in runs.missing.items():
        j = runs.factors.position(name)
        columns[j] = np.where(is_missing, "", columns[j].astype(object))
    titles = _csv_cells(runs.factors.names, for_excel=for_excel)
    if first_id is not None:
        titles, columns = [RUN_ID, *titles], [first_id + np.arange(len(runs)), *columns]
    stream.write(codecs.BOM_UTF8 * for_excel)
    write([titles])
    for start in range(0, len(columns[0]), _ROWS_PER_WRITE):
        write(
            zip(
                *(column[start : start + _ROWS_PER_WRITE].tolist() for column in columns),
                strict=True,
            )
        )
