"""Find what the runs leave unseen of the target. No fit to their results can show that."""

from collections.abc import Iterator
from itertools import combinations
from math import ceil
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.contract import Column
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings import problems as records
from pydoe_mcd._report.findings.problems import BlindSpot
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Floats
from pydoe_mcd._support.wording import LISTED_LABELS

from .model.coordinates import coordinates
from .model.priors import Start
from .model.process import Process
from .model.sample import Observations, Sample
from .split import Split

# An end of a range is unseen past this share of the target, and past so many runs' share of it.
_MIN_UNSEEN_SHARE, _MAX_UNSEEN_SHARE = 0.05, 0.4
_UNSEEN_RUNS = 7
_FAR_VARIANCE = 3  # of a far point's prediction, over what a run left out seldom passes
_MIN_FAR_SHARE = 0.12
_MAX_POINTS = 1000  # of the runs, and of the target, that are compared
_ALIASED, _UNALIASED = 0.97, 0.7  # correlations: in the runs, and in the target
_MIN_RUNS_FOR_ALIASES = 8
_MAX_MULTIPLIED = 30  # features, of which the products are tried too
_MAX_ALIASED_LEVELS = 8
_FEW_VALUES = 3  # of a range, through which very different curves pass
_MIN_INTERACTING_SHARE = 0.5  # of the target, that differs from a baseline in several factors
# The share of the target that is taken as unseen, where it cannot be measured.
_ALIAS_SHARE, _ONE_AT_A_TIME_SHARE, _FEW_VALUES_SHARE = 0.5, 0.5, 0.2
_REFERENCE_KERNEL = Start(0, 3.0, 1e-6)  # of a model in which all factors matter
_USUAL_QUANTILE = 0.9  # of the variances of runs that are left out
_COMPARED_QUANTILES = 41
_CROWDING_KERNEL = Start(0, 0.3, 1e-6)
_MAX_DISCREPANCY = 2.5  # squared, over that of as many random runs


def blind_spots(split: Split, target_sample: Runs) -> BlindSpot | None:
    """Return the plainest way in which the runs miss a part of the target, if they do."""
    runs, sample = split.runs, split.sample
    stride = ceil(sample.points.shape[1] / _MAX_POINTS)
    points = sample.points[:, ::stride]
    probes = coordinates(target_sample.take(slice(_MAX_POINTS)))
    return (
        _unseen_values(runs, target_sample)
        or _one_at_a_time(points, probes)
        or _aliases(runs.factors.names, sample, points, probes)
        or _far_points(sample, points, probes)
        or _few_values(runs, target_sample)
    )


def _unseen_values(runs: Runs, target_sample: Runs) -> BlindSpot | None:
    found = [part for name in runs.factors.names for part in _unseen(name, runs, target_sample)]
    if not found:
        return None
    shares, texts = zip(*found, strict=True)
    return records.UnseenValues(1 - float(np.prod(np.subtract(1, shares))), texts)


def _values(runs: Runs, name: Any) -> Column:
    return runs.column(name)[runs.exists(name)]


def _unseen(name: Any, runs: Runs, target_sample: Runs) -> Iterator[tuple[float, str]]:
    """Yield the labels, or the ends of the range, that the target has but no run."""
    factor, size = runs.factors.named(name), len(target_sample)
    held, due = _values(runs, name), _values(target_sample, name)
    if len(due) and not len(held):
        yield len(due) / size, f"any value of {shown(name)}"
    elif not factor.has_order and (is_unused := ~np.isin(due, held)).any():
        labels = factor.decode(np.unique(due[is_unused])[:LISTED_LABELS]).tolist()
        yield is_unused.sum() / size, f"{shown(name)} at {shown(labels)}"
    elif factor.has_order and len(due):
        limit = np.clip(_UNSEEN_RUNS / len(held), _MIN_UNSEEN_SHARE, _MAX_UNSEEN_SHARE)
        low, high = factor.decode(np.array([held.min(), held.max()])).tolist()
        for side, end, is_past in (
            ("below", low, due < held.min()),
            ("above", high, due > held.max()),
        ):
            if is_past.mean() > limit:
                text = f"{end:.4g}" if isinstance(end, float) else shown(end)
                yield is_past.sum() / size, f"{shown(name)} {side} {text}"


def _one_at_a_time(points: Floats, probes: Floats) -> BlindSpot | None:
    """Tell when no run differs from a baseline in two factors, though most of the target does."""
    points, probes = (np.nan_to_num(part, nan=-1) for part in (points, probes))
    tallies = (np.unique(row, return_counts=True) for row in points)
    baseline = np.array([[values[counts.argmax()]] for values, counts in tallies])
    in_runs, in_target = ((part != baseline).sum(axis=0) > 1 for part in (points, probes))
    if in_runs.any() or in_target.mean() < _MIN_INTERACTING_SHARE:
        return None
    return records.OneAtATime(_ONE_AT_A_TIME_SHARE)


