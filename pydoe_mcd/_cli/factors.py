"""Read `metal=steel,brass`, `heat=20:80`, `rate=1e-4:1e-1:log`, `k=1:8:int` and `x=normal(0,1)`."""

import csv
import os
import re
from collections.abc import Iterable
from itertools import takewhile
from typing import Any

from pydoe_mcd._files.factors.distributions import Call, bracket_depths, read_distribution
from pydoe_mcd._files.factors.families import family_of
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._model.factors.choice import Choice
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.errors import BadValue, naming_factor
from pydoe_mcd._model.factors.labels import NUMBER
from pydoe_mcd._model.factors.ranges import Integer, Real
from pydoe_mcd._support.arguments import shown

_BOUND = rf"\s*(?:{NUMBER}|[+-]?(?:inf|infinity|nan))\s*"
_FLAGS = r"(?::\s*(?:log|int)\s*){0,2}"
_RANGE = re.compile(rf"({_BOUND}):({_BOUND})(?::({_BOUND}))?({_FLAGS})", re.IGNORECASE)
_NUMBERS = re.compile(rf"{_BOUND}(?:[,:]{_BOUND})*{_FLAGS}", re.IGNORECASE)
_MISWRITTEN_RANGE = re.compile(rf"{_BOUND}(?:[-~\u2013\u2014]|\.{{2,3}}|to|\s){_BOUND}")
_COMMA_LOG = re.compile(rf"{_BOUND}[,:]{_BOUND},\s*log", re.IGNORECASE)
_SECOND_FACTOR = re.compile(rf"[^,\s]\s+\w+=|,\s*\w+={_BOUND}:{_BOUND}")
_QUOTE_SPACES = "Quote a factor that holds spaces."
_QUOTE_LABEL = "Put a label that is meant as typed in double quotes."


def read_factors(words: Iterable[str]) -> dict[str, Factor]:
    factors: dict[str, Factor] = {}
    for argument in _rejoined(map(decoded, words)):
        name, equals, spec = (part.strip() for part in argument.partition("="))
        is_file = os.path.isfile(argument)
        if not equals and argument.lower().endswith((".csv", ".xlsx")) and not is_file:
            raise ValueError(f"Cannot read {argument}: there is no such file.")
        if not (name and equals):
            raise ValueError(
                f"A factor must look like name=a,b,c or name=low:high, got {shown(argument)}. "
                f"{'Put --factors before a table.' if is_file else _QUOTE_SPACES}"
            )
        with naming_factor(name):
            if name in factors:
                raise BadValue("is given twice. Give each factor its own name.")
            factors[name] = _read_factor(spec)
    return factors


def read_condition(word: str) -> tuple[str, str]:
    """Split the value of --when into a factor's name and its condition."""
    name, _, expression = (part.strip() for part in decoded(word).partition("="))
    if not (name and expression) or expression.startswith("=") or name.endswith(("<", ">", "!")):
        raise ValueError(
            "--when takes a factor's name, =, and its condition, as in "
            f"\"momentum=optimizer == 'sgd'\", got {shown(word)}."
        )
    return name, expression


def decoded(word: str) -> str:
    """Recover UTF-8 that an ASCII locale could not decode."""
    try:
        word.encode()
    except UnicodeEncodeError:
        try:
            return os.fsencode(word).decode()
        except UnicodeError:
            raise ValueError(f"Arguments must be valid UTF-8, got {word!a}.") from None
    return word


def _rejoined(words: Iterable[str]) -> list[str]:
    """Undo the shell's splitting of `metal=steel, brass`."""
    arguments: list[str] = []
    for word in words:
        if arguments and "=" not in word and (arguments[-1].endswith(",") or word.startswith(",")):
            arguments[-1] += word
        else:
            arguments.append(word)
    return arguments


def _read_factor(spec: str) -> Factor:
    if match := _RANGE.fullmatch(spec):
        texts = [text for text in match.groups()[:3] if text]
        flags = match[4].lower()
        has_integer_steps = len(texts) == 3 and all(
            re.fullmatch(r"\s*[+-]?\d+\s*", t) for t in texts
        )
        numbers: Any = dict(zip(("low", "high", "step"), map(float, texts), strict=False))
        factor_class = Integer if "int" in flags or has_integer_steps else Real
        return factor_class(**numbers, log="log" in flags)
    if _is_distribution(spec):
        return read_distribution(spec, {}, Numerals(";"))[0]
    if doubt := _doubt(spec):
        raise BadValue(f"is ambiguous: {shown(spec)} {doubt} {_QUOTE_LABEL}")
    try:
        (row,) = csv.reader([re.sub(r'"\s+,', '",', spec)], skipinitialspace=True, strict=True)
    except csv.Error:
        raise BadValue(f"has a stray quote or line break in {shown(spec)}.") from None
    labels = [label.strip() for label in row]
    if not all(labels):
        raise BadValue(f"has an empty label in {shown(spec)}. Remove the spare comma.")
    return Choice(labels)


def _is_distribution(spec: str) -> bool:
    """Tell whether a spec is meant as a distribution, even an unknown or mistyped one.

    Al(OH) is a label. A comma or = inside the brackets shows a call, since two labels would not
    share a pair of brackets.
    """
    call = Call.parse(spec)
    if call is None or call.arguments is None:
        return _is_call_with_slip(spec)
    return bool(re.search("[,=]", call.arguments) or family_of(call.name))


def _is_call_with_slip(spec: str) -> bool:
    """Tell whether the first bracket follows a family's name, and holds a comma."""
    start = re.match(r'[^,"(\[]*?(\w+)[(\[]', spec)
    if not start or not family_of(start[1]):
        return False
    rest = spec[start.end() :]
    inside = takewhile(lambda pair: pair[1] >= 0, zip(rest, bracket_depths(rest), strict=True))
    return any(character == "," for character, _ in inside)


def _doubt(spec: str) -> str | None:
    """Say why a spec was probably not meant as a list of labels, or return None."""
    if spec.startswith('"'):
        return None
    if ":" in spec and "," in spec and _NUMBERS.fullmatch(spec):
        return (
            "has both commas, which separate labels, and a colon, which makes a range. "
            "Write decimals with a point, as in 0.5:1.5."
        )
    if _SECOND_FACTOR.search(spec):
        return "seems to hold another factor. Give each factor as an argument of its own."
    is_lone_range = "," not in spec and (":" in spec or _MISWRITTEN_RANGE.fullmatch(spec))
    if is_lone_range or _COMMA_LOG.fullmatch(spec):
        return "looks like a range, but is not low:high, with any of :step, :int and :log after it."
    if "," not in spec and re.search("[;|]", spec):
        return f"has {'semicolons' if ';' in spec else 'bars'}, but commas separate labels."
    if re.fullmatch(r"[(\[{][^()\[\]{}]*,[^()\[\]{}]*[)\]}]", spec):
        return "has brackets. Write labels as a,b,c and a range as low:high."
    return None
