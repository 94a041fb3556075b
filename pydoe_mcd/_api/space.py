"""`Space`, the front for named factors. It deals in DataFrames, and `Study` does the work."""

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from functools import partial
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, SupportsIndex, TypeAlias, overload

from pydoe_mcd._cube.options import CriterionName
from pydoe_mcd._files.factors.read import read_statement
from pydoe_mcd._files.factors.statement import Statement
from pydoe_mcd._files.output.factor_table import write_table
from pydoe_mcd._files.runs.inputs import inferred_factors
from pydoe_mcd._files.runs.several import renamed, several_results
from pydoe_mcd._model.factors.frames import next_index, to_frame, to_records
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.slips import refuse_other_spaces
from pydoe_mcd._report.checker.report import Report
from pydoe_mcd._support import arguments
from pydoe_mcd._support.public import public
from pydoe_mcd._support.types import Seed

from . import description
from .other_spaces import optuna_factors, salib_factors
from .space_plot import plot_runs
from .study import Study, require_few_results

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure
    from numpy.typing import ArrayLike
    from pandas import DataFrame

    from .analyses import Analyses
    from .analysis import Analysis

_Constraint: TypeAlias = "str | Callable[[DataFrame], Any] | None"
_Correlations: TypeAlias = "Mapping[Any, float] | DataFrame | str | PathLike[str] | None"
_Table: TypeAlias = "DataFrame | str | PathLike[str]"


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
        if isinstance(factors, Mapping):
            refuse_other_spaces(factors)
        self._study = Study(Factors(factors), constraint, when, correlations)
        self._constraint = constraint
        self._notes: dict[str, dict[Any, Any]] = {}  # from a table, as in `Statement`

    @classmethod
    def read(
        cls, source: _Table, *, constraint: _Constraint = None, correlations: _Correlations = None
    ) -> "Space":
        """Read a space from a table of factors.

        Parameters
        ----------
        source : path or DataFrame
            A CSV file, an ``.xlsx`` workbook or a DataFrame with one row per factor, under a header
            such as ``name,low,high,levels``. The columns ``when``, ``constraint`` and
            ``correlations`` hold its rules, and ``unit`` labels its descriptions and plots.
        constraint, correlations : optional
            As in `Space`. They are added to the table's own.

        Returns
        -------
        Space

        Examples
        --------
        >>> from pathlib import Path
        >>> from pydoe_mcd import Space
        >>> table = ["name,low,high,levels", "metal,,,steel|brass", "heat,20,80,"]
        >>> _ = Path("factors.csv").write_text("\\n".join(table))
        >>> Space.read("factors.csv")
        Space({'metal': Choice(['steel', 'brass']), 'heat': Real(20.0, 80.0)})
        """
        stated = read_statement(source).with_constraint(constraint).with_correlations(correlations)
        rules = {"when": stated.when, "correlations": stated.correlations}
        space = cls(stated.factors, constraint=stated.constraint, **rules)
        space._keep_notes(stated.plain_notes())
        return space

    def _keep_notes(self, notes: dict[str, dict[Any, Any]]) -> None:
        self._notes = notes
        self._study.units = Statement({}, notes=notes).units

    @classmethod
    def from_runs(cls, runs: _Table, columns: Iterable[Any]) -> "Space":
        """Guess the space of runs whose plan is lost. Call `describe` to see the guess.

        Each column gets the plainest factor that fits its values: labels, an ordered few, integers,
        or a range on a linear or a log scale. A range ends where the runs do.

        Parameters
        ----------
        runs : DataFrame or path
            A table with a row per run.
        columns : list of names
            Those that are inputs.

        Examples
        --------
        >>> import pandas as pd
        >>> from pydoe_mcd import Space
        >>> runs = pd.DataFrame({"metal": ["tin", "zinc"] * 2, "rate": [0.001, 0.01, 0.1, 1]})
        >>> Space.from_runs(runs, ["metal", "rate"]).describe().scale.tolist()
        ['even', 'log']
        """
        return cls(inferred_factors([runs], columns))

    @classmethod
    def from_salib(cls, problem: Mapping[str, Any]) -> "Space":
        """Make a space with the distributions that SALib's samplers draw from.

        Parameters
        ----------
        problem : dict
            SALib's, with ``names``, ``bounds`` and perhaps ``dists``. Its ``groups`` are not used,
            and draw a warning.

        Returns
        -------
        Space

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> Space.from_salib({"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1], [5, 9]]})
        Space({'a': Real(0.0, 1.0), 'b': Real(5.0, 9.0)})
        """
        return cls(salib_factors(problem))

    @classmethod
    def from_optuna(cls, distributions: Mapping[str, Any]) -> "Space":
        """Make a space from Optuna's distributions.

        Parameters
        ----------
        distributions : dict
            By name, as in a trial's ``distributions``.

        Returns
        -------
        Space

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> from optuna.distributions import FloatDistribution, IntDistribution
        >>> Space.from_optuna({"x": FloatDistribution(1, 9, log=True), "k": IntDistribution(1, 4)})
        Space({'x': Real(1.0, 9.0, log=True), 'k': Integer(1, 4)})
        """
        return cls(optuna_factors(distributions))

    def write(self, path: "str | PathLike[str]") -> None:
        """Save the factors and the rules as a table, which `read` gives back as an equal space.

        Parameters
        ----------
        path : str or path
            A workbook if it ends in ``.xlsx``, or else a CSV file. A file of that name is first
            kept under another, which a warning gives.

        Raises
        ------
        ValueError
            For what a table cannot hold, such as a function. Nothing is written then.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"heat": (20, 80), "load": (0, 10)}, constraint="load < heat / 5")
        >>> space.write("space.csv")
        >>> Space.read("space.csv") == space
        True
        """
        factors = dict(self._study.factors.items())
        rules = self._constraint, self.when, self.correlations
        write_table(Statement(factors, *rules, self._notes), path)

    @property
    def factors(self) -> dict[Any, Any]:
        """A new dict of the factors, with lists as `Choice` and tuples as `Real`."""
        return {name: factor.as_given for name, factor in self._study.factors.items()}

    @property
    def constraint(self) -> _Constraint:
        """The constraint, as it was given."""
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
        """Show what was understood of each factor, to look over before any run is made.

        Returns
        -------
        DataFrame
            A row per factor. The mean and the 5% and 95% points are the factor's own, before any
            rule cuts its range. There is a column ``unit`` if a table gave any.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"heat": (20, 80), "load": (0, 10)}, constraint="load < heat / 5")
        >>> space.describe()[["range", "mean", "rules"]]
                   range  mean            rules
        factor
        heat    20 to 80  50.0  load < heat / 5
        load     0 to 10   5.0  load < heat / 5
        """
        import pandas

        rows = description.rows(self._study)
        index = pandas.Index(list(rows), name="factor", tupleize_cols=False)
        frame = pandas.DataFrame(list(map(tuple, rows.values())), index, list(description.TITLES))
        return frame if self._study.units else frame.drop(columns="unit")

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
        """Plan runs, in an order that can be stopped early.

        Parameters
        ----------
        samples : int
            The number of runs, which is never changed.
        criterion : str or None
            What to optimise, as in `mcd`. ``"auto"`` is ``"uniform"``, or no criterion past its
            limit of 1,000 factors.
        iterations : int, optional
            Sweeps of the optimiser. The default follows the size of the problem.
        strict : bool
            True gives an exact marginally coupled design, or raises an error that offers sizes.
        progress : bool, optional
            Force the progress bar on or off. By default it shows for long, interactive work.
        seed : optional
            Anything that `numpy.random.default_rng` takes.
        scramble : bool
            Put each value at random in its cell, so that several seeds give an honest error bar.

        Returns
        -------
        DataFrame
            One row per run and one column per factor.

        Warns
        -----
        DesignWarning
            Only for what harms the study, such as repeated runs.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"metal": ["steel", "brass"], "heat": (20, 80)})
        >>> runs = space.sample(6, seed=0)
        >>> sorted(runs.heat.round().tolist())
        [25.0, 35.0, 45.0, 55.0, 65.0, 75.0]
        >>> runs.metal.value_counts().tolist()
        [3, 3]
        """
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
        runs: _Table,
        samples: SupportsIndex,
        iterations: SupportsIndex | None = None,
        *,
        progress: bool | None = None,
        seed: Seed = None,
        scramble: bool = False,
        result: Any = None,
    ) -> "DataFrame":
        """Plan more runs, which fill the gaps that the old ones leave.

        Parameters
        ----------
        runs : DataFrame or path
            The old runs, from any tool, or a CSV file or a workbook of them. Other columns are
            ignored. Runs outside the factors' ranges or labels are left out, with a warning.
        samples : int
            The number of new runs.
        iterations, progress, seed, scramble
            As in `sample`.
        result : name or array_like, optional
            As in `analyze`, to tell failed runs from the others. If they fail in one region, new
            runs keep out of it, and a warning says where. If not, their gaps are filled again.

        Returns
        -------
        DataFrame
            The new runs only. The index goes on from that of the old runs, so that
            `pandas.concat` gives the whole study.

        Examples
        --------
        >>> import pandas
        >>> from pydoe_mcd import Space
        >>> old = pandas.DataFrame({"heat": [22, 48, 71]})
        >>> new = Space({"heat": (20, 80)}).augment(old, 3, seed=0)
        >>> sorted(new.heat.round().tolist()), new.index.tolist()
        ([35.0, 55.0, 65.0], [3, 4, 5])
        """
        old = self._study.read(runs, result)
        new = self._study.add(
            old.runs,
            samples,
            results=old.results,
            iterations=iterations,
            scramble=scramble,
            progress=progress,
            seed=seed,
        )
        return to_frame(new, start=next_index(runs, old.run_count))

    @overload
    def analyze(
        self,
        runs: _Table,
        result: "list[str] | DataFrame",
        *,
        progress: bool | None = None,
        seed: Seed = None,
    ) -> "Analyses": ...

    @overload
    def analyze(
        self,
        runs: _Table,
        result: "str | int | ArrayLike",
        *,
        progress: bool | None = None,
        seed: Seed = None,
    ) -> "Analysis": ...

    def analyze(
        self, runs: _Table, result: Any, *, progress: bool | None = None, seed: Seed = None
    ) -> "Analysis | Analyses":
        """Say what the results of some runs show: which factors matter, and how sure that is.

        A surrogate model is fitted to the runs, and the figures are its own over this whole space.
        So the runs may come from any tool.

        Parameters
        ----------
        runs : DataFrame or path
            As in `augment`.
        result : name, array_like, list of names or DataFrame
            The name of a column of `runs`, an expression of columns such as ``"power / mass"``,
            or one number per run. A list of names, or a DataFrame, gives several results. A run has
            failed if its result is missing, not finite, or text such as ``FAILED``. The words
            ``pending``, ``queued`` and ``running`` mark a run that is still to come.
        progress : bool, optional
            Force the progress bar on or off.
        seed : optional
            Steers the numerical work. With none, the same runs always give the same findings.

        Returns
        -------
        Analysis, or Analyses for several results
            Print it, and read its `problems` before its figures.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"metal": ["steel", "brass"], "heat": (20, 80), "load": (1, 5)})
        >>> runs = space.sample(30, seed=0)
        >>> runs["stress"] = runs.heat + 20 * (runs.metal == "steel")
        >>> print(space.analyze(runs, "stress"))
        stress depends most on heat (75% of its variance) and metal (25%).
        It depends little on load (under 1%), though these runs could all miss 10% of the space.
        ...
        """
        from .analyses import analyses_of
        from .analysis import analysis_list

        fixed_seed = 0 if seed is None else int(arguments.generator(seed).integers(2**63))
        if (several := several_results(result, runs)) is None:
            return analysis_list(
                self, runs, [self._study.read(runs, result)], progress, fixed_seed
            )[0]
        require_few_results([name for name, _ in several])
        tables = [self._study.read(runs, each) for _, each in several]
        found = analysis_list(
            self, runs, list(map(renamed, tables, dict(several))), progress, fixed_seed
        )
        return analyses_of(dict(zip(dict(several), found, strict=True)))

    def records(self, runs: _Table) -> list[dict[Any, Any]]:
        """Return each run as a dict of plain Python values, to pass on as keyword arguments.

        Parameters
        ----------
        runs : DataFrame or path
            As in `augment`.

        Returns
        -------
        list of dict
            A factor that a run lacks is left out. A label is the very object that the space was
            given, even if that is None.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"penalty": [None, "l2"], "C": (0, 4)}, when={"C": "penalty == 'l2'"})
        >>> sorted(space.records(space.sample(2, seed=0)), key=len)
        [{'penalty': None}, {'penalty': 'l2', 'C': 2.0}]
        """
        return to_records(self._study.read(runs).runs)

    def check(self, runs: _Table) -> Report:
        """Judge any table of runs against this space.

        Parameters
        ----------
        runs : DataFrame or path
            As in `augment`.

        Returns
        -------
        Report
            Start with its `problems`, of which a good design has none.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"metal": ["steel", "brass"], "heat": (20, 80)})
        >>> runs = space.sample(20, seed=0)
        >>> space.check(runs).problems
        []
        >>> space.check(runs[runs.metal == "steel"]).problems
        ["A level is unused: factor 'metal' never takes ['brass']. Add runs with augment, ..."]
        """
        return self._study.check(self._study.read(runs))

    def plot(
        self,
        runs: _Table,
        factor: Any = None,
        *,
        columns: Iterable[Any] | None = None,
        figure: "Figure | SubFigure | None" = None,
    ) -> "Figure":
        """Draw any table of runs as `plot` does, in the factors' own units.

        Parameters
        ----------
        runs : DataFrame or path
            As in `augment`.
        factor : name, optional
            The choice whose labels give the colours. The default is the first that has no order.
        columns : sequence of names, optional
            The factors to show, at most 16. The default is all that have an order.
        figure : Figure or SubFigure, optional
            Where to draw. The default is a new pyplot figure.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"metal": ["steel", "brass"], "heat": (20, 80), "load": (0, 10)})
        >>> figure = space.plot(space.sample(12, seed=0), "metal")
        >>> len(figure.axes)
        3
        """
        return plot_runs(self._study, self._study.read(runs).runs, factor, columns, figure)

    def run_sizes(self, count: SupportsIndex = 5) -> list[int]:
        """Return the first sizes with exact designs, less those at which runs must repeat.

        Parameters
        ----------
        count : int
            How many sizes to look for.

        Returns
        -------
        list of int

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> Space({"metal": ["steel", "brass"], "coat": list("abc"), "heat": (20, 80)}).run_sizes(3)
        [6, 12, 18]
        """
        return self._study.run_sizes(count)

    def __getstate__(self) -> dict[str, Any]:
        factors = {name: factor.picklable() for name, factor in self._study.factors.items()}
        return {"factors": factors, "notes": self._notes} | self._stated()

    def __setstate__(self, state: dict[str, Any]) -> None:
        stored = state["factors"].items()
        factors = {name: spec() if isinstance(spec, partial) else spec for name, spec in stored}
        stated = {name: rule for name, rule in state.items() if name not in ("factors", "notes")}
        Space.__init__(self, factors, **stated)
        self._keep_notes(state.get("notes", {}))

    def _stated(self) -> dict[str, Any]:
        """Return the keyword arguments that state this space's rules."""
        rules = {
            "constraint": self._constraint,
            "when": self.when,
            "correlations": self.correlations,
        }
        return {name: rule for name, rule in rules.items() if rule is not None}

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Space)
            and list(self._study.factors.items()) == list(other._study.factors.items())
            and _stripped(self._constraint) == _stripped(other._constraint)
            and _stripped(self.when or {}) == _stripped(other.when or {})
            and self._study.target.correlations.pairs == other._study.target.correlations.pairs
        )

    def __hash__(self) -> int:
        return hash(tuple(self._study.factors.names))

    def __repr__(self) -> str:
        stated = "".join(f", {name}={rule!r}" for name, rule in self._stated().items())
        return f"Space({dict(self._study.factors.items())!r}{stated})"


def _stripped(rule: Any) -> Any:
    """Return a constraint or a dict of conditions without the spaces around its texts."""
    if isinstance(rule, dict):
        return {name: text.strip() for name, text in rule.items()}
    return rule.strip() if isinstance(rule, str) else rule
