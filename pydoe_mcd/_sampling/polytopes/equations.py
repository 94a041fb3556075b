"""A box cut by equations, brought to a form in which no unit matters.

Two rules on wide variables can imply one on narrow variables, as `a + b == 1` and `b + c == 1` do.
No solver with a fixed tolerance sees that. So rows are combined by elimination, and each variable's
range is narrowed to what the rows leave it. Every tolerance is relative to a row's own terms.
"""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Bools, Floats, Ints

# Tolerances, relative to the size of the terms that went into a number.
_COEFFICIENT_RTOL = 1e-11  # a smaller coefficient is 0
_SUM_RTOL = 1e-14  # what a sum may lose by rounding
_FEASIBILITY_RTOL = 1e-12  # a row that misses its total by more cannot be met


class Contradiction(Exception):
    """A row is out of reach of the box, by more than rounding explains."""


class Box(NamedTuple):
    """The bounds of each variable."""

    lower: Floats
    upper: Floats

    @property
    def widths(self) -> Floats:
        return self.upper - self.lower

    @property
    def magnitudes(self) -> Floats:
        return np.maximum(-self.lower, self.upper)


class Equations(NamedTuple):
    """The equations `matrix @ x == totals`."""

    matrix: Floats
    totals: Floats
    sizes: Floats  # of the terms that went into each total, which set its rounding error

    def rows(self, chosen: Bools) -> "Equations":
        return Equations(self.matrix[chosen], self.totals[chosen], self.sizes[chosen])

    def combined(self, weights: Floats) -> "Equations":
        """Return the one row that is a weighted sum of these."""
        row = _without_noise(weights @ self.matrix, np.abs(weights) @ np.abs(self.matrix))
        return Equations(row[None], weights[None] @ self.totals, np.abs(weights[None]) @ self.sizes)

    def eliminated(self, box: Box, weights: Floats) -> tuple["Equations", Ints]:
        """Solve each row for a variable of its own, by Gauss-Jordan with complete pivoting.

        Also return those variables. A large weight makes a variable a likely pivot, and one of 0
        marks a constant. Rows that the others imply come last, and have no coefficients.
        """
        is_fixed = weights == 0
        fixed_terms = self.matrix[:, is_fixed] * box.lower[is_fixed]
        matrix = self.matrix * ~is_fixed
        totals = self.totals - fixed_terms.sum(axis=1)
        sizes = self.sizes + np.abs(fixed_terms).sum(axis=1)
        # Of rows that imply each other, those with small terms are kept, as they are the strictest.
        row_scales = (np.abs(self.matrix) @ box.magnitudes).clip(1e-300)[:, None]
        term_sizes, pivots = np.abs(matrix), []
        for step in range(len(matrix)):
            pivot_scores = np.abs(matrix[step:]) * weights / row_scales[step:]
            if not pivot_scores.any():
                break
            offset, pivot = np.unravel_index(pivot_scores.argmax(), pivot_scores.shape)
            for by_row in (matrix, totals, sizes, row_scales, term_sizes):
                by_row[[step, step + offset]] = by_row[[step + offset, step]]
            multiples = matrix[:, pivot] / matrix[step, pivot]
            multiples[step] = 0
            term_sizes = np.maximum(term_sizes, np.outer(np.abs(multiples), np.abs(matrix[step])))
            matrix = _without_noise(matrix - np.outer(multiples, matrix[step]), term_sizes)
            totals = totals - multiples * totals[step]
            sizes = np.maximum(sizes, np.abs(multiples) * sizes[step])
            pivots.append(pivot)
        totals[np.abs(totals) <= _SUM_RTOL * sizes] = 0
        return Equations(matrix, totals, sizes), np.array(pivots, np.int64)

    def _rounding(self, term_sizes: Floats) -> Floats:
        """Return the rounding error to allow in each row.

        A total that has cancelled is exactly 0, however large its terms were, and adds no error.
        """
        return _SUM_RTOL * (term_sizes + self.sizes * (self.totals != 0))

    def binding(self, box: Box) -> "Equations":
        """Drop the rows that the whole box meets but for rounding."""
        rates = np.abs(self.matrix)
        return self.rows(rates @ box.widths > self._rounding(rates @ box.magnitudes))

    def _leeway(self, box: Box, terms: Floats, slack: Floats) -> Floats:
        """Return how far each row lets each variable move from a corner of the box.

        `terms` are the row's terms at that corner, and `slack` is how far their sum is from the
        total.
        """
        rates = np.abs(self.matrix)
        if (slack < -_FEASIBILITY_RTOL * (rates @ box.magnitudes + self.sizes)).any():
            raise Contradiction
        rounding = self._rounding(np.abs(terms).sum(axis=1))
        slack = np.where(slack > rounding, slack + rounding, 0)
        is_significant = rates * box.widths > rounding[:, None]
        return np.divide(
            slack[:, None], rates, out=np.full(rates.shape, np.inf), where=is_significant
        )

    def narrowed(self, box: Box) -> Box:
        """Narrow each variable to what the others leave it in each row."""
        ends = self.matrix * box.lower, self.matrix * box.upper
        min_terms, max_terms = np.minimum(*ends), np.maximum(*ends)
        from_min = self._leeway(box, min_terms, self.totals - min_terms.sum(axis=1))
        from_max = self._leeway(box, max_terms, max_terms.sum(axis=1) - self.totals)
        above_lower = np.where(self.matrix > 0, from_min, from_max).min(axis=0, initial=np.inf)
        below_upper = np.where(self.matrix > 0, from_max, from_min).min(axis=0, initial=np.inf)
        upper = np.minimum(box.upper, box.lower + above_lower)
        lower = np.clip(box.upper - below_upper, box.lower, upper)
        # A row with one variable gives its value, with no margin for rounding.
        for row in np.flatnonzero(np.count_nonzero(self.matrix, axis=1) == 1):
            (j,) = np.flatnonzero(self.matrix[row])
            value = self.totals[row] / self.matrix[row, j]
            lower[j] = upper[j] = np.clip(value, box.lower[j], box.upper[j])
        return Box(lower, upper)

    def on_unit_box(self, box: Box) -> tuple[Floats, Floats, Floats]:
        """Rescale the equations to the unit box of the variables that have a width.

        Return the matrix, the totals, and the divisors that made each row's largest coefficient 1
        in size.
        """
        matrix = (self.matrix * box.widths)[:, box.widths > 0]
        divisors = np.abs(matrix).max(axis=1, initial=0)
        totals = self.totals - self.matrix @ box.lower
        return matrix / divisors[:, None], totals / divisors, divisors


def _without_noise(coefficients: Floats, sizes: Floats) -> Floats:
    """Set to 0 the coefficients that are only what rounding left of terms of these sizes."""
    return np.where(np.abs(coefficients) > _COEFFICIENT_RTOL * sizes, coefficients, 0)
