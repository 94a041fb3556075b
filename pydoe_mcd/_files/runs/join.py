"""Join the tables of a study, so that each run has one row.

All tables are first put below each other. A row that tells more of an earlier run is then folded
into that run's row. It does so if it has the run's number and no factors, or if it repeats the
run's settings from another file, as a simulator does that appends its results.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._files.tables.columns import is_empty
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import counted, listed

from .results import is_status, number_in, tells_of_failure
from .table import Table
from .titles import ID, RESULT, Key

_SAME_NUMBER = 1e-12  # relative: a spreadsheet keeps 15 digits
# How far a repeat of a run's settings may be off, in quantiles: with its number, and with none.
_NUMBERED_TOLERANCE, _TOLERANCE = 1e-2, 1e-5
_MAX_REPLICATES = 16  # that can be paired with no numbers


class Part(NamedTuple):
    """One table's share of the rows."""

    source: str
    rows: range
    titles: dict[Key, Any]


class Join:
    def __init__(self, table: Table, parts: Sequence[Part]) -> None:
        self._columns = {key: np.array(column, object) for key, column in table.columns.items()}
        self._table, self._parts, self._ids = table, parts, table.ids()
        self._keys = list(filter(_is_told, self._columns))
        # If a result is named, the other columns need not agree.
        self._judged = [RESULT] if RESULT in self._columns else self._keys
        self.targets = np.arange(table.size)  # the row that each is folded into, or its own

    @property
    def is_run(self) -> Bools:
        return self.targets == np.arange(len(self.targets))

    @property
    def table(self) -> Table:
        return self._table._replace(columns=self._columns).take(self.is_run)

    def by_number(self, run_count: int) -> None:
        """Fold the rows from `run_count` on into the runs that have their numbers."""
        runs: dict[Any, list[int]] = {}
        for row in np.flatnonzero(self.is_run[:run_count]).tolist():
            runs.setdefault(self._ids[row], []).append(row)
        runs.pop("", None)
        for row in range(run_count, self._table.size):
            number = shown(str(self._ids[row]))
            targets = runs.get(self._ids[row], [])
            if not runs:
                problem = (
                    "no table of runs has a column run to join this result by. Plan with --id."
                )
                raise self._error(row, problem)
            if not targets:
                raise self._error(
                    row, f"no run has the number {number}. Name its file of runs too."
                )
            if len(targets) > 1:
                problem = f"{len(targets)} runs have the number {number}. Give each its own."
                raise self._error(row, problem)
            self._fold(row, targets[0])

    def by_number_alone(self) -> None:
        """Fold each row into the first with its number, for when the factors are unknown."""
        firsts: dict[Any, int] = {}
        for row, number in enumerate(self._ids):
            if number != "" and firsts.setdefault(number, row) != row:
                self._fold(row, firsts[number])

    def by_settings(self, runs: Runs, rows: Ints) -> None:
        """Fold the runs that repeat those of an earlier file. `rows` are those of `runs`.

        With no numbers, a file that only copies the other is taken for replicates.
        """
        design = runs.design()
        points = np.full((self._table.size, len(runs.factors)), np.nan)
        points[rows] = np.hstack([design.categorical, design.continuous])
        is_numbered = all(self._ids[row] != "" for row in rows.tolist())
        earlier = self._same_number(points) if is_numbered else self._nearest(points, rows)
        for part in self._parts:
            pairs: dict[int, int] = {}  # a row, by its target
            for row in part.rows:
                free = (t for t in earlier.get(row, ()) if t < part.rows.start and t not in pairs)
                fitting = (t for t in free if self.targets[t] == t and not self._conflict(row, t))
                if (target := next(fitting, None)) is not None:
                    pairs[target] = row
            if is_numbered or any(self._differ(row, target) for target, row in pairs.items()):
                for target, row in pairs.items():
                    self._fold(row, target)

    def _same_number(self, points: Floats) -> dict[int, list[int]]:
        by_number: dict[Any, list[int]] = {}
        earlier = {}
        for row, number in enumerate(self._ids):
            if others := by_number.setdefault(number, []) if number != "" else []:
                distances = np.nan_to_num(np.abs(points[others] - points[row])).max(axis=1)
                earlier[row] = np.compress(distances < _NUMBERED_TOLERANCE, others).tolist()
            by_number.get(number, []).append(row)
        return earlier

    def _nearest(self, points: Floats, rows: Ints) -> dict[int, list[int]]:
        if not any(any(map(is_status, self._columns[key][rows])) for key in self._judged):
            return {}  # no run lacks anything
        from scipy.spatial import KDTree

        tree = KDTree(points[rows])
        distances, nearest = tree.query(tree.data, 2 * _MAX_REPLICATES, 0, np.inf, _TOLERANCE)
        is_near = np.isfinite(distances)
        repeated = np.flatnonzero(is_near[:, 1]).tolist()
        return {int(rows[k]): sorted(rows[nearest[k, is_near[k]]].tolist()) for k in repeated}

    def _cells(self, row: int, target: int, keys: Sequence[Key]) -> Iterator[tuple[Key, Any, Any]]:
        return ((key, self._columns[key][target], self._columns[key][row]) for key in keys)

    def _differ(self, row: int, target: int) -> bool:
        return any(not _are_equal(old, new) for _, old, new in self._cells(row, target, self._keys))

    def _retry(self, row: int, target: int) -> int:
        """Return 1 if the row is a second try after a failure, -1 if the target is, or else 0."""
        has_failed = is_status if RESULT in self._columns else tells_of_failure
        cells = list(self._cells(row, target, self._judged))
        gains = any(has_failed(old) and not np.isnan(number_in(new)) for _, old, new in cells)
        loses = any(has_failed(new) and not np.isnan(number_in(old)) for _, old, new in cells)
        return gains - loses

    def _conflict(self, row: int, target: int) -> str | None:
        for key, old, new in self._cells(row, target, self._judged):
            are_alike = np.isnan(number_in(old)) == np.isnan(number_in(new))
            is_clash = are_alike and not (is_status(old) or is_status(new) or _are_equal(old, new))
            if is_clash and not self._retry(row, target):
                title = shown(self._table.titles[key])
                return f"this run has two values under {title}, {old} and {new}. Remove one."
        return None

    def _fold(self, row: int, target: int) -> None:
        """Move a row's cells into its run's. Only a second try replaces what is no status."""
        if conflict := self._conflict(row, target):
            raise self._error(row, conflict)
        retry = self._retry(row, target)
        for key, old, new in self._cells(row, target, self._keys):
            is_better = is_status(old) or (
                np.isnan(number_in(old)) and not np.isnan(number_in(new))
            )
            if not is_empty(new) and (is_empty(old) or retry > 0 or (is_better and not retry)):
                self._columns[key][target] = new
        self.targets[row] = target

    def _error(self, row: int, problem: str) -> ValueError:
        source = next(part.source for part in self._parts if row in part.rows)
        return ValueError(f"{source}, {self._table.rows.name_row(row)}: {problem}")

    def sentences(self) -> list[str]:
        """Say which files gave which columns to how many runs."""
        sources: dict[str, list[str]] = {}
        runs: dict[str, set[int]] = {}
        is_run = self.is_run
        for part in self._parts:
            if targets := {int(self.targets[row]) for row in part.rows if not is_run[row]}:
                others = (t for key, t in part.titles.items() if t and _is_told(key))
                titles = listed(list(map(shown, others))) or "nothing"
                sources.setdefault(titles, []).append(part.source)
                runs.setdefault(titles, set()).update(targets)
        return [
            f"{listed(names, 2)} gave {titles} to {counted(len(runs[titles]), 'run')}."
            for titles, names in sources.items()
        ]


def _is_told(key: Key) -> bool:
    """Tell whether a column holds news of a run, rather than its number or its settings."""
    return not isinstance(key, int) and key != ID


def _are_equal(old: Any, new: Any) -> bool:
    first, second = number_in(old), number_in(new)
    if np.isnan(first) or np.isnan(second):
        return (is_empty(old) and is_empty(new)) or str(old).strip() == str(new).strip()
    return abs(first - second) <= _SAME_NUMBER * abs(first)
