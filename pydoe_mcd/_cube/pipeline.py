"""From checked arguments to a design: plan, draw and scramble, optimise, place in cells."""

from dataclasses import replace
from itertools import chain
from math import prod

import numpy as np

from pydoe_mcd._cube.arrays.orthogonal import orthogonal_array
from pydoe_mcd._cube.optimise.effort import require_within_limits
from pydoe_mcd._cube.optimise.level_counts import numbered_levels
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.plan.exact import exact_plans
from pydoe_mcd._cube.plan.oa_shape import array_shape
from pydoe_mcd._cube.plan.plans import Request, SubspacePlan
from pydoe_mcd._cube.plan.sizes import default_sizes, smallest_grid_size, varying
from pydoe_mcd._cube.plan.user_table import table_plan
from pydoe_mcd._support.design import Design, Layout, place
from pydoe_mcd._support.types import Ints, Levels, Rng
from pydoe_mcd._support.wording import Wording, column_names

from . import notices
from .options import Options
from .scramble import rank_within_levels, relabel
from .spreading import avoids_near_duplicates, is_dealt, method

# Past both limits, ordering the rows would take longer than making them.
_MAX_ORDERED_RUNS = 2**18
_MAX_ORDERED_COMBINATIONS = 2**12


def coupled_design(
    n: int,
    problem: Problem,
    runs: int | None,
    options: Options,
    rng: Rng,
    wording: Wording,
    *,
    strict: bool | None,
    keep_grid: bool = False,
    orders_rows: bool = True,
) -> Design:
    """Return an exact design or, unless `strict`, the closest design of that size.

    If `strict` is None, the design is exact wherever it can be. The rows of a large `uniform`
    design are ordered so that every prefix is even. A caller that orders them itself passes
    `orders_rows=False`.
    """
    levels = problem.levels
    if runs is None:
        runs = (keep_grid and smallest_grid_size(n, levels)) or default_sizes(n, levels, 1)[0]
    require_within_limits(runs, n, len(levels), options, wording.size)
    request = Request(n, varying(levels), runs)
    builder = method(problem, n, runs, options, rng, strict=strict is not False)
    plans = exact_plans(request) if keep_grid or builder.seeks_exact else iter(())
    first_plan = next(plans, None)
    if first_plan is None and strict:
        raise notices.refusal(n, levels, runs, wording)
    if keep_grid and isinstance(first_plan, SubspacePlan):
        first_plan = replace(first_plan, keeps_grid=True)
        builder, plans = builder.within_grid(first_plan.s), iter(())
    elif keep_grid and n > 1:
        notices.warn_of_no_grid(n, levels, wording)
    all_plans = None if first_plan is None else chain([first_plan], plans)
    outcome = builder.planned(all_plans)
    if not outcome.is_exact:
        advice = notices.exact_sizes_advice(n, levels, runs, wording) if strict is None else ""
        notices.warn_if_inexact(outcome.layout, levels, wording, advice)
        notices.warn_if_aliased(outcome.layout.categorical, wording)
    elif outcome.near_duplicates:
        better_sizes = notices.better_sizes(
            n, levels, runs, lambda size: avoids_near_duplicates(request, size)
        )
        notices.warn_of_near_duplicates(runs, outcome.near_duplicates, wording, better_sizes)
    notices.warn_of_tied_level(outcome.layout, levels, wording, keeps_grid=keep_grid)
    design = place(outcome.layout, options.jitter(rng))
    if orders_rows and n and options.criterion and is_dealt(options, runs, n, levels):
        is_quick = runs <= _MAX_ORDERED_RUNS or prod(levels) <= _MAX_ORDERED_COMBINATIONS
        return _in_order(design, levels) if is_quick else design
    return design


def _in_order(design: Design, levels: Levels) -> Design:
    """Reorder the rows so that every prefix resembles the whole design."""
    from pydoe_mcd._cube.optimise.row_order import MAX_COLUMNS, order_by_moments

    array, continuous = design
    numbered = numbered_levels(zip(array.T, levels, strict=True), len(array))
    order = order_by_moments(continuous[:, :MAX_COLUMNS].astype(np.float32), numbered)
    return Design(array.take(order, axis=0), continuous.take(order, axis=0))


def weighted_design(n: int, problem: Problem, runs: int, options: Options, rng: Rng) -> Design:
    """Return a design whose levels have the problem's shares."""
    return place(method(problem, n, runs, options, rng).weighted(), options.jitter(rng))


def coupled_to_table(
    table: Ints,
    levels: Levels,
    n: int,
    options: Options,
    rng: Rng,
    wording: Wording,
    *,
    strict: bool | None,
) -> Design:
    """Add `n` continuous columns to the user's table of levels."""
    require_within_limits(len(table), n, len(levels), options, "The design")
    names = column_names(wording.categorical, len(levels))
    plan, is_exact = table_plan(table, levels, n, names, strict=strict)
    builder = method(Problem(levels), n, len(table), options, rng, strict=strict is not False)
    outcome = builder.for_table(table, plan, is_exact=is_exact)
    if not outcome.is_exact:
        notices.warn_if_inexact(outcome.layout, levels, wording, with_balance=False)
    elif outcome.near_duplicates:
        notices.warn_of_near_duplicates(len(table), outcome.near_duplicates, wording, None)
    notices.warn_of_tied_level(outcome.layout, levels, wording)
    return place(outcome.layout, options.jitter(rng))


def built_oa_design(
    n: int,
    runs: int | None,
    strength: int,
    levels: int | None,
    options: Options,
    rng: Rng,
    size_name: str = "samples",
) -> Design:
    """Build an orthogonal array, and return a Latin hypercube based on it."""
    runs, s = array_shape(n, runs, strength, levels, size_name)
    require_within_limits(runs, n, 0, options, size_name)
    array = relabel(orthogonal_array(s, runs, n, strength, rng), (s,) * n, rng)
    return _oa_design(array[rng.permutation(runs)], (s,) * n, options, rng)


def given_oa_design(
    array: Ints, levels: Levels, options: Options, rng: Rng, wording: Wording
) -> Design:
    """Return a Latin hypercube based on the user's array."""
    require_within_limits(len(array), len(levels), 0, options, "array")
    notices.vet_array(array, levels, wording)
    return _oa_design(array, levels, options, rng)


def _oa_design(array: Ints, levels: Levels, options: Options, rng: Rng) -> Design:
    if options.criterion is None:  # the strata already spread each pair of columns
        return place(Layout(array, rank_within_levels(array, rng)), options.jitter(rng))
    builder = method(Problem(levels), len(levels), len(array), options, rng)
    return place(builder.within_strata(array), options.jitter(rng))
