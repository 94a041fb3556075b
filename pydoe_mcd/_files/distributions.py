"""Read a distribution from text such as `normal(100, 5)`. The text is parsed, and never run.

A name is looked up first among the built-in families of this module, and then among SciPy's. The
prefix `stats.` or `scipy.stats.` asks for SciPy's family, with SciPy's order of arguments.
"""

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
_FAMILY_ALIASES = {"norm": "normal", "gaussian": "normal", "gauss": "normal", "unif": "uniform"}
_FAMILY_ALIASES |= {"truncatednormal": "normal", "triangle": "triangular", "betapert": "pert"}
_FAMILY_ALIASES |= {"lnorm": "lognormal", "exponential": "expon", "weibull": "weibullmin"}
_FAMILY_ALIASES |= {"binomial": "binom"}
_MAX_ABS_MU = 700  # exp(mu) overflows a little past this
_EXAMPLES = "normal(100, 5), lognormal(mu=0, sigma=1), triangular(1, 2, 5) or gamma(a=2, scale=3)"
_ARGUMENT_ALIASES = dict.fromkeys(["std", "stdev", "stddev", "standarddeviation"], "sd")
_ARGUMENT_ALIASES |= dict.fromkeys(["mostlikely", "peak"], "mode") | {"average": "mean"}
_ARGUMENT_ALIASES |= {"min": "low", "lower": "low", "max": "high", "upper": "high"}


class Family(NamedTuple):
    """A family of distributions: the names of its arguments, and how to build a member."""

    name: str
    required: tuple[str, ...]
    optional: tuple[str, ...]
    build: Callable[..., Any]
    positional: int = 0  # how many arguments may come without their names
    synonyms: Mapping[str, str] = {}

    def argument_name(self, title: str) -> str | None:
        """Return the argument that a title means, or None.

        The exact title is tried first, since SciPy tells some arguments apart by their case.
        """
        normalised = _ARGUMENT_ALIASES.get(word(title), word(title))
        known = (*self.required, *self.optional)
        return next(
            (name for name in (title, self.synonyms.get(normalised, normalised)) if name in known),
            None,
        )

    def refusal(self, problem: str) -> BadValue:
        """Return an error that states the problem and shows how to write this family."""
        form = ", ".join(f"{name}=..." for name in self.required or self.optional)
        has_more = bool(self.required and self.optional)
        more = f", which may also take {listed(self.optional)}" if has_more else ""
        return BadValue(f"{problem}. Write {self.name}({form}){more}.")


class Call(NamedTuple):
    """The parts of a text such as `stats.norm(0, 1)`. The brackets are optional."""

    name: str
    arguments: str | None  # the text between the brackets, or None with no brackets
    is_scipy: bool  # whether the text starts with `scipy.stats.` or `stats.`

    @classmethod
    def parse(cls, text: str) -> "Call | None":
        match = _CALL.fullmatch(text.strip())
        if not match or min(bracket_depths(match[3] or ""), default=0) < 0:  # as in f(a),g(b)
            return None
        return cls(match[2], match[3], bool(match[1]))


def bracket_depths(text: str) -> Iterator[int]:
    """Yield the number of brackets that are open after each character."""
    return accumulate((character in "([") - (character in ")]") for character in text)


def _split_outside_brackets(arguments: str, separator: str) -> list[str]:
    """Split at each separator where no bracket is open."""
    parts: list[list[str]] = [[]]
    for character, depth in zip(arguments, bracket_depths(arguments), strict=True):
        if character == separator and not depth:
            parts.append([])
        else:
            parts[-1].append(character)
    return list(map("".join, parts)) if arguments.strip() else []


def _titled_arguments(arguments: str) -> list[tuple[str, str]]:
    """Return each argument's title, which is empty for a positional argument, and its text.

    If there are semicolons, they separate the arguments, so that commas can mark decimals.
    """
    parts = _split_outside_brackets(arguments, ";" if ";" in arguments else ",")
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
    _require(abs(mu) < _MAX_ABS_MU, "mu as the mean of the logarithm")
    return stats.lognorm(sigma, scale=exp(mu))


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


