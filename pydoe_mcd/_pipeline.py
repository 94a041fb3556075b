"""The one path from checked arguments to a design: plan, scramble, optimise, place in cells."""

import numpy as np

from ._arguments import within_size_limit
from ._arrays.balance import uneven_pair
from ._arrays.orthogonal import orthogonal_array
from ._checker.report import check, shortcomings
from ._design import Design, Layout, place
from ._optimise.effort import require_affordable
from ._options import Options
from ._orderings.bins import tied_pair
from ._plan.closest import closest_plan
from ._plan.exact import exact_plan
from ._plan.oa_shape import array_shape
from ._plan.own_table import table_plan
from ._plan.plans import Plan, SubspacePlan
from ._plan.replicated import replicated_plan
from ._plan.sizes import default_sizes, refusal, smallest_grid_size, varying
from ._scramble import rank_within_levels, relabel, shuffle_runs
from ._types import Ints, Levels, Rng
from ._warnings import warn


def coupled_design(
    n: int,
    levels: Levels,
    runs: int | None,
    options: Options,
    rng: Rng,
    *,
    strict: bool,
    keep_grid: bool = False,
    size_name: str = "samples",
) -> Design:
    if runs is None:
        runs = (keep_grid and smallest_grid_size(n, levels)) or default_sizes(n, levels, 1)[0]
    within_size_limit(runs, n + len(levels), size_name)
    require_affordable(options, runs, n)
    factors = varying(levels)
    exact = exact_plan(n, factors, runs)
    if exact is None and strict:
        raise refusal(n, levels, runs, size_name)
    plan = exact or closest_plan(n, factors, runs)
    has_grid = isinstance(plan, SubspacePlan)
    if keep_grid and not has_grid and n > 1:
        size = smallest_grid_size(n, levels)
        advice = f"Use {size_name}={size}" if size else "It needs equal, prime-power level counts"
        warn(f"keep_grid=True has no effect: this design has no grid to keep. {advice}.")
    starts = [_scrambled(plan, levels, rng)]
    if options.spreads_runs and (rival := replicated_plan(exact)):
        starts.append(_scrambled(rival, levels, rng))
    strata = (factors[0] if keep_grid and has_grid else 1,) * n
    design = _finish(starts, levels, strata, options, rng)
    if exact is None:
        _warn_if_lacking(design, levels, options, has_unused_levels=max(levels) > runs)
    return design


def _scrambled(plan: Plan, levels: Levels, rng: Rng) -> Layout:
    """Draw the plan with random labels and row order, and put back the factors of one level."""
    layout, factors = plan.draw(rng), varying(levels)
    layout = shuffle_runs(Layout(relabel(layout.categorical, factors, rng), layout.ranks), rng)
    if factors == levels:
        return layout
    categorical = np.zeros((len(layout.categorical), len(levels)), layout.categorical.dtype)
    categorical[:, np.array(levels) > 1] = layout.categorical
    return Layout(categorical, layout.ranks)


def coupled_to_table(
    table: Ints, levels: Levels, n: int, options: Options, rng: Rng, *, strict: bool
) -> Design:
    within_size_limit(len(table), n + len(levels), "The design")
    require_affordable(options, len(table), n)
    plan, is_sure = table_plan(table, levels, n, strict)
    design = _finish([Layout(table, plan.draw(rng).ranks)], levels, (1,) * n, options, rng)
    if not is_sure:
        _warn_if_lacking(design, levels, options, with_balance=False)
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
    require_affordable(options, runs, n)
    array = relabel(orthogonal_array(s, runs, n, strength, rng), (s,) * n, rng)
    return _oa_design(array[rng.permutation(runs)], (s,) * n, options, rng)


def given_oa_design(array: Ints, levels: Levels, options: Options, rng: Rng) -> Design:
    within_size_limit(len(array), len(levels), "array")
    require_affordable(options, len(array), len(levels))
    for index, column in enumerate(array.T):
        tally = np.bincount(column)
        if tally.min() != tally.max():
            raise ValueError(
                f"Each column of array must hold its levels equally often, but those of column "
                f"{index} appear from {tally.min()} to {tally.max()} times. Use a balanced array, "
                "or oa_lhd(n) to have one built."
            )
    if pair := uneven_pair(array, levels):
        warn(
            f"The array is not orthogonal: columns {pair[0]} and {pair[1]} do not hold all their "
            "level pairs equally often. The result is Latin, but does not fill their grid evenly."
        )
    return _oa_design(array, levels, options, rng)


def _oa_design(array: Ints, levels: Levels, options: Options, rng: Rng) -> Design:
    """Here the array is no input of the simulator: it only sets each column's strata."""
    return _finish([Layout(array, rank_within_levels(array, rng))], (), levels, options, rng)


def _finish(
    starts: list[Layout], coupled: Levels, strata: Levels, options: Options, rng: Rng
) -> Design:
    """Optimise each start within the `coupled` factors' bins and the `strata`. Place the best."""
    layout = starts[0]
    if options.criterion and layout.ranks.shape[0] > 0 and layout.ranks.shape[1] > 2:
        from ._optimise.driver import optimise

        results = [optimise(start, coupled, strata, options, rng) for start in starts]
        _, layout = min(results, key=lambda result: result[0])
    return place(layout, None if options.centred else rng)


def _warn_if_lacking(
    design: Design,
    levels: Levels,
    options: Options,
    *,
    with_balance: bool = True,
    has_unused_levels: bool = False,
) -> None:
    report = check(*design)
    lacks = shortcomings(report, with_balance=with_balance)
    if has_unused_levels:
        lacks.insert(0, "a factor has more levels than there are runs")
    if lacks:
        coupling = "1" if report.coupled else f"{min(report.coupling, 0.999):.3f}"
        message = (
            f"The {len(design.continuous)}-run design is Latin but not exact: "
            f"{', and '.join(lacks)}. Its coupling is {coupling}."
        )
        if options.spreads_runs and (pair := tied_pair(design.continuous, levels)):
            message += (
                f" Runs {pair[0]} and {pair[1]} stay close: they share a bin in every column."
            )
        warn(message)
