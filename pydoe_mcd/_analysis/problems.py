"""The reasons not to trust an analysis, each as a sentence with advice."""

from collections.abc import Iterator
from math import ceil, floor, log10

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.types import Floats, Ints
from pydoe_mcd._support.wording import RowNames, counted

GOOD_Q2 = 0.8  # of the variance that is not known to be noise; below it the model predicts poorly
_AIMED_Q2 = 0.9
_MIN_LEARNING_RATE = 0.5  # with errors that fall more slowly, no number of runs is guessed
_MAX_GROWTH = 10  # nor is one that is so many times the runs so far
_MIN_TRUSTED_RUNS = 10
_MIN_REPEATED = 3  # runs with one result, for that to be no chance
_MARKER_STEPS = 2.5  # a marker's gap to the other results, in the usual steps between those
_MARKER_GAP = 0.15  # and in their range, unless it is the only negative result
_LONE_MARKER_GAP = 20  # the same for a result that does not repeat
_OUTLIER_SHARE = 0.5  # of all squared errors, that one run has
_OUTLIER_VARIANCE = 0.1  # and of the results' sum of squares
_MIN_RUNS_FOR_OUTLIER = 15
_TAIL_REACH = 3  # of the results over the target, in the range of the runs' results
_TAIL_SHARE = 0.6  # of the variance, that lies past the range of the results


def effect_count(factors: Factors) -> int:
    """Return the number of runs that the mean and the main effects need."""
    return 1 + len(factors.numeric) + sum(count - 1 for count in factors.levels)


def few_runs(runs: int, factors: Factors) -> Iterator[str]:
    enough = max(_MIN_TRUSTED_RUNS, 3 * effect_count(factors) // 2)
    if runs < min(enough, (factors.cardinality() or enough)):
        yield (
            f"With only {counted(runs, 'different run')}, a model can look good by chance. "
            f"Add runs with augment, up to {enough} or more."
        )


def runs_to_add(runs: int, q2: float, learning_rate: float) -> str:
    """Return advice for a model that predicts poorly."""
    growth = ((1 - q2) / (1 - _AIMED_Q2)) ** (1 / max(learning_rate, _MIN_LEARNING_RATE))
    if learning_rate < _MIN_LEARNING_RATE or growth > _MAX_GROWTH:
        return (
            "Its errors fall too slowly to tell how many runs would do, so the result may be noisy "
            "or rough. Repeat a few runs to measure the noise, or double them with augment."
        )
    more = runs * (growth - 1)
    step = 10 ** floor(log10(more)) / 2
    return (
        f"Add about {ceil(ceil(more / step) * step):,} runs with augment, which at the rate so far "
        f"would bring it to {_AIMED_Q2:.0%}."
    )


def failure_markers(name: str, values: Floats) -> Iterator[str]:
    """Ask about an extreme value that stands apart from all the others, such as -1 or 9999."""
    distinct, counts = np.unique(values, return_counts=True)
    for end, others in ((0, distinct[1:]), (-1, distinct[:-1])) if len(distinct) > 2 else ():
        marker, quarters = distinct[end], others / 4  # whose differences cannot overflow
        gap, span = np.abs(quarters - marker / 4).min(), np.ptp(quarters)
        is_apart = gap > _MARKER_GAP * span and gap / _MARKER_STEPS > np.median(np.diff(quarters))
        is_apart |= marker < 0 <= others[0] and (others % 1).any()  # counts may well start at -1
        is_far = len(others) > _MIN_REPEATED and gap / _LONE_MARKER_GAP > span
        is_round = marker.is_integer() or float(f"{marker:.5g}") == marker
        if is_far or (is_apart and is_round and counts[end] >= _MIN_REPEATED):
            yield (
                f"{name} is exactly {marker:g} in {counted(int(counts[end]), 'run')}, and from "
                f"{others[0]:.3g} to {others[-1]:.3g} in the others. Does {marker:g} mark a "
                "failure? If so, write FAILED there, or leave those cells empty."
            )


def outlier(values: Floats, predicted: Floats, rows: Ints, names: RowNames) -> Iterator[str]:
    """Name a run that by itself keeps the model from predicting well."""
    squares = (values - predicted) ** 2
    limit = max(_OUTLIER_SHARE * squares.sum(), _OUTLIER_VARIANCE * len(values) * values.var())
    if len(values) >= _MIN_RUNS_FOR_OUTLIER and squares.max() > limit:
        yield (
            f"The result of {names.name_row(rows[squares.argmax()])} is far from what the other "
            "runs predict, and causes most of the model's error. Check that run. If it is right, "
            "add runs near it."
        )


def heavy_tail(name: str, values: Floats, over_target: Floats) -> Iterator[str]:
    """Tell when the variance comes from rare results that are more extreme than any so far."""
    squares = (over_target - over_target.mean()) ** 2
    is_past = (over_target < values.min()) | (over_target > values.max())
    reaches_far = np.ptp(over_target) > _TAIL_REACH * np.ptp(values)
    if reaches_far and squares[is_past].sum() > _TAIL_SHARE * squares.sum():
        yield (
            f"Most of the variance of {name} comes from rare results past those of any run, so its "
            "mean, its sd and the indices are unsure. Analyse its logarithm instead, or bound the "
            "factors' distributions."
        )
