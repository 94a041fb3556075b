"""Constraints such as `material != 'brass' or temperature < 50`. No text is ever run as Python."""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from difflib import get_close_matches
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._arguments import shown
from .._factors.contract import as_floats, common_denominator
from .._factors.labels import NUMBER, are_equal, gist
from .._factors.named import Factors
from .._factors.runs import Runs
from .._types import Bools
from .operations import (
    COMPARED_DIGITS,
    CONSTANTS,
    MOST_POWER,
    OF_MANY,
    OF_ONE,
    ORDERS,
    STEPPED,
    SYMBOLS,
    denominator_of,
    evaluated,
    gap,
)
from .syntax import Word, parse, refusal

_Columns = Mapping[int, Any]  # coded, by the position of their factor


class _Term(NamedTuple):
    """Part of an expression, by what it can stand for."""

    text: str  # as a message shows it
    number: Callable[[_Columns], Any] | None = None
    is_truth: bool = False
    choice: int | None = None  # the factor that it is
    constant: tuple[Any] | None = None
    is_smooth: bool = False  # it varies continuously, so it equals nothing but by chance
    denominator: int | None = None  # what makes it whole, if it is exact in decimal arithmetic


def clauses(text: str, factors: Factors) -> list["Expression"]:
    """Return the parts that an expression joins with `and`."""
    tree, words = parse(text)

    def parts(node: ast.expr) -> list[ast.expr]:
        if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
            return [part for value in node.values for part in parts(value)]
        return [node]

    return [Expression(part, words, factors) for part in parts(tree)]


