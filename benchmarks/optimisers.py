"""Each optimiser takes a goal and its pilot, and returns the runs that it made next."""

import numpy as np
import optuna
import pandas as pd

BATCHES = 5


def suggested(goal, runs, rng, seed):
    space, names = goal.space, ["cost", "excess"] if goal.excess else ["cost"]
    require = "excess <= 0" if goal.excess else None
    for batch in range(BATCHES):
        analyses = space.analyze(runs, names, progress=False)
        new = analyses.suggest(
            goal.pilot // BATCHES, minimize="cost", require=require, seed=[seed, batch]
        )
        runs = pd.concat([runs, goal.results(new, rng)])
    return runs


def _told(runs):
    """A peer hears of a failed run as of the worst so far, or it would try that run again."""
    return runs.cost.fillna(runs.cost.max())


def _by_optuna(kind, goal, runs, rng, seed):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    limit = {"constraints_func": lambda trial: [trial.user_attrs["excess"]]} if goal.excess else {}
    study = optuna.create_study(sampler=kind(seed=seed, **limit))
    distributions = {
        name: optuna.distributions.CategoricalDistribution(factor)
        if isinstance(factor, list)
        else optuna.distributions.FloatDistribution(*factor)
        for name, factor in goal.box.items()
    }
    for point in goal.to_box(runs).to_dict("records"):
        study.enqueue_trial(point)
    for number in range(2 * goal.pilot):
        trial = study.ask(distributions)
        if number >= goal.pilot:
            runs = pd.concat([runs, goal.results(goal.from_box([trial.params]), rng)])
        if goal.excess:
            trial.set_user_attr("excess", float(runs.excess.iloc[number]))
        study.tell(trial, _told(runs).iloc[number])
    return runs


def tpe(*arguments):
    return _by_optuna(optuna.samplers.TPESampler, *arguments)


def gp_sampler(*arguments):
    return _by_optuna(optuna.samplers.GPSampler, *arguments)


def ego(goal, runs, rng, seed):
    """SMT's EGO takes no limit on a second result."""
    from smt.applications import EGO
    from smt.design_space import CategoricalVariable, DesignSpace, FloatVariable
    from smt.surrogate_models import KRG, MixIntKernelType

    labels = {name: np.array(f) for name, f in goal.box.items() if isinstance(f, list)}
    variables = [
        CategoricalVariable(f) if name in labels else FloatVariable(*f)
        for name, f in goal.box.items()
    ]
    made = [runs]

    def simulate(x):
        points = dict(zip(goal.box, x.T, strict=True))
        points |= {name: own[points[name].round().astype(int)] for name, own in labels.items()}
        made.append(goal.results(goal.from_box(points), rng))
        return _told(pd.concat(made)).to_numpy()[-len(x) :, None]

    surrogate = KRG(
        design_space=DesignSpace(variables, seed=seed),
        categorical_kernel=MixIntKernelType.GOWER,
        eval_noise=bool(goal.noise),
        print_global=False,
        n_start=3,
    )
    points = goal.to_box(runs)
    start = points.assign(**{name: points[name].cat.codes for name in labels}).to_numpy(float)
    costs = _told(runs).to_numpy()[:, None]
    settings = {"n_iter": goal.pilot, "xdoe": start, "ydoe": costs, "n_start": 10, "seed": seed}
    EGO(surrogate=surrogate, **settings).optimize(fun=simulate)
    return pd.concat(made)
