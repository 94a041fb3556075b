"""Whether a design is good. Nothing is computed until it is asked for."""

from collections.abc import Callable
from functools import cached_property
from math import nan

from pydoe_mcd._support.types import Bools
from pydoe_mcd._support.wording import RowNames

from . import aimed, evenness, few_values, patterns, problems
from .pair_problems import judge_pairs
from .twins import Copies
from .variables import Variable

# Past either limit, the evenness is estimated.
_MAX_EXACT_RUNS = 5000
_MAX_EXACT_WORK = 2**28  # squared runs times factors
_MAX_SENTENCES_PER_KIND = 10
_MIN_EVENNESS = 1 / 3  # less is a problem, if no other was found
# The sample that stands for dependent factors cannot vouch for many more runs than this.
_MAX_RUNS_JUDGED_BY_EVENNESS = 10_000


class Verdict:
    """The evenness and the problems of some runs, judged against their target distribution.

    `variables` raises `ValueError` if the runs cannot be compared with a target. Its message is
    then listed as a problem, and the evenness is NaN.
    """

    def __init__(
        self,
        variables: Callable[[], list[Variable]],
        rows: RowNames,
        is_feasible: Bools | None,
        joint_discrepancy: Callable[[], float],
    ) -> None:
        self._find_variables, self._rows, self._is_feasible = variables, rows, is_feasible
        self._joint_discrepancy = joint_discrepancy
        self._target_errors = list[str]()

    @cached_property
    def _variables(self) -> list[Variable]:
        try:
            return self._find_variables()
        except ValueError as error:
            self._target_errors.append(str(error))
            return []

    @cached_property
    def evenness(self) -> float:
        if not (variables := self._variables):
            return nan
        runs = len(self._rows.labels)
        is_slow = runs > _MAX_EXACT_RUNS or runs**2 * len(variables) > _MAX_EXACT_WORK
        if is_slow or any(variable.group is not None for variable in variables):
            return evenness.estimated(variables)
        return evenness.exact(variables, self._joint_discrepancy())

    @cached_property
    def plain_evenness(self) -> float:
        """The mean evenness of a plain Latin hypercube of this size, for comparison."""
        return evenness.of_plain_hypercube(self._variables) if self._variables else nan

    @cached_property
    def problems(self) -> list[str]:
        variables, rows = self._variables, self._rows
        sentences = (
            [] if self._is_feasible is None else [*problems.broken_rows(self._is_feasible, rows)]
        )
        if not variables:
            return sentences + self._target_errors
        copies = Copies(variables)
        sentences += [*copies.repeats(rows), *problems.too_few_runs(variables)]
        uneven = list(copies.twins(rows))
        for same_kind in _sentences_by_kind(variables, copies):
            uneven += same_kind[:_MAX_SENTENCES_PER_KIND]
            if omitted := len(same_kind[_MAX_SENTENCES_PER_KIND:]):
                uneven[-1] += f" The same goes for {omitted:,} more."
        if len(rows.labels) > _MAX_RUNS_JUDGED_BY_EVENNESS:
            return sentences + uneven
        if not (sentences or uneven) and self.evenness < _MIN_EVENNESS:
            uneven.append(
                f"The runs are far less even than random ones. Look at their plot. "
                f"{problems.ADD_RUNS}."
            )
        return sentences + ([aimed.SENTENCE] if uneven and aimed.are_aimed(variables) else uneven)


def _sentences_by_kind(variables: list[Variable], copies: Copies) -> list[list[str]]:
    """Return a list of sentences for each kind of problem, in single factors and in pairs."""
    few_valued, pairable, in_single_factors = [], [], []
    for variable in variables:
        if few_values.takes_few_values(variable, copies.different_runs):
            few_valued.append(variable)
            continue
        faults = problems.judge_factor(variable, len(variables))
        in_single_factors += faults
        # An uneven range would seem uneven at each level of other factors too.
        if not (faults and variable.is_ordered):
            pairable.append(variable)
    in_pairs, faulted_pairs = judge_pairs(pairable)
    in_planes = patterns.sentences(variables, copies.independent_runs, faulted_pairs)
    return [list(few_values.sentences(few_valued)), in_single_factors, *in_pairs, in_planes]
