"""The mean squared discrepancy of random runs over that of given ones, by the kernel of `uniform`.

For independent factors, the kernel's means over the target have a closed form. The estimate needs
neither those nor pairs of runs. The kernel is a mean of products of *probes*: a step at a random
place for each factor of a random set. So the squared discrepancy is the mean squared error with
which the runs integrate such a probe.
"""

from collections.abc import Sequence
from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.design import interaction_weight
from pydoe_mcd._support.types import Floats, Rng

from .variables import Law, Variable

_MIN_PROBES, _MAX_PROBES = 256, 2048  # the estimate is then off by about a fifth, or a tenth
_PROBING_WORK = 2**27  # probes times points
_ROUNDING = 1e-14


class _Moments(NamedTuple):
    """Of one factor's kernel, under its own distribution."""

    with_runs: Floats | float  # its mean with each run
    with_others: float  # between two random points
    with_itself: float
    latin: float  # the squared discrepancy of a column of a plain hypercube


def _weight(variables: Sequence[Variable]) -> float:
    levels = tuple(len(own.labels) for own in variables if not own.is_ordered)
    return interaction_weight(len(variables) - len(levels), levels)


def _ratio(random: float, own: float) -> float:
    if random < _ROUNDING:
        return 1.0
    return float(random / own) if own > _ROUNDING else inf


def exact(variables: Sequence[Variable], joint_discrepancy: float) -> float:
    """The factors must be independent."""
    moments = [_moments(own, _weight(variables)) for own in variables]
    with_runs = np.prod(np.broadcast_arrays(1.0, *(own.with_runs for own in moments)), axis=0)
    others = np.prod([own.with_others for own in moments])
    itself = np.prod([own.with_itself for own in moments])
    own = joint_discrepancy + 1 - 2 * with_runs.mean() + others
    return _ratio((itself - others) / len(variables[0].places), own)


def of_plain_hypercube(variables: Sequence[Variable]) -> float:
    """Return the evenness that it has on average, where no rule applies."""
    runs, g = len(variables[0].places), _weight(variables)
    if runs == 1:
        return 1.0
    others, itself, latin = np.transpose([_moments(own, g)[1:] for own in variables])
    between_runs = (runs * (others + latin) - itself) / (runs - 1)
    own = itself.prod() / runs + (1 - 1 / runs) * between_runs.prod() - others.prod()
    return _ratio((itself.prod() - others.prod()) / runs, own)


def _moments(variable: Variable, g: float) -> _Moments:
    runs, law = len(variable.places), variable.law if variable.group is None else None
    if not variable.is_ordered:
        shares = variable.shares[variable.shares > 0]
        if len(shares) < 2:
            return _Moments(1, 1, 1, 0)
        at_walls = _count_variances(np.append(0, np.cumsum(shares)), runs)
        variances = np.minimum(at_walls[:-1] + at_walls[1:], runs * shares)
        return _Moments(1, 1, 1 + g, g / (len(shares) - 1) * (variances / shares).sum() / runs**2)
    if law is None:
        return _Moments(1, 1, 1 + g, g / runs**2)
    at_walls = _count_variances(np.cumsum(law.weights)[:-1], runs)
    return _Moments(
        _mean_kernel(law, variable.places, g),
        float(law.weights @ _mean_kernel(law, law.places, g)),
        1 + g / 2 + 6 * g * float(law.weights @ (law.places - 0.5) ** 2),
        6 * g * float(np.diff(law.places) @ at_walls) / runs**2,
    )


def _count_variances(walls: Floats, runs: int) -> Floats:
    """In a hypercube, only the run of the cell that a wall cuts can fall on either side."""
    inside = np.round(walls * runs, 9) % 1
    return inside * (1 - inside)


def _mean_kernel(law: Law, places: Floats, g: float) -> Floats:
    """The law's places are sorted."""
    passed = law.places.searchsorted(places)
    share, moment = (np.append(0, np.cumsum(law.weights * own)) for own in (1, law.places))
    distance = places * (2 * share[passed] - 1) + moment[-1] - 2 * moment[passed]
    squares = (places - 0.5) ** 2 + law.weights @ (law.places - 0.5) ** 2
    return 1 + g / 2 + 3 * g * (squares - distance)


def estimated(variables: Sequence[Variable]) -> float:
    g, rng, runs = _weight(variables), np.random.default_rng(0), len(variables[0].places)
    points = runs + max(0 if own.law is None else len(own.law.places) for own in variables)
    probes = int(np.clip(_PROBING_WORK // points, _MIN_PROBES, _MAX_PROBES))
    sizes = rng.binomial(len(variables), g / (1 + g), 8 * probes)
    variances = errors = 0.0
    for size in sizes[sizes > 0][:probes]:
        members = [variables[j] for j in rng.choice(len(variables), size, replace=False)]
        in_runs, mean, square = _probed(members, rng)
        variances, errors = variances + square - mean**2, errors + (in_runs - mean) ** 2
    return _ratio(variances / runs / probes, errors / probes)


def _probed(members: Sequence[Variable], rng: Rng) -> tuple[float, float, float]:
    """Return a random probe's mean in the runs, and its mean and mean square in the target."""
    in_runs, mean, square = np.ones(len(members[0].places)), 1.0, 1.0
    by_group: dict[object, tuple[Floats, Floats]] = {}
    for number, variable in enumerate(members):
        at, law = rng.random(), variable.law
        in_runs *= _probe(variable, at, variable.places)
        if law is None:
            mean, square = 0, square * 6 * at * (1 - at)
            continue
        key = (number,) if law.group is None else law.group
        earlier = by_group[key][1] if key in by_group else 1
        by_group[key] = law.weights, earlier * _probe(variable, at, law.places)
    for weights, values in by_group.values():
        mean, square = mean * float(weights @ values), square * float(weights @ values**2)
    return float(in_runs.mean()), mean, square


def _probe(variable: Variable, at: float, places: Floats) -> Floats:
    """It is 0 for a missing value, whose kernel is 1."""
    if variable.is_ordered:
        return sqrt(6) * (at * (places >= at) + (at - 1) * (places < at))
    levels = np.flatnonzero(variable.shares)
    if len(levels) < 2:
        return np.zeros(len(places))
    level = levels[int(at * len(levels))]
    share = variable.shares[level]
    scale = sqrt(len(levels) / (len(levels) - 1) / share)
    return scale * ((places == level) - share * (places >= 0))
