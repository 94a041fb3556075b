"""Hand a draft to the optimiser, which moves neither the old runs nor the held factors."""

from dataclasses import replace

import numpy as np

from pydoe_mcd._cube.optimise.problem import CommonRows, Problem
from pydoe_mcd._cube.optimise.spread import Spreader
from pydoe_mcd._report.checker.report import Report
from pydoe_mcd._sampling.methods.similarity import missing_mask
from pydoe_mcd._support.design import Layout, place
from pydoe_mcd._support.types import Floats

from .job import Draft, Job, Settings


def annealed(job: Job, draft: Draft, common_rows: CommonRows | None) -> Draft:
    """Return the draft with its free factors rearranged to suit the criterion."""
    factors, settings = job.factors, job.settings
    numeric = zip(factors.numeric, draft.by_rank, strict=True)
    problem = Problem(
        factors.levels,
        values=tuple(factors.by_position[j].coded_mid_cdf(values) for j, values in numeric),
        shares=factors.level_shares() if common_rows is None else _counted_shares(job, draft),
        common_rows=common_rows,
    )
    if job.is_planned:
        return replace(draft, layout=_with_coupling(problem, draft.layout, settings))
    with Spreader(_around_held(job, problem, draft), settings.options, settings.rng) as spreader:
        return replace(draft, layout=spreader.uncoupled(draft.layout))


def _counted_shares(job: Job, draft: Draft) -> tuple[Floats | None, ...] | None:
    """Return the levels' shares. Even ones that gave way are counted, or they would be restored."""
    factors = job.factors
    shares = list(factors.level_shares() or [None] * len(factors.levels))
    array = np.concatenate([job.old.design().categorical, draft.layout.categorical])
    for j, levels in enumerate(factors.levels):
        counts = np.bincount(array[:, j], minlength=levels)
        if shares[j] is None and np.ptp(counts) > 1:
            shares[j] = counts / job.total
    return tuple(shares) if any(own is not None for own in shares) else None


def _with_coupling(problem: Problem, start: Layout, settings: Settings) -> Layout:
    """Anneal the planner's design. An exact design stays exact."""
    is_exact = not problem.shares and Report(*place(start, None)).exact
    if problem.shares:
        problem = problem.with_free_factors(range(len(problem.levels)))
    with Spreader(problem, settings.options, settings.rng) as spreader:
        outcome = spreader.exact([start], strict=True) if is_exact else spreader.closest(start)
    return outcome.layout


def _around_held(job: Job, problem: Problem, draft: Draft) -> Problem:
    """Return the problem with the old runs and the held factors fixed, and the others free.

    A held categorical factor's shares are set to those that its block gave it.
    """
    factors = job.factors
    held = job.held_positions
    old = job.old.design()
    layout = draft.layout
    shares = problem.level_shares()
    free = []
    for array_column, j in enumerate(factors.categorical):
        if j in held:
            all_levels = np.append(
                old.categorical[:, array_column], layout.categorical[:, array_column]
            )
            counts = np.bincount(all_levels, minlength=factors.levels[array_column])
            shares[array_column] = counts / len(all_levels)
        else:
            free.append(array_column)
    held_columns = tuple(column for column, j in enumerate(factors.numeric) if j in held)
    gaps = missing_mask(draft.runs().concat(job.old)) if draft.missing else None
    problem = replace(
        problem, shares=tuple(shares), fixed=old, held_columns=held_columns, gaps=gaps
    )
    return problem.with_free_factors(free)
