"""Runs that are added to others, or that must meet a constraint.

The factors that a constraint depends on are chosen from a pool of feasible points. They are then
held, as the old runs are, while the optimiser arranges all the other factors.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from .. import _pipeline as pipeline
from .._design import interaction_weight
from .._growth.cells import open_cells, open_values
from .._growth.levels import added_counts, counts_along
from .._optimise.criteria import UNIFORM
from .._optimise.effort import require_room
from .._optimise.progress import progress_bar
from .._options import Options
from .._types import Floats, Rng
from .._warnings import warn
from .region import Pool, Verdict, changing_verdicts, feasible_pool
from .repeats import warn_of_repeats, without_repeats
from .runs import as_design
from .sampling import WEIGHTS_REPEAT, warn_of_unused_levels
from .scales import Column, Factor
from .specs import Factors, about

_FEW_VALUES = 16  # per run; a factor with more is filled cell by cell, as a continuous one is


def added_runs(
    factors: Factors,
    old: list[Column],
    runs: int,
    allows: Verdict | None,
    options: Options,
    rng: Rng,
) -> list[Column]:
    require_room(len(old[0]), runs, len(factors), options.iterations)
    held: dict[int, Column] = {}
    possible: dict[int, Column] = {}
    different, is_counted = factors.different_runs(), True
    for binds_all in (False, True):  # the second, if the probes missed a factor
        if allows is not None:
            size = int(np.clip(8 * (len(old[0]) + runs), 4096, max(8192, 3 * runs)))
            pool = feasible_pool(factors, allows, size, rng, binds_all=binds_all)
            held, different = _from_pool(factors, pool, size, old, runs, options, rng)
            possible, is_counted = {j: pool.columns[j] for j in held}, pool.is_complete or not held
        columns = _around(factors, old, held, runs, options, rng)
        free = [j for j in range(len(factors)) if j not in held]
        columns = without_repeats(factors, columns, old, free, rng)
        if allows is None or allows(columns).all():
            break
    else:
        raise changing_verdicts()
    if held and options.criterion not in (None, UNIFORM):
        warn(
            f"The factors that the constraint involves are spread by {UNIFORM.name!r}. The "
            "criterion that was asked for arranges only the others."
        )
    whole = [np.concatenate(pair) for pair in zip(old, columns, strict=True)]
    warn_of_unused_levels(factors, whole, possible)
    cause = "the levels' shares ask for more runs than some have" if held else WEIGHTS_REPEAT
    if allows is not None and len(old[0]):  # those outside the region use up none of its runs
        old = [column[is_inside] for is_inside in [allows(old)] for column in old]
    warn_of_repeats(factors, columns, old, different, cause, is_counted=is_counted)
    return columns


def _from_pool(
    factors: Factors,
    pool: Pool,
    size: int,
    old: list[Column],
    runs: int,
    options: Options,
    rng: Rng,
) -> tuple[dict[int, Column], int | None]:
    """Return the columns of the bound factors, and how many different runs are feasible."""
    if not pool.bound:
        return {}, factors.different_runs()
    from .._optimise.criteria.uniform import kernel_shapes
    from .._optimise.exchange import Points, choose

    numeric, categorical = (
        [j for j in kind if j in pool.bound] for kind in (factors.numeric, factors.categorical)
    )

    def rows(columns: list[Column]) -> list[tuple[float, ...]]:
        return list(zip(*(columns[j].tolist() for j in pool.bound), strict=True))

    def points(columns: list[Column]) -> Points:
        places = [factors.kinds[j]._unit(columns[j]) - 0.5 for j in numeric]
        levels = [columns[j] for j in pool.bound if j in factors.choices]
        shaped = np.reshape(levels, (len(levels), len(columns[0]))).T
        return Points(np.array(places + [columns[j] for j in categorical], float), shaped)

    each = factors.different_runs([j for j in range(len(factors)) if j not in pool.bound])
    different = each and factors.different_runs() and each * len(set(rows(pool.columns)))
    columns, weights = _thinned(pool, size + len(old[0]), rng)
    first_with = {row: point for point, row in reversed(list(enumerate(rows(columns))))}
    merged = np.bincount([first_with[row] for row in rows(columns)], weights)
    distinct = np.array(sorted(first_with.values()))
    columns, used = [column[distinct] for column in columns], Counter(rows(_distinct(old)))
    is_continuous = factors.different_runs(pool.bound) is None
    most = 1 if is_continuous else min(each or np.inf, len(old[0]) + runs)
    room = np.array([most - used[row] for row in rows(columns)], float)
    levels = tuple(len(factors.choices[j].labels) for j in categorical)
    shapes = kernel_shapes(len(numeric), levels, 1.0, interaction_weight(len(numeric), levels))
    with progress_bar("constraint", options.progress) as advance:
        chosen = choose(
            points(columns), merged[distinct], room, points(old), shapes, runs, rng, advance
        )
    return {j: columns[j][chosen] for j in pool.bound}, different


def _distinct(columns: list[Column]) -> list[Column]:
    firsts = np.unique(np.column_stack(columns), axis=0, return_index=True)[1]
    return [column[firsts] for column in columns]


def _thinned(pool: Pool, size: int, rng: Rng) -> tuple[list[Column], Floats]:
    """Keep about `size` points of a much larger pool, each by the chance of its weight."""
    if len(pool.weights) <= 2 * size:
        return pool.columns, pool.weights
    chances = np.minimum(size * (pool.weights + 1 / len(pool.weights)), 1)
    is_kept = np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0) > 0
    weights = (pool.weights / chances)[is_kept]
    return [column[is_kept] for column in pool.columns], weights / weights.sum()


def _around(
    factors: Factors,
    old: list[Column],
    held: dict[int, Column],
    runs: int,
    options: Options,
    rng: Rng,
) -> list[Column]:
    offers, units = {}, []
    for j in factors.numeric:
        kind = factors.kinds[j]
        with about(factors.names[j]):
            offers[j] = held[j] if j in held else _open(kind, old[j], runs, options, rng)
        units.append(kind._unit(offers[j]))
    array = np.zeros((runs, len(factors.levels)), np.int64)
    problem, held_factors = factors.problem(), []
    shares = problem.level_shares()
    for place, j in enumerate(factors.categorical):
        if j in held:
            array[:, place], whole = held[j], np.concatenate([old[j], held[j]])
            shares[place] = np.bincount(whole, minlength=factors.levels[place]) / len(whole)
            held_factors.append(place)
    problem = replace(
        problem,
        values=tuple(units),
        shares=tuple(shares),
        fixed=as_design(factors, old),
        held_columns=tuple(place for place, j in enumerate(factors.numeric) if j in held),
    )
    layout = pipeline.added_runs(problem, array, held_factors, options, rng)
    columns = dict(zip(factors.categorical, layout.categorical.T.astype(np.int64), strict=True))
    columns |= {j: offers[j][ranks] for j, ranks in zip(factors.numeric, layout.ranks, strict=True)}
    return [columns[j] for j in range(len(factors))]


def _open(kind: Factor, old: Column, runs: int, options: Options, rng: Rng) -> Column:
    """Return the values that new runs may take: one per empty cell, or the scarcest of few."""
    indices, total = kind._indices, len(old) + runs
    if indices is None:
        return kind._at(open_values(kind._unit(old), runs, None if options.centred else rng))
    if len(indices) > _FEW_VALUES * total:
        ordered = np.sort(old)
        empty = open_cells(kind._below(ordered), kind._below(ordered + 1), total)
        return kind._at((empty + 0.5) / total)
    every = np.arange(indices.start, indices.stop + 1)
    have = np.bincount((old - indices.start).clip(0, len(indices) - 1), minlength=len(indices))
    shares = np.diff(kind._below(every))
    if getattr(kind, "_shares", None) is not None:
        return np.repeat(every[:-1], added_counts(have, shares, runs, rng))
    return np.repeat(every[:-1], counts_along(have, shares / shares.sum(), runs))
