"""Whether a design is good. Nothing is computed until it is asked for."""

from collections.abc import Callable
from functools import cached_property
from math import nan

from pydoe_mcd._support.types import Bools
from pydoe_mcd._support.wording import RowNames

from . import evenness, few_values, patterns, problems
from .pair_problems import of_pairs
from .twins import Copies
from .variables import Variable

_MAX_EXACT, _EXACT_WORK = 5000, 2**28  # runs, and their square times the factors
_MAX_OF_A_KIND = 10  # sentences
# The sample that stands for dependent factors cannot vouch for many more runs than this.
_MIN_EVENNESS, _MAX_JUDGED_BY_IT = 1 / 3, 10_000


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
        is_slow = runs > _MAX_EXACT or runs**2 * len(variables) > _EXACT_WORK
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
        copies = Copies(variables)
        found += [*copies.sentences(rows), *problems.too_few_runs(variables)]
        for kind in _of_factors(variables, copies):
            found += kind[:_MAX_OF_A_KIND]
            if more := len(kind[_MAX_OF_A_KIND:]):
                found[-1] += f" The same goes for {more:,} more."
        if not found and len(rows.labels) <= _MAX_JUDGED_BY_IT and self.evenness < _MIN_EVENNESS:
            found.append(
                f"The runs are far less even than random ones, with an evenness of "
                f"{self.evenness:.2g}. Look at their plot. {problems.ADD_RUNS}."
            )
        return found


def _of_factors(variables: list[Variable], copies: Copies) -> list[list[str]]:
    """Return the sentences of each kind, on factors alone and in pairs."""
    coarse, sound, alone = [], [], []
    for variable in variables:
        if few_values.takes_few_values(variable, copies.different_runs):
            coarse.append(variable)
            continue
        faults = problems.of_factor(variable, len(variables))
        alone += faults
        if not (faults and variable.is_ordered):  # or it would seem uneven at each level too
            sound.append(variable)
    in_pairs, faulted = of_pairs(sound)
    in_planes = patterns.sentences(variables, copies.independent_runs, faulted)
    return [list(few_values.sentences(coarse)), alone, *in_pairs, in_planes]
