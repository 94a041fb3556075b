"""Flatten the waves that a lattice leaves between factors that are to be independent.

A lattice is even in each pair of its columns, but not in every three. A factor under a rule follows
several columns at once, so a short dual vector of three can show as a mesh in the plot of two
factors. With many factors nearly every lattice has one, so another draw would not help. A small,
smooth shift of one factor does, and leaves the lattice nearly as good for averages as it was.

The shift reorders a free factor's values before the maps apply, so every rule still holds.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.quasi.thresholds import WELL_ANNEALED_RUNS
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.cosines import flattening_shifts, typical_shift

from .independence import Pair
from .job import Job
from .waves import Ranking, Waves, find_waves

_MAX_ROUNDS = 3


def without_waves(
    job: Job, start: Runs, pairs: Sequence[Pair], apply_maps: Callable[[Runs], Runs]
) -> Runs:
    """Map the job's paired runs, and do so again after a shift while these pairs show waves.

    Runs that can repeat are not shifted, as that would undo the trades that keep them distinct.
    """
    mapped = apply_maps(start)
    is_lattice = job.settings.options.criterion == UNIFORM and job.total >= WELL_ANNEALED_RUNS
    if not is_lattice or job.cardinality is not None:
        return mapped
    free = (block.factors for block in job.blocks if block.is_free)
    movable = {name for factors in free for name, factor in factors.items() if factor.has_order}
    pairs = [pair for pair in pairs if movable.intersection(pair)]
    for _ in range(_MAX_ROUNDS):
        found = find_waves(mapped, pairs)
        if not found:
            break
        ranking = Ranking(mapped)
        for waves in found:
            options = [option for option in (waves, waves.swapped()) if option.first in movable]
            gentlest = min(options, key=lambda option: _mean_squared_move(mapped, option))
            start = _shifted(start, ranking, gentlest)
        mapped = apply_maps(start)
    return mapped


def _mean_squared_move(runs: Runs, waves: Waves) -> float:
    """Estimate how far flattening moves the first factor. With few values, it moves in steps."""
    shift = typical_shift(waves.terms)
    step = 1 / len(np.unique(runs.column(waves.first)))
    return shift * max(shift, step)


def _shifted(start: Runs, mapped_ranking: Ranking, waves: Waves) -> Runs:
    """Reorder the first factor's values, in the runs that have both factors once mapped."""
    name = waves.first
    rows, *places = mapped_ranking.plane(name, waves.second)
    wanted = mapped_ranking.alike(start).places(name, rows) + flattening_shifts(
        waves.terms, *places
    )
    values = np.sort(start.column(name)[rows])
    return start.with_values({name: values}, np.flatnonzero(rows)[np.argsort(wanted)])
