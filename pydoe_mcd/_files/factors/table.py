"""Read a factor table, which has a row for each factor and may hold the rules too.

A cell with content is used, stands in a harmless column such as notes, or is reported. What is
readable but probably not meant is a "doubt", and all doubts are joined in a single warning.
"""

import re
from itertools import islice
from typing import Any

from pydoe_mcd._files.tables.cells import Typed, Uncalculated, has_content
from pydoe_mcd._files.tables.escaping import unescaped
from pydoe_mcd._files.tables.numerals import Numerals, is_plain_number
from pydoe_mcd._files.tables.sheet import Row, Sheet
from pydoe_mcd._files.tables.words import is_blank
from pydoe_mcd._model.factors.choice import Choice
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.errors import naming_factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import FACTOR_LIMIT, shown
from pydoe_mcd._support.wording import listed

from . import slips, vocabulary
from .held import SWITCHES, Switches
from .labels import joined_labels
from .row import FORM_ADVICE, FactorRow
from .rules import RuleCell, compares, is_condition, read_clauses, read_pairs
from .schema import DEFINING, Columns
from .statement import Statement, all_of
from .vocabulary import type_of

_NUMERIC_KEYS = ("low", "high", "step", "weights")
_RULE_KEYS = ("constraint", "correlations")
_MAX_ROWS = 4 * FACTOR_LIMIT  # clauses and headings have rows too


def _defines(cell: str) -> bool:
    """Tell whether a cell could help to define a factor."""
    cell = cell.strip()
    return is_plain_number(cell) or bool(re.search(r"[|(\[]", cell) or type_of(cell))


