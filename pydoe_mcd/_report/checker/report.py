"""`check`, and the `Report` that it returns."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pydoe_mcd._support.public import public
from pydoe_mcd._support.tables import USE_SPACE_ADVICE, frame_names, read_design
from pydoe_mcd._support.wording import RowNames, column_names, counted

from . import brief, figures
from .cells import Cells, cascading_pairs, level_slots, slot_conflicts
from .strength import cell_range, first_uneven, strength
from .table import Table
from .variables import Variable, on_unit_cube
from .verdict import Verdict

_MAX_RUNS_FOR_ALL_FIGURES = 5000  # with more, a printed report leaves out those that cost N**2
_VERDICT = ("evenness", "plain_evenness", "problems")  # the attributes that are pickled


@public
class Report:
    """The properties, figures and problems of a design, as `check` returns them.

    A printed report names the first violation of each kind.

    Parameters
    ----------
    categorical : array_like or DataFrame of shape (N, m)
        Any sortable labels. A factor's level count is the number of labels that appear.
    continuous : array_like or DataFrame of shape (N, n)
        Values on the unit cube.

    Attributes
    ----------
    problems : list of str
        A sentence for each thing that harms the study. A good design has none.
    evenness : float
        The mean squared discrepancy of ``N`` random runs, divided by the squared discrepancy of
        the design. Both are against the distribution that the runs are to follow. More is better.
    exact : bool
        Latin, orthogonal, coupled and free of cascading pairs, with no conditional factor.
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

    Examples
    --------
    The column has one run in each quarter of its range, but level "a" has only the low values:

    >>> from pydoe_mcd import Report
    >>> values = [[0.1], [0.3], [0.6], [0.9]]
    >>> report = Report([["a"], ["a"], ["b"], ["b"]], values)
    >>> report.latin, report.coupled, report.coupling
    (True, False, 0.5)

    With the levels alternating, each has a run in both halves:

    >>> Report([["a"], ["b"], ["a"], ["b"]], values).exact
    True
    """

    def __init__(self, categorical: ArrayLike, continuous: ArrayLike) -> None:
        names = frame_names(categorical), frame_names(continuous)
        self._judge(Table(*read_design(categorical, continuous), *names))

    @classmethod
    def of(
        cls,
        table: Table,
        variables: Callable[[], list[Variable]] | None = None,
        rows: RowNames | None = None,
    ) -> "Report":
        """Make a report on a table that has already been read.

        `variables` returns the runs beside their target, which by default is uniform on the unit
        cube. `rows` gives the names that messages use for the runs.
        """
        report = cls.__new__(cls)
        report._judge(table, variables, rows)
        return report

    def __getstate__(self) -> dict[str, Any]:
        """Store the table and the verdict's results, since a target may not be picklable."""
        verdict = {name: getattr(self._verdict, name) for name in _VERDICT}
        return {"_table": tuple(self._table), "verdict": verdict}

    def __setstate__(self, state: dict[str, Any]) -> None:
        table = Table(*state["_table"])
        self._judge(table, None if table.spans is None else _lost_target)
        vars(self._verdict).update(state.get("verdict", {}))  # 0.2.0 stored none

    def _judge(
        self,
        table: Table,
        variables: Callable[[], list[Variable]] | None = None,
        rows: RowNames | None = None,
    ) -> None:
        """Set the attributes that are cheap to compute. The others are computed on demand."""
        self._find_variables = variables or partial(on_unit_cube, table)
        self._rows = rows
        self._table, self._values = table, table.values
        self._codes = np.asfortranarray(table.codes)
        self._levels = tuple(map(len, table.labels))
        self._runs, n = table.values.shape
        self._factors = column_names(table.categorical_names, len(self._levels))
        self._columns = column_names(table.continuous_names, n)
        self._shares = table.shares or (None,) * len(self._levels)
        self._cells = table.cells()
        self._outside = self._first_value_outside()
        self._conditional = [Table(*fields) for fields in table.conditional]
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

    @cached_property
    def _verdict(self) -> Verdict:
        rows = self._rows or RowNames(np.arange(self._runs))
        is_feasible = self._table.is_feasible
        return Verdict(self._find_variables, rows, is_feasible, lambda: self.joint_discrepancy)

    @property
    def evenness(self) -> float:
        """How many times smaller the squared discrepancy is than that of random runs."""
        return self._verdict.evenness

    @property
    def problems(self) -> list[str]:
        """A sentence for each thing that harms the study. A good design has none."""
        return list(self._verdict.problems)

    @property
    def exact(self) -> bool:
        """Whether the design is Latin, orthogonal, coupled and free of cascading pairs."""
        is_coupled_hypercube = self.latin and self.coupled and not self._conditional
        return is_coupled_hypercube and not self.cascading and not self._not_orthogonal

    @cached_property
    def strength(self) -> int:
        """The largest t such that any t categorical columns hold all combinations equally often."""
        return strength(self._codes.T, self._levels)

    @cached_property
    def combinations(self) -> int:
        """The number of distinct categorical rows."""
        return figures.distinct_rows(list(self._codes.T))

    @cached_property
    def duplicates(self) -> int:
        """The number of rows that repeat an earlier row."""
        columns = [*self._codes.T, *self._values.T]
        return self._runs - (self._table.different_rows or figures.distinct_rows(columns))

    @cached_property
    def min_distance(self) -> float:
        """The smallest Euclidean distance between two runs, in the continuous columns."""
        return figures.min_distance(self._values)

    @cached_property
    def maxpro(self) -> float:
        """The maximum projection criterion of Joseph, Gul and Ba. Less is better."""
        has_steps = [not cells.is_sharp for cells in self._cells]
        return figures.maxpro(self._codes, self._levels, self._values, has_steps)

    @cached_property
    def joint_discrepancy(self) -> float:
        """The squared discrepancy over categorical and continuous columns. Less is better."""
        return figures.joint_discrepancy(self._codes, self._levels, self._values, self._shares)

    @cached_property
    def discrepancy(self) -> float:
        """The continuous columns' centred discrepancy, squared as in SciPy. Less is better."""
        return figures.discrepancy(self._values)

    @cached_property
    def max_correlation(self) -> float:
        """The largest absolute Pearson correlation between two continuous columns."""
        return figures.max_correlation(self._values)

    @cached_property
    def _not_orthogonal(self) -> str | None:
        """A description of the first unbalanced pair or column, or None if all are balanced."""
        for size in (2, 1):
            if subset := first_uneven(self._codes.T, self._levels, size):
                return self._describe_counts(subset)
        return None

    def _describe_counts(self, subset: tuple[int, ...]) -> str:
        rarest, commonest = cell_range(self._codes.T, self._levels, subset)
        names = [self._factors[column] for column in subset if self._levels[column] > 1]
        subject = (
            "level pairs of categorical columns" if names[1:] else "levels of categorical column"
        )
        return f"the {subject} {' and '.join(names)} appear from {rarest} to {commonest} times"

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
        """Return the coupling, and a description of its first violation or None."""
        conflicts = 0
        violation = self._outside if self._levels else None
        for factor, (s, shares) in enumerate(zip(self._levels, self._shares, strict=True)):
            for name, cells in zip(self._columns, self._cells, strict=True):
                *slots, stride = level_slots(cells, self._codes[:, factor], s, shares is not None)
                unplaced, slot = slot_conflicts(*slots)
                conflicts += unplaced
                if violation is None and unplaced:
                    level, bin_number = divmod(slot, stride)
                    times = "too often"
                    if cells.is_sharp:
                        counts = np.bincount(slots[0], minlength=s * stride).reshape(s, stride).T
                        bin_number, level = divmod(int(counts.argmax()), s)
                        times = f"{counts.max()} times"
                    violation = (
                        f"bin {bin_number} of continuous column {name} holds level "
                        f"{self._table.labels[factor][level]!r} of factor "
                        f"{self._factors[factor]} {times}"
                    )
        pairs = len(self._levels) * len(self._cells)
        return 1 - conflicts / (pairs * self._runs) if pairs else 1.0, violation

    def _first_cascading_pair(self) -> str:
        return " and ".join(self._columns[column] for column in self.cascading[0])

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(f"{in_brief(self)}\nPrint the report for its other figures.")

    def _repr_html_(self) -> str:
        return brief.as_html(in_brief(self), repr(self))

    def __repr__(self) -> str:
        def yes_or_no(violation: str | None) -> str:
            return "yes" if violation is None else f"no: {violation}"

        cascading = "none"
        if self.cascading:
            pairs = len(self.cascading)
            cascading = f"columns {self._first_cascading_pair()} share all bins (pairs: {pairs})"
        runs = counted(self._runs, "run")
        lines = {
            "design": f"{runs}, levels {list(self._levels)}, n={len(self._cells)}",
            "exact": "yes" if self.exact else "no",
            "latin": yes_or_no(self._not_latin),
            "orthogonal": yes_or_no(self._not_orthogonal),
            "strength": str(self.strength),
            "coupled": yes_or_no(self._not_coupled),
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
                self._runs <= _MAX_RUNS_FOR_ALL_FIGURES
                or name == "max_correlation"
                or name in vars(self)
            )
            lines[name] = f"{getattr(self, name):.4g}" if is_cheap else f"(ask for .{name})"
        lines["duplicates"] = str(self.duplicates)
        if self._table.is_feasible is not None:
            lines["violations"] = str(self.violations)
        if self._conditional:
            lines["conditional"] = ", ".join(map(_describe_conditional, self._conditional))
        if self._table.largest_miss:
            lines["correlations"] = self._table.largest_miss
        plain = (
            f"random runs have 1, and a plain Latin hypercube {self._verdict.plain_evenness:.3g}"
        )
        lines["evenness"] = f"{self.evenness:.3g} ({plain})" if self.evenness >= 0 else "unknown"
        lines["problems"] = f"\n{'':<16}".join(self.problems) or "none"
        return "\n".join(f"{name:<15} {value}" for name, value in lines.items())


