"""Expressions that name results as well as factors, in the language of constraints."""

import ast
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import nearest, shown
from pydoe_mcd._support.types import Floats

from .expression import Expression, _Columns, _Evaluate, _of_columns, _Term
from .missing import Value
from .operations import CONSTANTS
from .syntax import Word, parse, refusal, with_subject


def other_names(text: str, factors: Factors) -> list[str]:
    """Return the names in an expression that are no factor, function or constant."""
    tree, words = parse(text)
    called = {getattr(node.func, "id", "") for node in ast.walk(tree) if isinstance(node, ast.Call)}
    known = {*map(str, factors.names), *CONSTANTS}
    names = (word.text for key, word in words.items() if not word.is_label and key not in called)
    return [name for name in dict.fromkeys(names) if name not in known]


class Formula(Expression):
    """A goal, a condition or a derived result. `results` are those that it names."""

    def __init__(
        self, subject: str, text: Any, factors: Factors, known: Collection[str], *, is_truth: bool
    ) -> None:
        """`subject` starts each refusal. `known` are the results that it may name."""
        if not isinstance(text, str):
            raise TypeError(f"{subject} must be an expression, as text, got {shown(text)}.")
        self._known, self._is_truth = known, is_truth
        self.results: list[str] = []
        with with_subject(subject):
            is_name = text in known or text in factors
            tree, words = (ast.Name("w0"), {"w0": Word(text, False)}) if is_name else parse(text)
            super().__init__(tree, words, factors)
        self.compares = isinstance(tree, ast.Compare | ast.BoolOp)

    def values(self, runs: Runs, results: Mapping[str, Floats]) -> Floats:
        """Return a row per run, with as many columns as the results. What is unknown is NaN."""
        columns: dict[int, Value] = {
            j: Value(coded[:, None], np.reshape(is_missing, (-1, 1)))
            for j, (coded, is_missing) in self._columns(runs).items()
        }
        columns |= {~k: Value(results[name]) for k, name in enumerate(self.results)}
        return np.zeros((len(runs), 1)) + self._evaluated(columns)

    def _evaluated(self, columns: _Columns) -> Any:
        with np.errstate(all="ignore"):
            numbers, is_missing = self._verdict(columns)
        return np.where(is_missing, 0 if self._is_truth else np.nan, numbers)

    def _truth(self, node: ast.expr) -> _Evaluate:
        if self._is_truth or node is not self._tree:
            return super()._truth(node)
        if (term := self._term(node)).evaluate is None:
            raise refusal(f"must be a number, which {term.text} is not.")
        return term.evaluate

    def _named(self, text: str, is_label: bool) -> _Term:
        if is_label or text in self._positions:
            return super()._named(text, is_label)
        if text in self._known:
            self.results += [] if text in self.results else [text]
            return _Term(
                f"the result {shown(text)}", _of_columns(np.asarray, ~self.results.index(text))
            )
        labels = (str(label) for c in self._factors.choices.values() for label in c.level_labels)
        if text in CONSTANTS or text in labels:
            return super()._named(text, is_label)
        advice = nearest(text, [*self._known, *self._positions])
        raise refusal(f"names {shown(text)}, which is no result and no factor. {advice}")
