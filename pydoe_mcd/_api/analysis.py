"""`Analysis`: the findings as DataFrames."""

from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

from pydoe_mcd._analysis.analyze import Outcome
from pydoe_mcd._analysis.stored import restored, stored
from pydoe_mcd._files.runs.read import RunTable
from pydoe_mcd._files.tables.sources import is_path
from pydoe_mcd._model.factors.frames import index_after, next_index
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.results import Results
from pydoe_mcd._report.findings.text import as_text
from pydoe_mcd._support.public import public
from pydoe_mcd._support.wording import RowNames

from .answers import Answers
from .frames import by_factor, by_pair, frame_of, index_of
from .questions import Questions

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure
    from pandas import DataFrame

    from .space import Space


@public
class Analysis(Questions):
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
    second_order : DataFrame
        The share that only two factors together explain, for each pair that can vary apart.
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
    second_order: "DataFrame"
    total_order: "DataFrame"
    q2: float
    failed: list[Any]

    def _keep(
        self, space: "Space", table: RunTable, seed: int, index: "_Index", outcome: Outcome
    ) -> None:
        self._space, self._table, self._seed = space, table, seed
        self._outcome, self._answers, findings = outcome, Answers([outcome]), outcome.findings
        self.problems, self.q2 = findings.problem_texts, findings.q2
        self.failed, self._next_index = index
        self.summary = frame_of(findings.summary.values, findings.summary.labels)
        self.means = by_pair(findings.means, ["factor", "label"])
        self.first_order = by_factor(findings.first_order)
        self.second_order = by_pair(findings.second_order, ["factor", "other"])
        self.total_order = by_factor(findings.total_order)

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
        (predicted,) = self._answers.predict(table).values()
        return frame_of(predicted, index_of(runs, table))

    def plot(self, *, figure: "Figure | SubFigure | None" = None) -> "Figure":
        """Draw the indices, predicted against observed results, main effects and interactions.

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
        >>> len(space.analyze(runs, runs.heat + 9 * runs.load).plot().axes)
        4
        """
        from pydoe_mcd._report.drawing.axes import canvas_maker
        from pydoe_mcd._report.drawing.canvas import require_matplotlib
        from pydoe_mcd._report.drawing.findings import draw_findings

        require_matplotlib("Analysis.plot")
        return draw_findings(self._outcome.findings, canvas_maker(figure))

    def __repr__(self) -> str:
        return as_text(self._outcome.findings)

    def _repr_html_(self) -> str:
        from pydoe_mcd._report.findings.page import as_fragment

        return as_fragment(self._outcome.findings)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the runs and results, so that a release with another model can fit it."""
        runs, rows, _, positions, is_run, results = self._table
        return {
            "space": self._space,
            "runs": (list(runs.columns), dict(runs.missing)),
            "rows": (*rows, positions, is_run),
            "results": tuple(results or ()),
            "seed": self._seed,
            "index": (self.failed, self._next_index),
            "fit": stored(self._outcome),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        space, (labels, noun, positions, is_run) = state["space"], state["rows"]
        runs, results = Runs(space._study.factors, *state["runs"]), Results(*state["results"])
        table = RunTable(runs, RowNames(labels, noun), len(runs), positions, is_run, results)
        outcome = restored(space._study.target, *state["fit"]) if "fit" in state else None
        outcome = outcome or space._study.analyze([table], False, state["seed"])[0]
        # Release 0.4.0 stored only the names of the rows.
        rows = positions if noun == "line" else labels
        derived = rows[results.has_failed].tolist(), index_after(rows.tolist(), len(runs))
        self._keep(space, table, state["seed"], _Index(*state.get("index", derived)), outcome)


class _Index(NamedTuple):
    """Labels in the index of the runs."""

    failed: list[Any]
    next: int

    @classmethod
    def of(cls, runs: Any, table: RunTable) -> "_Index":
        assert table.results is not None
        labels = table.positions if is_path(runs) else table.row_names.labels
        return cls(labels[table.results.has_failed].tolist(), next_index(runs, table.run_count))


def analysis_list(
    space: "Space", runs: Any, tables: list[RunTable], progress: Any, seed: int
) -> list[Analysis]:
    found = []
    for table, outcome in zip(tables, space._study.analyze(tables, progress, seed), strict=True):
        found.append(Analysis.__new__(Analysis))
        found[-1]._keep(space, table, seed, _Index.of(runs, table), outcome)
    return found
