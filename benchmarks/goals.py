"""Results to minimise, on which `suggest` was never tuned.

The standard functions follow Surjanovic and Bingham's Virtual Library of Simulation Experiments.
The first limit is from Gramacy and others (2016), and the spring from Arora's textbook. The labels
and the other problems were made up here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from held_out import PROBLEMS, by_label, cube
from scipy.optimize import differential_evolution

from pydoe_mcd import Space


class Goal(NamedTuple):
    factors: dict
    cost: Callable
    pilot: int  # as many runs follow
    excess: Callable | None = None  # a second result, which must not be above 0
    noise: float = 0
    fails: str | None = None
    mixture: str = ""  # factors that sum to 1

    @property
    def space(self):
        total = f"{' + '.join(self.mixture)} == 1" if self.mixture else None
        return Space(self.factors, constraint=total)

    @property
    def box(self):
        """The factors as the peers take them. Each ingredient takes a share of what is left."""
        return {name: f for name, f in self.factors.items() if name != self.mixture[-1:]}

    def from_box(self, points):
        runs, left = pd.DataFrame(points), 1
        for name, factor in self.box.items():
            if isinstance(factor, list):
                runs[name] = pd.Categorical(runs[name], factor)
        for name in self.mixture:
            runs[name] = left * runs.get(name, 1)
            left = left - runs[name]
        return runs[list(self.factors)]

    def to_box(self, runs):
        points, left = runs[list(self.box)].copy(), 1
        for name in self.mixture[:-1]:
            points[name], left = (runs[name] / left).clip(0, 1), left - runs[name]
        return points

    def results(self, runs, rng):
        costs = np.asarray(self.cost(runs), float) + self.noise * rng.normal(size=len(runs))
        found = runs.assign(
            cost=np.where(runs.eval(self.fails), np.nan, costs) if self.fails else costs
        )
        return found.assign(excess=self.excess(runs)) if self.excess else found

    def true_costs(self, runs):
        """Without noise, and infinite for a run that is of no use."""
        found = self._replace(noise=0).results(runs, np.random.default_rng(0))
        return np.where(found.cost.notna() & (found.get("excess", 0) <= 0), found.cost, np.inf)

    def costs_at(self, unit):
        def column(factor, u):
            if isinstance(factor, list):
                return np.array(factor)[np.minimum(u * len(factor), len(factor) - 1).astype(int)]
            return factor[0] + u * (factor[1] - factor[0])

        columns = map(column, self.box.values(), unit)
        return self.true_costs(self.from_box(dict(zip(self.box, columns, strict=True))))

    def least_cost(self):
        settings = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 0}
        bounds, settings = [(0, 1)] * len(self.box), {**settings, "popsize": 60, "maxiter": 300}
        searches = (
            differential_evolution(self.costs_at, bounds, seed=s, **settings) for s in range(3)
        )
        return min(search.fun for search in searches)


GOALS = {
    "franke": Goal(cube(2), lambda r: -PROBLEMS["franke"].mean(r), 10),
    "two families": Goal(PROBLEMS["two families"].factors, PROBLEMS["two families"].mean, 25),
}


def goal(factors, pilot, **more):
    def register(function):
        GOALS[function.__name__.replace("_", " ")] = Goal(factors, function, pilot, **more)
        return function

    return register


@goal({"kind": list("xyz"), "a": (-2, 2), "b": (-1, 1)}, 20)
def six_hump_camel(r):
    a, b = r.a + by_label(r.kind, 0, 0.3, -0.2), r.b
    camel = (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + 4 * (b**2 - 1) * b**2
    return camel + by_label(r.kind, 0.3, 0, 0.5)


@goal(dict.fromkeys("ab", (-2, 2)), 15)
def goldstein_price(r):
    a, b = r.a, r.b
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    second = 30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    return np.log(first * second)


@goal(dict.fromkeys("abcd", (-5, 5)), 25)
def styblinski_tang(r):
    return (r**4 - 16 * r**2 + 5 * r).sum(axis=1) / 2


@goal({"kind": list("wxyz")} | dict.fromkeys("abcd", (-3, 5)), 30)
def ackley(r):
    x = r[list("abcd")].to_numpy() - by_label(r.kind, 0, 0.5, 1, -0.4)[:, None]
    bowl, ripples = np.sqrt(np.mean(x**2, axis=1)), np.cos(2 * np.pi * x).mean(axis=1)
    return 20 + np.e - 20 * np.exp(-0.2 * bowl) - np.exp(ripples) + by_label(r.kind, 1, 0, 2, 0.5)


@goal({"coat": list("xyz"), "core": list("wxyz")} | cube(6), 40)
def tilted_bowl(r):
    x = r[list("abcdef")].to_numpy() - [0.3, 0.7, 0.45, 0.6, 0.2, 0.8]
    x += np.outer(by_label(r.coat, 0.1, -0.1, 0), [1, 1, 0, -1, 0, 0])
    bowl = (np.cumsum(x, axis=1) ** 2).sum(axis=1)
    return np.log1p(3 * bowl) * by_label(r.core, 1, 1.4, 0.8, 1.1) + by_label(
        r.core, 0.2, 0, 0.1, 0.3
    )


def _waves(r):
    return 1.5 - r.a - 2 * r.b - 0.5 * np.sin(2 * np.pi * (r.a**2 - 2 * r.b))


@goal(cube(2), 15, excess=_waves)
def under_a_wavy_limit(r):
    return r.a + r.b


def _spring_excess(r):
    sag = 1 - r.coil**3 * r.turns / (71785 * by_label(r.metal, 1, 0.6, 0.9) * r.wire**4)
    shear = (4 * r.coil**2 - r.wire * r.coil) / (12566 * (r.coil * r.wire**3 - r.wire**4))
    return np.maximum(sag, (shear + 1 / (5108 * r.wire**2)) / by_label(r.metal, 1, 0.8, 1.2) - 1)


@goal(
    {"metal": list("xyz"), "wire": (0.05, 0.1), "coil": (0.25, 1), "turns": (2, 15)},
    25,
    excess=_spring_excess,
)
def spring_under_a_limit(r):
    return (r.turns + 2) * r.coil * r.wire**2 * by_label(r.metal, 1, 1.1, 1.05)


@goal({"line": list("xyz")} | cube(3), 30, noise=0.05)
def noisy_yield(r):
    peak = np.exp(-6 * (r.a - by_label(r.line, 0.3, 0.6, 0.7)) ** 2 - 4 * (r.b - r.a) ** 2)
    return 0.5 * (r.c - 0.35) ** 2 - peak * by_label(r.line, 0.8, 1, 0.9)


@goal({"fluid": list("xyz")} | cube(3), 25, fails="a + 0.6 * b > 1.15")
def beside_failures(r):
    return (
        (r.a - 0.9) ** 2 + (r.b - 0.7) ** 2 + np.sin(5 * r.c) / 4 + by_label(r.fluid, 0.1, 0, 0.3)
    )


@goal({"cure": list("xy")} | cube(5), 25, mixture="abcd")
def blend(r):
    synergy = 9 * r.a * r.b + 6 * r.b * r.c * by_label(r.cure, 1, 1.5) + 30 * r.a * r.c * r.d
    return 2 * r.a + r.c + 1.5 * r.d - synergy + 3 * (r.e - 0.3 - r.b) ** 2
