"""Factors that were declared as ranges but take few values, as on a grid."""

from collections.abc import Iterator, Sequence
from math import isqrt

import numpy as np

from pydoe_mcd._support.wording import listed

from .problems import ADD_RUNS
from .variables import Variable

_MAX_SHARE = 0.5  # of the different values that random runs would take
_MIN_LACKING = 2
# More values leave no gap that matters, unless they are as few as a square grid has.
_MAX_VALUES = 50


def takes_few_values(variable: Variable, different_runs: int) -> bool:
    """`different_runs` keeps repeated rows from being blamed twice."""
    if variable.labels or not variable.is_ordered:
        return False
    taken = len(variable.taken)
    if not 0 < taken <= max(_MAX_VALUES, isqrt(different_runs)):
        return False
    due = runs = different_runs * float(variable.exists.mean())
    if variable.law is not None:
        law = variable.existing_law
        values, numbers = np.unique(law.places, return_inverse=True)
        due = float((1 - (1 - np.bincount(numbers, law.weights).clip(0, 1)) ** runs).sum())
        if np.ptp(values.searchsorted(variable.taken)) < taken:
            return False  # no value is skipped, so the runs merely keep to part of the range
    return taken <= min(_MAX_SHARE * due, due - _MIN_LACKING)


def sentences(variables: Sequence[Variable]) -> Iterator[str]:
    """Yield one sentence for all these factors, if there are any."""
    if not variables:
        return
    names = listed([variable.name for variable in variables])
    counts = {len(variable.taken) for variable in variables}
    amount = f"only {max(counts)}" if len(counts) == 1 else f"from {min(counts)} to {max(counts)}"
    yield (
        f"The runs take few values of {names}: {amount}{' each' * (len(variables) > 1)} in "
        f"{len(variables[0].places):,} runs. {ADD_RUNS}, or give such a factor the step or the "
        "labels that are meant."
    )