_SCIPY_RANGES: dict[str, Callable[..., Any]] = {
    "uniform": _scipy_uniform,
    "loguniform": _scipy_loguniform,
}
# How many leading arguments mean the same in SciPy's family and in the built-in family.
_SHARED_POSITIONAL_COUNTS = {"uniform": 1, "loguniform": 2, "norm": 2, "beta": 2}
_BOUNDS = ("low", "high")
_THREE_POINTS = ("low", "mode", "high")
_NORMAL_SYNONYMS = {"mu": "mean", "loc": "mean", "sigma": "sd", "scale": "sd"}
_FAMILIES = {
    family.name: family
    for family in [
        Family("uniform", _BOUNDS, (), Real, 2),
        Family("loguniform", _BOUNDS, (), partial(Real, log=True), 2),
        Family("normal", ("mean", "sd"), _BOUNDS, _normal, 2, _NORMAL_SYNONYMS),
        Family(
            "lognormal", ("mu", "sigma"), (), _lognormal, 0, {"meanlog": "mu", "sdlog": "sigma"}
        ),
        Family("triangular", _THREE_POINTS, (), _triangular, 3),
        Family("pert", _THREE_POINTS, (), _pert, 3),
        Family("beta", ("alpha", "beta"), _BOUNDS, _beta, 4, {"a": "alpha", "b": "beta"}),
    ]
}


@cache
def _scipy_families() -> dict[str, Family]:
    from scipy import stats

    families = {}
    for name, member in vars(stats).items():
        if isinstance(member, stats.rv_continuous | stats.rv_discrete):
            shapes = tuple((member.shapes or "").replace(",", " ").split())
            shifts = ("loc", "scale") if isinstance(member, stats.rv_continuous) else ("loc",)
            families[squashed(name)] = Family(name, shapes, shifts, member)
    return families


def family_of(name: str) -> Family | None:
    """Return the built-in family of this name, or else SciPy's, or else None."""
    key = squashed(name).removesuffix("distribution")
    key = _FAMILY_ALIASES.get(key, key)
    return _FAMILIES.get(key) or _scipy_families().get(key)


def _prefixed_family(call: Call, column_titles: Iterable[str]) -> Family | None:
    """Return the family of a call with the prefix `stats.`, which is normally SciPy's.

    The built-in family serves if the call has names that SciPy lacks, as in `stats.norm(mean=1,
    sd=2)`, and the positional arguments mean the same in both.
    """
    name = call.name.strip()
    unprefixed = family_of(call.name)
    if name == "Uniform":  # SciPy's newer class, which takes bounds instead of loc and scale
        return _FAMILIES["uniform"]._replace(synonyms={"a": "low", "b": "high"})
    scipy_family = _scipy_families().get(squashed(name))
    if unprefixed is None or scipy_family is None:
        return unprefixed
    titles = [title for title, _ in _titled_arguments(call.arguments or "")]
    has_built_in_names = any(
        unprefixed.argument_name(title) and not scipy_family.argument_name(title)
        for title in [*titles, *column_titles]
    )
    shared_count = _SHARED_POSITIONAL_COUNTS.get(scipy_family.name, -1)
    if has_built_in_names and titles.count("") <= shared_count:
        return unprefixed
    return scipy_family._replace(
        name=f"scipy.stats.{scipy_family.name}",
        build=_SCIPY_RANGES.get(scipy_family.name, scipy_family.build),
        positional=len(scipy_family.required) + len(scipy_family.optional),
    )


def _known_family(text: str, column_titles: Iterable[str]) -> Family:
    """Return the family that a text names, or raise an error that suggests the nearest name.

    `column_titles` are those of the table's cells that may be arguments.
    """
    call = Call.parse(text)
    if call:
        family = _prefixed_family(call, column_titles) if call.is_scipy else family_of(call.name)
        if family:
            return family
    from difflib import get_close_matches

    names = [*_FAMILIES, *(known.name for known in _scipy_families().values())]
    close_names = get_close_matches(squashed(call.name), names, 1) if call else []
    advice = f" The nearest name is {close_names[0]}." if close_names else ""
    raise BadValue(f"has the unknown distribution {shown(text)}.{advice} Write it as {_EXAMPLES}.")


