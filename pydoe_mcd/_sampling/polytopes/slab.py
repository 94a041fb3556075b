"""A box cut by one sum, mapped from the unit cube by conditional quantiles (Rosenblatt, 1952).

Measured from one corner, each term of the sum is a *part* between 0 and its width, and the parts
add up to a total. An inequality has one more part, its slack. The parts are taken in turn. What a
part leaves for the later ones is distributed as the convolution of their ranges, and the last part
takes the remainder.
"""

from functools import lru_cache

import numpy as np

from pydoe_mcd._support.types import Floats

from .system import System

_GRID_CELLS = 8192  # of each convolution's grid
_NEGLIGIBLE_SHARE = 1e-9  # of the total: so narrow a part has no say in the others' distribution


class Slab:
    """The shape of a simplified system with one rule or none. Points have a row per variable."""

    def __init__(self, system: System) -> None:
        self._lower, self._upper = system.lower, system.upper
        spans = system.matrix.sum(axis=0) * (system.upper - system.lower)
        min_sum = system.reach()[0].sum()
        sum_range = np.abs(spans).sum()
        low, high = np.clip([system.low.sum() - min_sum, system.high.sum() - min_sum], 0, sum_range)
        is_flipped = low + high > sum_range  # a convolution has more digits in its lower tail
        self._is_falling = ((spans < 0) != is_flipped)[:, None]
        self._total = sum_range - low if is_flipped else high
        self._widths = np.append(np.abs(spans), high - low)
        # Narrow parts come first, so that no convolution has a feature finer than its grid.
        reaches = np.minimum(self._widths, self._total)
        order = np.lexsort([self._widths > 0, reaches])
        is_tied = (reaches[order] > _NEGLIGIBLE_SHARE * self._total) | (self._total == 0)
        is_tied &= self._widths[order] > 0
        self._loose, self._order = order[~is_tied], order[is_tied]
        self._later_widths = tuple(reaches[self._order[1:]].tolist())
        # The slack has no quantile of its own, so it borrows that of the last part.
        self._quantile_of = np.append(
            np.arange(len(spans)), self._order[-1] if is_tied.any() else 0
        )

    @property
    def unread(self) -> list[int]:
        """The variable whose quantile makes no difference, if there is one."""
        return [] if len(self._widths) - 1 in self._order else self._order[-1:].tolist()

    def from_unit(self, unit: Floats) -> Floats:
        fractions = np.vstack([unit, unit[:1]])  # of each part's width
        remaining = self._total - self._widths[self._loose] @ fractions[self._loose]
        for j, (grid, cdf) in zip(
            self._order, _convolutions(self._later_widths, self._total), strict=False
        ):
            width = self._widths[j]
            cdf_low = np.interp(remaining - width, grid, cdf)
            cdf_high = np.interp(remaining, grid, cdf)
            rest = np.interp(
                cdf_high - unit[self._quantile_of[j]] * (cdf_high - cdf_low), cdf, grid
            )
            part = (remaining - rest).clip(remaining - grid[-1], remaining).clip(0, width)
            fractions[j] = part / width
            remaining = remaining - part
        for j in self._order[-1:]:
            fractions[j] = remaining / self._widths[j]
        offsets = fractions[:-1] * (self._upper - self._lower)[:, None]
        lower, upper = self._lower[:, None], self._upper[:, None]
        return np.where(self._is_falling, upper - offsets, lower + offsets).clip(lower, upper)

    def quantiles(self, points: Floats) -> Floats:
        """Invert `from_unit`. A quantile that the point does not determine is NaN."""
        lower, upper = self._lower[:, None], self._upper[:, None]
        with np.errstate(all="ignore"):
            unit = np.where(self._is_falling, upper - points, points - lower) / (upper - lower)
            parts = np.nan_to_num(unit) * self._widths[:-1, None]
            parts = np.vstack([parts, self._total - parts.sum(axis=0)])
            remaining = self._total - parts[self._loose].sum(axis=0)
            unit[self.unread] = np.nan
            for j, (grid, cdf) in zip(
                self._order, _convolutions(self._later_widths, self._total), strict=False
            ):
                ends = remaining - self._widths[j], remaining - parts[j], remaining
                cdf_low, cdf_at_point, cdf_high = (np.interp(end, grid, cdf) for end in ends)
                unit[self._quantile_of[j]] = (cdf_high - cdf_at_point) / (cdf_high - cdf_low)
                remaining = ends[1]
        return unit.clip(0, 1)


@lru_cache(maxsize=4)
def _convolutions(widths: tuple[float, ...], total: float) -> list[tuple[Floats, Floats]]:
    """Return, for the parts from each one on, a grid and the cdf of their sum on that grid.

    Grids stop at `total`, and each cdf is scaled to end at 1.
    """
    tables: list[tuple[Floats, Floats]] = []
    for width in reversed(widths if total else ()):
        if not tables:
            tables.append((np.array([0, width]), np.array([0.0, 1.0])))
            continue
        later = tables[-1]
        grid = np.linspace(0, min(later[0][-1] + width, total), _GRID_CELLS + 1)
        density = np.interp(grid, *later) - np.interp(grid - width, *later)
        cdf = np.append(0, np.cumsum(density[1:] + density[:-1]))
        tables.append((grid, cdf / cdf[-1]))
    return tables[::-1] if total else [(np.zeros(2), np.zeros(2))] * len(widths)
