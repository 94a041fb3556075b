"""The scale on which a process sees the results: one of Box and Cox's (1964) power transforms."""

from typing import NamedTuple

import numpy as np
from scipy.special import boxcox, inv_boxcox

from pydoe_mcd._support.types import Floats

# A prediction's logarithm may pass the results' by this, times 1 plus their deviation.
_MAX_LOG_EXCESS = 3
# So mild a power is no sign that results keep to one side of the origin. Predictions may then cross
# it, as in Bickel and Doksum's (1981) form.
_SIGNED_POWER = 0.6
_MAX_LOG = 60  # so that powers do not overflow
_NOISE_SCORES = np.array([-(3**0.5), 0, 3**0.5])  # Gauss and Hermite's rule
_NOISE_WEIGHTS = np.array([1, 4, 1]) / 6
_NO_NOISE = 1e-8


class Warp(NamedTuple):
    """Maps a result to a power of `(result - origin) / size`, or with no power just shifts it."""

    origin: float
    size: float  # negative for results below the origin
    power: float | None = None
    log_range: tuple[float, float] = 0, 0  # to which a prediction's ratio keeps

    @classmethod
    def plain(cls, results: Floats) -> "Warp":
        return cls(float(results.mean()), 1.0)

    @classmethod
    def about(cls, origin: float, results: Floats) -> "Warp":
        """The size is the geometric mean, so that all powers have comparable likelihoods."""
        logs = np.log(np.abs(results - origin))
        size = float(np.sign(results[0] - origin) * np.exp(logs.mean()))
        excess = _MAX_LOG_EXCESS * (1 + logs.std())
        return cls(origin, size, 0.0, (float(logs.max() - logs.mean()), float(excess)))

    @property
    def keeps_sign(self) -> bool:
        return self.power is not None and self.power < _SIGNED_POWER and not self.origin

    def forward(self, results: Floats) -> Floats:
        ratios = (results - self.origin) / self.size
        return ratios if self.power is None else self.size * boxcox(ratios, self.power)

    def inverse(self, scaled: Floats) -> Floats:
        if self.power is None:
            return self.origin + scaled
        highest, excess = self.log_range
        # A negative power has a pole, which a prediction would too easily reach.
        highest = min(highest + excess / (1 - 2 * min(self.power, 0)), _MAX_LOG)
        powers = np.minimum(scaled / self.size, boxcox(np.exp(highest), self.power))
        if self.power < _SIGNED_POWER:
            ratios = np.nan_to_num(inv_boxcox(powers, self.power), nan=0)
        else:
            bases = 1 + self.power * powers
            ratios = np.sign(bases) * np.abs(bases) ** (1 / self.power)
        return self.origin + self.size * ratios

    def rescaled(self, scaled: Floats, other: "Warp") -> Floats:
        """Return values that are on the scale of another power on this one."""
        ratios = (other.inverse(scaled) - self.origin) / self.size
        return self.size * boxcox(ratios.clip(np.exp(-_MAX_LOG)), self.power)

    def mean(self, scaled: Floats, noise: Floats) -> Floats:
        """Return the mean result, if normal noise of this variance is added on the warped scale."""
        if self.power is None or noise.max(initial=0) < _NO_NOISE * self.size**2:
            return self.inverse(scaled)
        at_nodes = [self.inverse(scaled + score * noise**0.5) for score in _NOISE_SCORES]
        return np.tensordot(_NOISE_WEIGHTS, at_nodes, 1)
