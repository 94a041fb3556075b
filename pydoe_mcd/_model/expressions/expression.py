"""Expressions such as `material != 'brass' or temperature < 50`. No text is ever run as Python.

`Expression` walks the parsed tree once. Each node becomes a `_Term`, which holds a function that
evaluates the node on whole columns, and what is known of the node before any run is seen.
"""

import ast
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial, reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import as_floats, common_denominator
from pydoe_mcd._model.factors.labels import NUMBER, are_equal, normal_form
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import nearest, shown
from pydoe_mcd._support.types import Bools

from .linear import Affine, LinearRule, combined, linear_rule
from .missing import Value, all_missing, all_of, any_of, applied, negated, without_absent
from .operations import (
    COMPARISON_TOLERANCE,
    CONSTANTS,
    INEQUALITIES,
    MAX_EXPONENT,
    STEPPED_OPERATIONS,
    SYMBOLS,
    UNARY_FUNCTIONS,
    VARIADIC_FUNCTIONS,
    denominator_of,
    evaluated,
    gap,
)
from .syntax import Sum, Word, parse, refusal, written

_Columns = Mapping[int, Value]  # coded, by the position of their factor
_Evaluate = Callable[[_Columns], Value]
# Finds the scope of a sum. Takes the names of the clause's factors, and a function that marks the
# runs in which the sum has a term. Returns the conditions that all the sum's terms need.
ScopeFinder = Callable[[Collection[Any], Callable[[Runs], Bools]], Sequence["Expression"]]
_MARGIN_ADVICE = "allow a margin, as in abs(a * b - 1) < 0.01"
_MAX_SEARCHED_LABELS = 10_000  # for the nearest match to an unknown label


class _Term(NamedTuple):
    """A node of an expression, with each of the ways in which its parent may use it."""

    text: str  # as a message shows it
    evaluate: _Evaluate | None = None  # None if the term is not a number
    is_truth: bool = False  # it is true or false
    choice_position: int | None = None  # set if the term is a factor with labels
    constant: tuple[Any] | None = None  # in a tuple, as the constant may be None or 0
    is_continuous: bool = False  # if so, it equals a given number only by chance
    denominator: int | None = None  # what makes it whole, if it is exact in decimal arithmetic
    affine: Affine | None = None  # set if the term is affine in ranges on a linear scale


def clauses(text: str, factors: Factors, find_scope: ScopeFinder) -> list["Expression"]:
    """Return the parts of a constraint, all of which must hold."""
    tree, words = parse(text)
    return [Expression(part, words, factors, find_scope) for part in _conjuncts(tree)]


def _conjuncts(node: ast.expr) -> list[ast.expr]:
    """Return the parts that are joined with `and`, or in a chain of comparisons."""
    match node:
        case ast.BoolOp(op=ast.And(), values=values):
            return [part for value in values for part in _conjuncts(value)]
        case ast.Compare(left=left, ops=ops, comparators=others):
            links = zip(pairwise([left, *others]), ops, strict=True)
            return [ast.Compare(first, [op], [second]) for (first, second), op in links]
    return [node]


