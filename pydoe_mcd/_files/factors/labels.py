"""Read the labels in a cell of a factor table: `steel|brass`, or a list such as `['007', None]`."""

import ast
import re
import warnings
from typing import Any

from pydoe_mcd._files.tables.cells import Number
from pydoe_mcd._files.tables.escaping import number_typed_as, unescaped
from pydoe_mcd._files.tables.numerals import Numerals
from pydoe_mcd._model.factors.errors import BadValue
from pydoe_mcd._support.arguments import shown

_BRACKETED = re.compile(r"\[(.*)\]|c?\((.*)\)|\{(.*)\}", re.DOTALL)
_JSON_WORDS = {"true": True, "false": False, "null": None}
_MAX_LIST_CHARACTERS = 2**20


def listed_labels(cell: str) -> list[Any] | None:
    """Return the labels of a list as Python, JSON or R write it, or None for any other cell.

    The text is parsed, and never run. With neither a comma nor a quote, as in [110], it is a label.
    """
    match = _BRACKETED.fullmatch(cell)
    if not match or not re.search("[,'\"]", cell) or len(cell) > _MAX_LIST_CHARACTERS:
        return None
    inside = match[match.lastindex or 0]
    if not re.search(r"""['"|()\[\]{}]""", inside):
        words = [word.strip() for word in inside.removesuffix(",").split(",")]
        return [_unquoted(word) for word in words] if all(words) else None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of backslashes that escape nothing
            tree = ast.parse(f"[{inside}]", mode="eval").body
        return list(map(_literal, tree.elts)) if isinstance(tree, ast.List) else None
    except (SyntaxError, ValueError, TypeError, RecursionError, MemoryError):
        return None


def _unquoted(word: str) -> Any:
    constants = {"True": True, "False": False, "None": None} | _JSON_WORDS
    if word in constants:
        return constants[word]
    if re.fullmatch(r"[+-]?(?:[0-9]*\.[0-9]+|[0-9]+\.?[0-9]*[eE][+-]?[0-9]+)", word):
        return float(word)
    number = number_typed_as(word)
    return word if number is None else number


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.Name) and node.id in _JSON_WORDS:
        return _JSON_WORDS[node.id]
    return ast.literal_eval(node)


def joined_labels(cells: list[str]) -> str:
    """Return one cell for labels that each had their own. There, 0.10 is a number."""
    are_decimals = all(re.fullmatch(r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?", cell) for cell in cells)
    return "|".join(repr(float(c)) if are_decimals and "." in c else c for c in cells)


def read_labels(cell: str, numerals: Numerals) -> list[Any]:
    """Return a cell's labels. Between bars, they are numbers if all print as numbers do."""
    if isinstance(cell, Number):
        return [cell.value]
    if (labels := listed_labels(cell)) is not None:
        return labels
    texts = [unescaped(text.strip()) for text in cell.split("|")]
    texts[0] = unescaped(cell).partition("|")[0].strip()  # -1|0 is escaped, although -1 is not
    if not all(texts):
        raise BadValue(f"has an empty label in {shown(cell)}. Remove the spare bar.")
    if "\n" in cell or "\r" in cell or (len(texts) == 1 and re.search("[,;]", cell)):
        with_bars = "|".join(filter(None, map(str.strip, re.split("[,;|\r\n]", cell))))
        raise BadValue(
            f"is ambiguous: {shown(cell)} could be one label or several. Put a vertical bar "
            f"between labels, on one line: {shown(with_bars)}. One label goes in brackets and "
            f"quotes: [{shown(cell)}]."
        )
    return typed_labels(texts, numerals)


def typed_labels(texts: list[str], numerals: Numerals) -> list[Any]:
    """Return the texts as numbers, if all of them print as numbers do, or else as they are."""
    with_points = texts
    have_commas = all(re.fullmatch(r"-?\d+(,\d+)?", text, re.ASCII) for text in texts)
    if numerals.delimiter != "," and have_commas:
        numerals.learn(texts)
        try:
            with_points = [numerals.plain(text) for text in texts]
        except ValueError as doubt:
            raise BadValue(f"has unclear levels: {doubt}") from None
    numbers = [number_typed_as(str(text)) for text in with_points]
    return list(map(str, texts)) if None in numbers else numbers
