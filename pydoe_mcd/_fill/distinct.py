"""Pair a start so that runs repeat no more than the stated shares ask. The aims give way in order.

Runs first trade values with their replicates, which keeps coupling. Then they trade with any run,
which still keeps every factor's counts. Only then does a log scale give way, and last an even
count. Weights and distributions never do.
"""

import numpy as np

from .._arrays.balance import combination_numbers
from .._arrays.replicates import Replicates
from .._design import Layout
from .._factors.runs import Runs
from .._optimise.problem import CommonRows
from .._orderings.bins import inverse
from .._types import Floats, Ints
from .job import Draft, Job

_ROUNDS = 4  # per stage, as one trade can open the way for another


class Distinctness:
    """The blocks' rows as numbers, for a job with no continuous factor."""

    def __init__(self, job: Job, start: Runs) -> None:
        self._job = job
        self._choices = [
            block.alternatives(start.of(block.factors), job.total) for block in job.blocks
        ]
        self._codes = self._coded(start)

    def _coded(self, runs: Runs) -> Ints:
        """Return a row per block. A run whose rows are not all alternatives is left out."""
        codes = np.array(
            [runs.of(own.rows.factors).positions_in(own.rows) for own in self._choices]
        )
        return np.ascontiguousarray(codes[:, (codes >= 0).all(axis=0)])

    def _dues(self) -> Floats:
        shares = [own.shares[codes] for own, codes in zip(self._choices, self._codes, strict=True)]
        return self._job.total * np.prod(shares, axis=0)

    def runs(self) -> Runs:
        parts = [
            own.rows.where(codes) for own, codes in zip(self._choices, self._codes, strict=True)
        ]
        return Runs.assembled(self._job.factors, parts)

    def common_rows(self) -> CommonRows:
        """Return the rows that are due more than one run."""
        dues = self._dues()
        return CommonRows(self.runs().where(dues > 1).design(), dues[dues > 1])

    def improve(self) -> None:
        old, dues = self._coded(self._job.old), self._dues()
        surplus, rng = self._surplus(old), self._job.settings.rng
        if not len(surplus):
            return
        from .._optimise.repeats import row_table
        from .._optimise.trades import trade

        sizes = np.array([len(own.rows) for own in self._choices], np.int64)
        table = row_table(sizes.tolist(), self._codes, old, self._codes, dues)
        for rights, groups in self._stages():
            for _ in range(_ROUNDS if len(surplus) else 0):
                trade(table, self._codes, sizes, rights, groups, rng.permutation(surplus), rng)
                before, surplus = len(surplus), self._surplus(old)
                if not 0 < len(surplus) < before:
                    break

    def _surplus(self, old: Ints) -> Ints:
        """Return the new runs that their rows hold beyond their due."""
        sizes = tuple(len(own.rows) for own in self._choices)
        rows = Replicates.numbered(combination_numbers(np.hstack([old, self._codes]).T, sizes))
        earlier_copies = np.empty(len(rows.runs), np.int64)
        earlier_copies[rows.runs] = rows.numbers()
        return np.flatnonzero(earlier_copies[old.shape[1] :] + 1 > self._dues().clip(1) + 1e-9)

    def _stages(self) -> list[tuple[Ints, Ints]]:
        """Return what each block may do in each stage, and the groups within which runs trade."""
        from .._optimise.trades import HELD, PREFERS_TRADES, TAKES, TRADES

        job, choices = self._job, self._choices
        in_array = np.array([job.is_planned and bool(own.rows.factors.levels) for own in choices])
        is_stated = np.array([own.is_stated for own in choices])
        is_uneven = np.array([own.is_uneven for own in choices]) & ~is_stated
        sizes = tuple(len(own.rows) for own, is_in in zip(choices, in_array, strict=True) if is_in)
        replicates = combination_numbers(self._codes[in_array].T, sizes)
        trades = np.full(len(choices), TRADES, np.int64)
        stages = [trades, np.where(is_uneven, TAKES, trades)]
        stages.append(np.where(is_stated, TRADES, np.maximum(stages[-1], PREFERS_TRADES)))
        keeping_array = [(np.where(in_array, HELD, rights), replicates) for rights in stages]
        if job.settings.strict:
            return keeping_array
        anyone = np.zeros(job.count, np.int64)
        return keeping_array[:1] + [(rights, anyone) for rights in stages]


def redrafted(draft: Draft, runs: Runs, held: set[int]) -> Draft:
    """Return a draft of these runs, with ranks as close as can be to those of an earlier one."""
    factors, ranks, by_rank = runs.factors, draft.layout.ranks.copy(), []
    for j, own in zip(factors.numeric, ranks, strict=True):
        order = np.arange(len(runs)) if j in held else np.lexsort([own, runs.columns[j]])
        own[:] = inverse(order)
        by_rank.append(runs.columns[j][order])
    return Draft(factors, Layout(runs.design().categorical, ranks), by_rank)
