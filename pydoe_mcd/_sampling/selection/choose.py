"""Check a request for rows, and choose them."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Ints, Rng
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import counted

CRITERIA = ("uniform", "maximin")
_MAX_FEW_LABELS = 50
_MAX_LABELS_PER_ROW = 0.75  # with more, a column holds the rows' names
_MAX_MAXIMIN_WORK = 2**38  # rows times chosen rows times columns: some minutes


def has_few_labels(labels: int, rows: int) -> bool:
    """Tell whether a column of text counts by default."""
    return labels <= _MAX_FEW_LABELS and are_repeated(labels, rows)


def are_repeated(labels: int, rows: int) -> bool:
    """Tell whether a column holds labels, rather than a name for each row."""
    return labels <= _MAX_LABELS_PER_ROW * rows


def require_request(criterion: Any, count: int, rows: int, taken: int) -> None:
    if not isinstance(criterion, str) or criterion.lower() not in CRITERIA:
        raise ValueError(f"The criterion must be 'uniform' or 'maximin', got {shown(criterion)}.")
    if count > rows - taken:
        rest = " that are not chosen yet" if taken else ""
        raise ValueError(
            f"The table has {counted(rows - taken, 'row')}{rest}, so {count:,} cannot be chosen. "
            "Ask for fewer."
        )


def choose(
    columns: Iterable[NDArray[Any]], rows: int, taken: Ints, count: int, criterion: str, rng: Rng
) -> Ints:
    """Return the positions of `count` more rows. `Points.of` says what the columns hold."""
    from .energy import by_energy
    from .maximin import by_maximin
    from .points import Points

    points = Points.of(columns, rows)
    if count < rows - len(taken) and not (points.numbers.any() or len(points.labels)):
        warn("The rows do not differ in any column that counts, so the choice is arbitrary.")
    if criterion.lower() == "uniform":
        return by_energy(points, taken, count, rng)
    if rows * (count + len(taken)) * points.columns > _MAX_MAXIMIN_WORK:
        raise ValueError(
            "With 'maximin', the table's rows times its columns times the chosen rows are limited "
            "to 2**38. Choose fewer, or use 'uniform'."
        )
    return by_maximin(points, taken, count, rng)
