"""Read a factor table: a CSV file with one row per factor.

A cell with content is used, stands in a harmless column such as notes, or is reported. What is
readable but probably not meant is a "doubt", and all doubts are joined in a single warning.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.errors import BadValue, naming_factor
from pydoe_mcd._support.arguments import FACTOR_LIMIT, shown
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import listed

from . import table_slips as slips
from . import vocabulary
from .escaping import unescaped
from .factor_row import FORM_ADVICE, FactorRow, names_distribution
from .numerals import Numerals
from .text import Row, Sheet, has_content, read_sheet
from .vocabulary import is_blank, is_harmless, type_of

_MAX_FILE_BYTES = 2**24
_NUMERIC_KEYS = ("low", "high", "step", "weights")
_DEFINING_KEYS = {"low", "high", "range", "levels", "distribution"}


def _rate_header(cells: list[str]) -> float:
    """Rate a row as the header, by its known titles. A column of names doubles the rating."""

    def rating(meanings: set[str | None]) -> int:
        return min(len(meanings - {None}), 2) * (1 + ("name" in meanings))

    likely = map(vocabulary.likely_meaning, cells)
    certain = map(vocabulary.certain_meaning, cells)
    return rating(set(likely)) + rating(set(certain))


def read_factor_table(path: Any) -> tuple[dict[str, Factor], dict[str, str] | None]:
    """Return the factors by name, and their conditions by name or None if there are none."""
    table = _FactorTable(read_sheet(path, _MAX_FILE_BYTES, _rate_header))
    if table.doubts:
        warn(f"{table.sheet.name}: {' '.join(table.doubts)}")
    return table.factors, table.when or None


class _Reading(NamedTuple):
    """A way to interpret a row: the cells to use and the cells to leave out, by their meaning."""

    kept: dict[str, str]
    left_out: dict[str, str]


class _FactorTable:
    """Reads a sheet into `factors`, their conditions `when`, and the sentences of `doubts`."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self._columns = _find_columns(sheet)
        self.factors: dict[str, Factor] = {}
        self.when: dict[str, str] = {}
        self.doubts: list[str] = []
        self._unused_columns = set[int]()  # with a cell that was not used
        self._argument_columns = set[int]()  # with a cell that served as an argument
        self._other_columns = sorted(set(range(len(sheet.header))) - set(self._columns.values()))
        rows = self._rows()
        self._numerals = Numerals(sheet.delimiter)
        for _, cells in rows:
            self._learn_numerals(cells)
        for line, cells in rows:
            with self._skipping_comment(line, cells):
                self._read_row(line, cells)
        if not self.factors:
            raise sheet.error(sheet.header_line, f"no factor follows the header. {FORM_ADVICE}")
        self._doubt_table()
        self._doubt_unused_columns(rows)

    def _doubt(self, line: int | None, sentence: str | None) -> None:
        if sentence:
            self.doubts.append(sentence if line is None else f"Line {line}: {sentence}")

    def _title(self, position: int) -> str:
        title = self.sheet.header[position]
        return shown(title) if title else f"number {position + 1}, which has no title"

    def _rows(self) -> list[Row]:
        """Return the rows with content, stripped and padded to the header's width."""
        sheet, rows = self.sheet, []
        pad_row = sheet.row_padder(list(self._columns.values()))
        filled = (row for row in sheet.below if has_content(row[1]))
        for line, cells in islice(filled, FACTOR_LIMIT + 1):
            with self._skipping_comment(line, cells):
                rejoined = self._with_call_rejoined(cells)
                self._refuse_spread_labels(line, rejoined)
                rows.append((line, [cell.strip() for cell in pad_row(line, rejoined)]))
        if len(rows) > FACTOR_LIMIT:
            raise ValueError(f"{sheet.name} is past the limit of {FACTOR_LIMIT:,} factors.")
        return rows

    @contextmanager
    def _skipping_comment(self, line: int, cells: list[str]) -> Iterator[None]:
        """Skip a row that cannot be read, if it starts with #."""
        try:
            yield
        except ValueError:
            if not re.match(r"#\s*[^\W\d]|#$", cells[0]):
                raise
            self._doubt(line, f"{shown(cells[0])} is taken for a comment.")

    def _with_call_rejoined(self, cells: list[str]) -> list[str]:
        """Rejoin a call such as normal(100, 5) that was split into cells for lack of quotes."""
        start = self._columns.get("distribution", len(cells))
        if start < len(cells) and re.fullmatch(r"[\w. -]+\([^()]*", cells[start]):
            for end in range(start + 1, len(cells)):
                if cells[end].rstrip().endswith(")"):
                    call = self.sheet.delimiter.join(cells[start : end + 1])
                    return [*cells[:start], call, *cells[end + 1 :]]
        return cells

    def _refuse_spread_labels(self, line: int, cells: list[str]) -> None:
        first = self._columns.get("levels", len(cells))
        header = self.sheet.header
        labels = [cell.strip() for cell in cells[first:] if cell.strip()]
        is_beside_untitled = not "".join(header[first + 1 : first + 2])
        has_two = len(cells) > first + 1 and all(map(str.strip, cells[first : first + 2]))
        if is_beside_untitled and has_two and "|" not in labels[0]:
            raise self.sheet.error(
                line,
                "the labels seem to stand in several cells. Put them in one, with vertical bars: "
                f"{shown('|'.join(labels))}.",
            )

    def _cells_by_meaning(self, cells: list[str]) -> dict[str, str]:
        """Return the cells that are not blank, by their column's meaning. NA counts as a name."""
        row = {key: cells[i] for key, i in self._columns.items() if cells[i]}
        return {key: cell for key, cell in row.items() if key == "name" or not is_blank(cell)}

    def _learn_numerals(self, cells: list[str]) -> None:
        row = self._cells_by_meaning(cells)
        self._numerals.learn(part for key in _NUMERIC_KEYS for part in row.get(key, "").split("|"))
        if "distribution" in row:
            arguments = (i for i in self._other_columns if not is_harmless(self.sheet.header[i]))
            self._numerals.learn(cells[i] for i in arguments)

    def _read_row(self, line: int, cells: list[str]) -> None:
        sheet, row = self.sheet, self._cells_by_meaning(cells)
        unused = {i for i in self._other_columns if not is_blank(cells[i])}
        if not any(self._is_certain(key) or key == "name" for key in row):
            self._unused_columns |= unused | {self._columns[key] for key in row}
            return
        name = unescaped(row.pop("name", ""))
        name_title = sheet.header[self._columns["name"]]
        is_row_number = name.isdigit() and not vocabulary.likely_meaning(name_title)
        if not name or is_row_number:
            raise sheet.error(line, f"a factor has no name. {FORM_ADVICE}")
        if name in self.factors:
            raise sheet.error(line, f"factor {shown(name)} is given twice. Give each its own name.")
        condition = unescaped(row.pop("when", "true"))
        position_by_title = {sheet.header[i]: i for i in sorted(unused, reverse=True)}
        other_cells = {title: cells[i] for title, i in position_by_title.items()}
        with naming_factor(name, sheet.place(line)):
            factor_row = self._first_valid_reading(
                line, name, self._readings(row, cells), other_cells
            )
        self.factors[name] = factor_row.factor
        if condition.casefold() not in ("true", "always"):
            self.when[name] = condition
        argument_columns = {position_by_title[title] for title in factor_row.used_titles}
        self._argument_columns |= argument_columns
        self._unused_columns |= unused - argument_columns
        self._doubt_row(line, name, row, cells)

    def _is_certain(self, key: str) -> bool:
        """Tell whether the column with this meaning has a title that can mean nothing else."""
        return vocabulary.certain_meaning(self.sheet.header[self._columns[key]]) == key

    def _readings(self, row: dict[str, str], cells: list[str]) -> Iterator[_Reading]:
        """Yield the ways to interpret a row, starting with the one that leaves nothing out.

        A title such as `class` or `dist` may head notes, so its cell can be left out. A lone NA
        under levels may be a label.
        """
        optional = [key for key in row if not self._is_certain(key)]
        optional = [
            key for key in optional if type_of(row[key]) or not names_distribution(row[key])
        ]
        blanks = {
            key: cells[i] for key, i in self._columns.items() if key in _DEFINING_KEYS - row.keys()
        }
        blanks = {key: cell for key, cell in blanks.items() if cell and self._is_certain(key)}
        for candidate in [row, row | blanks] if blanks.keys() == {"levels"} else [row]:
            for left_out in [[], *([key] for key in optional), optional]:
                kept = {key: cell for key, cell in candidate.items() if key not in left_out}
                yield _Reading(kept, {key: row[key] for key in left_out})

    def _first_valid_reading(
        self, line: int, name: str, readings: Iterable[_Reading], other_cells: dict[str, str]
    ) -> FactorRow:
        """Return the first reading that gives a factor, or raise the first reading's error."""
        refusals = []
        for kept, left_out in readings:
            try:
                factor_row = FactorRow(kept, other_cells, self._numerals)
            except BadValue as refusal:
                refusals.append(refusal)
                continue
            for key, cell in left_out.items():
                column = self._columns[key]
                if column not in self._unused_columns:  # one example is enough
                    self._unused_columns.add(column)
                    unused = f"{shown(cell)} under {self._title(column)} is not used"
                    self._doubt(line, f"{unused}, as factor {shown(name)} {refusals[0].problem}")
            return factor_row
        raise refusals[0]

    def _doubt_row(self, line: int, name: str, row: dict[str, str], cells: list[str]) -> None:
        sheet = self.sheet
        keys = (*_NUMERIC_KEYS, "levels") if sheet.delimiter == "," else ()
        numeric = [self._columns[key] for key in keys if key in row]
        self._doubt(line, slips.comment(name, cells[0]))
        self._doubt(line, slips.constant(name, self.factors[name], row))
        self._doubt(line, slips.decimal_comma(name, sheet.header, cells, numeric))

    def _doubt_table(self) -> None:
        header, columns = self.sheet.header, self._columns
        for line, cells in self.sheet.above:
            row = self._cells_by_meaning([*map(str.strip, cells), *[""] * len(header)])
            self._doubt(line, slips.row_above(row))
        numeric = {
            *self._argument_columns,
            *(columns[key] for key in _NUMERIC_KEYS if key in columns),
        }
        self._doubt(None, slips.brackets([header[i] for i in sorted(numeric)]))
        self._doubt(None, slips.totals(self.factors))
        is_condition = (slips.is_condition(text, self.factors) for text in self.when.values())
        if self.when and not any(is_condition):
            self.when = {}
            self._doubt(
                None,
                f"The column {self._title(columns['when'])} compares no factor, so it is taken "
                "for notes. Write a condition as optimizer == 'sgd', or rename the column.",
            )

    def _doubt_unused_columns(self, rows: list[Row]) -> None:
        header = self.sheet.header
        unused = [i for i in sorted(self._unused_columns) if not is_harmless(header[i])]
        if not header[0] and all(cells[0].isdigit() or not cells[0] for _, cells in rows):
            unused = [i for i in unused if i]  # R and pandas number their rows
        if unused:
            titles = listed([self._title(i) for i in unused], len(unused))
            self.doubts.append(
                f"Cells in the column{'s' * (len(unused) > 1)} {titles} are not used. The design "
                "follows only name, type, low, high, step, scale, levels, weights, when, and "
                "distribution with its arguments. Call a column notes to have it ignored."
            )


