"""From checked arguments to a design: plan, draw and scramble, optimise, place in cells."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from . import _notices as notices
from ._arguments import within_size_limit
from ._arrays.orthogonal import orthogonal_array
from ._design import Design, Layout, place
from ._growth.cells import first_ranks, open_values
from ._growth.levels import added_counts, array_with
from ._optimise.effort import require_affordable, require_room
from ._optimise.problem import Problem
from ._optimise.spread import Spreader
from ._options import Options
from ._plan.exact import exact_plans
from ._plan.oa_shape import array_shape
from ._plan.own_table import table_plan
from ._plan.plans import Request, SubspacePlan
from ._plan.sizes import default_sizes, smallest_grid_size, varying
from ._scramble import relabel
from ._spreading import method
from ._types import Ints, Levels, Rng
from ._wording import Wording, column_names


def coupled_design(
    n: int,
    problem: Problem,
    runs: int | None,
    options: Options,
    rng: Rng,
    wording: Wording,
    *,
    strict: bool,
    keep_grid: bool = False,
) -> Design:
    levels = problem.levels
    if runs is None:
        runs = (keep_grid and smallest_grid_size(n, levels)) or default_sizes(n, levels, 1)[0]
    require_within_limits(runs, n, len(levels), options, wording.size)
    request = Request(n, varying(levels), runs)
    seeks_exact = keep_grid or method(problem, n, runs, options, rng, strict=strict).seeks_exact
    plans = exact_plans(request) if seeks_exact else iter(())
    first = next(plans, None)
    if first is None and strict:
        raise notices.refusal(n, levels, runs, wording)
    if keep_grid and isinstance(first, SubspacePlan):
        problem, plans = replace(problem, strata=(first.s,) * n), iter(())
    elif keep_grid and n > 1:
        notices.warn_of_no_grid(n, levels, wording)
    exact = None if first is None else chain([first], plans)
    outcome = method(problem, n, runs, options, rng, strict=strict).planned(exact)
    design = _placed(outcome.layout, options, rng)
    if not outcome.is_exact:
        notices.warn_if_inexact(design, levels, wording)
    elif outcome.near_duplicates:
        better = notices.better_sizes(n, levels, runs, lambda size: _is_roomy(request, size))
        notices.warn_of_near_duplicates(runs, outcome.near_duplicates, wording, better)
    return design


def _is_roomy(request: Request, runs: int) -> bool:
    rng = np.random.default_rng(0)
    starts: Iterator[Layout] = (plan.draw(rng) for plan in exact_plans(request._replace(runs=runs)))
    with Spreader(Problem(request.levels), Options(progress=False), rng) as spreader:
        return not spreader.exact(starts, strict=True).near_duplicates


def weighted_design(n: int, problem: Problem, runs: int, options: Options, rng: Rng) -> Design:
    return _placed(method(problem, n, runs, options, rng).weighted(), options, rng)


def added_runs(
    problem: Problem, array: Ints, held_factors: Sequence[int], options: Options, rng: Rng
) -> Layout:
    """Choose among `problem.values` for the rows of `array`, and fill in its other factors."""
    runs, values = len(array), problem.values or ()
    ranks = np.tile(np.arange(runs), (len(values), 1))
    for column, own in enumerate(values):
        if column not in problem.held_columns:
            ranks[column] = first_ranks(runs if own is None else len(own), runs, rng)
    start = Layout(_new_levels(problem, array, held_factors, rng), ranks)
    if not options.criterion:
        return start
    free = (j for j in range(len(problem.levels)) if j not in held_factors)
    with Spreader(problem.freeing(free), options, rng) as spreader:
        return spreader.uncoupled(start)


def _new_levels(problem: Problem, array: Ints, held: Sequence[int], rng: Rng) -> Ints:
    old = array[:0] if problem.fixed is None else problem.fixed.categorical
    counts = {
        j: added_counts(np.bincount(old[:, j], minlength=len(shares)), shares, len(array), rng)
        for j, shares in enumerate(problem.level_shares())
        if j not in held
    }
    return array_with(counts, array, problem.levels, rng)


def augmented_design(old: Design, levels: Levels, runs: int, options: Options, rng: Rng) -> Design:
    """Return the new runs only."""
    require_room(
        len(old.continuous), runs, old.continuous.shape[1] + len(levels), options.iterations
    )
    jitter = None if options.centred else rng
    values = tuple(open_values(column, runs, jitter) for column in old.continuous.T)
    array = np.zeros((runs, len(levels)), np.int64)
    layout = added_runs(Problem(levels, values=values, fixed=old), array, (), options, rng)
    continuous = np.empty((runs, len(values)))
    for column, own, ranks in zip(continuous.T, values, layout.ranks, strict=True):
        column[:] = own[ranks]
    return Design(np.array(layout.categorical, np.int64, order="C"), continuous)


def coupled_to_table(
    table: Ints,
    levels: Levels,
    n: int,
    options: Options,
    rng: Rng,
    wording: Wording,
    *,
    strict: bool,
) -> Design:
    require_within_limits(len(table), n, len(levels), options, "The design")
    names = column_names(wording.categorical, len(levels))
    plan, is_exact = table_plan(table, levels, n, names, strict=strict)
    chosen = method(Problem(levels), n, len(table), options, rng, strict=strict)
    outcome = chosen.for_table(table, plan, is_exact=is_exact)
    design = _placed(outcome.layout, options, rng)
    if not outcome.is_exact:
        notices.warn_if_inexact(design, levels, wording, with_balance=False)
    elif outcome.near_duplicates:
        notices.warn_of_near_duplicates(len(table), outcome.near_duplicates, wording, None)
    return design


def built_oa_design(
    n: int,
    runs: int | None,
    strength: int,
    levels: int | None,
    options: Options,
    rng: Rng,
    size_name: str = "samples",
) -> Design:
    runs, s = array_shape(n, runs, strength, levels, size_name)
    require_within_limits(runs, n, 0, options, size_name)
    array = relabel(orthogonal_array(s, runs, n, strength, rng), (s,) * n, rng)
    return _oa_design(array[rng.permutation(runs)], (s,) * n, options, rng)


def given_oa_design(
    array: Ints, levels: Levels, options: Options, rng: Rng, wording: Wording
) -> Design:
    require_within_limits(len(array), len(levels), 0, options, "array")
    notices.vet_array(array, levels, wording)
    return _oa_design(array, levels, options, rng)


def _oa_design(array: Ints, levels: Levels, options: Options, rng: Rng) -> Design:
    chosen = method(Problem(levels), len(levels), len(array), options, rng)
    return _placed(chosen.within_strata(array), options, rng)


def require_within_limits(runs: int, n: int, m: int, options: Options, size_name: str) -> None:
    within_size_limit(runs, n + m, size_name)
    require_affordable(options.criterion, options.iterations, runs, n)


def _placed(layout: Layout, options: Options, rng: Rng) -> Design:
    return place(layout, None if options.centred else rng)
