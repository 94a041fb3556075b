"""What a design does for a study: the errors of its level means and of a Gaussian process."""

import numpy as np
from report import two_digits
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern


def one_hot(design, levels):
    return np.hstack([*(np.eye(s)[c] for c, s in zip(design[0].T, levels, strict=True)), design[1]])


def level_means(design, response, levels):
    """A level that no run has gets the overall mean."""
    chosen = one_hot(design, levels)[:, : sum(levels)].T > 0
    return np.array([response[runs].mean() if runs.any() else response.mean() for runs in chosen])


def gaussian_process(inputs, response):
    """Fit twice and keep the likelier: a length scale that runs off to its bound often sticks."""

    def fit(kernel):
        return GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(inputs, response)

    first = fit(ConstantKernel() * Matern(np.full(inputs.shape[1], 2.0), (0.1, 1e3), nu=2.5))
    scales = first.kernel_.k2.length_scale
    second = fit(first.kernel_.k1 * Matern(np.where(scales > 100, 6, scales), (0.1, 1e3), nu=2.5))
    return max(first, second, key=lambda model: model.log_marginal_likelihood_value_)


class Truth:
    """A simulator's level means over many `points`, the first of which also test a model."""

    def __init__(self, simulator, points):
        response = simulator(*points)
        self.simulator, self.means = simulator, level_means(points, response, simulator.levels)
        self.inputs, self.response = one_hot(points, simulator.levels)[:4096], response[:4096]

    def errors(self, design):
        """Return both root mean square errors, in percent of the response's standard deviation."""
        levels, response = self.simulator.levels, self.simulator(*design)
        model = gaussian_process(one_hot(design, levels), response)
        misses = (
            level_means(design, response, levels) - self.means,
            model.predict(self.inputs) - self.response,
        )
        return [100 * np.sqrt(np.mean(miss**2)) / self.response.std() for miss in misses]


def overall_ratio(top, bottom):
    """Return the geometric mean, over rows, of the ratio of means, with a 95% interval."""
    rng = np.random.default_rng(0)
    draws = [
        np.log([rng.choice(row, (4000, len(row))).mean(axis=1) for row in rows]).mean(axis=0)
        for rows in (top, bottom)
    ]
    low, high = np.exp(np.quantile(draws[0] - draws[1], [0.025, 0.975]))
    ratio = stats.gmean(np.mean(top, axis=1) / np.mean(bottom, axis=1))
    return f"{two_digits(ratio)} ({two_digits(low)} to {two_digits(high)})"
