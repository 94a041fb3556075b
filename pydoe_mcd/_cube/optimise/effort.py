"""How much work the optimiser does, and how much it refuses. Work is counted, never timed.

Its unit is the update of one pair of runs.
"""

from pydoe_mcd._cube.options import Options
from pydoe_mcd._support.arguments import shown, within_size_limit

from .criteria import UNIFORM, Criterion

MAX_RUNS = 10_000  # an N by N table takes 800 MB at this size
MAX_RUNS_WITHOUT_PAIRS = 1_000_000
MAX_FACTORS = 1000
_MAX_VALUES = 10**7
SWAP_COST, CHAIN_COST = 100, 300  # of proposing a move
_MOVE_COST = 150  # of the proposals that lead to one move worth weighing
_MAX_WORK = 3 * 10**13  # some hours
_DEFAULT_WORK = 4 * 10**9  # at most: some tens of seconds
_MOVES_AT_100_VALUES, _EFFORT_GROWTH = 200_000, 0.3  # the second is a power of the values
_MOVES_PER_PAIR = 40  # of values; a tiny design gains nothing from more
_PAIR_ROW_COST, _ROW_COST, _COLUMN_COST = 30, 60, 10  # fixed parts of weighing a run


def row_cost(criterion: Criterion, runs: int, n: int) -> int:
    """Return the work of weighing one moved run."""
    return _PAIR_ROW_COST + runs if criterion.keeps_pairs else _ROW_COST + _COLUMN_COST * n


def move_cost(criterion: Criterion, runs: int, n: int) -> int:
    return _MOVE_COST + 2 * row_cost(criterion, runs, n)


def default_sweeps(criterion: Criterion, runs: int, n: int) -> int:
    values = runs * n
    usual = _MOVES_AT_100_VALUES * (values / 100) ** _EFFORT_GROWTH
    moves = criterion.effort * min(usual, _MOVES_PER_PAIR * values**2)
    return max(1, int(min(moves, _DEFAULT_WORK / move_cost(criterion, runs, n)) / values))


def can_anneal(criterion: Criterion, runs: int, n: int) -> bool:
    return runs <= _most_runs(criterion) and n <= MAX_FACTORS and runs * n <= _MAX_VALUES


def _most_runs(criterion: Criterion) -> int:
    return MAX_RUNS if criterion.keeps_pairs else MAX_RUNS_WITHOUT_PAIRS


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
        if criterion == UNIFORM:  # it is constructed, which takes no iterations
            return
        raise ValueError(
            f"The criterion {criterion.name!r} is limited to {_most_runs(criterion):,} runs and "
            f"10**7 values, got {runs:,} by {n:,}. Use 'uniform', which works at any size, or a "
            "smaller design."
        )
    sweeps = _MAX_WORK // (runs * n * move_cost(criterion, runs, n))
    if (iterations or 0) > sweeps:
        raise ValueError(
            f"iterations is limited to {sweeps:,} for a design of this size, got "
            f"{shown(iterations)}. Leave it out for the default effort."
        )


def require_within_limits(runs: int, n: int, m: int, options: Options, size_name: str) -> None:
    within_size_limit(runs, n + m, size_name)
    _require_affordable(options.criterion, options.iterations, runs, n)
