"""A nested space beside the samplers of SMT and ConfigSpace, for docs/evidence.md."""

import warnings

import ConfigSpace as cs
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from report import kept, publish, table, two_digits, versions
from scipy.stats import qmc
from smt import design_space as smt

from pydoe_mcd import Integer, Space

SEEDS, SIZES = 100, (40, 100, 20_000)
OPTIMIZERS, SCHEDULES = ["sgd", "adam", "rmsprop"], ["constant", "decaying"]
FACTORS = {"optimizer": OPTIMIZERS, "schedule": SCHEDULES, "layers": Integer(1, 4)}
FACTORS |= dict.fromkeys(["rate", "dropout", "momentum", "beta", "decay", "width"], (0, 1))
WHEN = {
    "schedule": "optimizer == 'sgd'",
    "momentum": "optimizer == 'sgd'",
    "decay": "schedule == 'decaying'",
    "beta": "optimizer == 'adam'",
    "width": "layers >= 3",
}


def branches(runs):
    sgd = runs.optimizer == "sgd"
    return {
        "sgd": sgd,
        "sgd, decaying": sgd & (runs.schedule == "decaying"),
        "adam": runs.optimizer == "adam",
        "rmsprop": runs.optimizer == "rmsprop",
        "three layers or more": runs.layers >= 3,
    }


def loss(runs):
    """A made-up response. Each conditional factor interacts with one that always exists."""
    sgd, decaying, adam, _, deep = branches(runs).values()
    total = 3 * (runs.rate - 0.4) ** 2 + np.sin(3 * runs.dropout) / runs.layers
    total += np.where(sgd, np.exp(runs.momentum * runs.rate) - runs.momentum**2, 0)
    total += np.where(decaying, runs.decay * (1 + runs.dropout), 0)
    total += np.where(adam, 2 * (runs.beta - runs.rate) ** 2, 0)
    return total + np.where(deep, np.sqrt(runs.width) * (2 - runs.dropout), 0)


def branch_means(runs):
    """A branch that no run has gets the overall mean."""
    response = loss(runs)
    return np.array(
        [
            response[inside].mean() if inside.any() else response.mean()
            for inside in branches(runs).values()
        ]
    )


def labelled(values):
    runs = pd.DataFrame(values, columns=list(FACTORS))
    return runs.assign(
        optimizer=np.array(OPTIMIZERS)[runs.optimizer.astype(int)],
        schedule=np.array(SCHEDULES)[runs.schedule.astype(int)],
    )


def sobol(runs, seed):
    unit = qmc.Sobol(len(FACTORS), seed=seed).random(runs)
    unit[:, :3] = np.floor(unit[:, :3] * [3, 2, 4]) + [0, 0, 1]  # noqa: RUF005
    return labelled(unit)


def with_smt(runs, seed):
    variables = [
        smt.CategoricalVariable(OPTIMIZERS),
        smt.CategoricalVariable(SCHEDULES),
        smt.IntegerVariable(1, 4),
    ]
    space = smt.DesignSpace(variables + [smt.FloatVariable(0, 1) for _ in range(6)], seed=seed)
    for decreed, meta, values in [
        (7, 1, ["decaying"]),
        (1, 0, ["sgd"]),
        (5, 0, ["sgd"]),
        (6, 0, ["adam"]),
        (8, 2, [3, 4]),
    ]:
        space.declare_decreed_var(decreed, meta, values)
    return labelled(space.sample_valid_x(runs)[0])


def with_configspace(runs, seed):
    kinds = {"optimizer": OPTIMIZERS, "schedule": SCHEDULES, "layers": (1, 4)}
    space = cs.ConfigurationSpace(dict.fromkeys(FACTORS, (0.0, 1.0)) | kinds, seed=seed)
    for child, parent, values in [
        ("schedule", "optimizer", ["sgd"]),
        ("momentum", "optimizer", ["sgd"]),
        ("decay", "schedule", ["decaying"]),
        ("beta", "optimizer", ["adam"]),
        ("width", "layers", [3, 4]),
    ]:
        space.add(cs.InCondition(space[child], space[parent], values))
    return pd.DataFrame(list(map(dict, space.sample_configuration(runs))), columns=list(FACTORS))


def ours(runs, seed):
    return Space(FACTORS, when=WHEN).sample(runs, seed=seed)


SAMPLERS = {"SMT": with_smt, "ConfigSpace": with_configspace, "Sobol": sobol}


def errors(sampler, runs):
    warnings.simplefilter("ignore")  # Sobol points would rather be a power of two
    truth = kept(("conditions", WHEN), lambda: branch_means(sobol(2**22, 10**6)))
    misses = [
        branch_means(sampler(runs, seed)) - truth for seed in range(SEEDS if runs < 1000 else 4)
    ]
    return np.sqrt(np.mean(np.square(misses), axis=0))


def row(runs):
    our_errors, cells = errors(ours, runs), []
    for name, sampler in SAMPLERS.items():
        if name == "SMT" and runs > 1000:  # its optimiser would take days
            cells.append("")
            continue
        key = "conditions", name, runs, SEEDS, WHEN, versions("smt", "ConfigSpace", "scipy")
        ratios = our_errors / kept(key, lambda sampler=sampler: errors(sampler, runs))
        cells.append(f"{two_digits(ratios.min())} to {two_digits(ratios.max())}")
    return [f"{runs:,}", *cells]


if __name__ == "__main__":
    import conditions  # by name, so that the worker processes can import `row`

    rows = Parallel(n_jobs=-1)(delayed(conditions.row)(runs) for runs in SIZES)
    header = ["runs", *(f"error of `Space` / {name}" for name in SAMPLERS)]
    publish("evidence.md", "conditions", table(header, rows))
