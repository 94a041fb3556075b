"""Pair a start's rows anew, so that runs repeat no more than the stated shares require.

If many runs would repeat, shares first give way as `crowding` says, which keeps the blocks
independent. The few repeats that remain are removed in stages. Runs first trade values with their
replicates, the runs with the same categorical levels, which keeps the design's coupling. Then they
trade with any run, which still keeps every factor's counts. Only then does a run leave its value.

In both steps a log scale gives way before an even count. Weights and distributions never do.
"""

import numpy as np

from pydoe_mcd._cube.arrays.replicates import Replicates
from pydoe_mcd._cube.optimise.problem import CommonRows, Quotas
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Bools, Floats, Ints

from .crowding import Crowding
from .job import Job
from .recounting import recounted

_MAX_ROUNDS_PER_STAGE = 4  # one trade can open the way for another
_ROUNDING = 1e-9
_FUTILE_SHARE = 0.9  # a stage that leaves more of the misplaced runs is undone, unless it is last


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
        self._is_stated = np.array([alt.is_stated for alt in self._alternatives])
        self._is_log_scaled = np.array([alt.is_log_scaled for alt in self._alternatives])
        self._is_log_scaled &= ~self._is_stated
        self._crowding = Crowding.of(job.total, self._target_shares(), self._capacities)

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

    def _capacities(self, codes: Ints) -> Floats:
        """Return how many distinct runs each of these rows can become."""
        job = self._job
        if job.completions is None or not codes.size:
            return np.ones(codes.shape[1])
        return np.minimum(job.completions(self._decoded(codes)), job.total)

    def _target_shares(self) -> list[Floats]:
        """Return each block's shares. Stated ones are counted, as no step changes their counts."""
        all_codes = np.hstack([self._old, self._codes])
        return [
            np.bincount(codes, minlength=len(alt.rows)) / self._job.total
            if alt.is_stated
            else alt.shares
            for alt, codes in zip(self._alternatives, all_codes, strict=True)
        ]

    def _give_way(self) -> None:
        """Change the start's counts to shares that leave room for distinct runs."""
        wanted = self._crowding.shares
        self._crowding = self._crowding.relieved(self._is_log_scaled).relieved(~self._is_stated)
        for block, shares in enumerate(self._crowding.shares):
            gives_way = shares < wanted[block] * (1 - _ROUNDING)
            if gives_way.any():
                old_counts = np.bincount(self._old[block], minlength=len(shares))
                dues = (self._job.total * shares - old_counts).clip(0)
                self._codes[block] = recounted(
                    self._codes, block, dues, gives_way, self._job.settings.rng
                )

    def _quotas(self) -> Quotas:
        """Return the bounds of the rows of the old runs, then of the new, then of common rows."""
        return self._crowding.quotas(np.hstack([self._old, self._codes, self._crowding.codes]))

    def runs(self) -> Runs:
        return self._decoded(self._codes)

    def common_rows(self) -> CommonRows:
        codes, fewest, most = self._quotas()
        is_common = most > 1
        rows = self._decoded(codes[:, is_common]).design()
        return CommonRows(rows, fewest[is_common], most[is_common])

    def improve(self) -> None:
        """Let shares give way, and run the stages until every row is within its bounds."""
        self._give_way()
        misplaced, _ = self._misplaced(self._quotas())
        stages = self._stages() if misplaced else []
        for number, (rights, groups) in enumerate(stages, 1):
            start = self._codes.copy()
            remaining = self._traded(rights, groups)
            # Trades tie the blocks to each other, so a stage that achieved little is undone.
            if remaining > _FUTILE_SHARE * misplaced and number < len(stages):
                self._codes = start
            elif not (misplaced := remaining):
                return

    def _traded(self, rights: Ints, groups: Ints) -> int:
        """Run one stage, and return how many runs are still misplaced."""
        from pydoe_mcd._cube.optimise.repeats import row_table
        from pydoe_mcd._cube.optimise.trades import trade

        quotas, rng = self._quotas(), self._job.settings.rng
        misplaced, movers = self._misplaced(quotas)
        for _ in range(_MAX_ROUNDS_PER_STAGE):
            table = row_table(self._sizes.tolist(), self._codes, self._old, quotas)
            trade(table, self._codes, self._sizes, rights, groups, rng.permutation(movers), rng)
            before, quotas = misplaced, self._quotas()
            misplaced, movers = self._misplaced(quotas)
            if not 0 < misplaced < before:
                break
        return misplaced

    def _misplaced(self, quotas: Quotas) -> tuple[int, Ints]:
        """Count the runs that rows have too many or too few, and list the new runs to move."""
        row_ids = self._numbered(quotas.codes)
        old_count, total = self._old.shape[1], self._old.shape[1] + self._job.count
        study, new, common = slice(total), slice(old_count, total), slice(total, None)
        rows = Replicates.from_groups(row_ids)
        copy_numbers = np.empty(len(row_ids), np.int64)
        copy_numbers[rows.runs] = rows.index_in_group() + 1
        is_surplus = copy_numbers[new] > quotas.most[new]
        counts = np.bincount(row_ids[study], minlength=len(rows.sizes))[row_ids]
        lacking = (quotas.fewest - counts)[common].clip(0).sum()
        is_repeat = (copy_numbers > quotas.fewest)[new] & (quotas.fewest[new] > 0)
        movers = np.flatnonzero(is_surplus | is_repeat if lacking else is_surplus)
        return int(is_surplus.sum() + lacking), movers

    def _stages(self) -> list[tuple[Ints, Ints]]:
        """Return what each block may do in each stage, and the groups within which runs trade."""
        from pydoe_mcd._cube.optimise.trades import HELD, PREFERS_TRADES, TAKES, TRADES

        job, alternatives = self._job, self._alternatives
        in_array = np.array(
            [job.is_planned and bool(alt.rows.factors.levels) for alt in alternatives]
        )
        replicates = self._numbered(self._codes, in_array)
        trades = np.full(len(alternatives), TRADES, np.int64)
        stages = [trades, np.where(self._is_log_scaled, TAKES, trades)]
        stages.append(np.where(self._is_stated, TRADES, np.maximum(stages[-1], PREFERS_TRADES)))
        is_held = np.array([alt.is_held for alt in alternatives])
        stages = [np.where(is_held, HELD, rights) for rights in stages]
        keeping_array = [(np.where(in_array, HELD, rights), replicates) for rights in stages]
        if job.settings.strict:
            return keeping_array
        one_group = np.zeros(job.count, np.int64)
        return keeping_array[:1] + [(rights, one_group) for rights in stages]
