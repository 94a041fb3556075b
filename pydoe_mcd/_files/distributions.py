"""Distributions by name, as in `normal(100, 5)`. The text is parsed, and never run."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import cache, partial
from itertools import accumulate
from math import exp, inf, isfinite, log, log1p, sqrt
from typing import Any, NamedTuple

from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.distribution import Distribution
from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._model.factors.ranges import Real
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import listed

from .numerals import Numerals
from .vocabulary import squashed, word

_CALL = re.compile(r"((?:scipy\.)?stats\.)?([A-Za-z][\w .-]*)(?:\((.*)\))?", re.DOTALL)
_ARITHMETIC = re.compile(r"[()\[\]*/^]|(?<![0-9.][eE])(?<=.)[+-]")
_OTHER_NAMES = {"norm": "normal", "gaussian": "normal", "gauss": "normal", "unif": "uniform"}
_OTHER_NAMES |= {"truncatednormal": "normal", "triangle": "triangular", "betapert": "pert"}
_OTHER_NAMES |= {"lnorm": "lognormal", "exponential": "expon", "weibull": "weibullmin"}
_OTHER_NAMES |= {"binomial": "binom"}
_USUAL = "normal(100, 5), lognormal(mu=0, sigma=1), triangular(1, 2, 5) or gamma(a=2, scale=3)"
_ARGUMENTS = dict.fromkeys(["std", "stdev", "stddev", "standarddeviation"], "sd")
_ARGUMENTS |= dict.fromkeys(["mostlikely", "peak"], "mode") | {"average": "mean"}
_ARGUMENTS |= {"min": "low", "lower": "low", "max": "high", "upper": "high"}


class Family(NamedTuple):
    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    build: Callable[..., Any]
    positional: int = 0  # how many arguments may come without their names
    synonyms: Mapping[str, str] = {}

    def argument(self, title: str) -> str | None:
        """SciPy tells some arguments apart by their case."""
        plain = _ARGUMENTS.get(word(title), word(title))
        known = (*self.required, *self.optional)
        return next((own for own in (title, self.synonyms.get(plain, plain)) if own in known), None)

    def refusal(self, problem: str) -> BadValue:
        form = ", ".join(f"{name}=..." for name in self.required or self.optional)
        has_more = bool(self.required and self.optional)
        more = f", which may also take {listed(self.optional)}" if has_more else ""
        return BadValue(f"{problem}. Write {self.name}({form}){more}.")


class Call(NamedTuple):
    name: str
    arguments: str | None  # what stands between the brackets
    is_scipy: bool  # it starts with `scipy.stats.` or `stats.`

    @classmethod
    def of(cls, text: str) -> "Call | None":
        found = _CALL.fullmatch(text.strip())
        if not found or min(depths(found[3] or ""), default=0) < 0:  # as in f(a),g(b)
            return None
        return cls(found[2], found[3], bool(found[1]))


def depths(text: str) -> Iterator[int]:
    """Yield the number of brackets that are open after each character."""
    return accumulate((character in "([") - (character in ")]") for character in text)


def _split(arguments: str, separator: str) -> list[str]:
    """Split where no bracket is open."""
    parts: list[list[str]] = [[]]
    for character, depth in zip(arguments, depths(arguments), strict=True):
        if character == separator and not depth:
            parts.append([])
        else:
            parts[-1].append(character)
    return list(map("".join, parts)) if arguments.strip() else []


def _titled(arguments: str) -> list[tuple[str, str]]:
    """Return each argument's title, which may be empty, and its text.

    Semicolons separate the arguments where commas may be decimal ones.
    """
    parts = _split(arguments, ";" if ";" in arguments else ",")
    split = (re.split(r"^([^=(\[]*)=", part, maxsplit=1) for part in parts)
    return [(pieces[1].strip() if pieces[1:] else "", pieces[-1].strip()) for pieces in split]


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
    _require(abs(mu) < 700, "mu as the mean of the logarithm")
    return stats.lognorm(sigma, scale=exp(mu))


def _place_of_mode(low: float, mode: float, high: float) -> float:
    _require(low <= mode <= high and low < high, "low below high, and the mode between them")
    return (mode - low) / (high - low)


def _triangular(low: float, mode: float, high: float) -> Any:
    from scipy import stats

    return stats.triang(_place_of_mode(low, mode, high), low, high - low)


def _pert(low: float, mode: float, high: float) -> Any:
    place = _place_of_mode(low, mode, high)
    return _beta(1 + 4 * place, 1 + 4 * (1 - place), low, high)


def _beta(alpha: float, beta: float, low: float = 0, high: float = 1) -> Any:
    from scipy import stats

    _require(alpha > 0 and beta > 0, "a positive alpha and beta")
    _require(low < high, "low below high")
    return stats.beta(alpha, beta, low, high - low)


def _scipy_uniform(loc: float = 0, scale: float = 1) -> Real:
    """A `Real`, unlike a distribution, can have steps and be in an equality."""
    return Real(loc, float(Decimal(str(loc)) + Decimal(str(scale))))


def _scipy_loguniform(a: float, b: float, **shifts: float) -> Any:
    from scipy import stats

    return stats.loguniform(a, b, **shifts) if shifts else Real(a, b, log=True)


_SCIPY_RANGES: dict[str, Callable[..., Any]] = {
    "uniform": _scipy_uniform,
    "loguniform": _scipy_loguniform,
}
# How many leading arguments mean the same in SciPy's family and in ours of that name.
_SHARED_POSITIONS = {"uniform": 1, "loguniform": 2, "norm": 2, "beta": 2}
_BOUNDS, _ESTIMATES = ("low", "high"), ("low", "mode", "high")
_AS_NORMAL = {"mu": "mean", "loc": "mean", "sigma": "sd", "scale": "sd"}
_FAMILIES = {
    own.name: own
    for own in [
        Family("uniform", _BOUNDS, (), Real, 2),
        Family("loguniform", _BOUNDS, (), partial(Real, log=True), 2),
        Family("normal", ("mean", "sd"), _BOUNDS, _normal, 2, _AS_NORMAL),
        Family(
            "lognormal", ("mu", "sigma"), (), _lognormal, 0, {"meanlog": "mu", "sdlog": "sigma"}
        ),
        Family("triangular", _ESTIMATES, (), _triangular, 3),
        Family("pert", _ESTIMATES, (), _pert, 3),
        Family("beta", ("alpha", "beta"), _BOUNDS, _beta, 4, {"a": "alpha", "b": "beta"}),
    ]
}


@cache
def _scipy_families() -> dict[str, Family]:
    from scipy import stats

    families = {}
    for name, own in vars(stats).items():
        if isinstance(own, stats.rv_continuous | stats.rv_discrete):
            shapes = tuple((own.shapes or "").replace(",", " ").split())
            shifts = ("loc", "scale") if isinstance(own, stats.rv_continuous) else ("loc",)
            families[squashed(name)] = Family(name, shapes, shifts, own)
    return families


def family_of(name: str) -> Family | None:
    plain = squashed(name).removesuffix("distribution")
    plain = _OTHER_NAMES.get(plain, plain)
    return _FAMILIES.get(plain) or _scipy_families().get(plain)


def _prefixed_family(call: Call, columns: Iterable[str]) -> Family | None:
    """Return SciPy's family, with its order of arguments.

    Ours serves for names that only it has, as in `stats.norm(mean=1, sd=2)`, if the unnamed
    arguments mean the same in both.
    """
    name, usual = call.name.strip(), family_of(call.name)
    if name == "Uniform":  # of the newer kind, which takes its bounds
        return _FAMILIES["uniform"]._replace(synonyms={"a": "low", "b": "high"})
    family = _scipy_families().get(squashed(name))
    if usual is None or family is None:
        return usual
    titles = [title for title, _ in _titled(call.arguments or "")]
    has_our_names = any(
        usual.argument(title) and not family.argument(title) for title in [*titles, *columns]
    )
    if has_our_names and titles.count("") <= _SHARED_POSITIONS.get(family.name, -1):
        return usual
    return family._replace(
        name=f"scipy.stats.{family.name}",
        build=_SCIPY_RANGES.get(family.name, family.build),
        positional=len(family.required) + len(family.optional),
    )


def known_family(text: str, columns: Iterable[str]) -> Family:
    """`columns` are the titles of the cells that may be arguments."""
    call = Call.of(text)
    if call:
        family = _prefixed_family(call, columns) if call.is_scipy else family_of(call.name)
        if family:
            return family
    from difflib import get_close_matches

    names = [*_FAMILIES, *(own.name for own in _scipy_families().values())]
    near = get_close_matches(squashed(call.name), names, 1) if call else []
    advice = f" The nearest name is {near[0]}." if near else ""
    raise BadValue(f"has the unknown distribution {shown(text)}.{advice} Write it as {_USUAL}.")


def read_distribution(
    text: str, columns: Mapping[str, str], numerals: Numerals
) -> tuple[Factor, set[str]]:
    """`columns` are cells by their titles. Also return the titles of those that were arguments."""
    family, call = known_family(text, columns), Call.of(text)
    given = _given(family, call.arguments if call and call.arguments else "", numerals)
    used = set()
    for title, cell in columns.items():
        if name := family.argument(title):
            number = _number(family, name, cell, numerals)
            if given.setdefault(name, number) == number:  # a column may repeat the call
                used.add(title)
    if missing := [name for name in family.required if name not in given]:
        _refuse_moments(family, columns, numerals)
        raise family.refusal(f"is {family.name}, which needs {listed(missing)}")
    stated = f"{family.name}({', '.join(f'{name}={own:.15g}' for name, own in given.items())})"
    try:
        built = family.build(**given)
        return built if isinstance(built, Factor) else Distribution(built, stated), used
    except (ValueError, TypeError, IndexError) as error:
        reason = ""
        if isinstance(error, BadValue) and family.name in _FAMILIES:
            reason = f": it {error.problem.rstrip('.')}"
        raise family.refusal(f"cannot be {stated}{reason}") from None


def _given(family: Family, arguments: str, numerals: Numerals) -> dict[str, float]:
    pairs = _titled(arguments)
    for title, cell in pairs:
        if _ARITHMETIC.search(cell):
            raise family.refusal(
                f"needs a number for {title or 'each argument'}, got {shown(cell)}. Work it out "
                "first, as no arithmetic is done here"
            )
    if ";" not in arguments:
        numerals = Numerals(",")
        spaced = len(re.findall(r", +[-+.\d]", arguments))
        if re.search(r"\d,\d", arguments) and 0 < len(family.required) - 1 <= spaced:
            raise family.refusal(f"has commas in {shown(arguments)} that may mark decimals")
    _refuse_moments(family, dict(pairs), numerals)
    unnamed, given = (*family.required, *family.optional)[: family.positional], {}
    for number, (title, cell) in enumerate(pairs):
        if not title and (number >= len(unnamed) or any(own for own, _ in pairs[:number])):
            raise family.refusal(f"needs a name for the argument {shown(cell)}")
        if (name := family.argument(title) if title else unnamed[number]) is None:
            raise family.refusal(f"has the unknown argument {shown(title)}")
        if name in given:
            raise family.refusal(f"has the argument {name} twice")
        given[name] = _number(family, name, cell, numerals)
    return given


def _number(family: Family, name: str, cell: str, numerals: Numerals) -> float:
    if re.fullmatch(r"[+-]?inf(inity)?", cell, re.IGNORECASE):
        return float(cell)
    try:
        number = numerals.number(cell)
    except ValueError as doubt:
        raise BadValue(f"has an unclear {name}: {doubt}") from None
    if not isfinite(number):
        raise family.refusal(f"needs a number for {name}, got {shown(cell)}")
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _refuse_moments(family: Family, cells: Mapping[str, str], numerals: Numerals) -> None:
    """Tools differ on what the mean of a lognormal distribution is."""
    given = {_FAMILIES["normal"].argument(title): cell for title, cell in cells.items()}
    plain = {_ARGUMENTS.get(word(title), word(title)) for title in cells}
    is_lognormal = family.name in ("lognormal", "lognorm", "scipy.stats.lognorm")
    if not is_lognormal or plain.isdisjoint({"mean", "sd"}):
        return
    mean, sd = (_number(family, name, given.get(name, "0"), numerals) for name in ("mean", "sd"))
    of_logarithm, of_values = (
        "mu=MEAN, sigma=SD",
        "mu=log(MEAN) - sigma**2 / 2, sigma=sqrt(log(1 + (SD / MEAN)**2))",
    )
    if sd > 0:
        of_logarithm = f"mu={mean:g}, sigma={sd:g}"
    if sd > 0 and 0 < mean < inf:
        variance = log1p(sd / mean * sd / mean)
        of_values = f"mu={log(mean) - variance / 2:.6g}, sigma={sqrt(variance):.6g}"
    raise BadValue(
        "is lognormal, whose mean and sd have two readings. For those of the logarithm, write "
        f"lognormal({of_logarithm}). For those of the values, write lognormal({of_values})."
    )
