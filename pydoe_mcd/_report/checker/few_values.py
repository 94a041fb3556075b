"""Factors that were declared as ranges but take few values, as on a grid."""

from collections.abc import Iterator, Sequence
from math import isqrt

import numpy as np

from pydoe_mcd._support.wording import listed

from .problems import ADD_RUNS
from .variables import Variable

_MAX_SHARE_OF_EXPECTED = 0.5  # of the different values that random runs would take
_MIN_LACKING_VALUES = 2  # compared with random runs
# More values leave no gap that matters, unless they are as few as a square grid has.
_MAX_VALUES = 50


def takes_few_values(variable: Variable, different_runs: int) -> bool:
    """Tell whether a range takes far fewer distinct values than it would in random runs.

    Only the `different_runs` count, so that repeated rows are not blamed twice.
    """
    if variable.labels or not variable.is_ordered:
        return False
    n_values = len(variable.unique_places)
    if not 0 < n_values <= max(_MAX_VALUES, isqrt(different_runs)):
        return False
    expected = runs = different_runs * float(variable.exists.mean())
    if variable.law is not None:
        law = variable.existing_law
        values, inverse = np.unique(law.places, return_inverse=True)
        expected = float((1 - (1 - np.bincount(inverse, law.weights).clip(0, 1)) ** runs).sum())
        if np.ptp(values.searchsorted(variable.unique_places)) < n_values:
            return False  # no value is skipped, so the runs merely keep to part of the range
    return n_values <= min(_MAX_SHARE_OF_EXPECTED * expected, expected - _MIN_LACKING_VALUES)


def sentences(variables: Sequence[Variable]) -> Iterator[str]:
    """Yield one sentence for all these factors, if there are any."""
    if not variables:
        return
    names = listed([variable.name for variable in variables])
    counts = {len(variable.unique_places) for variable in variables}
    amount = f"only {max(counts)}" if len(counts) == 1 else f"from {min(counts)} to {max(counts)}"
    yield (
        f"The runs take few values of {names}: {amount}{' each' * (len(variables) > 1)} in "
        f"{len(variables[0].places):,} runs. {ADD_RUNS}, or give such a factor the step or the "
        "labels that are meant."
    )
