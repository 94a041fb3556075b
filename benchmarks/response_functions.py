"""Studies with known findings, for judging `Space.analyze`.

Ishigami's function and Sobol's g-function are as in Saltelli et al., "Global Sensitivity Analysis:
The Primer" (2008). Friedman's function is from his paper on MARS (1991). The robot arm and Welch
et al.'s screening function are from Surjanovic and Bingham's Virtual Library of Simulation
Experiments. Those with no choice of their own have one input held to three levels.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
from report import kept
from scipy.stats import qmc
from simulators import SIMULATORS, Simulator

from pydoe_mcd import Space

TRUTH_BITS = 18


@dataclass(frozen=True)
class Study:
    simulator: Callable
    noise: float = 0  # as a share of the standard deviation of the rest

    @property
    def space(self):
        choices = {f"c{j}": range(count) for j, count in enumerate(self.simulator.levels)}
        return Space(choices | {f"x{j}": (0, 1) for j in range(self.simulator.n)})

    def frame(self, unit):
        levels = self.simulator.levels
        frame = pd.DataFrame(unit, columns=list(self.space.factors))
        for j, count in enumerate(levels):
            frame[f"c{j}"] = (unit[:, j] * count).astype(int)
        return frame

    def response(self, runs):
        return self.simulator(runs.filter(like="c").to_numpy(int), runs.filter(like="x").to_numpy())


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2 + x[:, 3]


def g_function(x):
    importance = np.array([0, 1, 4.5, 9, 99, 99])
    return ((np.abs(4 * x - 2) + importance) / (1 + importance)).prod(axis=1)


def step(x):
    return 2.0 * (x[:, 0] + 0.5 * x[:, 1] > 0.8) + x[:, 2] + 0.5 * x[:, 3]


def friedman(x):
    return (
        10 * np.sin(np.pi * x[:, 0] * x[:, 1])
        + 20 * (x[:, 2] - 0.5) ** 2
        + 10 * x[:, 3]
        + 5 * x[:, 4]
    )


def robot_arm(x):
    return np.abs((x[:, 4:] * np.exp(1j * np.cumsum(x[:, :4], axis=1))).sum(axis=1))


def welch(x):
    slopes = [0, 0.05, 0.08, 0, 1, -0.03, 0.03, 0, -0.09, -0.01, -0.07, 0, 0, -0.04, 0.06, 0, -0.01]
    curved = 5 * x[:, 11] / (1 + x[:, 0]) + 5 * (x[:, 3] - x[:, 19]) ** 2 + 0.25 * x[:, 12] ** 2
    return curved + 40 * x[:, 18] ** 3 - 5 * x[:, 18] + x[:, :17] @ slopes - 0.03 * x[:, 17]


def kink(x):
    return np.maximum(x[:, 0] + x[:, 1] - 0.9, 0) * (1 + x[:, 2]) + 0.2 * x[:, 3]


def peak(x):
    return np.exp(-12 * ((x[:, :2] - [0.3, 0.6]) ** 2).sum(axis=1)) * (1 + x[:, 2]) + 0.1 * x[:, 3]


def unit(function, inputs, held):
    return Simulator(function, [(0, 1)] * inputs, {held: 3})


SIX = {name: Study(simulator) for name, simulator in SIMULATORS.items()}
ROUGH = {
    "Ishigami": Study(Simulator(ishigami, [(-np.pi, np.pi)] * 3 + [(0, 2)], {3: 3})),
    "g-function": Study(unit(g_function, 6, 3)),
    "a step": Study(unit(step, 5, 3)),
    "borehole, 10% noise": replace(SIX["borehole"], noise=0.1),
    "piston, 30% noise": replace(SIX["piston"], noise=0.3),
}
# The constants of the analysis were chosen without these.
UNSEEN = {
    "Friedman": Study(unit(friedman, 8, 4)),
    "robot arm": Study(Simulator(robot_arm, [(0, 2 * np.pi)] * 4 + [(0, 1)] * 4, {7: 3})),
    "Welch": Study(Simulator(welch, [(-0.5, 0.5)] * 20, {4: 3})),
    "a kink": Study(unit(kink, 5, 2)),
    "a peak": Study(unit(peak, 4, 2)),
    "OTL circuit, 20% noise": replace(SIX["OTL circuit"], noise=0.2),
}
STUDIES = SIX | ROUGH | UNSEEN


@cache
def truth(name):
    """Return the true tables of a study, and the deviation of its noise, by plain integration."""
    study = STUDIES[name]
    factors = len(study.space.factors)

    def integrate():
        first, second = np.split(qmc.Sobol(2 * factors, seed=0).random_base2(TRUTH_BITS), 2, axis=1)
        runs, others = study.frame(first), study.frame(second)
        values, other_values = study.response(runs), study.response(others)
        changed = np.array([study.response(runs.assign(**{j: others[j]})) for j in runs]) - values
        noisy = values + study.noise * values.std() * np.random.default_rng(0).normal(
            size=len(values)
        )
        means = [
            study.response(runs.assign(**{f"c{j}": level})).mean()
            for j, count in enumerate(study.simulator.levels)
            for level in range(count)
        ]
        return [
            study.noise * values.std(),
            *(values.mean(), noisy.std(), *np.quantile(noisy, [0.05, 0.5, 0.95])),
            *((other_values - values.mean()) * changed).mean(axis=1) / values.var(),
            *(changed**2).mean(axis=1) / 2 / values.var(),
            *means,
        ]

    figures = kept(("findings", name, TRUTH_BITS), integrate)
    noise, summary, first_order, total_order, means = np.split(
        figures, np.cumsum([1, 5, factors, factors])
    )
    tables = {
        "summary": summary,
        "means": means,
        "first_order": first_order.clip(0),
        "total_order": total_order,
    }
    return tables, noise[0]


def experiment(name, runs, seed):
    """Return a design with its results, and other runs with theirs."""
    study, rng = STUDIES[name], np.random.default_rng(seed)
    design = study.space.sample(runs, seed=seed)
    unseen = study.frame(rng.random((1000, design.shape[1])))
    noise = truth(name)[1]
    return [
        (frame, study.response(frame) + noise * rng.normal(size=len(frame)))
        for frame in (design, unseen)
    ]
