"""Every public function and subcommand, on a small study and a large one, beside its peer."""

import compileall
import os
import pickle
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import optuna
import pandas as pd
import pyDOE3
import twinning
from report import CASES_PAGE, medians, publish, table, timed, two_digits
from scipy import stats
from scipy.stats import qmc
from sklearn.dummy import DummyRegressor
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.model_selection import RandomizedSearchCV
from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
from smt.sampling_methods import LHS

import pydoe_mcd as doe

LEVELS = [3, 5]
# The ranges, the runs that are planned, and those that are modelled.
SIZES = {"small": (3, 45, 45), "large": (7, 18_000, 450)}
NEW_RUNS = 10
SCIPY_SCRIPT = (
    "from scipy.stats import qmc; import numpy, sys;"
    "numpy.savetxt(sys.stdout, qmc.LatinHypercube({}).random({}))"
)


def space_of(n):
    choices = {f"c{j}": list("pqrst"[:count]) for j, count in enumerate(LEVELS)}
    return doe.Space(choices | {f"x{j}": (0, 1) for j in range(n)})


def simulated(runs):
    x = runs.filter(like="x").to_numpy()
    return runs.assign(y=np.sin(4 * x[:, 0] * x[:, 1]) + np.cos(3 * x).sum(1) * (runs.c0 != "p"))


def drawn(draw):
    draw()
    plt.gcf().canvas.draw()
    plt.close("all")


