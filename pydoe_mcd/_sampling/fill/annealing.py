"""Hand a draft to the optimiser, which moves neither the old runs nor the held factors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pydoe_mcd._cube import flaws
from pydoe_mcd._cube.optimise.problem import CommonRows, Problem
from pydoe_mcd._cube.optimise.spread import Spreader
from pydoe_mcd._sampling.methods.similarity import missing_mask
from pydoe_mcd._support.design import Layout

from .job import Draft, Job, Settings


def annealed(job: Job, draft: Draft, common_rows: CommonRows | None) -> Draft:
    """Return the draft with its free factors rearranged to suit the criterion."""
    factors, settings = job.factors, job.settings
    numeric = zip(factors.numeric, draft.by_rank, strict=True)
    problem = Problem(
        factors.levels,
        values=tuple(factors.by_position[j].coded_mid_cdf(values) for j, values in numeric),
        shares=factors.level_shares(),
        fixed=None if job.is_planned else job.old.design(),
        common_rows=common_rows,
    )
    if common_rows is not None:  # even shares may have given way, and must not be restored
        problem = problem.with_counted_shares(draft.layout, _uneven_factors(problem, draft.layout))
    if job.is_planned:
        return replace(draft, layout=_with_coupling(problem, draft.layout, settings))
    with Spreader(_around_held(job, problem, draft), settings.options, settings.rng) as spreader:
        return replace(draft, layout=spreader.uncoupled(draft.layout))


def _uneven_factors(problem: Problem, layout: Layout) -> Iterator[int]:
    """Yield the factors without weights whose levels differ by more than a run."""
    for j, levels in enumerate(problem.all_levels(layout)):
        counts = np.bincount(levels, minlength=problem.levels[j])
        if j not in problem.weighted_factors and np.ptp(counts) > 1:
            yield j


def _with_coupling(problem: Problem, start: Layout, settings: Settings) -> Layout:
    """Anneal the planner's design. An exact design stays exact."""
    is_exact = not problem.shares and flaws.is_exact(start, problem.levels)
    if problem.shares:
        problem = problem.with_free_factors(range(len(problem.levels)))
    with Spreader(problem, settings.options, settings.rng) as spreader:
        outcome = spreader.exact([start], strict=True) if is_exact else spreader.closest(start)
    return outcome.layout


def _around_held(job: Job, problem: Problem, draft: Draft) -> Problem:
    """Return the problem with the held factors fixed, and the others free.

    A held categorical factor's shares are set to those that its block gave it.
    """
    factors, held = job.factors, job.held_positions
    held_factors = [column for column, j in enumerate(factors.categorical) if j in held]
    free_factors = [column for column, j in enumerate(factors.categorical) if j not in held]
    held_columns = tuple(column for column, j in enumerate(factors.numeric) if j in held)
    gaps = missing_mask(draft.runs().concat(job.old)) if draft.missing else None
    shares = tuple(problem.level_shares())
    problem = replace(problem, shares=shares, held_columns=held_columns, gaps=gaps)
    return problem.with_counted_shares(draft.layout, held_factors).with_free_factors(free_factors)
