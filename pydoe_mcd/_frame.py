"""Designs as DataFrames. Only this module touches pandas."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from ._arguments import shown
from ._extras import needing
from ._factor_specs import read_factor
from ._factors import Choices, columns_of, request
from ._functions import mcd
from ._types import Ints, Seed

if TYPE_CHECKING:
    import pandas


def mcd_frame(
    factors: Mapping[Any, Any],
    samples: SupportsIndex | None = None,
    criterion: str | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool = True,
    progress: bool | None = None,
    seed: Seed = None,
) -> "pandas.DataFrame":
    """Generate a marginally coupled design of named factors, in their own units.

    Parameters
    ----------
    factors : dict
        Maps each name to a list of choices, a ``(low, high)`` tuple of numbers for a uniform
        range, or a SciPy distribution. Other tuples, ranges and arrays are choices.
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
    with needing("pandas", "frame", "mcd_frame"):
        import pandas

    if not isinstance(factors, Mapping) or not factors:
        kind = ValueError if isinstance(factors, Mapping) else TypeError
        raise kind(
            "factors must be a dict of at least one factor, such as "
            f"{{'metal': ['steel', 'brass'], 'heat': (20, 80)}}, got {shown(factors)}."
        )
    read = [read_factor(name, spec) for name, spec in factors.items()]
    design = mcd(
        *request(read), samples, criterion, iterations, strict=strict, progress=progress, seed=seed
    )
    columns = [
        _labelled(column, factor.labels) if isinstance(factor, Choices) else column
        for factor, column in zip(read, columns_of(design, read), strict=True)
    ]
    return pandas.DataFrame(dict(zip(factors, columns, strict=True)))


def _labelled(levels: Ints, labels: Sequence[Any]) -> Any:
    import pandas

    kinds = {type(label.item() if _is_numpy_number(label) else label) for label in labels}
    if kinds <= {str, np.str_}:
        return pandas.Categorical.from_codes(levels, pandas.Index(map(str, labels)))
    if kinds in ({bool}, {int}, {float}):
        values = np.array(labels)
        if values.dtype.kind != "f" or kinds == {float}:  # huge integers can turn into floats
            return values[levels]
    # As objects, None does not become NaN, nor 1 become 1.0 beside 2.5.
    return pandas.Series(np.fromiter(labels, object, len(labels))[levels], dtype=object)


def _is_numpy_number(label: Any) -> bool:
    return isinstance(label, np.generic) and label.dtype.kind in "biuf"
