"""Evenness: the mean squared discrepancy of random runs, divided by that of the given runs.

The discrepancy uses the kernel of the criterion `uniform`, a product over the factors in which `g`
weights the interactions.

For independent factors, the kernel's means over the target have a closed form, which `exact` uses.
`estimated` needs neither those means nor pairs of runs. The kernel is a mean of products of
*probes*: a step at a random place for each factor of a random set. So the squared discrepancy is
the mean squared error with which the runs integrate such a probe.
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
_ZERO_TOLERANCE = 1e-14  # a smaller squared discrepancy is rounding error


class _Moments(NamedTuple):
    """The means of a factor's kernel under the factor's target distribution."""

    with_runs: Floats | float  # between each run and a random point
    between_points: float  # between two independent random points
    with_itself: float  # between a random point and itself
    latin_discrepancy: float  # the squared discrepancy of a column of a plain hypercube


def _interaction_weight(variables: Sequence[Variable]) -> float:
    levels = tuple(len(variable.labels) for variable in variables if not variable.is_ordered)
    return interaction_weight(len(variables) - len(levels), levels)


def _ratio(of_random: float, of_design: float) -> float:
    """Divide two squared discrepancies, either of which may be zero up to rounding."""
    if of_random < _ZERO_TOLERANCE:
        return 1.0
    return float(of_random / of_design) if of_design > _ZERO_TOLERANCE else inf


def exact(variables: Sequence[Variable], joint_discrepancy: float) -> float:
    """Return the evenness in closed form. The factors must be independent."""
    moments = [_moments(variable, _interaction_weight(variables)) for variable in variables]
    with_runs = np.prod(np.broadcast_arrays(1.0, *(means.with_runs for means in moments)), axis=0)
    between_points = np.prod([means.between_points for means in moments])
    with_itself = np.prod([means.with_itself for means in moments])
    discrepancy = joint_discrepancy + 1 - 2 * with_runs.mean() + between_points
    return _ratio((with_itself - between_points) / len(variables[0].places), discrepancy)


def of_plain_hypercube(variables: Sequence[Variable]) -> float:
    """Return the evenness that a plain Latin hypercube has on average, where no rule applies."""
    runs, g = len(variables[0].places), _interaction_weight(variables)
    if runs == 1:
        return 1.0
    between_points, with_itself, latin_discrepancy = np.transpose(
        [_moments(variable, g)[1:] for variable in variables]
    )
    between_runs = (runs * (between_points + latin_discrepancy) - with_itself) / (runs - 1)
    discrepancy = (
        with_itself.prod() / runs + (1 - 1 / runs) * between_runs.prod() - between_points.prod()
    )
    return _ratio((with_itself.prod() - between_points.prod()) / runs, discrepancy)


def _moments(variable: Variable, g: float) -> _Moments:
    """Return the means of a factor's kernel. A dependent ordered factor is taken as uniform."""
    runs = len(variable.places)
    law = variable.law if variable.group is None else None
    if not variable.is_ordered:
        shares = variable.shares[variable.shares > 0]
        if len(shares) < 2:
            return _Moments(1, 1, 1, 0)
        wall_variances = _count_variances(np.append(0, np.cumsum(shares)), runs)
        variances = np.minimum(wall_variances[:-1] + wall_variances[1:], runs * shares)
        return _Moments(1, 1, 1 + g, g / (len(shares) - 1) * (variances / shares).sum() / runs**2)
    if law is None:
        return _Moments(1, 1, 1 + g, g / runs**2)
    wall_variances = _count_variances(np.cumsum(law.weights)[:-1], runs)
    return _Moments(
        _mean_kernel(law, variable.places, g),
        float(law.weights @ _mean_kernel(law, law.places, g)),
        1 + g / 2 + 6 * g * float(law.weights @ (law.places - 0.5) ** 2),
        6 * g * float(np.diff(law.places) @ wall_variances) / runs**2,
    )


def _count_variances(walls: Floats, runs: int) -> Floats:
    """Return the variance of the number of a Latin hypercube's runs below each wall.

    Only the run of the cell that a wall cuts can fall on either side, so this is the variance of a
    Bernoulli trial.
    """
    fractions = np.round(walls * runs, 9) % 1
    return fractions * (1 - fractions)


def _mean_kernel(law: Law, places: Floats, g: float) -> Floats:
    """Return the mean kernel between each place and the law, whose places must be sorted."""
    n_below = law.places.searchsorted(places)
    cdf, partial_mean = (np.append(0, np.cumsum(law.weights * power)) for power in (1, law.places))
    mean_distance = places * (2 * cdf[n_below] - 1) + partial_mean[-1] - 2 * partial_mean[n_below]
    squares = (places - 0.5) ** 2 + law.weights @ (law.places - 0.5) ** 2
    return 1 + g / 2 + 3 * g * (squares - mean_distance)


def estimated(variables: Sequence[Variable], max_probes: int = _MAX_PROBES) -> float:
    """Return a Monte Carlo estimate of the evenness, from random probes with a fixed seed."""
    g = _interaction_weight(variables)
    rng = np.random.default_rng(0)
    runs = len(variables[0].places)
    points = runs + max(
        0 if variable.law is None else len(variable.law.places) for variable in variables
    )
    probes = int(np.clip(_PROBING_WORK // points, _MIN_PROBES, max_probes))
    sizes = rng.binomial(len(variables), g / (1 + g), 8 * probes)
    variances = squared_errors = 0.0
    for size in sizes[sizes > 0][:probes]:
        members = [variables[j] for j in rng.choice(len(variables), size, replace=False)]
        run_mean, mean, mean_square = _random_probe_means(members, rng)
        variances = variances + mean_square - mean**2
        squared_errors = squared_errors + (run_mean - mean) ** 2
    return _ratio(variances / runs / probes, squared_errors / probes)


def _random_probe_means(members: Sequence[Variable], rng: Rng) -> tuple[float, float, float]:
    """Return a random probe's mean in the runs, and its mean and mean square in the target."""
    in_runs, mean, mean_square = np.ones(len(members[0].places)), 1.0, 1.0
    by_group: dict[object, tuple[Floats, Floats]] = {}
    for number, variable in enumerate(members):
        uniform, law = rng.random(), variable.law
        in_runs *= _probe(variable, uniform, variable.places)
        if law is None:
            mean, mean_square = 0, mean_square * 6 * uniform * (1 - uniform)
            continue
        key = (number,) if law.group is None else law.group
        earlier = by_group[key][1] if key in by_group else 1
        by_group[key] = law.weights, earlier * _probe(variable, uniform, law.places)
    for weights, values in by_group.values():
        mean = mean * float(weights @ values)
        mean_square = mean_square * float(weights @ values**2)
    return float(in_runs.mean()), mean, mean_square


def _probe(variable: Variable, uniform: float, places: Floats) -> Floats:
    """Evaluate a factor's probe at some places. `uniform`, in [0, 1), picks its step or level.

    The probe is 0 for a missing value, whose kernel is 1.
    """
    if variable.is_ordered:
        return sqrt(6) * (uniform * (places >= uniform) + (uniform - 1) * (places < uniform))
    levels = np.flatnonzero(variable.shares)
    if len(levels) < 2:
        return np.zeros(len(places))
    level = levels[int(uniform * len(levels))]
    share = variable.shares[level]
    scale = sqrt(len(levels) / (len(levels) - 1) / share)
    return scale * ((places == level) - share * (places >= 0))
