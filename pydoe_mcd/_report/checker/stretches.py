"""The stretch of a range in which runs stray most from their distribution."""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats

from .variables import Law, Variable


class Stretch(NamedTuple):
    low: float | None  # the places of the runs that bound it, or None at an end of the range
    high: float | None
    held: int
    due: float
    share: float  # of the runs: how many too few or too many it holds
    chance: float  # that random runs have as bad a stretch

    def text(self, variable: Variable) -> str:
        low, high = (None if own is None else variable.text(own) for own in (self.low, self.high))
        if self.held > self.due:
            return f"at {low}" if self.low == self.high else f"from {low} to {high}"
        if low is None or high is None:
            return f"above {low}" if high is None else f"below {high}"
        return f"between {low} and {high}"


class Stretches:
    """`worth` is how many random runs would vary as little as these."""

    def __init__(self, places: Floats, law: Law | None, worth: float) -> None:
        self._places, self._worth = np.sort(places), worth
        below, through = (self._places,) * 2 if law is None else law.spans(self._places)
        # Entry i is for the gap before run i.
        self._starts, self._ends = np.append(0, through), np.append(below, 1)

    def _between(self, first: int, last: int, share: float, chance: float) -> Stretch:
        """Return the stretch from one gap to a later one, without the runs beside them."""
        runs = len(self._places)
        low = self._places[first - 1] if first else None
        high = self._places[last] if last < runs else None
        due = runs * (self._ends[last] - self._starts[first])
        return Stretch(low, high, last - first, due, share, chance)

    def widest_gap(self) -> Stretch:
        widest = int((self._ends - self._starts).argmax())
        share = min(self._ends[widest] - self._starts[widest], 1)
        chance = (len(self._places) + 1) * (1 - share) ** self._worth
        return self._between(widest, widest, share, chance)

    def most_uneven(self) -> Stretch:
        """This is Kuiper's test (1960), with Stephens's correction for few runs."""
        runs = len(self._places)
        passed = np.arange(runs + 1) / runs
        ahead, behind = passed - self._starts, self._ends - passed
        first, last = int(ahead.argmax()), int(behind.argmax())
        share = ahead[first] + behind[last]
        square = (share * (sqrt(self._worth) + 0.155 + 0.24 / sqrt(self._worth))) ** 2
        chance = 2 * (4 * square - 1) * exp(-2 * square) if square > 1 else 1
        if first <= last:
            return self._between(first, last, share, chance)
        due = runs * (self._starts[first] - self._ends[last])
        low, high = self._places[last], self._places[first - 1]
        return Stretch(low, high, first - last, due, share, chance)
