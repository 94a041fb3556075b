"""`check` and its report."""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._public import public
from .._tables import NAMED_RUNS, frame_names, read_design
from .._wording import column_names, counted
from . import figures
from .cells import Cells, cascading_pairs, crowded, level_slots
from .strength import cell_range, first_uneven, least_even, strength
from .table import Table

_PRINTED_RUNS = 5000  # a printed report leaves out the figures that cost N**2 beyond this


@public
class Report:
    """What `check` found. Printing it names the first violation of each kind.

    Attributes
    ----------
    exact : bool
        Latin, orthogonal, coupled and free of cascading pairs.
    latin : bool
        Every continuous column has one run in each of its ``N`` cells.
    strength : int
        The most categorical columns that always hold all their combinations equally often.
    coupled : bool
        No bin holds a level of its factor twice.
    coupling : float
        Distinct (level, bin) pairs over ``N``, averaged over factors and columns.
    cascading : list of (int, int)
        Pairs of continuous columns that split the runs into the same bins.
    combinations : int
        Distinct categorical rows.
    duplicates : int
        Rows that repeat an earlier one.
    violations : int
        Rows that break the constraint of a `Space`.
    min_distance, maxpro, discrepancy, joint_discrepancy, max_correlation : float
        Space-filling figures, computed when first asked for.
    """

    def __init__(self, categorical: ArrayLike, continuous: ArrayLike) -> None:
        names = frame_names(categorical), frame_names(continuous)
        self._judge(Table(*read_design(categorical, continuous), *names))

    @classmethod
    def of(cls, table: Table) -> "Report":
        report = cls.__new__(cls)
        report._judge(table)
        return report

    def __getstate__(self) -> tuple[object, ...]:
        return tuple(self._table)

    def __setstate__(self, state: Any) -> None:
        self._judge(state["_table"] if isinstance(state, dict) else Table(*state))  # 0.2.0: a dict

    def _judge(self, table: Table) -> None:
        self._table, self._values = table, table.values
        self._codes = np.asfortranarray(table.codes)
        self._levels = tuple(map(len, table.labels))
        self._runs, n = table.values.shape
        self._factors = column_names(table.categorical_names, len(self._levels))
        self._columns = column_names(table.continuous_names, n)
        self._shares = table.shares or (None,) * len(self._levels)
        self._cells = table.cells()
        self._outside = self._first_value_outside()
        self._conditional = [Table(*own) for own in table.conditional]
        crowded_cells = map(
            _first_crowded_cell,
            [table, *self._conditional],
            chain([self._cells], map(Table.cells, self._conditional)),
        )
        self._not_latin = self._outside or next(filter(None, crowded_cells), None)
        self.latin = self._not_latin is None
        self.coupling, self._not_coupled = self._measure_coupling()
        self.coupled = self._not_coupled is None
        self.cascading = cascading_pairs(self._cells, self._levels)
        self.violations = 0 if table.is_feasible is None else int((~table.is_feasible).sum())

    @property
    def exact(self) -> bool:
        is_whole = self.latin and self.coupled and not self._conditional
        return is_whole and not self.cascading and not self._not_orthogonal

    @cached_property
    def strength(self) -> int:
        return strength(self._codes.T, self._levels)

    @cached_property
    def combinations(self) -> int:
        return figures.distinct_rows(list(self._codes.T))

    @cached_property
    def duplicates(self) -> int:
        columns = [*self._codes.T, *self._values.T]
        return self._runs - (self._table.different_rows or figures.distinct_rows(columns))

    @cached_property
    def min_distance(self) -> float:
        return figures.min_distance(self._values)

    @cached_property
    def maxpro(self) -> float:
        has_steps = [not cells.is_sharp for cells in self._cells]
        return figures.maxpro(self._codes, self._levels, self._values, has_steps)

    @cached_property
    def joint_discrepancy(self) -> float:
        return figures.joint_discrepancy(self._codes, self._levels, self._values, self._shares)

    @cached_property
    def discrepancy(self) -> float:
        return figures.discrepancy(self._values)

    @cached_property
    def max_correlation(self) -> float:
        return figures.max_correlation(self._values)

    @cached_property
    def _not_orthogonal(self) -> str | None:
        for size in (2, 1):
            if subset := first_uneven(self._codes.T, self._levels, size):
                return self._counts_in(subset)
        return None

    def _counts_in(self, subset: tuple[int, ...]) -> str:
        rarest, commonest = cell_range(self._codes.T, self._levels, subset)
        named = [self._factors[column] for column in subset if self._levels[column] > 1]
        what = "level pairs of categorical columns" if named[1:] else "levels of categorical column"
        return f"the {what} {' and '.join(named)} appear from {rarest} to {commonest} times"

    def _first_value_outside(self) -> str | None:
        if not self._values.size or 0 <= self._values.min() <= self._values.max() < 1:
            return None
        row, column = np.argwhere((self._values < 0) | (self._values >= 1))[0]
        return (
            f"continuous column {self._columns[column]} holds {self._values[row, column]:g}, "
            f"outside [0, 1), in row {row} (scale a design to the unit cube first, or use "
            "space.check(runs) on a Space)"
        )

    def _measure_coupling(self) -> tuple[float, str | None]:
        conflicts, violation = 0, self._outside if self._levels else None
        for factor, (s, shares) in enumerate(zip(self._levels, self._shares, strict=True)):
            for name, cells in zip(self._columns, self._cells, strict=True):
                *slots, stride = level_slots(cells, self._codes[:, factor], s, shares is not None)
                left, slot = crowded(*slots)
                conflicts += left
                if violation is None and left:
                    (level, number), times = divmod(slot, stride), "too often"
                    if cells.is_sharp:
                        tally = np.bincount(slots[0], minlength=s * stride).reshape(s, stride).T
                        (number, level), times = (
                            divmod(int(tally.argmax()), s),
                            f"{tally.max()} times",
                        )
                    violation = (
                        f"bin {number} of continuous column {name} holds level "
                        f"{self._table.labels[factor][level]!r} of factor "
                        f"{self._factors[factor]} {times}"
                    )
        pairs = len(self._levels) * len(self._cells)
        return 1 - conflicts / (pairs * self._runs) if pairs else 1.0, violation

    def _first_cascade(self) -> str:
        return " and ".join(self._columns[column] for column in self.cascading[0])

    def __repr__(self) -> str:
        def verdict(violation: str | None) -> str:
            return "yes" if violation is None else f"no: {violation}"

        cascading = "none"
        if self.cascading:
            pairs = len(self.cascading)
            cascading = f"columns {self._first_cascade()} share all bins (pairs: {pairs})"
        runs = counted(self._runs, "run")
        rows = {
            "design": f"{runs}, levels {list(self._levels)}, n={len(self._cells)}",
            "exact": "yes" if self.exact else "no",
            "latin": verdict(self._not_latin),
            "orthogonal": verdict(self._not_orthogonal),
            "strength": str(self.strength),
            "coupled": verdict(self._not_coupled),
            "coupling": "1" if self.coupled else f"{min(self.coupling, 0.9999):.4f}",
            "cascading": cascading,
            "combinations": str(self.combinations),
        }
        for name in (
            "min_distance",
            "maxpro",
            "discrepancy",
            "max_correlation",
            "joint_discrepancy",
        ):
            is_cheap = (
                self._runs <= _PRINTED_RUNS or name == "max_correlation" or name in vars(self)
            )
            rows[name] = f"{getattr(self, name):.4g}" if is_cheap else f"(ask for .{name})"
        rows["duplicates"] = str(self.duplicates)
        if self._table.is_feasible is not None:
            rows["violations"] = str(self.violations)
        if self._conditional:
            rows["conditional"] = ", ".join(map(_existence, self._conditional))
        if self._table.largest_miss:
            rows["correlations"] = self._table.largest_miss
        return "\n".join(f"{name:<15} {value}" for name, value in rows.items())


