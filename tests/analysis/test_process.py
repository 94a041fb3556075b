"""The Gaussian process's algebra against scikit-learn's, and its gradients against differences."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import null_space
from scipy.optimize import approx_fprime
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel, Matern

from pydoe_mcd._analysis.model import kernel as keys
from pydoe_mcd._analysis.model.classifier import classifier
from pydoe_mcd._analysis.model.coordinates import Inputs
from pydoe_mcd._analysis.model.kernel import Key
from pydoe_mcd._analysis.model.likelihood import Fit, Posterior
from pydoe_mcd._analysis.model.priors import Start
from pydoe_mcd._analysis.model.process import Process
from pydoe_mcd._analysis.model.sample import Observations, Sample
from pydoe_mcd._analysis.model.warp import Warp

NUGGET = 1e-3
VAGUE_MEAN = ConstantKernel(1e6)  # a huge constant term is a mean that is estimated
MIXED = Inputs((0, 3, 0, 3), (False, False, True, True))


def observed(points, values):
    return Observations(points, values, np.ones(len(values)), np.zeros(len(values)))


def peer(kernel, points, values):
    model = GaussianProcessRegressor(VAGUE_MEAN + kernel, alpha=NUGGET, optimizer=None)
    return model.fit(points.T, values)


def usual_kernel(smoothness, lengths, nugget=NUGGET):
    inputs = Inputs((0,) * len(lengths), (False,) * len(lengths))
    return (
        Start(40, 1, nugget).kernel(inputs, smoothness).having({keys.LOG_LENGTHS: np.log(lengths)})
    )


KERNELS = {
    "Gaussian": ([0.4, 0.9, 2.0], RBF(np.array([0.4, 0.9, 2.0]) / 2**0.5)),
    "Matérn": ([0.5], Matern(0.5 * 3**0.5 / 2, nu=1.5)),
}


@pytest.fixture(params=KERNELS)
def both(request):
    lengths, theirs = KERNELS[request.param]
    points = np.random.default_rng(1).random((len(lengths), 25))
    values = np.sin(5 * points[0]) + points[-1] + 3
    ours = usual_kernel(request.param, lengths)
    return Process(ours, observed(points, values)), theirs, points, values


def test_predictions_and_their_variances(both):
    process, theirs, points, values = both
    new = np.random.default_rng(2).random((len(points), 40))
    mean, deviation = peer(theirs, points, values).predict(new.T, return_std=True)
    assert process.mean.at(new)[0, :, 0] == pytest.approx(mean, abs=1e-4)
    assert process.variances(new) / process.variance == pytest.approx(deviation**2, abs=1e-6)


@pytest.mark.parametrize("groups", [np.arange(25), np.arange(25) // 3], ids=["alone", "in threes"])
def test_runs_left_out(both, groups):
    process, theirs, points, values = both
    for run, (mean, variance) in enumerate(zip(*process.left_out(groups), strict=True)):
        others = groups != groups[run]
        model = peer(theirs, points[:, others], values[others])
        (expected,), (deviation,) = model.predict(points.T[[run]], return_std=True)
        assert mean == pytest.approx(expected, abs=1e-4)
        assert variance / process.variance == pytest.approx(deviation**2 + NUGGET, abs=1e-6)


def test_draws_have_the_posterior_covariance(both):
    process, theirs, points, values = both
    rng = np.random.default_rng(3)
    anchors, probes, new = (rng.random((len(points), count)) for count in (200, 100, 6))
    drawn = process.draws(np.ones(20_000), anchors, probes, rng).at(new)[0]
    mean, covariance = peer(theirs, points, values).predict(new.T, return_cov=True)
    covariance *= process.variance
    assert np.abs(drawn.mean(axis=1) - mean).max() < 0.05 * covariance.max() ** 0.5
    assert np.abs(np.cov(drawn) - covariance).max() < 0.06 * covariance.max()


def mixed_points(count):
    """A number, a label, and one of each that some runs lack."""
    rng = np.random.default_rng(count)
    points = np.array([rng.random(count), rng.integers(3, size=count)] * 2)
    points[2:] = np.where(rng.random((2, count)) < 0.4, np.nan, points[2:, ::-1])
    return points


def rich_kernel(smoothness):
    """It has every kind of term."""
    rng, plain = np.random.default_rng(0), Start(0, 0.7, 1e-2).kernel(MIXED, smoothness)
    shapes = {
        keys.BENDS: 2,
        Key(keys.LATENT, (1,)): (3, 2),
        Key(keys.DIRECTION, (0, 2, 3)): (5, 1),
        keys.DIRECTION_LOGIT: 1,
        Key(keys.NOISE, (0, 1)): 4,
    }
    return plain.having({key: rng.normal(0, 0.5, shape) for key, shape in shapes.items()})


def sample_of(points, point_of_run, results):
    return Sample(MIXED, points, np.arange(points.shape[1]), point_of_run, results)


@pytest.mark.parametrize("smoothness", KERNELS)
@pytest.mark.parametrize("repeats", [1, 3])
@pytest.mark.parametrize("is_warped", [False, True])
def test_the_gradient(smoothness, repeats, is_warped):
    rng, points = np.random.default_rng(0), mixed_points(20)
    point_of_run = np.append(np.arange(20), np.repeat(np.arange(8), repeats - 1))
    results = 2 + np.sin(3 * points[0])[point_of_run] + 0.1 * rng.normal(size=len(point_of_run))
    warp = Warp.about(0, 1.3 * results) if is_warped else Warp.plain(results)
    start = Fit(rich_kernel(smoothness), warp)
    posterior = Posterior(start, sample_of(points, point_of_run, results))
    parameters = posterior.start + 0.3 * rng.normal(size=len(posterior.start))
    differences = approx_fprime(parameters, lambda at: posterior(at)[0], 1e-6)
    assert posterior(parameters)[1] == pytest.approx(differences, abs=2e-3)


def test_the_likelihood_is_that_of_the_kernel_on_every_run():
    """The fit has its own quick form of the kernel, and pools repeats."""
    rng, points = np.random.default_rng(0), mixed_points(12)
    point_of_run, results = np.append(np.arange(12), [0, 0, 1, 5]), rng.normal(size=16)
    start = Fit(rich_kernel("Matérn"), Warp.plain(results))
    posterior, gaps = Posterior(start, sample_of(points, point_of_run, results)), []
    contrasts, every = null_space(np.ones((1, 16))), points[:, point_of_run]
    for vector in posterior.start + 0.3 * rng.normal(size=(4, len(posterior.start))):
        kernel = posterior.fit_at(vector).kernel
        matrix = contrasts.T @ (kernel(every, every) + np.diag(kernel.nuggets(every))) @ contrasts
        values = results @ contrasts
        variance = values @ np.linalg.solve(matrix, values) / 15
        density = stats.multivariate_normal(cov=variance * matrix).logpdf(values)
        gaps.append(posterior(vector)[0] - posterior.packing.prior(vector)[0] + density)
    assert np.ptp(gaps) < 1e-6


@pytest.mark.parametrize("smoothness", KERNELS)
def test_missing_values_leave_the_kernel_positive_definite(smoothness):
    points = mixed_points(300)
    assert np.linalg.eigvalsh(rich_kernel(smoothness)(points, points)).min() > -1e-10


def test_a_changed_copy_has_the_values_of_its_points():
    values = np.random.default_rng(0).normal(size=30)
    function = Process(rich_kernel("Matérn"), observed(mixed_points(30), values)).mean
    first, second = np.split(mixed_points(12_000), 2, axis=1)
    changed = function.at(first, [{1: second[1], 2: second[2]}])[1]
    assert changed == pytest.approx(function.at(np.array([first[0], *second[1:3], first[3]]))[0])


def test_a_classifier_has_the_mean_of_the_draws_that_agree_with_its_runs():
    points, new = np.array([[0.1, 0.3, 0.45, 0.6, 0.9]]), np.linspace(0, 1, 7)[None]
    is_on, kernel = points[0] > 0.5, usual_kernel("Gaussian", [0.5], 0.1)
    every, rng = np.hstack([points, new]), np.random.default_rng(0)
    covariance = kernel(every, every) + np.diag(0.1 * (np.arange(12) < 5))
    drawn = rng.multivariate_normal(np.zeros(12), covariance, 400_000)
    drawn += rng.uniform(-4, 4, (len(drawn), 1))  # a mean that is not known
    agree = drawn[((drawn[:, :5] > 0) == is_on).all(axis=1), 5:]
    found = classifier(kernel, points, is_on).mean.at(new)[0, :, 0]
    assert found == pytest.approx(agree.mean(axis=0), abs=0.05)