def on_the_cube(n, runs, _):
    design, columns = doe.mcd(n, LEVELS, runs, seed=0), n + len(LEVELS)
    unit, side = design.to_unit(), 7 if runs < 100 else 131
    plain = "`LatinHypercube`", lambda: qmc.LatinHypercube(columns).random(runs)
    strong = "`strength=2`", lambda: qmc.LatinHypercube(n, strength=2).random(side**2)
    yield "`mcd`", lambda: doe.mcd(n, LEVELS, runs), "`lhs`", lambda: pyDOE3.lhs(columns, runs)
    yield "`MarginallyCoupled`", lambda: doe.MarginallyCoupled(n, LEVELS).random(runs), *plain
    yield "`oa_lhd`", lambda: doe.oa_lhd(n, side**2), *strong
    yield "`OALatinHypercube`", lambda: doe.OALatinHypercube(n).random(side**2), *strong
    yield "`couple`", lambda: doe.couple(design.categorical, n), *plain
    yield "`augment`", lambda: doe.augment(design, runs // 3)
    yield "`run_sizes`", lambda: doe.run_sizes(n, LEVELS)
    yield "`constructions.subspace`", lambda: doe.constructions.subspace(3, n // 2 + 3, 3, 2)
    yield (
        "`check`",
        lambda: doe.check(*design).problems,
        "`discrepancy`",
        partial(qmc.discrepancy, unit),
    )
    matrix = partial(drawn, partial(pd.plotting.scatter_matrix, pd.DataFrame(design.continuous)))
    yield "`plot`", partial(drawn, partial(doe.plot, design)), "`scatter_matrix`", matrix
    variables = [CategoricalVariable(list("pqrst"[:count])) for count in LEVELS]
    space = DesignSpace(variables + [FloatVariable(0, 1)] * n)
    lhs = LHS(xlimits=np.tile([0.0, 1], (columns, 1)))
    yield "`smt.sample`", lambda: doe.smt.sample(space, runs), "SMT's `LHS`", partial(lhs, runs)


def on_a_space(n, runs, few):
    space = space_of(n)
    frame = space.sample(runs, seed=0)
    optimised = qmc.LatinHypercube(n + len(LEVELS), optimization="random-cd")
    peer = ("`random-cd`", partial(optimised.random, runs)) if runs < 1000 else ()
    yield "`Space.sample`", lambda: space.sample(runs), *peer
    yield "`Space.augment`", lambda: space.augment(frame, runs // 3)
    yield "`Space.check`", lambda: space.check(frame).problems
    yield "`Space.plot`", partial(drawn, partial(space.plot, frame))
    yield (
        "`Space.records`",
        lambda: space.records(frame),
        "`to_dict`",
        lambda: frame.to_dict("records"),
    )
    yield (
        "`Space.describe`, `write` and `read`",
        lambda: (space.describe(), space.write("f.csv"), doe.Space.read("f.csv")),
    )
    yield "`Space.from_runs`", lambda: doe.Space.from_runs(frame, list(frame))
    numbers = frame.filter(like="x")
    twin = partial(twinning.twin, np.ascontiguousarray(numbers), 9)
    yield "`select`", lambda: doe.select(numbers, runs // 9), "`twinning`", twin

    def objective(trial):
        return sum(trial.suggest_float(name, 0, 1) for name in numbers)

    def study(sampler):
        return lambda: optuna.create_study(sampler=sampler()).optimize(objective, few)

    ours = study(partial(doe.optuna.DesignSampler, few))
    yield "`DesignSampler`", ours, "`TPESampler`", study(optuna.samplers.TPESampler)

    def search(kind):
        parameters = {"quantile": stats.uniform(), "strategy": ["mean", "quantile"]}
        return lambda: kind(DummyRegressor(), parameters, n_iter=few, cv=2).fit(np.eye(9), range(9))

    peer = "`RandomizedSearchCV`", search(RandomizedSearchCV)
    yield "`DesignSearchCV`", search(doe.sklearn.DesignSearchCV), *peer


def on_results(n, runs, few):
    space = space_of(n)
    done, others = simulated(space.sample(few, seed=0)), space.sample(runs, seed=1)
    analysis = space.analyze(done, "y")
    x, at = (pd.get_dummies(each[list(others)]).to_numpy(float) for each in (done, others))
    kernel = kernels.ConstantKernel() * kernels.Matern(np.ones(x.shape[1]), nu=2.5)
    peer = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
    yield "`analyze`", lambda: space.analyze(done, "y"), "scikit-learn", lambda: peer.fit(x, done.y)
    yield (
        "`predict`",
        lambda: analysis.predict(others),
        "scikit-learn",
        lambda: peer.predict(at, return_std=True),
    )
    yield "`chance`", lambda: analysis.chance("y > 1")
    yield "`best`", lambda: analysis.best(minimize="y")
    yield "`suggest`", lambda: analysis.suggest(NEW_RUNS, minimize="y")
    yield "`Analysis.plot`", partial(drawn, analysis.plot)
    yield "a pickle of an `Analysis`, there and back", lambda: pickle.loads(pickle.dumps(analysis))


def python(*words, **options):
    command = [sys.executable, *map(str, words)]
    return partial(subprocess.run, command, check=True, capture_output=True, **options)


def on_the_command_line(n, runs, few):
    space = space_of(n)
    space.write("f.csv")
    space.sample(runs, seed=0).to_csv("runs.csv", index=False)
    simulated(space.sample(few, seed=0)).to_csv("done.csv", index=False)
    peer = "a script with SciPy", python("-c", SCIPY_SCRIPT.format(n + len(LEVELS), runs))
    for command, *words in (
        ("describe",),
        ("sizes",),
        ("sample", "-n", runs),
        ("augment", "runs.csv", "-n", runs // 3),
        ("check", "runs.csv"),
        ("merge", "runs.csv"),
        ("plot", "runs.csv", "-oruns.png"),
        ("select", "runs.csv", "-n", runs // 9),
        ("analyze", "done.csv", "--result=y"),
        ("predict", "done.csv", "--result=y", "--at=runs.csv"),
        ("best", "done.csv", "--minimize=y"),
        ("suggest", "done.csv", "--minimize=y", "-n", NEW_RUNS),
    ):
        words += [] if command == "select" else ["--factors=f.csv"]
        work = python("-m", "pydoe_mcd", command, *words)
        yield f"`pydoe-mcd {command}`", work, *(peer if command == "sample" else ())


def figures(ours, peer_name="", peer=None):
    works = [ours, peer] if peer else [ours]
    first = [timed(work)[1] for work in works]  # which may compile or import
    seconds = medians(*works, repeats=1 if max(first) > 1.5 else 3)
    return peer_name, two_digits(seconds[0]), two_digits(np.divide(*seconds)) if peer else ""


def rows_of(calls):
    small, large = (
        {title: figures(*rest) for title, *rest in calls(*size)} for size in SIZES.values()
    )
    return [[title, *cells, *large[title][1:]] for title, cells in small.items()]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    plt.switch_backend("agg")
    compileall.compile_dir(Path(doe.__file__).parent, quiet=1)  # as pip does
    header = ["call", "peer", *(f"{s}: {t}" for s in SIZES for t in ("seconds", "time / peer's"))]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        rows = [
            row
            for calls in (on_the_cube, on_a_space, on_results, on_the_command_line)
            for row in rows_of(calls)
        ]
    publish(CASES_PAGE, "calls", table(header, rows))
