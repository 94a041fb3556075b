"""Warn of *slips*: lists and tuples that are read as labels, but seem meant as something else.

Other libraries read `[0.0, 1.0]` or `(1, 100, "log")` as a range, for example.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pydoe_mcd._support.arguments import is_number, shown
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import listed

from .contract import Factor
from .distribution import is_distribution
from .ranges import Integer, Real

_IS_LOG_BY_WORD = {"log": True, "log-uniform": True, "loguniform": True, "log_uniform": True}
_IS_LOG_BY_WORD |= {"uniform": False, "linear": False}
_DISTRIBUTION_NAME = re.compile(
    "(log|trunc)?[-_ ]?(norm(al)?|unif(orm)?|gauss(ian)?|triang(le|ular)?|pert|beta|gamma|weibull"
    "|expon(ential)?|poisson|log|int(eger)?|float|real)",
    re.IGNORECASE,
)
_SALIB_KEYS = {"num_vars", "names", "bounds", "dists", "groups", "outputs", "sample_scaled"}
_MAX_ARGUMENTS = 6  # more numbers beside a distribution's name are labels
_MAX_INSPECTED_MEMBERS = 1024  # a longer list is no slip


def is_range(spec: Any) -> bool:
    return isinstance(spec, tuple) and len(spec) == 2 and all(map(is_number, spec))


def is_optuna_distribution(spec: Any) -> bool:
    return any(base.__module__ == "optuna.distributions" for base in type(spec).__mro__)


def refuse_other_spaces(specs: Mapping[Any, Any]) -> None:
    """Refuse a SALib problem and Optuna's distributions, and name the method that reads each."""
    bounds = specs.get("bounds")
    has_bounds = isinstance(bounds, list | tuple | np.ndarray) and all(map(_members, bounds))
    has_only_salib_keys = has_bounds and "names" in specs and specs.keys() <= _SALIB_KEYS
    if has_only_salib_keys or (has_bounds and is_number(specs.get("num_vars"))):
        raise TypeError("This looks like a SALib problem. Use Space.from_salib(problem).")
    for name, spec in specs.items():
        if is_optuna_distribution(spec):
            raise TypeError(
                f"Factor {shown(name)} is one of Optuna's distributions. Use "
                "Space.from_optuna(distributions)."
            )


def warn_of_slips(specs: Mapping[Any, Any]) -> None:
    """Warn of each factor that is read as labels but looks like a range or a distribution.

    A pair of rising numbers is suspect if several such pairs hold floats, or if it is a list while
    other factors are (low, high) tuples.
    """
    listings = {name: _members(spec) for name, spec in specs.items() if not is_range(spec)}
    pairs = [name for name, members in listings.items() if _may_be_bounds(members)]
    if sum(_has_floats(listings[name]) for name in pairs) < 2:
        has_ranges = len(listings) < len(specs)
        pairs = [name for name in pairs if has_ranges and isinstance(specs[name], list)]
    if pairs:
        first, *others = pairs
        advice = f"For a range, write a tuple, {shown(tuple(listings[first]))}"
        likewise = f" The same goes for {listed(list(map(shown, others)), 6)}." if others else ""
        warn(_message(first, listings[first], advice) + likewise)
    for name, members in listings.items():
        if members and (slip_advice := _advice(name, specs[name], members)):
            warn(_message(name, members, slip_advice))


def _members(spec: Any) -> list[Any]:
    """Return the members of a short list, tuple or flat array, and [] for anything else.

    NumPy's numbers become Python's.
    """
    is_array = getattr(spec, "ndim", None) == 1 and hasattr(spec, "tolist")
    if not (is_array or isinstance(spec, tuple | list)) or len(spec) > _MAX_INSPECTED_MEMBERS:
        return []
    return [member.item() if isinstance(member, np.number) else member for member in spec]


def _message(name: Any, members: list[Any], advice: str) -> str:
    counts = {1: "one label", 2: "two labels", 3: "three labels"}
    count = counts.get(len(members), f"{len(members)} labels")
    return (
        f"Factor {shown(name)} is read as {count}, {shown(members)}. {advice}. For labels, write "
        f"Choice({shown(members)})."
    )


def _is_rising_pair(members: Sequence[Any]) -> bool:
    are_numbers = len(members) == 2 and all(map(is_number, members))
    return are_numbers and members[0] < members[1]


