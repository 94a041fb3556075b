"""`Analysis`: the findings as DataFrames."""

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from pydoe_mcd._files.runs.read import RunTable
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._report.findings.contents import Intervals, Table
from pydoe_mcd._report.findings.text import as_text
from pydoe_mcd._support.public import public
from pydoe_mcd._support.warnings import warn
from pydoe_mcd._support.wording import RowNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure
    from pandas import DataFrame

    from .space import Space


@public
class Analysis:
    """What the results of a study show. `Space.analyze` makes it.

    Each table is a DataFrame with the columns ``estimate``, ``low`` and ``high``, a 95% interval.
    Printed, an analysis starts with a few plain sentences. A notebook shows it as a page.

    Attributes
    ----------
    problems : list of str
        A sentence, with advice, for each reason not to trust the figures.
    summary : DataFrame
        The ``mean``, ``sd``, ``5%``, ``50%`` and ``95%`` of the result, over the whole space.
    means : DataFrame
        The mean result at each level of each choice, indexed by factor and label.
    first_order : DataFrame
        Each factor's Sobol index: the share of the variance that it explains alone.
    total_order : DataFrame
        The share that each factor has a part in, interactions included. Factors that a constraint
        or a correlation ties share a row, whose label joins their names with " + ".
    q2 : float
        The share of the result's variance that is predicted for runs left out of the fit.
    failed : list
        The index labels of the failed runs. The runs of a file count from 0.

    Examples
    --------
    >>> from pydoe_mcd import Space
    >>> space = Space({"metal": ["steel", "brass"], "heat": (20, 80), "load": (1, 5)})
    >>> runs = space.sample(30, seed=0)
    >>> analysis = space.analyze(runs, runs.heat + 20 * (runs.metal == "steel"))
    >>> analysis.total_order.estimate.round(2).to_dict()
    {'metal': 0.25, 'heat': 0.75, 'load': 0.0}
    """

    problems: list[str]
    summary: "DataFrame"
    means: "DataFrame"
    first_order: "DataFrame"
    total_order: "DataFrame"
    q2: float
    failed: list[Any]

    def _analyze(self, space: "Space", table: RunTable, progress: Any, seed: int) -> None:
        import pandas

        self._space, self._table, self._seed = space, table, seed
        self._findings, self._fitted = findings, _ = space._study.analyze(table, progress, seed)
        assert table.results is not None
        self.problems, self.q2 = findings.problem_texts, findings.q2
        self.failed = _index_of(table)[table.results.has_failed].tolist()
        self.summary = _frame(findings.summary.values, findings.summary.labels)
        self.means = _frame(findings.means.values, _level_index(findings.means))
        self.first_order, self.total_order = (
            _frame(part.values, pandas.Index(part.labels, name="factor", tupleize_cols=False))
            for part in (findings.first_order, findings.total_order)
        )

    def predict(self, runs: "DataFrame | str | PathLike[str]") -> "DataFrame":
        """Predict the result of other runs.

        Parameters
        ----------
        runs : DataFrame or path
            With a column for each factor.

        Returns
        -------
        DataFrame
            With the index of `runs`. The interval is for the result of one run, with its noise.
            For a flag, the estimate is its chance. A run outside the factors' ranges, or where runs
            fail, gets NaN and a warning.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"heat": (20, 80), "load": (1, 5)})
        >>> runs = space.sample(30, seed=0)
        >>> analysis = space.analyze(runs, runs.heat * runs.load)
        >>> analysis.predict(runs.head(1).assign(heat=50, load=2)).estimate.round().tolist()
        [100.0]
        """
        table = self._space._study.read(runs)
        columns = np.full((3, len(table.is_run)), np.nan)
        columns[:, table.positions] = self._fitted.predict(table.runs)
        if len(failing := np.flatnonzero(self._fitted.fails_at(table.runs))):
            rows = table.row_names.name_rows(failing)
            warn(f"Runs tend to fail at the settings of {rows}, so no result is predicted there.")
        index = range(len(table.is_run)) if isinstance(runs, str | PathLike) else runs.index
        return _frame(Intervals(*columns), index)

    def plot(self, *, figure: "Figure | SubFigure | None" = None) -> "Figure":
        """Draw the indices, predicted against observed results, and each factor's main effect.

        Parameters
        ----------
        figure : Figure or SubFigure, optional
            Where to draw. The default is a new pyplot figure.

        Returns
        -------
        Figure

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"heat": (20, 80), "load": (1, 5)})
        >>> runs = space.sample(30, seed=0)
        >>> len(space.analyze(runs, runs.heat * runs.load).plot().axes)
        4
        """
        from pydoe_mcd._report.drawing.canvas import require_matplotlib
        from pydoe_mcd._report.drawing.findings import draw_findings

        require_matplotlib("Analysis.plot")
        return draw_findings(self._findings, figure)

    def __repr__(self) -> str:
        return as_text(self._findings)

    def _repr_html_(self) -> str:
        from pydoe_mcd._report.findings.page import as_fragment

        return as_fragment(self._findings)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the runs and results, not the model, so any later release can open it."""
        runs, rows, _, positions, is_run, results = self._table
        return {
            "space": self._space,
            "runs": (list(runs.columns), dict(runs.missing)),
            "rows": (*rows, positions, is_run),
            "results": tuple(results or ()),
            "seed": self._seed,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        space, (labels, noun, positions, is_run) = state["space"], state["rows"]
        runs, results = Runs(space._study.factors, *state["runs"]), Results(*state["results"])
        table = RunTable(runs, RowNames(labels, noun), len(runs), positions, is_run, results)
        self._analyze(space, table, False, state["seed"])


def analysis_of(space: "Space", table: RunTable, progress: Any, seed: int) -> Analysis:
    analysis = Analysis.__new__(Analysis)
    analysis._analyze(space, table, progress, seed)
    return analysis


def _index_of(table: RunTable) -> Any:
    return table.positions if table.row_names.noun == "line" else table.row_names.labels


def _frame(values: Intervals, index: Any) -> "DataFrame":
    import pandas

    return pandas.DataFrame(values._asdict(), index)


def _level_index(means: Table) -> Any:
    """Return the index of the level means. A label with no hash is given as text."""
    import pandas

    def hashable(label: Any) -> Any:
        return label if getattr(label, "__hash__", None) else repr(label)

    names, labels = (
        pandas.Index(
            [hashable(pair[part]) for pair in means.labels], dtype=object, tupleize_cols=False
        )
        for part in (0, 1)
    )
    return pandas.MultiIndex.from_arrays([names, labels], names=["factor", "label"])
