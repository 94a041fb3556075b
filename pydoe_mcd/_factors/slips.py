"""Lists and tuples that are read as labels, but that other libraries would read otherwise."""

import re
from collections.abc import Mapping
from typing import Any

from .._arguments import shown
from .._warnings import warn
from .choice import Choice
from .contract import Factor
from .ranges import Integer, Real, is_number

_SCALE_WORDS = {"log": True, "log-uniform": True, "loguniform": True, "log_uniform": True}
_SCALE_WORDS |= {"uniform": False, "linear": False}
_DISTRIBUTION = re.compile(
    "(log|trunc)?[-_ ]?(norm(al)?|unif(orm)?|gauss(ian)?|triang(le|ular)?|pert|beta|gamma|weibull"
    "|expon(ential)?|poisson|log|int(eger)?|float|real)",
    re.IGNORECASE,
)


def is_range(spec: Any) -> bool:
    return isinstance(spec, tuple) and len(spec) == 2 and all(map(is_number, spec))


def warn_of_slips(specs: Mapping[Any, Any]) -> None:
    has_ranges = any(map(is_range, specs.values()))
    for name, spec in specs.items():
        is_short = isinstance(spec, tuple | list) and len(spec) < 8 and not is_range(spec)
        if is_short and (advice := _advice(spec, has_ranges)):
            count = {2: "two", 3: "three"}.get(len(spec), len(spec))
            warn(
                f"Factor {shown(name)} is read as {count} labels, {shown(spec)}. {advice}. For "
                f"labels, write {Choice(spec)!r}."
            )


def _advice(spec: Any, has_ranges: bool) -> str | None:
    if meant := _range_meant(spec):
        return f"For a range, write {meant!r}"
    numbers = [own for own in spec if is_number(own)]
    if has_ranges and len(numbers) == len(spec) == 2 and spec[0] < spec[1]:
        if _are_neighbours(*spec):
            return None
        return f"For a range, write a tuple, {shown(tuple(spec))}"
    words = [own for own in spec if isinstance(own, str) and _DISTRIBUTION.fullmatch(own)]
    if len(words) == 1 and len(numbers) == len(spec) - 1 >= 2:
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
