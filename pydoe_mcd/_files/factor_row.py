"""One row of a factor table. Each cell is taken for what it says, or else it is refused."""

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

FORM = (
    "Give one row per factor, under a header such as name,type,low,high,levels: for example "
    "heat,real,20,80, and metal,choice,,,steel|brass"
)
_USES = (
    "A real or an integer takes low, high, step and scale; a choice takes levels and weights; and "
    "a distribution takes its arguments."
)
_END = r"[+\u2212-]?(?:[0-9]+(?:[.,][0-9]+)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_BOUNDS = [rf"[\[(]\s*({_END})\s*{between}\s*({_END})\s*[\])]" for between in (";", r",\s", ",")]
_BOUNDS.append(rf"({_END})\s*(?:[-~:\u2013\u2014\u2026]|\.\.\.?|to)\s*({_END})")


def bounds_in(cell: str) -> tuple[str, str] | None:
    """Read 20-80, 20 to 80 or [20, 80]."""
    found = next(filter(None, (re.fullmatch(own, cell) for own in _BOUNDS)), None)
    return found and (found[1], found[2])


def names_distribution(cell: str) -> bool:
    call = Call.of(cell)
    return bool(call and family_of(call.name))


class FactorRow:
    """`cells` are those with content, by their meaning. `others` are by their titles."""

    def __init__(
        self, cells: Mapping[str, str], others: Mapping[str, str], numerals: Numerals
    ) -> None:
        self._left, self._others, self._numerals = dict(cells), others, numerals
        self.arguments: set[str] = set()  # the titles of the others that were used
        self._is_log = False
        kind = self._kind()
        self._split_range()
        if "distribution" in self._left:
            self.factor, what = self._distribution(kind), "a distribution"
        else:
            if kind in (None, "discrete"):
                kind = "choice" if "levels" in self._left else "integer" if kind else "real"
            self.factor, what = self._plain(kind or ""), f"of type {kind}"
        self._take_scale()
        self._flag("ordered")  # a number always is
        if spare := sorted({*self._left, *["scale"] * (self._is_log and not self.factor.is_log)}):
            raise BadValue(f"is {what}, which has no use for {' or '.join(spare)}. {_USES}")

    def _kind(self) -> str | None:
        """A type may stand under distribution, and a distribution under type."""
        left, kind = self._left, None
        for key in [key for key in ("distribution", "type") if key in left]:
            cell = left[key]
            # Beside bounds, `uniform(low, high)` only names the columns.
            sign = "[0-9]" if left.keys() & {"low", "high", "levels"} else "[0-9,;]"
            is_call = bool(re.search(rf"\(.*{sign}.*\)", cell)) and names_distribution(cell)
            if not is_call and (found := type_of(cell)):
                is_uniform = key == "distribution" and found[0] == "real"  # over any values
                kind, self._is_log = kind if is_uniform else found[0], self._is_log or found[1]
                del left[key]
            elif key == "type" and names_distribution(cell) and "distribution" not in left:
                left["distribution"] = left.pop(key)
            elif key == "type":
                usual = "real, integer, choice, ordered or bool"
                raise BadValue(f"has the unknown type {shown(cell)}. Write {usual}.")
        return kind

    def _split_range(self) -> None:
        left = self._left
        if "range" not in left or left.keys() & {"low", "high", "levels"}:
            return
        if bounds := bounds_in(left["range"]):
            left["low"], left["high"] = bounds
        elif "|" in left["range"]:
            left["levels"] = left["range"]
        else:
            raise BadValue(f"has the unclear range {shown(left['range'])}. Write it as 20 to 80.")
        del left["range"]

    def _take_scale(self) -> None:
        if "scale" in self._left:
            cell = self._left.pop("scale")
            if (scale := scale_of(cell)) is None:
                raise BadValue(f"has the unknown scale {shown(cell)}. Write linear or log.")
            self._is_log |= scale == "log"
        self._is_log |= self._flag("log")

    def _flag(self, key: str) -> bool:
        cell = self._left.pop(key, "no")
        truth = True if cell.casefold() == key else truth_of(cell)
        if truth is None:
            raise BadValue(f"needs yes or no for {key}, got {shown(cell)}.")
        return truth

    def _distribution(self, kind: str | None) -> Factor:
        left = self._left
        columns = {key: left[key] for key in ("low", "high", "scale") if key in left}
        if scale_of(columns.get("scale", "")):
            del columns["scale"]
        text = left.pop("distribution")
        factor, used = read_distribution(text, columns | dict(self._others), self._numerals)
        self.arguments = used - columns.keys()
        for key in used & columns.keys():
            del left[key]
        if isinstance(factor, Real):  # it is uniform, so it may have steps
            self._is_log |= factor.log
            return self._range(kind or "real", factor.low, factor.high)
        if kind not in (None, "real") and (factor.indices is None or kind == "choice"):
            raise BadValue(f"is of type {kind}, which {shown(text)} is not. Leave the type out.")
        return factor

    def _plain(self, kind: str) -> Factor:
        if kind not in ("real", "integer"):
            return self._choice(kind)
        if "levels" in self._left:
            advice = "For a list of numbers, make its type ordered."
            raise BadValue(f"is of type {kind}, which has no use for levels. {advice} {_USES}")
        low, high = self._require("low", "high")
        return self._range(kind, self._number("low", low), self._number("high", high))

    def _require(self, *keys: str) -> list[str]:
        if missing := [key for key in keys if key not in self._left]:
            raise BadValue(f"has no {' and no '.join(missing)}. {FORM}")
        return [self._left.pop(key) for key in keys]

    def _range(self, kind: str, low: Any, high: Any) -> Factor:
        self._take_scale()
        step = (
            {"step": self._number("step", self._left.pop("step"))} if "step" in self._left else {}
        )
        return (Real if kind == "real" else Integer)(low, high, log=self._is_log, **step)

    def _choice(self, kind: str) -> Factor:
        left = self._left
        titles = [title for title in self._others if word(title) == "value"]
        if kind == "constant" and "levels" not in left and titles:
            left["levels"] = self._others[titles[-1]]
            self.arguments = {titles[-1]}
        if kind == "bool" and (left.get("low"), left.get("high")) == ("0", "1"):
            del left["low"], left["high"]
        if kind == "bool":
            labels = self._labels(left.pop("levels", "False|True"))
            truths = [as_boolean(label) for label in labels]
            labels = labels if None in truths else truths
        else:
            labels = self._labels(*self._require("levels"))
        cells = left.pop("weights").replace("%", "").split("|") if "weights" in left else []
        weights = [self._number("weights", cell) for cell in cells] or None
        return Choice(labels, weights=weights, ordered=self._flag("ordered") or kind == "ordered")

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
        numerals, texts = self._numerals, [unescaped(text.strip()) for text in cell.split("|")]
        if not all(texts):
            raise BadValue(f"has an empty label in {shown(cell)}. Remove the spare bar.")
        if "\n" in cell or "\r" in cell or (len(texts) == 1 and re.search("[,;]", cell)):
            raise BadValue(
                f"is ambiguous: {shown(cell)} could be one label or several. Put a vertical "
                "bar between labels, as in steel|brass, on one line."
            )
        pointed = texts
        if numerals.delimiter != "," and all(re.fullmatch(r"-?\d+(,\d+)?", t, re.A) for t in texts):
            numerals.learn(texts)
            for text in texts:
                self._number("levels", text)
            pointed = [numerals.plain(text) for text in texts]
        numbers = [number_typed_as(text) for text in pointed]
        return texts if None in numbers else numbers
