"""Parse the text of an expression into a tree, and write a tree as text again.

Each name and quoted label is first replaced by a placeholder (w0, w1, ...), so that Python's parser
sees only operators, numbers, placeholders and a few keywords.
"""

import ast
import keyword
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from typing import Any, NamedTuple

from pydoe_mcd._support.arguments import shown

MAX_CHARACTERS = 10_000
MAX_DEPTH = 200  # levels of nesting in the tree
_DEFAULT_SUBJECT = "The constraint"
_KEYWORDS = {"and", "or", "not", "in", "True", "False", "None"}
_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?(?!\w))
    |`(?P<ticked>[^`]*)`|'(?P<single>[^']*)'|"(?P<double>[^"]*)"
    |(?P<word>[^\W0-9]\w*)|(?P<operator>\*\*|//|[<>=!]=|[-+*/%<>(),\[\]])|(?P<space>\s+)|(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
_ADVICE_BY_CHARACTER = {
    "=": "Write == to compare.",
    "&": "Write and.",
    "|": "Write or.",
    "~": "Write not.",
    "!": "Write not, or != to compare.",
    "^": "Write ** for a power.",
    ".": "There are no attributes. Put a name that holds a dot in backticks.",
} | dict.fromkeys("'\"`", "It is never closed.")


class Word(NamedTuple):
    """A name or a label in the user's text, for which the tree has a placeholder."""

    text: str
    is_label: bool  # it was in quotes


class Sum(ast.expr):
    """A chain of + and -, which Python's tree would nest as deep as it is long."""

    _fields = ("terms", "ops")
    terms: list[ast.expr]
    ops: list[ast.operator]  # between the terms


def refusal(problem: str) -> ValueError:
    """Return the error for an expression, as "The constraint <problem>"."""
    return ValueError(f"{_DEFAULT_SUBJECT} {problem}")


@contextmanager
def with_subject(subject: str) -> Iterator[None]:
    """Replace "The constraint" by `subject` in the refusals that the block raises."""
    try:
        yield
    except ValueError as error:
        raise ValueError(subject + str(error).removeprefix(_DEFAULT_SUBJECT)) from None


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
    """Return a copy of a tree with no `Sum` nodes, for `ast.unparse`.

    All terms of a sum but the last are written out as a single name, to keep the tree shallow.
    """
    if isinstance(node, list):
        return list(map(_without_sums, node))
    if isinstance(node, Sum):
        chain, *others = map(_without_sums, node.terms)
        for i, (op, term) in enumerate(zip(node.ops, others, strict=True)):
            chain = ast.BinOp(ast.Name(ast.unparse(chain)) if i else chain, op, term)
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
    """Replace each child of a node that is a chain of + and - by a `Sum`, in place."""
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
        token_type = token.lastgroup or ""
        if token_type == "other":
            advice = _ADVICE_BY_CHARACTER.get(
                token[0], "Put a label in quotes, and an unusual name in backticks."
            )
            raise refusal(f"cannot hold {token[0]!r}, at character {token.start() + 1}. {advice}")
        if token_type in ("number", "operator") or token[0] in _KEYWORDS:
            parts.append(
                repr(float(token[0])).replace("inf", "1e999")
                if token_type == "number"
                else token[0]
            )
        elif token_type != "space":
            parts.append(f"w{len(words)}")
            words[parts[-1]] = Word(token[token_type], token_type in ("single", "double"))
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
        python_keywords = [
            w.text for w in words.values() if keyword.iskeyword(w.text) and not w.is_label
        ]
        advice = (
            f"It has no {python_keywords[0]!r}."
            if python_keywords
            else "Put names with spaces in backticks."
        )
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
