"""Numbers in a file, whose decimal mark may be a point or a comma."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._support.types import Floats

_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([.,' \u2019])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]*)?"
)
_PLAIN = {0x2212: "-"} | {0xFEE0 + code: chr(code) for code in range(33, 127)}  # full-width forms


def _tidy(cell: str) -> str:
    return " ".join(cell.translate(_PLAIN).split())


def _unmarked(text: str) -> tuple[str, str | None]:
    """Return a number as Python writes it, and the decimal mark that it shows its file to use."""
    if grouped := _GROUPED.fullmatch(text):
        text, implied = text.replace(grouped[1], ""), {".": ",", ",": "."}.get(grouped[1])
    else:
        implied = None
    return text.replace(",", "."), next((mark for mark in ",." if mark in text), implied)


def small_number(cell: str) -> float:
    """Read a number below 1,000, so that either mark is a decimal one. Text gives NaN."""
    text = _tidy(cell).replace(",", ".")
    return float(text) if re.fullmatch(NUMBER, text) else np.nan


class Numerals:
    """Reads a number such as 1,000 by the marks that the file's other numbers use."""

    def __init__(self, delimiter: str) -> None:
        self.delimiter = delimiter
        self._marks: set[str] = set()
        self._presumed = {"."} if delimiter == "," else set[str]()

    def learn(self, cells: Iterable[str]) -> None:
        for text in map(_tidy, cells):
            number, mark = _unmarked(text)
            if mark and not _EITHER.fullmatch(text) and re.fullmatch(NUMBER, number):
                self._marks.add(mark)

    @property
    def is_settled(self) -> bool:
        return bool(self._marks)

    def readings(self, cell: str) -> dict[str, str]:
        """Return what the cell is with each decimal mark, if the file does not tell which."""
        text = _tidy(cell)
        if not (either := _EITHER.fullmatch(text)):
            return {}
        if len(self._marks or self._presumed & {either[1]}) == 1:
            return {}
        other = "." if either[1] == "," else ","
        return {either[1]: text.replace(",", "."), other: text.replace(either[1], "")}

    def learn_marks(self, marks: set[str]) -> None:
        self._marks |= marks

    def doubt(self, cell: str) -> str | None:
        if not (readings := self.readings(cell)):
            return None
        (mark, decimal), (_, whole) = readings.items()
        decimal = f"{float(decimal):g}"
        decimal += "0" * ("." in decimal and bool(_EITHER.fullmatch(decimal)))
        return (
            f"{_tidy(cell)!r} is ambiguous, as {mark!r} could mark decimals or thousands. "
            f"Write {decimal} or {whole}."
        )

    def plain(self, cell: str) -> str:
        """Return the cell with a decimal point and no groups, if it is a number."""
        text = _tidy(cell)
        if not (either := _EITHER.fullmatch(text)):
            return _unmarked(text)[0]
        if doubt := self.doubt(text):
            raise ValueError(doubt)
        is_decimal = either[1] in (self._marks or self._presumed)
        return text.replace(",", ".") if is_decimal else text.replace(either[1], "")

    def number(self, cell: str) -> float:
        """Return NaN for what is no number."""
        text = self.plain(cell)
        return float(text) if re.fullmatch(NUMBER, text) else np.nan

    def column(self, cells: Sequence[str]) -> Floats | None:
        """Read plain numbers quickly, or return None if some cell needs a closer look."""
        joined, marks = "\n".join(cells), self._marks or self._presumed
        if "_" in joined or any(mark in joined and marks != {mark} for mark in ",."):
            return None
        try:
            texts = joined.replace(",", ".").split("\n") if "," in joined else cells
            return (
                np.array([float(text or "nan") for text in texts])
                if len(texts) == len(cells)
                else None
            )
        except ValueError:
            return None
