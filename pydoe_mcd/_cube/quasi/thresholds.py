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
# With many columns, the last two also need so many runs per combination and column.
_BEAT_SINGLE_POINT_SET_PER_COLUMN = 5
_BEAT_ANNEALING_PER_COLUMN = 3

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
    replicates = max(_BEAT_ANNEALING, _BEAT_ANNEALING_PER_COLUMN * n)
    is_as_good = runs >= max(WELL_ANNEALED_RUNS, prod(levels) * replicates)
    return is_as_good and options.iterations is None


def is_worth_ordering(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether a design is constructed, and its rows can be ordered quickly.

    Ordering the rows of very many combinations would take longer than constructing them.
    """
    is_quick = runs <= _MAX_ORDERED_RUNS or suits_lattices(runs, n, levels)
    return is_quick and is_constructed(options, runs, n, levels)


def is_poor_if_exact(options: Options, runs: int, n: int, levels: Levels) -> bool:
    """Tell whether an exact design would be constructed from lattices that do not suit it.

    Coupling moves each point within its stratum. If those are wide, pairs of columns are nearly
    random.
    """
    is_coupled_by_lattices = n > 1 and prod(levels) > 1 and is_constructed(options, runs, n, levels)
    is_suited = suits_lattices(runs, n, levels) and has_fine_strata(runs, prod(levels))
    return is_coupled_by_lattices and not is_suited


def suits_lattices(runs: int, n: int, levels: Levels) -> bool:
    """Tell whether a lattice per combination does better than one set of points for all."""
    return runs >= prod(levels) * min_lattice_size(n)


def min_lattice_size(n: int) -> int:
    """Return the runs that a combination needs for a lattice of its own."""
    return max(_BEAT_SINGLE_POINT_SET, _BEAT_SINGLE_POINT_SET_PER_COLUMN * n)


def has_fine_strata(runs: int, combinations: int) -> bool:
    """Tell whether the grid of two columns' strata has at least a cell per run."""
    return combinations**2 <= runs
