"""Published test functions, with some inputs held to equally spaced levels.

Formulas and ranges are those of Surjanovic and Bingham's Virtual Library of Simulation Experiments.
SMT supplies the borehole (Morris, Mitchell and Ylvisaker) and the wing weight (Forrester et al.).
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
    budgets: tuple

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


_PISTON = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)]
_OTL = [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
_borehole, _wing = WaterFlow(), WingWeight()
SIMULATORS = {
    "borehole": Simulator(_borehole, _borehole.xlimits, {0: 3, 5: 3, 7: 3}, (27, 54)),
    "piston": Simulator(piston, _PISTON, {3: 2, 4: 2, 5: 2}, (24, 48)),
    "OTL circuit": Simulator(otl_circuit, _OTL, {2: 4, 5: 4}, (32, 64)),
    "wing weight": Simulator(_wing, _wing.xlimits, {9: 2, 7: 3, 6: 4}, (48, 96)),
}
