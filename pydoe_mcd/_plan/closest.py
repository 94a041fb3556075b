"""Plan the closest design of a size that has no exact one: even pairs first, then coupling."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from math import prod

import numpy as np

from .._arrays.balance import imbalance
from .._arrays.coupled import can_develop, developed, full_factorial, permutations_end_to_end
from .._orderings.bins import is_coupled
from .._orderings.columns import SEARCHED_RUNS, Columns, find_columns, worth_searching
from .._orderings.source import OrderingSource
from .._types import Ints, Levels, Rng
from .bases import replications
from .exact import exact_plan, known_orthogonal_array
from .existence import size_unit
from .plans import ClosestPlan, ExtendedPlan, OrderedPlan, Plan, UncoupledPlan

_MOST_LEVELS = 4096  # in all factors together; the table of pair counts grows with its square
_TRIAL_STEPS = 30_000
_ANNEALED_RUNS = 1024  # beyond these, whole factorials are laid down as they are


def closest_plan(n: int, levels: Levels, runs: int) -> Plan:
    # A factor with more levels than runs uses `runs` of them, in one bin.
    levels = tuple(min(count, runs) for count in levels)
    if runs == 1:
        return UncoupledPlan(np.zeros((1, len(levels)), np.uint8), n)
    return (_remembered_plan if runs <= SEARCHED_RUNS else _plan)(n, levels, runs)


def _plan(n: int, levels: Levels, runs: int) -> Plan:
    """Take the most even array, and of equally even ones the first with room for `n` columns."""
    best, lowest = None, 0
    for array in _candidates(n, levels, runs, np.random.default_rng(0)):
        unevenness = imbalance(array, levels)
        if best is None or unevenness < lowest:
            best, lowest = array, unevenness
        if unevenness == 0 and n == 0:
            break
        if unevenness == 0 and (columns := _exact_columns(array, levels, n)):
            return OrderedPlan(columns)
        if unevenness == 0 and runs > _ANNEALED_RUNS:
            break
    assert best is not None
    if n == 0:
        return UncoupledPlan(best, 0)
    source = OrderingSource(best, levels)
    return _extended_plan(n, source, lowest) or ClosestPlan(source, n)


_remembered_plan = lru_cache(maxsize=32)(_plan)


def _exact_columns(array: Ints, levels: Levels, n: int) -> Columns | None:
    """Return coupled, well mixed columns that do not cascade, if they come easily."""
    source, runs = OrderingSource(array, levels), len(array)
    is_ordered = is_coupled(array, levels, np.arange(runs))
    if worth_searching(source, n):
        if not is_ordered:
            order, conflicts = source.searched(_TRIAL_STEPS, np.random.default_rng(0))
            if conflicts:
                return None
            source = OrderingSource(array[order], levels)
        return find_columns(source, n, by_search=True)
    if not is_ordered or runs < 16 * source.block:
        return None
    columns = find_columns(source, n, by_search=False)
    return columns if columns and columns.are_well_apart else None


def _extended_plan(n: int, rival: OrderingSource, unevenness: int) -> ExtendedPlan | None:
    """Add a few runs to an exact design, if that is as even and as coupled as the `rival` array."""
    levels, runs, rng = rival.levels, rival.runs, np.random.default_rng(0)
    size = next((size for size in _sizes_below(levels, runs) if can_develop(levels, size)), 0)
    spare = runs - size
    if not 0 < 3 * spare <= size or (plan := exact_plan(n, levels, size)) is None:
        return None
    padded = _annealed(levels, spare, rng)
    if imbalance(padded[:spare], levels) > unevenness:
        padded = _annealed(levels, spare, rng, start=padded)
    rows = padded[:spare]
    if imbalance(rows, levels) > unevenness:
        return None
    if not is_coupled(rows, levels, np.arange(spare)) and rival.can_search:
        order, conflicts = OrderingSource(rows, levels).searched(_TRIAL_STEPS, rng)
        if conflicts > rival.searched(_TRIAL_STEPS, rng)[1]:
            return None
        rows = rows[order]
    return ExtendedPlan(plan, rows, levels)


def _sizes_below(levels: Levels, runs: int) -> list[int]:
    """Return the nearest sizes, up to `runs`, that an orthogonal array could have."""
    unit = size_unit(0, levels)
    return list(islice(range(runs // unit * unit, 0, -unit), 16))


def _candidates(n: int, levels: Levels, runs: int, rng: Rng) -> Iterator[Ints]:
    size = prod(levels)
    copies = min(max(0, -(-(runs - _ANNEALED_RUNS) // size)), runs // size)
    head = (
        np.tile(full_factorial(levels), (copies, 1)) if copies else np.empty((0, len(levels)), int)
    )
    rest = runs - len(head)
    if size <= rest:
        whole = np.tile(full_factorial(levels), (runs // size, 1))
        yield np.concatenate([whole, _annealed(levels, runs % size, rng)[: runs % size]])
    padded = _annealed(levels, rest, rng)
    yield np.concatenate([head, padded[:rest]])
    for part in _known_parts(n, levels, runs, rng):
        spare = runs - len(part)
        yield np.concatenate([part, _annealed(levels, spare, rng)[:spare]])
    for spread in (True, False):  # now without regard to coupled order
        padded = _annealed(levels, rest, rng, start=padded, spread=spread)
        yield np.concatenate([head, padded[:rest]])


def _known_parts(n: int, levels: Levels, runs: int, rng: Rng) -> Iterator[Ints]:
    """Yield the largest known orthogonal arrays that fit, those easiest to couple first."""
    sizes = _sizes_below(levels, runs)
    for size in islice((size for size in sizes if can_develop(levels, size)), 1):
        plan = exact_plan(n, levels, size)
        yield (
            plan.columns.source.array
            if isinstance(plan, OrderedPlan)
            else developed(levels, size, rng)
        )
        for copies, piece in islice(replications(levels, size, search=False), 1):
            if copies * piece == size:
                yield np.tile(developed(levels, piece, rng), (copies, 1))
    for size in sizes[:2]:
        if (array := known_orthogonal_array(levels, size)) is not None:
            yield array
            return


def _annealed(
    levels: Levels, runs: int, rng: Rng, *, start: Ints | None = None, spread: bool = True
) -> Ints:
    """Anneal a new array in coupled order, or go on freely from `start`. The result is padded."""
    padded = permutations_end_to_end(levels, runs, rng) if start is None else start
    if runs < 2 or len(levels) < 2 or sum(levels) > _MOST_LEVELS:
        return padded
    from .._arrays.search import even_out

    steps = min(1000 * runs * len(levels), 1_200_000) + 20 * runs * len(levels)
    steps = min(steps, 2**28 // len(levels))
    return even_out(padded, levels, runs, steps, rng, keep_order=start is None, spread=spread)
