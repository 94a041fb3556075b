"""`Analyses`: the findings of several results."""

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

import pandas

from pydoe_mcd._report.findings import overview
from pydoe_mcd._support.public import public

from .analysis import Analysis
from .answers import Answers
from .frames import frame_of, index_of
from .questions import Questions

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure

_TABLES = "summary", "means", "first_order", "second_order", "total_order"


@public
class Analyses(Questions, Mapping[Any, Analysis]):
    """What several results of a study show. `Space.analyze` makes it.

    It maps each result's name to its `Analysis`. Printed, it starts with a table of the factors'
    shares in each result, and with the trade-offs between results.

    Attributes
    ----------
    problems : list of str
        Those of every result. One that several share is said once.
    summary, means, first_order, second_order, total_order : DataFrame
        The tables of each `Analysis`, with the result as a first level of the index.

    Examples
    --------
    >>> from pydoe_mcd import Space
    >>> space = Space({"width": (1, 2), "depth": (1, 2)})
    >>> runs = space.sample(20, seed=0).eval("mass = width * depth").eval("stress = 8 / depth**2")
    >>> analyses = space.analyze(runs, ["stress", "mass"])
    >>> analyses.total_order.estimate.unstack().round(1).loc["stress"].to_dict()
    {'width': 0.0, 'depth': 1.0}
    """

    problems: list[str]
    summary: pandas.DataFrame
    means: pandas.DataFrame
    first_order: pandas.DataFrame
    second_order: pandas.DataFrame
    total_order: pandas.DataFrame

    def __getstate__(self) -> dict[str, Any]:
        return {"analyses": self._analyses}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._analyses: dict[Any, Analysis] = state["analyses"]
        self._answers = Answers([analysis._outcome for analysis in self.values()])
        self._next_index = next(iter(self.values()))._next_index
        self.problems = overview.problems(self._answers.overview)
        for name in _TABLES:
            setattr(self, name, self._joined([getattr(each, name) for each in self.values()], 0))

    def _joined(self, frames: list[pandas.DataFrame], axis: Any) -> pandas.DataFrame:
        keys = pandas.Index(list(self), tupleize_cols=False)
        return pandas.concat(frames, axis=axis, keys=keys, names=["result"])

    def __getitem__(self, name: Any) -> Analysis:
        return self._analyses[name]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._analyses)

    def __len__(self) -> int:
        return len(self._analyses)

    def predict(self, runs: "pandas.DataFrame | str | PathLike[str]") -> pandas.DataFrame:
        """Predict every result of other runs, as `Analysis.predict` does.

        Parameters
        ----------
        runs : DataFrame or path
            With a column for each factor.

        Returns
        -------
        DataFrame
            Its columns have two levels: the result, and ``estimate``, ``low`` or ``high``.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"width": (1, 2), "depth": (1, 2)})
        >>> runs = space.sample(20, seed=0).eval("mass = width * depth").eval("sag = 8 / depth")
        >>> predicted = space.analyze(runs, ["sag", "mass"]).predict(runs.head(1).assign(depth=1.6))
        >>> predicted["sag"].estimate.round(1).tolist()
        [5.0]
        """
        table = next(iter(self.values()))._space._study.read(runs)
        predicted = self._answers.predict(table).values()
        return self._joined([frame_of(each, index_of(runs, table)) for each in predicted], 1)

    def plot(self, *, figure: "Figure | SubFigure | None" = None) -> "Figure":
        """Draw each factor's total index in each result, as a heat map.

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
        >>> space = Space({"width": (1, 2), "depth": (1, 2)})
        >>> runs = space.sample(20, seed=0).eval("mass = width * depth").eval("sag = 8 / depth")
        >>> len(space.analyze(runs, ["sag", "mass"]).plot().axes)
        1
        """
        from pydoe_mcd._report.drawing.axes import canvas_maker
        from pydoe_mcd._report.drawing.canvas import require_matplotlib
        from pydoe_mcd._report.drawing.overview import draw_overview

        require_matplotlib("Analyses.plot")
        return draw_overview(self._answers.overview, canvas_maker(figure))

    def __repr__(self) -> str:
        return overview.overview_text(self._answers.overview)

    def _repr_html_(self) -> str:
        from pydoe_mcd._report.findings.page import overview_fragment

        return overview_fragment(self._answers.overview)


def analyses_of(analyses: dict[Any, Analysis]) -> Analyses:
    found = Analyses.__new__(Analyses)
    found.__setstate__({"analyses": analyses})
    return found
