"""Published test functions, with some inputs held to equally spaced levels.

Formulas and ranges are those of Surjanovic and Bingham's Virtual Library of Simulation Experiments.
SMT supplies the borehole (Morris, Mitchell and Ylvisaker) and the wing weight (Forrester et al.).
`unordered` is Example 4.1 of Xiao, Mandal, Lin and Deng's paper on EzGP.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from smt.problems import WaterFlow, WingWeight


@dataclass(frozen=True)
class Simulator:
    function: Callable
    bounds: np.ndarray
    categorical: dict  # input number: level count
    exact_sizes: tuple = ()

    @property
    def levels(self):
        return list(self.categorical.values())

    @property
    def n(self):
        return len(self.bounds) - len(self.categorical)

    def __call__(self, categorical, continuous):
        unit = np.empty((len(continuous), len(self.bounds)))
        unit[:, list(self.categorical)] = categorical / (np.array(self.levels) - 1)
        unit[:, [i for i in range(len(self.bounds)) if i not in self.categorical]] = continuous
        low, high = np.transpose(self.bounds)
        return self.function(low + unit * (high - low)).real.ravel()


def piston(x):
    mass, area, gas, spring, pressure, ambient, filling = x.T
    work = pressure * gas * ambient / filling
    force = pressure * area + 19.62 * mass - spring * gas / area
    volume = area * (np.sqrt(force**2 + 4 * spring * work) - force) / (2 * spring)
    return 2 * np.pi * np.sqrt(mass / (spring + work * (area / volume) ** 2))


def otl_circuit(x):
    base_1, base_2, feedback, collector_1, collector_2, gain = x.T
    share = 1 / (1 + feedback / (gain * (collector_2 + 9)))
    bias = 12 * base_2 / (base_1 + base_2)
    return share * (bias + 0.74 * (1 + feedback / collector_1)) + 11.35 * (1 - share)


def unordered(x):
    """A level picks the powers or the frequencies of the three continuous inputs."""
    f, g, h = np.rint(x[:, :3].T).astype(int)
    powers = np.array([[1, 2, 3], [2, 1, 3], [3, 2, 1]])
    rates = np.array([[1, 2, 3], [3, 2, 1], [2, 1, 3]])
    waves = np.cos(rates[g] * x[:, 3:]) + np.sin(rates[h] * x[:, 3:])
    return (x[:, 3:] ** powers[f]).sum(axis=1) * waves.sum(axis=1)


_PISTON = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)]
_OTL = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
_borehole, _wing = WaterFlow(), WingWeight()
SIMULATORS = {
    "borehole": Simulator(_borehole, _borehole.xlimits, {0: 3, 5: 3, 7: 3}, (27, 54)),
    "piston": Simulator(piston, _PISTON, {3: 2, 4: 2, 5: 2}, (24, 48)),
    "OTL circuit": Simulator(otl_circuit, _OTL, {2: 4, 5: 4}, (32, 64)),
    "wing weight": Simulator(_wing, _wing.xlimits, {9: 2, 7: 3, 6: 4}, (48, 96)),
    "wing, five factors": Simulator(_wing, _wing.xlimits, {9: 2, 3: 2, 7: 3, 0: 3, 6: 4}),
    "unordered": Simulator(unordered, [(0, 2)] * 3 + [(0, 1)] * 3, {0: 3, 1: 3, 2: 3}),
}
