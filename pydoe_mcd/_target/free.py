"""A factor under no rule: a block of one."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from .._arguments import shown
from .._design import MARGIN
from .._factors.contract import Column
from .._factors.errors import about
from .._factors.named import Factors
from .._factors.runs import Runs
from .._growth.cells import open_cells, open_values
from .._growth.levels import added_counts, counts_along, rounded_at_random
from .._types import Ints
from .._wording import counted
from .block import Alternatives, Block, Terms, is_off_share, shares_reached, unused_labels

_FEW_VALUES = 16  # per run; a factor with more is filled cell by cell, as a continuous one is
_MOST_COUNTED = 4096  # values, among which those of no probability are left out of the count
_SPARE_VALUES = 2  # per run: how many of its lowest values a factor offers as alternatives
_NO_ROOM = (
    "Old runs, or the need for runs to differ, left no room for them. More runs help in the first "
    "case, and fewer in the second."
)


class Free(Block):
    is_free = True

    def __init__(self, factors: Factors) -> None:
        self.factors = factors
        (self._name,), (self._kind,) = factors.names, factors.kinds

    @cached_property
    def different_rows(self) -> int | None:
        indices = self._kind.indices
        if indices is None or len(indices) > _MOST_COUNTED or not self._kind.keeps_shares:
            return self.factors.different_runs()
        return int(np.count_nonzero(self._kind.shares(np.array(indices))))

    def offer(self, old: Runs, count: int, terms: Terms) -> Runs:
        with about(self._name):
            return Runs(self.factors, [self._open_values(old.columns[0], count, terms)])

    def _open_values(self, old: Column, count: int, terms: Terms) -> Column:
        """Return a value in each empty cell or, of few values, the scarcest."""
        kind, total = self._kind, len(old) + count
        if kind.indices is None:
            unit = open_values(kind.unit(old), count, None if terms.is_centred else terms.rng)
            return kind.at_centres(unit, total) if terms.is_centred else kind.at(unit)
        if kind.has_order and len(kind.indices) > _FEW_VALUES * total:
            ordered = np.sort(old)
            empty = open_cells(kind.below(ordered), kind.below(ordered + 1), total)
            offset = terms.rng.uniform(MARGIN, 1 - MARGIN) if terms.is_scrambled else 0.5
            return kind.at((empty + offset) / total)
        every = np.arange(kind.indices.start, kind.indices.stop)
        shares = kind.shares(every)
        every, shares = every[shares > 0], shares[shares > 0] / shares.sum()
        if terms.is_scrambled:
            shares = rounded_at_random(shares * total, terms.rng) / total
        nearest = np.searchsorted(every, old).clip(0, len(every) - 1)
        held = np.bincount(nearest, minlength=len(every))
        if kind.has_order and kind.level_shares is None:
            return np.repeat(every, counts_along(held, shares, count))
        return np.repeat(every, added_counts(held, shares, count, terms.rng))

    def alternatives(self, rows: Runs, total: int) -> Alternatives:
        kind, values = self._kind, np.unique(rows.columns[0])
        assert kind.indices is not None
        if kind.keeps_shares:
            return Alternatives(Runs(self.factors, [values]), kind.shares(values), True, False)
        lowest = np.arange(min(len(kind.indices), _SPARE_VALUES * total))
        values = np.union1d(lowest, np.concatenate([values - 1, values, values + 1]))
        values = values[(values >= 0) & (values < len(kind.indices))]
        shares = np.full(len(values), 1 / len(kind.indices))
        return Alternatives(Runs(self.factors, [values]), shares, False, kind.is_log)

    def shortfalls(self, whole: Runs) -> Iterator[str]:
        kind, column = self._kind, whole.columns[0][whole.exists(self._name)]
        if not len(column):
            return
        if kind.level_labels:
            yield from self._label_shortfalls(np.bincount(column, minlength=len(kind.level_labels)))
        elif kind.indices is not None:
            yield from self._value_shortfalls(column)

    def _label_shortfalls(self, counts: Ints) -> Iterator[str]:
        kind, runs = self._kind, int(counts.sum())
        due = runs * kind.shares(np.arange(len(counts)))
        may_skip_labels = kind.has_order and not kind.keeps_shares
        if is_off_share(counts, due):
            reached = shares_reached(kind.level_labels, counts, due)
            yield f"Factor {shown(self._name)} misses its shares: {reached}. {_NO_ROOM}"
        elif not counts.all() and not may_skip_labels:
            yield unused_labels(self._name, kind.level_labels, np.flatnonzero(counts == 0), runs)

    def _value_shortfalls(self, column: Column) -> Iterator[str]:
        """A value that is due a whole run lies at the centre of some cell."""
        kind, runs = self._kind, len(column)
        taken, times = np.unique(column, return_counts=True)
        has_all = len(taken) == self.different_rows
        values = taken if has_all else np.union1d(taken, kind.by_rank(runs, 0.5))
        counts, due = np.zeros(len(values), np.int64), runs * kind.shares(values)
        counts[np.searchsorted(values, taken)] = times
        if not is_off_share(counts, due):
            return
        worst = int(np.abs(counts - due).argmax())
        value = kind.values(values[worst : worst + 1]).tolist()[0]
        held = counted(int(counts[worst]), "run")
        reached = f"the value {shown(value)} has {held}, where {due[worst]:.1f} are due"
        if kind.is_log and counts[worst] < due[worst]:
            yield (
                f"The log scale of factor {shown(self._name)} gave way, so that fewer runs repeat: "
                f"{reached}. To keep the scale, use fewer runs, or a Real."
            )
        else:
            yield f"Factor {shown(self._name)} misses its shares: {reached}. {_NO_ROOM}"
