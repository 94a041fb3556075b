"""Describe a region in the user's own terms: as a box, the outside of one, or one inequality.

Each form is fitted to a sample of the target, and the one that misplaces the fewest runs is used,
unless a shorter one does nearly as well.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pydoe_mcd._model.factors.contract import Factor
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.types import Bools, Floats
from pydoe_mcd._support.wording import listed

from .failures import fit_logistic

_ROUNDS = 3  # of fitting each side of a box in turn
_MIN_GAIN = 0.02  # of the region's runs, that a side must place better to be mentioned
_COMPARISON_COST = 0.08  # in the same unit, of each comparison in a description
_MAX_MISPLACED = 0.5  # in the same unit; a description that misplaces more is not given
_RESOLUTION = 0.01  # of a factor's range, to which a bound is written


class _Description(NamedTuple):
    text: str
    holds: Bools  # in which runs of the sample


def describe_region(sample: Runs, is_inside: Bools) -> str:
    """Return words such as "where heat > 62". The sample has just the factors that matter."""
    box, other = _box(sample, is_inside), _box(sample, ~is_inside)
    forms = [
        _Description(f"where {box.text}", box.holds),
        *_inequalities(sample, is_inside),
        _Description(f"unless {other.text}", ~other.holds),
    ]
    limit = _MAX_MISPLACED * min(is_inside.sum(), (~is_inside).sum())
    usable = [form for form in forms if (form.holds != is_inside).sum() <= limit]
    if not usable:
        return f"at some values of {listed(list(map(_written, sample.factors.names)))}"

    def cost(form: _Description) -> float:
        comparisons = len(re.findall("[<>]| == | in ", form.text))
        return (form.holds != is_inside).sum() + _COMPARISON_COST * comparisons * is_inside.sum()

    return f"{min(usable, key=cost).text}, or about there"


def _written(name: Any) -> str:
    return name if isinstance(name, str) and name.isidentifier() else f"`{name}`"


def _number(value: float, span: float) -> str:
    step = 10 ** np.floor(np.log10(span * _RESOLUTION or 1))
    return f"{np.round(value / step) * step + 0:.12g}"


def _box(sample: Runs, is_inside: Bools) -> _Description:
    gains, sides = np.where(is_inside, 1, -1), dict[Any, _Description]()
    for round_number in range(_ROUNDS):
        for name in sample.factors.names:
            others = [side.holds for other, side in sides.items() if other != name]
            is_left = np.all([np.ones(len(sample), bool), *others], axis=0)
            # At first a side is to keep the whole region, or a small corner would get none.
            weights = np.where(is_inside, 1 if round_number else len(sample), -1) * is_left
            sides[name] = _side(sample, name, weights)
            gain = -gains[is_left & ~sides[name].holds].sum()
            if round_number and gain < _MIN_GAIN * is_inside.sum():
                del sides[name]
    holds = np.all([np.ones(len(sample), bool), *(side.holds for side in sides.values())], axis=0)
    return _Description(" and ".join(side.text for side in sides.values() if side.text), holds)


def _side(sample: Runs, name: Any, weights: Floats) -> _Description:
    """Return the labels, or the interval, of one factor whose runs have the most weight."""
    factor, coded, exists = sample.factors.named(name), sample.column(name), sample.exists(name)
    if not exists.any():
        return _Description("", ~exists)
    taken, position = np.unique(coded[exists], return_inverse=True)
    by_value, word = np.bincount(position, weights[exists]), _written(name)
    if factor.level_labels:
        chosen = taken[by_value > 0]
        labels = factor.decode(chosen).tolist()
        text = f"{word} == {shown(labels[0])}" if len(labels) == 1 else f"{word} in {shown(labels)}"
        return _Description(text, exists & np.isin(coded, chosen))
    totals = np.append(0, np.cumsum(by_value))
    rises = totals - np.minimum.accumulate(totals)
    stop = max(len(rises) - 1 - int(rises[::-1].argmax()), 1)
    start = int(totals[:stop].argmin())
    low, high = (_bound(factor, taken, end) for end in (start, stop - 1))
    has_low, has_high = start > 0, stop < len(taken)
    texts = {
        (True, True): f"{low} <= {word} <= {high}",
        (True, False): f"{word} >= {low}",
        (False, True): f"{word} <= {high}",
    }
    holds = exists & (taken[start] <= coded) & (coded <= taken[stop - 1])
    return _Description(texts.get((has_low, has_high), ""), holds)


def _bound(factor: Factor, taken: Floats, index: int) -> str:
    values = factor.decode(taken)
    if factor.indices is not None:
        return f"{values[index]:.12g}"
    low, high = np.quantile(values, [0.02, 0.98])
    return _number(values[index], 10 * values[index] if factor.is_log else high - low)


def _inequalities(sample: Runs, is_inside: Bools) -> Iterator[_Description]:
    """Yield the best linear inequality, if there are several factors and all are numbers."""
    factors = sample.factors
    if len(factors) < 2 or factors.choices or sample.missing:
        return
    by_factor = list(zip(factors.names, factors.by_position, sample.decoded(), strict=True))
    terms = [f"log({_written(n)})" if f.is_log else _written(n) for n, f, _ in by_factor]
    values = np.array([np.log(column) if f.is_log else column for _, f, column in by_factor], float)
    deviations = values.std(axis=1).clip(1e-300)
    scores = (values.T - values.mean(axis=1)) / deviations
    slopes = fit_logistic(np.column_stack([np.ones(len(scores)), scores]), is_inside, 10)
    coefficients = slopes.coefficients[1:] / deviations
    rounded = [float(f"{value:.2g}") for value in coefficients / (coefficients[0] or 1)]
    sums, is_above = rounded @ values, coefficients[0] > 0
    limit = np.quantile(sums, 1 - is_inside.mean() if is_above else is_inside.mean())
    left = " + ".join(
        f"{c:g}*{term}".removeprefix("1*") for c, term in zip(rounded, terms, strict=True)
    )
    text = f"{left.replace('+ -', '- ')} {'>' if is_above else '<'} {_number(limit, np.ptp(sums))}"
    yield _Description(f"where {text}", (sums > limit) == is_above)
