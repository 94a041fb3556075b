"""Order new runs so that every first part of the study is as even as it can be.

Each step adds the run that brings the runs so far closest to the whole study. A small study is
judged by the kernel of `uniform`. A large one is judged by the mean of each column at each level,
with only a few runs as candidates. Either way, level counts keep close to their shares.
"""

import numpy as np

from .._factors.runs import Runs
from .._likeness import likeness_rows
from .._options import Options
from .._types import Floats, Ints

# The kernel costs the square of the runs. That is little beside annealing, but not beside a
# design that is merely drawn.
_MOST_ANNEALED, _MOST_DRAWN = 1999, 200
_LEEWAY = 1.25  # runs that a level may be off its share before only that counts
_OVERRUN_WEIGHT = 100
_MOST_LEVELS = 256  # of a factor whose counts are followed


def in_order(new: Runs, old: Runs, options: Options) -> Runs:
    whole = old.then(new) if len(old) else new
    levels = _numbered_levels(whole)
    if len(whole) <= (_MOST_ANNEALED if options.criterion else _MOST_DRAWN):
        return new.where(_by_kernel(whole, levels, len(old)))
    from .moments import by_moments, on_course

    shares = np.bincount(levels.ravel()) / len(whole)
    kept, excess = on_course(levels, shares, len(old))
    if kept == len(new):
        return new
    head, rest = new.where(slice(kept)), new.where(slice(kept, None))
    order = by_moments(rest, levels[len(old) + kept :], shares, excess, _LEEWAY)
    return head.then(rest.where(order))


def _numbered_levels(runs: Runs) -> Ints:
    """Return a row per run. With no labels, one level stands for the study as a whole."""
    columns, first = [], 0
    for levels, count in runs.counted_columns():
        if 1 < count <= _MOST_LEVELS:
            columns.append(np.add(levels, first, dtype=np.uint32, casting="unsafe"))
            first += count
    return np.stack(columns or [np.zeros(len(runs), np.uint32)], axis=1)


def _by_kernel(whole: Runs, levels: Ints, old: int) -> Ints:
    likeness = likeness_rows(*whole.kernel_places())
    attraction, with_itself = likeness.mean(axis=0), likeness.diagonal()
    shares = np.bincount(levels.ravel()) / len(whole)
    counts = np.bincount(levels[:old].ravel(), minlength=len(shares))
    potential, left, order = likeness[:old].sum(axis=0), np.arange(old, len(whole)), []
    for size in range(old + 1, len(whole) + 1):
        cost = (potential + with_itself / 2 - size * attraction)[left]
        by_level = _level_costs(counts - size * shares) * with_itself.mean()
        best = (cost + by_level[levels[left]].sum(axis=1)).argmin()
        run, left = left[best], np.delete(left, best)
        potential += likeness[run]
        counts[levels[run]] += 1
        order.append(run - old)
    return np.array(order, np.int64)


def _level_costs(excess: Floats) -> Floats:
    """Return what one more run at each level adds to a penalty that starts at the leeway."""

    def penalty(off: Floats) -> Floats:
        return _OVERRUN_WEIGHT * (np.abs(off) - _LEEWAY).clip(0) ** 2

    return penalty(excess + 1) - penalty(excess)
