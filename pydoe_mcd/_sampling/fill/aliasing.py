"""Keep the main effects of free choices apart in a study that has barely enough runs for them."""

import numpy as np

from pydoe_mcd._cube.arrays import aliasing
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.blocks.partition import Blocks
from pydoe_mcd._support.types import Ints, Rng


def without_aliasing(target: Target, blocks: Blocks, old: Runs, new: Runs, rng: Rng) -> Runs:
    """Let new runs swap levels of the choices that no rule involves. No swap repeats a run."""
    factors = target.factors
    free = {block.factors.names[0] for block in blocks.offering if block.is_free}
    choices = [factors.names[j] for j in factors.categorical]
    choices = [name for name in choices if name in free and name not in target.conditions]
    if not choices or len(old) + len(new) > aliasing.MAX_RUNS:
        return new
    deciders = target.conditions.deciders_of(factors.names)
    movable = [j for j, name in enumerate(choices) if name not in deciders]
    study = old.concat(new)

    def with_levels(array: Ints) -> Runs:
        return new.with_values(dict(zip(choices, array[len(old) :].T, strict=True)), slice(None))

    def adds_no_repeat(array: Ints) -> bool:
        return old.concat(with_levels(array)).count_distinct() >= study.count_distinct()

    start = np.column_stack([study.column(name) for name in choices])
    return with_levels(aliasing.without_aliasing(start, movable, rng, len(old), adds_no_repeat))
