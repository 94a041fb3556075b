"""Patterns in the plane of two ordered factors, in all runs and within each level of a choice.

A coarse grid ranks all pairs at once, and the most uneven are then tested. Factors that rules tie
together are compared with their target's sample. A pair gets one sentence at most.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from functools import cache
from math import comb, inf, isqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.arguments import shown

from .checkerboards import Checkerboards
from .planes import Grid, Plane, most_uneven_pairs, rank_correlations
from .problems import ADD_RUNS
from .unevenness import MIN_EFFECT, Hole, find_hole, find_unevenness
from .variables import Variable, at_level, choices_among, subsample

# The rate of false alarms on random runs, for each test in all runs, and again for each in levels.
_ALPHA = 0.002
# A pattern is news if it is so many times as strong as what the pair is faulted for already. A
# fault of one level in two is four times as strong there as in all runs.
_MIN_EFFECT_RATIO = 2
_MAX_HOLE_SHARE = 0.5  # of the runs; uneven runs around a larger gap are said to gather
_MIN_CHECKERBOARD_EFFECT = 0.5  # a checkerboard has about 1 or more, and a lone hole far less

# What is examined.
_MIN_RUNS = 9  # fewer cannot fill the coarsest grid
_MIN_VALUES = 3  # distinct values of a factor; fewer show no pattern
_MIN_VALUES_IF_FAULTED = 9  # with fewer, an earlier sentence on the pair has said it all
_MAX_COLUMNS = 256
_MAX_RUNS = 2**18  # past that, a subsample is judged, which shows all but the finest meshes
_MAX_LEVEL_RUNS = 2**12  # likewise, for a level
# Few runs show only coarse patterns, which the ranking sees, so they need few pairs examined.
_RUNS_PER_EXAMINED_PAIR = 16
_MIN_EXAMINED_PAIRS, _MAX_EXAMINED_PAIRS = 32, 256
_MAX_WORK = 2**24  # runs times examined pairs
_LEVELS_IN_FULL = 4  # more levels share the work of so many
_GRID_SIDES = {0: 24, 2**6: 48, 2**15: 96, 2**17: 192}  # by the least runs; finer is slower

_Pair = tuple[int, int]  # of indices into the columns
_Weight = Callable[[_Pair], float]  # what a run is worth, which is less than 1 if points repeat


class _Part(NamedTuple):
    """All runs, or those at one level of a choice."""

    columns: list[Variable]
    where: str = ""  # as messages show it


class _Pattern(NamedTuple):
    """A pair of columns that fails a test, and the sentence that says so."""

    pair: _Pair
    plane: Plane
    sentence: str
    effect: float  # chi-squared per run, or the part of it that a correlation or a hole gives
    is_hole: bool = False


def sentences(
    variables: Sequence[Variable], independent_runs: float, faulted: Collection[frozenset[str]]
) -> list[str]:
    """Return a sentence for each pair of ordered factors that shows a pattern.

    `faulted` holds the names of the pairs that have a sentence already.
    """
    columns = [
        variable
        for variable in variables
        if variable.is_ordered and len(variable.unique_places) >= _MIN_VALUES
    ][:_MAX_COLUMNS]
    runs = len(variables[0].places)
    if len(columns) < 2 or runs < _MIN_RUNS:
        return []
    whole = _Part(subsample(columns, _MAX_RUNS) if runs > _MAX_RUNS else columns)
    max_pairs = min(runs // _RUNS_PER_EXAMINED_PAIR, _MAX_WORK // min(runs, _MAX_RUNS))
    max_pairs = int(np.clip(max_pairs, _MIN_EXAMINED_PAIRS, _MAX_EXAMINED_PAIRS))

    @cache
    def weight(pair: _Pair) -> float:
        plane = Plane(whole.columns[pair[0]], whole.columns[pair[1]])
        return min(independent_runs / runs, plane.share_of_different_points())

    checkerboards = Checkerboards(columns)
    named: dict[_Pair, _Pattern] = {}

    def is_news(pattern: _Pattern) -> bool:
        first, second = (whole.columns[index] for index in pattern.pair)
        is_faulted = frozenset([first.name, second.name]) in faulted
        if is_faulted and not _is_more_than_correlation(pattern, Plane(first, second)):
            return False
        if pattern.is_hole and pattern.effect <= _MIN_CHECKERBOARD_EFFECT:
            return True
        return not checkerboards.explain(pattern.pair, pattern.plane)

    for pattern in _in_planes([whole], max_pairs, weight, _ALPHA):
        if is_news(pattern):
            named[pattern.pair] = pattern
    min_effects = {pair: _MIN_EFFECT_RATIO * pattern.effect for pair, pattern in named.items()}
    for pattern in _in_levels(choices_among(variables), columns, max_pairs, weight):
        if pattern.effect > min_effects.get(pattern.pair, 0) and is_news(pattern):
            named[pattern.pair] = pattern
            min_effects[pattern.pair] = inf
    return [pattern.sentence for pattern in named.values()]


def _is_more_than_correlation(pattern: _Pattern, plane: Plane) -> bool:
    """Tell whether a pair that is faulted already, in this plane, deserves another sentence."""
    n_values = min(len(plane.first.unique_places), len(plane.second.unique_places))
    if plane.first.is_dependent_on(plane.second) or n_values < _MIN_VALUES_IF_FAULTED:
        return False
    r_squared = plane.correlation**2
    # Normal variables have a chi-squared per run of r_squared / (1 - r_squared).
    return (pattern.effect - MIN_EFFECT) * (1 - r_squared) > _MIN_EFFECT_RATIO * r_squared


def _in_levels(
    choices: Sequence[Variable], columns: Sequence[Variable], max_pairs: int, weight: _Weight
) -> Iterator[_Pattern]:
    """Yield the patterns within the levels of each choice, the most telling of a pair first."""
    tested_levels = []
    for choice in choices:
        counts = np.bincount(choice.levels(choice.places[choice.exists]))
        if levels := np.flatnonzero(counts >= _MIN_RUNS).tolist():
            tested_levels.append((choice, levels))
    n_levels = max(sum(len(levels) for _, levels in tested_levels), _LEVELS_IN_FULL)
    max_pairs = max(max_pairs * _LEVELS_IN_FULL // n_levels, 1)
    columns = columns[: _MAX_COLUMNS // isqrt(n_levels)]
    for choice, levels in tested_levels:
        parts = [
            _Part(
                at_level(columns, choice, level, _MAX_LEVEL_RUNS),
                f" within level {shown(choice.labels[level])} of {choice.name}",
            )
            for level in levels
        ]
        alpha = _ALPHA / len(tested_levels)
        ties = [tie for part in parts for tie in _correlated(part, weight, alpha / len(parts))]
        ties.sort(key=lambda tie: -tie.effect)
        patterns = [*ties, *_in_planes(parts, max_pairs, weight, alpha)]
        yield from sorted(patterns, key=lambda pattern: not pattern.is_hole)


def _correlated(part: _Part, weight: _Weight, alpha: float) -> Iterator[_Pattern]:
    """Yield the independent factors that correlate in a level, by Spearman's test.

    The normal approximation errs on the safe side in few runs, where Fisher's is too eager.
    """
    from scipy.special import ndtri

    correlations, runs = rank_correlations([column.places for column in part.columns], None)
    min_score = -ndtri(alpha / 2 / comb(len(part.columns), 2))
    min_squares = np.maximum(min_score**2 / (runs - 1).clip(1), MIN_EFFECT)
    for j, k in np.argwhere(np.triu(correlations**2 > min_squares, 1)).tolist():
        first, second = part.columns[j], part.columns[k]
        score_sq = correlations[j, k] ** 2 * (runs[j, k] * weight((j, k)) - 1)
        if score_sq > min_score**2 and not first.is_dependent_on(second):
            yield _Pattern(
                (j, k),
                Plane(first, second),
                f"The rank correlation of {first.name} and {second.name}{part.where} is "
                f"{correlations[j, k]:.2f}, where 0 is due. {ADD_RUNS}.",
                correlations[j, k] ** 2,
            )


def _in_planes(
    parts: Sequence[_Part], max_pairs: int, weight: _Weight, alpha: float
) -> Iterator[_Pattern]:
    """Yield the holes and the uneven planes in some parts, which share the rate `alpha`."""
    alpha /= comb(len(parts[0].columns), 2)
    runs = max(len(part.columns[0].places) for part in parts)
    side = max(side for min_runs, side in _GRID_SIDES.items() if runs >= min_runs)
    pairs = most_uneven_pairs([part.columns for part in parts], max_pairs)
    planes = [[Plane(part.columns[j], part.columns[k]) for part in parts] for j, k in pairs]
    weights = np.array(
        [
            [plane.run_weight(weight(pair)) for plane in row]
            for pair, row in zip(pairs, planes, strict=True)
        ]
    )
    tables = np.array([[plane.grid(side) for plane in row] for row in planes])
    unevenness = find_unevenness(Grid(tables[:, :, 0], tables[:, :, 1]), weights, alpha)
    for index, (pair, row) in enumerate(zip(pairs, planes, strict=True)):
        grids = [Grid(*table) for table in tables[index]]
        effects, scores = unevenness.effects[index].max(axis=1), unevenness.scores[index]
        holes = [
            _lone_hole(grid, run_weight, alpha / len(parts), is_uneven=effect > 0)
            for grid, run_weight, effect in zip(grids, weights[index], effects, strict=True)
        ]
        for part, plane, hole, effect in zip(parts, row, holes, effects, strict=True):
            if hole:
                sentence = _describe_hole(part, plane, hole)
                yield _Pattern(pair, plane, sentence, max(effect, hole.expected / plane.runs), True)
        if scores.any() and not any(holes):
            worst_levels = np.flatnonzero(np.isclose(scores.max(axis=1), scores.max())).tolist()
            level = max(worst_levels, key=lambda level: abs(row[level].correlation))
            grid = grids[level].coarsened(unevenness.sides[scores[level].argmax()])
            sentence = _describe_crowding(parts[level], row[level], grid)
            yield _Pattern(pair, row[level], sentence, effects[level])


def _lone_hole(grid: Grid, weight: float, alpha: float, *, is_uneven: bool) -> Hole | None:
    """Return a hole if the grid has one, and is even apart from it."""
    runs = grid.observed.sum()
    hole = find_hole(grid, weight, alpha) if runs * weight >= _MIN_RUNS else None
    if hole is None or not is_uneven:
        return hole
    if hole.expected > _MAX_HOLE_SHARE * runs:
        return None
    rest = Grid(grid.observed[None, None], np.where(hole.cells, 0, grid.expected)[None, None])
    return None if find_unevenness(rest, np.full((1, 1), weight), _ALPHA).scores.any() else hole


def _describe_hole(part: _Part, plane: Plane, hole: Hole) -> str:
    due = hole.expected / plane.first.kept_share
    return (
        f"The runs{part.where} leave a hole in the plot of {plane.names}: none lies around "
        f"{plane.text(hole.centre)}, where {due:.0f} are due. {ADD_RUNS}, or state the "
        "constraint if the hole is meant."
    )


def _describe_crowding(part: _Part, plane: Plane, grid: Grid) -> str:
    expected = grid.fitted_to_margins()
    is_crowded = grid.observed > expected
    held, due = (table[is_crowded].sum() / plane.runs for table in (grid.observed, expected))
    return (
        f"The runs{part.where} gather along curves or in clusters in the plot of {plane.names}, so "
        f"these depend on each other: {held:.0%} of them lie where {due:.0%} are due. {ADD_RUNS}, "
        "or state the rule if it is meant."
    )
