"""Tables of runs as DataFrames."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from .. import _arguments as arguments
from .._extras import needing
from .._options import CriterionName, read_options
from .._types import Ints, Seed
from .._wording import Wording
from .choice import Choice
from .sampling import sample
from .scales import Column
from .specs import Factors

if TYPE_CHECKING:
    import pandas


def mcd_frame(
    factors: Mapping[Any, Any],
    samples: SupportsIndex | None = None,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool = True,
    progress: bool | None = None,
    seed: Seed = None,
) -> "pandas.DataFrame":
    """Generate a marginally coupled design of named factors, in their own units.

    This is `Space(factors).sample` with the defaults and the warnings of `mcd`.

    Parameters
    ----------
    factors : dict
        Maps each name to a list of choices, a ``(low, high)`` tuple of numbers for a uniform
        range, a `Real`, `Integer` or `Choice`, or a SciPy distribution. Other tuples, ranges and
        arrays are choices.
    samples, criterion, iterations, strict, progress, seed
        As in `mcd`.

    Returns
    -------
    DataFrame
        One row per run and one column per factor. Labels keep their types, text labels form
        ``Categorical`` columns, and discrete distributions give integers.

    Examples
    --------
    >>> from pydoe_mcd import mcd_frame
    >>> frame = mcd_frame({"metal": ["steel", "brass"], "heat": (20, 80)}, 6, "center", seed=0)
    >>> sorted((frame.heat[frame.metal == "brass"] // 20).tolist())
    [1.0, 2.0, 3.0]
    """
    require_pandas("mcd_frame")
    named = Factors(factors)
    columns = sample(
        named,
        arguments.optional_count("samples", samples, 1),
        read_options(criterion, iterations, progress),
        arguments.generator(seed),
        Wording(),
        strict=arguments.flag("strict", strict),
    )
    return to_frame(named, columns)


def require_pandas(user: str) -> None:
    with needing("pandas", "frame", user):
        import pandas  # noqa: F401


def to_frame(
    factors: Factors, columns: list[Column], *, start: int = 0, copy: bool = False
) -> "pandas.DataFrame":
    import pandas

    index = pandas.RangeIndex(start, start + len(columns[0]))
    values = [
        _labelled(column, kind, index) if isinstance(kind, Choice) else kind._values(column)
        for kind, column in zip(factors.kinds, columns, strict=True)
    ]
    return pandas.DataFrame(dict(zip(factors.names, values, strict=True)), index, copy=copy)


def _labelled(levels: Ints, choice: Choice, index: Any) -> Any:
    import pandas

    labels = choice.labels
    kinds = {type(label.item() if _is_numpy_number(label) else label) for label in labels}
    if kinds <= {str, np.str_}:
        return pandas.Categorical.from_codes(levels, pandas.Index(map(str, labels)), choice.ordered)
    if kinds in ({bool}, {int}, {float}):
        values = np.array(labels)
        if values.dtype.kind != "f" or kinds == {float}:  # huge integers can turn into floats
            return values[levels]
    # As objects, None does not become NaN, nor 1 become 1.0 beside 2.5.
    return pandas.Series(choice._values(levels), index, dtype=object)


def _is_numpy_number(label: Any) -> bool:
    return isinstance(label, np.generic) and label.dtype.kind in "biuf"


def next_index(runs: Any, count: int) -> int:
    """Return a row number after all that a table of `count` runs has."""
    labels = runs.index.tolist() if hasattr(runs, "iloc") else []
    return max(
        (int(x) + 1 for x in labels if isinstance(x, int | float) and x % 1 == 0), default=count
    )