def read_distribution(
    text: str, columns: Mapping[str, str], numerals: Numerals
) -> tuple[Factor, set[str]]:
    """Return the factor that a text describes, and the titles of the columns that it used.

    `columns` maps titles to other cells of the table's row, which may supply arguments.
    """
    family = _known_family(text, columns)
    call = Call.parse(text)
    arguments = _read_arguments(family, call.arguments if call and call.arguments else "", numerals)
    used_titles = set()
    for title, cell in columns.items():
        if name := family.argument_name(title):
            number = _number(family, name, cell, numerals)
            if arguments.setdefault(name, number) == number:  # a column may repeat the call
                used_titles.add(title)
    if missing := [name for name in family.required if name not in arguments]:
        _refuse_lognormal_moments(family, columns, numerals)
        raise family.refusal(f"is {family.name}, which needs {listed(missing)}")
    stated = (
        f"{family.name}({', '.join(f'{name}={value:.15g}' for name, value in arguments.items())})"
    )
    try:
        built = family.build(**arguments)
        return built if isinstance(built, Factor) else Distribution(built, stated), used_titles
    except (ValueError, TypeError, IndexError) as error:
        reason = ""
        if isinstance(error, BadValue) and family.name in _FAMILIES:
            reason = f": it {error.problem.rstrip('.')}"
        raise family.refusal(f"cannot be {stated}{reason}") from None


def _read_arguments(family: Family, arguments: str, numerals: Numerals) -> dict[str, float]:
    """Return the numbers between a call's brackets, by the family's names for them."""
    pairs = _titled_arguments(arguments)
    for title, cell in pairs:
        if _ARITHMETIC.search(cell):
            raise family.refusal(
                f"needs a number for {title or 'each argument'}, got {shown(cell)}. Work it out "
                "first, as no arithmetic is done here"
            )
    if ";" not in arguments:
        numerals = Numerals(",")
        spaced_commas = len(re.findall(r", +[-+.\d]", arguments))
        if re.search(r"\d,\d", arguments) and 0 < len(family.required) - 1 <= spaced_commas:
            raise family.refusal(f"has commas in {shown(arguments)} that may mark decimals")
    _refuse_lognormal_moments(family, dict(pairs), numerals)
    positional_names = (*family.required, *family.optional)[: family.positional]
    values = {}
    for position, (title, cell) in enumerate(pairs):
        if not title and (
            position >= len(positional_names) or any(earlier for earlier, _ in pairs[:position])
        ):
            raise family.refusal(f"needs a name for the argument {shown(cell)}")
        if (name := family.argument_name(title) if title else positional_names[position]) is None:
            raise family.refusal(f"has the unknown argument {shown(title)}")
        if name in values:
            raise family.refusal(f"has the argument {name} twice")
        values[name] = _number(family, name, cell, numerals)
    return values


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


def _refuse_lognormal_moments(family: Family, cells: Mapping[str, str], numerals: Numerals) -> None:
    """Refuse a lognormal that is stated by mean or sd, and show both ways to restate it.

    Tools differ on whether those are the moments of the values or of their logarithm.
    """
    by_argument = {_FAMILIES["normal"].argument_name(title): cell for title, cell in cells.items()}
    titles = {_ARGUMENT_ALIASES.get(word(title), word(title)) for title in cells}
    is_lognormal = family.name in ("lognormal", "lognorm", "scipy.stats.lognorm")
    if not is_lognormal or titles.isdisjoint({"mean", "sd"}):
        return
    mean, sd = (
        _number(family, name, by_argument.get(name, "0"), numerals) for name in ("mean", "sd")
    )
    of_logarithm = "mu=MEAN, sigma=SD"
    of_values = "mu=log(MEAN) - sigma**2 / 2, sigma=sqrt(log(1 + (SD / MEAN)**2))"
    if sd > 0:
        of_logarithm = f"mu={mean:g}, sigma={sd:g}"
    if sd > 0 and 0 < mean < inf:
        variance = log1p(sd / mean * sd / mean)
        of_values = f"mu={log(mean) - variance / 2:.6g}, sigma={sqrt(variance):.6g}"
    raise BadValue(
        "is lognormal, whose mean and sd have two readings. For those of the logarithm, write "
        f"lognormal({of_logarithm}). For those of the values, write lognormal({of_values})."
    )
