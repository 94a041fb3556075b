"""Logistic models that are linear or quadratic in a few factors."""

from enum import Enum, auto
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Bools, Floats, Rng

MAX_FEATURES = 80
DRAWS = 48
_NEWTON_STEPS = 40
_CHAIN_LENGTH, _CHAIN_STEP = 100, 1.2


class Form(Enum):
    LINEAR = auto()
    SQUARES = auto()  # with each factor's square
    QUADRATIC = auto()  # and with the products of two


class Logistic(NamedTuple):
    coefficients: Floats
    covariance: Floats
    log_evidence: float
    precisions: Floats  # of the prior


class Column(NamedTuple):
    """The features of one factor, each with a standard deviation of about 1."""

    linear: Floats
    square: Floats  # it has no columns for labels without an order

    def take(self, rows: Bools) -> "Column":
        return Column(self.linear[rows], self.square[rows])


def columns_of(runs: Runs) -> list[Column]:
    """A missing value has all its features 0. Its deciders tell such runs from the others."""
    found = []
    for factor, row in zip(runs.factors.by_position, coordinates(runs), strict=True):
        if factor.has_order:
            scores = (row[:, None] - 0.5) * 12**0.5
            found.append(Column(np.nan_to_num(scores), np.nan_to_num(scores**2 - 1)))
        else:
            levels = np.arange(min(len(factor.level_labels), MAX_FEATURES + 1))
            marks = (row[:, None] == levels) - ~np.isnan(row[:, None]) / len(levels)
            found.append(Column(2**0.5 * marks, np.empty((len(row), 0))))
    return found


def features_of(columns: list[Column], form: Form) -> Floats:
    runs = len(columns[0].linear)
    parts = [np.ones((runs, 1)), *(column.linear for column in columns)]
    if form is not Form.LINEAR:
        parts += [column.square / 2 for column in columns]
    for first, second in combinations(columns, 2) if form is Form.QUADRATIC else ():
        products = first.linear[:, :, None] * second.linear[:, None]
        parts.append(products.reshape(runs, products.shape[1] * products.shape[2]) / 2)
    return np.hstack(parts)


def fit_logistic(features: Floats, has_failed: Bools, deviation: float) -> Logistic:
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
    return Logistic(coefficients, np.linalg.inv(hessian), occam - current, precisions)


def posterior_draws(model: Logistic, features: Floats, has_failed: Bools, rng: Rng) -> Floats:
    """Return a column of coefficients per draw, each the end of a Metropolis chain.

    Laplace's approximation alone would put many runs on the wrong side of a sharp edge. So it only
    guides the steps, as in Crank and Nicolson's proposal (Cotter et al., 2013).
    """
    root, signs = np.linalg.cholesky(model.covariance), np.where(has_failed, 1, -1)[:, None]
    step = min(_CHAIN_STEP / len(root) ** 0.5, 0.5)

    def coefficients(scores: Floats) -> Floats:
        return model.coefficients[:, None] + root @ scores

    def excess_cost(scores: Floats) -> Floats:
        drawn = coefficients(scores)
        misfit = np.logaddexp(0, -signs * (features @ drawn)).sum(axis=0)
        return misfit + (model.precisions @ drawn**2 - (scores**2).sum(axis=0)) / 2

    costs = excess_cost(scores := np.zeros((len(root), DRAWS)))
    for _ in range(_CHAIN_LENGTH):
        proposed = (1 - step**2) ** 0.5 * scores + step * rng.normal(size=scores.shape)
        proposed_costs = excess_cost(proposed)
        moves = proposed_costs - costs < rng.exponential(size=DRAWS)
        scores[:, moves], costs[moves] = proposed[:, moves], proposed_costs[moves]
    return coefficients(scores)
