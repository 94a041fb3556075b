"""Describe a region in the user's own terms: as boxes, the outside of one, or an inequality.

Each form is fitted to a sample of the target, and the one that misplaces the fewest runs is used,
unless a shorter one does nearly as well. A description judges runs by its numbers as they print.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Floats

from .logistic import fit_logistic

_ROUNDS = 3  # of fitting each side of a box in turn
_MIN_GAIN = 0.02  # of the region's runs, that a side must place better to be mentioned
_COMPARISON_COST = 0.05  # in the same unit, of each comparison in a description
_MAX_MISPLACED = 0.5  # in the same unit; a description that misplaces more is not given
_RESOLUTION = 0.01  # of a factor's range, to which a bound is written
_MAX_LABELS = 12  # that are told apart by their edges


class Description(NamedTuple):
    text: str  # an expression
    holds: Callable[[Runs], Bools]
    comparisons: int = 1


def any_of(parts: Sequence[Description]) -> Description:
    if len(parts) == 1:
        return parts[0]
    texts = (f"({part.text})" if " and " in part.text else part.text for part in parts)
    return Description(
        " or ".join(texts),
        lambda runs: np.any([part.holds(runs) for part in parts], axis=0),
        sum(part.comparisons for part in parts),
    )


def _all_of(parts: Sequence[Description]) -> Description:
    return Description(
        " and ".join(part.text for part in parts if part.text),
        lambda runs: np.all([np.ones(len(runs), bool), *(part.holds(runs) for part in parts)], 0),
        sum(part.comparisons for part in parts),
    )


def describe_region(sample: Runs, is_inside: Bools) -> Description | None:
    """Return None if no short form fits. The sample has just the factors that matter."""
    forms = [
        _box(sample, is_inside),
        *_inequalities(sample, is_inside),
        *_outsides(_box(sample, ~is_inside)),
        *_boxes_by_label(sample, is_inside),
    ]

    def misplaced(form: Description) -> int:
        return int((form.holds(sample) != is_inside).sum())

    size = min(is_inside.sum(), (~is_inside).sum())
    usable = [
        form for form in forms if form.comparisons and misplaced(form) <= _MAX_MISPLACED * size
    ]

    def cost(form: Description) -> float:
        return misplaced(form) + _COMPARISON_COST * form.comparisons * size

    return min(usable, key=cost, default=None)


def _outsides(box: Description) -> Iterator[Description]:
    if box.comparisons > 1:  # the outside of one side is a box itself
        yield Description(f"not ({box.text})", lambda runs: ~box.holds(runs), box.comparisons)


def written(name: Any) -> str:
    return name if isinstance(name, str) and name.isidentifier() else f"`{name}`"


def _rounded(value: float, span: float) -> float:
    step = 10 ** np.floor(np.log10(span * _RESOLUTION or 1))
    return float(f"{np.round(value / step) * step + 0:.12g}")


def _boxes_by_label(sample: Runs, is_inside: Bools) -> Iterator[Description]:
    """Yield, for each choice, a box for each of its labels that fail anywhere."""
    for j in sample.factors.choices if len(sample.factors) > 1 else ():
        name, levels = sample.factors.names[j], np.unique(sample.columns[j][is_inside])
        if not 1 < len(levels) <= _MAX_LABELS:
            continue
        others = sample.factors.subset(other for other in sample.factors.names if other != name)
        boxes = []
        for level in levels:
            is_own = sample.exists(name) & (sample.columns[j] == level)
            if (is_own & is_inside).sum() >= _MIN_GAIN * is_inside.sum():
                box = _box(sample.take(is_own).select(others), is_inside[is_own])
                boxes.append(_all_of([_labels(sample, name, np.array([level])), box]))
        if len(boxes) > 1:  # a label is easy to read, so only the bounds count
            union = any_of(boxes)
            yield union._replace(comparisons=union.comparisons - len(boxes) + 1)


def _box(sample: Runs, is_inside: Bools) -> Description:
    gains, sides = np.where(is_inside, 1, -1), dict[Any, Description]()
    for round_number in range(_ROUNDS):
        for name in sample.factors.names:
            is_left = _all_of([side for other, side in sides.items() if other != name]).holds(
                sample
            )
            # At first a side is to keep the whole region, or a small corner would get none.
            weights = np.where(is_inside, 1 if round_number else len(sample), -1) * is_left
            sides[name] = _side(sample, name, weights)
            gain = -gains[is_left & ~sides[name].holds(sample)].sum()
            if round_number and gain < _MIN_GAIN * is_inside.sum():
                del sides[name]
    return _all_of(list(sides.values()))


def _labels(sample: Runs, name: Any, levels: Floats) -> Description:
    labels, word = (
        list(map(shown, sample.factors.named(name).decode(levels).tolist())),
        written(name),
    )
    text = f"{word} == {labels[0]}" if len(labels) == 1 else f"{word} in [{', '.join(labels)}]"
    return Description(text, lambda runs: runs.exists(name) & np.isin(runs.column(name), levels))


def _side(sample: Runs, name: Any, weights: Floats) -> Description:
    """Return the labels, or the interval, of one factor whose runs have the most weight."""
    factor, coded, exists = sample.factors.named(name), sample.column(name), sample.exists(name)
    if not exists.any():
        return _all_of([])
    taken, position = np.unique(coded[exists], return_inverse=True)
    by_value, word = np.bincount(position, weights[exists]), written(name)
    if factor.level_labels:
        return _labels(sample, name, taken[by_value > 0])
    totals = np.append(0, np.cumsum(by_value))
    rises = totals - np.minimum.accumulate(totals)
    stop = max(len(rises) - 1 - int(rises[::-1].argmax()), 1)
    start = int(totals[:stop].argmin())
    has_low, has_high = start > 0, stop < len(taken)
    low = _bound(factor, taken, start) if has_low else -np.inf
    high = _bound(factor, taken, stop - 1) if has_high else np.inf
    texts = {
        (True, True): f"{low:.12g} <= {word} <= {high:.12g}",
        (True, False): f"{word} >= {low:.12g}",
        (False, True): f"{word} <= {high:.12g}",
    }

    def holds(runs: Runs) -> Bools:
        values = factor.decode(runs.column(name))
        return runs.exists(name) & (low <= values) & (values <= high)

    return Description(texts.get((has_low, has_high), ""), holds, has_low + has_high)


def _bound(factor: Factor, taken: Floats, index: int) -> float:
    values = factor.decode(taken)
    if factor.indices is not None:
        return float(values[index])
    low, high = np.quantile(values, [0.02, 0.98])
    return _rounded(values[index], 10 * values[index] if factor.is_log else high - low)


def _inequalities(sample: Runs, is_inside: Bools) -> Iterator[Description]:
    """Yield the best linear inequality, if there are several factors and all are numbers."""
    factors = sample.factors
    if len(factors) < 2 or factors.choices or sample.missing:
        return

    def values_of(runs: Runs) -> Floats:
        by_factor = zip(factors.by_position, runs.select(factors).decoded(), strict=True)
        return np.array([np.log(column) if f.is_log else column for f, column in by_factor], float)

    terms = [f"log({written(n)})" if f.is_log else written(n) for n, f in factors.items()]
    values = values_of(sample)
    deviations = values.std(axis=1).clip(1e-300)
    scores = (values.T - values.mean(axis=1)) / deviations
    slopes = fit_logistic(np.column_stack([np.ones(len(scores)), scores]), is_inside, 10)
    coefficients = slopes.coefficients[1:] / deviations
    rounded = [float(f"{value:.2g}") for value in coefficients / (coefficients[0] or 1)]
    sums, is_above = rounded @ values, coefficients[0] > 0
    limit = np.quantile(sums, 1 - is_inside.mean() if is_above else is_inside.mean())
    limit, way = _rounded(limit, np.ptp(sums)), 1 if is_above else -1
    left = " + ".join(
        f"{c:g}*{term}".removeprefix("1*") for c, term in zip(rounded, terms, strict=True)
    )
    text = f"{left.replace('+ -', '- ')} {'>' if is_above else '<'} {limit:.12g}"
    yield Description(text, lambda runs: way * (rounded @ values_of(runs) - limit) > 0)
