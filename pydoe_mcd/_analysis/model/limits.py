"""What the results show of the values that they can take."""

from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats

from .sample import Sample

_MIN_ATOM_POINTS = 3
_ATOM_RATIO = 3  # of an end's points to those of a usual value, for that to be no chance
_MAX_COUNT = 2**31


class Limits(NamedTuple):
    low: float = -np.inf
    high: float = np.inf
    atoms: tuple[float, ...] = ()  # the limits that many runs sit on
    step: float = 0  # between the values of a count or a flag

    @classmethod
    def of(cls, sample: Sample, unit: float) -> "Limits":
        """A result of `unit` stands for 1."""
        pairs = np.unique(np.column_stack([sample.results, sample.point_of_run]), axis=0)
        values, points = np.unique(pairs[:, 0], return_counts=True)
        if len(values) == 2 and points.min() > 1 and points.sum() >= 2 * _MIN_ATOM_POINTS:
            return cls(values[0], values[1], (values[0],), values[1] - values[0])
        usual = np.median(points[1:-1]) if len(values) > 2 else 1
        is_atom = points[[0, -1]] >= max(_MIN_ATOM_POINTS, _ATOM_RATIO * usual)
        low, high = np.where(is_atom, values[[0, -1]], [-np.inf, np.inf])
        is_count = values[0] >= 0 and values[-1] < _MAX_COUNT * unit and not (values % unit).any()
        if (is_count or values[0] == 0) and not is_atom[0]:
            low = 0
        return cls(low, high, tuple(values[[0, -1]][is_atom].tolist()), unit * is_count)

    @property
    def is_flag(self) -> bool:
        return self.step == self.high - self.low

    def clip(self, values: Floats) -> Floats:
        return values.clip(self.low, self.high)

    def rounded(self, values: Floats) -> Floats:
        """Return the nearest values that a run can give."""
        if not self.step:
            return self.clip(values)
        return self.clip(self.low + self.step * np.round((values - self.low) / self.step))
