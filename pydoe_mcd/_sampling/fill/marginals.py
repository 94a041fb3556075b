"""Compare one factor's values in a study with the shares or the distribution that it is due."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.blocks.contract import Law
from pydoe_mcd._sampling.methods.discrete import indices_by_rank
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Floats, Ints
from pydoe_mcd._support.wording import LISTED_LABELS, counted, ordered_forms

_SHARE_LEEWAY = 1 + 1e-6  # runs by which a value's count may be off
# A distribution is missed if the count of runs up to some value is off by more than both leeways
# together, and by more than random old runs explain 99 times in 100.
_LEEWAY_RUNS = 3
_LEEWAY_SHARE = 0.02  # of all runs
_KOLMOGOROV_QUANTILE = 1.63  # at 99%; it is multiplied by the root of the number of old runs
_COMPARED_VALUES = 256  # more would cost time where a cdf is slow


class ShareMiss(NamedTuple):
    """The words for a factor's missed shares."""

    text: str
    is_deficit: bool  # the value that misses most has too few runs


class Marginal:
    """One factor's column, in the runs where the factor exists.

    The public methods describe a miss, or return None if there is none.
    """

    def __init__(self, all_runs: Runs, name: Any, old_count: int, law: Law | None) -> None:
        """The old runs come first in `all_runs`. `law` is that of the factor's block."""
        exists = all_runs.exists(name)
        self.name = name
        self.factor = all_runs.factors.named(name)
        self._law = law
        self._column = (
            all_runs.column(name)[exists] if name in all_runs.missing else all_runs.column(name)
        )
        self._old_count = int(np.count_nonzero(exists[:old_count]))

    @cached_property
    def _tally(self) -> tuple[Ints, Ints, Floats]:
        """A discrete factor's values, how many runs each has, and how many each is due."""
        factor, runs = self.factor, len(self._column)
        assert factor.indices is not None
        taken, taken_counts = np.unique(self._column, return_counts=True)
        if factor.level_labels or self._law is not None or len(taken) == len(factor.indices):
            values = np.union1d(taken, np.array(factor.indices))
        else:  # a value that is due a whole run lies at the centre of some cell
            values = np.union1d(taken, indices_by_rank(factor, runs, 0.5))
        counts = np.zeros(len(values), np.int64)
        shares = factor.coded_pmf(values)
        counts[np.searchsorted(values, taken)] = taken_counts
        if self._law is not None:  # the values that a rule leaves share all the runs
            shares = shares * np.isin(values, self._law_column(self._law)[0])
            shares /= shares.sum() or 1
        return values, counts, runs * shares

    def _law_column(self, law: Law) -> tuple[Column, Floats]:
        """Return the factor's values and their weights, in the law's rows that have the factor."""
        exists = law.rows.exists(self.name)
        return law.rows.column(self.name)[exists], law.weights[exists]

    def missed_shares(self, *, is_rough: bool = False) -> ShareMiss | None:
        """Describe the counts of a discrete factor, if one is too far from its due.

        `is_rough` allows the wider leeway of a distribution.
        """
        if self.factor.indices is None:
            return None
        values, counts, due = self._tally
        worst = int(np.abs(counts - due).argmax())
        leeway = _LEEWAY_RUNS + _LEEWAY_SHARE * counts.sum() if is_rough else _SHARE_LEEWAY
        if abs(counts[worst] - due[worst]) <= leeway:
            return None
        if labels := self.factor.level_labels:
            rounded = [float(f"{runs:.1f}") for runs in due]
            finding = f"its labels {shown(list(labels))} have {shown(counts.tolist())} runs"
            text = f"{finding}, where {shown(rounded)} are due"
        else:
            finding = (
                f"the value {self._shown(values[worst])} has {counted(int(counts[worst]), 'run')}"
            )
            text = f"{finding}, where {due[worst]:.1f} are due"
        return ShareMiss(text, bool(counts[worst] < due[worst]))

    def unused_labels(self) -> str | None:
        """Describe the labels that have a share but no run."""
        labels = self.factor.level_labels
        if not labels or (self.factor.has_order and not self.factor.has_stated_shares):
            return None
        _, counts, due = self._tally
        unused = [labels[j] for j in np.flatnonzero((counts == 0) & (due > 0))[:LISTED_LABELS]]
        if not unused:
            return None
        runs = counted(len(self._column), "run")
        finding = f"With {runs}, factor {shown(self.name)} never takes {shown(unused)}."
        if forms := ordered_forms(labels):
            return (
                f"{finding} To spread the runs along its numbers, write {forms}. To try every "
                "label, use more runs, or fewer labels."
            )
        return f"{finding} Use more runs, or fewer labels."

    def missed_distribution(self) -> str | None:
        """Describe the largest gap in the cdf, unless `missed_shares` already reports a miss."""
        if not self.factor.has_stated_shares or self.factor.level_labels:
            return None
        if (self._law is None or self.name in self._law.balanced) and self.missed_shares():
            return None
        if not (gap := self.largest_gap()):
            return None
        advice = "Add more runs, or leave out old ones." if self._old_count else "Use more runs."
        return f"Factor {shown(self.name)} misses its distribution: {gap}. {advice}"

    def largest_gap(self) -> str | None:
        """Describe where an ordered factor's cdf is furthest from its due, if that is too far."""
        ordered, runs = np.sort(self._column), len(self._column)
        values = np.unique(ordered[np.linspace(0, runs - 1, _COMPARED_VALUES).astype(np.int64)])
        due_below, due_up_to = runs * self._due_cdf(values)
        runs_below, runs_up_to = (ordered.searchsorted(values, side) for side in ("left", "right"))
        deficits, excesses = due_below - runs_below, runs_up_to - due_up_to
        by_chance = _KOLMOGOROV_QUANTILE * self._old_count**0.5
        if max(deficits.max(), excesses.max()) <= max(
            _LEEWAY_RUNS + _LEEWAY_SHARE * runs, by_chance
        ):
            return None
        if deficits.max() > excesses.max():
            j, side, observed, due = deficits.argmax(), "below", runs_below, due_below
        else:
            j, side, observed, due = excesses.argmax(), "up to", runs_up_to, due_up_to
        finding = f"{counted(int(observed[j]), 'run')} {side} {self._shown(values[j])}"
        return f"it has {finding}, where {due[j]:.1f} are due"

    def _due_cdf(self, values: Column) -> Floats:
        """Return the shares that are due below these values, and up to them, as two rows."""
        if self._law is not None:
            column, weights = self._law_column(self._law)
            order = np.argsort(column)
            shares = np.append(0, np.cumsum(weights[order])) / (weights.sum() or 1)
            return shares[[column[order].searchsorted(values, side) for side in ("left", "right")]]
        if self.factor.indices is not None:
            return np.array([self.factor.coded_cdf(values), self.factor.coded_cdf(values + 1)])
        # Near a pole of the density, one float stands for a wide span.
        return np.array(
            [self.factor.coded_cdf(np.nextafter(values, end)) for end in (-np.inf, np.inf)]
        )

    def _shown(self, coded: Any) -> str:
        (value,) = self.factor.decode(np.array([coded])).tolist()
        return f"{value:.6g}" if isinstance(value, float) else shown(value)
