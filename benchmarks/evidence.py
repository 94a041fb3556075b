"""Does coupling help? Errors of level means and of a Gaussian process, for docs/evidence.md."""

import warnings
from functools import cache
from itertools import product

import numpy as np
from joblib import Parallel, delayed
from report import publish, table, versions
from scipy import stats
from scipy.stats import qmc
from simulators import SIMULATORS
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern
from smt.applications.mixed_integer import MixedIntegerSamplingMethod
from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
from smt.sampling_methods import LHS

from pydoe_mcd import mcd

SEEDS = 40


def floored(engine):
    def sample(n, levels, runs, seed):
        unit = engine(len(levels) + n, seed=seed).random(runs)
        return (unit[:, : len(levels)] * levels).astype(int), unit[:, len(levels) :]

    return sample


def smt_mixed(n, levels, runs, seed):
    variables = [CategoricalVariable(list(range(s))) for s in levels]
    space = DesignSpace(variables + [FloatVariable(0, 1) for _ in range(n)])
    x = MixedIntegerSamplingMethod(LHS, space, criterion="ese", seed=seed)(runs)
    return x[:, : len(levels)].astype(int), x[:, len(levels) :]


def array_beside_hypercube(n, levels, runs, seed):
    hypercube = qmc.LatinHypercube(n, optimization="random-cd", seed=seed).random(runs)
    return mcd(0, levels, runs, seed=SEEDS + seed).categorical, hypercube


OURS = {
    "mcd": lambda n, levels, runs, seed: mcd(n, levels, runs, seed=seed),
    "mcd, maxpro": lambda n, levels, runs, seed: mcd(n, levels, runs, "maxpro", seed=seed),
}
PEERS = {
    "floored LHS": floored(qmc.LatinHypercube),
    "Sobol": floored(qmc.Sobol),
    "SMT": smt_mixed,
    "OA + LHS": array_beside_hypercube,
}
SAMPLERS = OURS | PEERS


def one_hot(design, levels):
    return np.hstack([*(np.eye(s)[c] for c, s in zip(design[0].T, levels, strict=True)), design[1]])


def level_means(design, response, levels):
    """A level that no run has gets the overall mean."""
    chosen = one_hot(design, levels)[:, : sum(levels)].T > 0
    return np.array([response[runs].mean() if runs.any() else response.mean() for runs in chosen])


@cache
def truth(name):
    """Return the level means, and test points with their responses."""
    simulator = SIMULATORS[name]
    points = floored(qmc.Sobol)(simulator.n, simulator.levels, 2**18, 10**6)
    response = simulator(*points)
    test = one_hot(points, simulator.levels)[:4096], response[:4096]
    return level_means(points, response, simulator.levels), *test


def gaussian_process(inputs, response):
    """Fit twice and keep the likelier: a length scale that runs off to its bound often sticks."""

    def fit(kernel):
        return GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True).fit(inputs, response)

    first = fit(ConstantKernel() * Matern(np.full(inputs.shape[1], 2.0), (0.1, 1e3), nu=2.5))
    scales = first.kernel_.k2.length_scale
    second = fit(first.kernel_.k1 * Matern(np.where(scales > 100, 6, scales), (0.1, 1e3), nu=2.5))
    return max(first, second, key=lambda model: model.log_marginal_likelihood_value_)


def errors(name, runs, sampler, seed):
    """Return both root mean square errors, in percent of the response's standard deviation."""
    warnings.simplefilter("ignore")  # Sobol at other sizes than 2**m; length scales at a bound
    simulator, (means, test_inputs, test_response) = SIMULATORS[name], truth(name)
    design = SAMPLERS[sampler](simulator.n, simulator.levels, runs, seed)
    inputs, response = one_hot(design, simulator.levels), simulator(*design)
    model = gaussian_process(inputs, response)
    misses = (
        level_means(design, response, simulator.levels) - means,
        model.predict(test_inputs) - test_response,
    )
    return [100 * np.sqrt(np.mean(miss**2)) / test_response.std() for miss in misses]


def with_interval(values):
    return f"{values.mean():.3g} ± {stats.t.ppf(0.975, SEEDS - 1) * stats.sem(values):.2f}"


def ratio(top, bottom):
    """Return the ratio of two means, with a 95% bootstrap interval."""
    rng = np.random.default_rng(0)
    draws = [rng.choice(values, (10_000, SEEDS)).mean(axis=1) for values in (top, bottom)]
    low, high = np.quantile(draws[0] / draws[1], [0.025, 0.975])
    return f"{top.mean() / bottom.mean():.2f} ({low:.2f} to {high:.2f})"


def compare():
    cases = [(name, runs) for name, simulator in SIMULATORS.items() for runs in simulator.budgets]
    jobs = product(cases, SAMPLERS, range(SEEDS))
    found = Parallel(n_jobs=-1)(delayed(errors)(*case, *job) for case, *job in jobs)
    by_metric = np.moveaxis(np.reshape(found, (len(cases), len(SAMPLERS), SEEDS, 2)), -1, 0)
    for section, results in zip(("level-means", "gaussian-process"), by_metric, strict=True):
        figures, ratios = [], []
        for case, result in zip(cases, results, strict=True):
            by_name = dict(zip(SAMPLERS, result, strict=True))
            best = min(PEERS, key=lambda peer, by_name=by_name: by_name[peer].mean())
            against = product(["floored LHS", best], OURS)
            figures.append([*case, *map(with_interval, result)])
            ratios.append([*case, *(ratio(by_name[us], by_name[peer]) for peer, us in against)])
        titles = [f"{us} / {peer}" for peer, us in product(["floored LHS", "best peer"], OURS)]
        publish(
            "evidence.md",
            section,
            table(["function", "runs", *SAMPLERS], figures),
            table(["function", "runs", *titles], ratios),
        )
    publish("evidence.md", "versions", versions("scipy", "smt", "scikit-learn"))


if __name__ == "__main__":
    import evidence  # by name, so that the worker processes can import `errors`

    evidence.compare()
