"""The Gaussian process's algebra against scikit-learn's, and its gradients against differences."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

from pydoe_mcd._analysis.kernel import GAUSSIAN, MATERN, Kernel
from pydoe_mcd._analysis.likelihood import STARTS, Posterior
from pydoe_mcd._analysis.observations import Observations
from pydoe_mcd._analysis.process import Process

NUGGET = 1e-3
VAGUE_MEAN = ConstantKernel(1e6)  # a huge constant term is a mean that is estimated
RNG = np.random.default_rng(0)


def observed(points, values):
    return Observations(points, values, np.ones(len(values)), np.zeros(len(values)))


def peer(kernel, points, values):
    model = GaussianProcessRegressor(VAGUE_MEAN + kernel, alpha=NUGGET, optimizer=None)
    return model.fit(points.T, values)


KERNELS = {
    "Gaussian": (GAUSSIAN, [0.4, 0.9, 2.0], RBF(np.array([0.4, 0.9, 2.0]) / 2**0.5)),
    "Matérn": (MATERN, [0.5], Matern(0.5 * 5**0.5 / 3, nu=2.5)),
}


@pytest.fixture(params=KERNELS)
def both(request):
    smoothness, lengths, theirs = KERNELS[request.param]
    points, ones = np.random.default_rng(1).random((len(lengths), 25)), np.ones(len(lengths))
    values = np.sin(5 * points[0]) + points[-1] + 3
    ours = Kernel(smoothness, ones > 0, ones, np.array(lengths), NUGGET)
    return Process(ours, observed(points, values)), theirs, points, values


def test_predictions_and_their_variances(both):
    process, theirs, points, values = both
    new = np.random.default_rng(2).random((len(points), 40))
    mean, deviation = peer(theirs, points, values).predict(new.T, return_std=True)
    assert process.mean.at(new)[0, :, 0] == pytest.approx(mean, abs=1e-4)
    assert process.variances(new) / process.variance == pytest.approx(deviation**2, abs=1e-6)


def test_runs_left_out(both):
    process, theirs, points, values = both
    for run, (mean, variance) in enumerate(zip(*process.left_out(), strict=True)):
        model = peer(theirs, np.delete(points, run, axis=1), np.delete(values, run))
        (expected,), (deviation,) = model.predict(points.T[[run]], return_std=True)
        assert mean == pytest.approx(expected, abs=1e-4)
        assert variance / process.variance == pytest.approx(deviation**2 + NUGGET, abs=1e-6)


def test_draws_have_the_posterior_covariance(both):
    process, theirs, points, values = both
    rng = np.random.default_rng(3)
    anchors, probes, new = (rng.random((len(points), count)) for count in (200, 100, 6))
    drawn = process.draws(20_000, anchors, probes, 1, rng).at(new)[0]
    mean, covariance = peer(theirs, points, values).predict(new.T, return_cov=True)
    covariance *= process.variance
    assert np.abs(drawn.mean(axis=1) - mean).max() < 0.05 * covariance.max() ** 0.5
    assert np.abs(np.cov(drawn) - covariance).max() < 0.06 * covariance.max()


def mixed_points(count):
    """A number, a label, and one of each that some runs lack."""
    rng = np.random.default_rng(count)
    points = np.array([rng.random(count), rng.integers(3, size=count)] * 2)
    points[2:] = np.where(rng.random((2, count)) < 0.4, np.nan, points[2:, ::-1])
    return points, np.array([True, False, True, False])


@pytest.mark.parametrize("smoothness", [GAUSSIAN, MATERN], ids=list(KERNELS))
@pytest.mark.parametrize("repeats", [1, 3])
def test_the_gradient(smoothness, repeats):
    points, has_order = mixed_points(20)
    point_of_run = np.append(np.arange(20), np.repeat(np.arange(8), repeats - 1))
    values = np.sin(3 * points[0])[point_of_run] + 0.1 * RNG.normal(size=len(point_of_run))
    posterior = Posterior(Observations.pooled(points, point_of_run, values), has_order, smoothness)
    parameters = posterior.parameters_at(STARTS[1]) + 0.5 * RNG.normal(size=7)
    differences = approx_fprime(parameters, lambda at: posterior(at)[0], 1e-6)
    assert posterior(parameters)[1] == pytest.approx(differences, abs=1e-3)


def test_pooled_repeats_have_the_likelihood_of_their_runs():
    points, has_order = mixed_points(12)
    point_of_run = np.append(np.arange(12), [0, 0, 1, 5])
    values = np.random.default_rng(0).normal(size=16)
    pooled = Posterior(Observations.pooled(points, point_of_run, values), has_order, MATERN)
    apart = Posterior(observed(points[:, point_of_run], values), has_order, MATERN)
    gaps = [
        pooled(parameters)[0] - apart(parameters)[0]
        for parameters in map(pooled.parameters_at, STARTS)
    ]
    assert np.ptp(gaps) < 1e-5


def test_missing_values_leave_the_kernel_positive_definite():
    points, has_order = mixed_points(300)
    kernel = Kernel(GAUSSIAN, has_order, np.full(4, 0.999), np.full(4, 0.7), 0)
    assert np.linalg.eigvalsh(kernel(points, points)).min() > -1e-10


def test_a_changed_copy_has_the_values_of_its_points():
    points, has_order = mixed_points(30)
    kernel = Kernel(MATERN, has_order, np.array([0.9, 0.5, 0.99, 0.1]), np.full(4, 0.7), 1e-4)
    function = Process(kernel, observed(points, RNG.normal(size=30))).mean
    first, second = np.split(mixed_points(4000)[0], 2, axis=1)
    changed = function.at(first, [{1: second[1], 2: second[2]}])[1]
    assert changed == pytest.approx(function.at(np.array([first[0], *second[1:3], first[3]]))[0])
