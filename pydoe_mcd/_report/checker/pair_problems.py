"""What harms a study in pairs of factors: confounding, levels tied to ranges, and correlation.

A departure from the target counts if it is large enough to matter, and random runs would seldom
show it. Here `choices` are the unordered factors, and `columns` the ordered factors.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations, islice, product
from math import comb
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.margins import proportional_fit, table_margins
from pydoe_mcd._support.types import Floats, Ints
from pydoe_mcd._support.wording import counted, listed

from .checkerboards import Checkerboards
from .planes import Plane, rank_correlations
from .problems import ADD_RUNS
from .stretches import Stretches
from .variables import Law, Variable, choices_among, subsample

# The significance level of each test, shared among the pairs.
_ALPHA = 0.05  # for confounding and for correlation
_TIE_ALPHA = 0.1  # for a level that is tied to part of a range
_FEW_VALUED_ALPHA = 0.005  # for confounding, where a few-valued column is taken as a choice
_FEW_VALUED_TIE_ALPHA = 0.025  # for a tie, likewise
_SUBSAMPLE_ALPHA_SCALE = 1e-3  # since a subsample of even a planned design looks random
_AMPLE_RUNS = 100  # with more, a true fault shows clearly, so the alphas shrink in proportion

# Effect sizes that matter.
_MIN_CRAMERS_V = 0.15
_MIN_CORRELATION_ERROR = 0.1
_MIN_TIE_SHARE = 0.3  # of a level's runs, too many or too few in a stretch
_MIN_TIE_RUNS = 4  # the same, as a number of runs

# Limits on what is examined.
_MAX_FEW_VALUED = 64
_MAX_COLUMNS = 256
_MAX_WORK = 2**24  # runs times pairs; past that, a random subsample of the runs is judged
_MIN_SUBSAMPLE_RUNS = 4096
_MAX_EFFECTS = 512  # in the test for aliasing
_MAX_VALUES_AS_CHOICE = 8  # a column with no more values is also tested as a choice

_FITTING_ROUNDS = 50  # of iterative proportional fitting


class _Fault(NamedTuple):
    """A pair of factors that fails a test, and the sentence that says so."""

    first: Variable
    second: Variable
    sentence: str


class _ShownLabel(str):
    """A label that is already formatted for a message, so its repr adds no quotes."""

    __repr__ = str.__str__


def judge_pairs(variables: Sequence[Variable]) -> tuple[list[list[str]], set[frozenset[str]]]:
    """Return a list of sentences for each kind of problem, and the names of the faulted pairs.

    A pair of factors gets only the first sentence that fits.
    """
    choices = choices_among(variables)
    columns = [variable for variable in variables if variable.is_ordered][:_MAX_COLUMNS]
    few_valued = list(islice(filter(None, map(_as_choice, columns)), _MAX_FEW_VALUED))
    pairs = len(choices + few_valued) * len(choices + columns) + len(columns)
    runs = len(variables[0].places) if pairs else 0
    max_runs = max(_MAX_WORK // (pairs or 1), _MIN_SUBSAMPLE_RUNS)
    alpha_scale = float(np.clip(_AMPLE_RUNS / max(runs, 1), _SUBSAMPLE_ALPHA_SCALE, 1))
    if runs > max_runs:
        alpha_scale = _SUBSAMPLE_ALPHA_SCALE
        choices, columns, few_valued = (
            subsample(factors, max_runs) for factors in (choices, columns, few_valued)
        )
    few_valued_pairs = [*product(choices, few_valued), *combinations(few_valued, 2)]
    faulted: set[frozenset[str]] = set()
    confounded, *others = _once_per_pair(
        faulted,
        _confounded(list(combinations(choices, 2)), _ALPHA * alpha_scale),
        _tied(choices, columns, _TIE_ALPHA * alpha_scale),
        _correlated(columns, _ALPHA * alpha_scale),
        _confounded(few_valued_pairs, _FEW_VALUED_ALPHA * alpha_scale),
        _tied(few_valued, columns, _FEW_VALUED_TIE_ALPHA * alpha_scale),
    )
    return [confounded or list(_aliased(choices)), *others], faulted


def _once_per_pair(
    seen: set[frozenset[str]], *faults_by_test: Iterator[_Fault]
) -> Iterator[list[str]]:
    """Yield each test's sentences, but only for pairs not yet in `seen`, which is updated."""
    for faults in faults_by_test:
        sentences = []
        for first, second, sentence in faults:
            if (pair := frozenset([first.name, second.name])) not in seen:
                seen.add(pair)
                sentences.append(sentence)
        yield sentences


