"""`Space`."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias

from pydoe_mcd._cube.options import CriterionName
from pydoe_mcd._files.factor_table import read_factor_table
from pydoe_mcd._model.factors.frames import next_index, require_pandas, to_frame
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._report.checker.report import Report
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Seed

from . import description
from .space_plot import plot_runs
from .study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure
    from pandas import DataFrame

_Constraint: TypeAlias = "str | Callable[[DataFrame], Any] | None"
_Correlations: TypeAlias = "Mapping[Any, float] | DataFrame | str | PathLike[str] | None"
_Runs: TypeAlias = "DataFrame | str | PathLike[str]"


@public
class Space:
    """The inputs of a study, by name and in their own units.

    Parameters
    ----------
    factors : dict
        Maps each name to a `Real`, an `Integer` or a `Choice`; to a list of labels or a
        ``(low, high)`` tuple, for short; or to a SciPy distribution.
    constraint : str or callable, optional
        Which runs are possible: an expression such as ``"metal != 'brass' or heat < 50"``, or a
        function from a DataFrame of candidates to one boolean per row. Linear equalities such as
        ``"a + b + c == 1"`` work in an expression.
    when : dict, optional
        Makes factors exist only in some runs, as in ``{"momentum": "optimizer == 'sgd'"}``.
        Elsewhere they are missing.
    correlations : dict, DataFrame or path, optional
        Spearman's rank correlations, as in ``{("porosity", "permeability"): 0.8}``, or as a matrix
        with names on both sides. A pair that is not listed has none.

    Examples
    --------
    >>> from pydoe_mcd import Integer, Space
    >>> space = Space({"metal": ["steel", "brass"], "heat": (20, 80), "layers": Integer(1, 5)})
    >>> runs = space.sample(10, seed=0)
    >>> sorted(runs.layers[runs.metal == "brass"].tolist())
    [1, 2, 3, 4, 5]
    """

    def __init__(
        self,
        factors: Mapping[Any, Any],
        *,
        constraint: _Constraint = None,
        when: Mapping[Any, str] | None = None,
        correlations: _Correlations = None,
    ) -> None:
        self._study = Study(Factors(factors), constraint, when, correlations)
        self._constraint = constraint

    @classmethod
    def read(
        cls,
        path: "str | PathLike[str]",
        *,
        constraint: _Constraint = None,
        correlations: _Correlations = None,
    ) -> "Space":
        """Read a CSV file with one row per factor, under a header such as name,low,high,levels.

        A column named `when` holds the conditions.
        """
        factors, when = read_factor_table(path)
        given = {"when": when, "correlations": correlations}
        # A subclass written for 0.2.0 takes neither.
        stated: Any = {name: own for name, own in given.items() if own is not None}
        return cls(factors, constraint=constraint, **stated)

    @property
    def factors(self) -> dict[Any, Any]:
        """A new dict of the factors, with lists as `Choice` and tuples as `Real`."""
        return {name: kind.as_given for name, kind in self._study.factors.items()}

    @property
    def constraint(self) -> _Constraint:
        return self._constraint

    @property
    def when(self) -> dict[Any, str] | None:
        """A new dict of the conditions."""
        return copy(self._study.when)

    @property
    def correlations(self) -> dict[tuple[Any, Any], float] | None:
        """A new dict of the correlations, also if they were given as a matrix."""
        return copy(self._study.correlations)

    def describe(self) -> "DataFrame":
        """Return what was understood, with a row per factor.

        The mean and the 5% and 95% points are the factor's own, before any rule cuts it.
        """
        require_pandas("Space.describe")
        import pandas

        rows = description.rows(self._study)
        index = pandas.Index(list(rows), name="factor", tupleize_cols=False)
        return pandas.DataFrame(list(map(tuple, rows.values())), index, list(description.TITLES))

    def _repr_html_(self) -> str:
        return description.as_html(description.rows(self._study))

    def sample(
        self,
        samples: SupportsIndex,
        criterion: CriterionName | Literal["auto"] | None = "auto",
        iterations: SupportsIndex | None = None,
        *,
        strict: bool = False,
        progress: bool | None = None,
        seed: Seed = None,
        scramble: bool = False,
    ) -> "DataFrame":
        """Return a design of `samples` runs, one per row, of which any first part is even too.

        ``"auto"`` is ``"uniform"``, or no criterion past its limit of 1,000 factors.
        `scramble` puts each value at random in its cell, so that several seeds give an honest
        error bar. The other arguments are as in `mcd`. A warning comes only for what harms the
        study, such as repeated runs.
        """
        require_pandas("Space.sample")
        runs = self._study.add(
            self._study.no_runs(),
            samples,
            criterion=criterion,
            iterations=iterations,
            strict=strict,
            scramble=scramble,
            progress=progress,
            seed=seed,
        )
        return to_frame(runs)

    def augment(
        self,
        runs: _Runs,
        samples: SupportsIndex,
        iterations: SupportsIndex | None = None,
        *,
        progress: bool | None = None,
        seed: Seed = None,
        scramble: bool = False,
    ) -> "DataFrame":
        """Return `samples` new runs that fill the gaps of the old `runs`.

        Those are a DataFrame or the path of a CSV file, from any tool. Other columns are ignored.
        Runs outside the factors' ranges or labels are left out, with a warning.
        The index goes on from theirs, so that `pandas.concat` gives the whole study.
        The other arguments are as in `sample`.
        """
        require_pandas("Space.augment")
        old = self._study.read(runs)
        new = self._study.add(
            old.runs,
            samples,
            iterations=iterations,
            scramble=scramble,
            progress=progress,
            seed=seed,
        )
        return to_frame(new, start=next_index(runs, old.size))

    def check(self, runs: _Runs) -> Report:
        """Judge any table of runs, given as for `augment`. Start with the `problems`."""
        return self._study.check(self._study.read(runs))

    def plot(
        self,
        runs: _Runs,
        factor: Any = None,
        *,
        columns: Iterable[Any] | None = None,
        figure: "Figure | SubFigure | None" = None,
    ) -> "Figure":
        """Draw any table of runs as `plot` does, in the factors' own units.

        `factor` names the choice that gives the colours, and `columns` the factors to show.
        """
        return plot_runs(self._study.target, self._study.read(runs).runs, factor, columns, figure)

    def run_sizes(self, count: SupportsIndex = 5) -> list[int]:
        """Return the first sizes with exact designs, less those at which runs must repeat."""
        return self._study.run_sizes(count)

    def __getstate__(self) -> dict[str, Any]:
        factors = {name: kind.picklable() for name, kind in self._study.factors.items()}
        return {"factors": factors, "constraint": self._constraint} | self._stated()

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["factors"].items()
        factors = {name: own() if isinstance(own, partial) else own for name, own in stored}
        stated = {name: own for name, own in state.items() if name != "factors"}
        Space.__init__(self, factors, **stated)

    def _stated(self) -> dict[str, Any]:
        given = {
            "constraint": self._constraint,
            "when": self.when,
            "correlations": self.correlations,
        }
        return {name: own for name, own in given.items() if own is not None}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Space)
            and list(self._study.factors.items()) == list(other._study.factors.items())
            and self._constraint == other._constraint
            and (self.when or {}) == (other.when or {})
            and self._study.target.correlations.pairs == other._study.target.correlations.pairs
        )

    def __hash__(self) -> int:
        return hash(tuple(self._study.factors.names))

    def __repr__(self) -> str:
        stated = "".join(f", {name}={own!r}" for name, own in self._stated().items())
        return f"Space({dict(self._study.factors.items())!r}{stated})"
