"""Whether a design is good. Nothing is computed until it is asked for."""

from collections.abc import Callable
from functools import cached_property
from math import nan

from .._types import Bools
from .._wording import RowNames
from . import evenness, problems
from .pair_problems import of_pairs
from .variables import Variable

_MOST_EXACT, _EXACT_WORK = 5000, 2**28  # runs, and their square times the factors
_MOST_OF_A_KIND = 10  # sentences
# The sample that stands for dependent factors cannot vouch for many more runs than this.
_LEAST_EVENNESS, _MOST_JUDGED_BY_IT = 1 / 3, 10_000


class Verdict:
    def __init__(
        self,
        variables: Callable[[], list[Variable]],
        rows: RowNames,
        is_feasible: Bools | None,
        joint_discrepancy: Callable[[], float],
    ) -> None:
        """`variables` raises `ValueError` if the runs have no target to be compared with."""
        self._find_variables, self._rows, self._is_feasible = variables, rows, is_feasible
        self._joint_discrepancy, self._obstacles = joint_discrepancy, list[str]()

    @cached_property
    def _variables(self) -> list[Variable]:
        try:
            return self._find_variables()
        except ValueError as obstacle:
            self._obstacles.append(str(obstacle))
            return []

    @cached_property
    def evenness(self) -> float:
        if not (variables := self._variables):
            return nan
        runs = len(self._rows.labels)
        is_slow = runs > _MOST_EXACT or runs**2 * len(variables) > _EXACT_WORK
        if is_slow or any(own.group is not None for own in variables):
            return evenness.estimated(variables)
        return evenness.exact(variables, self._joint_discrepancy())

    @cached_property
    def plain_evenness(self) -> float:
        return evenness.of_plain_hypercube(self._variables) if self._variables else nan

    @cached_property
    def problems(self) -> list[str]:
        variables, rows = self._variables, self._rows
        found = (
            [] if self._is_feasible is None else [*problems.broken_rows(self._is_feasible, rows)]
        )
        if not variables:
            return found + self._obstacles
        found += [*problems.repeated_rows(variables, rows), *problems.too_few_runs(variables)]
        alone = [problems.of_factor(own, len(variables)) for own in variables]
        # An uneven column would seem uneven at each level too.
        sound = [
            own
            for own, faults in zip(variables, alone, strict=True)
            if not (faults and own.is_ordered)
        ]
        for kind in [[line for faults in alone for line in faults], *of_pairs(sound)]:
            found += kind[:_MOST_OF_A_KIND]
            if more := len(kind[_MOST_OF_A_KIND:]):
                found[-1] += f" The same goes for {more:,} more."
        if not found and len(rows.labels) <= _MOST_JUDGED_BY_IT and self.evenness < _LEAST_EVENNESS:
            found.append(
                f"The runs are far less even than random ones, with an evenness of "
                f"{self.evenness:.2g}. Look at their plot. {problems.ADD_RUNS}."
            )
        return found
