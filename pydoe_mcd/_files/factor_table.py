"""The factor table: a CSV file with one row per factor.

Every cell with content is used, stands in a harmless column, or is named in the one warning.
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
from .factor_row import FORM, FactorRow, names_distribution
from .numerals import Numerals
from .text import Row, Sheet, has_content, read_sheet
from .vocabulary import is_blank, is_harmless, type_of

_MAX_BYTES = 2**24
_NUMERIC = ("low", "high", "step", "weights")
_DEFINING = {"low", "high", "range", "levels", "distribution"}


def _fit(cells: list[str]) -> float:
    def rating(known: set[str | None]) -> int:
        return min(len(known - {None}), 2) * (1 + ("name" in known))

    likely, certain = map(vocabulary.column, cells), map(vocabulary.certain_column, cells)
    return rating(set(likely)) + rating(set(certain))


def read_factor_table(path: Any) -> tuple[dict[str, Factor], dict[str, str] | None]:
    """Return the factors, and their conditions if they have any."""
    table = _FactorTable(read_sheet(path, _MAX_BYTES, _fit))
    if table.doubts:
        warn(f"{table.sheet.name}: {' '.join(table.doubts)}")
    return table.factors, table.when or None


class _Reading(NamedTuple):
    kept: dict[str, str]  # cells, by their meaning
    left_out: dict[str, str]


class _FactorTable:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self._columns = sheet, _columns(sheet)
        self.factors: dict[str, Factor] = {}
        self.when: dict[str, str] = {}
        self.doubts: list[str] = []
        self._unused, self._arguments = set[int](), set[int]()  # columns that had such a cell
        self._others = sorted(set(range(len(sheet.header))) - set(self._columns.values()))
        rows = self._rows()
        self._numerals = Numerals(sheet.delimiter)
        for _, cells in rows:
            self._learn_numerals(cells)
        for line, cells in rows:
            with self._unless_comment(line, cells):
                self._read(line, cells)
        if not self.factors:
            raise sheet.error(sheet.header_line, f"no factor follows the header. {FORM}")
        self._doubt_table()
        self._doubt_unused_columns(rows)

    def _doubt(self, line: int | None, sentence: str | None) -> None:
        if sentence:
            self.doubts.append(sentence if line is None else f"Line {line}: {sentence}")

    def _title(self, position: int) -> str:
        title = self.sheet.header[position]
        return shown(title) if title else f"number {position + 1}, which has no title"

    def _rows(self) -> list[Row]:
        sheet, rows = self.sheet, []
        fitted = sheet.fitter(list(self._columns.values()))
        filled = (row for row in sheet.below if has_content(row[1]))
        for line, cells in islice(filled, FACTOR_LIMIT + 1):
            with self._unless_comment(line, cells):
                whole = self._with_whole_call(cells)
                self._refuse_spread_labels(line, whole)
                rows.append((line, [cell.strip() for cell in fitted(line, whole)]))
        if len(rows) > FACTOR_LIMIT:
            raise ValueError(f"{sheet.name} is past the limit of {FACTOR_LIMIT:,} factors.")
        return rows

    @contextmanager
    def _unless_comment(self, line: int, cells: list[str]) -> Iterator[None]:
        """Skip a row that cannot be read, if it starts with #."""
        try:
            yield
        except ValueError:
            if not re.match(r"#\s*[^\W\d]|#$", cells[0]):
                raise
            self._doubt(line, f"{shown(cells[0])} is taken for a comment.")

    def _with_whole_call(self, cells: list[str]) -> list[str]:
        """Join normal(100, 5) again, if it was typed with no quotes around it."""
        start = self._columns.get("distribution", len(cells))
        if start < len(cells) and re.fullmatch(r"[\w. -]+\([^()]*", cells[start]):
            for end in range(start + 1, len(cells)):
                if cells[end].rstrip().endswith(")"):
                    call = self.sheet.delimiter.join(cells[start : end + 1])
                    return [*cells[:start], call, *cells[end + 1 :]]
        return cells

    def _refuse_spread_labels(self, line: int, cells: list[str]) -> None:
        first, header = self._columns.get("levels", len(cells)), self.sheet.header
        labels = [cell.strip() for cell in cells[first:] if cell.strip()]
        is_beside_untitled = not "".join(header[first + 1 : first + 2])
        has_two = len(cells) > first + 1 and all(map(str.strip, cells[first : first + 2]))
        if is_beside_untitled and has_two and "|" not in labels[0]:
            raise self.sheet.error(
                line,
                "the labels seem to stand in several cells. Put them in one, with vertical bars: "
                f"{shown('|'.join(labels))}.",
            )

    def _meanings(self, cells: list[str]) -> dict[str, str]:
        """Return the cells with content. A name may be NA."""
        row = {key: cells[i] for key, i in self._columns.items() if cells[i]}
        return {key: cell for key, cell in row.items() if key == "name" or not is_blank(cell)}

    def _learn_numerals(self, cells: list[str]) -> None:
        row = self._meanings(cells)
        self._numerals.learn(part for key in _NUMERIC for part in row.get(key, "").split("|"))
        if "distribution" in row:
            arguments = (i for i in self._others if not is_harmless(self.sheet.header[i]))
            self._numerals.learn(cells[i] for i in arguments)

    def _read(self, line: int, cells: list[str]) -> None:
        sheet, row = self.sheet, self._meanings(cells)
        unused = {i for i in self._others if not is_blank(cells[i])}
        if not any(self._is_certain(key) or key == "name" for key in row):
            self._unused |= unused | {self._columns[key] for key in row}
            return
        name = unescaped(row.pop("name", ""))
        name_title = sheet.header[self._columns["name"]]
        is_row_number = name.isdigit() and not vocabulary.column(name_title)
        if not name or is_row_number:
            raise sheet.error(line, f"a factor has no name. {FORM}")
        if name in self.factors:
            raise sheet.error(line, f"factor {shown(name)} is given twice. Give each its own name.")
        condition = unescaped(row.pop("when", "true"))
        by_title = {sheet.header[i]: i for i in sorted(unused, reverse=True)}
        others = {title: cells[i] for title, i in by_title.items()}
        with naming_factor(name, sheet.place(line)):
            read = self._leniently(line, name, self._readings(row, cells), others)
        self.factors[name] = read.factor
        if condition.casefold() not in ("true", "always"):
            self.when[name] = condition
        arguments = {by_title[title] for title in read.arguments}
        self._arguments |= arguments
        self._unused |= unused - arguments
        self._doubt_row(line, name, row, cells)

    def _is_certain(self, key: str) -> bool:
        return vocabulary.certain_column(self.sheet.header[self._columns[key]]) == key

    def _readings(self, row: dict[str, str], cells: list[str]) -> Iterator[_Reading]:
        """Yield the ways to take a row, from the fullest on.

        A title such as `class` or `dist` may head notes, so its cell can be left out. A lone NA
        under levels may be a label.
        """
        loose = [key for key in row if not self._is_certain(key)]
        loose = [key for key in loose if type_of(row[key]) or not names_distribution(row[key])]
        blanks = {
            key: cells[i] for key, i in self._columns.items() if key in _DEFINING - row.keys()
        }
        blanks = {key: cell for key, cell in blanks.items() if cell and self._is_certain(key)}
        for whole in [row, row | blanks] if blanks.keys() == {"levels"} else [row]:
            for left_out in [[], *([key] for key in loose), loose]:
                kept = {key: cell for key, cell in whole.items() if key not in left_out}
                yield _Reading(kept, {key: row[key] for key in left_out})

    def _leniently(
        self, line: int, name: str, readings: Iterable[_Reading], others: dict[str, str]
    ) -> FactorRow:
        refusals = []
        for kept, left_out in readings:
            try:
                read = FactorRow(kept, others, self._numerals)
            except BadValue as refusal:
                refusals.append(refusal)
                continue
            for key, cell in left_out.items():
                if (column := self._columns[key]) not in self._unused:  # one example is enough
                    self._unused.add(column)
                    unused = f"{shown(cell)} under {self._title(column)} is not used"
                    self._doubt(line, f"{unused}, as factor {shown(name)} {refusals[0].problem}")
            return read
        raise refusals[0]

    def _doubt_row(self, line: int, name: str, row: dict[str, str], cells: list[str]) -> None:
        sheet = self.sheet
        keys = (*_NUMERIC, "levels") if sheet.delimiter == "," else ()
        numeric = [self._columns[key] for key in keys if key in row]
        self._doubt(line, slips.comment(name, cells[0]))
        self._doubt(line, slips.constant(name, self.factors[name], row))
        self._doubt(line, slips.decimal_comma(name, sheet.header, cells, numeric))

    def _doubt_table(self) -> None:
        header, columns = self.sheet.header, self._columns
        for line, cells in self.sheet.above:
            row = self._meanings([*map(str.strip, cells), *[""] * len(header)])
            self._doubt(line, slips.row_above(row))
        numeric = {*self._arguments, *(columns[key] for key in _NUMERIC if key in columns)}
        self._doubt(None, slips.brackets([header[i] for i in sorted(numeric)]))
        self._doubt(None, slips.totals(self.factors))
        is_condition = (slips.is_condition(own, self.factors) for own in self.when.values())
        if self.when and not any(is_condition):
            self.when = {}
            self._doubt(
                None,
                f"The column {self._title(columns['when'])} compares no factor, so it is taken "
                "for notes. Write a condition as optimizer == 'sgd', or rename the column.",
            )

    def _doubt_unused_columns(self, rows: list[Row]) -> None:
        header = self.sheet.header
        unused = [i for i in sorted(self._unused) if not is_harmless(header[i])]
        if not header[0] and all(cells[0].isdigit() or not cells[0] for _, cells in rows):
            unused = [i for i in unused if i]  # R and pandas number their rows
        if unused:
            titles = listed([self._title(i) for i in unused], len(unused))
            self.doubts.append(
                f"Cells in the column{'s' * (len(unused) > 1)} {titles} are not used. The design "
                "follows only name, type, low, high, step, scale, levels, weights, when, and "
                "distribution with its arguments. Call a column notes to have it ignored."
            )


def _columns(sheet: Sheet) -> dict[str, int]:
    """Of two columns with one meaning, that with the more certain title is read."""
    columns: dict[str, int] = {}
    for index, title in enumerate(sheet.header):
        if (key := vocabulary.certain_column(title)) and columns.setdefault(key, index) != index:
            other = sheet.header[columns[key]]
            problem = f"the columns {shown(other)} and {shown(title)} both mean {key}. Rename one."
            raise sheet.error(sheet.header_line, problem)
    for index, title in enumerate(sheet.header):
        if key := vocabulary.column(title):
            columns.setdefault(key, index)
    if "id" in columns:
        columns.setdefault("name", columns.pop("id"))
    if vocabulary.word(sheet.header[0]) in ("", "unnamed0"):  # the index of R or pandas
        columns.setdefault("name", 0)
    if "name" not in columns or (_DEFINING | {"type"}).isdisjoint(columns):
        lacking = "a column of names"
        if "name" in columns:
            lacking = "columns for bounds, levels or a distribution"
        raise sheet.error(
            sheet.header_line,
            f"the header {shown(sheet.header)} lacks {lacking}. If each column is a factor, the "
            f"table is sideways. {FORM}",
        )
    return columns
