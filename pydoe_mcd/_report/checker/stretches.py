"""Find the stretch of a factor's range in which the runs stray most from their distribution."""

from math import exp, sqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats

from .variables import Law, Variable


class Stretch(NamedTuple):
    """An interval of a factor's range, with its observed and expected numbers of runs."""

    low: float | None  # the places of the runs that bound it, or None at an end of the range
    high: float | None
    observed: int
    expected: float
    share: float  # of the runs: how many too few or too many it holds
    p_value: float  # the chance that random runs have as bad a stretch

    def text(self, variable: Variable) -> str:
        """Say where the stretch lies, in the factor's units."""
        low, high = (
            None if bound is None else variable.text(bound) for bound in (self.low, self.high)
        )
        if self.observed > self.expected:
            return f"at {low}" if self.low == self.high else f"from {low} to {high}"
        if low is None or high is None:
            return f"above {low}" if high is None else f"below {high}"
        return f"between {low} and {high}"


class Stretches:
    """Tests of a factor's runs against their distribution, which is uniform if `law` is None.

    `effective_runs` is the sample size that the tests assume: the number of independent random runs
    that would vary as little as these runs.
    """

    def __init__(self, places: Floats, law: Law | None, effective_runs: float) -> None:
        self._places, self._effective_runs = np.sort(places), effective_runs
        cdf_below, cdf_through = (self._places,) * 2 if law is None else law.spans(self._places)
        # Entry i is the cdf at either end of the gap before sorted run i. The last gap ends at 1.
        self._gap_starts, self._gap_ends = np.append(0, cdf_through), np.append(cdf_below, 1)

    def _between(self, first: int, last: int, share: float, p_value: float) -> Stretch:
        """Return the stretch that spans gaps `first` to `last`, without the runs that bound it."""
        runs = len(self._places)
        low = self._places[first - 1] if first else None
        high = self._places[last] if last < runs else None
        expected = runs * (self._gap_ends[last] - self._gap_starts[first])
        return Stretch(low, high, last - first, expected, share, p_value)

    def widest_gap(self) -> Stretch:
        """Return the empty stretch in which the most runs are expected."""
        widest = int((self._gap_ends - self._gap_starts).argmax())
        share = min(self._gap_ends[widest] - self._gap_starts[widest], 1)
        p_value = (len(self._places) + 1) * (1 - share) ** self._effective_runs
        return self._between(widest, widest, share, p_value)

    def most_uneven(self) -> Stretch:
        """Return the stretch whose count of runs is furthest from the expected count.

        This is Kuiper's test (1960), with Stephens's correction for few runs.
        """
        runs = len(self._places)
        ecdf = np.arange(runs + 1) / runs
        d_plus, d_minus = ecdf - self._gap_starts, self._gap_ends - ecdf
        first, last = int(d_plus.argmax()), int(d_minus.argmax())
        share = d_plus[first] + d_minus[last]
        statistic_sq = (
            share * (sqrt(self._effective_runs) + 0.155 + 0.24 / sqrt(self._effective_runs))
        ) ** 2
        p_value = 2 * (4 * statistic_sq - 1) * exp(-2 * statistic_sq) if statistic_sq > 1 else 1
        if first <= last:
            return self._between(first, last, share, p_value)
        expected = runs * (self._gap_starts[first] - self._gap_ends[last])
        low, high = self._places[last], self._places[first - 1]
        return Stretch(low, high, first - last, expected, share, p_value)
