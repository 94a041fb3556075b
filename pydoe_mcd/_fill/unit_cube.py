"""Runs added to a design on the unit cube, which is a space of labels and unit ranges."""

import numpy as np

from .._design import Design
from .._factors.choice import Choice
from .._factors.named import Factors
from .._factors.ranges import Real
from .._factors.runs import Runs
from .._options import Options
from .._target.target import Target
from .._types import Levels, Rng
from .._wording import Wording
from .fill import fill
from .job import Settings


def added_to(old: Design, levels: Levels, count: int, options: Options, rng: Rng) -> Design:
    """Return the new runs only."""
    m, n = len(levels), old.continuous.shape[1]
    if m + n == 0:
        return Design(np.empty((count, 0), np.int64), np.empty((count, 0)))
    kinds = [Choice(map(str, range(s))) for s in levels] + [Real(0, 1)] * n
    factors = Factors(dict(enumerate(kinds)))
    runs = Runs(factors, [*old.categorical.T, *old.continuous.T])
    settings = Settings(options, rng, Wording(minds_inexact=False), minds_shares=False)
    array, unit = fill(Target(factors), runs, count, settings).design()
    return Design(np.ascontiguousarray(array), np.ascontiguousarray(unit))
