"""The refusals and warnings about a whole design."""

from collections.abc import Callable, Iterable
from itertools import islice
from math import prod

import numpy as np

from pydoe_mcd._cube.arrays.aliasing import is_aliased
from pydoe_mcd._cube.arrays.balance import uneven_pair
from pydoe_mcd._cube.dealing.dealer import MIN_REPLICATES
from pydoe_mcd._cube.orderings.bins import cascading_pairs
from pydoe_mcd._cube.plan.existence import size_obstacle, size_unit
from pydoe_mcd._cube.plan.sizes import exact_sizes, smallest_grid_size, varying
from pydoe_mcd._support.arguments import SIZE_LIMIT, shown
from pydoe_mcd._support.design import Layout
from pydoe_mcd._support.types import Ints, Levels
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import Wording, column_names, counted

from . import flaws

_FAR_OFF_RATIO = 2  # an exact size over this many times the request is offered only second
_TRIED_SIZES = 4  # on each side of the request, in the search for a better size
_MAX_TESTED_RUNS = 20_000  # testing a size draws a design


def refusal(n: int, levels: Levels, runs: int, wording: Wording) -> ValueError:
    """Return the error that explains why `runs` has no exact design, and what to use instead."""
    request = f"{counted(runs, 'run')} for levels {shown(list(levels))}"
    if obstacle := size_obstacle(n, varying(levels), runs):
        cause = f"An exact design with {request} cannot exist: {obstacle}."
    else:
        factors = counted(n, "continuous factor")
        cause = f"An exact design with {request} and {factors} may exist, but none was found."
    max_runs = wording.max_runs or SIZE_LIMIT
    nearest = _nearest_sizes(n, levels, runs, wording)
    if runs > max_runs:
        advice = (
            f"{wording.size_prefix}{nearest[0]}" if nearest else f"fewer, with {wording.not_strict}"
        )
        return ValueError(
            f"{cause} The factors allow only {counted(max_runs, 'different run')}. Use {advice}."
        )
    inexact_offer = f"{wording.not_strict} for the closest design with {counted(runs, 'run')}"
    exact_offer = f"{wording.size_prefix}{' or '.join(map(str, nearest))}"
    if not nearest:
        return ValueError(f"{cause} Use {inexact_offer}, or fewer factors or levels.")
    unit = size_unit(n, varying(levels))
    skips_multiples = nearest[-1] > runs + unit
    gap_note = " No exact design is known at the multiples in between." if skips_multiples else ""
    if nearest[0] > _FAR_OFF_RATIO * runs:
        return ValueError(
            f"{cause} Use {inexact_offer}. Use {exact_offer}, if it must be exact.{gap_note}"
        )
    return ValueError(f"{cause} Use {exact_offer}, or {inexact_offer}.{gap_note}")


def exact_sizes_advice(n: int, levels: Levels, runs: int, wording: Wording) -> str:
    """Return a sentence that names the nearest exact sizes."""
    sizes = " or ".join(map(str, _nearest_sizes(n, levels, runs, wording)))
    offer = f"{wording.size_prefix}{sizes}" if sizes else "fewer factors or levels"
    return f" For an exact design, use {offer}."


def _nearest_sizes(n: int, levels: Levels, runs: int, wording: Wording) -> list[int]:
    max_runs = wording.max_runs or SIZE_LIMIT
    below = exact_sizes(n, levels, min(runs - 1, max_runs), -1)
    above = exact_sizes(n, levels, runs + 1, 1)
    return [size for sizes in (below, above) for size in islice(sizes, 1) if size <= max_runs]


def warn_if_inexact(
    layout: Layout, levels: Levels, wording: Wording, advice: str = "", *, with_balance: bool = True
) -> None:
    """Warn of the guarantees that a layout misses, if any."""
    if not wording.warns_if_inexact:
        return
    array, ranks = layout
    defects = []
    if max(levels, default=0) > len(array):
        defects.append("a factor has more levels than there are runs")
    elif with_balance and (counts := flaws.least_even(array, levels)):
        names = column_names(wording.categorical, len(levels))
        subject = "level pairs of categorical columns"
        subject = subject if len(counts.factors) > 1 else "levels of categorical column"
        defects.append(
            f"it is not orthogonal (the {subject} {' and '.join(names[j] for j in counts.factors)} "
            f"appear from {counts.fewest} to {counts.most} times)"
        )
    if (coupling := flaws.coupling(layout, levels)) < 1:
        defects.append(f"it is not fully coupled, but to {min(coupling, 0.999):.1%}")
    if cascading := cascading_pairs(ranks, levels):
        first, second = (column_names(wording.continuous, len(ranks))[j] for j in cascading[0])
        defects.append(
            f"continuous columns {first} and {second} split the runs into the same groups "
            f"(pairs in all: {len(cascading)})"
        )
    if defects:
        said = ", and ".join(defects)
        warn(f"The {len(array)}-run design is Latin but not exact: {said}.{advice}")


