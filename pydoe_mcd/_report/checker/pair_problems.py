"""What harms a study in pairs of factors. The standard is that of `problems`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice, product
from math import comb
from typing import NamedTuple

import numpy as np

from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Floats, Ints
from pydoe_mcd._support.wording import counted, listed

from .checkerboards import Checkerboards
from .planes import Plane
from .problems import ADD_RUNS
from .stretches import Stretches
from .variables import Variable

# That random runs are faulted in one way, for any pair:
_CHANCE, _TIE_CHANCE = 0.05, 0.1
_FEW_VALUED_CHANCE, _FEW_VALUED_TIE_CHANCE = 0.005, 0.025
_STRICTNESS_FOR_A_PART = 1e-3  # of those chances, as part of even a planned design looks random
_AMPLE_RUNS = 100  # with more, a true fault shows clearly, so the chances shrink in proportion
_MIN_ASSOCIATION, _MIN_CORRELATION = 0.15, 0.1
_MAX_EXCUSED_CORRELATION = 0.5  # in a checkerboard of Sobol points; a larger one does harm anyway
_MIN_TIE, _MIN_ASTRAY = 0.3, 4  # of a level's runs: the share, and the number
_MAX_CHOICES, _MAX_LEVELS, _MAX_COLUMNS = 64, 64, 256
_WORK = 2**24  # runs times pairs; past that, a random part of the runs is judged
_MIN_RUNS = 4096
_MAX_EFFECTS, _FEW_VALUES = 512, 8
_FITS = 50


class _Fault(NamedTuple):
    first: Variable
    second: Variable
    sentence: str


class _ShownLabel(str):
    """A label that is already as a message shows it."""

    __repr__ = str.__str__


def of_pairs(variables: Sequence[Variable]) -> tuple[list[list[str]], set[frozenset[str]]]:
    """Return the sentences of each kind, and the names of the pairs that they fault.

    A pair of factors gets only the first sentence that fits.
    """
    choices = [
        own for own in variables if not own.is_ordered and 1 < len(own.labels) <= _MAX_LEVELS
    ]
    columns = [own for own in variables if own.is_ordered]
    choices, columns = choices[:_MAX_CHOICES], columns[:_MAX_COLUMNS]
    few_valued = list(islice(filter(None, map(_as_choice, columns)), _MAX_CHOICES))
    pairs = len(choices + few_valued) * len(choices + columns) + len(columns)
    runs = len(variables[0].places) if pairs else 0
    most_runs = max(_WORK // (pairs or 1), _MIN_RUNS)
    strictness = float(np.clip(_AMPLE_RUNS / max(runs, 1), _STRICTNESS_FOR_A_PART, 1))
    if runs > most_runs:
        strictness = _STRICTNESS_FOR_A_PART
        kept = np.random.default_rng(0).choice(runs, most_runs, replace=False)
        choices, columns, few_valued = (
            [replace(own, places=own.places[kept]) for own in kind]
            for kind in (choices, columns, few_valued)
        )
    few_valued_pairs = [*product(choices, few_valued), *combinations(few_valued, 2)]
    faulted: set[frozenset[str]] = set()
    confounded, *others = _once_per_pair(
        faulted,
        _confounded(list(combinations(choices, 2)), _CHANCE * strictness),
        _tied(choices, columns, _TIE_CHANCE * strictness),
        _correlated(columns, _CHANCE * strictness),
        _confounded(few_valued_pairs, _FEW_VALUED_CHANCE * strictness),
        _tied(few_valued, columns, _FEW_VALUED_TIE_CHANCE * strictness),
    )
    return [confounded or list(_aliased(choices)), *others], faulted


def _once_per_pair(seen: set[frozenset[str]], *kinds: Iterator[_Fault]) -> Iterator[list[str]]:
    for faults in kinds:
        sentences = []
        for first, second, sentence in faults:
            if (pair := frozenset([first.name, second.name])) not in seen:
                seen.add(pair)
                sentences.append(sentence)
        yield sentences


def _as_choice(column: Variable) -> Variable | None:
    """Forget the order of a few values, since a middle one can be tied to something too."""
    if column.law is None or len(np.unique(column.law.existing().places)) > _FEW_VALUES:
        return None
    values = np.unique(column.places[column.exists])
    if not 1 < len(values) <= _FEW_VALUES:
        return None

    def levels(places: Floats) -> Floats:
        return np.where(np.isin(places, values), values.searchsorted(places), np.nan)

    law = column.law._replace(places=levels(column.law.places))
    labels = [_ShownLabel(column.text(own)) for own in values]
    return Variable(column.name, levels(column.places), law, False, labels)


def _confounded(pairs: Sequence[tuple[Variable, Variable]], chance: float) -> Iterator[_Fault]:
    """Pearson's test, and Cramér's V for the size."""
    from scipy.special import chdtrc

    for first, second in pairs:
        counts = _crossed(first, second, first.places, second.places, None)
        due = np.ones(counts.shape)
        if first.law and second.law and first.is_tied_to(second):
            due = _crossed(first, second, first.law.places, second.law.places, first.law.weights)
        counts *= due > 0
        for axis in (0, 1) * _FITS:  # so that uneven levels are not blamed twice
            due *= counts.sum(axis, keepdims=True) / due.sum(axis, keepdims=True).clip(1e-300)
        freedoms = [np.count_nonzero(counts.sum(axis)) - 1 for axis in (0, 1)]
        misfit = ((counts - due) ** 2 / due.clip(1e-9)).sum()
        if min(freedoms) < 1 or misfit < _MIN_ASSOCIATION**2 * counts.sum() * min(freedoms):
            continue
        if chdtrc(np.prod(freedoms), misfit) < chance / len(pairs):
            j, k = divmod(int((counts - due).argmax()), len(second.labels))
            yield _Fault(
                first,
                second,
                f"The effects of {first.name} and {second.name} are confounded: "
                f"{shown(first.labels[j])} meets {shown(second.labels[k])} in "
                f"{counted(int(counts[j, k]), 'run')}, where {due[j, k]:.1f} are due. {ADD_RUNS}.",
            )


def _crossed(
    first: Variable, second: Variable, rows: Floats, columns: Floats, weights: Floats | None
) -> Floats:
    shape, cells = (len(first.labels), len(second.labels)), rows * len(second.labels) + columns
    exists = ~np.isnan(cells)
    own = None if weights is None else weights[exists]
    counts = np.bincount(cells[exists].astype(int), own, shape[0] * shape[1])
    return counts.reshape(shape).astype(np.float64)


def _aliased(choices: Sequence[Variable]) -> Iterator[str]:
    """In few runs, main effects can be inseparable although no pair stands out."""
    free = [own for own in choices if own.group is None]
    effects = [(own, level) for own in free for level in np.unique(own.places)[1:]]
    if len(free) < 2 or not 0 < len(effects) < min(len(free[0].places), _MAX_EFFECTS):
        return
    contrasts = np.array([own.places == level for own, level in effects], float)
    sizes, directions = np.linalg.eigh(np.atleast_2d(np.cov(contrasts)))
    if sizes[0] < 1e-10:
        involved = (effects[j][0].name for j in np.flatnonzero(np.abs(directions[:, 0]) > 1e-6))
        names = listed(list(dict.fromkeys(involved)))
        yield f"The effects of {names} are confounded: no model can tell them apart. {ADD_RUNS}."


def _tied(
    choices: Sequence[Variable], columns: Sequence[Variable], chance: float
) -> Iterator[_Fault]:
    chance /= sum(len(own.labels) for own in choices) * len(columns) or 1
    for choice, column in product(choices, columns):
        if choice.name == column.name:
            continue
        found, in_all = [], np.count_nonzero(column.exists)
        for level, label in enumerate(choice.labels):
            places, law = column.places[column.exists & (choice.places == level)], column.law
            if law and choice.law and choice.is_tied_to(column):
                law = law.where(choice.law.places == level)
            law = law and law.existing()
            if not 0 < len(places) < in_all or (law and not len(law.places)):
                continue
            # The runs of one level are drawn from a whole that is even, so they vary less.
            # Not so where a rule ties the two: there the whole is only the sum of its levels.
            part = 0 if choice.is_tied_to(column) else min(len(places) / in_all, 0.5)
            stretches = Stretches(places, law, len(places) / (1 - part))
            for own in (stretches.widest_gap(), stretches.most_uneven()):
                is_large = own.share > max(_MIN_TIE, _MIN_ASTRAY / len(places))
                if is_large and own.chance < chance:
                    found.append((own, label))
        if found:
            worst, label = min(found, key=lambda pair: (pair[0].held > 0, pair[0].chance))
            yield _Fault(
                choice,
                column,
                f"Level {shown(label)} of {choice.name} is tied to part of the range of "
                f"{column.name}: it has {counted(worst.held, 'run')} {worst.text(column)}, where "
                f"{worst.due:.1f} are due. {ADD_RUNS}.",
            )


def _correlated(columns: Sequence[Variable], chance: float) -> Iterator[_Fault]:
    """Spearman's correlations, compared after Fisher's transformation."""
    from scipy.special import ndtri

    if len(columns) < 2:
        return
    reached, shared = _rank_correlations([own.places for own in columns], None)
    due = np.zeros(reached.shape)
    for group in {own.group for own in columns} - {None}:
        members = [j for j, own in enumerate(columns) if own.group == group]
        laws = [law for j in members if (law := columns[j].law)]
        places, weights = [law.places for law in laws], laws[0].weights
        due[np.ix_(members, members)] = _rank_correlations(places, weights)[0]
    apart = np.abs(np.arctanh(reached.clip(-0.99, 0.99)) - np.arctanh(due.clip(-0.99, 0.99)))
    is_off = apart * np.sqrt((shared - 3).clip(0)) > -ndtri(chance / 2 / comb(len(columns), 2))
    is_off &= np.abs(reached - due) > _MIN_CORRELATION
    pairs: Ints = np.argwhere(np.triu(is_off, 1))
    checkerboards = Checkerboards(columns)
    for j, k in sorted(pairs.tolist(), key=lambda pair: -apart[pair[0], pair[1]]):
        is_mild = due[j, k] == 0 and abs(reached[j, k]) < _MAX_EXCUSED_CORRELATION
        if is_mild and checkerboards.excuse(Plane(columns[j], columns[k])):
            continue
        yield _Fault(
            columns[j],
            columns[k],
            f"The rank correlation of {columns[j].name} and {columns[k].name} is "
            f"{reached[j, k]:.2f}, where {round(due[j, k], 2) + 0:g} is due. {ADD_RUNS}, or state "
            "the correlation if it is meant.",
        )


def _rank_correlations(columns: Sequence[Floats], weights: Floats | None) -> tuple[Floats, Floats]:
    """Judge each pair on the points that have both, and also return how much those weigh."""
    weights = np.ones(len(columns[0])) if weights is None else weights
    exists = ~np.isnan(columns)
    ranks = np.zeros(exists.shape)
    for row, places, own in zip(ranks, columns, exists, strict=True):
        codes = np.unique(places[own], return_inverse=True)[1]
        masses = np.bincount(codes, weights[own])
        row[own] = ((np.cumsum(masses) - masses / 2) / masses.sum() - 0.5)[codes]
    counting = (exists * weights).T
    shared = exists @ counting
    with np.errstate(all="ignore"):
        means, squares = ranks @ counting / shared, ranks**2 @ counting / shared
        variances = np.where(squares - means**2 > 1e-12, squares - means**2, np.nan)
        covariances = ranks * weights @ ranks.T / shared - means * means.T
        return covariances / np.sqrt(variances * variances.T), shared
