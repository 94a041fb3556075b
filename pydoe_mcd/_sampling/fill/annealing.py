"""Hand a draft to the optimiser, with the old runs and the larger blocks held."""

from dataclasses import replace

import numpy as np

from pydoe_mcd._cube.optimise.problem import CommonRows, Problem
from pydoe_mcd._cube.optimise.spread import Spreader
from pydoe_mcd._report.checker.report import Report
from pydoe_mcd._sampling.methods.similarity import missing_mask
from pydoe_mcd._support.design import Layout, place

from .job import Draft, Job, Settings


def annealed(job: Job, draft: Draft, common_rows: CommonRows | None) -> Draft:
    factors, settings = job.factors, job.settings
    numeric = zip(factors.numeric, draft.by_rank, strict=True)
    problem = Problem(
        factors.levels,
        values=tuple(factors.by_position[j].coded_mid_cdf(values) for j, values in numeric),
        shares=factors.level_shares(),
        common_rows=common_rows,
    )
    if job.is_planned:
        return replace(draft, layout=_with_coupling(problem, draft.layout, settings))
    with Spreader(_around_held(job, problem, draft), settings.options, settings.rng) as spreader:
        return replace(draft, layout=spreader.uncoupled(draft.layout))


def _with_coupling(problem: Problem, start: Layout, settings: Settings) -> Layout:
    """Anneal the planner's design. An exact one stays exact."""
    is_exact = not problem.shares and Report(*place(start, None)).exact
    if problem.shares:
        problem = problem.freeing(range(len(problem.levels)))
    with Spreader(problem, settings.options, settings.rng) as spreader:
        outcome = spreader.exact([start], strict=True) if is_exact else spreader.closest(start)
    return outcome.layout


def _around_held(job: Job, problem: Problem, draft: Draft) -> Problem:
    """A held factor's shares are those that its block gave it."""
    factors, held, old, layout = job.factors, job.held, job.old.design(), draft.layout
    shares, free = problem.level_shares(), []
    for place_in_array, j in enumerate(factors.categorical):
        if j in held:
            whole = np.append(
                old.categorical[:, place_in_array], layout.categorical[:, place_in_array]
            )
            counts = np.bincount(whole, minlength=factors.levels[place_in_array])
            shares[place_in_array] = counts / len(whole)
        else:
            free.append(place_in_array)
    held_columns = tuple(column for column, j in enumerate(factors.numeric) if j in held)
    gaps = missing_mask(draft.runs().concat(job.old)) if draft.missing else None
    problem = replace(
        problem, shares=tuple(shares), fixed=old, held_columns=held_columns, gaps=gaps
    )
    return problem.freeing(free)
