"""`mcd_frame`: named factors, with the defaults of `mcd`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, SupportsIndex

from pydoe_mcd._cube.options import CriterionName, read_options
from pydoe_mcd._model.factors.frames import require_pandas, to_frame
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.target import Target
from pydoe_mcd._sampling.fill.fill import fill
from pydoe_mcd._sampling.fill.job import Settings
from pydoe_mcd._support import arguments
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Seed
from pydoe_mcd._support.wording import Wording

if TYPE_CHECKING:
    import pandas


@public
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
    target = Target(Factors(factors))
    count = arguments.optional_count("samples", samples, 1)
    options = read_options(criterion, iterations, progress)
    rng = arguments.generator(seed)
    settings = Settings(options, rng, Wording(), arguments.flag("strict", strict))
    return to_frame(fill(target, None, count, settings))
