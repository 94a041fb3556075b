"""Turn one row of a factor table into a factor.

Each step removes the cells that it uses. A cell that is unclear, or left over, is an error.
"""

import re
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from pydoe_mcd._files.tables.cells import cell_of
from pydoe_mcd._files.tables.escaping import unescaped
from pydoe_mcd._files.tables.numerals import Numerals, as_written
from pydoe_mcd._model.factors.choice import Choice
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._model.factors.labels import as_boolean
from pydoe_mcd._model.factors.ranges import Integer, Real
from pydoe_mcd._support.arguments import shown

from .distributions import Call, read_distribution
from .families import family_of
from .labels import listed_labels, read_labels, typed_labels
from .vocabulary import scale_of, truth_of, type_of, word

FORM_ADVICE = (
    "Give one row per factor, under a header such as name,type,low,high,levels: for example "
    "heat,real,20,80, and metal,choice,,,steel|brass"
)
_USES_ADVICE = (
    "A real or an integer takes low, high, step and scale; a choice takes levels and weights; and "
    "a distribution takes its arguments."
)
_BLANKS = {"low": "LOW", "high": "HIGH", "levels": "A|B|C", "distribution": "normal(MEAN; SD)"}
_BOUND = r"[+\u2212-]?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_RANGE_PATTERNS = [
    rf"[\[(]\s*({_BOUND})\s*{between}\s*({_BOUND})\s*[\])]" for between in (";", r",\s", ",")
]
_RANGE_PATTERNS.append(rf"({_BOUND})\s*(?:[-~:\u2013\u2014\u2026]|\.\.\.?|to)\s*({_BOUND})")
_LIKE_A_NUMBER = re.compile(r"[^A-Za-z]*[0-9]|[+\u2212-]?(?:inf|infinity|pi|\u03c0|\u221e)$", re.I)
_MAX_LISTED_COUNT = 1000  # of values on a log scale


def bounds_in(cell: str) -> tuple[str, str] | None:
    """Return the two bounds in a cell such as 20-80, 20 to 80 or [20, 80], or else None."""
    match = next(filter(None, (re.fullmatch(pattern, cell) for pattern in _RANGE_PATTERNS)), None)
    return match and (match[1], match[2])


def names_distribution(cell: str) -> bool:
    call = Call.parse(cell)
    return bool(call and family_of(call.name))


def _decimal_step(low: float, high: float, count: int) -> float:
    """Return the step between `count` values, in exact decimal arithmetic."""
    return float((Fraction(repr(high)) - Fraction(repr(low))) / (count - 1))


def _weight_cells(cell: str) -> list[str]:
    cell = cell.replace("%", "")
    listed = listed_labels(cell)
    return cell.split("|") if listed is None else list(map(cell_of, listed))


