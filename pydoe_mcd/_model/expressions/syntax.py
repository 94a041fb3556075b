"""The text of an expression as a tree. Python's parser reads only its operators and numbers."""

import ast
import keyword
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, NamedTuple

from pydoe_mcd._support.arguments import shown

MAX_CHARACTERS, MAX_DEPTH = 10_000, 200
_USUAL_SUBJECT = "The constraint"
_KEYWORDS = {"and", "or", "not", "in", "True", "False", "None"}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?!\w))
    |`(?P<ticked>[^`]*)`|'(?P<single>[^']*)'|"(?P<double>[^"]*)"
    |(?P<word>[^\W0-9]\w*)|(?P<operator>\*\*|//|[<>=!]=|[-+*/%<>(),\[\]])|(?P<space>\s+)|(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
_ADVICE = {
    "=": "Write == to compare.",
    "&": "Write and.",
    "|": "Write or.",
    "~": "Write not.",
    "!": "Write not, or != to compare.",
    "^": "Write ** for a power.",
    ".": "There are no attributes. Put a name that holds a dot in backticks.",
} | dict.fromkeys("'\"`", "It is never closed.")


class Word(NamedTuple):
    text: str
    is_label: bool  # it was in quotes


class Sum(ast.expr):
    """A chain of + and -, which Python's tree would nest as deep as it is long."""

    _fields = ("terms", "ops")
    terms: list[ast.expr]
    ops: list[ast.operator]  # between the terms


def refusal(problem: str) -> ValueError:
    return ValueError(f"{_USUAL_SUBJECT} {problem}")


@contextmanager
def speaking_of(subject: str) -> Iterator[None]:
    """Give the refusals of an expression that is no constraint another subject."""
    try:
        yield
    except ValueError as error:
        raise ValueError(subject + str(error).removeprefix(_USUAL_SUBJECT)) from None


def written(tree: ast.expr, words: dict[str, Word]) -> str:
    """Return the text of a tree that `parse` gave, or of a part of it."""

    def restored(token: re.Match[str]) -> str:
        if token[0] not in words:
            return token[0].removesuffix(".0")
        text, is_label = words[token[0]]
        if is_label:
            return f'"{text}"' if "'" in text else f"'{text}'"
        return text if text.isidentifier() else f"`{text}`"

    return re.sub(r"w[0-9]+|[0-9.]+", restored, ast.unparse(_without_sums(tree)))


def _without_sums(node: Any) -> Any:
    """Return a copy for `ast.unparse`. In a sum, all terms but the last become one name."""
    if isinstance(node, list):
        return list(map(_without_sums, node))
    if isinstance(node, Sum):
        chain, *others = map(_without_sums, node.terms)
        for place, (op, term) in enumerate(zip(node.ops, others, strict=True)):
            chain = ast.BinOp(ast.Name(ast.unparse(chain)) if place else chain, op, term)
        return chain
    if isinstance(node, ast.AST):
        node = copy(node)
        for field, child in ast.iter_fields(node):
            setattr(node, field, _without_sums(child))
    return node


def _as_sum(node: Any) -> Any:
    """Return a `Sum` for a chain of + and -, and anything else as it is."""
    terms, ops = [], []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        terms.append(node.right)
        ops.append(node.op)
        node = node.left
    if not terms:
        return node
    chain = Sum.__new__(Sum)
    chain.terms, chain.ops = [node, *reversed(terms)], [*reversed(ops)]
    return chain


def _join_sums_below(node: ast.AST) -> None:
    for field, child in ast.iter_fields(node):
        setattr(
            node, field, list(map(_as_sum, child)) if isinstance(child, list) else _as_sum(child)
        )


def parse(text: str) -> tuple[ast.expr, dict[str, Word]]:
    """Return the tree, and the user's names and labels by the placeholders that stand for them."""
    if len(text) > MAX_CHARACTERS:
        raise refusal(f"is limited to {MAX_CHARACTERS:,} characters. Make it simpler.")
    words: dict[str, Word] = {}
    parts = []
    for token in _TOKEN.finditer(text):
        kind = token.lastgroup or ""
        if kind == "other":
            advice = _ADVICE.get(
                token[0], "Put a label in quotes, and an unusual name in backticks."
            )
            raise refusal(f"cannot hold {token[0]!r}, at character {token.start() + 1}. {advice}")
        if kind in ("number", "operator") or token[0] in _KEYWORDS:
            parts.append(
                repr(float(token[0])).replace("inf", "1e999") if kind == "number" else token[0]
            )
        elif kind != "space":
            parts.append(f"w{len(words)}")
            words[parts[-1]] = Word(token[kind], kind in ("single", "double"))
    too_deep = refusal(f"is limited to {MAX_DEPTH} levels of nesting. Make it simpler.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SyntaxWarning)
            tree = ast.parse(" ".join(parts), mode="eval").body
    except (RecursionError, MemoryError):
        raise too_deep from None
    except SyntaxError as error:
        if "nested" in error.msg:
            raise too_deep from None
        foreign = [w.text for w in words.values() if keyword.iskeyword(w.text) and not w.is_label]
        advice = f"It has no {foreign[0]!r}." if foreign else "Put names with spaces in backticks."
        raise refusal(
            f"cannot be read: {shown(text)}. Write it as in metal != 'brass' or heat < 50. {advice}"
        ) from None
    tree = _as_sum(tree)
    level: list[ast.AST] = [tree]
    for _ in range(MAX_DEPTH):
        for node in level:
            _join_sums_below(node)
        level = [child for node in level for child in ast.iter_child_nodes(node)]
    if level:
        raise too_deep
    return tree, words
