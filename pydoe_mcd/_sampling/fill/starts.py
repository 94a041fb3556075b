"""The first pairing of the blocks' rows."""

from dataclasses import replace

import numpy as np

from pydoe_mcd._cube import pipeline
from pydoe_mcd._cube.growth.cells import shuffled_spaced_ranks
from pydoe_mcd._cube.growth.levels import refilled_array
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.options import Options
from pydoe_mcd._cube.similarity import similarity_rows
from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.errors import naming_factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.methods.discrete import indices_by_rank
from pydoe_mcd._sampling.methods.similarity import kernel_inputs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.design import Design, Layout
from pydoe_mcd._support.types import Ints

from .job import Draft, Job

MAX_PAIRED_RUNS = 2000  # pairing two blocks that are not free takes tables of the runs squared
_VALUES_AT_ONCE = 2**15  # mapped at a time, which keeps them in the processor's cache
_MIN_ROWS_AT_ONCE = 2048
_EDGE = 1e-6  # no random offset within a cell lies nearer to 0 or 1


class PlannedStart:
    """The planner's design on the unit cube, exact where it can be, and its runs."""

    def __init__(self, job: Job, options: Options) -> None:
        self._job, self._is_centred = job, options.centred
        factors, settings = job.factors, job.settings
        self._by_rank = self._discrete_values()
        problem = Problem(factors.levels, shares=factors.level_shares())
        if options.criterion and self._by_rank:
            quantiles = {
                j: factors.by_position[j].coded_mid_cdf(values)
                for j, values in self._by_rank.items()
            }
            problem = replace(problem, values=tuple(map(quantiles.get, factors.numeric)))
        request = len(factors.numeric), problem, job.count, options, settings.rng
        if problem.shares:
            self._design: Design = pipeline.weighted_design(*request)
        else:
            wording = factors.wording(settings.wording)
            self._design = pipeline.coupled_design(
                *request, wording, strict=settings.strict, orders_rows=not settings.is_ordered_later
            )
            # With too few runs the planner always uses the top level, which no label is due.
            for column, levels in zip(self._design.categorical.T, factors.levels, strict=True):
                if levels > job.count:
                    column[:] = settings.rng.permutation(levels)[column]

    def _discrete_values(self) -> dict[int, Ints]:
        """Return the value at each rank, for the position of each discrete numeric factor."""
        factors, settings, count = self._job.factors, self._job.settings, self._job.count
        by_rank = {}
        for j in factors.numeric:
            if (factor := factors.by_position[j]).indices is not None:
                offset = 0.5 if self._is_centred else settings.rng.uniform(_EDGE, 1 - _EDGE)
                # If scrambled, the random offset rounds each value's share of runs at random.
                with naming_factor(factors.names[j]):
                    by_rank[j] = (
                        factor.coded_ppf((np.arange(count) + offset) / count)
                        if settings.options.scrambled
                        else indices_by_rank(factor, count, offset)
                    )
        return by_rank

    def draft(self) -> Draft:
        """Return the design as a draft for annealing. No factor may be continuous."""
        ranks = (self._design.continuous.T * self._job.count).astype(np.int64)
        layout = Layout(self._design.categorical, ranks)
        return Draft(self._job.factors, layout, list(self._by_rank.values()))

    def runs(self) -> Runs:
        factors, count = self._job.factors, self._job.count
        columns = dict(zip(factors.categorical, self._design.categorical.T, strict=True))
        for j in factors.numeric:
            columns[j] = np.empty(count, np.int64 if j in self._by_rank else np.float64)
        step = max(_VALUES_AT_ONCE // max(len(factors.numeric), 1), _MIN_ROWS_AT_ONCE)
        for start in range(0, count, step):
            part = slice(start, start + step)
            for j, unit in zip(factors.numeric, self._design.continuous[part].T, strict=True):
                with naming_factor(factors.names[j]):
                    columns[j][part] = self._values(j, unit)
        return Runs(factors, [columns[j] for j in range(len(factors))])

    def _values(self, j: int, unit: Column) -> Column:
        factor, count = self._job.factors.by_position[j], self._job.count
        if j in self._by_rank:
            return self._by_rank[j][(unit * count).astype(int)]
        return factor.cell_values(unit, count) if self._is_centred else factor.coded_ppf(unit)


def refuse_weights(factors: Factors, not_strict: str) -> None:
    """Refuse unequal weights. `not_strict` is how the user can ask for an inexact design."""
    for name, factor in factors.items():
        if factor.level_shares is not None:
            raise ValueError(
                f"Factor {shown(name)} has unequal weights, but an exact design holds every level "
                f"equally often. Use {not_strict}, or drop the weights."
            )


def dealt_start(job: Job) -> Draft:
    """Return a draft for annealing: pair the blocks that are not free, and deal out the rest."""
    factors, rng = job.factors, job.settings.rng
    offers = [job.offer_of(block) for block in job.blocks if block.is_free]
    offers += _independent([job.offer_of(block) for block in job.blocks if not block.is_free], job)
    columns = {
        factors.position(name): offer.column(name)
        for offer in offers
        for name in offer.factors.names
    }
    held = job.held_positions
    array = np.zeros((job.count, len(factors.levels)), np.int64)
    counts = {}
    for column, j in enumerate(factors.categorical):
        if j in held:
            array[:, column] = columns[j]
        else:
            counts[column] = np.bincount(columns[j], minlength=factors.levels[column])
    ranks = np.tile(np.arange(job.count), (len(factors.numeric), 1))
    for column, j in enumerate(factors.numeric):
        if j not in held:
            ranks[column] = shuffled_spaced_ranks(len(columns[j]), job.count, rng)
    layout = Layout(refilled_array(counts, array, factors.levels, rng), ranks)
    missing = {name: mask for offer in offers for name, mask in offer.missing.items()}
    return Draft(factors, layout, [columns[j] for j in factors.numeric], missing)


def _independent(offers: list[Runs], job: Job) -> list[Runs]:
    """Shuffle each offer, and reorder it so that it tells nothing of the offers before it."""
    offers = [rows.take(job.settings.rng.permutation(job.count)) for rows in offers]
    if len(offers) < 2 or job.total > MAX_PAIRED_RUNS:
        return offers
    from pydoe_mcd._cube.optimise.block_pairing import independent_order

    def similarity(rows: Runs) -> Column:
        return similarity_rows(*kernel_inputs(rows.concat(job.old.select(rows.factors))))

    paired = offers[:1]
    so_far = similarity(offers[0])
    for rows in offers[1:]:
        order = independent_order(so_far, similarity(rows), job.count, job.settings.rng)
        paired.append(rows.take(order))
        so_far *= similarity(paired[-1])
    return paired
