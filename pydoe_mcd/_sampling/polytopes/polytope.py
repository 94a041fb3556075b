"""The factors that linear rules tie together. Each set of them that exists has its own shape."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pydoe_mcd._model.expressions.linear import LinearRule
from pydoe_mcd._model.factors.named import Factors
from pydoe_mcd._model.factors.runs import Runs
from pydoe_mcd._model.rules.conditions import Conditions
from pydoe_mcd._model.rules.constraints import Rule
from pydoe_mcd._model.rules.correlations import Correlations
from pydoe_mcd._model.rules.ties import connected_groups
from pydoe_mcd._support.arguments import shown
from pydoe_mcd._support.indexing import combination_numbers
from pydoe_mcd._support.types import Bools, Floats, Ints
from pydoe_mcd._support.wording import listed

from .settling import settled
from .shapes import Shape, shape_of
from .slab import Slab
from .system import Infeasible, System, direction

_MAX_MEMBERS, _MAX_RULES, MAX_CASES = 256, 256, 4096  # of one polytope
# More runs have their means without being settled, and more factors would take too long.
_MAX_SETTLED_RUNS, _MAX_SETTLED_MEMBERS = 200, 64


def polytopes(rule: Rule, conditions: Conditions, correlations: Correlations) -> list["Polytope"]:
    """Return those that a rule's linear clauses form. An inequality that joins none filters."""
    factors, usable = rule.factors, []
    deciders, partners = (
        conditions.deciders_of(factors.names),
        correlations.partners_of(factors.names),
    )
    for linear in rule.linear:
        obstacles = [name for name in linear.coefficients if name in deciders | partners]
        if not obstacles:
            usable.append(linear)
        elif _has_no_volume(linear, factors):
            raise ValueError(_why_not_in_equality(obstacles[0], obstacles[0] in partners))
    found = []
    for group in connected_groups(usable, lambda linear: linear.coefficients.keys()):
        names = {name for linear in group for name in linear.coefficients}
        if len(names) <= _MAX_MEMBERS and len(group) <= _MAX_RULES:
            found.append(Polytope(factors, group, conditions))
        elif any(_has_no_volume(linear, factors) for linear in group):
            raise ValueError(
                f"Linear rules with an equality are limited to {_MAX_MEMBERS} factors and "
                f"{_MAX_RULES} rules that share factors, got {len(names):,} and {len(group):,}. "
                "Join some factors into one."
            )
    return found


def has_continuous_value(runs: Runs, placing: Sequence["Polytope"]) -> Bools:
    """Mark the runs with a continuous factor that is free to vary. Only the others can repeat."""
    pinned = {name: marks for polytope in placing for name, marks in polytope.pinned(runs).items()}
    varying = [
        runs.exists(name) & ~pinned.get(name, np.False_)
        for name, kind in runs.factors.items()
        if kind.indices is None
    ]
    return np.any([np.zeros(len(runs), bool), *varying], axis=0)


def _has_no_volume(linear: LinearRule, factors: Factors) -> bool:
    return linear.is_equality and factors.subset(linear.coefficients).cardinality() is None


def _why_not_in_equality(name: Any, is_correlated: bool) -> str:
    if is_correlated:
        return (
            f"Factor {shown(name)} has a correlation, but is in an equality, which sets its "
            "correlations itself. Leave it out of one, or bound a ratio, as in "
            "0.5 * a <= b <= 2 * a."
        )
    return (
        f"Factor {shown(name)} is in an equality, and also decides whether a factor of the "
        "constraint exists, so neither can be drawn first. Let a choice decide instead."
    )


