"""Read a distribution from text such as `normal(100, 5)`. The text is parsed, and never run.

A name is looked up first among the built-in families, and then among SciPy's. The
prefix `stats.` or `scipy.stats.` asks for SciPy's family, with SciPy's order of arguments.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from math import isfinite
from typing import NamedTuple

from pydoe_mcd._files.tables.cells import Percentage, cell_of
from pydoe_mcd._files.tables.numerals import Numerals, as_written
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.distribution import Distribution
from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.wording import listed

from .families import (
    FAMILIES,
    SCIPY_RANGES,
    SHARED_POSITIONAL_COUNTS,
    Family,
    argument_word,
    family_of,
    scipy_families,
)
from .vocabulary import squashed

_CALL = re.compile(r"((?:scipy\.)?stats\.)?([A-Za-z][\w .-]*)(?:\((.*)\))?", re.DOTALL)
_ARITHMETIC = re.compile(r"[()\[\]*/^]|(?<![0-9.][eE])(?<=.)[+-]")
_EXAMPLES = "normal(100, 5), lognormal(mu=0, sigma=1), triangular(1, 2, 5) or gamma(a=2, scale=3)"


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


def _prefixed_family(call: Call, column_titles: Iterable[str]) -> Family | None:
    """Return the family of a call with the prefix `stats.`, which is normally SciPy's.

    The built-in family serves if the call has names that SciPy lacks, as in `stats.norm(mean=1,
    sd=2)`, and the positional arguments mean the same in both. So `low` and `high` stretch a beta
    over a range. They truncate it where the call places it by `loc` or `scale`.
    """
    name = call.name.strip()
    unprefixed = family_of(call.name)
    if name == "Uniform":  # SciPy's newer class, which takes bounds instead of loc and scale
        return FAMILIES["uniform"]._replace(synonyms={"a": "low", "b": "high"})
    scipy_family = scipy_families().get(squashed(name))
    if unprefixed is None or scipy_family is None:
        return unprefixed
    titles = [title for title, _ in _titled_arguments(call.arguments or "")]
    is_placed = any(scipy_family.argument_name(title) in ("loc", "scale") for title in titles)
    not_scipys = (None,) if is_placed else (None, "low", "high")
    has_built_in_names = any(
        unprefixed.argument_name(title) and scipy_family.argument_name(title) in not_scipys
        for title in [*titles, *column_titles]
    )
    shared_count = SHARED_POSITIONAL_COUNTS.get(scipy_family.name, -1)
    if has_built_in_names and titles.count("") <= shared_count:
        return unprefixed
    return scipy_family._replace(
        name=f"scipy.stats.{scipy_family.name}",
        build=SCIPY_RANGES.get(scipy_family.name, scipy_family.build),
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

    names = [*FAMILIES, *(known.name for known in scipy_families().values())]
    close_names = get_close_matches(squashed(call.name), names, 1) if call else []
    advice = f" The nearest name is {close_names[0]}." if close_names else ""
    raise BadValue(f"has the unknown distribution {shown(text)}.{advice} Write it as {_EXAMPLES}.")


def read_distribution(
    text: str, columns: Mapping[str, str], numerals: Numerals, *, keeps_scipy: bool = False
) -> tuple[Factor, set[str]]:
    """Return the factor that a text describes, and the titles of the columns that it used.

    `columns` maps titles to other cells of the table's row, which may supply arguments. SciPy's
    uniform and loguniform become ranges, unless `keeps_scipy`.
    """
    family = _known_family(text, columns)
    if keeps_scipy and family.build in SCIPY_RANGES.values():
        family = family._replace(build=scipy_families()[family.name.rpartition(".")[2]].build)
    call = Call.parse(text)
    arguments = _read_arguments(family, call.arguments if call and call.arguments else "", numerals)
    offered = {title: name for title in columns if (name := family.argument_name(title))}
    form = family.form_among({*arguments, *offered.values()})
    if form is None:
        in_call = {name: cell_of(value) for name, value in arguments.items()}
        _refuse_lognormal_moments(family, {**columns, **in_call}, numerals)
        missing = [name for name in family.required if name not in {*arguments, *offered.values()}]
        raise family.refusal(f"is {family.name}, which needs {listed(missing)}")
    usable = {*form, *family.optional, "low", "high"}
    if spare := [name for name in arguments if name not in usable]:
        raise family.refusal(f"is stated by {listed(form)}, and has no use for {listed(spare)}")
    used_titles = set()
    for title, name in offered.items():
        if name in usable:
            number = _number(family, name, columns[title], numerals, title)
            if arguments.setdefault(name, number) == number:  # a column may repeat the call
                used_titles.add(title)
    stated = f"{family.name}({', '.join(f'{name}={value}' for name, value in arguments.items())})"
    try:
        built = family.member(arguments)
        return built if isinstance(built, Factor) else Distribution(built, stated), used_titles
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        is_ours = family.name in FAMILIES or not arguments.keys().isdisjoint({"low", "high"})
        reason = f": it {error.problem.rstrip('.')}" if isinstance(error, BadValue) else ""
        raise family.refusal(f"cannot be {stated}{reason * is_ours}") from None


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
    if any(argument_word(title) == "sd" for title, _ in pairs):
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


def _number(family: Family, name: str, cell: str, numerals: Numerals, title: str = "") -> float:
    """Read an argument. Only a coefficient of variation may be a percentage."""
    if name == "cov" and not isinstance(cell, Percentage) and "%" in title + cell[-1:]:
        return _number(family, "cov in percent", cell.removesuffix("%"), numerals) / 100
    if re.fullmatch(r"[+-]?inf(inity)?", cell, re.IGNORECASE):
        return float(cell)
    try:
        number = numerals.number(cell)
    except ValueError as doubt:
        raise BadValue(f"has an unclear {name}: {doubt}") from None
    if not isfinite(number):
        raise family.refusal(f"needs a number for {name}, got {shown(cell)}")
    return as_written(number)


def _refuse_lognormal_moments(family: Family, cells: Mapping[str, str], numerals: Numerals) -> None:
    """Refuse a lognormal that is stated by mean or sd, and show both ways to restate it.

    Tools differ on whether those are the moments of the values or of their logarithm.
    """
    by_argument = {FAMILIES["normal"].argument_name(title): cell for title, cell in cells.items()}
    is_lognormal = family.name in ("lognormal", "lognorm", "scipy.stats.lognorm")
    if not is_lognormal or {"mean", "sd"}.isdisjoint(map(argument_word, cells)):
        return
    mean, sd = (
        f"{_number(family, name, by_argument[name], numerals):g}"
        if name in by_argument
        else name.upper()
        for name in ("mean", "sd")
    )
    raise BadValue(
        "is lognormal, whose mean and sd have two readings. For those of the logarithm, write "
        f"lognormal(mu={mean}, sigma={sd}). For those of the values, write "
        f"lognormal(arithmetic_mean={mean}, arithmetic_sd={sd})."
    )
