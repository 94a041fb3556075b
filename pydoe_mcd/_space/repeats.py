"""With no continuous factor, runs can repeat. Move such runs to rows that nothing uses."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice
from math import gcd, prod

import numpy as np

from .._checker.figures import distinct_rows
from .._types import Ints, Levels, Rng
from .._warnings import warn
from .._wording import counted
from .choice import Choice
from .factors import is_number
from .scales import Column
from .specs import Factors

_Row = tuple[int, ...]
_NEARBY = 32  # rows tried before any unused one will do


def without_repeats(
    factors: Factors, columns: list[Column], old: list[Column], movable: list[int], rng: Rng
) -> list[Column]:
    """Change numeric factors first, and then any of the `movable` ones. Weights are kept."""
    if factors.different_runs() is None or not _repeats(columns, old):
        return columns
    ranges = [kind._indices or range(0) for kind in factors.kinds]
    weighted = {j for j, choice in factors.choices.items() if choice._shares is not None}
    free = [j for j in movable if j not in weighted]
    numeric = [j for j in free if j in factors.numeric]
    table = _Rows(columns, old, ranges)
    for changing in [numeric, free] if numeric != free else [free]:
        if changing and table.vacate(changing, rng):
            for j in changing:
                table.restore_counts(j, Counter(columns[j].tolist()))
    return list(np.array(table.rows, np.int64).T)


def distinct_levels(new: Ints, old: Ints, levels: Levels, rng: Rng) -> Ints:
    """Do the same for a categorical array that stands alone, and warn of what still repeats."""
    factors = Factors({j: Choice(map(str, range(count))) for j, count in enumerate(levels)})
    columns = without_repeats(factors, list(new.T), list(old.T), factors.categorical, rng)
    warn_of_repeats(factors, columns, list(old.T), factors.different_runs(), "")
    return np.column_stack(columns)


def _repeats(columns: list[Column], old: list[Column]) -> int:
    """Count the new runs that repeat an old or an earlier one."""
    whole = [np.concatenate(pair) for pair in zip(old, columns, strict=True)]
    return len(columns[0]) - distinct_rows(whole) + (distinct_rows(old) if len(old[0]) else 0)


class _Rows:
    def __init__(self, columns: list[Column], old: list[Column], ranges: list[range]) -> None:
        self.rows: list[_Row] = list(zip(*(column.tolist() for column in columns), strict=True))
        self._uses = Counter(zip(*(column.tolist() for column in old), strict=True))
        self._uses.update(self.rows)
        self._ranges = ranges

    def _move(self, run: int, row: _Row) -> None:
        self._uses[self.rows[run]] -= 1
        self._uses[row] += 1
        self.rows[run] = row

    def vacate(self, changing: list[int], rng: Rng) -> bool:
        """Move each repeated run, if its other factors leave an unused row. Tell if any moved."""
        others = [j for j in range(len(self._ranges)) if j not in changing]
        surveys: dict[_Row, Iterator[_Row]] = {}
        full, has_moved = set[_Row](), False
        for run, row in enumerate(self.rows):
            if self._uses[row] == 1 or (group := tuple(row[j] for j in others)) in full:
                continue
            if group not in surveys:
                surveys[group] = self._every_row(row, changing, int(rng.integers(2**62)))
            for rows in (islice(self._nearby(row, changing, run), _NEARBY), surveys[group]):
                if unused := next((new for new in rows if not self._uses[new]), None):
                    self._move(run, unused)
                    has_moved = True
                    break
            else:
                full.add(group)
        return has_moved

    def _nearby(self, row: _Row, changing: list[int], turn: int) -> Iterator[_Row]:
        for distance in range(1, min(_NEARBY, max(len(self._ranges[j]) for j in changing))):
            for place in range(turn, turn + len(changing)):
                j = changing[place % len(changing)]
                for index in (row[j] + distance, row[j] - distance)[:: 1 if turn % 2 else -1]:
                    if index in self._ranges[j]:
                        yield (*row[:j], index, *row[j + 1 :])

    def _every_row(self, row: _Row, changing: list[int], start: int) -> Iterator[_Row]:
        """Yield each row that differs only in these factors once, in an order that jumps about."""
        total, new = prod(len(self._ranges[j]) for j in changing), list(row)
        stride = total * 618 // 1000 + 1
        while gcd(stride, total) != 1:
            stride += 1
        for step in range(total):
            code = (start + step * stride) % total
            for j in changing:
                code, digit = divmod(code, len(self._ranges[j]))
                new[j] = self._ranges[j][digit]
            yield tuple(new)

    def restore_counts(self, j: int, wanted: Counter[int]) -> None:
        """Move runs from values with too many to values with too few, making no repeat.

        Of two values, the commoner always has a row that the other lacks. So even counts return.
        """
        holders: dict[int, list[int]] = defaultdict(list)
        for run, row in enumerate(self.rows):
            holders[row[j]].append(run)
        counts = Counter({index: len(runs) for index, runs in holders.items()})
        searches = {index: list(runs) for index, runs in holders.items()}
        surplus, lack = (sorted(gap.elements()) for gap in (counts - wanted, wanted - counts))
        last = None
        for source, target in zip(surplus, lack, strict=True):
            if (source, target) != last:
                last, untried = (source, target), iter(searches[source])
            for run in untried:
                row = self.rows[run]
                if row[j] == source and not self._uses[new := (*row[:j], target, *row[j + 1 :])]:
                    self._move(run, new)
                    break


def warn_of_repeats(
    factors: Factors,
    columns: list[Column],
    old: list[Column],
    different: int | None,
    cause: str,
    *,
    is_counted: bool = True,
) -> None:
    """`different` is how many runs exist, and `cause` why runs repeat although enough do."""
    if different is None or not (repeats := _repeats(columns, old)):
        return
    lost = f"{counted(repeats, 'run')} of {len(columns[0])} {'repeat' + 's' * (repeats == 1)}"
    if len(columns[0]) - repeats + (distinct_rows(old) if len(old[0]) else 0) < different:
        warn(f"{lost} another, although {different} different runs exist: {cause}.")
        return
    exist = f"Only {counted(different, 'different run')} {'exist' + 's' * (different == 1)}"
    if not is_counted:
        exist = f"The search of the region found only {counted(different, 'different run')}"
    message = f"{exist}, so {lost} another. Use fewer runs, unless the simulator is random."
    for j, choice in factors.choices.items():
        if len(choice.labels) == 2 and all(map(is_number, choice.labels)):
            message += (
                f" Factor {factors.names[j]!r} is a list, so it has just those two values. For the "
                "range between them, write a tuple, (low, high)."
            )
            break
    warn(message)
