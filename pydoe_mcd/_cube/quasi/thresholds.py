"""Which way to a `uniform` design has the lowest errors, by the runs per combination of levels."""

from math import prod

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.effort import can_anneal
from pydoe_mcd._cube.options import Options
from pydoe_mcd._support.types import Levels

# The runs per combination from which lattices do better than each alternative.
BEAT_RANDOM_PAIRING, _BEAT_POINTS, _BEAT_ANNEALING = 5, 32, 64
_RUNS_PER_COLUMN = 3  # a smaller lattice would have to repeat its components
_COPIES_PER_RUN, _MAX_FAMILIES = 2, 4  # the first is per run of one copy
_MAX_ORDERED_RUNS = 2**18
_WELL_ANNEALED_RUNS = 2000  # below this, annealing is quick, and has the lower discrepancy


def is_constructed(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether to construct, and not to anneal. Given `iterations`, anneal if that can be."""
    if options.criterion != UNIFORM:
        return False
    if not can_anneal(UNIFORM, runs, n):
        return True
    is_as_good = runs >= _WELL_ANNEALED_RUNS and _has_replicates(runs, n, levels, _BEAT_ANNEALING)
    return is_as_good and n > 0 and options.iterations is None


def is_worth_ordering(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Ordering the rows of very many combinations would take longer than constructing them."""
    is_quick = runs <= _MAX_ORDERED_RUNS or suits_lattices(runs, n, levels)
    return is_quick and is_constructed(options, runs, n, levels)


def is_poor_if_exact(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Coupling then leaves each combination to itself, and pairs of columns are nearly random."""
    return (
        n > 1 and is_constructed(options, runs, n, levels) and not can_interlock(runs, prod(levels))
    )


def suits_lattices(runs: int, n: int, levels: Levels) -> bool:
    """Tell whether a lattice per combination does better than one set of points for all."""
    combinations = prod(levels)
    if not (can_interlock(runs, combinations) and has_room_for_lattices(runs, n, levels)):
        return False
    return combinations <= _MAX_FAMILIES * most_copies(runs // combinations, n)


def has_room_for_lattices(runs: int, n: int, levels: Levels) -> bool:
    return _has_replicates(runs, n, levels, _BEAT_POINTS)


def can_interlock(runs: int, combinations: int) -> bool:
    """Tell whether the combinations' lattices can form one. With too few runs, it has stripes."""
    return combinations**2 <= runs


def most_copies(size: int, n: int) -> int:
    """Return how many copies of a lattice can interlock, before a pair of columns shows stripes.

    Two of the components are equal modulo any smaller divisor of the size. They then lie on that
    many times fewer lines.
    """
    divisor = max(divisor for divisor in range(1, max(n, 2)) if size % divisor == 0)
    return max(_COPIES_PER_RUN * size // divisor**2, 1)


def _has_replicates(runs: int, n: int, levels: Levels, least: int) -> bool:
    return runs >= prod(levels) * max(least, _RUNS_PER_COLUMN * n)
