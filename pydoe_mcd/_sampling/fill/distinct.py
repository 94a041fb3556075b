"""Pair a start so that runs repeat no more than the stated shares ask. The aims give way in order.

Runs first trade values with their replicates, which keeps coupling. Then they trade with any run,
which still keeps every factor's counts. Only then does a log scale give way, and last an even
count. Weights and distributions never do.
"""

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.optimise.problem import CommonRows
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Bools, Floats, Ints

from .job import Job

_ROUNDS = 4  # per stage, as one trade can open the way for another
_FUTILE = 0.9  # the share of the surplus runs that a stage leaves


class Distinctness:
    """The blocks' rows as numbers, for a job with no continuous factor."""

    def __init__(self, job: Job, start: Runs) -> None:
        self._job = job
        self._choices = [
            block.alternatives(start.select(block.factors), job.total) for block in job.blocks
        ]
        self._codes, self._old = self._coded(start), self._coded(job.old)
        self._sizes = np.array([len(own.rows) for own in self._choices], np.int64)

    def _coded(self, runs: Runs) -> Ints:
        """Return a row per block. A run whose rows are not all alternatives is left out."""
        codes = np.array(
            [runs.select(own.rows.factors).positions_in(own.rows) for own in self._choices]
        )
        return np.ascontiguousarray(codes[:, (codes >= 0).all(axis=0)])

    def _decoded(self, codes: Ints) -> Runs:
        parts = [own.rows.take(row) for own, row in zip(self._choices, codes, strict=True)]
        return Runs.assembled(self._job.factors, parts)

    def _numbered(self, codes: Ints, blocks: Bools | slice = slice(None)) -> Ints:
        """Number the runs by their rows of some blocks."""
        return combination_numbers(codes[blocks].T, tuple(self._sizes[blocks].tolist()))

    def _whole(self) -> tuple[Ints, Floats]:
        """Return the codes of the old runs and the new, and how many runs each one's row is due."""
        job, codes = self._job, np.hstack([self._old, self._codes])
        shares = [own.shares[row] for own, row in zip(self._choices, codes, strict=True)]
        dues = job.total * np.prod(shares, axis=0)
        if job.completions is None:
            return codes, dues
        # A row holds a run for each that it can become, and any repeats fall evenly on all those.
        room = np.minimum(job.completions(self._decoded(codes)), job.total)
        group = self._numbered(codes, np.array([own.is_stated for own in self._choices]))
        firsts = np.unique(self._numbered(codes), return_index=True)[1]
        mean_room = np.bincount(group[firsts], room[firsts]) / np.bincount(group[firsts])
        return codes, room * np.maximum(dues / mean_room[group], 1)

    def runs(self) -> Runs:
        return self._decoded(self._codes)

    def common_rows(self) -> CommonRows:
        """Return the rows that are due more than one run."""
        codes, dues = self._whole()
        return CommonRows(self._decoded(codes[:, dues > 1]).design(), dues[dues > 1])

    def improve(self) -> None:
        surplus = len(self._surplus(*self._whole()))
        stages = self._stages() if surplus else []
        for number, (rights, groups) in enumerate(stages, 1):
            start, left = self._codes.copy(), self._traded(rights, groups)
            # Trades tie the blocks to each other, so those that leave the work to later stages go.
            if left > _FUTILE * surplus and number < len(stages):
                self._codes = start
            elif not (surplus := left):
                return

    def _traded(self, rights: Ints, groups: Ints) -> int:
        """Run one stage, and return how many runs are still surplus."""
        from pydoe_mcd._cube.optimise.repeats import row_table
        from pydoe_mcd._cube.optimise.trades import trade

        whole, rng = self._whole(), self._job.settings.rng
        surplus = self._surplus(*whole)
        for _ in range(_ROUNDS):
            table = row_table(self._sizes.tolist(), self._codes, self._old, *whole)
            trade(table, self._codes, self._sizes, rights, groups, rng.permutation(surplus), rng)
            whole = self._whole()
            before, surplus = len(surplus), self._surplus(*whole)
            if not 0 < len(surplus) < before:
                break
        return len(surplus)

    def _surplus(self, codes: Ints, dues: Floats) -> Ints:
        """Return the new runs that their rows hold beyond their due."""
        rows = Replicates.numbered(self._numbered(codes))
        earlier_copies = np.empty(len(rows.runs), np.int64)
        earlier_copies[rows.runs] = rows.numbers()
        is_surplus = earlier_copies + 1 > dues.clip(1) + 1e-9
        return np.flatnonzero(is_surplus[self._old.shape[1] :])

    def _stages(self) -> list[tuple[Ints, Ints]]:
        """Return what each block may do in each stage, and the groups within which runs trade."""
        from pydoe_mcd._cube.optimise.trades import HELD, PREFERS_TRADES, TAKES, TRADES

        job, choices = self._job, self._choices
        in_array = np.array([job.is_planned and bool(own.rows.factors.levels) for own in choices])
        is_stated = np.array([own.is_stated for own in choices])
        is_uneven = np.array([own.is_uneven for own in choices]) & ~is_stated
        replicates = self._numbered(self._codes, in_array)
        trades = np.full(len(choices), TRADES, np.int64)
        stages = [trades, np.where(is_uneven, TAKES, trades)]
        stages.append(np.where(is_stated, TRADES, np.maximum(stages[-1], PREFERS_TRADES)))
        is_held = np.array([own.is_held for own in choices])
        stages = [np.where(is_held, HELD, rights) for rights in stages]
        keeping_array = [(np.where(in_array, HELD, rights), replicates) for rights in stages]
        if job.settings.strict:
            return keeping_array
        anyone = np.zeros(job.count, np.int64)
        return keeping_array[:1] + [(rights, anyone) for rights in stages]
