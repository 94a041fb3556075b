"""How much work the optimiser does, and how much it refuses. Work is counted, never timed.

The unit of work is the update of one pair of runs. A sweep is one move per value of the design.
"""

from pydoe_mcd._cube.options import Options
from pydoe_mcd._support.arguments import require_within_size_limit, shown

from .criteria import UNIFORM, Criterion

MAX_RUNS_WITH_PAIRS = 10_000  # an N by N table takes 800 MB at this size
MAX_RUNS_WITHOUT_PAIRS = 1_000_000
MAX_FACTORS = 1000
_MAX_VALUES = 10**7  # runs times continuous factors
SWAP_COST = 100  # the work of proposing a swap
CHAIN_COST = 300  # the work of proposing a chain
_MOVE_COST = 150  # the work of the proposals that lead to one move worth weighing
_MAX_WORK = 3 * 10**13  # some hours
_MAX_DEFAULT_WORK = 4 * 10**9  # some tens of seconds
_MOVES_AT_100_VALUES = 200_000  # by default
_MOVES_EXPONENT = 0.3  # the default moves grow as this power of the number of values
_MAX_MOVES_PER_PAIR = 40  # per pair of values; a tiny design gains nothing from more
_PAIR_ROW_COST = 30  # the overhead of weighing a run, with a table of pairs
_ROW_COST = 60  # that overhead without a table of pairs
_COLUMN_COST = 10  # what each column adds, without a table of pairs


def row_cost(criterion: Criterion, runs: int, n: int) -> int:
    """Return the work of weighing one moved run."""
    return _PAIR_ROW_COST + runs if criterion.keeps_pairs else _ROW_COST + _COLUMN_COST * n


def move_cost(criterion: Criterion, runs: int, n: int) -> int:
    """Return the work of proposing and weighing a typical move, which swaps two runs."""
    return _MOVE_COST + 2 * row_cost(criterion, runs, n)


def default_sweeps(criterion: Criterion, runs: int, n: int) -> int:
    """Return the number of sweeps to make if the user gives no `iterations`."""
    values = runs * n
    usual_moves = _MOVES_AT_100_VALUES * (values / 100) ** _MOVES_EXPONENT
    moves = criterion.effort * min(usual_moves, _MAX_MOVES_PER_PAIR * values**2)
    return max(1, int(min(moves, _MAX_DEFAULT_WORK / move_cost(criterion, runs, n)) / values))


def can_anneal(criterion: Criterion, runs: int, n: int) -> bool:
    return runs <= _max_runs(criterion) and n <= MAX_FACTORS and runs * n <= _MAX_VALUES


def _max_runs(criterion: Criterion) -> int:
    return MAX_RUNS_WITH_PAIRS if criterion.keeps_pairs else MAX_RUNS_WITHOUT_PAIRS


def _require_affordable(
    criterion: Criterion | None, iterations: int | None, runs: int, n: int
) -> None:
    if criterion is None or n == 0:
        return
    if n > MAX_FACTORS:
        raise ValueError(
            f"The criterion {criterion.name!r} is limited to {MAX_FACTORS:,} continuous factors, "
            f"got {n:,}. Use fewer, or no criterion or 'center', which take any number."
        )
    if not can_anneal(criterion, runs, n):
        if criterion == UNIFORM:  # a design so large is constructed, and not annealed
            return
        raise ValueError(
            f"The criterion {criterion.name!r} is limited to {_max_runs(criterion):,} runs and "
            f"10**7 values, got {runs:,} by {n:,}. Use 'uniform', which works at any size, or a "
            "smaller design."
        )
    max_sweeps = _MAX_WORK // (runs * n * move_cost(criterion, runs, n))
    if (iterations or 0) > max_sweeps:
        raise ValueError(
            f"iterations is limited to {max_sweeps:,} for a design of this size, got "
            f"{shown(iterations)}. Leave it out for the default effort."
        )


def require_within_limits(runs: int, n: int, m: int, options: Options, size_name: str) -> None:
    """Refuse a design of `n` continuous and `m` categorical factors that would cost too much."""
    require_within_size_limit(runs, n + m, size_name)
    _require_affordable(options.criterion, options.iterations, runs, n)
