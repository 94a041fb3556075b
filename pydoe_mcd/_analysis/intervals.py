"""Turn a figure and the departures of its draws into a 95% interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._support.types import Floats, Rng

from .averages import Averages

_COVERAGE = 0.95


class Drawn(NamedTuple):
    """Some figures, with a column of departures from them for each draw."""

    central: Floats
    departures: Floats

    def recentred(self) -> "Drawn":
        """Move the figures to the draws' medians. A model's mean is smoother than the truth.

        The draws may be too rough in turn, so the move stays part of the doubt.
        """
        return self._replace(central=self.central + np.median(self.departures, axis=1))

    def with_unseen(self, reach: float, rng: Rng) -> "Drawn":
        """Add a doubt that no kernel has, of about `reach` either way."""
        return self._replace(departures=self.departures + reach / 2 * self._scores(rng))

    def updated(self, observed: Averages, rng: Rng) -> "Drawn":
        """Condition each figure on an independent measure of it, as Kalman's filter does."""
        variances = observed.variances / observed.counts.clip(1e-30)
        own = np.mean(self.departures**2, axis=1)
        gains = np.nan_to_num(own / (own + variances).clip(1e-300))
        errors = np.sqrt(variances)[:, None] * self._scores(rng)
        departures = self.departures + gains[:, None] * (errors - self.departures)
        return Drawn(
            self.central + gains * np.nan_to_num(observed.means - self.central), departures
        )

    def _scores(self, rng: Rng) -> Floats:
        count = self.departures.shape[1]
        return rng.permutation(ndtri((np.arange(count) + 0.5) / count))

    def intervals(self) -> Intervals:
        reach = np.quantile(np.abs(self.departures), _COVERAGE, axis=1)
        return Intervals(self.central, self.central - reach, self.central + reach)

    def of_shares(self) -> Intervals:
        """On the scale of the arcsine of its root, a share errs about as much either way."""

        def angle(shares: Floats) -> Floats:
            return np.arcsin(np.sqrt(shares.clip(0, 1)))

        drawn = angle(self.central[:, None] + self.departures)
        _, *ends = Drawn(angle(self.central), drawn - angle(self.central)[:, None]).intervals()
        estimate = self.central.clip(0, 1)
        low, high = (np.sin(end.clip(0, np.pi / 2)) ** 2 for end in ends)
        return Intervals(estimate, np.minimum(low, estimate), np.maximum(high, estimate))
