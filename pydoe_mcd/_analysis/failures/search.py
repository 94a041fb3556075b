"""Find whether runs fail in a region, by sparse logistic models of their factors.

A model is scored by its marginal likelihood, which is how well it predicts each run from those
before it. Sets of factors are searched greedily, and each pays for the number of sets of its size.
A region is accepted only if the models together predict far better than a constant rate of failure
does. It is then cut into parts, each with a model of its own, as long as that predicts better.
"""

from collections.abc import Iterator
from itertools import combinations
from math import comb, log
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, logsumexp

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Rng

from .logistic import (
    MAX_FEATURES,
    Column,
    Form,
    Logistic,
    columns_of,
    features_of,
    fit_logistic,
    posterior_draws,
)
from .region import Part, Region

_MIN_BAYES_FACTOR = 8  # failures at random pass it in about one study of a hundred
_SLOPE_DEVIATIONS = (3, 12)  # of the prior, per standard deviation of a factor: soft and sharp
_MAX_RUNS = 2000  # that a model is fitted to
_MAX_FACTORS = 5  # in a model
_PAIRED_FACTORS = 6  # the best single ones, each of which is tried with every other
_EXTENDED_SETS = 2  # the best of each larger size, to which a factor is added
_MAX_CUTS = 2  # after each other
_MIN_PART_FAILURES = 3


class _Scored(NamedTuple):
    score: float  # the log of the evidence times the prior
    positions: tuple[int, ...]
    form: Form
    model: Logistic

    def features(self, columns: list[Column]) -> Floats:
        return features_of([columns[j] for j in self.positions], self.form)

    def log_odds(self, columns: list[Column]) -> Floats:
        return self.features(columns) @ self.model.coefficients


def failure_region(runs: Runs, has_failed: Bools, rng: Rng) -> Region | None:
    """Return None unless the factors predict the failures. No run may be pending."""
    if len(runs) > _MAX_RUNS:
        chosen = rng.choice(len(runs), _MAX_RUNS, replace=False)
        runs, has_failed = runs.take(chosen), has_failed[chosen]
    failures, successes = int(has_failed.sum()), int((~has_failed).sum())
    if min(failures, successes) < 2:
        return None
    columns = columns_of(runs)
    scored = _search(columns, has_failed)
    needed = betaln(failures + 0.5, successes + 0.5) - betaln(0.5, 0.5) + log(_MIN_BAYES_FACTOR)
    if not scored or logsumexp([each.score for each in scored]) < needed:
        return None
    parts = _parts(columns, ~has_failed, has_failed, scored, _MAX_CUTS)

    def part(is_own: Bools, best: _Scored) -> Part:
        rows = is_own | ~has_failed
        edges = posterior_draws(best.model, best.features(columns)[rows], is_own[rows], rng)
        return Part(runs.factors.at_positions(best.positions), best.form, best.model, edges)

    region = Region.of([part(*found) for found in parts])
    is_inside = region.holds(runs, is_cautious=True)
    return region if has_failed[is_inside].any() and not has_failed[~is_inside].all() else None


def _parts(
    columns: list[Column], works: Bools, is_own: Bools, scored: list[_Scored], cuts: int
) -> list[tuple[Bools, _Scored]]:
    """Return the parts that best explain the failures marked `is_own`, each with its model.

    A run fails if any part has it. So each part must spare every run that works, and need not mind
    the failures of the others.
    """
    best, best_score, halves = scored[0], scored[0].score, []
    for is_first in _cuts(columns, works, is_own, scored) if cuts else ():
        sides = [is_own & is_first, is_own & ~is_first]
        if min(side.sum() for side in sides) < _MIN_PART_FAILURES:
            continue
        found = [
            _search([column.take(works | side) for column in columns], side[works | side])
            for side in sides
        ]
        if (score := found[0][0].score + found[1][0].score) > best_score:
            best_score, halves = score, list(zip(sides, found, strict=True))
    if not halves:
        return [(is_own, best)]
    return [
        part for side, found in halves for part in _parts(columns, works, side, found, cuts - 1)
    ]


def _cuts(
    columns: list[Column], works: Bools, is_own: Bools, scored: list[_Scored]
) -> Iterator[Bools]:
    """Yield ways to halve the failures: by the best model, by one factor, and by their axis."""
    best = scored[0]
    if len(best.positions) == 1 and not (is_own & (best.log_odds(columns) < 0)).any():
        return
    yield best.log_odds(columns) > 0
    single = next(each for each in scored if len(each.positions) == 1).log_odds(columns)
    yield single > single[works].max()
    places = np.hstack([columns[j].linear for j in best.positions])
    centred = places - places[is_own].mean(axis=0)
    yield centred @ np.linalg.svd(centred[is_own], full_matrices=False)[2][0] > 0


def _search(columns: list[Column], has_failed: Bools) -> list[_Scored]:
    """Return all the models that were tried, the best first."""

    def scored_sets(sets: set[tuple[int, ...]]) -> list[_Scored]:
        models = (each for chosen in sorted(sets) for each in _models(columns, chosen, has_failed))
        return sorted(models, key=lambda each: -each.score)

    every = range(len(columns))
    latest = found = scored_sets({(j,) for j in every})
    for size in range(2, min(_MAX_FACTORS, len(columns)) + 1):
        ranked = list(dict.fromkeys(each.positions for each in latest))
        extended = ranked[: _PAIRED_FACTORS if size == 2 else _EXTENDED_SETS]
        latest = scored_sets(
            {tuple(sorted({*old, j})) for old in extended for j in every if j not in old}
        )
        has_gained = bool(latest) and latest[0].score > max(each.score for each in found)
        found = found + latest
        if size > 2 and not has_gained:
            break
    return sorted(found, key=lambda each: -each.score)


def _models(
    columns: list[Column], positions: tuple[int, ...], has_failed: Bools
) -> Iterator[_Scored]:
    forms = list(Form)[: 2 if len(positions) == 1 else None]
    # Half of the prior goes to single factors, a quarter to pairs, and so on.
    sets = 2 ** len(positions) * comb(len(columns), len(positions))
    log_prior = -log(sets * len(forms) * len(_SLOPE_DEVIATIONS))
    chosen = [columns[j] for j in positions]
    widths = [column.linear.shape[1] for column in chosen]
    for form in forms:
        products = sum(a * b for a, b in combinations(widths, 2)) * (form is Form.QUADRATIC)
        if sum(widths) + products <= MAX_FEATURES:
            features = features_of(chosen, form)
            for deviation in _SLOPE_DEVIATIONS:
                model = fit_logistic(features, has_failed, deviation)
                yield _Scored(model.log_evidence + log_prior, positions, form, model)