def _find_columns(sheet: Sheet) -> dict[str, int]:
    """Map each meaning, such as "low", to the position of its column.

    Of two columns with the same meaning, that with the more certain title is read.
    """
    columns: dict[str, int] = {}
    for index, title in enumerate(sheet.header):
        if (key := vocabulary.certain_meaning(title)) and columns.setdefault(key, index) != index:
            other = sheet.header[columns[key]]
            problem = f"the columns {shown(other)} and {shown(title)} both mean {key}. Rename one."
            raise sheet.error(sheet.header_line, problem)
    for index, title in enumerate(sheet.header):
        if key := vocabulary.likely_meaning(title):
            columns.setdefault(key, index)
    if "id" in columns:
        columns.setdefault("name", columns.pop("id"))
    if vocabulary.word(sheet.header[0]) in ("", "unnamed0"):  # the index of R or pandas
        columns.setdefault("name", 0)
    if "name" not in columns or (_DEFINING_KEYS | {"type"}).isdisjoint(columns):
        lacking = "a column of names"
        if "name" in columns:
            lacking = "columns for bounds, levels or a distribution"
        raise sheet.error(
            sheet.header_line,
            f"the header {shown(sheet.header)} lacks {lacking}. If each column is a factor, the "
            f"table is sideways. {FORM_ADVICE}",
        )
    return columns
