"""A Gaussian process whose sign, with noise, tells whether a run has some outcome.

Expectation propagation (Rasmussen and Williams, 2006, section 3.6) replaces each outcome by a
*site*: a number that was observed with some variance. Sites and kernel are improved in turn.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from pydoe_mcd._support.types import Bools, Floats

from .kernel import Kernel
from .likelihood import Solved
from .pairs import Pairs
from .priors import Packing
from .process import Process
from .sample import Observations

_DAMPING = 0.6  # the share of its way that a site moves in a sweep
_SWEEPS = 10  # with a fixed kernel
_MIN_INFORMATION = 1e-6  # of a site, as a share of its point's own
# Resilient propagation (Riedmiller and Braun, 1993) needs no exact cost.
_FIRST_STEP, _MAX_STEP, _GROWTH, _SHRINKAGE = 0.2, 0.6, 1.2, 0.5


class _Sites(NamedTuple):
    means: Floats
    variances: Floats

    def swept(self, solved: Solved, signs: Floats) -> "_Sites":
        """Match each site to its outcome, given all the other sites."""
        precisions = solved.precision.diagonal()
        centres = self.means - solved.coefficients / precisions
        variances = np.maximum(1 / precisions - self.variances, 1e-12)
        scores = (signs * centres / np.sqrt(variances)).clip(-20, 20)
        hazards = np.sqrt(2 / np.pi) / erfcx(-scores / np.sqrt(2))
        information = (hazards * (scores + hazards)).clip(_MIN_INFORMATION, 0.999)
        means = centres + signs * np.sqrt(variances) / (scores + hazards)
        new = _DAMPING * information / (1 - information) / variances
        old = (1 - _DAMPING) / self.variances
        return _Sites((new * means + old * self.means) / (new + old), 1 / (new + old))

    def solved(self, matrix: Floats, nuggets: Floats) -> Solved:
        np.fill_diagonal(matrix, 1 + nuggets + self.variances)
        return Solved.of(matrix, self.means)


def _first_sites(signs: Floats) -> _Sites:
    return _Sites(0.5 * signs, np.full(len(signs), 0.25))


def fitted_kernel(kernel: Kernel, points: Floats, outcomes: Bools, steps: int) -> Kernel:
    signs, pairs, packing = np.where(outcomes, 1.0, -1.0), Pairs(kernel, points), Packing(kernel)
    sites, vector = _settled_sites(kernel, points, signs), packing.vector(kernel.parameters)
    sizes, previous = np.full(len(vector), _FIRST_STEP), np.zeros(len(vector))
    for _ in range(steps):
        nuggets, (matrix, backward) = kernel.nuggets(points), pairs(kernel)
        sites = sites.swept(sites.solved(matrix, nuggets), signs)
        solved = sites.solved(matrix, nuggets)
        sites, slopes = sites.swept(solved, signs), solved.slopes(1)
        gradient = packing.vector(backward(slopes, slopes.diagonal() * nuggets / 2))
        ways = np.sign(gradient + packing.prior(vector)[1])
        sizes = np.minimum(sizes * np.where(ways * previous < 0, _SHRINKAGE, _GROWTH), _MAX_STEP)
        vector, previous = (vector - sizes * ways).clip(packing.low, packing.high), ways
        kernel = packing.kernel(vector)
    return kernel


def _settled_sites(kernel: Kernel, points: Floats, signs: Floats) -> _Sites:
    sites, matrix = _first_sites(signs), np.asfortranarray(kernel(points, points))
    for _ in range(_SWEEPS):
        sites = sites.swept(sites.solved(matrix, kernel.nuggets(points)), signs)
    return sites


def classifier(kernel: Kernel, points: Floats, outcomes: Bools) -> Process:
    sites = _settled_sites(kernel, points, np.where(outcomes, 1.0, -1.0))
    count = len(outcomes)
    observed = Observations(points, sites.means, np.ones(count, np.int64), np.zeros(count))
    return Process(kernel, observed, sites.variances)
