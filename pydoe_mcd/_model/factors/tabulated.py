"""The cdf and the quantiles of a discrete distribution, from its pmf alone.

Where SciPy has no formula for quantiles, it searches for each by summing term by term, which never
ends in a long tail. Here the values are cut into *panels*, and each is halved until the pmf is
straight across it. So a value that holds much probability is a panel of its own, and a long tail
takes a few thousand. Values are counted in *steps* from the first.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pydoe_mcd._support.types import Floats

_MAX_STEPS = 2.0**62
_PANELS_PER_DOUBLING = 32  # at the start; more would find narrower peaks far from the first value
_MAX_BEND = 1e-12  # the probability by which a panel may depart from a straight pmf
_MAX_PANELS = 2**18  # a jagged pmf would be halved down to single values
_MAX_LOST_PROBABILITY = 1e-6  # more shows that the panels missed a peak
_POWER_LAW_PROBES = 6  # values at which the pmf is compared with a power law

_Pmf = Callable[[Floats], Floats]  # takes steps from the first value


@dataclass(frozen=True, eq=False)
class Tabulated:
    """A discrete distribution whose cdf is interpolated linearly across each panel."""

    first: float  # the smallest value
    edges: Floats  # of the panels, in steps
    below: Floats  # the probability before each edge
    mean: float  # of what the panels hold

    def cdf(self, values: Floats) -> Floats:
        """Return P(X <= value), as SciPy does. `values` must lie on the distribution's steps."""
        return np.interp(np.round(values - self.first) + 1, self.edges, self.below)

    def ppf(self, unit: Floats) -> Floats:
        """Return the values at these quantiles, with infinity past the last panel."""
        panel = np.searchsorted(self.below[1:-1], unit)
        start, width = self.edges[panel], self.edges[panel + 1] - self.edges[panel]
        fraction = (unit - self.below[panel]) / (self.below[panel + 1] - self.below[panel])
        steps = start + np.fmax(np.ceil(fraction * width) - 1, 0)
        return np.where(unit > self.below[-1], np.inf, self.first + steps)


def tabulated(pmf: _Pmf, first: float, count: float) -> Tabulated | None:
    """Tabulate `count` values from `first` on. Return None if the table does not sum to 1."""
    last = min(count - 1, _MAX_STEPS)
    power_law = _as_power_law(pmf, last)
    return (power_law and _table(power_law, first, last)) or _table(pmf, first, last)


def _as_power_law(pmf: _Pmf, last: float) -> _Pmf | None:
    """Return a quick formula for the pmf if it is a power law, or else None.

    SciPy sums the whole of a finite power law anew for each value that it is asked for.
    """
    ranks = np.geomspace(1, last + 1, _POWER_LAW_PROBES).round()
    heights = pmf(ranks - 1)
    power = np.log(heights[-1] / heights[0]) / np.log(ranks[-1])
    if len(set(ranks)) < _POWER_LAW_PROBES or not np.allclose(
        heights, heights[0] * ranks**power, 1e-12, 0
    ):
        return None
    return lambda steps: heights[0] * (steps + 1) ** power


def _table(pmf: _Pmf, first: float, last: float) -> Tabulated | None:
    """Tabulate the steps from 0 to `last`, or return None if probability was lost."""
    doublings = np.arange(0, np.log2(last + 1), 1 / _PANELS_PER_DOUBLING)
    edges = np.unique(np.append(np.floor(2**doublings) - 1, last))
    heights = pmf(edges)
    starts, masses, moments = _panels(pmf, edges, heights)
    order = np.argsort(starts)
    below = np.cumsum(np.concatenate([[0], masses[order], heights[-1:]]))
    is_truncated = last == _MAX_STEPS and heights[-1] > 0 and below[-1] < 1
    if not is_truncated and not abs(below[-1] - 1) <= _MAX_LOST_PROBABILITY:
        return None
    edges = np.append(starts[order], [last, last + 1])
    mean = first + moments.sum() + last * heights[-1]
    return Tabulated(first, edges, below if is_truncated else below / below[-1], float(mean))


def _panels(pmf: _Pmf, edges: Floats, heights: Floats) -> Floats:
    """Return rows of the panels' starts, probabilities and first moments, in no order."""
    start, stop, pmf_start, pmf_stop = edges[:-1], edges[1:], heights[:-1], heights[1:]
    finished = [np.empty((3, 0))]
    while len(start):
        width = stop - start
        half = np.floor(width / 2)
        pmf_middle = pmf(start + half)
        # Simpson's rule for sums: the straight line, plus the parabola through the middle.
        slope = (pmf_stop - pmf_start) / width
        straight = width * (pmf_start + slope * (width - 1) / 2)
        curvature = (pmf_middle - pmf_start - slope * half) / np.maximum(half * (width - half), 1)
        bend = curvature * width * (width**2 - 1) / 6
        is_halved = (np.abs(bend) > _MAX_BEND) & (len(start) < _MAX_PANELS)
        mass = (straight + bend).clip(0)
        moment = mass * (start + (width - 1) / 2) + slope * width * (width**2 - 1) / 12
        finished.append(np.array([start, mass, moment])[:, ~is_halved])
        middle, pmf_middle = (start + half)[is_halved], pmf_middle[is_halved]
        start, stop = np.append(start[is_halved], middle), np.append(middle, stop[is_halved])
        pmf_start = np.append(pmf_start[is_halved], pmf_middle)
        pmf_stop = np.append(pmf_middle, pmf_stop[is_halved])
    return np.hstack(finished)
