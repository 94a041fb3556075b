"""The families of distributions that a table or a command can name: ours, and SciPy's."""

from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from functools import cache, partial
from itertools import chain
from math import exp, inf, log, log1p, sqrt
from types import MappingProxyType
from typing import Any, NamedTuple

from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._model.factors.ranges import Real
from pydoe_mcd._model.factors.truncated import truncated
from pydoe_mcd._support.wording import listed

from .vocabulary import squashed, word

_FAMILY_ALIASES = {"norm": "normal", "gaussian": "normal", "gauss": "normal", "unif": "uniform"}
_FAMILY_ALIASES |= {"truncatednormal": "normal", "triangle": "triangular", "betapert": "pert"}
_FAMILY_ALIASES |= {"lnorm": "lognormal", "exponential": "expon", "weibull": "weibullmin"}
_FAMILY_ALIASES |= {"binomial": "binom", "logunif": "loguniform"}
_MAX_ABS_MU = 700  # exp(mu) overflows a little past this
_ARGUMENT_ALIASES = dict.fromkeys(["std", "stdev", "stddev", "standarddeviation"], "sd")
_ARGUMENT_ALIASES |= dict.fromkeys(["mostlikely", "peak"], "mode") | {"average": "mean"}
_ARGUMENT_ALIASES |= {"min": "low", "lower": "low", "max": "high", "upper": "high"}
_ARGUMENT_ALIASES |= dict.fromkeys(["cv", "coefficientofvariation"], "cov")
_ARGUMENT_ALIASES |= {"arithmeticmean": "arithmetic_mean", "arithmeticsd": "arithmetic_sd"}
_ARGUMENT_ALIASES |= {"arithmeticstd": "arithmetic_sd", "p50": "median", "p05": "p5"}
_BOUNDS = ("low", "high")
_Forms = Mapping[tuple[str, ...], Callable[..., tuple[float, ...]]]
_Z_90, _Z_95 = 1.2815515655446004, 1.6448536269514722  # quantiles of the standard normal


def argument_word(title: str) -> str:
    return _ARGUMENT_ALIASES.get(word(title), word(title))


class Family(NamedTuple):
    """A family of distributions: the names of its arguments, and how to build a member."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    build: Callable[..., Any]
    positional: int = 0  # how many arguments may come without their names
    synonyms: Mapping[str, str] = {}
    # Other arguments that state a member, each with a function that gives the required ones.
    alternatives: _Forms = MappingProxyType({})

    def form_among(self, names: Collection[str]) -> tuple[str, ...] | None:
        """Return the first set of arguments that states a member, and is all among `names`."""
        forms = (self.required, *self.alternatives)
        return next((form for form in forms if all(name in names for name in form)), None)

    def member(self, arguments: Mapping[str, float]) -> Any:
        """Build a member. Where `low` and `high` are not the family's own, they truncate it."""
        arguments = dict(arguments)
        if (form := self.form_among(arguments) or ()) in self.alternatives:
            converted = self.alternatives[form](*map(arguments.pop, form))
            arguments |= zip(self.required, converted, strict=True)
        own = (*self.required, *self.optional)
        cut = {name: arguments.pop(name) for name in _BOUNDS if name in {*arguments} - {*own}}
        member = self.build(**arguments)
        if not cut:
            return member
        _require(not isinstance(member, Real), "its bounds only once")
        return truncated(member, cut.get("low", -inf), cut.get("high", inf))

    def argument_name(self, title: str) -> str | None:
        """Return the argument that a title means, or None.

        The exact title is tried first, since SciPy tells some arguments apart by their case.
        """
        normalised = argument_word(title)
        known = (*self.required, *self.optional, *chain(*self.alternatives), *_BOUNDS)
        return next(
            (name for name in (title, self.synonyms.get(normalised, normalised)) if name in known),
            None,
        )

    def refusal(self, problem: str) -> BadValue:
        """Return an error that states the problem and shows how to write this family."""
        form = ", ".join(f"{name}=..." for name in self.required or self.optional)
        has_more = bool(self.required and self.optional)
        more = f", which may also take {listed(self.optional)}" if has_more else ""
        others = "; ".join(" with ".join(names) for names in self.alternatives)
        others = others and f" It can also be stated by {others}."
        return BadValue(f"{problem}. Write {self.name}({form}){more}.{others}")


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise BadValue(f"needs {rule}")


def _normal(mean: float, sd: float, low: float = -inf, high: float = inf) -> Any:
    from scipy import stats

    _require(0 < sd < inf, "a positive sd")
    _require(low < high, "low below high")
    if (low, high) == (-inf, inf):
        return stats.norm(mean, sd)
    return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)


def _lognormal(mu: float, sigma: float) -> Any:
    from scipy import stats

    _require(0 < sigma < inf, "a positive sigma")
    _require(abs(mu) < _MAX_ABS_MU, "mu as the mean of the logarithm")
    return stats.lognorm(sigma, scale=exp(mu))


def _of_cov(mean: float, cov: float) -> tuple[float, float]:
    _require(cov <= 1, "a cov of at most 1, such as 0.07 or 7%, or else an sd")
    return mean, abs(mean) * cov


