"""Tell what each column of a table of runs holds, by its title."""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

from pydoe_mcd._files.tables.escaping import TitleFinder, level_in_cell
from pydoe_mcd._files.tables.sheet import Wanted
from pydoe_mcd._files.tables.words import UNIT_SUFFIX, is_blank, unit_of
from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._support.arguments import nearest, shown
from pydoe_mcd._support.warnings import warn

RUN_ID = "run"  # the title of the column that numbers the runs
# A column's key is the same in every file of a study. A factor's is its position among the factors.
# Any other is ID, RESULT, or a title and how often that title came before.
Key = Hashable
ID, RESULT = ("run",), ("result",)
_MAX_SEARCHED_TITLES = 1000  # for a near match to a missing name
# As Optuna, scikit-learn, MLflow and Ray Tune title a parameter's column.
_PREFIX = re.compile(r"(?:params?|parameters?|config)[_./:] ?(?=.)", re.IGNORECASE)
_NOT_A_UNIT = re.compile(
    r"log|\bln\b|coded|scaled|norm|predict|measured|actual|error|fail|pending|queued|running|tbd",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[\[(]?(?:1[\])]?$|1 ?/|[^0-9+#.,\u2212-]|-+[\])]?$).{0,24}", re.DOTALL)


def _undecorated(title: Any) -> str | None:
    """Return a title without its unit or a tuner's prefix, or None if it has neither."""
    if not isinstance(title, str):
        return None
    bare = title.strip()
    if (unit := UNIT_SUFFIX.search(bare)) and not _NOT_A_UNIT.search(unit[0]):
        bare = bare[: unit.start()]
    if prefix := _PREFIX.match(bare):
        bare = bare[prefix.end() :]
    return bare if bare != title.strip() else None


class ColumnFinder:
    """Finds a name's column: by its exact title, then in another case, then with a decoration."""

    def __init__(self, names: Sequence[Any]) -> None:
        self._names, self._exact, self._finder = names, set(names), TitleFinder(names)

    def match(self, title: Any) -> tuple[int, int] | None:
        """Return the index of the name that a title gives, and how far it is from that name."""
        if (index := self._finder.level(title)) >= 0:
            return index, int(title not in self._exact)
        if (bare := _undecorated(title)) and (index := self._finder.level(bare)) >= 0:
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


class NoSuchResultError(ValueError):
    """No column has the result's name, which may still be an expression."""


class Titles:
    """The columns that are looked for: the factors, which may be none, and perhaps a result."""

    def __init__(
        self, factors: Mapping[Any, Factor], units: Mapping[Any, str], result: Any = None
    ) -> None:
        if result is not None and result in factors:
            raise ValueError(f"The result names the factor {shown(result)}. Name its own column.")
        self.names, self.factors = list(factors), list(factors.values())
        self.units, self.result = [units.get(name, "") for name in factors], result
        self.finder = ColumnFinder(self.names)
        self._of_results = ColumnFinder([RUN_ID] if result in (None, RUN_ID) else [RUN_ID, result])

    @property
    def wanted(self) -> Wanted:
        """The header has the most names of factors, or else of results."""
        return Wanted(
            "runs",
            lambda cells: self.finder.count(cells) + self._of_results.count(cells) / 4,
            lambda sheet: self.finder.count(sheet.header) == len(self.names),
        )

    def heads_results(self, header: Sequence[Any]) -> bool:
        """Tell whether a table has a column `run` and none of the factors."""
        is_numbered = any(map(_is_run_id, header))
        return is_numbered and bool(self.names) and not self.finder.count(header)

    def keys(self, header: Sequence[Any], place: str, *, has_factors: bool = True) -> list[Key]:
        """Return each column's key. `place` starts a message about the header."""
        positions = self._factor_columns(header, place) if has_factors else []
        known: dict[int, Key] = {position: j for j, position in enumerate(positions)}
        spare = {i: title for i, title in enumerate(header) if i not in known}
        if (position := self._result_column(spare, place)) is not None:
            known[position] = RESULT
        numbers = [i for i, title in spare.items() if _is_run_id(title) and i not in known]
        known |= dict.fromkeys(numbers[:1], ID)
        earlier = Counter[Any]()
        for i, title in enumerate(header):
            known.setdefault(i, (title, earlier[title]))
            earlier[title] += 1
        return [known[i] for i in range(len(header))]

    def _factor_columns(self, header: Sequence[Any], place: str) -> list[int]:
        columns = self.finder.columns(header)
        for name, matches in zip(self.names, columns, strict=True):
            if len(matches) > 1:
                raise ValueError(
                    f"{place}has {len(matches)} columns for factor {shown(name)}. Rename one."
                )
            if not matches:
                spare = [str(t) for t in header[:_MAX_SEARCHED_TITLES] if not self.finder.match(t)]
                close = get_close_matches(str(name), spare, 1)
                advice = f"Rename {shown(close[0])}, if that is it. " if close else ""
                raise ValueError(
                    f"{place}has no column for factor {shown(name)}, only {shown(list(header))}. "
                    f"{advice}If the factor is new, add its column, and fill in the value that the "
                    "old runs used."
                )
        return [matches[0] for matches in columns]

    def _result_column(self, titles: Mapping[int, Any], place: str) -> int | None:
        if self.result is None:
            return None
        (matches,) = ColumnFinder([self.result]).columns(list(titles.values()))
        if len(matches) > 1:
            raise ValueError(
                f"{place}has {len(matches)} columns for the result {shown(self.result)}. "
                "Rename one."
            )
        return list(titles)[matches[0]] if matches else None

    def no_result(self, titles: Mapping[Key, Any], place: str) -> ValueError:
        spare = [str(t) for key, t in titles.items() if not isinstance(key, int) and key != ID]
        advice = nearest(str(self.result), spare) if spare else "Add one, with a number per run."
        return NoSuchResultError(
            f"{place}has no column for the result {shown(self.result)}. {advice}"
        )

    def are_units(self, cells: Sequence[Any]) -> bool:
        """Tell whether the factors' cells below the header are units, and none is a value."""
        has_unit = False
        for factor, cell in zip(self.factors, cells, strict=True):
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

    def unit_in(self, title: Any, j: int) -> str:
        """Return the unit that a title adds to a factor's name, if any."""
        match = self.finder.match(title)
        return (unit_of(title) or "") if match == (j, 2) else ""

    def warn_of_other_units(self, source: str, units: Sequence[str]) -> None:
        """`units` are those that a table states for each factor."""
        others = [
            f"factor {shown(name)} is in {shown(own)}, but its column is in {shown(unit)}"
            for name, own, unit in zip(self.names, self.units, units, strict=True)
            if not is_blank(own) and not is_blank(unit) and not are_same_unit(own, unit)
        ]
        if others:
            warn(f"{source}: {'; '.join(others)}. Nothing is converted, so check the numbers.")


def _is_run_id(title: Any) -> bool:
    return isinstance(title, str) and title.casefold() == RUN_ID


def are_same_unit(first: str, second: str) -> bool:
    """Tell whether two spellings, such as °C and deg C, or m² and m^2, are of one unit."""

    def plain(unit: str) -> str:
        spelling = unicodedata.normalize("NFKC", unit).replace("\u03bc", "u")
        return re.sub(r"(?i:deg(?:rees?)?)|[°º\s^*·\[\](),]", "", spelling)

    return plain(first) == plain(second)
