"""Turn posterior draws into 95% intervals, and correct the means by what the runs show directly."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._support.types import Floats

from .averages import Averages
from .estimates import Estimates
from .figures import QUANTILES

_Z = 1.96
_WIDENING = 1.25  # on the draws' spread, since no kernel is quite right for a simulator
_GRID_ERRORS = 2.5  # standard errors; they are themselves estimated from a few grids
_INDEX_MISS = 0.35  # of the unexplained variance, that any index may be off by besides
# How far off each row of the summary can be, in errors of prediction, with up to so many runs.
_SUMMARY_MISFITS = (0, 0.55, 1.4, 0.65, 1.4)
_MISFIT_RUNS = 100
_MIN_INDEX_REACH = 1e-4
_UNSEEN_MISS = 2  # standard deviations, by which the result may be off where no run is
_MIN_ATOM_RUNS = 4
_MIN_ATOM_SHARE = 0.05  # of the runs, that must share a result for a quantile to be put on it


class ModelIntervals(NamedTuple):
    summary: Intervals
    effects: Intervals  # at the knots of each factor in turn
    first_order: Intervals
    total_order: Intervals


class Doubt(NamedTuple):
    """What the test of a model shows. Its posterior trusts its kernel, and can be too sure."""

    deviation: float  # of the results
    error: float  # of a prediction for a run left out
    unexplained: float  # the share of the variance that is not predicted, nor known to be noise
    unseen: float  # the share of the target that the runs tell little about

    def of_means(self, counts: Floats) -> Floats:
        """Return the least reach for means of so many runs: that of an average of their errors."""
        return _Z * self.error / np.sqrt(counts.clip(1)) + self._of_unseen

    def of_summary(self, runs: int) -> Floats:
        shrinking = min(_MISFIT_RUNS / runs, 1) ** 0.5
        return self.error * shrinking * np.array(_SUMMARY_MISFITS) + self._of_unseen

    @property
    def of_indices(self) -> float:
        return _INDEX_MISS * self.unexplained + _UNSEEN_MISS * self.unseen / 2 + _MIN_INDEX_REACH

    @property
    def _of_unseen(self) -> float:
        return _UNSEEN_MISS * self.unseen * self.deviation


def model_intervals(estimates: Estimates, doubt: Doubt) -> ModelIntervals:
    by_kind = zip(estimates.central, estimates.drawn, estimates.grid_error, strict=True)
    summary, effects, first_order, total_order = by_kind
    return ModelIntervals(
        _about(*summary),
        _about(*effects),
        _index(*first_order, doubt.of_indices),
        _index(*total_order, doubt.of_indices),
    )


def _spread(departures: Floats) -> Floats:
    return _WIDENING * np.quantile(np.abs(departures), 0.95, axis=1)


def _about(central: Floats, drawn: Floats, grid_error: Floats) -> Intervals:
    reach = np.hypot(_spread(drawn - central), _GRID_ERRORS * grid_error[:, 0])
    return Intervals(central[:, 0], central[:, 0] - reach, central[:, 0] + reach)


def _index(central: Floats, drawn: Floats, grid_error: Floats, least_reach: float) -> Intervals:
    """On the scale of the arcsine of its root, an index errs about as much either way."""

    def angle(shares: Floats) -> Floats:
        return np.arcsin(np.sqrt(shares.clip(0, 1)))

    estimate, spread = central[:, 0].clip(0, 1), _spread(angle(drawn) - angle(central))
    low, high = (
        np.sin((angle(estimate) + way * spread).clip(0, np.pi / 2)) ** 2 for way in (-1, 1)
    )
    besides = _GRID_ERRORS * grid_error[:, 0] + least_reach
    low = estimate - np.hypot(estimate - low, besides)
    high = estimate + np.hypot(high - estimate, besides)
    return Intervals(estimate, low.clip(0), np.minimum(high, 1))


def at_least(intervals: Intervals, reach: Floats) -> Intervals:
    estimate, low, high = intervals
    return Intervals(
        estimate, np.minimum(low, estimate - reach), np.maximum(high, estimate + reach)
    )


def corrected(means: Intervals, residuals: Averages, grid_errors: Floats) -> Intervals:
    """Add the surrogate's mean error on spare runs, weighed by its precision.

    Those runs must follow the target. They show nothing of the grid's error, which stays.
    """
    of_model = (((means.high - means.low) / 2 / _Z) ** 2 - grid_errors**2).clip(1e-300)
    of_runs = residuals.variances / residuals.counts.clip(1e-30)
    weights = of_model / (of_model + of_runs)
    estimate = means.estimate + weights * np.nan_to_num(residuals.means)
    reach = np.hypot(_WIDENING * _Z * np.sqrt(weights * of_runs), _GRID_ERRORS * grid_errors)
    return Intervals(estimate, estimate - reach, estimate + reach)


def narrower(modelled: Intervals, plain: Intervals) -> Intervals:
    """Take each plain figure that is surer than the model's, unless the model rules it out."""
    agrees = (modelled.low <= plain.estimate) & (plain.estimate <= modelled.high)
    is_surer = plain.high - plain.low < modelled.high - modelled.low
    return Intervals(*np.where(agrees & is_surer, plain, modelled))


def on_atoms(summary: Intervals, values: Floats) -> Intervals:
    """Put a quantile on a result that many runs share, which a smooth model would blur."""
    ordered = np.sort(values)
    plain = ordered[(np.array(QUANTILES) * len(ordered)).astype(int)]
    counts = ordered.searchsorted(plain, "right") - ordered.searchsorted(plain)
    is_atom = counts >= max(_MIN_ATOM_SHARE * len(ordered), _MIN_ATOM_RUNS)
    estimate, low, high = (column.copy() for column in summary)
    for row, atom in zip(2 + np.flatnonzero(is_atom), plain[is_atom], strict=True):
        estimate[row] = atom
        low[row] = atom if atom == ordered[0] else min(low[row], atom)
        high[row] = atom if atom == ordered[-1] else max(high[row], atom)
    return Intervals(estimate, low, high)
