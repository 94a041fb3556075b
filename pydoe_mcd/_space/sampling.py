"""From named factors to a table of runs."""

from dataclasses import replace

import numpy as np

from .. import _pipeline as pipeline
from .._arguments import shown
from .._design import Design
from .._optimise.criteria import UNIFORM
from .._optimise.effort import MOST_FACTORS
from .._options import Options, read_options
from .._plan.sizes import default_sizes
from .._types import Ints, Rng
from .._warnings import warn
from .._wording import Wording, counted
from .repeats import warn_of_repeats, without_repeats
from .scales import Column
from .specs import Factors, about

_CHUNK = 2**15  # values mapped at a time, which keeps them in the processor's cache


def auto_options(
    factors: Factors, criterion: object, iterations: object, progress: object
) -> Options:
    """Read the options, with "auto" as "uniform" unless there are too many factors for it."""
    if isinstance(criterion, str) and criterion.lower() == "auto":
        criterion = UNIFORM.name if len(factors) <= MOST_FACTORS else None
    return read_options(criterion, iterations, progress)


def no_runs(factors: Factors) -> list[Column]:
    return [np.empty(0, float if kind._indices is None else np.int64) for kind in factors.kinds]


def sample(
    factors: Factors,
    runs: int | None,
    options: Options,
    rng: Rng,
    wording: Wording,
    *,
    strict: bool,
) -> list[Column]:
    n, problem, wording = len(factors.numeric), factors.problem(), factors.wording(wording)
    if strict:
        _refuse_weights(factors, wording)
    runs = runs or default_sizes(n, factors.levels, 1)[0]
    pipeline.require_within_limits(runs, n, len(factors.levels), options, wording.size)
    spreads: dict[int, Ints] = {}
    for j in factors.numeric:
        if factors.kinds[j]._indices is not None:
            with about(factors.names[j]):
                offset = 0.5 if options.centred else rng.uniform(1e-6, 1 - 1e-6)
                spreads[j] = factors.kinds[j]._spread(runs, offset)
    if options.criterion and spreads:
        units = [
            factors.kinds[j]._unit(spreads[j]) if j in spreads else None for j in factors.numeric
        ]
        problem = replace(problem, values=tuple(units))
    if problem.shares:
        design = pipeline.weighted_design(n, problem, runs, options, rng)
    else:
        design = pipeline.coupled_design(n, problem, runs, options, rng, wording, strict=strict)
    columns, none = _columns(factors, design, spreads), no_runs(factors)
    movable = factors.numeric if strict else list(range(len(factors)))
    columns = without_repeats(factors, columns, none, movable, rng)
    cause = f"an exact design needs that, unlike {wording.not_strict}" if strict else WEIGHTS_REPEAT
    warn_of_repeats(factors, columns, none, wording.most_runs, cause)
    if problem.shares or not wording.minds_inexact or max(factors.levels, default=0) <= runs:
        warn_of_unused_levels(factors, columns, {})  # or the warning of an inexact design said it
    return columns


WEIGHTS_REPEAT = "the weights ask for more runs at a level than it has"


def _refuse_weights(factors: Factors, wording: Wording) -> None:
    for j, choice in factors.choices.items():
        if choice._shares is not None:
            raise ValueError(
                f"Factor {shown(factors.names[j])} has unequal weights, but an exact design holds "
                f"every level equally often. Use {wording.not_strict}, or drop the weights."
            )


def _columns(factors: Factors, design: Design, spreads: dict[int, Ints]) -> list[Column]:
    runs = len(design.continuous)
    columns = dict(zip(factors.categorical, design.categorical.T, strict=True))
    for j in factors.numeric:
        columns[j] = np.empty(runs, np.int64 if j in spreads else np.float64)
    step = max(_CHUNK // max(len(factors.numeric), 1), 2048)
    for start in range(0, runs, step):
        for j, unit in zip(factors.numeric, design.continuous[start : start + step].T, strict=True):
            with about(factors.names[j]):
                own = (
                    spreads[j][(unit * runs).astype(int)]
                    if j in spreads
                    else factors.kinds[j]._at(unit)
                )
            columns[j][start : start + step] = own
    return [columns[j] for j in range(len(factors))]


def warn_of_unused_levels(
    factors: Factors, columns: list[Column], possible: dict[int, Column]
) -> None:
    """`possible` has the levels that a constraint allows. An ordered choice may skip some."""
    for j, choice in factors.choices.items():
        if choice.ordered and choice._shares is None:
            continue
        is_unused = np.bincount(columns[j], minlength=len(choice.labels)) == 0
        if j in possible:
            is_unused &= np.bincount(possible[j], minlength=len(choice.labels)) > 0
        if unused := [choice.labels[level] for level in np.flatnonzero(is_unused)[:13]]:
            warn(
                f"With {counted(len(columns[j]), 'run')}, factor {shown(factors.names[j])} never "
                f"takes {shown(unused)}. Use more runs, or fewer labels."
            )
