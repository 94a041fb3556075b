"""Add runs to a design on the unit cube, by treating its columns as factors for `fill`."""

import numpy as np

from pydoe_mcd._cube.options import Options
from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.ranges import Real
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._support.design import Design
from pydoe_mcd._support.types import Bools, Floats, Levels, Rng
from pydoe_mcd._support.wording import Wording

from .fill import fill
from .job import Settings


class _Levels(Factor):
    """A categorical factor of level numbers, which may be more than a `Choice` can hold."""

    def __init__(self, count: int) -> None:
        self._count = count

    @property
    def indices(self) -> range:
        return range(self._count)

    @property
    def level_labels(self) -> range:
        return self.indices

    @property
    def has_order(self) -> bool:
        return False

    def coded_ppf(self, unit: Floats) -> Column:
        return np.minimum(unit * self._count, self._count - 1).astype(np.int64)

    def coded_cdf(self, coded: Column) -> Floats:
        return coded / self._count

    def decode(self, coded: Column) -> Column:
        return coded

    def encode(self, values: Column) -> tuple[Column, Bools]:
        return values, np.isin(values, self.indices)


def added_to(old: Design, levels: Levels, count: int, options: Options, rng: Rng) -> Design:
    """Return `count` new runs that complete the old design, without the old runs."""
    m, n = len(levels), old.continuous.shape[1]
    if m + n == 0:
        return Design(np.empty((count, 0), np.int64), np.empty((count, 0)))
    by_position = [*map(_Levels, levels), *[Real(0, 1)] * n]
    factors = Factors(dict(enumerate(by_position)))
    runs = Runs(factors, [*old.categorical.T, *old.continuous.T])
    settings = Settings(options, rng, Wording(warns_if_inexact=False), has_names=False)
    array, unit = fill(Target(factors), runs, count, settings).design()
    return Design(np.ascontiguousarray(array), np.ascontiguousarray(unit))
