"""The columns of a factor table: which row is the header, and what each of its titles means."""

import re
from collections.abc import Callable, Sequence

from pydoe_mcd._files.tables.sheet import Sheet
from pydoe_mcd._files.tables.words import is_blank
from pydoe_mcd._support.arguments import shown

from . import vocabulary
from .layouts import NOTES, UNUSED, is_salib_row, layout_meanings
from .row import names_distribution

DEFINING = {"low", "high", "range", "levels", "distribution"}
_COMPLETE = 100  # the rating of a header that has all that a table needs


def _names_a_type(cell: str) -> bool:
    return bool(vocabulary.type_of(cell)) or names_distribution(cell)


def _has_a_number(cell: str) -> bool:
    return bool(re.search(r"[0-9]|^[+-]?inf", cell.casefold()))


def _is_a_flag(cell: str) -> bool:
    return vocabulary.truth_of(cell) is not None


_BEARS_OUT: dict[str, Callable[[str], object]] = {
    "type": _names_a_type,
    "distribution": _names_a_type,
    "scale": vocabulary.scale_of,
    **dict.fromkeys(["log", "ordered", "varies"], _is_a_flag),
    "fixed": lambda cell: _is_a_flag(cell) or _has_a_number(cell),
    **dict.fromkeys(["low", "high", "step", "count", "weights"], _has_a_number),
    "range": lambda cell: _has_a_number(cell) or re.search("[|,]", cell),
}


def _meanings(header: Sequence[str]) -> list[str | None]:
    from_layout = layout_meanings(header)
    return [from_layout.get(i) or vocabulary.likely_meaning(t) for i, t in enumerate(header)]


def _has_index(header: Sequence[str]) -> bool:
    """Tell whether the first column is an index of R or pandas, which may hold the names."""
    return vocabulary.word(header[0]) in ("", "unnamed0")


def missing_columns(header: Sequence[str]) -> list[str]:
    """Describe the columns that a header lacks, of those that every table needs."""
    meanings = set(_meanings(header))
    missing = []
    if meanings.isdisjoint({"name", "id"}) and not _has_index(header):
        missing.append("a column of names")
    if meanings.isdisjoint({*DEFINING, "type", "level"}):
        missing.append("columns for bounds, levels or a distribution")
    return missing


def rate_header(cells: list[str]) -> float:
    """Rate a row as the header: by whether it is complete, and then by its known titles.

    A row of SALib's loses to any complete header. It shows the delimiter of a file that has none.
    """
    if is_salib_row(cells):
        return _COMPLETE / 2
    if not (meanings := set(_meanings(cells)) - {None}):
        return 0
    certain = set(map(vocabulary.certain_meaning, cells)) - {None}
    is_complete = len(meanings) > 1 and not missing_columns(cells)
    return _COMPLETE * is_complete + 3 * min(len(meanings), 3) + min(len(certain), 2)


class Columns:
    """The positions of a table's columns, by what they hold."""

    def __init__(self, sheet: Sheet, rows: Sequence[list[str]]) -> None:
        """Of two columns with the same meaning, that with the more certain title is read.

        A title such as `class` may head notes, so it counts only if some cell bears it out.
        """
        self._header = header = sheet.header
        self._from_layout = from_layout = layout_meanings(header)
        self.levels = [i for i, meaning in from_layout.items() if meaning == "level"]
        self.by_meaning = by_meaning = {
            meaning: i
            for i, meaning in from_layout.items()
            if meaning not in (NOTES, UNUSED, "level")
        }
        own_titles = {i: title for i, title in enumerate(header) if i not in from_layout}
        for i, title in own_titles.items():
            if (key := vocabulary.certain_meaning(title)) and by_meaning.setdefault(key, i) != i:
                pair = f"{shown(header[by_meaning[key]])} and {shown(title)}"
                raise sheet.error(
                    sheet.header_line, f"the columns {pair} both mean {key}. Rename one."
                )
        for i, title in own_titles.items():
            key = vocabulary.likely_meaning(title)
            cells = [row[i].strip() for row in rows if i < len(row) and not is_blank(row[i])]
            if key and (key not in _BEARS_OUT or any(map(_BEARS_OUT[key], cells))):
                by_meaning.setdefault(key, i)
        if "id" in by_meaning:
            by_meaning.setdefault("name", by_meaning.pop("id"))
        by_meaning.setdefault("name", 0)
        used = {*by_meaning.values(), *self.levels}
        self.others = [i for i in range(len(header)) if i not in used]
        self.nominal = [i for i in self.others if vocabulary.holds_nominal_value(header[i])]

    def nominal_values(self, cells: list[str]) -> list[str]:
        """Return a row's different nominal values. A column `value` wins over the others."""
        filled = [i for i in self.nominal if not is_blank(cells[i])]
        plainest = [i for i in filled if vocabulary.word(self._header[i]) == "value"]
        return list(dict.fromkeys(cells[i] for i in plainest[-1:] or filled))

    def is_harmless(self, position: int) -> bool:
        """Tell whether a column can be ignored without a warning."""
        if position in self._from_layout:
            return self._from_layout[position] == NOTES
        return vocabulary.is_harmless(self._header[position])

    def position(self, key: str) -> int:
        """Return the position of the column with this meaning, or of the first of its columns."""
        if key == "count":  # it may stand under `levels`
            return self.by_meaning.get(key, self.by_meaning.get("levels", 0))
        return self.by_meaning[key] if key in self.by_meaning else self.levels[0]

    def note_title(self, position: int) -> str:
        """Return a title under which a column's cells can be written again, as mere notes."""
        title = self._header[position]
        if title and vocabulary.likely_meaning(title) in (None, "id"):
            return title
        return f"notes ({title or position + 1})"

    def title(self, position: int) -> str:
        """Return a column's title as a message shows it."""
        title = self._header[position]
        return shown(title) if title else f"number {position + 1}, which has no title"