def _aliases(names: list[Any], sample: Sample, points: Floats, probes: Floats) -> BlindSpot | None:
    """Find a factor that follows another, or the product of two, in the runs alone."""
    if points.shape[1] < _MIN_RUNS_FOR_ALIASES:
        return None
    both, count = np.hstack([points, probes]), points.shape[1]
    owners, features = [], []
    for j, row in enumerate(both):
        for column in (
            _indicators(row) if sample.inputs.level_counts[j] else [np.nan_to_num(row, nan=0.5)]
        ):
            owners.append({j})
            features.append(column - column[count:].mean())
    mains = len(features)
    for a, b in combinations(range(mains if mains <= _MAX_MULTIPLIED else 0), 2):
        owners.append(owners[a] | owners[b])
        features.append(features[a] * features[b])
    in_runs, in_target = (
        _correlations(part, mains) for part in np.hsplit(np.array(features), [count])
    )
    for main, other in np.argwhere((in_runs > _ALIASED) & (in_target < _UNALIASED)):
        if owners[main].isdisjoint(owners[other]):
            tied = sorted(owners[main] | owners[other])
            return records.Aliased(_ALIAS_SHARE, tuple(names[j] for j in tied))
    return None


def _indicators(levels: Floats) -> list[Floats]:
    """Return a column of 0 and 1 per level. Of two levels, one says it all."""
    distinct = np.unique(levels[~np.isnan(levels)])[:_MAX_ALIASED_LEVELS]
    needed = distinct[1:] if len(distinct) == 2 else distinct
    return [1.0 * (levels == level) for level in needed]


def _correlations(features: Floats, mains: int) -> Floats:
    """Return the size of the correlation of each of the first features with each of them all."""
    centred = features - features.mean(axis=1, keepdims=True)
    scores = centred / np.linalg.norm(centred, axis=1, keepdims=True).clip(1e-9)
    return np.abs(scores[:mains] @ scores.T)


def _far_points(sample: Sample, points: Floats, probes: Floats) -> BlindSpot | None:
    """Compare how well the target and the runs could be predicted, if every factor mattered."""
    if (count := points.shape[1]) < 2:
        return None
    kernel = _REFERENCE_KERNEL.kernel(sample.inputs, "Gaussian")
    any_values = np.linspace(0, 1, count)  # the ratio of two variances does not depend on them
    process = Process(
        kernel, Observations(points, any_values, np.ones(count, int), np.zeros(count))
    )
    usual = np.quantile(process.left_out()[1], _USUAL_QUANTILE)
    share = float(np.mean(process.variances(probes) > _FAR_VARIANCE * usual))
    return records.FarPart(share) if share > _MIN_FAR_SHARE else None


def _few_values(runs: Runs, target_sample: Runs) -> BlindSpot | None:
    """Find ranges that the runs try at two or three values only, as a classical design does."""
    coarse = []
    for name in runs.factors.names:
        held, due = _values(runs, name), _values(target_sample, name)
        is_range = runs.factors.named(name).has_order and len(np.unique(due)) > 2 * _FEW_VALUES
        if is_range and len(np.unique(held)) <= _FEW_VALUES < len(held):
            coarse.append(name)
    return records.FewValues(_FEW_VALUES_SHARE, tuple(coarse), _FEW_VALUES) if coarse else None


def follows_target(runs: Runs, target_sample: Runs) -> bool:
    """Tell whether each factor's values are about as frequent in the runs as in the target."""
    tolerance = 2 / len(runs) ** 0.5 + 2 / len(target_sample) ** 0.5
    for held, due in zip(runs.columns, target_sample.columns, strict=True):
        probes = np.quantile(due, np.linspace(0, 1, _COMPARED_QUANTILES))
        shares = (np.sort(part).searchsorted(probes, "right") / len(part) for part in (held, due))
        if np.abs(np.subtract(*shares)).max() > tolerance:
            return False
    return True


def are_crowded(sample: Sample, target_sample: Runs) -> bool:
    """Tell whether the runs are far less even than random ones, as suggested runs are.

    The measure is their maximum mean discrepancy from the target (Gretton et al., 2012).
    """
    kernel = _CROWDING_KERNEL.kernel(sample.inputs, "Gaussian")
    points = sample.points[:, :_MAX_POINTS]
    probes = coordinates(target_sample.take(slice(_MAX_POINTS)))
    of_target = kernel(probes, probes).mean()
    squared = kernel(points, points).mean() - 2 * kernel(points, probes).mean() + of_target
    of_random = (1 - of_target) * (1 / points.shape[1] + 1 / probes.shape[1])
    return bool(squared > _MAX_DISCREPANCY * of_random)
