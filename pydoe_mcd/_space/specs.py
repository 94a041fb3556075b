"""Read a dict of named factors."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from math import prod
from typing import Any

from .._arguments import FACTOR_LIMIT, shown
from .._optimise.problem import Problem
from .._warnings import warn
from .._wording import Wording
from .choice import Choice, is_listing
from .distribution import Distribution
from .factors import Integer, Real, is_number
from .scales import Factor

_SCALE_WORDS = {"log": True, "log-uniform": True, "loguniform": True, "log_uniform": True}
_SCALE_WORDS |= {"uniform": False, "linear": False}


@contextmanager
def about(name: Hashable, place: str = "") -> Iterator[None]:
    """Put a factor's name where an error has its kind."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind, _, problem = str(error).partition(" ")
        if kind not in ("Real", "Integer", "Choice", "Distribution"):
            raise
        raise type(error)(f"{place}Factor {shown(name)} {problem}") from None


class Factors:
    """Named factors in the user's order, with the positions of the two kinds that designs have."""

    def __init__(self, specs: Mapping[Any, Any]) -> None:
        if not isinstance(specs, Mapping) or not specs:
            kind = ValueError if isinstance(specs, Mapping) else TypeError
            raise kind(
                "factors must be a dict of at least one factor, such as "
                f"{{'metal': ['steel', 'brass'], 'heat': (20, 80)}}, got {shown(specs)}."
            )
        if len(specs) > 2 * FACTOR_LIMIT:
            raise ValueError(
                f"factors is limited to {FACTOR_LIMIT:,} of each kind, got {len(specs):,}."
            )
        self.names = list(specs)
        self.kinds = [_read(name, spec) for name, spec in specs.items()]
        self.choices = {j: f for j, f in enumerate(self.kinds) if isinstance(f, Choice)}
        self.categorical = [j for j, choice in self.choices.items() if not choice.ordered]
        self.numeric = sorted(set(range(len(self.kinds))) - set(self.categorical))
        self.levels = tuple(len(self.choices[j].labels) for j in self.categorical)
        if max(len(self.categorical), len(self.numeric)) > FACTOR_LIMIT:
            raise ValueError(f"factors is limited to {FACTOR_LIMIT:,} of each kind.")

    def __len__(self) -> int:
        return len(self.kinds)

    def different_runs(self, among: list[int] | None = None) -> int | None:
        """Return how many there are, or None if a factor is continuous."""
        indices = [self.kinds[j]._indices for j in (range(len(self)) if among is None else among)]
        return None if None in indices else prod(len(own or ()) for own in indices)

    def problem(self) -> Problem:
        shares = tuple(self.choices[j]._shares for j in self.categorical)
        return Problem(self.levels, shares=shares if any(s is not None for s in shares) else None)

    def wording(self, base: Wording) -> Wording:
        return base._replace(
            categorical=tuple(shown(self.names[j]) for j in self.categorical),
            continuous=tuple(shown(self.names[j]) for j in self.numeric),
            most_runs=self.different_runs(),
        )


def _read(name: Hashable, spec: Any) -> Factor:
    if isinstance(spec, Factor):
        return spec
    with about(name):
        if hasattr(spec, "ppf") or hasattr(spec, "icdf"):
            return Distribution(spec)
        if isinstance(spec, tuple) and len(spec) == 2 and all(map(is_number, spec)):
            return Real(*spec)
        if not is_listing(spec):
            raise TypeError(
                "Choice must be a list of choices, a (low, high) tuple, a Real, Integer or Choice, "
                f"or a one-dimensional SciPy distribution, got {shown(spec)}."
            )
        choice = Choice(spec)
    if meant := _range_meant(spec):
        warn(
            f"Factor {shown(name)} is read as three labels, {shown(spec)}. For a range, write "
            f"{meant!r}. For labels, write {choice!r}."
        )
    return choice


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
