"""Write a design as UTF-8 CSV, all or nothing."""

import csv
import errno
import io
import os
import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._factors import Choices, Range

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_FORMULA_STARTS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")  # with their full-width forms
_ROWS_AT_ONCE = 4096


def as_text(label: str) -> str:
    """Put an apostrophe before what a spreadsheet would run, or would take for such an escape."""
    is_formula = label.lstrip("'").startswith(_FORMULA_STARTS) and not re.fullmatch(NUMBER, label)
    return f"'{label}" if is_formula else label


def write_csv(
    stream: BinaryIO, factors: Sequence[Choices | Range], columns: Sequence[NDArray[Any]]
) -> None:
    cells = [
        np.array([as_text(label) for label in factor.labels], object)[column]
        if isinstance(factor, Choices)
        else column
        for factor, column in zip(factors, columns, strict=True)
    ]
    stream.write(_encoded([[as_text(str(factor.name)) for factor in factors]]))
    for start in range(0, len(cells[0]), _ROWS_AT_ONCE):
        part = [column[start : start + _ROWS_AT_ONCE].tolist() for column in cells]
        stream.write(_encoded(list(zip(*part, strict=True))))
    stream.flush()


def _encoded(rows: Sequence[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)  # floats as repr: they read back exactly
    return text.getvalue().encode()


@contextmanager
def destination(path: str | None) -> Iterator[BinaryIO]:
    """Yield standard output, or a draft that replaces the file at `path` only on success."""
    if path is None or path == "-":
        yield sys.stdout.buffer
        return
    if not os.path.basename(path):
        raise ValueError(f"--output must name a file, got {path!r}.")
    if os.path.exists(path) and not os.path.isfile(path):  # a device or a pipe cannot be replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    draft = target.parent / f".pydoe-mcd-{os.urandom(8).hex()}.tmp"
    try:
        with open(draft, "xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
