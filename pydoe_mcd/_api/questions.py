"""The questions that `Analysis` and `Analyses` both answer."""

from typing import Any, SupportsIndex

import pandas

from pydoe_mcd._model.factors.frames import to_frame
from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._support.types import Seed

from .answers import Answers


class Questions:
    _answers: Answers
    _next_index: int  # that goes on from the index of the runs

    def chance(self, condition: str) -> "pandas.Series[float]":
        """Return the share of the space in which a condition holds, noise included.

        Parameters
        ----------
        condition : str
            An expression of results and factors, such as ``"stress > 200 or mass > 3"``. A result
            with no name is ``result``.

        Returns
        -------
        Series
            With ``estimate``, ``low`` and ``high``, a 95% interval. Where runs fail, it is a share
            of those that work. A warning says if the runs cannot tell it well.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"heat": (20, 80), "load": (1, 5)})
        >>> runs = space.sample(30, seed=0)
        >>> analysis = space.analyze(runs, runs.heat + 10 * runs.load)
        >>> round(float(analysis.chance("result > 90").estimate), 2)
        0.33
        """
        return pandas.Series(self._answers.chance(condition), Intervals._fields, name=condition)

    def best(
        self,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        require: str | None = None,
        per: Any = None,
    ) -> pandas.DataFrame:
        """Return the best run of the space, as the model predicts it.

        It is the best of those with a chance of 0.9 or more to work and to meet `require`. If there
        is none, it is the likeliest, with a warning. A factor with a distribution is searched in
        its central 99%.

        Parameters
        ----------
        minimize, maximize : str, optional
            The goal: a result, or an expression of results and factors. Give one of the two.
        require : str, optional
            A condition, as in `chance`. With no goal, the run is one that meets it with a margin.
        per : name, optional
            A choice. Each of its levels gets a row, the best first.

        Returns
        -------
        DataFrame
            The factors, then ``name``, ``name_low`` and ``name_high`` for each result, and then
            ``chance``. The intervals are wider than those of `predict`, since a search favours the
            model's lucky errors.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"heat": (20, 80), "load": (1, 5)})
        >>> runs = space.sample(30, seed=0)
        >>> analysis = space.analyze(runs, runs.heat * runs.load)
        >>> best = analysis.best(maximize="heat", require="result < 150 and load >= 3")
        >>> best[["heat", "load"]].round().values.tolist()
        [[50.0, 3.0]]
        """
        runs, columns = self._answers.best(minimize, maximize, require, per)
        return pandas.concat([to_frame(runs), pandas.DataFrame(columns)], axis=1)

    def suggest(
        self,
        samples: SupportsIndex,
        *,
        minimize: str | None = None,
        maximize: str | None = None,
        require: str | None = None,
        seed: Seed = None,
    ) -> pandas.DataFrame:
        """Plan the runs that tell most about a question.

        With no question they make the model better everywhere. With `require` alone they find the
        edge of that condition. With a goal they look for the best run that meets `require`. The
        less the model can be trusted, the more of them fill gaps instead.

        They keep every rule, stay out of failures, count pending runs as made, and repeat no run
        unless repeats have shown noise. They are no even sample, so take no plain average of them.

        Parameters
        ----------
        samples : int
            The number of new runs, up to 2,000. Several small batches learn more than one large.
        minimize, maximize, require : str, optional
            As in `best`.
        seed : optional
            As in `Space.sample`.

        Returns
        -------
        DataFrame
            The new runs, as from `Space.augment`.

        Examples
        --------
        >>> from pydoe_mcd import Space
        >>> space = Space({"heat": (20, 80), "load": (1, 5)})
        >>> runs = space.sample(21, seed=0)
        >>> analysis = space.analyze(runs, (runs.heat - 50) ** 2 + 100 * runs.load)
        >>> analysis.suggest(1, minimize="result", seed=0).round()
            heat  load
        21  50.0   1.0
        """
        runs = self._answers.suggest(samples, minimize, maximize, require, seed)
        return to_frame(runs, start=self._next_index)
