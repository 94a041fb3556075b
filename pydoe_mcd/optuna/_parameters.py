"""Optuna's distributions as factors, and their values as they come back from a storage.

A plan holds *places*, which are the values of a parameter's factor. Several places may give the
same value: the positions of a choice that is repeated, or the numbers that round to one step. So a
value gets the share of the trials that Optuna's own samplers give it.
"""

import json
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from math import isclose
from typing import Any
from zlib import crc32

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from pydoe_mcd import Choice, Integer, Real

_GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples, modulo 1, are spread evenly
_NEGLIGIBLE_SHARE = 1e-6  # of a range: how far a float may move to reach the objective's steps
_ROUNDING_ERROR = 1e-12  # relative: what a logarithm of the largest floats may lose


def _as_stored(label: Any) -> Any:
    """Return a label as JSON gives it back, in which a tuple has become a list."""
    try:
        return json.loads(json.dumps(label))
    except (TypeError, ValueError):  # only the storage in memory takes it, and keeps it as it is
        return label


class Labels:
    """Finds a label among choices, whether or not it has been through a storage."""

    def __init__(self, labels: Sequence[Any]) -> None:
        self._labels = labels
        self.stored = tuple(map(_as_stored, labels))

    def positions(self, label: Any) -> list[int]:
        """Return the positions of the equal labels. Raise ValueError if there are none."""
        stored = _as_stored(label)
        if found := [k for k, other in enumerate(self.stored) if _are_equal(other, stored)]:
            return found
        raise ValueError(f"{label!r} is none of the choices.")

    def position(self, label: Any) -> int:
        """Return the first of the `positions`, but prefer a label of the same type."""
        return min(self.positions(label), key=lambda k: type(self._labels[k]) is not type(label))


def are_same(first: Any, second: Any) -> bool:
    """Tell whether two values are equal, or would be once stored."""
    return first is second or _are_equal(_as_stored(first), _as_stored(second))


def _are_equal(first: Any, second: Any) -> bool:
    try:
        return first is second or bool(first == second)  # JSON reads every NaN as one object
    except ValueError:  # arrays compare entry by entry
        return False


class Parameter(ABC):
    """A name with a distribution."""

    def __init__(self, name: str, distribution: BaseDistribution) -> None:
        self.name, self.distribution = name, distribution

    @staticmethod
    def of(name: str, distribution: Any) -> "Parameter":
        is_categorical = isinstance(distribution, CategoricalDistribution)
        return (_Categorical if is_categorical else _Numeric)(name, distribution)

    @cached_property
    def key(self) -> str:
        """What stands for the parameter in plans and claims."""
        return _key(self.name, repr(self.distribution))

    @cached_property
    def stored_key(self) -> str:
        """The `key` of the parameter that a storage gives back for this one."""
        return self.key

    @cached_property
    def factor(self) -> Any:
        """The factor of the places, or None if the parameter is constant or no factor holds it."""
        with suppress(ValueError, OverflowError):
            if not self.distribution.single():
                return self._factor()
        return None

    @abstractmethod
    def _factor(self) -> Any: ...

    @abstractmethod
    def value(self, place: float) -> Any:
        """Return what the objective gets for a place."""

    @abstractmethod
    def place(self, value: Any, claimed: float | None, trial_number: int) -> float:
        """Return the place of a trial's value, which is the claimed one if that gives the value.

        Otherwise trials take turns among the value's places. A faulty value raises ValueError.
        """

    @abstractmethod
    def matching(self, value: Any) -> Any:
        """Return the parameter's own form of a space's value. Raise ValueError if it has none."""


def _key(name: str, description: str) -> str:
    return f"{name} {crc32(description.encode()):x}"


class _Categorical(Parameter):
    distribution: CategoricalDistribution

    @cached_property
    def _labels(self) -> Labels:
        return Labels(self.distribution.choices)

    @cached_property
    def key(self) -> str:
        return _key(self.name, f"CategoricalDistribution(choices={self._labels.stored!r})")

    def _factor(self) -> Choice:
        return Choice(range(len(self.distribution.choices)))

    def value(self, place: float) -> Any:
        return self.distribution.choices[int(place)]

    def place(self, value: Any, claimed: float | None, trial_number: int) -> float:
        if claimed is not None and are_same(self.value(claimed), value):
            return claimed
        positions = self._labels.positions(value)
        return positions[trial_number % len(positions)]

    def matching(self, value: Any) -> Any:
        return self.value(self._labels.position(value))


class _Numeric(Parameter):
    distribution: FloatDistribution | IntDistribution

    @cached_property
    def stored_key(self) -> str:
        # On reading, Optuna cuts the range to whole steps again, and may lose the last to rounding.
        asked = self.distribution
        if isinstance(asked, IntDistribution) or asked.step is None:
            return self.key
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            stored = FloatDistribution(asked.low, asked.high, step=asked.step)
        return _key(self.name, repr(stored))

    def _factor(self) -> Real | Integer | None:
        asked = self.distribution
        if asked.step is not None and not asked.log:
            with suppress(ValueError):  # Optuna takes finer steps and larger integers than these do
                if isinstance(asked, IntDistribution):
                    return Integer(asked.low, asked.high, step=asked.step)
                return Real(asked.low, asked.high, step=asked.step)
        # As in Optuna, a value stands for the numbers within half a step of it.
        margin = (asked.step or 0) / 2
        low, high = asked.low - margin, asked.high + margin
        if isclose(low, high, rel_tol=_ROUNDING_ERROR, abs_tol=sys.float_info.min):
            return None
        return Real(low, high, log=asked.log)

    def value(self, place: float) -> Any:
        asked = self.distribution
        nearest = place
        if asked.step is not None and not asked._contains(place):
            nearest = asked.low + round((place - asked.low) / asked.step) * asked.step
        nearest = min(max(nearest, asked.low), asked.high)
        return int(nearest) if isinstance(asked, IntDistribution) else float(nearest)

    def place(self, value: Any, claimed: float | None, trial_number: int) -> float:
        asked = self.distribution
        number = asked.to_internal_repr(value)
        if claimed is not None and float(self.value(claimed)) == number:
            return claimed
        if asked.step is None or self.factor.step is not None or not asked._contains(number):
            return number
        start, end = number - asked.step / 2, number + asked.step / 2
        share = (0.5 + trial_number * _GOLDEN_RATIO) % 1
        return float(start * (end / start) ** share if asked.log else start + share * asked.step)

    def matching(self, value: Any) -> Any:
        asked = self.distribution
        number = asked.to_internal_repr(value)
        nearest = self.value(number)
        if isinstance(asked, IntDistribution):
            is_near = float(nearest) == number
        else:
            slack = 0 if asked.step is None else _NEGLIGIBLE_SHARE * (asked.high - asked.low)
            is_near = isclose(nearest, number, rel_tol=_ROUNDING_ERROR, abs_tol=slack)
        if not is_near:
            raise ValueError(f"{value!r} is no value of {asked!r}.")
        return nearest
