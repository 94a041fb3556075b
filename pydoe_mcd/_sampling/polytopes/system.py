"""Linear rules as numbers: put in their simplest form, or refused with the sums that show why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import listed

_ROUNDING = 1e-12  # of the size of a sum's terms
_SHOWN_TERMS = 6


def direction(row: Floats) -> bytes:
    """Return what parallel rules have in common."""
    ratios = (row / _first_term(row) + 0.0).tolist()
    return b" ".join(b"%.13g" % ratio for ratio in ratios)


def _first_term(row: Floats) -> float:
    return next((own for own in row.tolist() if own), 1.0)


class Infeasible(ValueError):
    """No point meets the rules."""


@dataclass(frozen=True)
class System:
    """`low <= matrix @ x <= high`, with `lower <= x <= upper`."""

    names: Sequence[str]
    matrix: Floats
    low: Floats
    high: Floats
    lower: Floats
    upper: Floats

    @property
    def is_equality(self) -> Bools:
        return self.low == self.high

    def rows(self, chosen: Bools | Ints | slice) -> "System":
        return replace(
            self, matrix=self.matrix[chosen], low=self.low[chosen], high=self.high[chosen]
        )

    def reach(self) -> tuple[Floats, Floats]:
        """Return the least and the most that each sum can be, by the bounds alone."""
        ends = self.matrix * self.lower, self.matrix * self.upper
        return np.minimum(*ends).sum(axis=1), np.maximum(*ends).sum(axis=1)

    def meets_inequalities(self, points: Floats) -> Bools:
        """`points` has a row per variable."""
        own = self.rows(~self.is_equality)
        sums = (own.matrix @ points).T
        return np.asarray(((own.low <= sums) & (sums <= own.high)).all(axis=1))

    def simplified(self) -> "System":
        """Make rules on one variable bounds, join parallel rules, and drop any that cut nothing."""
        system = self._joined()
        is_single = np.count_nonzero(system.matrix, axis=1) == 1
        singles, lower, upper = (
            system.rows(is_single)._clipped(),
            self.lower.copy(),
            self.upper.copy(),
        )
        for row, low, high in zip(singles.matrix, singles.low, singles.high, strict=True):
            (j,) = np.flatnonzero(row)
            lower[j], upper[j] = np.clip([low / row[j], high / row[j]], lower[j], upper[j])
        system = replace(system.rows(~is_single), lower=lower, upper=upper)._clipped()
        least, most = system.reach()
        return system.rows((system.low > least) | (system.high < most))

    def _joined(self) -> "System":
        """Give every rule a positive first term, and make one rule of those that are parallel."""
        kept: dict[bytes, tuple[Floats, float, float]] = {}
        for row, low, high in zip(self.matrix, self.low, self.high, strict=True):
            first = _first_term(row)
            if first < 0:
                row, low, high, first = -row, -high, -low, -first
            key = direction(row)
            if key in kept:
                row, other_low, other_high = kept[key]
                scale = _first_term(row) / first
                low, high = max(low * scale, other_low), min(high * scale, other_high)
            if low > high and not np.isclose(low, high, _ROUNDING, 0):
                raise Infeasible(
                    f"{self._sum(row)} is to be at least {low:.12g} and at most {high:.12g}"
                )
            kept[key] = row, min(low, high), high
        matrix = np.reshape([row for row, _, _ in kept.values()], (len(kept), len(self.names)))
        lows, highs = (np.array([own[k] for own in kept.values()], float) for k in (1, 2))
        return replace(self, matrix=matrix, low=lows, high=highs)

    def _clipped(self) -> "System":
        """Keep each rule's limits within its reach."""
        least, most = self.reach()
        sizes = np.abs(self.matrix) @ np.maximum(-self.lower, self.upper)
        misses = np.maximum(self.low - most, least - self.high)
        if (is_missed := misses > _ROUNDING * sizes).any():
            row = int(is_missed.argmax())
            raise Infeasible(
                f"within the factors' bounds, {self._miss(row, least[row], most[row])}"
            )
        return replace(self, low=self.low.clip(least, most), high=self.high.clip(least, most))

    def conflict(self) -> Infeasible:
        """Name the first rule that those before it put out of reach."""
        for row in range(1, len(self.matrix)):
            earlier = self.rows(slice(row))
            least, most = (sign * earlier._minimum(sign * self.matrix[row]) for sign in (1, -1))
            if most < self.low[row] or least > self.high[row]:
                others = listed([self._sum(own) for own in earlier.matrix], 3)
                miss = self._miss(row, least, most)
                return Infeasible(f"within the factors' bounds and the rules on {others}, {miss}")
        return Infeasible("its linear rules contradict each other")

    def _minimum(self, costs: Floats) -> float:
        from scipy.optimize import linprog

        rows, limits = np.vstack([self.matrix, -self.matrix]), np.append(self.high, -self.low)
        found: Any = linprog(costs, rows, limits, bounds=np.column_stack([self.lower, self.upper]))
        return found.fun if found.success else np.nan

    def _miss(self, row: int, least: float, most: float) -> str:
        is_short = most < self.low[row]
        side = "" if self.is_equality[row] else "at least " if is_short else "at most "
        limit = self.low[row] if is_short else self.high[row]
        return (
            f"{self._sum(self.matrix[row])} lies from {least + 0:.12g} to {most + 0:.12g}, but "
            f"is to be {side}{limit + 0:.12g}"
        )

    def _sum(self, row: Floats) -> str:
        terms = [
            f"{'-' if own < 0 else '+'} {'' if abs(own) == 1 else f'{abs(own):g} * '}{name}"
            for name, own in zip(self.names, row, strict=True)
            if own
        ]
        if len(terms) > _SHOWN_TERMS:
            terms[_SHOWN_TERMS - 2 : -1] = ["+ ..."]
        return " ".join(terms).removeprefix("+ ") or "0"