class Expression:
    """A clause of a constraint, or a condition. Calling it marks the runs in which it holds.

    `named` holds the positions of the factors that it names. `linear` is its `LinearRule`, if it is
    a clause that compares two sums. Where the verdict needs a missing value, a clause allows the
    run, and a condition is not met.

    In a clause, a sum whose terms are all missing is 0 inside its *scope*, the branch to which they
    all belong, and missing outside. So a clause also reads the factors that decide on that branch.
    """

    def __init__(
        self,
        tree: ast.expr,
        words: dict[str, Word],
        factors: Factors,
        find_scope: ScopeFinder | None = None,
    ) -> None:
        """Compile a tree. A clause comes with `find_scope`, and a condition without."""
        self._words, self._factors = words, factors
        self._find_scope = find_scope
        self._is_clause = find_scope is not None
        self._scope_deciders: set[int] = set()
        self._tree = tree
        self._positions = {str(name): j for j, name in enumerate(factors.names)}
        self.named: set[int] = set()
        self.linear: LinearRule | None = None
        with np.errstate(all="ignore"):
            self._verdict = self._truth(tree)

    def __str__(self) -> str:
        return written(self._tree, self._words)

    def __call__(self, runs: Runs) -> Bools:
        return np.broadcast_to(self._holds(self._columns(runs)), len(runs))

    def conjuncts(self) -> list["Expression"]:
        """Return the parts of the expression, all of which must hold."""
        parts = _conjuncts(self._tree)
        return [Expression(part, self._words, self._factors, self._find_scope) for part in parts]

    def _columns(self, runs: Runs) -> _Columns:
        names = {j: self._factors.names[j] for j in self.named | self._scope_deciders}
        return {
            j: Value(runs.column(name), runs.missing.get(name, np.False_))
            for j, name in names.items()
        }

    def _holds(self, columns: _Columns) -> Any:
        with np.errstate(all="ignore"):
            holds, is_missing = self._verdict(columns)
        return np.where(is_missing, self._is_clause, holds != 0)

    def _truth(self, node: ast.expr) -> _Evaluate:
        """Compile a node that must be true or false."""
        term = self._term(node)
        if not term.is_truth or term.evaluate is None:
            raise refusal(f"needs a comparison where it has {term.text}, as in a + b <= 1.")
        return term.evaluate

    def _numeric(self, term: _Term) -> _Evaluate:
        """Return the function that evaluates a term, which must be a number."""
        if term.evaluate is None:
            raise refusal(f"needs a number where it has {term.text}. Compare labels with == or in.")
        return term.evaluate

    def _term(self, node: ast.expr) -> _Term:
        """Compile any node."""
        match node:
            case ast.Constant(value=value):
                return _constant(value)
            case ast.Name(id=placeholder):
                return self._named(*self._words[placeholder])
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _verdict(_negated(self._truth(operand)))
            case ast.UnaryOp(op=op, operand=operand):
                return self._applied(SYMBOLS[type(op)], [self._term(operand)])
            case Sum(terms=terms, ops=ops):
                return self._sum(list(map(self._term, terms)), [SYMBOLS[type(op)] for op in ops])
            case ast.BinOp(left=left, op=op, right=right):
                return self._applied(SYMBOLS[type(op)], [self._term(left), self._term(right)])
            case ast.BoolOp(op=op, values=values):
                join = all_of if isinstance(op, ast.And) else any_of
                return _verdict(_joined(join, [self._truth(value) for value in values]))
            case ast.Compare():
                return self._chain(node)
            case ast.Call(func=ast.Name(id=placeholder), args=arguments, keywords=[]):
                return self._called(self._words[placeholder].text, list(map(self._term, arguments)))
        raise refusal("may hold a list only after `in`, and no other brackets or indexing.")

    def _named(self, text: str, is_label: bool) -> _Term:
        """Compile a word: a quoted label, a factor's name, or a constant such as pi."""
        if is_label:
            return _Term(f"the label {shown(text)}", constant=(text,))
        if text not in self._positions:
            if text in CONSTANTS:
                return _constant(CONSTANTS[text])
            is_label = any(text in map(str, c.level_labels) for c in self._factors.choices.values())
            advice = (
                f"As a label, it needs quotes: {text!r}."
                if is_label
                else nearest(text, list(self._positions))
            )
            raise refusal(f"names an unknown factor, {shown(text)}. {advice}")
        j = self._positions[text]
        title = f"factor {shown(text)}"
        factor = self._factors.by_position[j]
        self.named.add(j)
        if not factor.level_labels:
            return _Term(
                title,
                _of_columns(lambda coded: factor.decode(coded) * 1.0, j),
                is_continuous=factor.indices is None,
                denominator=factor.denominator,
                affine=Affine({self._factors.names[j]: 1.0}) if factor.linear_range else None,
            )
        normal_forms = [normal_form(str(label)) for label in factor.level_labels]
        is_truth = set(normal_forms) <= {"true", "false"}
        level_numbers = (
            (np.array(normal_forms) == "true") * 1.0
            if is_truth
            else _as_numbers(factor.level_labels)
        )
        evaluate = None if np.isnan(level_numbers).any() else _of_columns(level_numbers.take, j)
        return _Term(title, evaluate, is_truth, j, denominator=common_denominator(level_numbers))

    def _applied(self, name: str, terms: list[_Term]) -> _Term:
        """Compile an operator or a function, other than the + and - of a sum."""
        parts = [self._numeric(term) for term in terms]
        last_constant = float(parts[-1]({}).number) if terms[-1].constant else None
        if name == "**" and last_constant is not None and not abs(last_constant) <= MAX_EXPONENT:
            raise refusal(f"is limited to powers from -{MAX_EXPONENT} to {MAX_EXPONENT}.")
        denominators = [term.denominator for term in terms]
        denominator = denominator_of(name, denominators, last_constant)

        def operation(*numbers: Any) -> Any:
            return evaluated(
                name, [operand * 1.0 for operand in numbers], denominators, denominator
            )

        def evaluate(columns: _Columns) -> Value:
            return applied(operation, *(part(columns) for part in parts))

        is_continuous = any(term.is_continuous for term in terms) and name not in STEPPED_OPERATIONS
        affine = combined(name, [term.affine for term in terms])
        return _arithmetic(terms, evaluate, denominator, affine, is_continuous=is_continuous)

    def _sum(self, terms: list[_Term], signs: list[str]) -> _Term:
        """Compile a whole chain of + and -. `signs` stand between the terms."""
        parts = [self._numeric(term) for term in terms]
        denominator, affine = terms[0].denominator, terms[0].affine
        additions = []  # each has its own denominators, so a sum is exact for as long as it can be
        for sign, term in zip(signs, terms[1:], strict=True):
            denominators = [denominator, term.denominator]
            denominator = denominator_of(sign, denominators, None)
            affine = combined(sign, [affine, term.affine])
            additions.append(
                partial(evaluated, sign, denominators=denominators, result_denominator=denominator)
            )

        def operation(total: Any, *numbers: Any) -> Any:
            for add, addend in zip(additions, numbers, strict=True):
                total = add([total * 1.0, addend * 1.0])
            return total

        scope = self._scope(parts)

        def evaluate(columns: _Columns) -> Value:
            operands = [part(columns) for part in parts]
            if self._is_clause:
                verdicts = (condition._holds(columns) for condition in scope)
                is_in_scope = reduce(np.logical_and, verdicts, np.True_)
                return applied(operation, *without_absent(operands, is_in_scope))
            return applied(operation, *operands)

        is_continuous = any(term.is_continuous for term in terms)
        return _arithmetic(terms, evaluate, denominator, affine, is_continuous=is_continuous)

    def _scope(self, terms: list[_Evaluate]) -> Sequence["Expression"]:
        """Return the conditions that all the terms of a sum need."""
        if self._find_scope is None:
            return []

        def has_term(runs: Runs) -> Bools:
            columns = self._columns(runs)
            return np.broadcast_to(~all_missing([term(columns) for term in terms]), len(runs))

        scope = self._find_scope([self._factors.names[j] for j in self.named], has_term)
        self._scope_deciders.update(*(condition.named for condition in scope))
        return scope

    def _called(self, name: str, terms: list[_Term]) -> _Term:
        if (name in UNARY_FUNCTIONS and len(terms) == 1) or (
            name in VARIADIC_FUNCTIONS and len(terms) > 1
        ):
            return self._applied(name, terms)
        raise refusal(
            f"cannot call {shown(name)} so. It has {', '.join(UNARY_FUNCTIONS)} of one number, "
            "and min and max of several."
        )

    def _chain(self, comparison: ast.Compare) -> _Term:
        """Compile a comparison, or a chain of them such as `a < b <= c`."""
        links = []
        left = self._term(comparison.left)
        for op, node in zip(comparison.ops, comparison.comparators, strict=True):
            if isinstance(op, ast.In | ast.NotIn):
                links.append(self._membership(left, op, node, node is comparison.comparators[-1]))
                break
            right = self._term(node)
            if self._is_clause and comparison is self._tree:
                self.linear = linear_rule(left.affine, op, right.affine)
            if type(op) in INEQUALITIES:
                first, second = self._ranked(left, right), self._ranked(right, left)
                links.append(_compared(INEQUALITIES[type(op)], first, second, left, right))
            else:
                test = self._equal(left, right, op, comparison is self._tree)
                links.append(_negated(test) if isinstance(op, ast.NotEq) else test)
            left = right
        return _verdict(_joined(all_of, links))

    def _membership(self, left: _Term, op: ast.cmpop, node: ast.expr, is_last: bool) -> _Evaluate:
        """Compile `in` or `not in`, which must be the last link of its chain."""
        is_listed = isinstance(node, ast.List | ast.Tuple)
        members = node.elts if isinstance(node, ast.List | ast.Tuple) else [node]
        if not is_last or not (is_listed or self._term(node).constant):
            raise refusal("needs a list after `in`, as in metal in ['steel', 'brass'].")
        test = _joined(
            any_of, [self._equal(left, self._term(member), op, False) for member in members]
        )
        return _negated(test) if isinstance(op, ast.NotIn) else test

    def _equal(self, left: _Term, right: _Term, op: ast.cmpop, is_top_level: bool) -> _Evaluate:
        """Compile a test of equality. `is_top_level` says that it is the whole expression."""
        if left.choice_position is None:
            left, right = right, left
        if (j := left.choice_position) is not None and right.constant:
            level = self._level(j, right.constant[0])
            return _of_columns(lambda coded: coded == level, j)
        if (
            j is not None
            and (k := right.choice_position) is not None
            and not (left.evaluate and right.evaluate)
        ):
            left_factor, right_factor = self._factors.choices[j], self._factors.choices[k]
            right_levels = np.array(
                [right_factor.level_of(label) for label in left_factor.level_labels]
            )
            for level, right_level in enumerate(right_levels):
                is_same = are_equal(
                    left_factor.level_labels[level], right_factor.level_labels[right_level]
                )
                right_levels[level] = right_level if is_same else -1
            return _of_columns(lambda first, second: right_levels[first] == second, j, k)
        is_continuous = left.is_continuous or right.is_continuous
        if is_continuous and isinstance(op, ast.Eq | ast.In) and self.linear is None:
            raise refusal(self._why_no_equality(is_top_level))
        return _compared(np.equal, self._numeric(left), self._numeric(right), left, right)

    def _why_no_equality(self, is_top_level: bool) -> str:
        """Return why an equality with a continuous factor is refused, and what to write."""
        if not self._is_clause:
            return (
                "asks for an equality with a continuous factor, which no run would meet. Compare "
                "with < or >, or give the factor a step."
            )
        if not is_top_level:
            return (
                "has an equality with a continuous factor under `or`, `not` or `in`, which no run "
                "would meet. Join it to the rest with `and`, let a term drop out of some runs "
                f"with `when`, or {_MARGIN_ADVICE}."
            )
        for j in sorted(self.named):
            if not self._factors.by_position[j].linear_range:
                return (
                    f"has an equality with factor {shown(self._factors.names[j])}, which is no "
                    "range on a linear scale, so its runs have no even spread there. Make it a "
                    "Real or an Integer with no log, or leave one factor out and compute it."
                )
        return (
            "has a curved equality, which no run would meet. Only sums such as a + 2 * b == 1 can "
            f"be sampled. Leave one factor out and compute it from the others, or {_MARGIN_ADVICE}."
        )

    def _ranked(self, term: _Term, other: _Term) -> _Evaluate:
        """Return what `<` compares for `term`: its number, or else its rank among the labels."""
        j = other.choice_position if term.choice_position is None else term.choice_position
        if (
            (term.evaluate and other.evaluate)
            or j is None
            or not self._factors.by_position[j].has_order
        ):
            return self._numeric(term)
        if term.constant:
            level = self._level(j, term.constant[0])
            return lambda columns: Value(level)
        is_alike = (
            other.choice_position is not None
            and self._factors.by_position[other.choice_position] == self._factors.by_position[j]
        )
        if term.choice_position is None or not (other.constant or is_alike):
            raise refusal(f"cannot order {term.text} and {other.text}. Compare with a label.")
        return lambda columns: columns[j]

    def _level(self, j: int, label: Any) -> int:
        """Return the level of a label of factor `j`. Text must match a text label exactly."""
        choice = self._factors.by_position[j]
        level = choice.level_of(label)
        labels = choice.level_labels
        is_text = isinstance(label, str)
        if level < 0 or (
            is_text and isinstance(matched := labels[level], str) and matched != label
        ):
            raise refusal(
                f"names an unknown label of factor {shown(self._factors.names[j])}, "
                f"{shown(label)}. "
                f"{nearest(str(label), list(map(str, labels[:_MAX_SEARCHED_LABELS])))}"
            )
        return level


