"""Settle the runs and levels of the orthogonal array that `oa_lhd` builds."""

from collections.abc import Iterable, Iterator
from itertools import islice
from math import isqrt

from pydoe_mcd._cube.arrays.orthogonal import has_array
from pydoe_mcd._support.arguments import max_runs, require_within_size_limit
from pydoe_mcd._support.integers import factorise, is_prime_power

_MAX_SIZES_TRIED = 4096  # multiples of s**strength tried when looking for a size


def array_shape(
    n: int, runs: int | None, strength: int, levels: int | None, name: str
) -> tuple[int, int]:
    """Return the runs and the level count of an array with `n` columns, choosing any not given.

    `name` is what error messages call the argument for the runs.
    """
    if runs is None:
        runs = min(_nearest_sizes(n, strength, levels, 1, 1), default=0)
        if not runs:
            raise ValueError(
                f"No array for n={n}, levels={levels} and strength={strength} fits the size limit "
                "of 2**28 values. Use fewer factors or levels."
            )
    require_within_size_limit(runs, 2 * n, name)
    level_counts = [levels] if levels else _prime_powers_dividing(runs)
    # With fewer columns than the strength, a size that suits those columns alone will do.
    for s in sorted(level_counts, key=lambda s: (runs % s**strength == 0, s), reverse=True):
        if has_array(s, runs, n, strength):
            return runs, s
    if n <= 1 and runs == 1 and not levels:
        return 1, 1
    below = max(_nearest_sizes(n, strength, levels, runs - 1, -1), default=None)
    above = min(_nearest_sizes(n, strength, levels, runs + 1, 1), default=None)
    suggestion = " or ".join(str(size) for size in (below, above) if size)
    power = min(strength, n)
    if any(runs % s**power == 0 for s in level_counts):
        cause = "the known arrays of that size have fewer columns"
    else:
        cause = f"the size must be a multiple of {levels or 'a prime power'}**{power}"
    raise ValueError(
        f"Found no orthogonal array of strength {strength} with {n} columns"
        f"{f' of {levels} levels' if levels else ''} for {name}={runs}: {cause}. "
        f"Use {f'{name}={suggestion}' if suggestion else 'fewer factors or levels'}."
    )


def _prime_powers_dividing(runs: int) -> list[int]:
    return [p**e for p, exponent in factorise(runs).items() for e in range(1, exponent + 1)]


def _nearest_sizes(
    n: int, strength: int, levels: int | None, start: int, direction: int
) -> Iterator[int]:
    """Yield, per candidate level count, the first size from `start` that has an array.

    `direction` is 1 to look upwards, and -1 to look downwards.
    """
    limit = max_runs(2 * n)
    level_counts: Iterable[int] = (
        [levels] if levels else filter(is_prime_power, range(2, min(isqrt(2 * start) + 3, 64)))
    )
    for s in level_counts:
        step = s ** (min(strength, n) if start > 1 or direction < 0 else strength)
        rao_bound = 1 + n * (s - 1)
        if direction > 0:
            sizes = range(-(-max(start, rao_bound) // step) * step, limit + 1, step)
        else:
            sizes = range(start // step * step, rao_bound - 1, -step)
        feasible = (
            size for size in islice(sizes, _MAX_SIZES_TRIED) if has_array(s, size, n, strength)
        )
        yield from islice(feasible, 1)
