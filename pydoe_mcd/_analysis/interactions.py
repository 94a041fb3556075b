"""The mean result over two factors at once, and where along a range the best level changes."""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import Findings, Interaction, Lead
from pydoe_mcd._support.types import Floats, Ints

from .figures import Knots
from .fitted import Fitted
from .model.coordinates import coordinates
from .second_order import SecondOrder

_MAX_SHOWN = 3
_NOTABLE, _SURELY_SOME = 0.02, 0.002  # of the variance: the estimate, and its interval's low end
_POINTS = 64
_MAX_LABELS = 12
_CURVE_KNOTS, _CONTOUR_KNOTS = 25, 13
_MIN_WORKING = 0.5  # of the points, for a mean to be given
_MIN_LEAD = 0.05  # standard deviations, or the model's error if that is more


def interactions(
    fitted: Fitted, findings: Findings, second: SecondOrder, knots: list[Knots], runs: Runs
) -> Iterator[Interaction]:
    """Yield the strongest ones. `runs` stand for the target."""
    factors, groups = runs.factors, fitted.quadrature.groups
    deciders = fitted.quadrature.target.conditions.deciders_of(factors.names)
    estimate, low, _ = second.table.values
    for k in np.argsort(-np.nan_to_num(estimate), kind="stable")[:_MAX_SHOWN]:
        if not (estimate[k] >= _NOTABLE and low[k] >= _SURELY_SOME):
            continue
        named = Interaction(second.table.labels[k], float(estimate[k]))
        names = [name for g in second.pairs[k] for name in groups[g].names]
        axes = sorted(map(factors.position, names), key=lambda j: bool(findings.effects[j].labels))
        is_crowded = any(len(findings.effects[j].labels) > _MAX_LABELS for j in axes)
        if len(names) > 2 or deciders & set(names) or is_crowded:
            yield named
        else:
            yield _mapped(named, fitted, findings, {j: knots[j] for j in axes}, runs)


def _mapped(
    named: Interaction, fitted: Fitted, findings: Findings, knots: dict[int, Knots], runs: Runs
) -> Interaction:
    assert fitted.model is not None
    (j, along), (k, across) = knots.items()
    x_name, y_name = runs.factors.names[j], runs.factors.names[k]
    runs = runs.take(runs.exists(x_name) & runs.exists(y_name)).take(slice(_POINTS))
    if not len(runs):
        return named
    count = _CURVE_KNOTS if findings.effects[k].labels else _CONTOUR_KNOTS
    columns, rows = _spaced(len(along.coded), count), _spaced(len(across.coded), count)
    changes, works = [], []
    for row, column in product(rows, columns):
        places = along.coordinates[column], across.coordinates[row]
        changes.append({j: np.full(len(runs), places[0]), k: np.full(len(runs), places[1])})
        values = {x_name: along.coded[column], y_name: across.coded[row]}
        works.append(fitted.quadrature.works(runs.with_values(values, slice(None))))
    results = fitted.model.at(coordinates(runs), changes)[0][1:, :, 0]
    shares = np.mean(works, axis=1)
    means = np.mean(results * works, axis=1) / np.where(shares >= _MIN_WORKING, shares, np.nan)
    table = means.reshape(len(rows), len(columns))
    x, y = findings.effects[j].places[columns], findings.effects[k].places[rows]
    found = named._replace(axes=(j, k), places=(x, y), means=table * fitted.split.unit)
    if findings.effects[j].labels or not findings.effects[k].labels:
        return found
    margin = fitted.split.values.std() * max(_MIN_LEAD, max(1 - findings.q2, 0) ** 0.5 / 2)
    labels = [findings.effects[k].labels[int(level)] for level in y]
    lowest, highest = (
        tuple(Lead(labels[row], start) for row, start in _leads(way * table, x, margin))
        for way in (1, -1)
    )
    return found._replace(lowest=lowest, highest=highest)


def _spaced(size: int, count: int) -> Ints:
    return np.unique(np.linspace(0, size - 1, count).round().astype(np.int64))


def _leads(curves: Floats, places: Floats, margin: float) -> list[tuple[int, float]]:
    """Return the curves that are clearly the lowest in turn, each with where it takes over."""
    curves = np.nan_to_num(curves, nan=np.inf)
    ranked = np.sort(curves, axis=0)
    clear = np.flatnonzero(ranked[0] + margin < ranked[1:].min(axis=0, initial=np.inf))
    leaders = curves.argmin(axis=0)
    found = [(int(leaders[first]), float(places[0])) for first in clear[:1]]
    for before, after in pairwise(clear):
        old, new, between = leaders[before], leaders[after], slice(before, after + 1)
        if old != new:
            pair = np.nan_to_num(curves[[old, new], between], posinf=1e30)
            gaps = np.maximum.accumulate(pair[0] - pair[1])
            found.append((int(new), float(np.interp(0, gaps, places[between]))))
    return found
