"""Open whatever holds a table: a text file, a workbook or a DataFrame."""

import os
from typing import Any, NamedTuple

from pydoe_mcd._support.arguments import shown

from . import archive
from .cells import cell_of
from .sheet import Sheet, Source, Wanted, typed_sheet
from .text import TextFile
from .workbook import Workbook


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_frame(value: Any) -> bool:
    return hasattr(value, "iloc") and hasattr(value, "columns")


def open_source(source: Any, max_text_bytes: int) -> Source:
    """Open a path or a DataFrame. A file is read once and whole, so it may be a pipe."""
    if isinstance(source, TextFile | Workbook):
        return source
    if is_frame(source):
        return _Frame(source)
    if not is_path(source):
        raise TypeError(
            f"Expected the path of a CSV file or a workbook, or a DataFrame, got {shown(source)}."
        )
    return source_of_bytes(os.fsdecode(source), _read_bytes(source, max_text_bytes))


def source_of_bytes(name: str, data: bytes) -> Source:
    """Tell a workbook from text by its first bytes, whatever its name."""
    return Workbook(name, data) if data.startswith(archive.SIGNATURES) else TextFile(name, data)


def _read_bytes(path: Any, max_text_bytes: int) -> bytes:
    name = os.fsdecode(path)
    with open(path, "rb") as file:
        is_workbook = file.peek().startswith(archive.SIGNATURES)
        max_bytes = archive.MAX_UNPACKED_BYTES if is_workbook else max_text_bytes
        size = os.fstat(file.fileno()).st_size  # which is 0 for a pipe
        data = file.read(size or max_bytes + 1) if size <= max_bytes else b""
    if max(size, len(data)) <= max_bytes:
        return data
    if is_workbook:
        raise archive.too_large(name)
    raise ValueError(f"{name} is past the limit of {max_bytes >> 20:,} MiB for such a file.")


class _Frame(NamedTuple):
    """A DataFrame that holds a table of factors. Its titles are line 0, and its rows follow."""

    frame: Any

    @property
    def name(self) -> str:
        return "The DataFrame"

    @property
    def sheet_names(self) -> list[str]:
        return []

    def sheet(self, wanted: Wanted) -> Sheet:
        frame = self.frame
        labels = frame.index.tolist()
        titles = list(frame.columns)
        columns = [list(frame.iloc[:, j].array) for j in range(len(titles))]
        if titles == list(range(len(titles))):  # pandas numbers columns that have no titles
            titles = []
        if frame.index.dtype.kind not in "iu":
            titles, columns = titles and [frame.index.name, *titles], [labels, *columns]
        rows = [titles, *zip(*columns, strict=True)]
        numbered = [(line, list(map(cell_of, values))) for line, values in enumerate(rows)]
        sheet = typed_sheet(self.name, numbered, wanted.rate_header)
        return sheet._replace(
            line_name=lambda line: shown(labels[line - 1]) if line else "of titles"
        )
