"""Pair a start's rows anew, so that runs repeat no more than the stated shares require.

The aims give way in stages. Runs first trade values with their replicates, the runs with the same
categorical levels, which keeps the design's coupling. Then they trade with any run, which still
keeps every factor's counts. Only then does a log scale give way, and last an even count. Weights
and distributions never do.
"""

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.optimise.problem import CommonRows
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Bools, Floats, Ints

from .job import Job

_MAX_ROUNDS_PER_STAGE = 4  # one trade can open the way for another
_FUTILE_SHARE = 0.9  # a stage that leaves more of the surplus runs is undone, unless it is the last


class Distinctness:
    """Removes repeats from a start, for a job whose runs can repeat.

    A run is held as a *code* per block: the index of its row among that block's alternatives.
    """

    def __init__(self, job: Job, start: Runs) -> None:
        self._job = job
        self._alternatives = [
            block.alternatives(start.select(block.factors), job.total) for block in job.blocks
        ]
        self._codes = self._coded(start)
        self._old = self._coded(job.old)
        self._sizes = np.array([len(alt.rows) for alt in self._alternatives], np.int64)

    def _coded(self, runs: Runs) -> Ints:
        """Return the codes, with a row per block. A run that lacks any code is left out."""
        codes = np.array(
            [runs.select(alt.rows.factors).positions_in(alt.rows) for alt in self._alternatives]
        )
        return np.ascontiguousarray(codes[:, (codes >= 0).all(axis=0)])

    def _decoded(self, codes: Ints) -> Runs:
        parts = [alt.rows.take(row) for alt, row in zip(self._alternatives, codes, strict=True)]
        return Runs.assembled(self._job.factors, parts)

    def _numbered(self, codes: Ints, blocks: Bools | slice = slice(None)) -> Ints:
        """Number the runs by their rows of some blocks."""
        return combination_numbers(codes[blocks].T, tuple(self._sizes[blocks].tolist()))

    def _codes_and_dues(self) -> tuple[Ints, Floats]:
        """Return the codes of the old runs and then the new, and how many copies each is due."""
        job = self._job
        codes = np.hstack([self._old, self._codes])
        shares = [alt.shares[row] for alt, row in zip(self._alternatives, codes, strict=True)]
        dues = job.total * np.prod(shares, axis=0)
        if job.completions is None:
            return codes, dues
        # A row can hold as many runs as it has completions, and repeats fall evenly on all those.
        capacities = np.minimum(job.completions(self._decoded(codes)), job.total)
        group = self._numbered(codes, np.array([alt.is_stated for alt in self._alternatives]))
        firsts = np.unique(self._numbered(codes), return_index=True)[1]
        mean_capacity = np.bincount(group[firsts], capacities[firsts]) / np.bincount(group[firsts])
        return codes, capacities * np.maximum(dues / mean_capacity[group], 1)

    def runs(self) -> Runs:
        return self._decoded(self._codes)

    def common_rows(self) -> CommonRows:
        """Return the rows that are due more than one run."""
        codes, dues = self._codes_and_dues()
        return CommonRows(self._decoded(codes[:, dues > 1]).design(), dues[dues > 1])

    def improve(self) -> None:
        """Run the stages in turn, until no run is surplus."""
        surplus = len(self._surplus(*self._codes_and_dues()))
        stages = self._stages() if surplus else []
        for number, (rights, groups) in enumerate(stages, 1):
            start = self._codes.copy()
            remaining = self._traded(rights, groups)
            # Trades tie the blocks to each other, so a stage that achieved little is undone.
            if remaining > _FUTILE_SHARE * surplus and number < len(stages):
                self._codes = start
            elif not (surplus := remaining):
                return

    def _traded(self, rights: Ints, groups: Ints) -> int:
        """Run one stage, and return how many runs are still surplus."""
        from pydoe_mcd._cube.optimise.repeats import row_table
        from pydoe_mcd._cube.optimise.trades import trade

        codes_and_dues = self._codes_and_dues()
        rng = self._job.settings.rng
        surplus = self._surplus(*codes_and_dues)
        for _ in range(_MAX_ROUNDS_PER_STAGE):
            table = row_table(self._sizes.tolist(), self._codes, self._old, *codes_and_dues)
            trade(table, self._codes, self._sizes, rights, groups, rng.permutation(surplus), rng)
            codes_and_dues = self._codes_and_dues()
            before = len(surplus)
            surplus = self._surplus(*codes_and_dues)
            if not 0 < len(surplus) < before:
                break
        return len(surplus)

    def _surplus(self, codes: Ints, dues: Floats) -> Ints:
        """Return the indices of the new runs that are copies beyond what their row is due."""
        rows = Replicates.from_groups(self._numbered(codes))
        earlier_copies = np.empty(len(rows.runs), np.int64)
        earlier_copies[rows.runs] = rows.index_in_group()
        is_surplus = earlier_copies + 1 > dues.clip(1) + 1e-9
        return np.flatnonzero(is_surplus[self._old.shape[1] :])

    def _stages(self) -> list[tuple[Ints, Ints]]:
        """Return what each block may do in each stage, and the groups within which runs trade."""
        from pydoe_mcd._cube.optimise.trades import HELD, PREFERS_TRADES, TAKES, TRADES

        job, alternatives = self._job, self._alternatives
        in_array = np.array(
            [job.is_planned and bool(alt.rows.factors.levels) for alt in alternatives]
        )
        is_stated = np.array([alt.is_stated for alt in alternatives])
        is_log_scaled = np.array([alt.is_log_scaled for alt in alternatives]) & ~is_stated
        replicates = self._numbered(self._codes, in_array)
        trades = np.full(len(alternatives), TRADES, np.int64)
        stages = [trades, np.where(is_log_scaled, TAKES, trades)]
        stages.append(np.where(is_stated, TRADES, np.maximum(stages[-1], PREFERS_TRADES)))
        is_held = np.array([alt.is_held for alt in alternatives])
        stages = [np.where(is_held, HELD, rights) for rights in stages]
        keeping_array = [(np.where(in_array, HELD, rights), replicates) for rights in stages]
        if job.settings.strict:
            return keeping_array
        one_group = np.zeros(job.count, np.int64)
        return keeping_array[:1] + [(rights, one_group) for rights in stages]
