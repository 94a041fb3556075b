"""Read a table of runs, from a DataFrame or a CSV file. One warning counts the rows left out."""

import os
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Ints
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames, counted

from . import run_cells
from .asides import asides, may_be_aside
from .escaping import TitleFinder, level_in_cell
from .numerals import Numerals
from .run_cells import Cells
from .text import Sheet, has_content, read_sheet, titles_of

_MAX_BYTES = 2**30
_CELLS_AT_ONCE = 2**16
_Blank = Callable[[Runs], Runs]


class RunTable(NamedTuple):
    runs: Runs
    rows: RowNames  # of those runs
    size: int  # with the runs that were left out


class _Record(NamedTuple):
    line: int
    cells: list[str]  # one per factor
    tag: str | None  # its first cell, if that hints that it is no run


def read_runs(factors: Factors, runs: Any, blanked: _Blank) -> RunTable:
    """`blanked` marks the values that are missing by their conditions. Their cells are ignored."""
    if isinstance(runs, str | os.PathLike):
        return _from_file(factors, runs, blanked)
    if not hasattr(runs, "iloc") or not hasattr(runs, "columns"):
        raise TypeError(f"runs must be a DataFrame or the path of a CSV file, got {shown(runs)}.")
    return _from_frame(factors, runs, blanked)


class _Sieve:
    """Takes a table part by part, and keeps the runs that the space has."""

    def __init__(self, factors: Factors, blanked: _Blank, numerals: Numerals | None) -> None:
        self._factors, self._blanked, self._numerals = factors, blanked, numerals
        self._parts: list[Runs] = []
        self._is_kept: list[Bools] = []
        self._tags: dict[int, str] = {}
        self._faults: dict[int, str] = {}  # of tagged rows, and of the first other one in a part
        self._outside: dict[int, str] = {}  # likewise
        self._size = 0

    def add(self, columns: list[Cells], tags: dict[int, str]) -> bool:
        """Return whether the table can still be read."""
        factors, start = self._factors, self._size
        runs = Runs(factors, [column.coded for column in columns])
        for name, column in zip(factors.names, columns, strict=True):
            if not column.is_valid.all():  # so that a condition can be evaluated
                runs = runs.with_missing(name, ~column.is_valid)
        runs = self._blanked(Runs(factors, runs.columns))
        is_kept, is_tagged = np.ones(len(runs), bool), np.isin(range(len(runs)), list(tags))
        # Deciders come first, since a wrong one would put the blame on the factors under it.
        for name in [*(name for name in factors.names if name not in runs.missing), *runs.missing]:
            column, kind = columns[factors.position(name)], factors.named(name)
            is_wrong = is_kept & runs.exists(name) & ~column.is_valid
            for row in _to_explain(is_wrong & column.is_outside, is_tagged):
                self._outside[start + row] = run_cells.outside(name, kind, column.value(row))
            for row in _to_explain(is_wrong & ~column.is_outside, is_tagged):
                fault = run_cells.fault(name, kind, column.value(row), self._numerals)
                self._faults[start + row] = fault
            is_kept &= ~is_wrong
        self._parts.append(runs)
        self._is_kept.append(is_kept)
        self._tags |= {start + row: tag for row, tag in tags.items()}
        self._size += len(runs)
        return self._faults.keys() <= self._tags.keys()

    def table(self, source: str, names: RowNames) -> RunTable:
        aside = sorted(asides(self._tags, self._size))
        if faulty := self._faults.keys() - aside:
            raise ValueError(f"{source}, {names.one(min(faulty))}: {self._faults[min(faulty)]}")
        is_kept = np.concatenate([np.zeros(0, bool), *self._is_kept])
        is_kept[aside] = False
        size, said = self._size - len(aside), []
        if aside:
            tags = shown([self._tags[row] for row in aside])
            said.append(f"Left out as totals or comments, {tags}: {names.several(aside)}.")
        if outside := size - int(is_kept.sum()):
            first = min(self._outside.keys() - aside)
            example = f"{names.one(first)}: {self._outside[first]}"
            if outside == size:
                raise ValueError(
                    f"{source}, {example} No run fits the space. Check the units and the labels, "
                    "or widen the factors."
                )
            said.append(
                f"Left out as outside the space: {counted(outside, 'run')} of {size}. The first "
                f"is in {example}"
            )
        if said:
            warn(f"{source}: {' '.join(said)}")
        runs = self._blanked(Runs.empty(self._factors)).concat(*self._parts)
        if is_kept.all():
            return RunTable(runs, names, size)
        return RunTable(runs.take(is_kept), names.where(is_kept), size)


def _to_explain(marks: Bools, is_tagged: Bools) -> list[int]:
    rows: Ints = np.append(
        np.flatnonzero(marks & is_tagged), np.flatnonzero(marks & ~is_tagged)[:1]
    )
    return rows.tolist()


def _from_frame(factors: Factors, frame: Any, blanked: _Blank) -> RunTable:
    sieve, names = _Sieve(factors, blanked, None), RowNames(np.asarray(frame.index))
    if len(frame) or len(frame.columns):
        positions, columns = _positions(factors, list(frame.columns), "runs "), []
        for kind, position in zip(factors.by_position, positions, strict=True):
            values = np.asarray(frame.iloc[:, position])
            if values.dtype.kind in "mM":
                values = np.asarray(frame.iloc[:, position].astype(object))
            columns.append(run_cells.of_values(kind, values))
        tags = _tags_among(names.labels)
        for row, tag in _tags_among(np.asarray(frame.iloc[:, 0])).items():
            if 0 not in positions or not columns[positions.index(0)].is_valid[row]:
                tags[row] = tag
        sieve.add(columns, tags)
    return sieve.table("runs", names)


