"""Find whether runs fail in one region, by a sparse logistic model of their factors.

A model is linear or quadratic in a few factors. It is scored by its marginal likelihood, which is
how well it predicts each run from those before it. Sets of factors are searched greedily, and each
pays for the number of sets of its size. A region is accepted only if the models together predict
far better than a constant rate of failure does.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from itertools import combinations
from math import comb, log
from typing import NamedTuple

import numpy as np
from scipy.special import betaln, expit, logsumexp

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._support.types import Bools, Floats, Rng

from .coordinates import coordinates

_MIN_BAYES_FACTOR = 8  # failures at random pass it in about one study of a hundred
_SLOPE_DEVIATIONS = (3, 12)  # of the prior, per standard deviation of a factor: soft and sharp
_MAX_RUNS = 2000  # that a model is fitted to
_MAX_FACTORS = 5  # in a model
_MAX_FEATURES = 80
_PAIRED_FACTORS = 6  # the best single ones, each of which is tried with every other
_EXTENDED_SETS = 2  # the best of each larger size, to which a factor is added
_NEWTON_STEPS = 40
_CAUTION = 0.4  # standard deviations of the log odds, by which the region's edge is moved outwards
_MAX_MARGIN = 1.5  # in log odds, or a part with no runs would count as failing


class _Form(Enum):
    LINEAR = auto()
    SQUARES = auto()  # with each factor's square
    QUADRATIC = auto()  # and with the products of two


class _Logistic(NamedTuple):
    coefficients: Floats
    covariance: Floats
    log_evidence: float


@dataclass(frozen=True)
class FailureRegion:
    """Where failure is likelier than success."""

    factors: Factors
    form: _Form
    model: _Logistic

    def holds(self, runs: Runs) -> Bools:
        """Mark the runs that lie in the region."""
        features = _features(_columns(runs.select(self.factors)), self.form)
        variances = ((features @ self.model.covariance) * features).sum(axis=1)
        margins = np.minimum(_CAUTION * np.sqrt(variances), _MAX_MARGIN)
        return features @ self.model.coefficients + margins > 0

    def rule(self) -> Rule:
        """Return the rule that keeps runs out of the region."""
        return Rule(self.factors, lambda runs, _: ~self.holds(runs))


class _Scored(NamedTuple):
    score: float  # the log of the evidence times the prior
    positions: tuple[int, ...]
    form: _Form
    model: _Logistic


def failure_region(runs: Runs, has_failed: Bools, rng: Rng) -> FailureRegion | None:
    """Return None unless the factors predict the failures. No run may be pending."""
    if len(runs) > _MAX_RUNS:
        chosen = rng.choice(len(runs), _MAX_RUNS, replace=False)
        runs, has_failed = runs.take(chosen), has_failed[chosen]
    failures, successes = int(has_failed.sum()), int((~has_failed).sum())
    if min(failures, successes) < 2:
        return None
    scored = _search(_columns(runs), has_failed)
    at_random = betaln(failures + 0.5, successes + 0.5) - betaln(0.5, 0.5)
    if not scored or logsumexp([each.score for each in scored]) < at_random + log(
        _MIN_BAYES_FACTOR
    ):
        return None
    best = max(scored, key=lambda each: each.score)
    region = FailureRegion(runs.factors.at_positions(best.positions), best.form, best.model)
    is_inside = region.holds(runs)
    return region if has_failed[is_inside].any() and not has_failed[~is_inside].all() else None


def _search(columns: list["_Column"], has_failed: Bools) -> list[_Scored]:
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
    return found


def _models(
    columns: list["_Column"], positions: tuple[int, ...], has_failed: Bools
) -> Iterator[_Scored]:
    forms = list(_Form)[: 2 if len(positions) == 1 else None]
    # Half of the prior goes to single factors, a quarter to pairs, and so on.
    sets = 2 ** len(positions) * comb(len(columns), len(positions))
    log_prior = -log(sets * len(forms) * len(_SLOPE_DEVIATIONS))
    chosen = [columns[j] for j in positions]
    widths = [column.linear.shape[1] for column in chosen]
    for form in forms:
        products = sum(a * b for a, b in combinations(widths, 2)) * (form is _Form.QUADRATIC)
        if sum(widths) + products <= _MAX_FEATURES:
            features = _features(chosen, form)
            for deviation in _SLOPE_DEVIATIONS:
                model = fit_logistic(features, has_failed, deviation)
                yield _Scored(model.log_evidence + log_prior, positions, form, model)


class _Column(NamedTuple):
    """The features of one factor, each with a standard deviation of about 1."""

    linear: Floats
    square: Floats  # it has no columns for labels without an order


def _columns(runs: Runs) -> list[_Column]:
    """A missing value has all its features 0. Its deciders tell such runs from the others."""
    found = []
    for factor, row in zip(runs.factors.by_position, coordinates(runs), strict=True):
        if factor.has_order:
            scores = (row[:, None] - 0.5) * 12**0.5
            found.append(_Column(np.nan_to_num(scores), np.nan_to_num(scores**2 - 1)))
        else:
            levels = np.arange(min(len(factor.level_labels), _MAX_FEATURES + 1))
            marks = (row[:, None] == levels) - ~np.isnan(row[:, None]) / len(levels)
            found.append(_Column(2**0.5 * marks, np.empty((len(row), 0))))
    return found


def _features(columns: list[_Column], form: _Form) -> Floats:
    runs = len(columns[0].linear)
    parts = [np.ones((runs, 1)), *(column.linear for column in columns)]
    if form is not _Form.LINEAR:
        parts += [column.square / 2 for column in columns]
    for first, second in combinations(columns, 2) if form is _Form.QUADRATIC else ():
        products = first.linear[:, :, None] * second.linear[:, None]
        parts.append(products.reshape(runs, products.shape[1] * products.shape[2]) / 2)
    return np.hstack(parts)


def fit_logistic(features: Floats, has_failed: Bools, deviation: float) -> _Logistic:
    """Fit by Newton's method, and approximate the evidence by Laplace's."""
    precisions = np.full(features.shape[1], deviation**-2.0)
    precisions[0] /= 4  # a sharp edge far from the centre needs a large intercept
    signs = np.where(has_failed, 1, -1)

    def cost(coefficients: Floats) -> float:
        misfit = np.logaddexp(0, -signs * (features @ coefficients)).sum()
        return float(misfit + precisions @ coefficients**2 / 2)

    coefficients = np.zeros(len(precisions))
    current = cost(coefficients)
    for _ in range(_NEWTON_STEPS):
        chances = expit(features @ coefficients)
        hessian = (features.T * (chances * (1 - chances))) @ features + np.diag(precisions)
        gradient = features.T @ (chances - has_failed) + precisions * coefficients
        step = np.linalg.solve(hessian, gradient)
        if gradient @ step < 1e-3:
            break
        while (lower := cost(coefficients - step)) > current:
            step /= 2
        coefficients, current = coefficients - step, lower
    occam = (np.log(precisions).sum() - np.linalg.slogdet(hessian)[1]) / 2
    return _Logistic(coefficients, np.linalg.inv(hessian), occam - current)
