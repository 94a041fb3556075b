"""The functions in the style of pyDOE."""

from collections.abc import Iterable
from numbers import Number
from typing import Any, SupportsIndex, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as arguments
from . import _pipeline as pipeline
from ._design import Design
from ._options import read_options
from ._plan.sizes import default_sizes
from ._tables import read_levels
from ._types import Floats, Seed

_MOST_SIZES = 1000


def mcd(
    n: SupportsIndex,
    levels: Iterable[SupportsIndex],
    samples: SupportsIndex | None = None,
    criterion: str | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool = True,
    keep_grid: bool = False,
    progress: bool | None = None,
    seed: Seed = None,
) -> Design:
    """Generate a marginally coupled design.

    The categorical factors form an orthogonal array and the continuous ones a Latin hypercube.
    The runs at each level of each categorical factor are a smaller Latin hypercube too.

    Parameters
    ----------
    n : int
        The number of continuous factors.
    levels : sequence of int
        One level count per categorical factor.
    samples : int, optional
        The number of runs, which is never changed. The default is the smallest exact size with
        at least ``1 + n + sum(s - 1)`` runs.
    criterion : {"center", "maxpro", "maximin", "discrepancy", "correlation"}, optional
        What to optimise; the abbreviations of ``lhs`` work too. With any of them the points sit
        at cell centres. By default each has a uniform position in its cell. At some sizes,
        spreading the points takes an array with fewer distinct combinations.
    iterations : int, optional
        Sweeps of about ``samples * n`` proposed moves. The default follows the size of the
        problem, and 0 turns optimisation off.
    strict : bool
        What to do if no exact design has `samples` runs: raise, or return the closest and warn.
    keep_grid : bool
        Make the optimiser keep the ``s`` by ``s`` grids of a design with ``s**u`` runs.
    progress : bool, optional
        Force the progress bar on or off. By default it shows for long, interactive work.
    seed : optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Design
        ``categorical`` holds level numbers from 0, and ``continuous`` values in ``[0, 1)``.

    Raises
    ------
    ValueError
        If `strict` and there is no exact design of that size. The message offers sizes that work.

    Examples
    --------
    >>> from pydoe_mcd import mcd
    >>> categorical, continuous = mcd(4, [3, 3, 3], samples=27, seed=0)
    >>> categorical.shape, continuous.shape
    ((27, 3), (27, 4))

    The nine runs at one level take one value from each ninth of a range:

    >>> sorted((continuous[categorical[:, 0] == 2, 1] * 9).astype(int).tolist())
    [0, 1, 2, 3, 4, 5, 6, 7, 8]
    """
    return pipeline.coupled_design(
        arguments.factor_count("n", n),
        arguments.level_counts(levels),
        arguments.optional_count("samples", samples, 1),
        read_options(criterion, iterations, progress),
        arguments.generator(seed),
        strict=arguments.flag("strict", strict),
        keep_grid=arguments.flag("keep_grid", keep_grid),
    )


@overload
def oa_lhd(
    n: int | np.integer[Any],
    samples: SupportsIndex | None = None,
    criterion: str | None = None,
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
    *,
    criterion: str | None = None,
    iterations: SupportsIndex | None = None,
    progress: bool | None = None,
    seed: Seed = None,
) -> Floats: ...


def oa_lhd(  # type: ignore[misc]
    n: Any = None,
    samples: Any = None,
    criterion: str | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strength: Any = 2,
    levels: Any = None,
    progress: bool | None = None,
    seed: Seed = None,
    array: Any = None,
) -> Design | Floats:
    """Generate a Latin hypercube based on an orthogonal array (Tang, 1993).

    Parameters
    ----------
    n : int
        The number of factors. An array with that many columns is built.
    array : array_like or DataFrame
        In place of `n`: your own array, with mixed levels and any sortable labels.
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
    if (n is None) == (array is None):
        raise TypeError("oa_lhd needs either n, the number of factors, or an array, but not both.")
    options, rng = read_options(criterion, iterations, progress), arguments.generator(seed)
    strength = arguments.one_of("strength", strength, (2, 3))
    if array is None and (isinstance(n, Number | str) or getattr(n, "ndim", None) == 0):
        return pipeline.built_oa_design(
            arguments.factor_count("n", n),
            arguments.optional_count("samples", samples, 1),
            strength,
            None if levels is None else arguments.prime_power("levels", levels),
            options,
            rng,
        )
    if samples is not None or levels is not None or strength != 2:
        raise TypeError(
            "An array fixes samples, levels and strength, so omit those, and pass seed by name."
        )
    codes, counts = read_levels("array", n if array is None else array)
    if not counts:
        raise ValueError(f"array must have at least one column, got shape {codes.shape}.")
    return pipeline.given_oa_design(codes, counts, options, rng).continuous


def couple(
    categorical: ArrayLike,
    n: SupportsIndex,
    criterion: str | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool = True,
    progress: bool | None = None,
    seed: Seed = None,
) -> Design:
    """Add coupled continuous columns to a categorical table, leaving its rows in order.

    Parameters
    ----------
    categorical : array_like or DataFrame of shape (N, m)
        Any sortable labels; sorted order gives the level numbers. Its balance is taken as given.
    n : int
        The number of continuous factors.
    strict : bool
        What to do if the columns cannot be coupled and free of cascades: raise, or warn.
    criterion, iterations, progress, seed
        As in `mcd`.

    Examples
    --------
    >>> from pydoe_mcd import check, couple
    >>> table = [[metal, coat] for metal in ("steel", "brass") for coat in "abc"] * 2
    >>> design = couple(table, 3, seed=0)
    >>> design.categorical[:2].tolist(), check(*design).exact
    ([[1, 0], [1, 1]], True)
    """
    return pipeline.coupled_to_table(
        *read_levels("categorical", categorical),
        arguments.factor_count("n", n),
        read_options(criterion, iterations, progress),
        arguments.generator(seed),
        strict=arguments.flag("strict", strict),
    )


def run_sizes(
    n: SupportsIndex, levels: Iterable[SupportsIndex], count: SupportsIndex = 5
) -> list[int]:
    """Return the default size of ``mcd(n, levels)``, then the next sizes with exact designs.

    The list is shorter than `count` only if the size limit is reached.

    Examples
    --------
    >>> from pydoe_mcd import run_sizes
    >>> run_sizes(4, [3, 3, 3], count=3)
    [18, 27, 36]
    """
    wanted = arguments.count("count", count)
    if wanted > _MOST_SIZES:
        raise ValueError(f"count is limited to {_MOST_SIZES} sizes, got {arguments.shown(wanted)}.")
    return default_sizes(arguments.factor_count("n", n), arguments.level_counts(levels), wanted)
