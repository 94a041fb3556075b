"""Find the factors' columns in a table of runs, and a row of units below their titles."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from pydoe_mcd._files.factors.vocabulary import is_blank
from pydoe_mcd._files.tables.escaping import TitleFinder, level_in_cell
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._support.arguments import shown

RUN_ID = "run"  # the title of the column that numbers the runs
_MAX_SEARCHED_TITLES = 1000  # for a near match to a missing name
# As Optuna, scikit-learn, MLflow and Ray Tune title a parameter's column.
_PREFIX = re.compile(r"(?:params?|parameters?|config)[_./:] ?(?=.)", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(
    r"(?<=.)(?: ?\[[^\[\]]*\]| ?\((?:[^()]|\([^()]*\))*\)| / .+|, .+| in .+)$"
)
_NOT_A_UNIT = re.compile(
    r"log|\bln\b|coded|scaled|norm|predict|measured|actual|error|fail|pending|queued|running|tbd",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[\[(]?(?:1[\])]?$|1 ?/|[^0-9+#.,\u2212-]|-+[\])]?$).{0,24}", re.DOTALL)


def undecorated(title: Any) -> str | None:
    """Return a title without its unit or a tuner's prefix, or None if it has neither."""
    if not isinstance(title, str):
        return None
    bare = title.strip()
    if (unit := _UNIT_SUFFIX.search(bare)) and not _NOT_A_UNIT.search(unit[0]):
        bare = bare[: unit.start()]
    if prefix := _PREFIX.match(bare):
        bare = bare[prefix.end() :]
    return bare if bare != title.strip() else None


def unit_of(title: str) -> str | None:
    """Return the unit at the end of a title, without its brackets and spaces."""
    unit = _UNIT_SUFFIX.search(title.strip())
    return unit and re.sub(r"^ (?:in|/) |[\[\](), ]", "", unit[0])


class ColumnFinder:
    """Finds a name's column: by its exact title, then in another case, then with a decoration."""

    def __init__(self, names: Sequence[Any]) -> None:
        self._names, self._exact, self._finder = names, set(names), TitleFinder(names)

    def match(self, title: Any) -> tuple[int, int] | None:
        """Return the index of the name that a title gives, and how far it is from that name."""
        if (index := self._finder.level(title)) >= 0:
            return index, int(title not in self._exact)
        if (bare := undecorated(title)) and (index := self._finder.level(bare)) >= 0:
            return index, 2
        return None

    def columns(self, titles: Sequence[Any]) -> list[list[int]]:
        """Return, for each name, the positions of the titles that are nearest to it."""
        found: list[dict[int, list[int]]] = [{} for _ in self._names]
        for position, title in enumerate(titles):
            if match := self.match(title):
                found[match[0]].setdefault(match[1], []).append(position)
        return [by_distance[min(by_distance)] if by_distance else [] for by_distance in found]

    def count(self, titles: Sequence[Any]) -> int:
        """Count the names that have a column."""
        return len({match[0] for match in map(self.match, titles) if match})


def factor_columns(factors: Factors, titles: Sequence[Any], place: str) -> list[int]:
    """Return each factor's column, or refuse titles that have none or several for a factor."""
    finder = ColumnFinder(factors.names)
    columns = finder.columns(titles)
    for name, matches in zip(factors.names, columns, strict=True):
        if len(matches) > 1:
            raise ValueError(
                f"{place}has {len(matches)} columns for factor {shown(name)}. Rename one."
            )
        if not matches:
            spare = [str(t) for t in titles[:_MAX_SEARCHED_TITLES] if not finder.match(t)]
            close_titles = get_close_matches(str(name), spare, 1)
            advice = f"Rename {shown(close_titles[0])}, if that is it. " if close_titles else ""
            raise ValueError(
                f"{place}has no column for factor {shown(name)}, only {shown(list(titles))}. "
                f"{advice}If the factor is new, add its column, and fill in the value that the old "
                "runs used."
            )
    return [matches[0] for matches in columns]


def holds_units(factors: Factors, cells: Sequence[Any]) -> bool:
    """Tell whether the row below the header has units, and no value of any factor."""
    has_unit = False
    for factor, cell in zip(factors.by_position, cells, strict=True):
        text = str(cell).strip()
        if factor.level_labels and text and level_in_cell(factor, cell) >= 0:
            return False
        if is_blank(text):
            has_unit |= text == "-" and not factor.level_labels
            continue
        if not _UNIT.fullmatch(text) or _NOT_A_UNIT.search(text):
            return False
        # A choice's unknown label is no unit, and a lone 1 may be a value.
        has_unit |= not factor.level_labels and text != "1" and text.casefold() != "inf"
    numbers = [cell for cell in cells if str(cell).strip() == "1"]
    return has_unit and 2 * len(numbers) < len(cells)
