"""Turn one row of a factor table into a factor.

Each step removes the cells that it uses. A cell that is unclear, or left over, is an error.
"""

import re
from collections.abc import Mapping
from typing import Any

from pydoe_mcd._model.factors.choice import Choice
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._model.factors.labels import as_boolean
from pydoe_mcd._model.factors.ranges import Integer, Real
from pydoe_mcd._support.arguments import shown

from .distributions import Call, family_of, read_distribution
from .escaping import number_typed_as, unescaped
from .numerals import Numerals
from .vocabulary import scale_of, truth_of, type_of, word

FORM_ADVICE = (
    "Give one row per factor, under a header such as name,type,low,high,levels: for example "
    "heat,real,20,80, and metal,choice,,,steel|brass"
)
_USES_ADVICE = (
    "A real or an integer takes low, high, step and scale; a choice takes levels and weights; and "
    "a distribution takes its arguments."
)
_BOUND = r"[+\u2212-]?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_RANGE_PATTERNS = [
    rf"[\[(]\s*({_BOUND})\s*{between}\s*({_BOUND})\s*[\])]" for between in (";", r",\s", ",")
]
_RANGE_PATTERNS.append(rf"({_BOUND})\s*(?:[-~:\u2013\u2014\u2026]|\.\.\.?|to)\s*({_BOUND})")


def bounds_in(cell: str) -> tuple[str, str] | None:
    """Return the two bounds in a cell such as 20-80, 20 to 80 or [20, 80], or else None."""
    match = next(filter(None, (re.fullmatch(pattern, cell) for pattern in _RANGE_PATTERNS)), None)
    return match and (match[1], match[2])


def names_distribution(cell: str) -> bool:
    call = Call.parse(cell)
    return bool(call and family_of(call.name))


class FactorRow:
    """Reads a row into `factor`, or raises BadValue.

    `cells` maps a column's meaning, such as "low", to its cell, and omits blank cells.
    `other_cells` maps the titles of the other columns to cells that may be arguments of a
    distribution, or the value of a constant.
    """

    def __init__(
        self, cells: Mapping[str, str], other_cells: Mapping[str, str], numerals: Numerals
    ) -> None:
        self._unread = dict(cells)
        self._other_cells = other_cells
        self._numerals = numerals
        self.used_titles: set[str] = set()  # of the other cells
        self._is_log = False
        type_name = self._take_type()
        self._split_range()
        if "distribution" in self._unread:
            self.factor = self._distribution(type_name)
            description = "a distribution"
        else:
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

    def _split_range(self) -> None:
        """Replace a "range" cell with "low" and "high", or with "levels"."""
        unread = self._unread
        if "range" not in unread or unread.keys() & {"low", "high", "levels"}:
            return
        if bounds := bounds_in(unread["range"]):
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
            text, columns | dict(self._other_cells), self._numerals
        )
        self.used_titles = used_titles - columns.keys()
        for key in used_titles & columns.keys():
            del unread[key]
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
            raise BadValue(f"has no {' and no '.join(missing)}. {FORM_ADVICE}")
        return [self._unread.pop(key) for key in keys]

    def _range(self, type_name: str, low: Any, high: Any) -> Factor:
        self._take_scale()
        step = (
            {"step": self._number("step", self._unread.pop("step"))}
            if "step" in self._unread
            else {}
        )
        return (Real if type_name == "real" else Integer)(low, high, log=self._is_log, **step)

    def _choice(self, type_name: str) -> Factor:
        unread = self._unread
        titles = [title for title in self._other_cells if word(title) == "value"]
        if type_name == "constant" and "levels" not in unread and titles:
            unread["levels"] = self._other_cells[titles[-1]]
            self.used_titles = {titles[-1]}
        if type_name == "bool" and (unread.get("low"), unread.get("high")) == ("0", "1"):
            del unread["low"], unread["high"]
        if type_name == "bool":
            labels = self._labels(unread.pop("levels", "False|True"))
            truths = [as_boolean(label) for label in labels]
            labels = labels if None in truths else truths
        else:
            labels = self._labels(*self._take_required("levels"))
        cells = unread.pop("weights").replace("%", "").split("|") if "weights" in unread else []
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
        return int(number) if number.is_integer() and abs(number) < 2**53 else number

    def _labels(self, cell: str) -> list[Any]:
        """Split a cell at its bars. The labels are numbers if all of them print as numbers do."""
        numerals = self._numerals
        texts = [unescaped(text.strip()) for text in cell.split("|")]
        if not all(texts):
            raise BadValue(f"has an empty label in {shown(cell)}. Remove the spare bar.")
        if "\n" in cell or "\r" in cell or (len(texts) == 1 and re.search("[,;]", cell)):
            raise BadValue(
                f"is ambiguous: {shown(cell)} could be one label or several. Put a vertical "
                "bar between labels, as in steel|brass, on one line."
            )
        with_points = texts
        if numerals.delimiter != "," and all(re.fullmatch(r"-?\d+(,\d+)?", t, re.A) for t in texts):
            numerals.learn(texts)
            for text in texts:
                self._number("levels", text)
            with_points = [numerals.plain(text) for text in texts]
        numbers = [number_typed_as(text) for text in with_points]
        return texts if None in numbers else numbers
