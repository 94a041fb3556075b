"""Count the pairs of independent factors that the verdict would fault in a small design.

The optimiser weighs all pairs together. Among many factors and few runs, it can leave one pair
poor: a level misses a stretch of a range, say. Under rules no coupling prevents that.

The verdict itself first samples the target, which takes about as long as making the design. That is
needless for independent factors, whose own runs show the distribution that each level is due.
"""

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.checker.pair_problems import judge_pairs
from pydoe_mcd._report.checker.variables import Law, Variable
from pydoe_mcd._sampling.blocks.partition import Blocks


def count_weak_spots(runs: Runs, blocks: Blocks) -> int:
    names, groups = runs.factors.names, blocks.groups
    free = {block.factors.names[0] for block in blocks.offering if block.is_free}
    variables = [
        _variable(runs, position, is_free=name in free and len(groups[name]) == 1)
        for position, name in enumerate(names)
    ]
    factor_of = {variable.name: name for variable, name in zip(variables, names, strict=True)}
    _, faulted = judge_pairs(variables)
    return sum(factor_of[second] not in groups[factor_of[first]] for first, second in faulted)


def _variable(runs: Runs, position: int, *, is_free: bool) -> Variable:
    """Return a factor's runs, named by its position."""
    name, factor = runs.factors.names[position], runs.factors.by_position[position]
    exists = runs.exists(name)
    values, codes, counts = np.unique(
        runs.column(name)[exists], return_inverse=True, return_counts=True
    )
    shares = counts / counts.sum()
    if not factor.has_order:
        support = np.arange(len(values), dtype=float)
    else:
        support = factor.coded_mid_cdf(values) if is_free else np.cumsum(shares) - shares / 2
    places = np.full(len(runs), np.nan)
    places[exists] = support[codes]
    law = None if factor.indices is None else Law(support, shares)
    labels = () if factor.has_order else values.tolist()
    return Variable(str(position), places, law, factor.has_order, labels)
