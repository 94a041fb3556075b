"""Choose among annealing, lattices and a single set of points for a `uniform` design.

Which has the lowest errors depends mostly on the runs per combination of levels.
"""

from math import prod

from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.effort import can_anneal
from pydoe_mcd._cube.options import Options
from pydoe_mcd._support.types import Levels

# The runs per combination from which lattices do better than each alternative.
BEAT_RANDOM_PAIRING = 5
_BEAT_SINGLE_POINT_SET = 32
_BEAT_ANNEALING = 64

_MIN_RUNS_PER_COLUMN = 3  # a smaller lattice would have to repeat its components
_MAX_COPIES_PER_RUN = 2  # that can interlock, per run of one copy
_MAX_FAMILIES = 4  # separate lattices that the combinations may need
_MAX_ORDERED_RUNS = 2**18  # of a design that is not made of lattices
WELL_ANNEALED_RUNS = 2000  # below this, annealing is quick, and has the lower discrepancy


def is_constructed(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether to construct a design instead of annealing it.

    An explicit `iterations` asks for annealing, wherever the size allows that.
    """
    if options.criterion != UNIFORM:
        return False
    if not can_anneal(UNIFORM, runs, n):
        return True
    is_as_good = runs >= WELL_ANNEALED_RUNS and _has_replicates(runs, n, levels, _BEAT_ANNEALING)
    return is_as_good and options.iterations is None


def is_worth_ordering(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether a design is constructed, and its rows can be ordered quickly.

    Ordering the rows of very many combinations would take longer than constructing them.
    """
    is_quick = runs <= _MAX_ORDERED_RUNS or suits_lattices(runs, n, levels)
    return is_quick and is_constructed(options, runs, n, levels)


def is_poor_if_exact(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether an exact design would be constructed from lattices that do not suit it.

    Coupling then needs many small ones, and pairs of columns are nearly random.
    """
    is_coupled_by_lattices = n > 1 and prod(levels) > 1 and is_constructed(options, runs, n, levels)
    return is_coupled_by_lattices and not suits_lattices(runs, n, levels)


def suits_lattices(runs: int, n: int, levels: Levels) -> bool:
    """Tell whether a lattice per combination does better than one set of points for all."""
    combinations = prod(levels)
    if not (can_interlock(runs, combinations) and has_room_for_lattices(runs, n, levels)):
        return False
    return combinations <= _MAX_FAMILIES * most_copies(runs // combinations, n)


def has_room_for_lattices(runs: int, n: int, levels: Levels) -> bool:
    """Tell whether each combination has enough runs for a lattice of its own."""
    return _has_replicates(runs, n, levels, _BEAT_SINGLE_POINT_SET)


def can_interlock(runs: int, combinations: int) -> bool:
    """Tell whether the combinations' lattices can form a single one without stripes."""
    return combinations**2 <= runs


def most_copies(size: int, n: int) -> int:
    """Return how many copies of a lattice can interlock, before a pair of columns shows stripes.

    Two of the components are equal modulo any smaller divisor of the size. They then lie on that
    many times fewer lines.
    """
    divisor = max(divisor for divisor in range(1, max(n, 2)) if size % divisor == 0)
    return max(_MAX_COPIES_PER_RUN * size // divisor**2, 1)


def _has_replicates(runs: int, n: int, levels: Levels, min_replicates: int) -> bool:
    return runs >= prod(levels) * max(min_replicates, _MIN_RUNS_PER_COLUMN * n)
