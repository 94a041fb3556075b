"""Problems that the analysis was never tuned on, written after its constants were chosen.

Franke's, Currin's, Park's and Genz's functions and the short column follow Surjanovic and Bingham's
Virtual Library of Simulation Experiments. The others are textbook formulas, or were made up here.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats


class Problem(NamedTuple):
    factors: dict
    mean: Callable
    noisy: Callable | None  # (runs, means, rng) -> results
    fails: str | None  # where, as an expression

    def frame(self, unit):
        def column(factor, u):
            if isinstance(factor, list):
                return pd.Categorical.from_codes((u * len(factor)).astype(int), factor)
            if isinstance(factor, tuple):
                return factor[0] + u * (factor[1] - factor[0])
            return factor.ppf(u.clip(1e-12, 1 - 1e-12))

        columns = map(column, self.factors.values(), unit.T)
        return pd.DataFrame(dict(zip(self.factors, columns, strict=True)))

    def works(self, runs):
        return ~runs.eval(self.fails).to_numpy() if self.fails else np.ones(len(runs), bool)

    def means(self, runs):
        return np.asarray(self.mean(runs), float)

    def results(self, runs, rng):
        results = self.noisy(runs, self.means(runs), rng) if self.noisy else self.means(runs)
        return np.where(self.works(runs), results, np.nan)


PROBLEMS = {}


def problem(factors, noisy=None, fails=None):
    def register(function):
        PROBLEMS[function.__name__.replace("_", " ")] = Problem(factors, function, noisy, fails)
        return function

    return register


def cube(count):
    return dict.fromkeys("abcdefgh"[:count], (0, 1))


def by_label(labels, *values):
    return np.array(values)[labels.cat.codes]


@problem(cube(2))
def franke(r):
    x, y = 9 * r.a, 9 * r.b
    return (
        0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
        + 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
        + 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
        - 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    )


@problem(cube(2))
def currin(r):
    ratio = np.polyval([2300, 1900, 2092, 60], r.a) / np.polyval([100, 500, 4, 20], r.a)
    return (1 - np.exp(-0.5 / r.b.clip(1e-9))) * ratio


@problem(cube(4))
def park(r):
    root = np.sqrt(r.a**2 + (r.b + r.c**2) * r.d)
    return (root - r.a) / 2 + (r.a + 3 * r.d) * np.exp(1 + np.sin(r.c))


@problem(cube(6))
def genz_oscillatory(r):
    return np.cos(1 + r.to_numpy() @ [2.6, 2.1, 1.7, 1.2, 0.9, 0.5])


@problem(cube(5))
def genz_corner_peak(r):
    return (1 + r.to_numpy() @ [0.7, 0.5, 0.3, 0.2, 0.1]) ** -6


@problem(cube(4))
def genz_continuous(r):
    return np.exp(-np.abs(r.to_numpy() - [0.3, 0.55, 0.7, 0.4]) @ [3, 2, 1.5, 0.5])


@problem({"y": stats.lognorm(0.1, scale=5), "m": stats.norm(2000, 400), "p": stats.norm(500, 100)})
def short_column(r):
    return 1 - 4 * r.m / (8.5 * 25**2 * r.y) - (r.p / (8.5 * 25 * r.y)) ** 2


@problem({"metal": list("vwxyz"), "width": (2, 4), "depth": (2, 4), "fx": (3, 7), "fy": (8, 12)})
def cantilever(r):
    stiffness = by_label(r.metal, 200, 69, 110, 45, 117) * r.width * r.depth
    return np.hypot(r.fy / r.depth**2, r.fx / r.width**2) / stiffness


@problem({"solver": list("stuvwxyz")} | cube(3))
def two_families(r):
    is_implicit = by_label(r.solver, 0, 1, 1, 0, 1, 0, 0, 1)
    cost = np.where(is_implicit, 2 + np.cos(5 * r.a) * r.b, 3 * r.a**2 + np.sin(3 * r.c))
    return cost + by_label(r.solver, 0.1, -0.2, 0, 0.25, 0.15, -0.1, 0, 0.3) * r.b


@problem({"mount": list("xyz"), "mass": (1, 2), "spring": (2, 6), "drive": (0.5, 2.5)})
def resonance(r):
    damping = by_label(r.mount, 0.5, 0.8, 1.3)
    return 1 / np.hypot(r.spring - r.mass * r.drive**2, damping * r.drive)


@problem({"catalyst": list("wxyz"), "heat": (450, 600), "time": (1, 10), "feed": (0.5, 2)})
def conversion(r):
    rate = np.exp(16 - by_label(r.catalyst, 9000, 9600, 8700, 10200) / r.heat)
    return 1 - np.exp(-rate * r.time / np.sqrt(r.feed))


@problem({"policy": list("xyz"), "contacts": (0.1, 0.6), "days": (3, 10), "immune": (0, 0.5)})
def epidemic_peak(r):
    growth = np.maximum(r.contacts * r.days * (1 - r.immune) * by_label(r.policy, 1, 0.7, 0.5), 1)
    return (1 - r.immune) * (1 - (1 + np.log(growth)) / growth)


@problem({"ends": list("xyz"), "length": (1, 3), "radius": (1, 1.5), "load": (0.5, 3)})
def buckles(r):
    return r.load > 2 * r.radius**4 / (by_label(r.ends, 1, 0.7, 2) * r.length) ** 2


@problem({"wall": list("xyz"), "speed": (0.2, 3), "bore": (0.5, 2), "viscosity": (0.8, 1.2)})
def pipe_transition(r):
    reynolds = 1500 * r.speed * r.bore / r.viscosity
    turbulent = 0.316 * reynolds**-0.25 * by_label(r.wall, 1, 1.2, 1.5)
    return np.where(reynolds < 2300, 64 / reynolds, turbulent) * r.speed**2 / r.bore


@problem({"line": list("xyz")} | cube(3), lambda r, means, rng: rng.poisson(means))
def defect_counts(r):
    return np.exp(0.5 + 2.5 * r.a - 1.5 * r.b * r.c + by_label(r.line, 0, 0.4, -0.5))


@problem({"cache": list("xy")} | cube(3), lambda r, m, rng: m * rng.gamma(40, 1 / 40, len(m)))
def run_time(r):
    return 0.3 + 8 * r.a**2 / (0.5 + r.b) * by_label(r.cache, 1, 0.6) + r.c


@problem({"mesh": list("xyz")} | cube(3), lambda r, m, rng: rng.normal(m, 0.5 * 0.1**r.c))
def noisy_when_coarse(r):
    return np.sin(3 * r.a) * (1 + r.b) + by_label(r.mesh, 0, 0.5, -0.4)


@problem({"fluid": list("xyz")} | cube(3), fails="a + 0.6 * b > 1.15")
def fails_past_a_plane(r):
    return np.exp(1.5 * r.a) * (1 + r.b) + r.c + by_label(r.fluid, 0, 1, 0.4)


@problem({"fluid": list("xyz")} | cube(3), fails="fluid == 'y' and a > 0.5")
def fails_for_a_label(r):
    return 4 * r.a + np.sin(4 * r.b) + by_label(r.fluid, 0, 1, 0.4) * r.c


@problem(cube(4), fails="a > 0.55 and b < 0.5")
def fails_in_a_corner(r):
    return r.a**2 / (0.3 + r.b) + r.c