class Polytope:
    def __init__(
        self, factors: Factors, rules: Sequence[LinearRule], conditions: Conditions
    ) -> None:
        self.factors = factors.subset(name for rule in rules for name in rule.coefficients)
        self.rules = rules
        self._is_fixed = not conditions.of(self.factors.names)  # all its factors always exist
        ranges: Any = [kind.linear_range for kind in self.factors.by_position]
        self._lower, self._upper, self._steps = np.array(ranges, float).T
        self._shapes: dict[bytes, Shape | Infeasible] = {}

    @property
    def is_one_sum(self) -> bool:
        """Whether it is continuous, with one sum at most, so that `Slab` maps it both ways."""
        matrix = self._system(np.ones(len(self.factors), bool)).matrix
        sums = matrix[np.count_nonzero(matrix, axis=1) > 1]
        return not self._steps.any() and len(set(map(direction, sums))) <= 1

    @property
    def unread(self) -> list[Any]:
        """The factors whose quantiles make no difference, as the others settle their values."""
        if not self._is_fixed or len(self.factors) == 1:
            return []
        shape = self._shape(np.ones(len(self.factors), bool))
        return [self.factors.names[j] for j in shape.unread] if isinstance(shape, Slab) else []

    def require_feasible(self) -> None:
        """Refuse the rules if no set of the factors that has been tried can meet them."""
        if self._is_fixed:
            self._shape(np.ones(len(self.factors), bool))
        failures = [own for own in self._shapes.values() if isinstance(own, Infeasible)]
        if failures and len(failures) == len(self._shapes):
            raise ValueError(
                f"The constraint allows none of the space, so its region is empty: {failures[0]}. "
                "Widen the bounds, or change the rule."
            )

    def placed(self, runs: Runs, unit: Floats) -> Runs:
        """Give the factors their values at these quantiles, in the runs with a feasible shape."""
        values = np.array(runs.select(self.factors).decoded(), float)
        for rows, members, shape in self._cases(runs):
            values[np.ix_(members, rows)] = shape.from_unit(unit[np.ix_(members, rows)])
        return self._with(runs, values)

    def pinned(self, runs: Runs) -> dict[Any, Bools]:
        """Mark, for each factor, the runs whose missing factors leave it a single value."""
        if self._is_fixed:
            return {}
        unit = np.random.default_rng(0).random((len(self.factors), 2))
        is_pinned = np.zeros((len(self.factors), len(runs)), bool)
        for rows, members, shape in self._cases(runs):
            first, second = shape.from_unit(unit[members]).T
            is_pinned[np.ix_(members, rows)] = (first == second)[:, None]
        return dict(zip(self.factors.names, is_pinned, strict=True))

    def can_settle(self, runs: int) -> bool:
        is_small = runs <= _MAX_SETTLED_RUNS and 1 < len(self.factors) <= _MAX_SETTLED_MEMBERS
        return is_small and self._is_fixed and not self._steps.any()

    def settled(self, runs: Runs, sample: Runs, weights: Floats) -> Runs:
        """Part close runs, and give each factor the mean that it has in a weighted sample."""
        points, sampled = (
            np.transpose(own.select(self.factors).decoded()) for own in (runs, sample)
        )
        system = self._system(np.ones(len(self.factors), bool))
        return self._with(runs, settled(points, system, sampled, weights).T)

    def _with(self, runs: Runs, values: Floats) -> Runs:
        by_factor = zip(self.factors.items(), values, strict=True)
        coded = {name: kind.encode(own)[0] for (name, kind), own in by_factor}
        return runs.with_values(coded, slice(None))

    def quantiles(self, runs: Runs) -> Floats:
        """Undo `placed`, for one sum. What the runs do not tell is NaN."""
        values = np.array(runs.select(self.factors).decoded(), float)
        unit = np.full(values.shape, np.nan)
        for rows, members, shape in self._cases(runs):
            assert isinstance(shape, Slab)
            unit[np.ix_(members, rows)] = shape.quantiles(values[np.ix_(members, rows)])
        return unit

    def _cases(self, runs: Runs) -> Iterator[tuple[Ints, Bools, Shape]]:
        """Yield the runs that have the same factors, those factors, and their shape."""
        exists = np.array([runs.exists(name) for name in self.factors.names])
        varying = exists[~exists.all(axis=1)].T.astype(np.int64)
        numbers = combination_numbers(varying, (2,) * varying.shape[1])
        if numbers.max(initial=0) >= MAX_CASES:
            raise ValueError(
                f"The conditions give the linear rules more than the limit of {MAX_CASES:,} "
                "different sets of factors. Put some factors under one condition."
            )
        order = np.argsort(numbers, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(numbers))[:-1]) if len(runs) else ():
            members = exists[:, rows[0]]
            if not isinstance(shape := self._shape(members), Infeasible) and members.any():
                yield rows, members, shape

    def _shape(self, members: Bools) -> Shape | Infeasible:
        if (key := members.tobytes()) not in self._shapes:
            try:
                system, steps = self._system(members), self._steps[members]
                self._shapes[key] = shape_of(system, steps, may_overshoot=self._is_fixed)
            except Infeasible as failure:
                absent = [shown(self.factors.names[j]) for j in np.flatnonzero(~members)]
                self._shapes[key] = Infeasible(
                    f"without {listed(absent)}, " * bool(absent) + str(failure)
                )
        return self._shapes[key]

    def _system(self, members: Bools) -> System:
        names = [self.factors.names[j] for j in np.flatnonzero(members)]
        rules = [rule for rule in self.rules if rule.applies(names)]
        matrix = [[rule.coefficients.get(name, 0.0) for name in names] for rule in rules]
        return System(
            list(map(str, names)),
            np.reshape(matrix, (len(rules), len(names))),
            np.array([rule.low for rule in rules], float),
            np.array([rule.high for rule in rules], float),
            self._lower[members],
            self._upper[members],
        )
