"""Find the reasons not to trust an analysis."""

from collections.abc import Iterator
from math import ceil, floor, log10

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._report.findings import problems as records
from pydoe_mcd._support.types import Floats, Ints, Rng
from pydoe_mcd._support.wording import RowNames

from .model.process import Process
from .model.sample import Observations
from .split import Split
from .testing import Test

_GOOD_Q2 = 0.8  # of the variance that is not known to be noise; below it the model predicts poorly
# A model of pure noise seldom gets a q2 above this over the runs, within the two bounds below.
_CHANCE_Q2_RUNS = 10
_MIN_CHANCE_Q2, _MAX_CHANCE_Q2 = 0.02, 0.5
_SAME_RESULT = 1e-13  # of their size: results that differ by less are rounding errors of one
_MIN_MODELLED_RUNS, _MIN_TRUSTED_RUNS = 5, 10
_MIN_LEARNING_RATE = 0.5  # with errors that fall more slowly, no number of runs is guessed
_MAX_GROWTH = 10  # nor is one that is so many times the runs so far
_HALVINGS = 4
_MIN_REPEATED = 3  # runs with one result, for that to be no chance
_MARKER_STEPS = 2.5  # a marker's gap to the other results, in the usual steps between those
_MARKER_GAP = 0.15  # and in their range, unless it is the only negative result
_LONE_MARKER_GAP = 20  # the same for a result that does not repeat
_OUTLIER_SHARE = 0.5  # of all squared errors, that one run has
_OUTLIER_VARIANCE = 0.1  # and of the results' sum of squares
_MIN_RUNS_FOR_OUTLIER = 15
_TAIL_REACH = 3  # of the results over the target, in the range of the runs' results
_TAIL_SHARE = 0.6  # of the variance, that lies past the range of the results


def _effect_count(factors: Factors) -> int:
    """Return the number of runs that the mean and the main effects need."""
    return 1 + len(factors.numeric) + sum(count - 1 for count in factors.levels)


def obstacle(name: str, split: Split) -> records.Obstacle | None:
    """Return why there is nothing to fit a model to, if so."""
    needed = max(_effect_count(split.runs.factors) + 1, _MIN_MODELLED_RUNS)
    first = float(split.sample.results[0] * split.unit)
    if len(split.values) > 1 and np.ptp(split.values) <= _SAME_RESULT:
        return records.Constant(name, first, has_exceptions=False)
    if split.different < (2 if split.has_repeats_of_each else needed):
        return records.TooFewRuns(split.different, None if split.is_whole else 2 * needed)
    if np.ptp(split.sample.results) <= _SAME_RESULT:
        return records.Constant(name, first, has_exceptions=True)
    return None


def shows_no_pattern(split: Split, test: Test) -> bool:
    """Tell whether the runs could be pure noise. Repeats that agree can show that they are not."""
    trials = len(split.runs) if split.is_repeated_whole else split.setting_count
    chance_q2 = np.clip(_CHANCE_Q2_RUNS / trials, _MIN_CHANCE_Q2, _MAX_CHANCE_Q2)
    return bool(test.q2 < chance_q2) and not split.settings_differ


def _trusted_runs(factors: Factors) -> int:
    return max(_MIN_TRUSTED_RUNS, 3 * _effect_count(factors) // 2)


def few_runs(split: Split) -> Iterator[records.Problem]:
    factors = split.runs.factors
    enough = _trusted_runs(factors)
    if split.different < min(enough, factors.cardinality() or enough):
        yield records.FewRuns(split.different, enough)


def _unexplained(split: Split, test: Test) -> float:
    """Return the share that the model misses, of the variance that is not known to be noise."""
    return (1 - test.q2 - split.noise_share) / max(1 - split.noise_share, 1e-9)


def distrust(split: Split, test: Test) -> float:
    """Return a share from 0 to 1. With few runs, a model can look good by chance."""
    shortfall = 1 - split.different / _trusted_runs(split.runs.factors)
    return float(np.clip(max(_unexplained(split, test), 0 if split.is_whole else shortfall), 0, 1))


def poor_model(
    name: str, split: Split, test: Test, process: Process, rng: Rng
) -> Iterator[records.Problem]:
    unexplained = _unexplained(split, test)
    if split.is_repeated_whole or unexplained <= 1 - _GOOD_Q2:
        return
    is_full = split.different > split.sample.size
    more = None
    if not (split.is_whole or is_full) and split.setting_count >= _MIN_TRUSTED_RUNS:
        more = _runs_to_add(split.setting_count, unexplained, _learning_rate(process, rng))
    yield records.PoorModel(name, test.q2, more, split.is_whole, is_full, split.noise_share > 0)


def _runs_to_add(runs: int, unexplained: float, learning_rate: float) -> int | None:
    growth = (unexplained / (1 - records.AIMED_Q2)) ** (1 / max(learning_rate, _MIN_LEARNING_RATE))
    if learning_rate < _MIN_LEARNING_RATE or growth > _MAX_GROWTH:
        return None
    more = runs * (growth - 1)
    step = 10 ** floor(log10(more)) / 2
    return ceil(ceil(more / step) * step)


def _learning_rate(process: Process, rng: Rng) -> float:
    """Return the power of the number of runs by which the squared error has fallen so far."""

    def squared_error(trial: Process) -> float:
        return max(float(np.mean((trial.left_out()[0] - trial.observed.means) ** 2)), 1e-300)

    def on(half: Ints) -> Process:
        points, means, counts, scatter = process.observed
        own = Observations(points[:, half], means[half], counts[half], scatter[half])
        return Process(process.kernel, own)

    count = len(process.observed.means)
    if count < _MIN_TRUSTED_RUNS or not np.ptp(process.observed.means):  # as for a flag
        return 0
    halves = [half for _ in range(_HALVINGS) for half in np.array_split(rng.permutation(count), 2)]
    return float(np.log2(np.mean([squared_error(on(h)) for h in halves]) / squared_error(process)))


def failure_markers(name: str, values: Floats) -> Iterator[records.Problem]:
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
            yield records.FailureMarker(name, marker, int(counts[end]), (others[0], others[-1]))


def outlier(split: Split, test: Test, names: RowNames) -> records.Outlier | None:
    """Name a run that by itself keeps the model from predicting well."""
    values = split.values[test.rows]
    squares = (values - test.predicted) ** 2
    shares = squares / (len(values) * values.var())
    limit = max(_OUTLIER_SHARE * shares.sum(), _OUTLIER_VARIANCE)
    if len(values) < _MIN_RUNS_FOR_OUTLIER or shares.max() <= limit:
        return None
    return records.Outlier(names.name_row(test.rows[shares.argmax()]), min(shares.max(), 1))


def heavy_tail(name: str, values: Floats, over_target: Floats) -> Iterator[records.Problem]:
    """Tell when the variance comes from rare results that are more extreme than any so far."""
    squares = (over_target - over_target.mean()) ** 2
    is_past = (over_target < values.min()) | (over_target > values.max())
    reaches_far = np.ptp(over_target) > _TAIL_REACH * np.ptp(values)
    if reaches_far and squares[is_past].sum() > _TAIL_SHARE * squares.sum():
        yield records.HeavyTail(name, bool(values.min() > 0))
