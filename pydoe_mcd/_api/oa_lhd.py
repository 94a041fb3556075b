"""`oa_lhd`, in the style of pyDOE and of pydoe."""

from collections.abc import Callable
from functools import wraps
from numbers import Number
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike

from pydoe_mcd._cube import pipeline
from pydoe_mcd._cube.options import CriterionName, read_options
from pydoe_mcd._support import arguments
from pydoe_mcd._support.design import Design
from pydoe_mcd._support.public import public
from pydoe_mcd._support.tables import frame_names, read_levels
from pydoe_mcd._support.types import Floats, Seed
from pydoe_mcd._support.wording import Wording


def _is_count(value: Any) -> bool:
    return isinstance(value, Number | str) or getattr(value, "ndim", None) == 0


def _with_pydoes_seed(function: Callable[..., Any]) -> Callable[..., Any]:
    """Read a second positional argument after an array as the seed, as pydoe does."""

    @wraps(function)
    def call(*positional: Any, **named: Any) -> Any:
        has_array = len(positional) == 2 and not (positional[0] is None or _is_count(positional[0]))
        if has_array and "seed" not in named:
            return function(positional[0], seed=positional[1], **named)
        return function(*positional, **named)

    return call


@overload
def oa_lhd(
    n: int | np.integer[Any],
    samples: SupportsIndex | None = None,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strength: SupportsIndex = 2,
    levels: SupportsIndex | None = None,
    progress: bool | None = None,
    seed: Seed = None,
) -> Design: ...


@overload
def oa_lhd(
    array: ArrayLike,
    positional_seed: Seed = None,
    /,
    *,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    progress: bool | None = None,
    seed: Seed = None,
) -> Floats: ...


@overload
def oa_lhd(
    *,
    array: ArrayLike | None = None,
    oa: ArrayLike | None = None,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    progress: bool | None = None,
    seed: Seed = None,
) -> Floats: ...


@public
@_with_pydoes_seed
def oa_lhd(
    n: SupportsIndex | ArrayLike | None = None,
    samples: SupportsIndex | None = None,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strength: SupportsIndex = 2,
    levels: SupportsIndex | None = None,
    progress: bool | None = None,
    seed: Seed = None,
    array: ArrayLike | None = None,
    oa: ArrayLike | None = None,
) -> Design | Floats:
    """Generate a Latin hypercube based on an orthogonal array (Tang, 1993).

    Parameters
    ----------
    n : int
        The number of factors. An array with that many columns is built.
    array, oa : array_like or DataFrame
        In place of `n`: your own array, with mixed levels and any sortable labels. As in pydoe,
        a second argument by position is then the seed.
    samples : int, optional
        The number of runs, a multiple of ``levels**strength``. The default is the fewest.
    strength : {2, 3}
        How many columns at a time fill their grid evenly.
    levels : int, optional
        A prime power. The default is the largest that `samples` allows.
    criterion, iterations, progress, seed
        As in `mcd`. The optimiser keeps the array's strata.

    Returns
    -------
    Design or ndarray
        Given `n`, the array and the hypercube, with ``floor(continuous * levels) == categorical``.
        Given an array, the hypercube alone.

    Examples
    --------
    >>> from pydoe_mcd import oa_lhd
    >>> array, hypercube = oa_lhd(4, samples=25, seed=0)
    >>> bool(((hypercube * 5).astype(int) == array).all())
    True
    >>> oa_lhd([[-1, -1], [-1, 1], [1, -1], [1, 1]], seed=0).shape
    (4, 2)
    """
    given = [value for value in (n, array, oa) if value is not None]
    if len(given) != 1:
        raise TypeError("oa_lhd needs either n, the number of factors, or an array, but not both.")
    options = read_options(criterion, iterations, progress)
    strength = arguments.one_of("strength", strength, (2, 3))
    if _is_count(n):
        return pipeline.built_oa_design(
            arguments.factor_count("n", n),
            arguments.optional_count("samples", samples, 1),
            strength,
            None if levels is None else arguments.prime_power("levels", levels),
            options,
            arguments.generator(seed),
        )
    if samples is not None or levels is not None or strength != 2:
        raise TypeError("An array fixes samples, levels and strength, so omit those.")
    codes, counts = read_levels("array", given[0])
    if not counts:
        raise ValueError(f"array must have at least one column, got shape {codes.shape}.")
    rng, wording = arguments.generator(seed), Wording(categorical=frame_names(given[0]))
    return pipeline.given_oa_design(codes, counts, options, rng, wording).continuous
