"""The engines in the style of scipy.stats.qmc. Importing this module imports scipy.stats."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any, Literal, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from pydoe_mcd._cube import pipeline
from pydoe_mcd._cube.optimise.criteria import UNIFORM
from pydoe_mcd._cube.optimise.problem import Problem
from pydoe_mcd._cube.options import CriterionName, Options, read_options
from pydoe_mcd._sampling.fill.unit_cube import added_to
from pydoe_mcd._support import arguments
from pydoe_mcd._support.design import Design
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Floats, Seed
from pydoe_mcd._support.wording import Wording

_Optimization: TypeAlias = CriterionName | Literal["random-cd"] | None
_WORDING = Wording("n", "n=")


class _DesignEngine(qmc.QMCEngine):  # type: ignore[misc]
    """What both engines share. It holds no generator but `rng`, as `reset` restores no other."""

    def __init__(
        self,
        d: SupportsIndex,
        scramble: bool,
        optimization: _Optimization,
        rng: Seed,
        seed: Seed,
        **engine_arguments: Any,
    ) -> None:
        if rng is not None and seed is not None:
            raise TypeError("Give rng or seed, not both: they mean the same.")
        name, source = ("seed", seed) if rng is None else ("rng", rng)
        generator = arguments.generator(source, name)
        self.scramble = arguments.flag("scramble", scramble)
        read_options(optimization, None, None, "optimization")
        # SciPy's own optimisers swap entries freely, so `optimization` is never passed up.
        is_integer_seed = isinstance(source, Integral)
        super().__init__(
            d=arguments.factor_count("d", d), seed=source if is_integer_seed else generator
        )
        self.categorical: NDArray[np.int64] | None = None
        # `qmc_quad` and the `sample` method of distributions rebuild an engine from these.
        self._optimization = optimization
        self._init_quad = {"d": self.d, "scramble": True, "optimization": optimization}
        self._init_quad |= engine_arguments

    def _read_options(self) -> Options:
        """As in SciPy, `scramble` alone decides on centres, unless they are what was asked for."""
        options = read_options(self._optimization, None, None, "optimization")
        return replace(
            options, centred=not self.scramble or (options.centred and not options.criterion)
        )

    @abstractmethod
    def _design(self, runs: int) -> Design:
        """Draw a design of `runs` runs, which may be 0."""

    def _random(self, n: SupportsIndex = 1, *, workers: int = 1) -> Floats:
        self.categorical, continuous = self._design(arguments.count("n", n))
        return continuous

    def _empty(self, factors: int) -> Design:
        return Design(np.empty((0, factors), np.int64), np.empty((0, self.d)))

    def random_design(self, n: SupportsIndex) -> Design:
        """Draw runs, and return the categorical array with the continuous one.

        Parameters
        ----------
        n : int
            The number of runs.

        Returns
        -------
        Design

        Examples
        --------
        >>> from pydoe_mcd import MarginallyCoupled
        >>> categorical, continuous = MarginallyCoupled(2, [3], rng=0).random_design(6)
        >>> sorted(categorical[:, 0].tolist()), continuous.shape
        ([0, 0, 1, 1, 2, 2], (6, 2))
        """
        continuous = self.random(n)
        assert self.categorical is not None
        return Design(self.categorical.copy(), continuous)

    def reset(self) -> Any:
        """Return the engine to its first state, so that it draws the same runs again.

        Returns
        -------
        engine
            This engine.

        Examples
        --------
        >>> from pydoe_mcd import MarginallyCoupled
        >>> engine = MarginallyCoupled(2, [3], rng=0)
        >>> first = engine.random(6)
        >>> bool((engine.reset().random(6) == first).all())
        True
        """
        self._forget_draws()
        return super().reset()

    def _forget_draws(self) -> None:
        self.categorical = None


@public
class MarginallyCoupled(_DesignEngine):
    """Marginally coupled designs from a SciPy engine.

    Parameters
    ----------
    d : int
        The number of continuous factors.
    levels : sequence of int
        One level count per categorical factor.
    scramble : bool
        True puts each point at random in its cell, optimised or not, and False at the centre.
    optimization : str, optional
        A `criterion` of `mcd`, or ``"random-cd"`` for ``"discrepancy"``.
    strict : bool, optional
        As in `mcd`.
    rng, seed : optional
        Two names for anything that `numpy.random.default_rng` takes.
    sequential : bool
        False makes each draw a whole new design. True makes it `augment` the earlier ones, at any
        size; `optimization` then applies to the first draw, and `strict` to none.

    Attributes
    ----------
    categorical : ndarray or None
        The categorical array of the last draw.

    Examples
    --------
    >>> from pydoe_mcd import MarginallyCoupled
    >>> engine = MarginallyCoupled(4, [3, 3, 3], rng=0)
    >>> engine.random(27).shape, engine.categorical.shape
    ((27, 4), (27, 3))
    """

    # Defaults, for engines that version 0.1.0 pickled.
    sequential = False
    _drawn: Design | None = None

    def __init__(
        self,
        d: SupportsIndex,
        levels: Iterable[SupportsIndex] | None = None,
        *,
        scramble: bool = True,
        optimization: _Optimization = None,
        strict: bool | None = None,
        rng: Seed = None,
        seed: Seed = None,
        sequential: bool = False,
    ) -> None:
        # SciPy's distributions rebuild an engine with d=1 and no levels, to draw one margin.
        is_margin = levels is None and arguments.count("d", d) == 1
        self.levels = () if is_margin else arguments.level_counts(levels)
        self.strict = arguments.optional_flag("strict", strict)
        self.sequential = arguments.flag("sequential", sequential)
        coupling = {"levels": self.levels, "strict": strict, "sequential": sequential}
        super().__init__(d, scramble, optimization, rng, seed, **coupling)

    def _design(self, runs: int) -> Design:
        if runs == 0:
            return self._empty(len(self.levels))
        options = self._read_options()
        if not self.sequential:
            return self._new_design(runs, options, _WORDING, strict=self.strict)
        if self._drawn is None:
            options = replace(options, criterion=options.criterion or UNIFORM)
            new = self._new_design(
                runs, options, _WORDING._replace(warns_if_inexact=False), strict=False
            )
        else:
            options = replace(options, criterion=UNIFORM)
            new = added_to(self._drawn, self.levels, runs, options, self.rng)
        old = self._drawn or self._empty(len(self.levels))
        self._drawn = Design(np.vstack([old[0], new[0]]), np.vstack([old[1], new[1]]))
        return new

    def _new_design(
        self, runs: int, options: Options, wording: Wording, *, strict: bool | None
    ) -> Design:
        problem = Problem(self.levels)
        return pipeline.coupled_design(
            self.d, problem, runs, options, self.rng, wording, strict=strict
        )

    def _forget_draws(self) -> None:
        super()._forget_draws()
        self._drawn = None


@public
class OALatinHypercube(_DesignEngine):
    """Latin hypercubes based on orthogonal arrays, from a SciPy engine.

    Parameters
    ----------
    d : int
        The number of factors.
    strength, levels
        As in `oa_lhd`.
    scramble, optimization, rng, seed
        As in `MarginallyCoupled`.

    Attributes
    ----------
    categorical : ndarray or None
        The orthogonal array of the last draw.

    Examples
    --------
    >>> from pydoe_mcd import OALatinHypercube
    >>> OALatinHypercube(5, rng=0).random(16).shape
    (16, 5)
    """

    def __init__(
        self,
        d: SupportsIndex,
        *,
        strength: SupportsIndex = 2,
        levels: SupportsIndex | None = None,
        scramble: bool = True,
        optimization: _Optimization = None,
        rng: Seed = None,
        seed: Seed = None,
    ) -> None:
        self.strength = arguments.one_of("strength", strength, (2, 3))
        self.levels = None if levels is None else arguments.prime_power("levels", levels)
        super().__init__(d, scramble, optimization, rng, seed, strength=strength, levels=levels)

    def _design(self, runs: int) -> Design:
        if runs == 0:
            return self._empty(self.d)
        return pipeline.built_oa_design(
            self.d, runs, self.strength, self.levels, self._read_options(), self.rng, size_name="n"
        )
