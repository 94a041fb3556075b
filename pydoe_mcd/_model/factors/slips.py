"""Lists and tuples that are read as labels, but that other libraries would read otherwise."""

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

_SCALE_WORDS = {"log": True, "log-uniform": True, "loguniform": True, "log_uniform": True}
_SCALE_WORDS |= {"uniform": False, "linear": False}
_DISTRIBUTION = re.compile(
    "(log|trunc)?[-_ ]?(norm(al)?|unif(orm)?|gauss(ian)?|triang(le|ular)?|pert|beta|gamma|weibull"
    "|expon(ential)?|poisson|log|int(eger)?|float|real)",
    re.IGNORECASE,
)
_MAX_ARGUMENTS = 6  # more numbers beside a distribution's name are labels
_MAX_INSPECTED = 1024  # members of a list; a longer one is no slip


def is_range(spec: Any) -> bool:
    return isinstance(spec, tuple) and len(spec) == 2 and all(map(is_number, spec))


def warn_of_slips(specs: Mapping[Any, Any]) -> None:
    """Lists of two numbers are suspect if several hold floats, or if others are tuples."""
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
        if members and (meant := _advice(name, specs[name], members)):
            warn(_message(name, members, meant))


def _members(spec: Any) -> list[Any]:
    """Return those of a short list, tuple or flat array, with plain numbers, or else none."""
    is_array = getattr(spec, "ndim", None) == 1 and hasattr(spec, "tolist")
    if not (is_array or isinstance(spec, tuple | list)) or len(spec) > _MAX_INSPECTED:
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
    """Other libraries' dimensions draw values by `rvs`, as SciPy's distributions do."""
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
    by_place = list(zip(*rows, strict=True)) if len(set(map(len, rows))) == 1 else []
    readings = (by_place, by_member) if isinstance(spec, tuple) else (by_member, by_place)
    return next((pairs for pairs in readings if pairs and all(map(_is_rising_pair, pairs))), [])


def _named_apart(name: Any, factors: Sequence[Any]) -> str:
    """Return the start of a dict that gives each of these factors a name."""
    entries = [f"{shown(f'{name}{j}')}: {shown(factor)}" for j, factor in enumerate(factors[:2])]
    return "{" + ", ".join(entries) + ", ..." * (len(factors) > 2) + "}"


def _advice(name: Any, spec: Any, members: list[Any]) -> str | None:
    if all(map(_is_factor, members)) and len(members) == 1:
        return "For a factor, leave out the brackets around it"
    if all(map(_is_factor, members)):
        return f"For several factors, give each a name, as in {_named_apart(name, members)}"
    if any(map(_is_factor, members)):
        return (
            "For a factor that only some runs have, give it a name of its own beside a choice, "
            "and a condition in `when`"
        )
    if bounds := _vector_bounds(spec, members):
        return f"For ranges, give each a name, as in {_named_apart(name, bounds)}"
    if meant := _range_meant(spec):
        return f"For a range, write {meant!r}"
    numbers = [member for member in members if is_number(member)]
    words = [text for text in members if isinstance(text, str) and _DISTRIBUTION.fullmatch(text)]
    if len(words) == 1 and 2 <= len(numbers) == len(members) - 1 <= _MAX_ARGUMENTS:
        return (
            "For a range, write Real(low, high) or Integer(low, high). For a distribution, give "
            "one of SciPy's, such as scipy.stats.norm(mean, sd) or scipy.stats.lognorm(sigma, "
            "scale=median)"
        )
    return None


def _are_neighbours(low: Any, high: Any) -> bool:
    """Whole numbers or powers of two in a row, as in [0, 1] or [32, 64], are meant as labels."""
    if not isinstance(low, int) or not isinstance(high, int):
        return False
    return high == low + 1 or (high == 2 * low and low.bit_count() == 1)


def _range_meant(spec: Any) -> Factor | None:
    """Recognise other libraries' ranges: (low, high, "log") and (low, high, step)."""
    if not (isinstance(spec, tuple | list) and len(spec) == 3 and all(map(is_number, spec[:2]))):
        return None
    low, high, last = spec
    kind = Integer if all(isinstance(x, int) for x in spec if is_number(x)) else Real
    try:
        if isinstance(last, str) and last.lower() in _SCALE_WORDS:
            return kind(low, high, log=_SCALE_WORDS[last.lower()])
        if isinstance(spec, tuple) and is_number(last) and 0 < last < high - low:
            end = low + int((high - low) / last + 1e-9) * last
            return kind(low, round(end, 12), step=last)
    except (ValueError, OverflowError):
        pass
    return None
