"""`check` and its report."""

from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from .._tables import read_design
from . import figures
from .strength import cell_range, first_uneven, least_even, strength

_PRINTED_RUNS = 5000  # a printed report leaves out the figures that cost N**2 beyond this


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
    min_distance, maxpro, discrepancy, max_correlation : float
        Space-filling figures, computed when first asked for.
    """

    def __init__(self, categorical: ArrayLike, continuous: ArrayLike) -> None:
        self._codes, self._labels, self._values = read_design(categorical, continuous)
        self._levels = tuple(map(len, self._labels))
        self._runs = len(self._values)
        cells = np.floor(np.clip(self._values.T, 0, 1) * self._runs)
        self._ranks = np.minimum(cells, self._runs - 1).astype(np.int64, order="C")
        self._outside = self._first_value_outside()
        self._not_latin = self._outside or self._first_crowded_cell()
        self.latin = self._not_latin is None
        self.coupling, self._not_coupled = self._measure_coupling()
        self.coupled = self._not_coupled is None
        self.cascading = self._cascading_pairs()

    @property
    def exact(self) -> bool:
        return self.latin and self.coupled and not self.cascading and not self._not_orthogonal

    @cached_property
    def strength(self) -> int:
        return strength(self._codes.T, self._levels)

    @cached_property
    def combinations(self) -> int:
        if not self._levels:
            return 1
        ordered = self._codes[np.lexsort(self._codes.T)]
        return 1 + int((ordered[1:] != ordered[:-1]).any(axis=1).sum())

    @cached_property
    def min_distance(self) -> float:
        return figures.min_distance(self._values)

    @cached_property
    def maxpro(self) -> float:
        return figures.maxpro(self._codes, self._levels, self._values)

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
        named = [str(column) for column in subset if self._levels[column] > 1]
        what = "level pairs of categorical columns" if named[1:] else "levels of categorical column"
        return f"the {what} {' and '.join(named)} appear from {rarest} to {commonest} times"

    def _first_value_outside(self) -> str | None:
        for row, column in np.argwhere((self._values < 0) | (self._values >= 1))[:1]:
            return (
                f"continuous column {column} holds {self._values[row, column]:g}, outside [0, 1), "
                f"in row {row} (scale a design to the unit cube first)"
            )
        return None

    def _first_crowded_cell(self) -> str | None:
        for column, ranks in enumerate(self._ranks):
            tally = np.bincount(ranks)
            if tally.max() > 1:
                return (
                    f"continuous column {column} has {tally.max()} runs in cell {tally.argmax()} "
                    f"of {self._runs}"
                )
        return None

    def _measure_coupling(self) -> tuple[float, str | None]:
        distinct, violation = 0, self._outside if self._levels else None
        for factor, s in enumerate(self._levels):
            for column, ranks in enumerate(self._ranks):
                tally = np.bincount(ranks // s * s + self._codes[:, factor])
                distinct += int(np.count_nonzero(tally))
                if violation is None and tally.max() > 1:
                    bin_number, level = divmod(int(tally.argmax()), s)
                    violation = (
                        f"bin {bin_number} of continuous column {column} holds level "
                        f"{self._labels[factor][level]!r} of factor {factor} {tally.max()} times"
                    )
        pairs = len(self._levels) * len(self._ranks)
        return distinct / (pairs * self._runs) if pairs else 1.0, violation

    def _cascading_pairs(self) -> list[tuple[int, int]]:
        pairs: set[tuple[int, int]] = set()
        runs = np.arange(self._runs)
        for s in {s for s in self._levels if 1 < s < self._runs}:
            alike: dict[bytes, list[int]] = {}
            for column, ranks in enumerate(self._ranks):
                bins = ranks // s
                first_run = np.full(bins.max() + 1, self._runs)
                np.minimum.at(first_run, bins, runs)
                alike.setdefault(first_run[bins].tobytes(), []).append(column)
            for columns in alike.values():
                pairs.update(combinations(columns, 2))
        return sorted(pairs)

    def __repr__(self) -> str:
        def verdict(violation: str | None) -> str:
            return "yes" if violation is None else f"no: {violation}"

        cascading = "none"
        if self.cascading:
            first, second = self.cascading[0]
            cascading = (
                f"columns {first} and {second} share all bins (pairs: {len(self.cascading)})"
            )
        rows = {
            "design": f"{self._runs} runs, levels {list(self._levels)}, n={len(self._ranks)}",
            "exact": "yes" if self.exact else "no",
            "latin": verdict(self._not_latin),
            "orthogonal": verdict(self._not_orthogonal),
            "strength": str(self.strength),
            "coupled": verdict(self._not_coupled),
            "coupling": "1" if self.coupled else f"{min(self.coupling, 0.9999):.4f}",
            "cascading": cascading,
            "combinations": str(self.combinations),
        }
        for name in ("min_distance", "maxpro", "discrepancy", "max_correlation"):
            is_cheap = (
                self._runs <= _PRINTED_RUNS or name == "max_correlation" or name in vars(self)
            )
            rows[name] = f"{getattr(self, name):.4g}" if is_cheap else f"(ask for .{name})"
        return "\n".join(f"{name:<16}{value}" for name, value in rows.items())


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
        first, second = report.cascading[0]
        lacks.append(
            f"continuous columns {first} and {second} are cascading "
            f"(pairs in all: {len(report.cascading)})"
        )
    return lacks


def check(categorical: ArrayLike, continuous: ArrayLike) -> Report:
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
    return Report(categorical, continuous)
