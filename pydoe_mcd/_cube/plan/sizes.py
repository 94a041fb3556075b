"""Find the run sizes that have exact designs."""

from collections.abc import Iterator
from itertools import chain, count, islice, takewhile

from pydoe_mcd._cube.arrays.coupled import guaranteed_size
from pydoe_mcd._support import arguments
from pydoe_mcd._support.arguments import max_runs, shown
from pydoe_mcd._support.integers import common_prime_power
from pydoe_mcd._support.types import Levels

from .exact import has_exact_plan, subspace
from .existence import fewest_runs, size_unit
from .plans import Request

_MAX_LISTED_SIZES = 1000
_MAX_FAILED_SIZES = 2000  # after so many in a row, a scan leaps to sizes that are sure to work


def varying(levels: Levels) -> Levels:
    """Drop the factors with one level, which constrain nothing."""
    return tuple(s for s in levels if s > 1)


def _main_effect_runs(n: int, levels: Levels) -> int:
    """Return the number of parameters in a main-effects model."""
    return 1 + n + sum(levels) - len(levels)


def exact_sizes(n: int, levels: Levels, start: int, direction: int) -> Iterator[int]:
    """Yield the exact sizes from `start`, upwards or downwards, within the size limit."""
    limit = max_runs(n + len(levels))
    levels = varying(levels)
    if (unit := size_unit(n, levels)) > limit or (fewest := fewest_runs(n, levels)) > limit:
        return

    def multiples(step: int) -> Iterator[int]:
        first = -(-max(start, fewest) // step) if direction > 0 else min(start, limit) // step
        return takewhile(
            lambda runs: fewest <= runs <= limit, count(first * step, direction * step)
        )

    while True:
        sizes = chain(
            islice(multiples(unit), _MAX_FAILED_SIZES), multiples(guaranteed_size(levels))
        )
        size = next((runs for runs in sizes if has_exact_plan(Request(n, levels, runs))), None)
        if size is None:
            return
        yield size
        start = size + direction


def default_sizes(n: int, levels: Levels, wanted: int) -> list[int]:
    """Return the `wanted` smallest exact sizes that can fit a main-effects model."""
    sizes = list(islice(exact_sizes(n, levels, _main_effect_runs(n, levels), 1), wanted))
    if wanted and not sizes:
        raise ValueError(
            f"No exact design for n={n} and levels {shown(list(levels))} fits the size limit of "
            "2**28 values. Use fewer factors or levels, or give samples with strict=False."
        )
    return sizes


def listed_sizes(n: int, levels: Levels, wanted: object) -> list[int]:
    """Return `default_sizes`, after checking the user's `count` argument, `wanted`."""
    checked = arguments.count("count", wanted)
    if checked > _MAX_LISTED_SIZES:
        raise ValueError(f"count is limited to {_MAX_LISTED_SIZES} sizes, got {shown(checked)}.")
    return default_sizes(n, levels, checked)


def smallest_grid_size(n: int, levels: Levels) -> int | None:
    """Return the subspace engine's smallest size that can fit a main-effects model, if any."""
    s = common_prime_power(varying(levels))
    if s is None or n == 0:
        return None
    powers = takewhile(lambda runs: runs <= max_runs(n + len(levels)), (s**u for u in count(1)))
    large_enough = (runs for runs in powers if runs >= _main_effect_runs(n, levels))
    return next(
        (runs for runs in large_enough if subspace(Request(n, varying(levels), runs))), None
    )