def _first_crowded_cell(table: Table, columns: list[Cells]) -> str | None:
    for name, cells in zip(
        column_names(table.continuous_names, len(columns)), columns, strict=True
    ):
        left, cell = crowded(*cells) if len(cells.first) else (0, 0)
        if left:
            held = np.count_nonzero(cells.first == cell) if cells.is_sharp else "too many"
            return f"continuous column {name} has {held} runs in cell {cell} of {len(cells.first)}"
    return None


def _existence(table: Table) -> str:
    (name,) = (*(table.categorical_names or ()), *(table.continuous_names or ()))
    return f"{name} in {counted(len(table.values), 'run')}"


def shortcomings(report: Report, *, with_balance: bool = True) -> list[str]:
    """List, with figures, what keeps a Latin design from being exact."""
    lacks = []
    if with_balance and report._not_orthogonal:
        worst = least_even(report._codes.T, report._levels)
        counts = report._counts_in(worst) if worst else report._not_orthogonal
        lacks.append(f"it is not orthogonal ({counts})")
    if not report.coupled:
        lacks.append("it is not fully coupled")
    if report.cascading:
        lacks.append(
            f"continuous columns {report._first_cascade()} are cascading "
            f"(pairs in all: {len(report.cascading)})"
        )
    return lacks


def check(categorical: ArrayLike, continuous: ArrayLike | None = None) -> Report:
    """Judge a design, from this package or any other, by the definitions.

    Parameters
    ----------
    categorical : array_like or DataFrame of shape (N, m)
        Any sortable labels. A factor's level count is the number of labels that appear.
    continuous : array_like of shape (N, n)
        Values on the unit cube.

    Examples
    --------
    >>> from pydoe_mcd import check, mcd
    >>> categorical, continuous = mcd(4, [3, 3, 3], samples=27, seed=0)
    >>> report = check(categorical, continuous)
    >>> report.exact, report.strength, report.coupling
    (True, 3, 1.0)
    >>> check(categorical[1:], continuous[1:]).exact
    False
    """
    if continuous is None:
        raise TypeError(f"check needs two tables, as in check(*design). {NAMED_RUNS}")
    return Report(categorical, continuous)