def _tags_among(values: Any) -> dict[int, str]:
    texts = (
        [own if isinstance(own, str) else "" for own in values] if values.dtype == object else []
    )
    tags = {own for own in set(texts) if may_be_aside(own.strip())}
    return {row: own.strip() for row, own in enumerate(texts if tags else ()) if own in tags}


def _positions(factors: Factors, titles: Sequence[Any], place: str) -> list[int]:
    """Find each factor's column: by its very name, or else by one that differs in case."""
    finder, exact = TitleFinder(factors.names), set(factors.names)
    found: list[list[int]] = [[] for _ in factors.names]
    for position, title in enumerate(titles):
        if (j := finder.level(title)) >= 0:
            found[j].append(position)
    spare = [str(title) for title in titles[:1000] if finder.level(title) < 0]
    for name, own in zip(factors.names, found, strict=True):
        own[:] = [position for position in own if titles[position] in exact] or own
        if len(own) > 1:
            raise ValueError(f"{place}has {len(own)} columns for factor {shown(name)}. Rename one.")
        if not own:
            near = get_close_matches(str(name), spare, 1)
            advice = f"Rename {shown(near[0])}, if that is it. " if near else ""
            raise ValueError(
                f"{place}has no column for factor {shown(name)}, only {shown(list(titles))}. "
                f"{advice}If the factor is new, add its column, and fill in the value that the old "
                "runs used."
            )
    return [own[0] for own in found]


def _from_file(factors: Factors, path: Any, blanked: _Blank) -> RunTable:
    finder = TitleFinder(factors.names)
    words = [
        *factors.names,
        *(label for kind in factors.by_position for label in kind.level_labels),
    ]

    def fit(cells: list[str]) -> float:
        return len({level for level in map(finder.of_text, cells) if level >= 0})

    sheet = read_sheet(path, _MAX_BYTES, fit, [str(word) for word in words])
    numerals, lines = Numerals(sheet.delimiter), list[int]()
    sieve, records = _Sieve(factors, blanked, numerals), _records(factors, sheet, fit)
    while chunk := list(islice(records, max(_CELLS_AT_ONCE // len(factors), 64))):
        lines += [record.line for record in chunk]
        cells = [[record.cells[j] for record in chunk] for j in range(len(factors))]
        _settle(numerals, factors, cells)
        by_factor = zip(factors.by_position, cells, strict=True)
        columns = [run_cells.of_texts(kind, own, numerals) for kind, own in by_factor]
        if not sieve.add(columns, {row: own.tag for row, own in enumerate(chunk) if own.tag}):
            break
    return sieve.table(sheet.name, RowNames(np.array(lines, np.int64), "line"))


def _settle(numerals: Numerals, factors: Factors, cells: list[list[str]]) -> None:
    """Find the decimal mark from how the numbers are written, or else from the ranges."""
    numeric = [] if numerals.is_settled else set(range(len(factors))) - set(factors.choices)
    for j in numeric:
        numerals.learn(cells[j])
    implied = [run_cells.implied_marks(factors.by_position[j], cells[j], numerals) for j in numeric]
    numerals.learn_marks(set[str]().union(*implied))


def _records(
    factors: Factors, sheet: Sheet, fit: Callable[[list[str]], float]
) -> Iterator[_Record]:
    """Each batch may have a header of its own."""
    positions = _positions(factors, sheet.header, f"{sheet.place(sheet.header_line)}the header ")
    fitted = sheet.fitter(positions)
    hints = _header_hints(factors, [sheet.header[i] for i in positions])
    may_be_empty = all(level_in_cell(kind, "") >= 0 for kind in factors.by_position)
    blank_lines: list[int] = []  # in one column they are runs, unless they end the file
    for line, cells in sheet.below:
        if not has_content(cells) and not (may_be_empty and cells):
            blank_lines += [line] * (may_be_empty and len(sheet.header) == 1)
            continue
        yield from (_Record(own, [""], None) for own in blank_lines)
        blank_lines.clear()
        if not hints.isdisjoint(cells) and (header := _header(cells, sheet, fit, len(factors))):
            positions = _positions(factors, header, f"{sheet.place(line)}the header ")
            fitted = sheet._replace(header=header).fitter(positions)
            continue
        tag = _tag(factors, positions, cells)
        try:
            cells = fitted(line, cells)
        except ValueError:
            if tag is None:
                raise
            cells = [""] * (max(positions) + 1)  # a comment need not fit the header
        yield _Record(line, [cells[i] for i in positions], tag)


def _header_hints(factors: Factors, titles: list[str]) -> set[str]:
    """Return the cells that make a row worth trying as a header, which is slow."""
    if all(any(level_in_cell(kind, own) >= 0 for own in titles) for kind in factors.by_position):
        return set()  # a run could look like a header
    unlike_labels = (
        title
        for title in titles
        if all(level_in_cell(kind, title) < 0 for kind in factors.by_position)
    )
    title = next(unlike_labels, titles[0])
    return {mark + title for mark in ("", "\ufeff", "#", "# ", "%")}


def _header(
    cells: list[str], sheet: Sheet, fit: Callable[[list[str]], float], factors: int
) -> list[str] | None:
    titles, _ = titles_of(cells, sheet.delimiter, fit)
    if fit(titles) < factors:
        return None
    return sheet.header if titles == sheet.header[1:] and not sheet.header[0] else titles


def _tag(factors: Factors, positions: list[int], cells: list[str]) -> str | None:
    position = 0 if cells[0] else next((i for i, cell in enumerate(cells) if cell), 0)
    if not may_be_aside(first := cells[position].strip()):
        return None
    is_label = position in positions and first in factors.by_position[positions.index(position)]
    return None if is_label else first
