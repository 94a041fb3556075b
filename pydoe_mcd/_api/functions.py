"""The functions in the style of pyDOE."""

from collections.abc import Iterable
from typing import Any, SupportsIndex

from numpy.typing import ArrayLike

from pydoe_mcd._cube import pipeline
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.options import CriterionName, read_options
from pydoe_mcd._cube.plan.sizes import listed_sizes
from pydoe_mcd._support import arguments
from pydoe_mcd._support.design import Design
from pydoe_mcd._support.public import public
from pydoe_mcd._support.tables import frame_names, read_levels, read_old_design
from pydoe_mcd._support.types import Seed
from pydoe_mcd._support.wording import Wording


@public
def mcd(
    n: SupportsIndex,
    levels: Iterable[SupportsIndex],
    samples: SupportsIndex | None = None,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool | None = None,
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
    criterion : {"uniform", "maxpro", "maximin", "discrepancy", "correlation", "center"}, optional
        What to optimise; the abbreviations of ``lhs`` work too. With any of them the points sit
        at cell centres. By default each has a uniform position in its cell. At some sizes,
        spreading the points takes an array with fewer distinct combinations.
    iterations : int, optional
        Sweeps of about ``samples * n`` proposed moves. The default follows the size of the
        problem, and 0 turns optimisation off.
    strict : bool, optional
        By default the design is exact wherever it can be. At any other size it is the closest,
        with a warning that names the nearest exact sizes. True raises an error there instead.
        False also gives up some coupling where that would tie runs together.
    keep_grid : bool
        Keep the ``s`` by ``s`` grids of a design with ``s**u`` runs, even with a criterion, or
        where they tie two columns within a level.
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
        If `strict` is True and that size has no exact design. The message offers sizes that do.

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
        Problem(arguments.level_counts(levels)),
        arguments.optional_count("samples", samples, 1),
        read_options(criterion, iterations, progress),
        arguments.generator(seed),
        Wording(),
        strict=arguments.optional_flag("strict", strict),
        keep_grid=arguments.flag("keep_grid", keep_grid),
    )


@public
def couple(
    categorical: ArrayLike,
    n: SupportsIndex,
    criterion: CriterionName | None = None,
    iterations: SupportsIndex | None = None,
    *,
    strict: bool | None = None,
    progress: bool | None = None,
    seed: Seed = None,
) -> Design:
    """Add coupled continuous columns to a categorical table, leaving its rows in order.

    Parameters
    ----------
    categorical : array_like or DataFrame of shape (N, m)
        Any sortable labels. Sorted order, or a Categorical's own, gives the level numbers. Its
        balance is taken as given.
    n : int
        The number of continuous factors.
    strict : bool, optional
        As in `mcd`, for coupling and cascades.
    criterion, iterations, progress, seed
        As in `mcd`.

    Returns
    -------
    Design
        The table as level numbers, and the new columns.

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
        Wording(categorical=frame_names(categorical)),
        strict=arguments.optional_flag("strict", strict),
    )


@public
def augment(
    design: Any,
    samples: SupportsIndex,
    iterations: SupportsIndex | None = None,
    *,
    levels: Iterable[SupportsIndex] | None = None,
    progress: bool | None = None,
    seed: Seed = None,
) -> Design:
    """Choose more runs that fill the gaps of a design, by the ``"uniform"`` criterion.

    Parameters
    ----------
    design : Design or (categorical, continuous)
        From any tool, and left as it is: level numbers from 0, and values on the unit cube.
    samples : int
        The number of new runs.
    levels : sequence of int, optional
        The level counts. The default is each column's highest level plus one, so give them if
        the runs so far may lack it.
    iterations, progress, seed
        As in `mcd`.

    Returns
    -------
    Design
        The new runs only, at the centres of cells that the old ones leave empty.

    Examples
    --------
    >>> import numpy as np
    >>> from pydoe_mcd import augment, check, mcd
    >>> old = mcd(2, [3], samples=12, seed=0)
    >>> new = augment(old, 12, seed=0)
    >>> check(*map(np.vstack, zip(old, new))).latin
    True
    """
    stated_counts = None if levels is None else arguments.level_counts(levels)
    old, counts = read_old_design(design, stated_counts)
    runs = arguments.count("samples", samples, 1)
    rng = arguments.generator(seed)
    options = read_options("uniform", iterations, progress)
    from pydoe_mcd._sampling.fill.unit_cube import added_to

    return added_to(old, counts, runs, options, rng)


@public
def run_sizes(
    n: SupportsIndex, levels: Iterable[SupportsIndex], count: SupportsIndex = 5
) -> list[int]:
    """Return the default size of ``mcd(n, levels)``, then the next sizes with exact designs.

    Parameters
    ----------
    n : int
        The number of continuous factors.
    levels : sequence of int
        One level count per categorical factor.
    count : int
        How many sizes to return.

    Returns
    -------
    list of int
        It is shorter than `count` only if the size limit is reached.

    Examples
    --------
    >>> from pydoe_mcd import run_sizes
    >>> run_sizes(4, [3, 3, 3], count=3)
    [18, 27, 36]
    """
    return listed_sizes(arguments.factor_count("n", n), arguments.level_counts(levels), count)
