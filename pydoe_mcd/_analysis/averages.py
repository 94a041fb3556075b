"""Plain averages of the runs: the findings when no model predicts, and a check on one that does."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._report.findings.contents import Intervals
from pydoe_mcd._support.types import Floats

from .figures import QUANTILES


class Averages(NamedTuple):
    """The overall mean, and then that at each level of each choice."""

    means: Floats  # NaN for a level that has no run
    counts: Floats
    variances: Floats  # of a run about its mean

    @classmethod
    def of(cls, runs: Runs, values: Floats) -> "Averages":
        groupings = [(np.zeros(len(runs), np.int64), values, 1)]
        for j, factor in runs.factors.choices.items():
            exists = runs.exists(runs.factors.names[j])
            groupings.append((runs.columns[j][exists], values[exists], len(factor.level_labels)))
        columns = []
        for levels, members, size in groupings:
            counts = np.bincount(levels, minlength=size)
            means = np.bincount(levels, members, size) / np.where(counts, counts, np.nan)
            squares = np.bincount(levels, (members - means[levels]) ** 2, size)
            # A level with few runs borrows from the variance of them all.
            columns.append([means, counts, (squares + 2 * values.var()) / (counts + 1)])
        return cls(*np.hstack(columns))

    def intervals(self) -> Intervals:
        """Return Student's intervals."""
        with np.errstate(all="ignore"):
            freedom = np.minimum(self.counts + 1, self.counts[0] - 1)
            reach = stdtrit(freedom, 0.975) * np.sqrt(self.variances / self.counts)
        return Intervals(self.means, self.means - reach, self.means + reach)


def plain_prediction(values: Floats) -> Intervals:
    """Return the mean, with Student's interval for one more value, as a single row."""
    count, mean = len(values), values.mean(keepdims=True)
    reach = stdtrit(count - 1, 0.975) * values.std() * ((count + 1) / max(count - 1, 1)) ** 0.5
    return Intervals(mean, mean - reach, mean + reach)


def plain_summary(values: Floats) -> Intervals:
    """Return the mean, the deviation and the quantiles of a sample."""
    count, ordered, chances = len(values), np.sort(values), np.array(QUANTILES)
    if count < 2:
        estimate = np.array([values[0], np.nan, *[values[0]] * len(chances)])
        return Intervals(estimate, *np.full((2, len(estimate)), np.nan))
    deviation, student = values.std(ddof=1), stdtrit(count - 1, 0.975)
    kurtosis = np.mean((values - values.mean()) ** 4) / (deviation**4 or 1)
    ratio = np.exp(student * np.sqrt((max(kurtosis, 3) - 1) / (4 * (count - 1))))
    mean_reach = student * deviation / count**0.5

    # Order statistics cannot reach past the sample, so a normal distribution's reach counts too.
    quantiles, chance_reach = (
        np.quantile(ordered, chances),
        student * np.sqrt(chances * (1 - chances) / count),
    )
    reach = deviation * chance_reach * np.sqrt(2 * np.pi) * np.exp(ndtri(chances) ** 2 / 2)
    lows, highs = (
        np.quantile(ordered, (chances + way * chance_reach).clip(0, 1)) for way in (-1, 1)
    )
    return Intervals(
        np.array([values.mean(), deviation, *quantiles]),
        np.array(
            [values.mean() - mean_reach, deviation / ratio, *np.minimum(lows, quantiles - reach)]
        ),
        np.array(
            [values.mean() + mean_reach, deviation * ratio, *np.maximum(highs, quantiles + reach)]
        ),
    )
