"""How well a model predicts runs that it has not seen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.types import Floats, Ints

from .model.coordinates import coordinates
from .model.model import Model
from .split import Split

_WORK = 2**31  # spare runs times points times factors
_BATCHES = 20


class Test(NamedTuple):
    rows: Ints  # the fitted runs, and then some spare ones
    predicted: Floats
    q2: float

    @classmethod
    def of(cls, model: Model, split: Split, advance: Callable[[float], object]) -> "Test":
        sample = split.sample
        predicted = [
            _by_repeats(split) if split.is_repeated_whole else model.left_out[sample.point_of_run]
        ]
        spare = split.spare[: _WORK // (sample.points.size * len(model.members))]
        for batch in filter(len, np.array_split(spare, _BATCHES)):
            predicted.append(model.at(coordinates(split.runs.take(batch)))[0][0, :, 0])
            advance(1 / _BATCHES)
        rows, every = np.append(split.fitted, spare), np.concatenate(predicted)
        values = split.values[rows]
        return cls(rows, every, float(1 - np.mean((every - values) ** 2) / values.var()))


def _by_repeats(split: Split) -> Floats:
    """Predict each run from its repeats, as no other point is left to be interpolated."""
    sample = split.sample
    counts = sample.counts[sample.point_of_run]
    totals = np.bincount(sample.point_of_run, sample.results)[sample.point_of_run]
    return np.where(counts > 1, (totals - sample.results) / (counts - 1).clip(1), sample.results)
