"""The factors of a SALib problem, and of Optuna's distributions. Neither library is imported."""

from collections.abc import Callable, Mapping
from math import exp
from typing import Any

from pydoe_mcd._model.factors.choice import Choice
from pydoe_mcd._model.factors.distribution import Distribution
from pydoe_mcd._model.factors.errors import BadType, BadValue, naming_factor
from pydoe_mcd._model.factors.ranges import Integer, Real
from pydoe_mcd._model.factors.slips import is_optuna_distribution
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import listed

_SALIB_BOUNDS = {
    "unif": "low and a greater high",
    "logunif": "a positive low and a greater high",
    "norm": "the mean and a positive sd",
    "lognorm": "the mean and a positive sd of the logarithm",
    "truncnorm": "low, a greater high, the mean and a positive sd",
    "triang": "low, a greater high, and the peak's place between them as a share from 0 to 1",
    "weibull": "a positive shape and scale, and any shift",
}


def _salib_kinds() -> dict[str, dict[int, Callable[..., Any]]]:
    """Map each of SALib's distributions, and each number of `bounds` it takes, to a factor."""
    from scipy import stats

    return {
        "unif": {2: Real},
        "logunif": {2: lambda low, high: Real(low, high, log=True)},
        "norm": {2: stats.norm},
        "lognorm": {2: lambda mu, sigma: stats.lognorm(sigma, scale=exp(mu))},
        "truncnorm": {
            4: lambda low, high, mean, sd: stats.truncnorm(
                (low - mean) / sd, (high - mean) / sd, mean, sd
            )
        },
        "triang": {
            2: lambda high, peak: stats.triang(peak, 0, high),
            3: lambda low, high, peak: stats.triang(peak, low, high - low),
        },
        "weibull": {
            2: lambda shape, scale: stats.weibull_min(shape, scale=scale),
            3: lambda shape, scale, shift: stats.weibull_min(shape, shift, scale),
        },
    }


def salib_factors(problem: Any) -> dict[Any, Any]:
    if not isinstance(problem, Mapping) or not {"names", "bounds"} <= problem.keys():
        raise TypeError(f"problem must be a dict with 'names' and 'bounds', got {shown(problem)}.")
    names, bounds, kinds = list(problem["names"]), list(problem["bounds"]), problem.get("dists")
    kinds = ["unif"] * len(names) if kinds is None else list(kinds)
    sizes = [
        len(names),
        len(set(names)),
        len(bounds),
        len(kinds),
        problem.get("num_vars", len(names)),
    ]
    if len(set(sizes)) > 1:
        raise ValueError(
            "problem needs num_vars different names, and for each its bounds and any distribution. "
            f"It has {sizes[0]} names, {sizes[1]} of them different, {sizes[2]} bounds and "
            f"{sizes[3]} distributions, and num_vars is {sizes[4]}."
        )
    factors, known = {}, _salib_kinds()
    for name, numbers, kind in zip(names, bounds, kinds, strict=True):
        with naming_factor(name):
            factors[name] = _salib_factor(known, kind, numbers)
    groups = problem.get("groups")
    if groups is not None and len(groups) and list(groups) != names:
        warn("The problem's groups are not used. Each factor is sampled and analysed by itself.")
    return factors


def _salib_factor(known: dict[str, dict[int, Callable[..., Any]]], kind: Any, bounds: Any) -> Any:
    if kind not in known:
        raise BadValue(
            f"has the unknown distribution {shown(kind)}. SALib has {listed(list(known))}."
        )
    try:
        factor = known[kind][len(bounds)](*map(float, bounds))
        return factor if isinstance(factor, Real) else Distribution(factor)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        raise BadValue(
            f"cannot be {kind} with the bounds {shown(bounds)}. Give {_SALIB_BOUNDS[kind]}."
        ) from None


def optuna_factors(distributions: Any) -> dict[Any, Any]:
    if not isinstance(distributions, Mapping):
        raise TypeError(
            "distributions must be a dict, such as a trial's `distributions`, got "
            f"{shown(distributions)}."
        )
    factors = {}
    for name, distribution in distributions.items():
        with naming_factor(name):
            factors[name] = _optuna_factor(distribution)
    return factors


def _optuna_factor(distribution: Any) -> Any:
    if not is_optuna_distribution(distribution):
        raise BadType(f"must be one of optuna.distributions, got {shown(distribution)}.")
    if hasattr(distribution, "choices"):
        return Choice(distribution.choices)
    if distribution.single():
        return Choice([distribution.low])
    is_integer = any(base.__name__ == "IntDistribution" for base in type(distribution).__mro__)
    return (Integer if is_integer else Real)(
        distribution.low, distribution.high, log=distribution.log, step=distribution.step
    )
