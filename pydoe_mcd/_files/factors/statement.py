"""A space as a table or a command states it, to which more rules can be added."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from pydoe_mcd._model.expressions.syntax import parse, with_subject
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import shown

from .matrix import read_correlations, stated_correlations
from .rules import add_correlation
from .vocabulary import holds_unit


class Statement(NamedTuple):
    """The arguments of a `Space`, and the notes that go with its factors."""

    factors: Mapping[Any, Factor]
    constraint: Any = None
    when: Mapping[Any, str] | None = None
    correlations: Any = None
    notes: Mapping[str, Mapping[Any, Any]] = {}  # by title, such as "unit", and then by factor

    @property
    def units(self) -> dict[Any, str]:
        columns = (notes for title, notes in self.notes.items() if holds_unit(title))
        return {name: str(unit) for name, unit in next(columns, {}).items()}

    def plain_notes(self) -> dict[str, dict[Any, Any]]:
        """Return the notes as Python's own values, which a pickle can hold."""
        return {
            title: {name: getattr(note, "value", str(note)) for name, note in notes.items()}
            for title, notes in self.notes.items()
        }

    def with_constraint(self, added: Any) -> "Statement":
        """Add a constraint, which may be a function. A clause that is there already is left out."""
        if self.constraint is None or added is None:
            return self._replace(constraint=added if self.constraint is None else self.constraint)
        if not isinstance(added, str):
            return self._replace(constraint=(self.constraint, added))
        clauses = [*split_clauses(self.constraint), *split_clauses(added.strip())]
        return self._replace(constraint=all_of(list(dict.fromkeys(clauses))))

    def with_conditions(self, added: Iterable[tuple[Any, str]]) -> "Statement":
        """Add pairs of a factor's name and a condition. All of a factor's must hold."""
        when = dict(self.when or {})
        for name, text in added:
            with with_subject(f"The condition of factor {shown(name)}"):
                clauses = split_clauses(when[name]) if name in when else []
                when[name] = all_of(list(dict.fromkeys([*clauses, text])))
        return self._replace(when=when or None)

    def with_correlations(self, added: Any) -> "Statement":
        """Add a dict, a DataFrame or the path of a matrix. No pair may get two values."""
        if added is None:
            return self
        factors = Factors(self.factors)
        if not self.correlations:
            return self._replace(correlations=read_correlations(factors, added))
        stated = stated_correlations(factors, added)
        if not isinstance(stated, Mapping):
            return self._replace(correlations=stated)  # which `Target` refuses
        pairs = dict(self.correlations)
        for pair, value in stated.items():
            add_correlation(pairs, pair, value)
        return self._replace(correlations=pairs)


def all_of(expressions: Sequence[str]) -> str:
    """Join expressions with `and`."""
    if len(expressions) == 1:
        return expressions[0]
    for text in expressions:
        parse(text)  # alone, so that no bracket reaches into the next
    return " and ".join(f"({text})" for text in expressions)


def split_clauses(text: str) -> list[str]:
    """Undo `all_of`. Any other text is a single clause."""
    parts = text[1:-1].split(") and (")
    try:
        is_joined = all_of(parts) == text and all(part == part.strip() for part in parts)
    except ValueError:
        is_joined = False
    return parts if is_joined else [text]
