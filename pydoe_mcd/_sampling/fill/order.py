"""Order new runs so that the study is as even as it can be, wherever it is stopped.

Each step adds the run that brings the runs so far closest to the whole study. A small study is
judged by the kernel of `uniform`, and a large one by its moments. Either way, level counts keep
close to their shares.
"""

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._cube.optimise.level_counts import LEVEL_COUNT_TOLERANCE, numbered_levels
from pydoe_mcd._cube.options import Options
from pydoe_mcd._cube.similarity import similarity_rows
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.methods.similarity import kernel_inputs
from pydoe_mcd._support.types import Floats, Ints

# The kernel costs the square of the runs. That is little beside annealing, but not beside a
# design that is merely drawn.
_MAX_KERNEL_RUNS_IF_ANNEALED = 1999
_MAX_KERNEL_RUNS_IF_DRAWN = 200
_OVERRUN_WEIGHT = 100  # of a level count that is off by more than the leeway, beside the kernel
_ROWS_AT_ONCE = 2**13  # which keeps them in the processor's cache


def in_order(new: Runs, old: Runs, options: Options) -> Runs:
    """Return the new runs in the order in which they should follow the old ones."""
    all_runs = old.concat(new) if len(old) else new
    levels = numbered_levels(all_runs.counted_columns(), len(all_runs))
    if len(all_runs) <= (
        _MAX_KERNEL_RUNS_IF_ANNEALED if options.criterion else _MAX_KERNEL_RUNS_IF_DRAWN
    ):
        return new.take(_by_kernel(all_runs, levels, len(old)))
    from pydoe_mcd._cube.optimise.row_order import MAX_COLUMNS, order_by_moments

    old_counts = np.bincount(levels[: len(old)].ravel(), minlength=levels.max() + 1)
    return new.take(order_by_moments(_quantiles(new, MAX_COLUMNS), levels[len(old) :], old_counts))


def _quantiles(runs: Runs, max_columns: int) -> NDArray[np.float32]:
    """Return the quantiles of the first numeric factors, with a row per run."""
    numeric = runs.factors.numeric[:max_columns]
    quantiles = np.empty((len(runs), len(numeric)), np.float32)
    for start in range(0, len(runs), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        for column, j in enumerate(numeric):
            quantiles[part, column] = runs.factors.by_position[j].coded_mid_cdf(
                runs.columns[j][part]
            )
    return quantiles


def _by_kernel(all_runs: Runs, levels: Ints, old_count: int) -> Ints:
    """Order the new runs by kernel herding. The old runs come first in `all_runs`."""
    similarity = similarity_rows(*kernel_inputs(all_runs))
    attraction = similarity.mean(axis=0)
    with_itself = similarity.diagonal()
    shares = np.bincount(levels.ravel()) / len(all_runs)
    counts = np.bincount(levels[:old_count].ravel(), minlength=len(shares))
    potential = similarity[:old_count].sum(axis=0)
    remaining = np.arange(old_count, len(all_runs))
    order = []
    for size in range(old_count + 1, len(all_runs) + 1):
        cost = (potential + with_itself / 2 - size * attraction)[remaining]
        by_level = _level_costs(counts - size * shares) * with_itself.mean()
        best = (cost + by_level[levels[remaining]].sum(axis=1)).argmin()
        run = remaining[best]
        remaining = np.delete(remaining, best)
        potential += similarity[run]
        counts[levels[run]] += 1
        order.append(run - old_count)
    return np.array(order, np.int64)


def _level_costs(excess: Floats) -> Floats:
    """Return what one more run at each level adds to a penalty that starts at the leeway."""

    def penalty(deviation: Floats) -> Floats:
        return _OVERRUN_WEIGHT * (np.abs(deviation) - LEVEL_COUNT_TOLERANCE).clip(0) ** 2

    return penalty(excess + 1) - penalty(excess)
