"""Do the designs help? Errors of level means and of a Gaussian process, for docs/evidence.md."""

import warnings
from functools import cache, partial
from itertools import product

import numpy as np
from errors import Truth, overall_ratio
from joblib import Parallel, delayed
from report import CASES_PAGE, kept, publish, table, two_digits, versions
from scipy.stats import qmc
from simulators import SIMULATORS
from smt.applications.mixed_integer import MixedIntegerSamplingMethod
from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
from smt.sampling_methods import LHS

import pydoe_mcd

SEEDS = 40
ROUND = [(name, runs) for name in SIMULATORS for runs in (30, 50, 100)]
HALVES = [(name, runs) for name in SIMULATORS for runs in (30, 50)]
EXACT = [(name, runs) for name, simulator in SIMULATORS.items() for runs in simulator.exact_sizes]
VERSIONS = versions("scipy", "smt", "scikit-learn")


def to_levels(unit, levels):
    return (unit[:, : len(levels)] * levels).astype(int), unit[:, len(levels) :]


def floored(engine):
    return lambda n, levels, runs, seed: to_levels(
        engine(len(levels) + n, seed=seed).random(runs), levels
    )


def smt_mixed(n, levels, runs, seed):
    variables = [CategoricalVariable(list(range(s))) for s in levels]
    space = DesignSpace(variables + [FloatVariable(0, 1) for _ in range(n)])
    x = MixedIntegerSamplingMethod(LHS, space, criterion="ese", seed=seed)(runs)
    return x[:, : len(levels)].astype(int), x[:, len(levels) :]


def smt_expanded(n, levels, runs, seed):
    sampler = LHS(xlimits=np.array([[0.0, 1.0]] * (len(levels) + n)), criterion="ese", seed=seed)
    return to_levels(sampler.expand_lhs(sampler(runs // 2), runs // 2, "ese", seed + 1), levels)


def ours(criterion):
    return lambda n, levels, runs, seed: pydoe_mcd.mcd(
        n, levels, runs, criterion, strict=False, seed=seed
    )


def array_beside_hypercube(n, levels, runs, seed):
    hypercube = qmc.LatinHypercube(n, optimization="random-cd", seed=seed).random(runs)
    return ours(None)(0, levels, runs, SEEDS + seed).categorical, hypercube


def in_two_batches(second):
    def sample(n, levels, runs, seed):
        first = ours("uniform")(n, levels, runs // 2, seed)
        return tuple(map(np.concatenate, zip(first, second(first, levels, seed), strict=True)))

    return sample


def augmenting(first, levels, seed):
    return pydoe_mcd.augment(first, len(first[0]), levels=levels, seed=seed)


def independent(first, levels, seed):
    return ours("uniform")(first[1].shape[1], levels, len(first[0]), SEEDS + seed)


def first_half(n, levels, runs, seed):
    factors = {j: range(s) for j, s in enumerate(levels)} | {f"x{j}": (0, 1) for j in range(n)}
    half = pydoe_mcd.Space(factors).sample(2 * runs, seed=seed).to_numpy()[:runs]
    return half[:, : len(levels)].astype(int), half[:, len(levels) :]


FOREIGN = {
    "floored LHS": floored(qmc.LatinHypercube),
    "Sobol": floored(qmc.Sobol),
    "SMT": smt_mixed,
    "SMT `expand_lhs`": smt_expanded,
}
SAMPLERS = FOREIGN | {
    "`uniform`": ours("uniform"),
    "`maxpro`": ours("maxpro"),
    "no criterion": ours(None),
    "OA + LHS": array_beside_hypercube,
    "`augment`": in_two_batches(augmenting),
    "independent batches": in_two_batches(independent),
    "first half": first_half,
}
AT_ONCE = ["`uniform`", "`maxpro`", "no criterion", "Sobol", "SMT", "OA + LHS"]
IN_BATCHES = ["`uniform`", "`augment`", "independent batches", "SMT `expand_lhs`"]
ON_ROUND = ["floored LHS", *dict.fromkeys(AT_ONCE + IN_BATCHES)]
STOPPED = ["first half", "Sobol", "`uniform`"]


@cache
def truth(name):
    simulator = SIMULATORS[name]
    return Truth(simulator, floored(qmc.Sobol)(simulator.n, simulator.levels, 2**18, 10**6))


def errors(name, runs, sampler):
    """Return both errors for every seed.

    Fitting takes most of the time, so results are kept on disk: those of other libraries by their
    versions, and ours by the design itself, which is always drawn anew.
    """
    warnings.simplefilter("ignore")  # inexact sizes; Sobol off 2**m; length scales at a bound
    draw = partial(SAMPLERS[sampler], SIMULATORS[name].n, SIMULATORS[name].levels, runs)
    seeds = range(SEEDS // 4 if SAMPLERS[sampler] is smt_expanded else SEEDS)  # it is very slow

    def of_foreign(seed):
        return kept((name, runs, sampler, seed, VERSIONS), lambda: truth(name).errors(draw(seed)))

    def of_ours(seed):
        design = draw(seed)
        values = [part.tolist() for part in design]
        return kept((name, values, VERSIONS), lambda: truth(name).errors(design))

    return np.array([(of_foreign if sampler in FOREIGN else of_ours)(seed) for seed in seeds])


def measure(cases, samplers):
    """Return, per sampler, an array of shape (errors, cases, seeds)."""
    jobs = (delayed(errors)(*case, sampler) for sampler, case in product(samplers, cases))
    found = iter(Parallel(n_jobs=-1)(jobs))
    return {sampler: np.moveaxis([next(found) for _ in cases], -1, 0) for sampler in samplers}


def summary(samplers, *results):
    for sampler in samplers:
        pairs = [zip(found[sampler], found["floored LHS"], strict=True) for found in results]
        yield [sampler, *(overall_ratio(*pair) for both in pairs for pair in both)]


def by_case(cases, found, error):
    means = {sampler: errors[error].mean(axis=1) for sampler, errors in found.items()}
    for index, case in enumerate(cases):
        plain = means["floored LHS"][index]
        yield [
            *case,
            two_digits(plain),
            *(two_digits(means[name][index] / plain) for name in AT_ONCE),
        ]


def compare():
    round_, exact = measure(ROUND, ON_ROUND), measure(EXACT, ["floored LHS", *AT_ONCE])
    titles = ["error of level means", "error of a Gaussian process"]
    sizes = ["round sizes", "exact sizes"]
    header = ["design", *(f"{title}, {size}" for size in sizes for title in titles)]
    publish("evidence.md", "summary", table(header, summary(AT_ONCE, round_, exact)))
    publish("evidence.md", "batches", table(["design", *titles], summary(IN_BATCHES, round_)))
    halves = measure(HALVES, ["floored LHS", *STOPPED])
    publish("evidence.md", "halves", table(["design", *titles], summary(STOPPED, halves)))
    for error, section in enumerate(("level-means", "gaussian-process")):
        rows = [*by_case(ROUND, round_, error), *by_case(EXACT, exact, error)]
        rows.sort(key=lambda row: (list(SIMULATORS).index(row[0]), row[1]))
        publish(CASES_PAGE, section, table(["study", "runs", "floored LHS", *AT_ONCE], rows))
    publish("evidence.md", "versions", VERSIONS)


if __name__ == "__main__":
    import evidence  # by name, so that the worker processes can import `errors`

    evidence.compare()
