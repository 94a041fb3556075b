"""How much of what the user wants to know each process leaves unknown, at each run of a pool."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from pydoe_mcd._analysis.fitted import Fitted
from pydoe_mcd._analysis.model.coordinates import coordinates
from pydoe_mcd._analysis.model.process import Process
from pydoe_mcd._model.expressions.formula import Formula
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.types import Floats, Rng

from .forecast import Belief, Errors, Forecast, forecasts_at, outcomes_of
from .rough import nearby_errors, rough_process
from .tried import Tried

_OUTCOMES = 48
_BOLDNESS = 3.0 ** np.arange(9)  # times the model's errors, in turn, while few runs are in doubt
_IN_DOUBT_PER_PICK, _MIN_IN_DOUBT = 2, 100
_ROUGH_DOUBT = 2  # over that of the models, which are surer than they should be where they err


class Doubt(NamedTuple):
    process: Process
    variances: Floats  # its own
    weights: Floats  # turn those into variances of what is asked


def total_doubt(doubts: Sequence[Doubt]) -> Floats:
    return sum((d.weights * d.variances for d in doubts), np.zeros(1))


def of_condition(
    condition: Formula, beliefs: Mapping[str, Belief], pool: Runs, picks: int, rng: Rng
) -> list[Doubt]:
    """Where a model is very sure, the runs nearest to its edge are still those that test it."""
    forecasts, holds = forecasts_at(beliefs, coordinates(pool)), partial(condition.values, pool)
    errors = {name: belief.errors(_OUTCOMES, rng) for name, belief in beliefs.items()}
    for boldness in _BOLDNESS:
        in_doubt = np.ptp(holds(outcomes_of(forecasts, errors, boldness)), axis=1).sum()
        if in_doubt >= max(_MIN_IN_DOUBT, _IN_DOUBT_PER_PICK * picks):
            break
    return list(_doubts(holds, forecasts, {n: each.times(boldness) for n, each in errors.items()}))


def of_results(
    fits: Mapping[str, Fitted], beliefs: Mapping[str, Belief], tried: Tried, pool: Runs, rng: Rng
) -> list[Doubt]:
    """Each result counts in its own deviations. A rough process adds doubt where a model erred."""
    points, rough = coordinates(pool), rough_process(tried.made)
    variances, rough_weights, doubts = rough.variances(points), np.zeros(len(pool)), []
    for name, fitted in fits.items():
        scaled = beliefs[name]._replace(unit=1 / fitted.split.values.std())
        forecast, drawn = Forecast(scaled, points), scaled.errors(_OUTCOMES, rng)
        doubts += (own := list(_doubts(itemgetter(name), {name: forecast}, {name: drawn})))
        errors = nearby_errors(fitted, points)
        rough_weights += errors * total_doubt(own).sum() / (errors @ variances or 1)
    return [*doubts, Doubt(rough, variances, _ROUGH_DOUBT * rough_weights)]


def of_gaps(tried: Tried, pool: Runs) -> list[Doubt]:
    """Results play no part in this doubt, so every run of the pool is as likely a candidate."""
    return [Doubt(rough_process(tried.made), np.ones(len(pool)), np.ones(len(pool)))]


def _doubts(
    asked: Callable[[Mapping[str, Floats]], Floats],
    forecasts: Mapping[str, Forecast],
    errors: Mapping[str, Errors],
) -> Iterator[Doubt]:
    """A process is charged with what changes in `asked` when its errors change their signs."""
    outcomes = outcomes_of(forecasts, errors, 1)
    values = asked(outcomes)
    for name, forecast in forecasts.items():
        for outlook in forecast.outlooks:
            mirrored = asked(outcomes | {name: forecast.outcomes(errors[name], outlook)})
            squares = np.mean((mirrored - values) ** 2, axis=1)
            weights = squares / np.where(outlook.variances, outlook.variances, np.inf)
            yield Doubt(outlook.process, outlook.variances, weights)
