"""A table of runs, drawn in the factors' own units."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pydoe_mcd._model.factors.contract import Column, Factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.target import Target
from pydoe_mcd._report.drawing.arguments import chosen_columns, position_of
from pydoe_mcd._report.drawing.canvas import require_matplotlib
from pydoe_mcd._report.drawing.design import Axis, Groups, Sample, draw
from pydoe_mcd._support.types import Floats

from .study import Study
from .variables import tied_samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SAMPLE_SIZE = 2**13  # quantiles that stand for a factor under no rule
_NUMBER_TICKS = 5
_LABEL_TICKS = 8
_SKEWED = 5  # a distribution's upper tail over its lower one, from which it gets a log axis


def plot_runs(study: Study, runs: Runs, factor: Any, columns: Any, figure: Any) -> "Figure":
    """Check the arguments of `Space.plot`, and draw the runs."""
    require_matplotlib("Space.plot")
    factors = runs.factors
    choices = [*factors.categorical, *(j for j in factors.numeric if j in factors.choices)]
    groups = coloured = None
    if factor is not None or factors.categorical:
        names = [factors.names[j] for j in choices]
        coloured = choices[0 if factor is None else position_of("factor", factor, names, "choice")]
        groups = _groups(runs, factors.names[coloured])
    # Choices are shown too if they are asked for, or if there is nothing else.
    usual = [j for j in factors.numeric if j != coloured] or [j for j in choices if j != coloured]
    offered = usual or choices if columns is None else factors.numeric + factors.categorical
    chosen = chosen_columns(columns, [factors.names[j] for j in offered], len(runs))
    names = [factors.names[offered[i]] for i in chosen]
    samples = _samples(study.target, names, None if coloured is None else factors.names[coloured])
    if groups is None:  # every histogram needs its target
        samples = {name: samples.get(name) or _free_sample(factors, name) for name in names}
    axes = [_axis(runs, name, study.titled(name), samples.get(name)) for name in names]
    return draw(axes, groups, figure)


def _samples(target: Target, names: list[Any], coloured: Any) -> dict[Any, Sample]:
    """Return a weighted sample of each named factor that a rule ties to others."""
    try:
        tied = tied_samples(target, 0)
    except ValueError:  # runs can be drawn under a constraint that allows none
        return {}
    samples = {}
    for name in tied.keys() & names:
        _, rows, weights = tied[name]
        level = _groups(rows, coloured).level if coloured in rows.factors else None
        samples[name] = Sample(_places(rows, name), weights, level)
    return samples


def _free_sample(factors: Factors, name: Any) -> Sample:
    quantiles = (np.arange(_SAMPLE_SIZE)[None] + 0.5) / _SAMPLE_SIZE
    values = _places(Runs.from_unit(factors.subset([name]), quantiles), name)
    return Sample(values, np.full(_SAMPLE_SIZE, 1 / _SAMPLE_SIZE), None)


def _places(runs: Runs, name: Any) -> Floats:
    """Return where each run lies on the factor's axis, or NaN if it lacks the factor."""
    factor, coded = runs.factors.named(name), runs.column(name)
    return np.where(
        runs.exists(name), coded if factor.level_labels else factor.decode(coded), np.nan
    )


def _is_skewed(factor: Factor, coded: Column) -> bool:
    """Tell whether a linear axis would squeeze a distribution's runs into one end."""
    if factor.is_bounded or factor.indices is not None:
        return False
    lowest, low, median, high = factor.coded_ppf(np.array([1e-6, 0.05, 0.5, 0.95]))
    return bool(min(lowest, coded.min()) > 0 and high - median > _SKEWED * (median - low))


def _groups(runs: Runs, name: Any) -> Groups:
    factor, level = runs.factors.named(name), runs.column(name)
    labels = list(map(str, factor.level_labels))
    if name in runs.missing:
        level = np.where(runs.missing[name], len(labels), level)
        return Groups(str(name), level, [*labels, "(missing)"], is_weighted=True)
    return Groups(str(name), level, labels, factor.level_shares is not None)


def _axis(runs: Runs, name: Any, title: str, sample: Sample | None) -> Axis:
    factor, coded = runs.factors.named(name), runs.column(name)
    is_log = factor.is_log or _is_skewed(factor, coded)
    indices = factor.indices
    tail = 0 if factor.is_bounded else 0.25 / len(coded)

    def places(codes: Column) -> Floats:
        return np.asarray(codes if factor.level_labels else factor.decode(codes), np.float64)

    def edges(unit: Floats) -> Floats:
        """Return where the bins' walls at these quantiles lie on the axis."""
        walls = factor.coded_ppf(unit.clip(tail, 1 - tail))
        walls[0], walls[-1] = min(walls[0], coded.min()), max(walls[-1], coded.max())
        if indices is None:
            return walls
        # A value owns the stretch around itself, and a wall moves to the nearer end of that.
        walls += unit > factor.coded_mid_cdf(walls)
        walls[0], walls[-1] = min(walls[0], coded.min()), max(walls[-1], coded.max() + 1)
        first, last = min(indices[0], coded.min()), max(indices[-1], coded.max())
        if first == last:
            return places(walls[:1]) + walls - walls[0] - 0.5
        upper = walls.clip(first + 1, last)
        low, high, share = places(upper - 1), places(upper), walls - upper + 0.5
        return low * (high / low) ** share if is_log else low + (high - low) * share

    ticks = None
    if factor.level_labels:
        labels = list(enumerate(factor.level_labels))
        ticks = {float(i): str(label) for i, label in labels[:: -(-len(labels) // _LABEL_TICKS)]}
    elif indices is not None and len(indices) <= 4 * _NUMBER_TICKS and not is_log:
        ticks = {
            x: f"{x:g}" for x in places(np.array(indices[:: -(-len(indices) // _NUMBER_TICKS)]))
        }
    return Axis(title, _places(runs, name), edges, is_log, ticks, sample)