def _as_choice(column: Variable) -> Variable | None:
    """Return a column with few values as an unordered factor, or None for any other column.

    A middle value can be tied to another factor too, which a correlation does not show.
    """
    if column.law is None or len(np.unique(column.law.existing().places)) > _MAX_VALUES_AS_CHOICE:
        return None
    values = np.unique(column.places[column.exists])
    if not 1 < len(values) <= _MAX_VALUES_AS_CHOICE:
        return None

    def levels(places: Floats) -> Floats:
        return np.where(np.isin(places, values), values.searchsorted(places), np.nan)

    law = column.law._replace(places=levels(column.law.places))
    labels = [_ShownLabel(column.text(place)) for place in values]
    return Variable(column.name, levels(column.places), law, False, labels)


def _confounded(pairs: Sequence[tuple[Variable, Variable]], alpha: float) -> Iterator[_Fault]:
    """Yield the associated pairs, by Pearson's chi-squared test and Cramér's V for the size."""
    from scipy.special import chdtrc

    for first, second in pairs:
        observed = _contingency_table(first, second, first.places, second.places, None)
        expected = np.ones(observed.shape)
        if first.law and second.law and first.is_dependent_on(second):
            expected = _contingency_table(
                first, second, first.law.places, second.law.places, first.law.weights
            )
        observed *= expected > 0
        # Fit the observed margins, so that uneven levels are not blamed twice.
        expected = proportional_fit(expected, table_margins(observed), _FITTING_ROUNDS)
        dofs = [np.count_nonzero(observed.sum(axis)) - 1 for axis in (0, 1)]
        chi2 = ((observed - expected) ** 2 / expected.clip(1e-9)).sum()
        if min(dofs) < 1 or chi2 < _MIN_CRAMERS_V**2 * observed.sum() * min(dofs):
            continue
        if chdtrc(np.prod(dofs), chi2) < alpha / len(pairs):
            j, k = divmod(int((observed - expected).argmax()), len(second.labels))
            yield _Fault(
                first,
                second,
                f"The effects of {first.name} and {second.name} are confounded: "
                f"{shown(first.labels[j])} meets {shown(second.labels[k])} in "
                f"{counted(int(observed[j, k]), 'run')}, where {expected[j, k]:.1f} are due. "
                f"{ADD_RUNS}.",
            )


def _contingency_table(
    first: Variable,
    second: Variable,
    first_levels: Floats,
    second_levels: Floats,
    weights: Floats | None,
) -> Floats:
    """Count the points at each pair of levels, leaving out those that lack either factor."""
    shape = len(first.labels), len(second.labels)
    cells = first_levels * len(second.labels) + second_levels
    exists = ~np.isnan(cells)
    kept_weights = None if weights is None else weights[exists]
    counts = np.bincount(cells[exists].astype(int), kept_weights, shape[0] * shape[1])
    return counts.reshape(shape).astype(np.float64)


def _aliased(choices: Sequence[Variable]) -> Iterator[str]:
    """Yield a sentence if the main effects of independent choices are linearly dependent.

    In few runs, that can happen although no pair stands out.
    """
    independent = [choice for choice in choices if choice.group is None]
    effects = [(choice, level) for choice in independent for level in np.unique(choice.places)[1:]]
    if len(independent) < 2 or not 0 < len(effects) < min(len(independent[0].places), _MAX_EFFECTS):
        return
    indicators = np.array([choice.places == level for choice, level in effects], float)
    eigenvalues, eigenvectors = np.linalg.eigh(np.atleast_2d(np.cov(indicators)))
    if eigenvalues[0] < 1e-10:
        involved = (effects[j][0].name for j in np.flatnonzero(np.abs(eigenvectors[:, 0]) > 1e-6))
        names = listed(list(dict.fromkeys(involved)))
        yield f"The effects of {names} are confounded: no model can tell them apart. {ADD_RUNS}."


