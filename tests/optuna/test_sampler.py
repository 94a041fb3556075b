"""`DesignSampler`, in real studies."""

import pickle
import subprocess
import sys
import time
from collections import Counter

import numpy as np
import optuna
import pytest
from optuna.testing import pytest_samplers as cases
from scipy import stats

from pydoe_mcd import Choice, DesignWarning, Integer, Real, Space
from pydoe_mcd.optuna import DesignSampler

SOLVERS = ["adam", "sgd", None]
FACTORS = {"solver": SOLVERS, "x": (0, 1), "rate": Real(1e-4, 1, log=True)}
SPACE = Space(FACTORS)
with_and_without_space = pytest.mark.parametrize("space", [SPACE, None], ids=["given", "learnt"])


@pytest.mark.slow
class TestOptunasOwnCases(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: DesignSampler(25, seed=0)


def objective(trial):
    solver = trial.suggest_categorical("solver", SOLVERS)
    x, rate = trial.suggest_float("x", 0, 1), trial.suggest_float("rate", 1e-4, 1, log=True)
    return (x - 0.3) ** 2 + (np.log10(rate) + 2) ** 2 + (solver is None)


def new_study(n_trials, storage=None, **options):
    sampler = DesignSampler(n_trials, **{"seed": 0} | options)
    return optuna.create_study(
        storage=storage, study_name="s", sampler=sampler, load_if_exists=True
    )


def assert_spread(trials, spare=0):
    """Each solver has its share, and each range a trial in every cell but `spare`."""
    size = len(trials)
    counts = Counter(trial.params["solver"] for trial in trials)
    assert max(abs(counts[solver] - size / 3) for solver in SOLVERS) <= spare
    units = [[t.params["x"], np.log10(t.params["rate"]) / 4 + 1] for t in trials]
    for cells in np.array(units).T * size:  # a trial on a wall counts for either cell
        assert sum(np.abs(cells - k - 0.5).min() < 0.5 + 1e-9 for k in range(size)) >= size - spare


def test_the_trials_are_the_spaces_design():
    study = new_study(12, space=SPACE, seed=3)
    study.optimize(objective, n_trials=12)
    assert [trial.params for trial in study.trials] == SPACE.records(SPACE.sample(12, seed=3))


@with_and_without_space
def test_further_batches_fill_the_gaps(space):
    study = new_study(12, space=space)
    study.optimize(objective, n_trials=24)
    assert_spread(study.trials[:12])
    assert_spread(study.trials)


@with_and_without_space
def test_enqueued_trials_are_old_runs(space):
    study = new_study(12, space=space)
    study.enqueue_trial({"solver": "sgd", "x": 0.01, "rate": 0.9})
    study.enqueue_trial({"solver": "sgd", "x": 0.51, "rate": 0.011})
    study.optimize(objective, n_trials=3)
    taken = {int(12 * trial.params["x"]) for trial in study.trials}
    x = (min(set(range(12)) - taken) + 0.2) / 12
    study.enqueue_trial({"solver": None, "x": x, "rate": 1.01e-4})
    study.optimize(objective, n_trials=9)
    assert_spread(
        study.trials, spare=len({t.params["rate"] < 2.15e-4 for t in study.trials[:3]}) - 1
    )


@with_and_without_space
def test_a_resumed_study_goes_on_with_its_plan(tmp_path, space):
    storage = f"sqlite:///{tmp_path}/study.db"
    for seed in (None, 1, 2):
        study = new_study(12, storage, space=space, seed=seed)
        study.sampler = pickle.loads(pickle.dumps(study.sampler))
        study.optimize(objective, n_trials=4)
    assert_spread(study.trials)


@with_and_without_space
@pytest.mark.parametrize("on_disk", [False, True])
def test_threads_share_one_plan(tmp_path, space, on_disk):
    study = new_study(24, f"sqlite:///{tmp_path}/study.db" if on_disk else None, space=space)
    study.optimize(lambda trial: time.sleep(0.01) or objective(trial), n_trials=24, n_jobs=4)
    assert_spread(study.trials)


@with_and_without_space
@pytest.mark.slow
def test_processes_share_one_plan(tmp_path, space):
    study = new_study(24, storage := f"sqlite:///{tmp_path}/study.db")
    script = (
        "import pathlib, sys, time; from test_sampler import *; folder = pathlib.Path(sys.argv[1]);"
        f"study = new_study(24, {storage!r}, space={'SPACE' if space else None}, seed=None);"
        "SPACE.sample(24); (folder / sys.argv[2]).touch()\n"
        "while len(list(folder.glob('ready*'))) < 3: time.sleep(0.01)\n"
        "study.optimize(objective, n_trials=8)"
    )
    folder = __file__.removesuffix("test_sampler.py")
    commands = ([sys.executable, "-c", script, tmp_path, f"ready{k}"] for k in range(3))
    workers = [subprocess.Popen(command, cwd=folder) for command in commands]
    assert [worker.wait(600) for worker in workers] == [0] * 3
    assert_spread(study.trials)


def test_trials_that_are_asked_for_in_step():
    study = new_study(12)
    trials = [study.ask() for _ in range(12)]
    for trial in trials:
        trial.suggest_float("x", 0, 1)
    for trial in trials:
        trial.suggest_float("rate", 1e-4, 1, log=True)
    for trial in trials:
        objective(trial)
    assert_spread(study.trials)
    columns = [[trial.params[name] for trial in trials] for name in ("x", "rate")]
    assert abs(stats.spearmanr(*columns)[0]) < 0.7


@with_and_without_space
def test_a_failed_trial_takes_only_its_own_run(space):
    def failing(trial):
        value = objective(trial)
        return 1 / 0 if trial.number in (2, 5) else value

    study = new_study(12, space=space)
    study.optimize(failing, n_trials=12, catch=ZeroDivisionError)
    assert_spread(study.trials)


@pytest.mark.parametrize("seed", range(4))
def test_a_later_parameter_is_spread_among_the_trials_that_have_it(seed):
    def branching(trial):
        value = objective(trial)
        if trial.params["solver"] == "sgd":
            value += trial.suggest_float("momentum", 0, 1)
        return value + (trial.suggest_int("layers", 1, 4) if trial.number >= 20 else 0)

    study = new_study(36, seed=seed)
    study.optimize(branching, n_trials=36)
    assert_spread(study.trials)
    momenta = [trial.params["momentum"] for trial in study.trials if "momentum" in trial.params]
    assert np.diff([0, *sorted(momenta), 1]).max() < 2.6 / len(momenta)
    assert set(Counter(trial.params["layers"] for trial in study.trials[20:]).values()) == {4}


def ruled(trial):
    solver = trial.suggest_categorical("solver", SOLVERS)
    value = trial.suggest_float("x", 0, 1) + trial.suggest_float("other", 0, 1)
    return value + (trial.suggest_int("k", 1, 9) if solver == "sgd" else 0)


RULED = Space(
    {"solver": SOLVERS, "x": (0, 1), "k": Integer(1, 9)},
    constraint="x * k < 2",
    when={"k": "solver == 'sgd'"},
)


def test_a_spaces_rules_hold_also_around_enqueued_values():
    study = new_study(24, space=RULED)
    for _ in range(4):
        study.enqueue_trial({"solver": "sgd", "x": 0.9})
    study.optimize(ruled, n_trials=24)
    tried = [trial.params for trial in study.trials]
    assert all(run["x"] * run.get("k", 0) < 2 for run in tried)
    assert Counter(run["solver"] for run in tried)["sgd"] == 8
    assert len({int(24 * run["other"]) for run in tried}) == 24


def test_enqueued_values_that_no_run_has():
    study = new_study(6, space=Space(RULED.factors, constraint="x < 0.5"))
    study.enqueue_trial({"x": 0.9})
    with pytest.warns(DesignWarning, match="may break its rules"):
        study.optimize(ruled, n_trials=1)


@pytest.mark.parametrize("factor", [(2, 3), Choice(list("abcdef"))])
def test_a_space_that_the_objective_contradicts(factor):
    with pytest.raises(ValueError, match="The space gives 'x' the value"):
        new_study(6, space=Space({"x": factor})).optimize(objective, n_trials=1)


@pytest.mark.parametrize("multivariate", [False, True])
def test_another_sampler_takes_over(multivariate):
    def tuner():
        return optuna.samplers.TPESampler(seed=0, multivariate=multivariate)

    study = new_study(12, then=tuner())
    study.optimize(objective, n_trials=16)
    assert_spread(study.trials[:12])
    alone = optuna.create_study(sampler=tuner())
    alone.add_trials(study.trials[:12])
    alone.optimize(objective, n_trials=4)
    assert [trial.params for trial in study.trials] == [trial.params for trial in alone.trials]


def test_pruned_trials_and_brackets():
    def stepwise(trial):
        trial.report(objective(trial), 1)
        if trial.should_prune():
            raise optuna.TrialPruned
        return objective(trial)

    pruner = optuna.pruners.HyperbandPruner(1, 9)
    study = optuna.create_study(sampler=DesignSampler(24, seed=0), pruner=pruner)
    study.optimize(stepwise, n_trials=24)
    assert_spread(study.trials)


def test_the_lock_of_a_dead_worker_runs_out():
    study = new_study(6)
    study._storage.set_trial_system_attr(
        study.ask()._trial_id, "pydoe_mcd:lock:0", time.time() - 999
    )
    study.optimize(objective, n_trials=2)
    assert study.best_trial.number in (1, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"n_trials": 0}, "n_trials"), ({"space": FACTORS}, "a Space"), ({"then": len}, "a sampler")],
)
def test_mistakes(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        DesignSampler(**{"n_trials": 5} | arguments)


def two_ranges(trial):
    return trial.suggest_float("x", 0, 1) + trial.suggest_float("y", 0, 1)


SQUARE = Space({"x": (0, 1), "y": (0, 1)})


@pytest.mark.parametrize("error", [optuna.TrialPruned, ValueError])
@pytest.mark.parametrize("space", [SQUARE, None])
def test_a_trial_that_stops_between_two_parameters_uses_up_its_run(error, space):
    def stopping(trial):
        if trial.suggest_float("x", 0, 1) > 0.7:
            raise error
        return two_ranges(trial)

    for seed in range(3):
        study = new_study(20, space=space, seed=seed)
        study.optimize(stopping, n_trials=20, catch=ValueError)
        assert len({int(20 * trial.params["x"]) for trial in study.trials}) >= 18


@pytest.mark.parametrize("space", [SQUARE, None])
def test_trials_from_another_study_are_old_runs(space):
    first, second = new_study(10, space=space), new_study(20, space=space)
    first.optimize(two_ranges, n_trials=10)
    second.add_trials(first.trials[5:])
    second.optimize(two_ranges, n_trials=15)
    assert len({int(20 * trial.params["x"]) for trial in second.trials}) == 20


@pytest.mark.slow
def test_a_branch_is_less_correlated_with_the_rest_than_random_values_are():
    def branching(trial):
        is_on, x = trial.suggest_categorical("on", [False, True]), trial.suggest_float("x", 0, 1)
        return x + (trial.suggest_float("m", 0, 1) if is_on else 0)

    correlations = []
    for seed in range(10):
        (study := new_study(24, seed=seed)).optimize(branching, n_trials=24)
        pairs = [(t.params["x"], t.params["m"]) for t in study.trials if "m" in t.params]
        correlations.append(stats.pearsonr(*zip(*pairs, strict=True))[0])
    assert np.mean(np.square(correlations)) < 0.5 / 11


def test_partly_enqueued_trials_are_spread_where_the_rules_allow():
    study = new_study(12, space=Space(SQUARE.factors, constraint="x + y <= 1"))
    for _ in range(12):
        study.enqueue_trial({"x": 0.7})
    study.optimize(two_ranges, n_trials=12)
    gaps = np.diff([0, *sorted(trial.params["y"] for trial in study.trials), 0.3])
    assert 0 <= gaps.min() < gaps.max() < 0.3 * 2.5 / 12


def test_a_factor_that_is_asked_for_outside_its_condition():
    with pytest.warns(DesignWarning, match="asks for 'y' where its condition"):
        new_study(6, space=Space(SQUARE.factors, when={"y": "x < 0.5"})).optimize(two_ranges, 6)


def test_a_huge_range_of_integers():
    study = new_study(6)
    study.optimize(lambda t: t.suggest_int("seed", 0, 2**62) % 2 + two_ranges(t), n_trials=6)
    assert len({trial.params["seed"] for trial in study.trials}) == 6


@pytest.mark.parametrize("space", [SQUARE, None])
def test_a_faulty_enqueued_value_fails_only_its_own_trial(space):
    study = new_study(6, space=space)
    study.optimize(two_ranges, n_trials=2)
    study.enqueue_trial({"x": "half"})
    study.optimize(two_ranges, n_trials=4, catch=ValueError)
    assert [trial.number for trial in study.trials if trial.value is None] == [2]