def _of_moments(mean: float, sd: float) -> tuple[float, float]:
    """Return the mu and the sigma of a lognormal, from the mean and the sd of its values."""
    _require(0 < mean < inf and sd > 0, "a positive mean and spread")
    variance = log1p(sd / mean * sd / mean)
    return log(mean) - variance / 2, sqrt(variance)


def _log(value: float) -> float:
    _require(value > 0, "positive values")
    return log(value)


def _of_quantiles(z: float, scale: Callable[[float], float]) -> Callable[..., tuple[float, ...]]:
    """Return a function from the quantiles at -z and z to a mean and an sd, on a scale.

    They may come in either order, since the oil industry counts its P90 from the top.
    """

    def mean_and_sd(first: float, second: float) -> tuple[float, float]:
        low, high = sorted([scale(first), scale(second)])
        return (low + high) / 2, (high - low) / (2 * z)

    return mean_and_sd


def _relative_mode(low: float, mode: float, high: float) -> float:
    _require(low <= mode <= high and low < high, "low below high, and the mode between them")
    return (mode - low) / (high - low)


def _triangular(low: float, mode: float, high: float) -> Any:
    from scipy import stats

    return stats.triang(_relative_mode(low, mode, high), low, high - low)


def _pert(low: float, mode: float, high: float) -> Any:
    relative_mode = _relative_mode(low, mode, high)
    return _beta(1 + 4 * relative_mode, 1 + 4 * (1 - relative_mode), low, high)


def _beta(alpha: float, beta: float, low: float = 0, high: float = 1) -> Any:
    from scipy import stats

    _require(alpha > 0 and beta > 0, "a positive alpha and beta")
    _require(low < high, "low below high")
    return stats.beta(alpha, beta, low, high - low)


def _scipy_uniform(loc: float = 0, scale: float = 1) -> Real:
    """Return SciPy's uniform as a `Real`, which can have steps and be in an equality."""
    return Real(loc, float(Decimal(str(loc)) + Decimal(str(scale))))


def _scipy_loguniform(a: float, b: float, **shifts: float) -> Any:
    from scipy import stats

    return stats.loguniform(a, b, **shifts) if shifts else Real(a, b, log=True)


SCIPY_RANGES: dict[str, Callable[..., Any]] = {
    "uniform": _scipy_uniform,
    "loguniform": _scipy_loguniform,
}
# How many leading arguments mean the same in SciPy's family and in the built-in family.
SHARED_POSITIONAL_COUNTS = {"uniform": 1, "loguniform": 2, "norm": 2, "beta": 2}
_THREE_POINTS = ("low", "mode", "high")
_NORMAL_SYNONYMS = {"mu": "mean", "loc": "mean", "sigma": "sd", "scale": "sd"}
_NORMAL_FORMS: _Forms = {
    ("mean", "cov"): _of_cov,
    ("p10", "p90"): _of_quantiles(_Z_90, float),
    ("p5", "p95"): _of_quantiles(_Z_95, float),
}
_LOGNORMAL_FORMS: _Forms = {
    ("arithmetic_mean", "arithmetic_sd"): _of_moments,
    ("mean", "cov"): lambda mean, cov: _of_moments(mean, mean * cov),
    ("arithmetic_mean", "cov"): lambda mean, cov: _of_moments(mean, mean * cov),
    ("median", "sigma"): lambda median, sigma: (_log(median), sigma),
    ("p10", "p90"): _of_quantiles(_Z_90, _log),
    ("p5", "p95"): _of_quantiles(_Z_95, _log),
}
_LOGNORMAL_SYNONYMS = {"meanlog": "mu", "sdlog": "sigma"}
FAMILIES = {
    family.name: family
    for family in [
        Family("uniform", _BOUNDS, (), Real, 2),
        Family("loguniform", _BOUNDS, (), partial(Real, log=True), 2),
        Family("normal", ("mean", "sd"), _BOUNDS, _normal, 2, _NORMAL_SYNONYMS, _NORMAL_FORMS),
        Family(
            "lognormal", ("mu", "sigma"), (), _lognormal, 0, _LOGNORMAL_SYNONYMS, _LOGNORMAL_FORMS
        ),
        Family("triangular", _THREE_POINTS, (), _triangular, 3),
        Family("pert", _THREE_POINTS, (), _pert, 3),
        Family("beta", ("alpha", "beta"), _BOUNDS, _beta, 4, {"a": "alpha", "b": "beta"}),
    ]
}


@cache
def scipy_families() -> dict[str, Family]:
    from scipy import stats

    families = {}
    for name, member in vars(stats).items():
        if isinstance(member, stats.rv_continuous | stats.rv_discrete):
            shapes = tuple((member.shapes or "").replace(",", " ").split())
            shifts = ("loc", "scale") if isinstance(member, stats.rv_continuous) else ("loc",)
            synonyms = {"location": "loc"} | ({"shape": shapes[0]} if len(shapes) == 1 else {})
            families[squashed(name)] = Family(name, shapes, shifts, member, 0, synonyms)
    return families


def family_of(name: str) -> Family | None:
    """Return the built-in family of this name, or else SciPy's, or else None."""
    key = squashed(name).removesuffix("distribution")
    key = _FAMILY_ALIASES.get(key, key)
    return FAMILIES.get(key) or scipy_families().get(key)
