"""Order new runs so that every first part of the study is as even as it can be.

Each step adds the run that brings the runs so far closest to the whole study. A small study is
judged by the kernel of `uniform`, and a large one by its moments. Either way, level counts keep
close to their shares.
"""

import numpy as np
from numpy.typing import NDArray

from pydoe_mcd._cube.optimise.level_counts import LEEWAY, numbered_levels
from pydoe_mcd._cube.options import Options
from pydoe_mcd._cube.similarity import similarity_rows
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._sampling.methods.similarity import kernel_inputs
from pydoe_mcd._support.types import Floats, Ints

# The kernel costs the square of the runs. That is little beside annealing, but not beside a
# design that is merely drawn.
_MAX_ANNEALED, _MAX_DRAWN = 1999, 200
_OVERRUN_WEIGHT = 100
_ROWS_AT_ONCE = 2**13  # which keeps them in the processor's cache


def in_order(new: Runs, old: Runs, options: Options) -> Runs:
    whole = old.concat(new) if len(old) else new
    levels = numbered_levels(whole.counted_columns(), len(whole))
    if len(whole) <= (_MAX_ANNEALED if options.criterion else _MAX_DRAWN):
        return new.take(_by_kernel(whole, levels, len(old)))
    from pydoe_mcd._cube.optimise.row_order import MAX_COLUMNS, by_moments

    old_counts = np.bincount(levels[: len(old)].ravel(), minlength=levels.max() + 1)
    return new.take(by_moments(_places(new, MAX_COLUMNS), levels[len(old) :], old_counts))


def _places(runs: Runs, most_columns: int) -> NDArray[np.float32]:
    numeric = runs.factors.numeric[:most_columns]
    places = np.empty((len(runs), len(numeric)), np.float32)
    for start in range(0, len(runs), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        for column, j in enumerate(numeric):
            places[part, column] = runs.factors.by_position[j].coded_mid_cdf(runs.columns[j][part])
    return places


def _by_kernel(whole: Runs, levels: Ints, old: int) -> Ints:
    similarity = similarity_rows(*kernel_inputs(whole))
    attraction, with_itself = similarity.mean(axis=0), similarity.diagonal()
    shares = np.bincount(levels.ravel()) / len(whole)
    counts = np.bincount(levels[:old].ravel(), minlength=len(shares))
    potential, left, order = similarity[:old].sum(axis=0), np.arange(old, len(whole)), []
    for size in range(old + 1, len(whole) + 1):
        cost = (potential + with_itself / 2 - size * attraction)[left]
        by_level = _level_costs(counts - size * shares) * with_itself.mean()
        best = (cost + by_level[levels[left]].sum(axis=1)).argmin()
        run, left = left[best], np.delete(left, best)
        potential += similarity[run]
        counts[levels[run]] += 1
        order.append(run - old)
    return np.array(order, np.int64)


def _level_costs(excess: Floats) -> Floats:
    """Return what one more run at each level adds to a penalty that starts at the leeway."""

    def penalty(off: Floats) -> Floats:
        return _OVERRUN_WEIGHT * (np.abs(off) - LEEWAY).clip(0) ** 2

    return penalty(excess + 1) - penalty(excess)