class Expression:
    """A verdict on runs. `named` holds the positions of the factors that it reads."""

    def __init__(self, tree: ast.expr, words: dict[str, Word], factors: Factors) -> None:
        self._words, self._factors = words, factors
        self._by_name = {str(name): j for j, name in enumerate(factors.names)}
        self.named: set[int] = set()
        with np.errstate(all="ignore"):
            self._verdict = self._truth(tree)

    def __call__(self, runs: Runs) -> Bools:
        columns = {j: runs.column(self._factors.names[j]) for j in self.named}
        with np.errstate(all="ignore"):
            return np.broadcast_to(self._verdict(columns), len(runs)) != 0

    def _truth(self, node: ast.expr) -> Callable[[_Columns], Any]:
        term = self._term(node)
        if not term.is_truth or term.number is None:
            raise refusal(f"needs a comparison where it has {term.text}, as in a + b <= 1.")
        return term.number

    def _numeric(self, term: _Term) -> Callable[[_Columns], Any]:
        if term.number is None:
            raise refusal(f"needs a number where it has {term.text}. Compare labels with == or in.")
        return term.number

    def _term(self, node: ast.expr) -> _Term:
        match node:
            case ast.Constant(value=value):
                return _constant(value)
            case ast.Name(id=placeholder):
                return self._named(*self._words[placeholder])
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                inner = self._truth(operand)
                return _verdict(lambda columns: np.logical_not(inner(columns)))
            case ast.UnaryOp(op=op, operand=operand):
                return self._applied(SYMBOLS[type(op)], [self._term(operand)])
            case ast.BinOp(left=left, op=op, right=right):
                return self._applied(SYMBOLS[type(op)], [self._term(left), self._term(right)])
            case ast.BoolOp(op=op, values=values):
                join = np.logical_and if isinstance(op, ast.And) else np.logical_or
                return _joined(join, [self._truth(value) for value in values])
            case ast.Compare(left=left, ops=ops, comparators=others):
                return self._chain([left, *others], ops)
            case ast.Call(func=ast.Name(id=placeholder), args=arguments, keywords=[]):
                return self._called(self._words[placeholder].text, list(map(self._term, arguments)))
        raise refusal("may hold a list only after `in`, and no other brackets or indexing.")

    def _named(self, text: str, is_label: bool) -> _Term:
        if is_label:
            return _Term(f"the label {shown(text)}", constant=(text,))
        if text not in self._by_name:
            if text in CONSTANTS:
                return _constant(CONSTANTS[text])
            is_label = any(text in map(str, c.level_labels) for c in self._factors.choices.values())
            advice = (
                f"As a label, it needs quotes: {text!r}."
                if is_label
                else _nearest(text, list(self._by_name))
            )
            raise refusal(f"names an unknown factor, {shown(text)}. {advice}")
        j, title = self._by_name[text], f"factor {shown(text)}"
        kind = self._factors.kinds[j]
        self.named.add(j)
        if not kind.level_labels:
            return _Term(
                title,
                lambda columns: kind.values(columns[j]) * 1.0,
                is_smooth=kind.indices is None,
                denominator=kind.denominator,
            )
        gists = [gist(str(label)) for label in kind.level_labels]
        is_truth = set(gists) <= {"true", "false"}
        table = (np.array(gists) == "true") * 1.0 if is_truth else _as_numbers(kind.level_labels)
        number = None if np.isnan(table).any() else lambda columns: table[columns[j]]
        return _Term(title, number, is_truth, j, denominator=common_denominator(table))

    def _applied(self, name: str, terms: list[_Term]) -> _Term:
        parts = [self._numeric(term) for term in terms]
        last = float(parts[-1]({})) if terms[-1].constant else None
        if name == "**" and last is not None and not abs(last) <= MOST_POWER:
            raise refusal(f"is limited to powers from -{MOST_POWER} to {MOST_POWER}.")
        given = [term.denominator for term in terms]
        denominator = denominator_of(name, given, last)

        def number(columns: _Columns) -> Any:
            return evaluated(name, [part(columns) * 1.0 for part in parts], given, denominator)

        if all(term.constant for term in terms):
            folded = _constant(float(number({})))
            return folded._replace(denominator=folded.denominator or denominator)
        is_smooth = any(term.is_smooth for term in terms) and name not in STEPPED
        return _Term("arithmetic", number, is_smooth=is_smooth, denominator=denominator)

    def _called(self, name: str, terms: list[_Term]) -> _Term:
        if (name in OF_ONE and len(terms) == 1) or (name in OF_MANY and len(terms) > 1):
            return self._applied(name, terms)
        raise refusal(
            f"cannot call {shown(name)} so. It has {', '.join(OF_ONE)} of one number, and min and "
            "max of several."
        )

    def _chain(self, nodes: list[ast.expr], ops: list[ast.cmpop]) -> _Term:
        links, left = [], self._term(nodes[0])
        for op, (_, node) in zip(ops, pairwise(nodes), strict=True):
            if isinstance(op, ast.In | ast.NotIn):
                is_listed = isinstance(node, ast.List | ast.Tuple)
                members = node.elts if isinstance(node, ast.List | ast.Tuple) else [node]
                if node is not nodes[-1] or not (is_listed or self._term(node).constant):
                    raise refusal("needs a list after `in`, as in metal in ['steel', 'brass'].")
                tests = [self._equal(left, self._term(member), op) for member in members]
                links.append(_joined(np.logical_or, tests, isinstance(op, ast.NotIn)).number)
                break
            right = self._term(node)
            if type(op) in ORDERS:
                links.append(self._ordered(ORDERS[type(op)], left, right))
            else:
                test = self._equal(left, right, op)
                links.append(_joined(np.logical_or, [test], isinstance(op, ast.NotEq)).number)
            left = right
        return _joined(np.logical_and, links)

    def _equal(self, left: _Term, right: _Term, op: ast.cmpop) -> Callable[[_Columns], Any]:
        if left.choice is None:
            left, right = right, left
        if (j := left.choice) is not None and right.constant:
            level = self._level(j, right.constant[0])
            return lambda columns: columns[j] == level
        if j is not None and (k := right.choice) is not None and not (left.number and right.number):
            own, other = self._factors.choices[j], self._factors.choices[k]
            twins = np.array([other.level_of(label) for label in own.level_labels])
            for level, twin in enumerate(twins):
                is_same = are_equal(own.level_labels[level], other.level_labels[twin])
                twins[level] = twin if is_same else -1
            return lambda columns: twins[columns[j]] == columns[k]
        if (left.is_smooth or right.is_smooth) and isinstance(op, ast.Eq | ast.In):
            raise refusal(
                "asks for an equality with a continuous factor, which no run would meet. For "
                "a + b == 1, leave b out, ask for a <= 1, and compute b as 1 - a afterwards. Or "
                "allow a margin, as in abs(a + b - 1) < 0.01."
            )
        first, second = self._numeric(left), self._numeric(right)
        return _compared(np.equal, first, second, left, right)

    def _ordered(self, compare: Any, left: _Term, right: _Term) -> Callable[[_Columns], Any]:
        first, second = self._ranked(left, right), self._ranked(right, left)
        return _compared(compare, first, second, left, right)

    def _ranked(self, term: _Term, other: _Term) -> Callable[[_Columns], Any]:
        """Return what `<` compares: a number, or else a place among ordered labels."""
        j = other.choice if term.choice is None else term.choice
        if (term.number and other.number) or j is None or not self._factors.kinds[j].has_order:
            return self._numeric(term)
        if term.constant:
            level = self._level(j, term.constant[0])
            return lambda columns: level
        is_alike = (
            other.choice is not None and self._factors.kinds[other.choice] == self._factors.kinds[j]
        )
        if term.choice is None or not (other.constant or is_alike):
            raise refusal(f"cannot order {term.text} and {other.text}. Compare with a label.")
        return lambda columns: columns[j]

    def _level(self, j: int, label: Any) -> int:
        choice = self._factors.kinds[j]
        level, labels = choice.level_of(label), choice.level_labels
        is_text = isinstance(label, str)
        if level < 0 or (is_text and isinstance(own := labels[level], str) and own != label):
            raise refusal(
                f"names an unknown label of factor {shown(self._factors.names[j])}, "
                f"{shown(label)}. {_nearest(str(label), list(map(str, labels[:10_000])))}"
            )
        return level


