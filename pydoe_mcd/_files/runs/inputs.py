"""Guess the factors of runs whose plan is lost."""

from collections.abc import Iterable
from typing import Any

from pydoe_mcd._files.tables.sources import is_frame, is_path
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.inferred import inferred_factor
from pydoe_mcd._support.arguments import nearest, shown

from .candidates import Candidates


def inferred_factors(tables: list[Any], names: Any) -> dict[Any, Factor]:
    """Each table is a DataFrame or a path. All must have every column."""
    import pandas

    if isinstance(names, str) or not isinstance(names, Iterable):
        raise TypeError(f"columns must be a list of names, such as ['a', 'b'], got {shown(names)}.")
    names = list(names)
    frame = pandas.concat([_columns(table, names) for table in tables])
    for name in names:
        if frame[name].isna().any():
            raise ValueError(
                f"Column {shown(name)} has empty cells. Drop those runs, or state the factors, "
                "with a condition for one that only some runs have."
            )
    return {name: inferred_factor(name, frame[name].tolist()) for name in names}


def _columns(table: Any, names: list[Any]) -> Any:
    import pandas

    if is_path(table):
        file = Candidates(table, names)
        file.drop_total()
        return pandas.DataFrame({name: file.values(file.position(name)) for name in names})
    if not is_frame(table):
        raise TypeError(f"runs must be a DataFrame or the path of a file, got {shown(table)}.")
    titles = list(table.columns)
    for name in names:
        if titles.count(name) != 1:
            advice = "Rename one." if name in titles else nearest(str(name), list(map(str, titles)))
            raise ValueError(f"runs has no single column {shown(name)}. {advice}")
    return table[list(dict.fromkeys(names))]
