"""A result that is no column, but an expression of columns."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pydoe_mcd._model.expressions.formula import Formula, other_names
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.results import Results
from pydoe_mcd._support.arguments import shown

from .read import RunTable
from .titles import NoSuchResultError

Read = Callable[[Any], RunTable]  # the runs, with one column as their result


def columns_in(text: str, factors: Factors) -> list[str]:
    """Return the columns that an expression needs, or none if the text is no expression."""
    try:
        return other_names(text, factors)
    except ValueError:
        return []


def with_result(read: Read, result: Any, factors: Factors) -> RunTable:
    """A column of that very name wins. A run fails where any column does, or the arithmetic."""
    try:
        return read(result)
    except NoSuchResultError:
        names = columns_in(result, factors) if isinstance(result, str) else []
        if names in ([], [result]):
            raise
    subject = f"The result {shown(result)} is no column, and as an expression it"
    formula = Formula(subject, result, factors, names, is_truth=False)
    tables = list(map(read, names))
    parts = [table.results for table in tables if table.results is not None]
    if len({len(table.runs) for table in tables}) > 1:
        raise ValueError(f"{subject} needs columns of the same runs. Merge the files first.")
    columns = {name: part.values[:, None] for name, part in zip(names, parts, strict=True)}
    values = formula.values(tables[0].runs, columns)[:, 0]
    values[~np.isfinite(values) | ~np.all([part.is_done for part in parts], axis=0)] = np.nan
    waits = np.any([part.is_pending for part in parts], axis=0)
    waits &= ~np.any([part.has_failed for part in parts], axis=0)
    words = dict.fromkeys(word for part in parts for word in part.failure_words)
    return tables[0]._replace(results=Results(result, values, waits, tuple(words)))
