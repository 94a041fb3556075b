"""Sample the factors that linear rules tie together.

Conditions can leave some of those factors out of a run. Each set of existing factors, or *case*,
has its own shape, which is built when a run first needs it.
"""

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

# The limits of one polytope.
_MAX_FACTORS = 256
_MAX_RULES = 256
MAX_CASES = 4096  # different sets of existing factors
_MAX_SETTLED_RUNS = 200  # more runs have the right means without being settled
_MAX_SETTLED_FACTORS = 64  # more would take too long


def polytopes(rule: Rule, conditions: Conditions, correlations: Correlations) -> list["Polytope"]:
    """Return a polytope for each connected group of a rule's linear clauses.

    A clause is left out if it has a correlated factor or one that decides a condition, or if its
    group is too large. Such an inequality is met by rejection instead. An equality with a
    continuous factor cannot be, and is refused.
    """
    factors, usable = rule.factors, []
    deciders = conditions.deciders_of(factors.names)
    partners = correlations.partners_of(factors.names)
    for linear in rule.linear:
        obstacles = [name for name in linear.coefficients if name in deciders | partners]
        if not obstacles:
            usable.append(linear)
        elif _has_no_volume(linear, factors):
            raise ValueError(_why_not_in_equality(obstacles[0], obstacles[0] in partners))
    result = []
    for group in connected_groups(usable, lambda linear: linear.coefficients.keys()):
        names = {name for linear in group for name in linear.coefficients}
        if len(names) <= _MAX_FACTORS and len(group) <= _MAX_RULES:
            result.append(Polytope(factors, group, conditions))
        elif any(_has_no_volume(linear, factors) for linear in group):
            raise ValueError(
                f"Linear rules with an equality are limited to {_MAX_FACTORS} factors and "
                f"{_MAX_RULES} rules that share factors, got {len(names):,} and {len(group):,}. "
                "Join some factors into one."
            )
    return result


def has_continuous_value(runs: Runs, placing: Sequence["Polytope"]) -> Bools:
    """Mark the runs with a continuous factor that is free to vary. Only the others can repeat."""
    pinned = {name: mask for polytope in placing for name, mask in polytope.pinned(runs).items()}
    varying = [
        runs.exists(name) & ~pinned.get(name, np.False_)
        for name, factor in runs.factors.items()
        if factor.indices is None
    ]
    return np.any([np.zeros(len(runs), bool), *varying], axis=0)