def _constant(value: Any) -> _Term:
    number = None if value is None else lambda columns: np.float64(value)
    denominator = None if value is None else common_denominator([float(value)])
    is_truth = isinstance(value, bool)
    return _Term(shown(value), number, is_truth, constant=(value,), denominator=denominator)


def _compared(compare: Any, first: Any, second: Any, *terms: _Term) -> Callable[[_Columns], Any]:
    """Compare exact numbers as they are, and others with a tolerance for rounding."""
    if all(term.denominator for term in terms):
        return lambda columns: compare(first(columns), second(columns))
    if any(term.is_smooth for term in terms):
        return lambda columns: compare(gap(first(columns), second(columns)), 0)
    return lambda columns: compare(gap(first(columns), second(columns), COMPARED_DIGITS), 0)


def _verdict(number: Callable[[_Columns], Any]) -> _Term:
    return _Term("a comparison", number, True, denominator=1)


def _joined(join: Any, parts: Sequence[Any], is_negated: bool = False) -> _Term:
    start = np.bool_(join is np.logical_and)
    return _verdict(lambda columns: reduce(join, (p(columns) for p in parts), start) != is_negated)


def _as_numbers(labels: Sequence[Any]) -> Any:
    """The command line's labels are text, even when they spell numbers."""
    numbers = [float(x) if isinstance(x, str) and re.fullmatch(NUMBER, x) else x for x in labels]
    return as_floats(np.fromiter(numbers, object, len(numbers)))


def _nearest(word: str, known: list[str]) -> str:
    by_case = {name.casefold(): name for name in known}
    (near,) = get_close_matches(word.casefold(), by_case, 1, 0)
    return f"The nearest is {shown(by_case[near])}, of {shown(known)}."
