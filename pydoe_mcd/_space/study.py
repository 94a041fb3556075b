"""What `Space` does, on plain columns, so that the command line needs no pandas."""

from typing import Any

from .. import _arguments as arguments
from .._checker.report import Report
from .._functions import run_sizes
from .._options import read_options
from .._warnings import warn
from .._wording import Wording
from . import growing, sampling
from .constraint import read_constraint
from .runs import as_table
from .scales import Column
from .specs import Factors

WORDING = Wording(minds_inexact=False)


class Study:
    def __init__(self, factors: Factors, constraint: Any, wording: Wording = WORDING) -> None:
        self.factors, self._wording = factors, wording
        self._allows = read_constraint(factors, constraint)

    def sample(
        self, samples: Any, criterion: Any, iterations: Any, strict: Any, progress: Any, seed: Any
    ) -> list[Column]:
        runs, strict = arguments.count("samples", samples, 1), arguments.flag("strict", strict)
        options = sampling.auto_options(self.factors, criterion, iterations, progress)
        rng = arguments.generator(seed)
        if self._allows is None:
            return sampling.sample(self.factors, runs, options, rng, self._wording, strict=strict)
        if strict:
            raise ValueError(
                "An exact design fills the whole space, so it cannot keep to a constraint. "
                f"Use {self._wording.not_strict}, or drop the constraint."
            )
        old = sampling.no_runs(self.factors)
        return growing.added_runs(self.factors, old, runs, self._allows, options, rng)

    def augment(
        self, old: list[Column], samples: Any, iterations: Any, progress: Any, seed: Any
    ) -> list[Column]:
        if not len(old[0]):
            return self.sample(samples, "auto", iterations, False, progress, seed)
        runs, rng = arguments.count("samples", samples, 1), arguments.generator(seed)
        options = read_options("uniform", iterations, progress)
        return growing.added_runs(self.factors, old, runs, self._allows, options, rng)

    def check(self, columns: list[Column]) -> Report:
        table = as_table(self.factors, columns)
        return Report.of(table._replace(is_feasible=self._allows and self._allows(columns)))

    def run_sizes(self, count: Any) -> list[int]:
        is_weighted = any(choice._shares is not None for choice in self.factors.choices.values())
        if self._allows or is_weighted:
            cause = "a constraint" if self._allows else "unequal weights"
            warn(f"With {cause} no design is exact, so these sizes are no better than others.")
        sizes = run_sizes(len(self.factors.numeric), self.factors.levels, count)
        return [size for size in sizes if size <= (self.factors.different_runs() or size)]
