"""Tell several results from the values of one."""

from typing import Any

from pydoe_mcd._files.tables.numerals import is_plain_number
from pydoe_mcd._files.tables.sources import is_frame

from .read import RunTable
from .results import is_status


def several_results(result: Any, runs: Any) -> list[tuple[Any, Any]] | None:
    """Return each result's name with what to read it by, or None if `result` is a single one.

    Texts that are no titles may be one result's values, as a simulator printed them. They are if
    there is one for each run, or if they look like results.
    """
    if is_frame(result):
        return list(result.items())
    is_listed = isinstance(result, list | tuple) or type(result).__name__ == "Index"
    titles = list(runs.columns) if is_frame(runs) else []
    if not is_listed or (isinstance(result, tuple) and result in titles):
        return None
    names = list(result)
    is_as_long = is_frame(runs) and len(names) == len(runs)
    are_titles = all(name in titles for name in names)
    if all(isinstance(name, str) for name in names):
        is_several = are_titles or not (is_as_long or _are_cells(names))
    else:
        is_several = are_titles and not is_as_long
    return [(name, name) for name in names] if is_several else None


def _are_cells(texts: list[str]) -> bool:
    has_number = any(is_plain_number(text.strip()) for text in texts)
    return has_number or (bool(texts) and all(map(is_status, texts)))


def renamed(table: RunTable, name: Any) -> RunTable:
    assert table.results is not None
    return table._replace(results=table.results._replace(name=str(name)))
