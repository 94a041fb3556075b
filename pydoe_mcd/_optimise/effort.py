"""How much work the optimiser does, and how much it refuses. Work is counted, never timed."""

from .._arguments import shown
from .._options import Options

MOST_RUNS = 10_000  # a criterion on pairs of runs keeps an N by N table: 800 MB at this size
MOST_RUNS_FOR_CORRELATION = 1_000_000
MOST_FACTORS = 1000
_MOST_WORK = 10**13  # pair updates: some hours
_DEFAULT_WORK = 15 * 10**8  # at most: some tens of seconds
_MOVES_AT_100_VALUES = 200_000
MOVE_OVERHEAD = 60  # what proposing a move costs, in pair updates


def pair_cost(criterion: str, runs: int, n: int) -> int:
    """Return the work of weighing one moved run."""
    return n if criterion == "correlation" else runs


def _move_cost(criterion: str, runs: int, n: int) -> int:
    return MOVE_OVERHEAD + pair_cost(criterion, runs, n)


def default_sweeps(criterion: str, effort: float, runs: int, n: int) -> int:
    """Return the sweeps for a criterion that is worth `effort` times the usual work."""
    values = runs * n
    moves = effort * min(_MOVES_AT_100_VALUES * (values / 100) ** 0.3, 40 * values**2)
    return max(1, int(min(moves, _DEFAULT_WORK / _move_cost(criterion, runs, n)) / values))


def require_affordable(options: Options, runs: int, n: int) -> None:
    if options.criterion is None or n == 0:
        return
    most = MOST_RUNS_FOR_CORRELATION if options.criterion == "correlation" else MOST_RUNS
    if runs > most or n > MOST_FACTORS or runs * n > 10**7:
        raise ValueError(
            f"The criterion {options.criterion!r} is limited to {most:,} runs, {MOST_FACTORS:,} "
            f"continuous factors and 10**7 values, got {runs:,} by {n:,}. Use a smaller design, or "
            f"no criterion or 'center', which work at any size; 'correlation' takes up to "
            f"{MOST_RUNS_FOR_CORRELATION:,} runs."
        )
    sweeps = _MOST_WORK // (runs * n * _move_cost(options.criterion, runs, n))
    if (options.iterations or 0) > sweeps:
        raise ValueError(
            f"iterations is limited to {sweeps:,} for a design of this size, got "
            f"{shown(options.iterations)}. Leave it out for the default effort."
        )