def _has_no_volume(linear: LinearRule, factors: Factors) -> bool:
    """Tell whether a rule is an equality with a continuous factor, which no random run meets."""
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
    """The region that a connected group of linear rules leaves to their factors."""

    def __init__(
        self, factors: Factors, rules: Sequence[LinearRule], conditions: Conditions
    ) -> None:
        self.factors = factors.subset(name for rule in rules for name in rule.coefficients)
        self.rules = rules
        self._is_unconditional = not conditions.for_factors(
            self.factors.names
        )  # all its factors always exist
        ranges: Any = [factor.linear_range for factor in self.factors.by_position]
        self._lower, self._upper, self._steps = np.array(ranges, float).T
        self._shapes: dict[bytes, Shape | Infeasible] = {}

    @property
    def is_one_sum(self) -> bool:
        """Whether all factors are continuous, under one sum at most, so `Slab` maps both ways."""
        matrix = self._system(np.ones(len(self.factors), bool)).matrix
        sums = matrix[np.count_nonzero(matrix, axis=1) > 1]
        return not self._steps.any() and len(set(map(direction, sums))) <= 1

    @property
    def unread(self) -> list[Any]:
        """The factors whose quantiles make no difference, as the others settle their values."""
        if not self._is_unconditional or len(self.factors) == 1:
            return []
        shape = self._shape(np.ones(len(self.factors), bool))
        return [self.factors.names[j] for j in shape.unread] if isinstance(shape, Slab) else []

    def require_feasible(self) -> None:
        """Refuse the rules if no set of the factors that has been tried can meet them."""
        if self._is_unconditional:
            self._shape(np.ones(len(self.factors), bool))
        failures = [shape for shape in self._shapes.values() if isinstance(shape, Infeasible)]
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
        return self._with_values(runs, values)

    def pinned(self, runs: Runs) -> dict[Any, Bools]:
        """Mark, for each factor, the runs whose missing factors leave it a single value."""
        if self._is_unconditional:
            return {}
        unit = np.random.default_rng(0).random((len(self.factors), 2))
        is_pinned = np.zeros((len(self.factors), len(runs)), bool)
        for rows, members, shape in self._cases(runs):
            first, second = shape.from_unit(unit[members]).T
            is_pinned[np.ix_(members, rows)] = (first == second)[:, None]
        return dict(zip(self.factors.names, is_pinned, strict=True))

    def can_settle(self, runs: int) -> bool:
        is_small = runs <= _MAX_SETTLED_RUNS and 1 < len(self.factors) <= _MAX_SETTLED_FACTORS
        return is_small and self._is_unconditional and not self._steps.any()

    def settled(self, runs: Runs, sample: Runs, weights: Floats) -> Runs:
        """Part close runs, and give each factor the mean that it has in a weighted sample."""
        points, sampled = (
            np.transpose(table.select(self.factors).decoded()) for table in (runs, sample)
        )
        system = self._system(np.ones(len(self.factors), bool))
        return self._with_values(runs, settled(points, system, sampled, weights).T)

    def _with_values(self, runs: Runs, values: Floats) -> Runs:
        by_factor = zip(self.factors.items(), values, strict=True)
        coded = {name: factor.encode(column)[0] for (name, factor), column in by_factor}
        return runs.with_values(coded, slice(None))

    def quantiles(self, runs: Runs) -> Floats:
        """Invert `placed`, if `is_one_sum`. A quantile that the runs do not determine is NaN."""
        values = np.array(runs.select(self.factors).decoded(), float)
        unit = np.full(values.shape, np.nan)
        for rows, members, shape in self._cases(runs):
            assert isinstance(shape, Slab)
            unit[np.ix_(members, rows)] = shape.quantiles(values[np.ix_(members, rows)])
        return unit

    def _cases(self, runs: Runs) -> Iterator[tuple[Ints, Bools, Shape]]:
        """Yield, for each feasible case, its runs, the mask of its factors, and its shape."""
        exists = np.array([runs.exists(name) for name in self.factors.names])
        varying = exists[~exists.all(axis=1)].T.astype(np.int64)
        case_numbers = combination_numbers(varying, (2,) * varying.shape[1])
        if case_numbers.max(initial=0) >= MAX_CASES:
            raise ValueError(
                f"The conditions give the linear rules more than the limit of {MAX_CASES:,} "
                "different sets of factors. Put some factors under one condition."
            )
        order = np.argsort(case_numbers, kind="stable")
        for rows in np.split(order, np.cumsum(np.bincount(case_numbers))[:-1]) if len(runs) else ():
            members = exists[:, rows[0]]
            if not isinstance(shape := self._shape(members), Infeasible) and members.any():
                yield rows, members, shape

    def _shape(self, members: Bools) -> Shape | Infeasible:
        """Return the cached shape for the factors in this mask, or why there is none."""
        if (key := members.tobytes()) not in self._shapes:
            try:
                system, steps = self._system(members), self._steps[members]
                self._shapes[key] = shape_of(system, steps, may_overshoot=self._is_unconditional)
            except Infeasible as failure:
                absent = [shown(self.factors.names[j]) for j in np.flatnonzero(~members)]
                self._shapes[key] = Infeasible(
                    f"without {listed(absent)}, " * bool(absent) + str(failure)
                )
        return self._shapes[key]

    def _system(self, members: Bools) -> System:
        """Return the rules and bounds that apply where only the factors in this mask exist."""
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
