"""Which way to a `uniform` design has the lowest errors, by the runs per combination of levels."""

from math import prod

from .._optimise.criteria import UNIFORM
from .._optimise.effort import can_anneal
from .._options import Options
from .._types import Levels

# The runs per combination from which lattices do better than each alternative.
BEAT_RANDOM_PAIRING, _BEAT_SOBOL, _BEAT_ANNEALING = 5, 32, 64
_RUNS_PER_COLUMN = 3  # a smaller lattice would have to repeat its components
_WELL_ANNEALED_RUNS = 2000  # below this, annealing is quick, and has the lower discrepancy


def is_constructed(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether to construct, and not to anneal. Given `iterations`, anneal if that can be."""
    if options.criterion != UNIFORM:
        return False
    if not can_anneal(UNIFORM, runs, n):
        return True
    is_as_good = runs >= _WELL_ANNEALED_RUNS and _has_replicates(runs, n, levels, _BEAT_ANNEALING)
    return is_as_good and n > 0 and options.iterations is None


def is_lattice(options: Options, runs: int, n: int, levels: Levels) -> bool:
    return is_constructed(options, runs, n, levels) and suits_lattices(runs, n, levels)


def suits_lattices(runs: int, n: int, levels: Levels) -> bool:
    return _has_replicates(runs, n, levels, _BEAT_SOBOL)


def _has_replicates(runs: int, n: int, levels: Levels, least: int) -> bool:
    return runs >= prod(levels) * max(least, _RUNS_PER_COLUMN * n)