class FactorTable:
    """Reads a sheet with a complete header into a `statement`, and the sentences of `doubts`."""

    def __init__(self, sheet: Sheet, *, presumes_point: bool = False) -> None:
        self._sheet = sheet
        filled = list(islice((row for row in sheet.below() if has_content(row[1])), _MAX_ROWS + 1))
        if len(filled) > _MAX_ROWS:
            raise self._too_long()
        self._columns = Columns(sheet, [cells for _, cells in filled])
        self._factors: dict[str, Factor] = {}
        self._when: dict[str, str] = {}
        self._notes: dict[str, dict[Any, Any]] = {}
        self._rule_cells: dict[str, list[RuleCell]] = {key: [] for key in _RULE_KEYS}
        self.doubts: list[str] = []
        self._unused_columns = set[int]()  # with a cell that was not used
        self._argument_columns = set[int]()  # with a cell that served as an argument
        rows = self._rows(filled)
        self._numerals = Numerals(sheet.delimiter, presumes_point=presumes_point)
        self._switches = Switches([self._cells_by_meaning(row) for _, row in rows], self._numerals)
        for _, cells in rows:
            self._learn_numerals(cells)
        for line, cells in rows:
            self._read_row(line, cells)
        if not self._factors:
            raise sheet.error(sheet.header_line, f"no factor follows the header. {FORM_ADVICE}")
        if len(self._factors) > FACTOR_LIMIT:
            raise self._too_long()
        self._doubt_table()
        constraint, correlations = self._read_rules()
        self._doubt_unused_columns(rows)
        when = self._when or None
        self.statement = Statement(self._factors, constraint, when, correlations, self._notes)

    def _doubt(self, line: int | None, sentence: str | None) -> None:
        if sentence and line is not None:
            where = self._sheet.where(line)
            sentence = f"{where[0].upper()}{where[1:]}: {sentence}"
        if sentence:
            self.doubts.append(sentence)

    def _too_long(self) -> ValueError:
        return ValueError(f"{self._sheet.name} is past the limit of {FACTOR_LIMIT:,} factors.")

    def _rows(self, filled: list[Row]) -> list[Row]:
        """Return the rows that are no comments, stripped and padded to the header's width."""
        sheet, columns, rows = self._sheet, self._columns, []
        used = [*columns.by_meaning.values(), *columns.levels]
        for line, cells in filled:
            if re.match(r"#\s*[^\W\d]|#$", cells[0]) and not any(map(_defines, cells[1:])):
                self._doubt(line, f"{shown(cells[0])} is taken for a comment.")
                continue
            cells = self._with_call_rejoined(cells)
            self._refuse_spread_labels(line, cells)
            cells = [cell.strip() for cell in sheet.padded(line, cells)]
            sheet.require_readable(line, (cells[i] for i in used))
            rows.append((line, cells))
        return rows

    def _with_call_rejoined(self, cells: list[str]) -> list[str]:
        """Rejoin a call such as normal(100, 5) that was split into cells for lack of quotes."""
        start = self._columns.by_meaning.get("distribution", len(cells))
        if start < len(cells) and re.fullmatch(r"[\w. -]+\([^()]*", cells[start]):
            for end in range(start + 1, len(cells)):
                if cells[end].rstrip().endswith(")"):
                    call = (self._sheet.delimiter or ";").join(cells[start : end + 1])
                    return [*cells[:start], call, *cells[end + 1 :]]
        return cells

    def _refuse_spread_labels(self, line: int, cells: list[str]) -> None:
        first = self._columns.by_meaning.get("levels", len(cells))
        header = self._sheet.header
        labels = [cell.strip() for cell in cells[first:] if cell.strip()]
        is_beside_untitled = not "".join(header[first + 1 : first + 2])
        has_two = len(cells) > first + 1 and all(map(str.strip, cells[first : first + 2]))
        if is_beside_untitled and has_two and "|" not in labels[0]:
            raise self._sheet.error(
                line,
                "the labels seem to stand in several cells. Put them in one, with vertical bars: "
                f"{shown('|'.join(labels))}.",
            )

    def _cells_by_meaning(self, cells: list[str]) -> dict[str, str]:
        """Return the cells that are not blank, by their column's meaning. NA counts as a name."""
        columns = self._columns
        row = {key: cells[i] for key, i in columns.by_meaning.items() if cells[i]}
        row = {key: cell for key, cell in row.items() if key == "name" or not is_blank(cell)}
        levels = [cells[i] for i in columns.levels]
        if labels := [cell for cell in levels if not is_blank(cell) or cell.casefold() == "none"]:
            row["levels"] = joined_labels(labels)
        elif "levels" in row and {"low", "high"} <= row.keys() and "count" not in row:
            title = self._sheet.header[columns.position("levels")]
            if vocabulary.word(title) == "levels" and re.fullmatch(r"\d+(\.0)?", row["levels"]):
                row["count"] = row.pop("levels")
        return row

    def _learn_numerals(self, cells: list[str]) -> None:
        row, columns = self._cells_by_meaning(cells), self._columns
        numbers = [row.get(key, "") for key in _NUMERIC_KEYS]
        self._numerals.learn(
            part for cell in numbers for part in (cell.split("|") if "|" in cell else [cell])
        )
        if "distribution" in row:
            self._numerals.learn(cells[i] for i in columns.others if not columns.is_harmless(i))

    def _read_row(self, line: int, cells: list[str]) -> None:
        row = self._cells_by_meaning(cells)
        rules = {key: unescaped(row.pop(key)) for key in _RULE_KEYS if key in row}
        is_clause_alone = compares(rules.get("constraint", "")) and self._has_no_factor(row, cells)
        name = None if is_clause_alone else self._read_factor(line, row, cells)
        for key, text in rules.items():
            self._rule_cells[key].append(RuleCell(line, name, str(text)))

    def _has_no_factor(self, row: dict[str, str], cells: list[str]) -> bool:
        """Tell whether a row has at most a name and notes, as that of a clause may."""
        columns = self._columns
        is_named = not is_blank(row.get("name", ""))
        has_label = "levels" in columns.by_meaning and cells[columns.position("levels")]  # as NA
        has_others = any(
            not is_blank(cells[i]) and not columns.is_harmless(i) for i in columns.others
        )
        has_type = type_of(row.get("type", ""))
        return row.keys() <= {"name", "type"} and not (
            has_type or has_others or (is_named and has_label)
        )

    def _read_factor(self, line: int, row: dict[str, str], cells: list[str]) -> str | None:
        """Read a row's factor and return its name, or return None if the row has no factor."""
        sheet, columns = self._sheet, self._columns
        unused = {i for i in columns.others if not is_blank(cells[i])}
        if row.keys() <= {*SWITCHES}:
            self._unused_columns |= unused
            return None
        name = str(unescaped(row.pop("name", "")))
        if name and sum(map(bool, cells)) == 1:
            self._doubt(line, f"{shown(name)} has only a name, so it is skipped as a heading.")
            return None
        name_title = sheet.header[columns.position("name")]
        is_row_number = name.isdigit() and not vocabulary.likely_meaning(name_title)
        if not name or is_row_number:
            raise sheet.error(line, f"a factor has no name. {FORM_ADVICE}")
        if name in self._factors:
            raise sheet.error(line, f"factor {shown(name)} is given twice. Give each its own name.")
        condition = str(unescaped(row.pop("when", "true")))
        with naming_factor(name, sheet.place(line)):
            factor = self._held_factor(line, row, cells)
            self._factors[name] = factor or self._stated_factor(line, name, row, cells, unused)
        if condition.casefold() not in ("true", "always"):
            self._when[name] = condition
        for i in sorted(unused - {0} if not sheet.header[0] else unused):
            if not isinstance(cells[i], Uncalculated):
                note = cells[i] if isinstance(cells[i], Typed) else unescaped(cells[i])
                self._notes.setdefault(columns.note_title(i), {}).setdefault(name, note)
        self._doubt(line, slips.comment(name, cells[0]))
        return name

    def _held_factor(self, line: int, row: dict[str, str], cells: list[str]) -> Factor | None:
        """Return a constant if the row is marked as one, and take the marks out of `row`."""
        nominal = self._columns.nominal_values(cells)
        labels = self._switches.held_value(row, nominal)
        for key in SWITCHES:
            row.pop(key, None)
        is_constant = type_of(row.get("type", "")) == ("constant", False)
        if is_constant and row.keys().isdisjoint(DEFINING) and len(nominal) == 1:
            row["levels"] = nominal[0]
        if labels or is_constant:
            self._sheet.require_readable(line, nominal)
        return None if labels is None else Choice(labels)

    def _stated_factor(
        self, line: int, name: str, row: dict[str, str], cells: list[str], others: set[int]
    ) -> Factor:
        """Return the factor that a row's cells state. Its arguments leave `others`."""
        sheet, columns = self._sheet, self._columns
        position_by_title = {sheet.header[i]: i for i in sorted(others, reverse=True)}
        other_cells = {title: cells[i] for title, i in position_by_title.items()}
        if "distribution" in row:
            sheet.require_readable(line, (cells[i] for i in others if not columns.is_harmless(i)))
        lone_label = cells[columns.position("levels")] if "levels" in columns.by_meaning else ""
        is_bool = type_of(row.get("type", "")) == ("bool", False)
        if lone_label and row.keys().isdisjoint(DEFINING) and not is_bool:  # NA is then no blank
            row["levels"] = lone_label
        factor_row = FactorRow(name, row, other_cells, self._numerals)
        argument_columns = {position_by_title[title] for title in factor_row.used_titles}
        self._argument_columns |= argument_columns
        others -= argument_columns
        self._unused_columns |= others
        factor = factor_row.factor
        keys = (*_NUMERIC_KEYS, "levels") if sheet.delimiter == "," else ()
        numeric = [i for key, i in columns.by_meaning.items() if key in keys and key in row]
        step_title = sheet.header[columns.position("step")] if "step" in row else ""
        self._doubt(line, slips.constant(name, factor, row))
        self._doubt(line, slips.two_labels(name, factor, row))
        self._doubt(line, slips.steps(name, factor, step_title))
        self._doubt(line, slips.decimal_comma(name, sheet.header, cells, numeric))
        return factor

    def _read_rules(self) -> tuple[str | None, dict[tuple[Any, Any], float] | None]:
        """Return the constraint and the correlations, each None if the table has none."""
        if not any(self._rule_cells.values()):
            return None, None
        sheet, columns, factors = self._sheet, self._columns, Factors(self._factors)
        clauses, notes = read_clauses(sheet, factors, self._rule_cells["constraint"])
        pairs, pair_notes = read_pairs(sheet, factors, self._rule_cells["correlations"])
        for key, cells in zip(_RULE_KEYS, (notes, pair_notes), strict=True):
            if cells and len(cells) == len(self._rule_cells[key]):
                self._unused_columns.add(columns.position(key))
                continue
            for cell in cells:
                self._doubt(cell.line, f"{shown(cell.text)} is taken for a note, and is no rule.")
        return all_of(list(dict.fromkeys(clauses))) if clauses else None, pairs or None

    def _doubt_table(self) -> None:
        header, by_meaning = self._sheet.header, self._columns.by_meaning
        for line, cells in self._sheet.above:
            row = self._cells_by_meaning([*map(str.strip, cells), *[""] * len(header)])
            has_bounds = all(is_plain_number(row.get(key, "")) for key in ("low", "high"))
            is_factor = "name" in row and (has_bounds or "|" in row.get("levels", ""))
            if is_factor and not row["name"].startswith("#"):  # sorting a sheet can put it there
                problem = f"{shown(row['name'])} stands above the header. Move it below."
                raise self._sheet.error(line, problem)
        numeric = {
            *self._argument_columns,
            *(by_meaning[key] for key in _NUMERIC_KEYS if key in by_meaning),
        }
        has_nominal = any("%" not in header[i] for i in self._columns.nominal)
        titles = [header[i] for i in sorted(numeric)]
        self._doubt(None, slips.brackets(titles, has_nominal=has_nominal))
        self._doubt(None, slips.totals(self._factors))
        are_conditions = (is_condition(text, self._factors) for text in self._when.values())
        if self._when and not any(are_conditions):
            self._when = {}
            title = self._columns.title(by_meaning["when"])
            self._doubt(
                None,
                f"The column {title} compares no factor, so it is taken for notes. Write a "
                "condition as optimizer == 'sgd', or rename the column.",
            )

    def _doubt_unused_columns(self, rows: list[Row]) -> None:
        columns = self._columns
        unused = [i for i in sorted(self._unused_columns) if not columns.is_harmless(i)]
        is_numbered = all(cells[0].isdigit() or not cells[0] for _, cells in rows)
        if is_numbered and not self._sheet.header[0]:
            unused = [i for i in unused if i]  # R and pandas number their rows
        if unused:
            titles = listed([columns.title(i) for i in unused], len(unused))
            self.doubts.append(
                f"Cells in the column{'s' * (len(unused) > 1)} {titles} are not used. The design "
                "follows only name, type, low, high, step, scale, levels, weights, when, rules "
                "under constraint and correlations, and distribution with its arguments. Call a "
                "column notes to have it ignored."
            )
