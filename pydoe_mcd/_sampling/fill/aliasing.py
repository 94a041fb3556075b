"""Keep the main effects of choices apart in a study that has barely enough runs for them.

Even pairs of levels do not ensure that. Two choices can split the runs into sets that share no
level, and then no model can tell the effect of one choice from that of the other.
"""

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.types import Floats, Rng

_MAX_RUNS = 128  # a larger study seldom has so many effects, and each try would be slow
_MAX_TRIES = 1000


def without_aliasing(target: Target, blocks: Blocks, old: Runs, new: Runs, rng: Rng) -> Runs:
    """Let new runs swap levels of a free choice, until the choices' effects can all be estimated.

    No swap makes pairs of levels less even, or repeats a run.
    """
    factors = target.factors
    free = {block.factors.names[0] for block in blocks.offering if block.is_free}
    choices = [factors.names[j] for j in factors.categorical]
    choices = [name for name in choices if name in free and name not in target.conditions]
    total = len(old) + len(new)
    if len(choices) < 2 or total > _MAX_RUNS:
        return new
    deciders = target.conditions.deciders_of(factors.names)
    movable = [name for name in choices if name not in deciders]
    indicators = _indicators(old.concat(new), choices)
    parameters = len(indicators) - len(choices) + 1
    if not movable or len(new) < 2 or parameters > total:
        return new
    rank, unevenness = np.linalg.matrix_rank(indicators), _unevenness(indicators)
    for _ in range(_MAX_TRIES):
        if rank == parameters:
            break
        name, pair = movable[rng.integers(len(movable))], rng.choice(len(new), 2, replace=False)
        swapped = new.with_values({name: new.column(name)[pair[::-1]]}, pair)
        tried = _indicators(old.concat(swapped), choices)
        if (
            _unevenness(tried) <= unevenness
            and (tried_rank := np.linalg.matrix_rank(tried)) > rank
            and old.concat(swapped).count_distinct() >= old.concat(new).count_distinct()
        ):
            new, rank, unevenness = swapped, tried_rank, _unevenness(tried)
    return new


def _indicators(runs: Runs, choices: list[object]) -> Floats:
    """Return a row for each level in use, which marks its runs."""
    columns = map(runs.column, choices)
    return np.vstack([np.unique(column)[:, None] == column for column in columns]).astype(float)


def _unevenness(indicators: Floats) -> float:
    """Return the sum of the squared counts of pairs of levels, which even pairs minimise."""
    return float(((indicators @ indicators.T) ** 2).sum())