def _may_be_bounds(members: list[Any]) -> bool:
    return _is_rising_pair(members) and not _are_neighbours(*members)


def _has_floats(members: Iterable[Any]) -> bool:
    return any(isinstance(member, float) for member in members)


def _is_factor(member: Any) -> bool:
    """Tell whether a member is a factor, a distribution, or another library's dimension.

    Such dimensions draw values by `rvs`, as SciPy's distributions do.
    """
    return isinstance(member, Factor) or is_distribution(member) or hasattr(member, "rvs")


def _vector_bounds(spec: Any, members: list[Any]) -> list[tuple[Any, ...]]:
    """Recognise the bounds of several variables: (lows, highs), or a list of (low, high).

    Lists of whole numbers, such as [(64, 64), (128, 128)] for a network's layers, are labels.
    """
    rows = list(map(_members, members))
    are_arrays = all(hasattr(member, "ndim") for member in members)
    are_lows_and_highs = isinstance(spec, tuple) and all(isinstance(row, list) for row in members)
    if not (are_arrays or are_lows_and_highs or any(map(_has_floats, rows))):
        return []
    by_member = list(map(tuple, rows))
    transposed = list(zip(*rows, strict=True)) if len(set(map(len, rows))) == 1 else []
    readings = (transposed, by_member) if isinstance(spec, tuple) else (by_member, transposed)
    return next((pairs for pairs in readings if pairs and all(map(_is_rising_pair, pairs))), [])


def _example_dict(name: Any, factors: Sequence[Any]) -> str:
    """Return the start of a dict that gives each of these factors a name."""
    entries = [f"{shown(f'{name}{j}')}: {shown(factor)}" for j, factor in enumerate(factors[:2])]
    return "{" + ", ".join(entries) + ", ..." * (len(factors) > 2) + "}"


def _advice(name: Any, spec: Any, members: list[Any]) -> str | None:
    """Return what to write instead, or None if the members seem meant as labels."""
    if all(map(_is_factor, members)) and len(members) == 1:
        return "For a factor, leave out the brackets around it"
    if all(map(_is_factor, members)):
        return f"For several factors, give each a name, as in {_example_dict(name, members)}"
    if any(map(_is_factor, members)):
        return (
            "For a factor that only some runs have, give it a name of its own beside a choice, "
            "and a condition in `when`"
        )
    if bounds := _vector_bounds(spec, members):
        return f"For ranges, give each a name, as in {_example_dict(name, bounds)}"
    if meant_range := _range_meant(spec):
        return f"For a range, write {meant_range!r}"
    numbers = [member for member in members if is_number(member)]
    words = [
        text for text in members if isinstance(text, str) and _DISTRIBUTION_NAME.fullmatch(text)
    ]
    if len(words) == 1 and 2 <= len(numbers) == len(members) - 1 <= _MAX_ARGUMENTS:
        return (
            "For a range, write Real(low, high) or Integer(low, high). For a distribution, give "
            "one of SciPy's, such as scipy.stats.norm(mean, sd) or scipy.stats.lognorm(sigma, "
            "scale=median)"
        )
    return None


def _are_neighbours(low: Any, high: Any) -> bool:
    """Tell whether two integers, or powers of two, are consecutive, as in [0, 1] or [32, 64].

    Such a pair is meant as labels.
    """
    if not isinstance(low, int) or not isinstance(high, int):
        return False
    return high == low + 1 or (high == 2 * low and low.bit_count() == 1)


def _range_meant(spec: Any) -> Factor | None:
    """Recognise other libraries' ranges: (low, high, "log") and (low, high, step)."""
    if not (isinstance(spec, tuple | list) and len(spec) == 3 and all(map(is_number, spec[:2]))):
        return None
    low, high, third = spec
    range_type = Integer if all(isinstance(x, int) for x in spec if is_number(x)) else Real
    try:
        if isinstance(third, str) and third.lower() in _IS_LOG_BY_WORD:
            return range_type(low, high, log=_IS_LOG_BY_WORD[third.lower()])
        if isinstance(spec, tuple) and is_number(third) and 0 < third < high - low:
            end = low + int((high - low) / third + 1e-9) * third
            return range_type(low, round(end, 12), step=third)
    except (ValueError, OverflowError):
        pass
    return None