def _tied(
    choices: Sequence[Variable], columns: Sequence[Variable], alpha: float
) -> Iterator[_Fault]:
    """Yield the pairs in which a level's runs avoid, or crowd into, part of a column's range."""
    alpha /= sum(len(choice.labels) for choice in choices) * len(columns) or 1
    for choice, column in product(choices, columns):
        if choice.name == column.name:
            continue
        failures = []
        column_runs = np.count_nonzero(column.exists)
        for level, label in enumerate(choice.labels):
            places = column.places[column.exists & (choice.places == level)]
            law = _law_at_level(column, choice, level)
            if not 0 < len(places) < column_runs or (law and not len(law.places)):
                continue
            # A finite-population correction: a level's runs are drawn from an evenly spread column,
            # so they vary less than random runs. It does not apply where a rule links the two
            # factors, since the column is then only the sum of its levels.
            sampling_fraction = (
                0 if choice.is_dependent_on(column) else min(len(places) / column_runs, 0.5)
            )
            stretches = Stretches(places, law, len(places) / (1 - sampling_fraction))
            for stretch in (stretches.widest_gap(), stretches.most_uneven()):
                is_large = stretch.share > max(_MIN_TIE_SHARE, _MIN_TIE_RUNS / len(places))
                if is_large and stretch.p_value < alpha:
                    failures.append((stretch, label))
        if failures:
            worst, label = min(failures, key=lambda pair: (pair[0].observed > 0, pair[0].p_value))
            yield _Fault(
                choice,
                column,
                f"Level {shown(label)} of {choice.name} is tied to part of the range of "
                f"{column.name}: it has {counted(worst.observed, 'run')} {worst.text(column)}, "
                f"where {worst.expected:.1f} are due. {ADD_RUNS}.",
            )


def _law_at_level(column: Variable, choice: Variable, level: int) -> Law | None:
    """Return the distribution that a column is due to have in the runs at one level of a choice.

    A column under a rule cannot be spread as evenly as a free one. Unless the rule reaches the
    choice, its own runs are the measure, so that a gap in all runs is not blamed on one level.
    """
    if column.law is None:
        return None
    if choice.law and choice.is_dependent_on(column):
        return column.law.where(choice.law.places == level).existing()
    if column.group is not None:
        places = column.places[column.exists]
        return Law(places, np.ones(len(places)) / len(places))
    return column.existing_law


def _correlated(columns: Sequence[Variable], p_value: float) -> Iterator[_Fault]:
    """Yield the pairs whose Spearman correlation is far from the target's, the worst first.

    Correlations are compared after Fisher's transformation.
    """
    from scipy.special import ndtri

    if len(columns) < 2:
        return
    observed, pair_runs = rank_correlations([column.places for column in columns], None)
    expected = np.zeros(observed.shape)
    for group in {column.group for column in columns} - {None}:
        members = [j for j, column in enumerate(columns) if column.group == group]
        laws = [law for j in members if (law := columns[j].law)]
        places, weights = [law.places for law in laws], laws[0].weights
        expected[np.ix_(members, members)] = rank_correlations(places, weights)[0]
    z_distance = np.abs(
        np.arctanh(observed.clip(-0.99, 0.99)) - np.arctanh(expected.clip(-0.99, 0.99))
    )
    is_off = z_distance * np.sqrt((pair_runs - 3).clip(0)) > -ndtri(
        p_value / 2 / comb(len(columns), 2)
    )
    is_off &= np.abs(observed - expected) > _MIN_CORRELATION_ERROR
    pairs: Ints = np.argwhere(np.triu(is_off, 1))
    checkerboards = Checkerboards(columns)
    for j, k in sorted(pairs.tolist(), key=lambda pair: -z_distance[pair[0], pair[1]]):
        if expected[j, k] == 0 and checkerboards.explain((j, k), Plane(columns[j], columns[k])):
            continue
        yield _Fault(
            columns[j],
            columns[k],
            f"The rank correlation of {columns[j].name} and {columns[k].name} is "
            f"{observed[j, k]:.2f}, where {round(expected[j, k], 2) + 0:g} is due. "
            f"{ADD_RUNS}, or state the correlation if it is meant.",
        )