class FactorRow:
    """Reads a row into `factor`, or raises BadValue.

    `cells` maps a column's meaning, such as "low", to its cell, and omits blank cells.
    `other_cells` maps the titles of the other columns to cells that may be arguments of a
    distribution.
    """

    def __init__(
        self,
        name: str,
        cells: Mapping[str, str],
        other_cells: Mapping[str, str],
        numerals: Numerals,
    ) -> None:
        self._name = name
        self._unread = dict(cells)
        self._other_cells = other_cells
        self._numerals = numerals
        self.used_titles: set[str] = set()  # of the other cells
        self._is_log = False
        is_text = word(cells.get("type", "")) in ("text", "string", "str")
        type_name = self._with_value_type(self._take_type())
        self._split_range(type_name)
        self._take_text_bounds(type_name, is_text=is_text)
        if "distribution" in self._unread:
            self.factor = self._distribution(type_name)
            description = "a distribution"
        else:
            if type_name == "distribution":
                self._take_required("distribution")
            if type_name in (None, "discrete"):
                type_name = (
                    "choice" if "levels" in self._unread else "integer" if type_name else "real"
                )
            self.factor = self._range_or_choice(type_name or "")
            description = f"of type {type_name}"
        self._take_scale()
        self._take_flag("ordered")  # accepted and ignored, since numbers are always ordered
        unused = sorted({*self._unread, *["scale"] * (self._is_log and not self.factor.is_log)})
        if unused:
            raise BadValue(
                f"is {description}, which has no use for {' or '.join(unused)}. {_USES_ADVICE}"
            )

    def _take_type(self) -> str | None:
        """Return the type that the row states, or None, and note whether it asks for a log scale.

        A type may stand in the distribution column, and a distribution in the type column.
        """
        unread, type_name = self._unread, None
        for key in [key for key in ("distribution", "type") if key in unread]:
            cell = unread[key]
            # Beside bounds, `uniform(low, high)` only names the columns.
            call_sign = "[0-9]" if unread.keys() & {"low", "high", "levels"} else "[0-9,;]"
            is_call = bool(re.search(rf"\(.*{call_sign}.*\)", cell)) and names_distribution(cell)
            if not is_call and (stated := type_of(cell)):
                # "uniform" as a distribution suits any type, so it sets none.
                is_uniform = key == "distribution" and stated[0] == "real"
                type_name = type_name if is_uniform else stated[0]
                self._is_log = self._is_log or stated[1]
                del unread[key]
            elif key == "type" and names_distribution(cell) and "distribution" not in unread:
                unread["distribution"] = unread.pop(key)
            elif key == "type":
                usual = "real, integer, choice, ordered or bool"
                raise BadValue(f"has the unknown type {shown(cell)}. Write {usual}.")
        return type_name

    def _with_value_type(self, type_name: str | None) -> str | None:
        """Refine a range or a choice by the type of its values, which Ax states apart."""
        value_type = type_of(self._unread.get("value type", ""))
        if value_type is None or (type_name, value_type[0]) == ("integer", "real"):
            return type_name
        del self._unread["value type"]
        if type_name in ("choice", "constant") and value_type[0] == "bool":
            return "bool"
        return value_type[0] if type_name in (None, "real") else type_name

    def _take_text_bounds(self, type_name: str | None, *, is_text: bool) -> None:
        """Take low and high as two labels, as a table of two-level factors has them."""
        bounds = [self._unread.get(key, "") for key in ("low", "high")]
        are_words = all(cell and not _LIKE_A_NUMBER.match(cell) for cell in bounds)
        is_choice = type_name in ("choice", "ordered") and all(bounds)
        if self._unread.keys() & {"levels", "distribution"} or bounds[0] == bounds[1]:
            return
        if is_choice and not is_text and all(re.fullmatch(r"-?[0-9]+", cell) for cell in bounds):
            is_choice = int(bounds[1]) - int(bounds[0]) == 1  # or those between may be meant too
        if is_choice or (are_words and type_name is None):
            labels = typed_labels([unescaped(cell) for cell in bounds], self._numerals)
            self._unread["levels"] = repr(labels)
            del self._unread["low"], self._unread["high"]

    def _split_range(self, type_name: str | None) -> None:
        """Replace a "range" cell with "low" and "high", or with "levels"."""
        unread = self._unread
        if "range" not in unread or unread.keys() & {"low", "high", "levels"}:
            return
        is_choice = type_name in ("choice", "ordered", "bool")
        if is_choice and listed_labels(unread["range"]):
            unread["levels"] = unread["range"]
        elif bounds := bounds_in(unread["range"]):
            unread["low"], unread["high"] = bounds
        elif "|" in unread["range"]:
            unread["levels"] = unread["range"]
        else:
            raise BadValue(f"has the unclear range {shown(unread['range'])}. Write it as 20 to 80.")
        del unread["range"]

    def _take_scale(self) -> None:
        if "scale" in self._unread:
            cell = self._unread.pop("scale")
            if (scale := scale_of(cell)) is None:
                raise BadValue(f"has the unknown scale {shown(cell)}. Write linear or log.")
            self._is_log |= scale == "log"
        self._is_log |= self._take_flag("log")

    def _take_flag(self, key: str) -> bool:
        cell = self._unread.pop(key, "no")
        truth = True if cell.casefold() == key else truth_of(cell)
        if truth is None:
            raise BadValue(f"needs yes or no for {key}, got {shown(cell)}.")
        return truth

    def _distribution(self, type_name: str | None) -> Factor:
        unread = self._unread
        columns = {key: unread[key] for key in ("low", "high", "scale") if key in unread}
        if scale_of(columns.get("scale", "")):
            del columns["scale"]
        text = unread.pop("distribution")
        factor, used_titles = read_distribution(
            text,
            columns | dict(self._other_cells),
            self._numerals,
            keeps_scipy=type_name == "distribution",
        )
        self.used_titles = used_titles - columns.keys()
        for key in used_titles & columns.keys():
            del unread[key]
        type_name = None if type_name == "distribution" else type_name
        if isinstance(factor, Real):  # uniform or log-uniform, so it may have steps
            self._is_log |= factor.log
            return self._range(type_name or "real", factor.low, factor.high)
        if type_name not in (None, "real") and (factor.indices is None or type_name == "choice"):
            raise BadValue(
                f"is of type {type_name}, which {shown(text)} is not. Leave the type out."
            )
        return factor

    def _range_or_choice(self, type_name: str) -> Factor:
        if type_name not in ("real", "integer"):
            return self._choice(type_name)
        if "levels" in self._unread:
            advice = "For a list of numbers, make its type ordered."
            raise BadValue(
                f"is of type {type_name}, which has no use for levels. {advice} {_USES_ADVICE}"
            )
        low, high = self._take_required("low", "high")
        return self._range(type_name, self._number("low", low), self._number("high", high))

    def _take_required(self, *keys: str) -> list[str]:
        if missing := [key for key in keys if key not in self._unread]:
            cells = [self._name, *(self._unread.get(key, _BLANKS[key]) for key in keys)]
            raise BadValue(
                f"has no {' and no '.join(missing)}. Under a header name,{','.join(keys)}, write "
                f"its row as {shown(','.join(cells))}. {_USES_ADVICE}"
            )
        return [self._unread.pop(key) for key in keys]

    def _range(self, type_name: str, low: Any, high: Any) -> Factor:
        self._take_scale()
        if low == high:
            self._is_log = False
            self._unread.pop("step", None)
            self._unread.pop("count", None)
            return Choice([low])
        if "count" in self._unread and "step" not in self._unread:
            return self._counted(type_name, low, high)
        step = (
            {"step": self._number("step", self._unread.pop("step"))}
            if "step" in self._unread
            else {}
        )
        return (Real if type_name == "real" else Integer)(low, high, log=self._is_log, **step)

    def _counted(self, type_name: str, low: Any, high: Any) -> Factor:
        """Return a factor with a given number of values, evenly spaced from `low` to `high`."""
        count = self._number("the number of levels", self._unread.pop("count"))
        if not isinstance(count, int) or count < 2:
            raise BadValue(f"needs a whole number of levels, 2 or more, got {count}.")
        kind: Any = Real if type_name == "real" else Integer
        kind(low, high, log=self._is_log)  # which checks the bounds
        if not self._is_log:
            return kind(low, high, step=_decimal_step(low, high, count))
        if count > _MAX_LISTED_COUNT or kind is Integer:
            raise BadValue(f"cannot have {count} levels on this log scale. List them, as 1|10|100.")
        self._is_log = False
        values = [float(f"{value:.12g}") for value in np.geomspace(low, high, count)]
        return Choice(values, ordered=True)

    def _choice(self, type_name: str) -> Factor:
        unread = self._unread
        if type_name == "bool" and (unread.get("low"), unread.get("high")) == ("0", "1"):
            del unread["low"], unread["high"]
        if type_name == "bool":
            labels = read_labels(unread.pop("levels", "False|True"), self._numerals)
            truths = [as_boolean(label) for label in labels]
            labels = labels if None in truths else truths
        else:
            labels = read_labels(self._take_required("levels")[0], self._numerals)
        if unread.get("count") == str(len(labels)):
            del unread["count"]
        cells = _weight_cells(unread.pop("weights")) if "weights" in unread else []
        weights = [self._number("weights", cell) for cell in cells] or None
        return Choice(
            labels, weights=weights, ordered=self._take_flag("ordered") or type_name == "ordered"
        )

    def _number(self, key: str, cell: str) -> Any:
        try:
            number = self._numerals.number(cell)
        except ValueError as doubt:
            raise BadValue(f"has an unclear {key}: {doubt}") from None
        if number != number:
            form = "1|6|3" if key == "weights" else "20.5, with no unit"
            raise BadValue(f"needs a number for {key}, got {shown(cell)}. Write it as {form}.")
        return as_written(number)