def warn_if_aliased(array: Ints, wording: Wording) -> None:
    """Warn if the runs are enough for the factors' main effects, yet do not tell them apart."""
    if wording.warns_if_inexact and is_aliased(array):
        warn(
            f"In the {len(array)}-run design, no model can tell the effects of the categorical "
            f"factors apart. Use a larger {wording.size}."
        )


def warn_of_tied_level(
    layout: Layout, levels: Levels, wording: Wording, *, keeps_grid: bool = False
) -> None:
    """Warn if two columns are tied within a level, which only a lack of replicates can force."""
    has_replicates = len(layout.categorical) >= MIN_REPLICATES * prod(levels)
    if (has_replicates and not keeps_grid) or (tie := flaws.worst_tie(layout)) is None:
        return
    factor = column_names(wording.categorical, len(levels))[tie.factor]
    first, second = (column_names(wording.continuous, len(layout.ranks))[j] for j in tie.columns)
    remedy = "Leave out keep_grid=True" if keeps_grid else "Try another seed"
    warn(
        f"At one level of categorical column {factor}, continuous columns {first} and {second} "
        f"correlate at {tie.correlation:.2f}. {remedy}, or use more runs."
    )


def warn_of_near_duplicates(
    runs: int, closest: float, wording: Wording, better: Iterable[int] | None
) -> None:
    """Warn that an exact design has two runs very close together.

    `closest` is their distance over a plain Latin hypercube's least. `better` holds sizes that have
    no near-duplicates, or is None if the user supplied the array.
    """
    sizes = " or ".join(map(str, better or ()))
    offer = f"{wording.size_prefix}{sizes}, or " if sizes else ""
    offer = "a table with repeated rows, or " if better is None else offer
    warn(
        f"The {runs}-run design is exact, but that forces runs into near-duplicates: two "
        f"are {closest:.2f} times as far apart as the closest in a plain Latin hypercube. "
        f"Use {offer}{wording.not_strict}, which gives up a little balance to part them."
    )


def better_sizes(n: int, levels: Levels, runs: int, is_good: Callable[[int], bool]) -> list[int]:
    """Return the nearest exact size on each side of `runs` that passes `is_good`.

    If no nearby size passes, try the first exact size from twice `runs` on.
    """
    if runs > _MAX_TESTED_RUNS:
        return []
    nearby = (
        islice(exact_sizes(n, levels, runs + direction, direction), _TRIED_SIZES)
        for direction in (-1, 1)
    )
    good_sizes = [size for sizes in nearby for size in islice(filter(is_good, sizes), 1)]
    return good_sizes or list(filter(is_good, islice(exact_sizes(n, levels, 2 * runs, 1), 1)))


def warn_of_no_grid(n: int, levels: Levels, wording: Wording) -> None:
    size = smallest_grid_size(n, levels)
    advice = (
        f"Use {wording.size_prefix}{size}" if size else "It needs equal, prime-power level counts"
    )
    warn(f"keep_grid=True has no effect: this design has no grid to keep. {advice}.")


def vet_array(array: Ints, levels: Levels, wording: Wording) -> None:
    """Refuse an unbalanced array for `oa_lhd`, and warn if the array is not orthogonal."""
    names = column_names(wording.categorical, len(levels))
    for name, column in zip(names, array.T, strict=True):
        counts = np.bincount(column)
        if counts.min() != counts.max():
            raise ValueError(
                f"Each column of array must hold its levels equally often, but those of column "
                f"{name} appear from {counts.min()} to {counts.max()} times. Use a balanced array, "
                "or oa_lhd(n) to have one built."
            )
    if pair := uneven_pair(array, levels):
        warn(
            f"The array is not orthogonal: columns {names[pair[0]]} and {names[pair[1]]} do not "
            "hold all their level pairs equally often. The result is Latin, but does not fill "
            "their grid evenly."
        )
