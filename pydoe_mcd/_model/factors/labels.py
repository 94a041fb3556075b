"""Recognise a label again, although its case, its spacing or its type may have changed."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from pydoe_mcd._support.types import Ints

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
# As spreadsheets write them in English, German and French.
BOOLEANS = {
    "true": True,
    "wahr": True,
    "vrai": True,
    "false": False,
    "falsch": False,
    "faux": False,
}
# What else people and programs write for a label that is true or false.
_SWITCH_WORDS = dict.fromkeys([1, "yes", "y", "t", "on", "ja", "oui"], True)
_SWITCH_WORDS |= dict.fromkeys([0, "no", "n", "f", "off", "nein", "non"], False)
UNKNOWN = -1  # in place of a level: no label matches
AMBIGUOUS = -2  # in place of a level: several labels match


def normal_form(text: str) -> Any:
    """Return a key for a text that ignores case, spacing, a leading apostrophe and number format.

    A number becomes a `Decimal`, and a word in `BOOLEANS` becomes "true" or "false".
    """
    plain = " ".join(unicodedata.normalize("NFC", text).casefold().split()).removeprefix("'")
    number = plain.replace("\u2212", "-")
    # The comma in 1,234 could be a decimal mark or a thousands separator, so it stays.
    if not re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", number):
        number = number.replace(",", ".")
    try:
        if re.fullmatch(NUMBER, number):
            return Decimal(f"{float(number):.15g}" if "." in number else number)
    except InvalidOperation:  # an exponent past any float's
        pass
    return str(BOOLEANS[plain]).lower() if plain in BOOLEANS else plain


def as_boolean(label: Any) -> bool | None:
    """Return the truth value that a label spells, as a word or as 0 or 1, or else None."""
    meaning = normal_form(str(label))
    return bool(meaning) if meaning in (0, 1) else BOOLEANS.get(meaning)


def dictionary_key(label: Any) -> Any:
    """Return the label, with every NaN as the same object, so that a dict can find it."""
    return np.nan if isinstance(label, float | np.floating) and label != label else label


def _is_missing(value: Any) -> bool:
    """Tell whether a value is None, or the NaN, NA or NaT that pandas turns None into."""
    is_from_pandas = type(value).__name__ in ("NAType", "NaTType")
    return value is None or is_from_pandas or dictionary_key(value) is np.nan


def are_equal(first: Any, second: Any) -> bool:
    """Tell whether two labels are equal. They may be arrays, and NaN equals NaN."""
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return np.array_equal(first, second)
    try:
        return dictionary_key(first) is dictionary_key(second) or bool(first == second)
    except (TypeError, ValueError):  # pandas compares entry by entry
        return np.array_equal(first, second)


class LabelFinder:
    """Finds the level of a value: by equality, then by its text, then by its `normal_form`.

    A level is an index into the labels. A search that fails gives `UNKNOWN` or `AMBIGUOUS`.
    """

    def __init__(self, labels: Sequence[Any]) -> None:
        self._labels = labels
        self._by_value: dict[Any, int] = {}
        self._by_text: dict[str, int] = {}
        self._by_normal_form: dict[Any, int] = {}
        self._missing_level = UNKNOWN
        for level, label in enumerate(labels):
            text = str(label)
            self._by_text[text] = AMBIGUOUS if text in self._by_text else level
            self._by_normal_form[normal_form(text)] = (
                AMBIGUOUS if normal_form(text) in self._by_normal_form else level
            )
            if _is_missing(label):
                self._missing_level = level if self._missing_level == UNKNOWN else AMBIGUOUS
                # pandas writes such a label as an empty cell.
                self._by_normal_form[""] = AMBIGUOUS if "" in self._by_normal_form else level
            try:
                self._by_value[dictionary_key(label)] = level
            except TypeError:
                continue
        for spelling, truth in _SWITCH_WORDS.items():
            if (level := self._by_normal_form.get(str(truth).lower(), UNKNOWN)) >= 0:
                self._by_normal_form.setdefault(spelling, level)

    def of_text(self, text: str) -> int:
        """Return the level of the label that prints as this text, or else has its normal form."""
        for spelling in (text, text.strip(), text.strip().removeprefix("'")):
            if spelling in self._by_text:
                return self._by_text[spelling]
        return self._by_normal_form.get(normal_form(text), UNKNOWN)

    def level(self, value: Any) -> int:
        try:
            exact_level = self._by_value.get(dictionary_key(value))
        except TypeError:
            equal_levels = (
                level for level, label in enumerate(self._labels) if are_equal(label, value)
            )
            return next(equal_levels, UNKNOWN)
        if exact_level is not None:
            return exact_level
        if isinstance(value, str):
            return self.of_text(value)
        if _is_missing(value):
            return self._missing_level
        return self._by_normal_form.get(normal_form(str(value)), UNKNOWN)

    def levels(self, values: Any) -> Ints:
        listed = values.tolist() if values.dtype.kind in "iuOU" else list(values)
        try:
            level_by_value = {value: self.level(value) for value in set(listed)}
        except TypeError:
            return np.array([self.level(value) for value in listed], np.int64)
        return np.array([level_by_value[value] for value in listed], np.int64)