def _constant(value: Any) -> _Term:
    if value is None:
        return _Term("None", constant=(None,))
    return _Term(
        shown(value),
        lambda columns: Value(np.float64(value)),
        isinstance(value, bool),
        constant=(value,),
        denominator=common_denominator([float(value)]),
        affine=Affine({}, float(value)),
    )


def _arithmetic(
    operands: Sequence[_Term],
    evaluate: _Evaluate,
    denominator: int | None,
    affine: Affine | None,
    *,
    is_continuous: bool,
) -> _Term:
    """Return the result of an operation, as a constant if all its operands are."""
    if all(term.constant for term in operands):
        folded = _constant(float(evaluate({}).number))
        return folded._replace(denominator=folded.denominator or denominator)
    return _Term(
        "arithmetic", evaluate, is_continuous=is_continuous, denominator=denominator, affine=affine
    )


def _of_columns(function: Callable[..., Any], *positions: int) -> _Evaluate:
    """Return an evaluator that applies a function to the coded columns at these positions."""
    return lambda columns: applied(function, *(columns[j] for j in positions))


def _compared(compare: Any, first: _Evaluate, second: _Evaluate, *terms: _Term) -> _Evaluate:
    """Compare exact numbers as they are, and others with a tolerance for rounding."""

    def holds(a: Any, b: Any) -> Any:
        if all(term.denominator for term in terms):
            return compare(a, b)
        is_continuous = any(term.is_continuous for term in terms)
        return compare(gap(a, b) if is_continuous else gap(a, b, COMPARISON_TOLERANCE), 0)

    return lambda columns: applied(holds, first(columns), second(columns))


def _verdict(evaluate: _Evaluate) -> _Term:
    """Return the term for a result that is true or false."""
    return _Term("a comparison", evaluate, True, denominator=1)


def _negated(part: _Evaluate) -> _Evaluate:
    return lambda columns: negated(part(columns))


def _joined(join: Callable[[list[Value]], Value], parts: Sequence[_Evaluate]) -> _Evaluate:
    return lambda columns: join([part(columns) for part in parts])


def _as_numbers(labels: Sequence[Any]) -> Any:
    """Return labels as floats, with NaN for those that are not numbers.

    Text that spells a number counts, since the command line's labels are always text.
    """
    numbers = [float(x) if isinstance(x, str) and re.fullmatch(NUMBER, x) else x for x in labels]
    return as_floats(np.fromiter(numbers, object, len(numbers)))
