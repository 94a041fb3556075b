"""The runs of one factor, beside the shares or the distribution that they are due."""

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

_SHARE_LEEWAY = 1 + 1e-6  # runs
# A distribution is missed if the runs up to some value are off by more than so many, plus this
# share of all. It must also be more than random old runs explain 99 times in 100 (Kolmogorov).
_LEEWAY_RUNS, _LEEWAY_SHARE, _CHANCE_PER_ROOT = 3, 0.02, 1.63
_COMPARED_VALUES = 256  # more would cost time where a cdf is slow


class ShareMiss(NamedTuple):
    text: str
    is_lack: bool  # the value that misses most has too few runs


class Marginal:
    def __init__(self, whole: Runs, name: Any, old_count: int, law: Law | None) -> None:
        """The old runs come first in `whole`. `law` is that of the factor's block."""
        exists = whole.exists(name)
        self.name, self.kind, self._law = name, whole.factors.named(name), law
        self._column = whole.column(name)[exists] if name in whole.missing else whole.column(name)
        self._old_count = int(np.count_nonzero(exists[:old_count]))

    @cached_property
    def _tally(self) -> tuple[Ints, Ints, Floats]:
        """Values of a factor with few, how many runs each has, and how many it is due."""
        kind, runs = self.kind, len(self._column)
        assert kind.indices is not None
        taken, times = np.unique(self._column, return_counts=True)
        if kind.level_labels or self._law is not None or len(taken) == len(kind.indices):
            values = np.union1d(taken, np.array(kind.indices))
        else:  # a value that is due a whole run lies at the centre of some cell
            values = np.union1d(taken, indices_by_rank(kind, runs, 0.5))
        counts, shares = np.zeros(len(values), np.int64), kind.coded_pmf(values)
        counts[np.searchsorted(values, taken)] = times
        if self._law is not None:  # the values that a rule leaves share all the runs
            shares = shares * np.isin(values, self._of_law(self._law)[0])
            shares /= shares.sum() or 1
        return values, counts, runs * shares

    def _of_law(self, law: Law) -> tuple[Column, Floats]:
        exists = law.rows.exists(self.name)
        return law.rows.column(self.name)[exists], law.weights[exists]

    def missed_shares(self, *, is_roughly: bool = False) -> ShareMiss | None:
        """`is_roughly` allows as much as for a distribution."""
        if self.kind.indices is None:
            return None
        values, counts, due = self._tally
        worst = int(np.abs(counts - due).argmax())
        leeway = _LEEWAY_RUNS + _LEEWAY_SHARE * counts.sum() if is_roughly else _SHARE_LEEWAY
        if abs(counts[worst] - due[worst]) <= leeway:
            return None
        if labels := self.kind.level_labels:
            rounded = [float(f"{runs:.1f}") for runs in due]
            held = f"its labels {shown(list(labels))} have {shown(counts.tolist())} runs"
            text = f"{held}, where {shown(rounded)} are due"
        else:
            held = (
                f"the value {self._shown(values[worst])} has {counted(int(counts[worst]), 'run')}"
            )
            text = f"{held}, where {due[worst]:.1f} are due"
        return ShareMiss(text, bool(counts[worst] < due[worst]))

    def unused_labels(self) -> str | None:
        labels = self.kind.level_labels
        if not labels or (self.kind.has_order and not self.kind.keeps_shares):
            return None
        _, counts, due = self._tally
        unused = [labels[j] for j in np.flatnonzero((counts == 0) & (due > 0))[:LISTED_LABELS]]
        if not unused:
            return None
        runs = counted(len(self._column), "run")
        found = f"With {runs}, factor {shown(self.name)} never takes {shown(unused)}."
        if forms := ordered_forms(labels):
            return (
                f"{found} To spread the runs along its numbers, write {forms}. To try every label, "
                "use more runs, or fewer labels."
            )
        return f"{found} Use more runs, or fewer labels."

    def missed_distribution(self) -> str | None:
        """Compare the runs up to each value with their due, unless the shares tell of the miss."""
        if not self.kind.keeps_shares or self.kind.level_labels:
            return None
        if (self._law is None or self.name in self._law.balanced) and self.missed_shares():
            return None
        ordered, runs = np.sort(self._column), len(self._column)
        values = np.unique(ordered[np.linspace(0, runs - 1, _COMPARED_VALUES).astype(np.int64)])
        below, up_to = runs * self._spans(values)
        held_below, held_up_to = (ordered.searchsorted(values, side) for side in ("left", "right"))
        lacks, excesses = below - held_below, held_up_to - up_to
        by_chance = _CHANCE_PER_ROOT * self._old_count**0.5
        if max(lacks.max(), excesses.max()) <= max(_LEEWAY_RUNS + _LEEWAY_SHARE * runs, by_chance):
            return None
        if lacks.max() > excesses.max():
            j, side, held, due = lacks.argmax(), "below", held_below, below
        else:
            j, side, held, due = excesses.argmax(), "up to", held_up_to, up_to
        advice = "Add more runs, or leave out old ones." if self._old_count else "Use more runs."
        found = f"{counted(int(held[j]), 'run')} {side} {self._shown(values[j])}"
        return (
            f"Factor {shown(self.name)} misses its distribution: it has {found}, where "
            f"{due[j]:.1f} are due. {advice}"
        )

    def _spans(self, values: Column) -> Floats:
        """Return the shares that are due below these values, and up to them, as two rows."""
        if self._law is not None:
            column, weights = self._of_law(self._law)
            order = np.argsort(column)
            shares = np.append(0, np.cumsum(weights[order])) / (weights.sum() or 1)
            return shares[[column[order].searchsorted(values, side) for side in ("left", "right")]]
        if self.kind.indices is not None:
            return np.array([self.kind.coded_cdf(values), self.kind.coded_cdf(values + 1)])
        # Near a pole of the density, one float stands for a wide span.
        return np.array(
            [self.kind.coded_cdf(np.nextafter(values, end)) for end in (-np.inf, np.inf)]
        )

    def _shown(self, coded: Any) -> str:
        (value,) = self.kind.decode(np.array([coded])).tolist()
        return f"{value:.6g}" if isinstance(value, float) else shown(value)
