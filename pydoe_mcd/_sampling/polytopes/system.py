"""Linear rules as numbers: put in their simplest form, or refused with the sums that show why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import listed

_SUM_RTOL = 1e-12  # relative to the size of a sum's terms
_MAX_SHOWN_TERMS = 6


def direction(row: Floats) -> bytes:
    """Return a key that is equal for parallel rules."""
    ratios = (row / _first_term(row) + 0.0).tolist()
    return b" ".join(b"%.13g" % ratio for ratio in ratios)


def _first_term(row: Floats) -> float:
    """Return the first coefficient that is not 0, or 1 if there is none."""
    return next((coefficient for coefficient in row.tolist() if coefficient), 1.0)


class Infeasible(ValueError):
    """No point meets the rules."""


@dataclass(frozen=True)
class System:
    """The rules `low <= matrix @ x <= high`, with the bounds `lower <= x <= upper`."""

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
        """Mark the points that meet every inequality. `points` has a row per variable."""
        inequalities = self.rows(~self.is_equality)
        sums = (inequalities.matrix @ points).T
        return np.asarray(((inequalities.low <= sums) & (sums <= inequalities.high)).all(axis=1))

    def simplified(self) -> "System":
        """Turn one-variable rules into bounds, join parallel rules, and drop redundant ones.

        A rule is redundant if the bounds alone imply it.
        """
        system = self._joined()
        is_single = np.count_nonzero(system.matrix, axis=1) == 1
        singles = system.rows(is_single)._clipped()
        lower, upper = self.lower.copy(), self.upper.copy()
        for row, low, high in zip(singles.matrix, singles.low, singles.high, strict=True):
            (j,) = np.flatnonzero(row)
            lower[j], upper[j] = np.clip([low / row[j], high / row[j]], lower[j], upper[j])
        system = replace(system.rows(~is_single), lower=lower, upper=upper)._clipped()
        min_sums, max_sums = system.reach()
        return system.rows((system.low > min_sums) | (system.high < max_sums))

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
            if low > high and not np.isclose(low, high, _SUM_RTOL, 0):
                raise Infeasible(
                    f"{self._sum_text(row)} is to be at least {low:.12g} and at most {high:.12g}"
                )
            kept[key] = row, min(low, high), high
        matrix = np.reshape([row for row, _, _ in kept.values()], (len(kept), len(self.names)))
        lows, highs = (np.array([rule[k] for rule in kept.values()], float) for k in (1, 2))
        return replace(self, matrix=matrix, low=lows, high=highs)

    def _clipped(self) -> "System":
        """Clip each rule's limits to its reach, or raise `Infeasible` if they lie beyond it."""
        min_sums, max_sums = self.reach()
        sizes = np.abs(self.matrix) @ np.maximum(-self.lower, self.upper)
        misses = np.maximum(self.low - max_sums, min_sums - self.high)
        if (is_missed := misses > _SUM_RTOL * sizes).any():
            row = int(is_missed.argmax())
            raise Infeasible(
                f"within the factors' bounds, {self._miss_text(row, min_sums[row], max_sums[row])}"
            )
        return replace(
            self, low=self.low.clip(min_sums, max_sums), high=self.high.clip(min_sums, max_sums)
        )

    def conflict(self) -> Infeasible:
        """Return an error that names the first rule that the earlier ones put out of reach."""
        for row in range(1, len(self.matrix)):
            earlier = self.rows(slice(row))
            min_sum, max_sum = (
                sign * earlier._minimum(sign * self.matrix[row]) for sign in (1, -1)
            )
            if max_sum < self.low[row] or min_sum > self.high[row]:
                others = listed(
                    [self._sum_text(coefficients) for coefficients in earlier.matrix], 3
                )
                miss = self._miss_text(row, min_sum, max_sum)
                return Infeasible(f"within the factors' bounds and the rules on {others}, {miss}")
        return Infeasible("its linear rules contradict each other")

    def _minimum(self, costs: Floats) -> float:
        """Return the minimum of `costs @ x` over the system, or NaN if the solver finds none."""
        from scipy.optimize import linprog

        rows = np.vstack([self.matrix, -self.matrix])
        limits = np.append(self.high, -self.low)
        result: Any = linprog(costs, rows, limits, bounds=np.column_stack([self.lower, self.upper]))
        return result.fun if result.success else np.nan

    def _miss_text(self, row: int, lowest: float, highest: float) -> str:
        is_short = highest < self.low[row]
        side = "" if self.is_equality[row] else "at least " if is_short else "at most "
        limit = self.low[row] if is_short else self.high[row]
        return (
            f"{self._sum_text(self.matrix[row])} lies from {lowest + 0:.12g} to "
            f"{highest + 0:.12g}, but is to be {side}{limit + 0:.12g}"
        )

    def _sum_text(self, row: Floats) -> str:
        terms = [
            f"{'-' if coef < 0 else '+'} {'' if abs(coef) == 1 else f'{abs(coef):g} * '}{name}"
            for name, coef in zip(self.names, row, strict=True)
            if coef
        ]
        if len(terms) > _MAX_SHOWN_TERMS:
            terms[_MAX_SHOWN_TERMS - 2 : -1] = ["+ ..."]
        return " ".join(terms).removeprefix("+ ") or "0"