def in_brief(report: Report) -> str:
    """Return the verdict in plain words, for a person at a terminal or in a notebook."""
    return brief.as_text(report._runs, report.problems)


def _lost_target() -> list[Variable]:
    """Stand in for the target of an unpickled report, which is not stored."""
    raise ValueError("This report was stored without a verdict. Check its runs again.")


def _first_crowded_cell(table: Table, columns: list[Cells]) -> str | None:
    """Describe the first cell that holds too many runs, or return None if the table is Latin."""
    for name, cells in zip(
        column_names(table.continuous_names, len(columns)), columns, strict=True
    ):
        unplaced, cell = slot_conflicts(*cells) if len(cells.first) else (0, 0)
        if unplaced:
            occupancy = np.count_nonzero(cells.first == cell) if cells.is_sharp else "too many"
            return (
                f"continuous column {name} has {occupancy} runs in cell {cell} "
                f"of {len(cells.first)}"
            )
    return None


def _describe_conditional(table: Table) -> str:
    """Say in how many runs the table's single, conditional factor exists."""
    (name,) = (*(table.categorical_names or ()), *(table.continuous_names or ()))
    return f"{name} in {counted(len(table.values), 'run')}"


@public
def check(categorical: ArrayLike, continuous: ArrayLike | None = None) -> Report:
    """Judge a design, from this package or any other, by the definitions.

    Parameters
    ----------
    categorical : array_like or DataFrame of shape (N, m)
        Any sortable labels. A factor's level count is the number of labels that appear.
    continuous : array_like of shape (N, n)
        Values on the unit cube.

    Returns
    -------
    Report
        The design's properties, space-filling figures and problems. Print it for a summary.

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
        raise TypeError(f"check needs two tables, as in check(*design). {USE_SPACE_ADVICE}")
    return Report(categorical, continuous)
