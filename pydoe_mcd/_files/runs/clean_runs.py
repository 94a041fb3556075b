"""Read a clean file of runs with pandas, which is many times quicker than row by row.

A file is *clean* if every line below its header is a run inside the space. At any sign of another
kind of line, or of a cell that pandas might read otherwise, this gives up. So all messages come
from the other path.
"""

import io
import sys
import warnings
from collections.abc import Hashable, Sequence
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._files.tables.cells import cell_of
from pydoe_mcd._files.tables.escaping import level_in_cell
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._files.tables.sheet import Sheet
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.named import Factors

from .asides import may_be_aside
from .run_file import RESULT, RunFile
from .values import Cells

_MIN_BYTES_FOR_IMPORT = 2**22  # a smaller file is read before pandas has loaded


class CleanColumns(NamedTuple):
    factors: list[Cells]
    others: dict[Hashable, NDArray[Any]]  # texts, but floats for results that are all numbers


def clean_columns(
    factors: Factors, sheet: Sheet, file: RunFile, numerals: Numerals
) -> CleanColumns | None:
    """Return the columns, or None. `numerals` has learnt from the file's first rows."""
    if sheet.body is None or sheet.delimiter == " " or not sheet.header[-1]:
        return None
    if all(level_in_cell(factor, "") >= 0 for factor in factors.by_position):
        return None  # an empty line could be a run
    body = sheet.body()
    if not body or not _has_pandas(len(body)) or (numerals.mark == "," and b"." in body):
        return None
    by_position = dict(zip(file.positions, factors.by_position, strict=True))
    dtypes: dict[int, Any] = {i: object for key, i in file.others.items() if key != RESULT}
    dtypes |= {i: "category" for i, factor in by_position.items() if factor.level_labels}
    frame = _parsed(body, sheet.delimiter, numerals.mark or ".", dtypes)
    if frame is None or frame.shape != (_line_count(body), len(sheet.header)):
        return None
    if _may_have_asides(frame, by_position, file.header_hints):
        return None
    cells = [_encoded(factor, frame[i], numerals) for i, factor in by_position.items()]
    others = {key: _other(frame[i], numerals) for key, i in file.others.items()}
    if any(column is None for column in (*cells, *others.values())):
        return None
    return CleanColumns(cells, others)  # type: ignore[arg-type]


def _has_pandas(size: int) -> bool:
    if "pandas" in sys.modules:
        return sys.modules["pandas"] is not None
    return size >= _MIN_BYTES_FOR_IMPORT and find_spec("pandas") is not None


def _line_count(body: bytes) -> int:
    """Count the lines, or return -1 if some end in a lone carriage return."""
    if b"\r" in body and body.count(b"\r") != body.count(b"\r\n"):
        return -1
    return body.count(b"\n") + 1


def _parsed(body: bytes, delimiter: str, mark: str, dtypes: dict[int, Any]) -> Any:
    """Return a DataFrame in which only an empty cell is missing, or None if pandas fails."""
    import pandas

    # Before 3.1, pandas rounds the last digit of a float wrongly unless it is asked not to.
    is_exact = tuple(map(int, pandas.__version__.split(".")[:2])) >= (3, 1)
    options: dict[str, Any] = {} if is_exact else {"float_precision": "round_trip"}
    options |= {"skipinitialspace": True} if b" " in body else {}
    options |= {"keep_default_na": False, "na_values": [""], "skip_blank_lines": False}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of columns with mixed types, which are seen below
            stream = io.BytesIO(body)
            return pandas.read_csv(
                stream, sep=delimiter, decimal=mark, header=None, dtype=dtypes, **options
            )
    except (ValueError, TypeError, LookupError, OverflowError):
        return None


def _may_have_asides(frame: Any, factors: dict[int, Factor], hints: set[str]) -> bool:
    """Tell whether a row may be a header, a total or a comment."""
    may_be_first = True  # of a row's filled cells
    for position, column in frame.items():
        if column.dtype.kind not in "iuf":
            texts = [text for text in column.dropna().unique() if isinstance(text, str)]
            labels: Sequence[Any] = factors[position].level_labels if position in factors else ()
            tags = (text for text in texts if may_be_aside(text.strip()) and text not in labels)
            if not hints.isdisjoint(texts) or (may_be_first and any(tags)):
                return True
        may_be_first = may_be_first and bool(column.isna().any())
    return False


def _numbers(column: Any, numerals: Numerals) -> NDArray[np.float64] | None:
    """Return a column that pandas read as numbers, unless its decimal mark is in doubt."""
    if column.dtype.kind not in ("iuf" if numerals.mark else "iu"):
        return None
    numbers: NDArray[np.float64] = column.to_numpy(np.float64)
    return numbers


def _encoded(factor: Factor, column: Any, numerals: Numerals) -> Cells | None:
    if factor.level_labels:
        texts = [*column.cat.categories, ""]  # a missing value has the code -1
        levels = np.array([level_in_cell(factor, text) for text in texts])[column.cat.codes]
        coded, is_valid = levels.clip(0), levels >= 0
    elif (numbers := _numbers(column, numerals)) is not None:
        coded, is_valid = factor.encode(numbers)
    else:
        return None
    return Cells(None, coded, is_valid, np.zeros(len(column), bool))


def _other(column: Any, numerals: Numerals) -> NDArray[Any] | None:
    """Return a column's texts, or its numbers if pandas read it as numbers."""
    if column.dtype.kind in "iufb":
        return _numbers(column, numerals)
    cells = column.astype(object).where(column.notna(), "").to_numpy()
    if set(map(type, cells)) == {str}:
        return cells
    if not numerals.mark:
        return None
    # pandas reads a long column in parts, and a part with no word in it becomes numbers.
    return np.array([cell if isinstance(cell, str) else cell_of(cell) for cell in cells], object)
