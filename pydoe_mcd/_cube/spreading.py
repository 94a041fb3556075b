"""Choose between annealing and dealing."""

from math import prod

import numpy as np

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.effort import can_anneal
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.optimise.spread import Spreader
from pydoe_mcd._cube.options import Options
from pydoe_mcd._cube.plan.exact import exact_plans
from pydoe_mcd._cube.plan.plans import Request
from pydoe_mcd._support.types import Levels, Rng

from .annealing import Annealing
from .dealing.method import Dealing
from .method import Method

# With no criterion.
_MIN_DEALT_RUNS = 256  # a smaller design gains too little to wait for the import of scipy.stats
_MIN_DEALT_REPLICATES = 8  # with fewer, evenly spaced ranks raise the correlations in a level
# For `uniform`.
WELL_ANNEALED_RUNS = 2000  # below this, annealing is quick, and has the lower discrepancy
_REPLICATES_TO_BEAT_ANNEALING = 64


def is_dealt(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether a design is dealt. Any other is drawn, and annealed as far as it needs that.

    An explicit `iterations` asks for annealing, wherever the size allows that.
    """
    if options.criterion is None:
        return n > 0 and runs >= max(_MIN_DEALT_RUNS, _MIN_DEALT_REPLICATES * prod(levels))
    if options.criterion != UNIFORM:
        return False
    if not can_anneal(UNIFORM, runs, n):
        return True
    has_replicates = runs >= _REPLICATES_TO_BEAT_ANNEALING * prod(levels)
    return runs >= WELL_ANNEALED_RUNS and has_replicates and options.iterations is None


def method(
    problem: Problem, n: int, runs: int, options: Options, rng: Rng, *, strict: bool = False
) -> Method:
    method_type = Dealing if is_dealt(options, runs, n, problem.levels) else Annealing
    return method_type(problem, n, runs, options, rng, strict)


def avoids_near_duplicates(request: Request, runs: int) -> bool:
    """Tell whether the request has an exact design of `runs` runs with no near-duplicates."""
    rng = np.random.default_rng(0)
    starts = (plan.draw(rng) for plan in exact_plans(request._replace(runs=runs)))
    with Spreader(Problem(request.levels), Options(progress=False), rng) as spreader:
        return not spreader.exact(starts, strict=True).near_duplicates
